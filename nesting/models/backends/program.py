"""What a condition may ask of a modelling system. CasADi and Pyomo each provide it."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

# A column of expressions. It takes +, - and * with another, with a number and with a NumPy vector.
Vector: TypeAlias = Any


class Program(Protocol):
    """An optimization model that is stated a whole vector at a time."""

    def variables(self, name: str, start: ArrayLike, low: ArrayLike, high: ArrayLike) -> Vector:
        """One continuous variable for each entry of `start`."""

    def binaries(self, name: str, start: ArrayLike, low: ArrayLike = 0) -> Vector:
        """One binary variable for each entry of `start`."""

    def require(self, name: str, values: Vector, *, equal: bool = False) -> None:
        """Keep each value at zero or above, or at zero if `equal`."""

    def choice(self, name: str, start: ArrayLike, groups: np.ndarray) -> Vector:
        """Variables from 0 to 1, each group of which is to sum to 0 or 1 with a single one above zero.

        They form special ordered sets where the solver has those, and are binary otherwise.
        """

    def take(self, values: Vector, index: np.ndarray) -> Vector:
        """The entries at these positions."""

    def sums(self, values: Vector, groups: np.ndarray, count: int) -> Vector:
        """For each of `count` groups, the sum of the values that belong to it."""

    def minimise(self, objective: Vector) -> None:
        """Set the objective, a vector of one entry."""

    def at_start(self, values: Vector) -> np.ndarray:
        """What expressions come to at the start of their variables."""

    def values(self, name: str) -> np.ndarray:
        """What a solver has left in the variables of this name."""
