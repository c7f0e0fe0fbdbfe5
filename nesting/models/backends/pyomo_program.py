"""Models in Pyomo, for SCIP, Couenne and any other solver that it knows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from nesting.models.backends.program import Vector


class PyomoProgram:
    """A `Program` whose vectors are NumPy arrays of Pyomo expressions. Each name is a component of `model`.

    It can be stated in a `model` that exists, and then takes over the variables of the same names.
    """

    def __init__(self, *, sos: bool = False, model: Any = None) -> None:
        self.model = pyo.ConcreteModel("nesting") if model is None else model
        self._sos = sos

    def variables(self, name: str, start: ArrayLike, low: ArrayLike, high: ArrayLike) -> Vector:
        return self._declare(name, pyo.Reals, start, low, high)

    def binaries(self, name: str, start: ArrayLike, low: ArrayLike = 0) -> Vector:
        return self._declare(name, pyo.Binary, start, low, 1)

    def choice(self, name: str, start: ArrayLike, groups: np.ndarray) -> Vector:
        if not self._sos:
            return self.binaries(name, start)
        members = self.variables(name, start, 0, 1)
        sets = [list(members[groups == group]) for group in np.unique(groups)]

        def ordered(_: Any, index: int) -> tuple[list[Any], list[int]]:
            return sets[index], list(range(1, len(sets[index]) + 1))

        self.model.add_component(f"{name}_sets", pyo.SOSConstraint(range(len(sets)), rule=ordered, sos=1))
        return members

    def _declare(self, name: str, domain: Any, *table: ArrayLike) -> Vector:
        rows = np.column_stack(np.broadcast_arrays(*table)).astype(float).tolist()
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.Var(range(len(rows)), domain=domain))
        variables = self.model.component(name)
        for variable, (start, low, high) in zip(variables.values(), rows, strict=True):
            variable.bounds = low, high
            variable.set_value(min(max(start, low), high), skip_validation=True)
            variable.fixed = low == high
        return _vector(variables.values())

    def require(self, name: str, values: Vector, *, equal: bool = False) -> None:
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.ConstraintList())
        rows = self.model.component(name)
        for value in values:
            # A tuple stands even where the value has come out as a plain number.
            rows.add((value, 0) if equal else (0, value, None))

    def take(self, values: Vector, index: np.ndarray) -> Vector:
        return values[index]

    def sums(self, values: Vector, groups: np.ndarray, count: int) -> Vector:
        terms: list[list[Any]] = [[] for _ in range(count)]
        for group, value in zip(groups.tolist(), values, strict=True):
            terms[group].append(value)
        return _vector(map(pyo.quicksum, terms))

    def minimise(self, objective: Vector) -> None:
        self.model.objective = pyo.Objective(expr=objective[0])

    def at_start(self, values: Vector) -> np.ndarray:
        return np.fromiter(map(pyo.value, values), dtype=float)

    def values(self, name: str) -> np.ndarray:
        return np.array([variable.value or 0.0 for variable in self.model.component(name).values()], dtype=float)


def _vector(expressions: Iterable[Any]) -> Vector:
    return np.fromiter(expressions, dtype=object)
