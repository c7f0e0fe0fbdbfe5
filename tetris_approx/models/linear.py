"""A mixed-integer linear model, stated once: it becomes a matrix for HiGHS, or a Pyomo model for everything else.

Pyomo takes longer to import than a run can spare, and longer to build a small model than HiGHS takes to solve it.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tetris_approx.core.problem import Bools, Floats, Ints


class Expression:
    """A constant plus a coefficient for each of some columns. Comparing two gives a `LinearRow`."""

    __slots__ = ("constant", "terms")
    __array_ufunc__ = None  # so that a NumPy number on the left hands the operation over

    def __init__(self, terms: dict[int, float], constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    def __add__(self, other: "Expression | float") -> "Expression":
        return weighted((1.0, 1.0), (self, other))

    def __sub__(self, other: "Expression | float") -> "Expression":
        return weighted((1.0, -1.0), (self, other))

    def __rsub__(self, other: float) -> "Expression":
        return weighted((-1.0, 1.0), (self, other))

    def __mul__(self, factor: float) -> "Expression":
        return weighted((factor,), (self,))

    def __truediv__(self, divisor: float) -> "Expression":
        return self * (1 / divisor)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __le__(self, other: "Expression | float") -> "LinearRow":
        return LinearRow(self - other, -math.inf, 0.0)

    def __ge__(self, other: "Expression | float") -> "LinearRow":
        return LinearRow(self - other, 0.0, math.inf)

    def equals(self, other: "Expression | float") -> "LinearRow":
        return LinearRow(self - other, 0.0, 0.0)

    __radd__, __rmul__ = __add__, __mul__


class Variable(Expression):
    __slots__ = ("column",)

    def __init__(self, column: int) -> None:
        self.terms, self.constant, self.column = {column: 1.0}, 0.0, column


class LinearRow(NamedTuple):
    body: Expression
    low: float
    high: float


def weighted(weights: Iterable[float], addends: Iterable[Expression | float]) -> Expression:
    terms: dict[int, float] = {}
    constant = 0.0
    for weight, addend in zip(weights, addends, strict=True):
        if not isinstance(addend, Expression):
            constant += weight * addend
        elif weight:
            constant += weight * addend.constant
            for column, coefficient in addend.terms.items():
                terms[column] = terms.get(column, 0.0) + weight * coefficient
    return Expression(terms, constant)


def total(addends: Iterable[Expression | float]) -> Expression:
    listed = list(addends)
    return weighted([1.0] * len(listed), listed)


class Matrix(NamedTuple):
    """A linear model to maximise, with its constraints in compressed rows."""

    costs: Floats
    constant: float
    limits: Floats  # (2, variables)
    integer: Bools
    start: Floats  # NaN where there is no value
    row_limits: Floats  # (2, rows)
    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    coefficients: Floats

    @property
    def undecided(self) -> Bools:
        """The integer variables that their limits do not fix."""
        return np.asarray(self.integer & (self.limits[0] < self.limits[1]))


class LinearModel:
    """Maximises `objective`. A variable has a family and an index, and a row a group: their names in Pyomo."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.objective = Expression({})
        self.values: list[float] = []
        """For each column: the start, NaN if it has none, and after a solve the solution."""
        self._labels: list[tuple[str, Hashable]] = []
        self._limits: list[tuple[float, float]] = []
        self._binary: list[bool] = []
        self._groups: list[str] = []
        self._row_limits: list[tuple[float, float]] = []
        self._lengths: list[int] = []
        self._columns: list[int] = []
        self._coefficients: list[float] = []

    def variable(self, family: str, index: Hashable = None, *, low: float = 0.0, high: float = math.inf) -> Variable:
        return Variable(self._declare(family, [index], low, high, binary=False))

    def binary(self, family: str, index: Hashable = None, *, low: int = 0) -> Variable:
        return Variable(self._declare(family, [index], low, 1, binary=True))

    def binaries(self, family: str, indices: Sequence[Hashable]) -> Ints:
        """Many at once. Returns their columns."""
        return self._declare(family, indices, 0, 1, binary=True) + np.arange(len(indices))

    def add(self, group: str, row: LinearRow) -> None:
        terms, constant = row.body.terms, row.body.constant
        self._groups.append(group)
        self._row_limits.append((row.low - constant, row.high - constant))
        self._lengths.append(len(terms))
        self._columns += terms
        self._coefficients += terms.values()

    def add_rows(
        self, group: str, columns: Ints, coefficients: ArrayLike, *, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> None:
        """A row for each line of `columns`. A negative column stands for no term, and none comes twice in a line."""
        used, count = columns >= 0, len(columns)
        self._groups += [group] * count
        self._row_limits += zip(*(np.broadcast_to(limit, count).tolist() for limit in (low, high)), strict=True)
        self._lengths += used.sum(axis=1).tolist()
        self._columns += columns[used].tolist()
        self._coefficients += np.broadcast_to(coefficients, columns.shape)[used].tolist()

    def __getitem__(self, variable: Variable) -> float:
        return self.values[variable.column]

    def __setitem__(self, variable: Variable, value: float) -> None:
        self.values[variable.column] = float(value)

    def matrix(self) -> Matrix:
        costs = np.zeros(len(self.values))
        costs[list(self.objective.terms)] = list(self.objective.terms.values())
        return Matrix(
            costs=costs,
            constant=float(self.objective.constant),
            limits=np.array(self._limits, dtype=float).reshape(-1, 2).T.copy(),
            integer=np.array(self._binary, dtype=bool),
            start=np.array(self.values, dtype=float),
            row_limits=np.array(self._row_limits, dtype=float).reshape(-1, 2).T.copy(),
            starts=np.cumsum([0, *self._lengths], dtype=np.int32),
            columns=np.array(self._columns, dtype=np.int32),
            coefficients=np.array(self._coefficients, dtype=float),
        )

    def in_pyomo(self) -> tuple[Any, list[Any]]:
        """The same model as a `ConcreteModel`, and its variables in the order of the columns."""
        import pyomo.environ as pyo

        model, matrix = pyo.ConcreteModel(self.name), self.matrix()
        variables = self._pyomo_variables(model)
        # Pyomo's writers want a variable in every row, even in one that says only that there is no solution.
        model.zero = pyo.Var(bounds=(0, 0), initialize=0)

        def body(coefficients: Floats, columns: ArrayLike) -> Any:
            terms = zip(coefficients.tolist(), np.asarray(columns).tolist(), strict=True)
            addends = [coefficient * variables[column] for coefficient, column in terms if coefficient]
            return pyo.quicksum(addends or [model.zero])

        for group in dict.fromkeys(self._groups):
            model.add_component(group, pyo.ConstraintList())
        for row, (group, (low, high)) in enumerate(zip(self._groups, matrix.row_limits.T.tolist(), strict=True)):
            own = slice(matrix.starts[row], matrix.starts[row + 1])
            terms = body(matrix.coefficients[own], matrix.columns[own])
            model.component(group).add((terms, low) if low == high else (_finite(low), terms, _finite(high)))
        goal = body(matrix.costs, range(len(variables))) + matrix.constant
        model.objective = pyo.Objective(expr=goal, sense=pyo.maximize)
        return model, variables

    def _declare(self, family: str, indices: Sequence[Hashable], low: float, high: float, *, binary: bool) -> int:
        first, count = len(self.values), len(indices)
        self._labels += [(family, index) for index in indices]
        self._limits += [(float(low), float(high))] * count
        self._binary += [binary] * count
        self.values += [math.nan] * count
        return first

    def _pyomo_variables(self, model: Any) -> list[Any]:
        import pyomo.environ as pyo

        families = defaultdict(list)
        for family, index in self._labels:
            families[family].append(index)
        for family, indices in families.items():
            model.add_component(family, pyo.Var() if indices == [None] else pyo.Var(indices))
        variables = [model.component(family)[index] for family, index in self._labels]
        for variable, limits, binary, value in zip(variables, self._limits, self._binary, self.values, strict=True):
            variable.domain = pyo.Binary if binary else pyo.Reals
            variable.bounds = tuple(map(_finite, limits))
            variable.set_value(_finite(value), skip_validation=True)
        return variables


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
