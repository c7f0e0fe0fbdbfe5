"""What a solver is told, what it answers, and the check of its values against the model."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from tetris_approx.support.clock import Clock

# Solvers keep their rows and integers to about 1e-6, and some print only six digits.
_NOISE = 1e-4


@dataclass(frozen=True)
class Limits:
    """When a solver must stop, and whether it may print."""

    seconds: float = math.inf
    nodes: int | None = None
    seed: int = 0
    verbose: bool = False
    should_stop: Callable[[], bool] = lambda: False
    # The variables hold a solution to go on from. A solver that reads .nl files gets their values in any case.
    warm: bool = False

    def begin(self) -> Clock:
        """The limits as a clock that starts now."""
        return Clock(self.seconds, stop=self.should_stop, nodes=self.nodes)


class Answer(NamedTuple):
    """Whether the variables hold a solution, and what is proved. A maximum counts as the minimum of its negative."""

    found: bool = False
    closed: bool = False  # the solution is optimal, or else there is none
    bound: float = -math.inf


NO_SOLUTION = Answer(closed=True, bound=math.inf)


class ModelSolver(Protocol):
    name: str
    is_global: bool
    """Whether it proves bounds for the models that it was found for."""
    proves_infeasibility: bool
    has_sos: bool

    def solve(self, model: Any, limits: Limits) -> Answer:
        """Leave the best solution in the model's variables. Raises SolverError if the solver fails."""


class NlFile(NamedTuple):
    """A model in AMPL's .nl format, and its variables in the order of that text."""

    text: str
    variables: list[Any]


def nl_file(model: Any) -> NlFile | None:
    """None if the model has a row that holds no variable and is false."""
    from pyomo.common.errors import InfeasibleConstraintException
    from pyomo.repn.plugins.nl_writer import NLWriter

    text = io.StringIO()
    try:
        written = NLWriter().write(
            model, text, linear_presolve=False, scale_model=False, export_defined_variables=False
        )
    except InfeasibleConstraintException:
        return None
    return NlFile(text.getvalue(), list(written.variables))


def assign(variables: Sequence[Any], values: Sequence[float | None]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)


def holds(row: Any) -> bool:
    """Whether the variables' values meet a constraint, to within a solver's noise."""
    import pyomo.core as pyo

    value = pyo.value(row.body, exception=False)
    return value is not None and _is_between(row.lb, value, row.ub)


def accept_values(model: Any, load: Callable[[], object]) -> bool:
    """Load a solver's values, and keep them only if they meet every bound, integrality and row of the model."""
    import pyomo.core as pyo

    variables = list(model.component_data_objects(pyo.Var))
    before = [variable.value for variable in variables]
    load()
    rows = model.component_data_objects(pyo.Constraint, active=True)
    accepted = all(map(_is_in_domain, variables)) and all(map(holds, rows))
    if not accepted:
        assign(variables, before)
    return accepted


def objective_of(model: Any) -> Any:
    import pyomo.core as pyo

    return next(model.component_data_objects(pyo.Objective, active=True))


def optimum(model: Any) -> Answer:
    """The answer that the model's values are optimal."""
    objective = objective_of(model)
    return Answer(found=True, closed=True, bound=float(objective.sense * objective()))


def _is_in_domain(variable: Any) -> bool:
    if variable.value is None:  # No row holds it, or else that row fails.
        return True
    if not _is_between(variable.lb, variable.value, variable.ub):
        return False
    return not variable.is_integer() or abs(variable.value - round(variable.value)) <= _NOISE


def _is_between(low: float | None, value: float, high: float | None) -> bool:
    noise = _NOISE * max(1.0, abs(value))
    return math.isfinite(value) and (low is None or value >= low - noise) and (high is None or value <= high + noise)
