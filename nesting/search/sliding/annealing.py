"""A search by ruin and recreation, on all sheets of a layout at once."""

import math
from typing import NamedTuple

import numpy as np

from nesting.layout import Placement
from nesting.search.kernels.sliding.rebuild import rebuild
from nesting.search.kernels.sliding.records import OFF
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.team import Task
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    steps = 100
    refilling_temperatures = (0.03, 0.01)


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
        rebuild(memory.address, _Tuned.steps, first * (last / first) ** progress)


def refilled(task: Task, forms: Forms, lot: Lot, spare: np.ndarray, values: np.ndarray) -> list[list[Placement]]:
    """The most valuable load met in exchanging a lot's parts for spare ones, and the last. Arrays cover all parts."""
    worktop = Worktop(forms, [lot], np.repeat(np.arange(len(spare)), spare).tolist(), task.seed(), task.halt)
    own = values[np.unique(worktop.parts)]
    kinds = worktop.memory["kinds"][-len(own) :]
    kinds["penalty"] = own * kinds["area"].sum() / (own.sum() or 1.0)
    search = Annealing(worktop, Aim(0.0, 0.0, _Tuned.refilling_temperatures))
    task.work(search)
    found = [search.poses] if math.isfinite(search.score) else []
    return [worktop.placements(poses)[0] for poses in (*found, worktop.poses)]
