"""A search by ruin and recreation, on all sheets of a layout at once."""

import math
from typing import NamedTuple

import numpy as np

from nesting.search.kernels.sliding.rebuild import rebuild
from nesting.search.kernels.sliding.records import OFF
from nesting.search.sliding.worktop import Worktop

_STEPS = 100


class Aim(NamedTuple):
    """In kernel lengths. The last sheet's material has a price per area."""

    contact_price: float
    reach_price: float
    temperatures: tuple[float, float]
    last_sheet: int = OFF
    axis: int = 0


class Annealing:
    """The score is the cost of the best layout, with the contact that the first one had counted as none."""

    def __init__(self, worktop: Worktop, aim: Aim) -> None:
        self.worktop, self.done, self._aim = worktop, False, aim
        memory = worktop.memory
        for name in ("contact_price", "reach_price", "last_sheet", "axis"):
            memory[name] = getattr(aim, name)
        memory["best_cost"] = math.inf

    @property
    def evaluations(self) -> int:
        return self.worktop.evaluations

    @property
    def score(self) -> float:
        return float(self.worktop.memory["best_cost"])

    @property
    def poses(self) -> np.ndarray:
        return self.worktop.best_poses

    def step(self, progress: float) -> None:
        memory, (first, last) = self.worktop.memory, self._aim.temperatures
        rebuild(memory.address, _STEPS, first * (last / first) ** progress)
