"""Run a model on a solver other than HiGHS, through Pyomo's own interfaces."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from tetris_approx.models.highs import Outcome
from tetris_approx.support.budget import Budget
from tetris_approx.support.errors import SolverError

# SCIP comes with this package as a library, whereas Pyomo's "scip" means an executable.
_INTERFACES = {"scip": "scip_direct"}


def find(name: str) -> Any:
    """Pyomo's interface to a solver that is installed."""
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(_INTERFACES.get(name, name))
        if not solver.available(exception_flag=False):
            raise SolverError(
                f"solver {name!r} is not installed or not known to Pyomo; 'highs' and 'scip' are built in"
            )
    return solver


def run(model: Any, variables: list[Any], budget: Budget, name: str) -> Outcome:
    solver = find(name)
    options: dict[str, Any] = {"timelimit": budget.remaining} if budget.timed else {}
    try:
        with LoggingIntercept(module="pyomo"):
            results = solver.solve(model, load_solutions=False, **options)
            ending = results.solver.termination_condition
            if ending == TerminationCondition.infeasible:
                return Outcome(closed=True, bound=-math.inf)
            if not len(results.solution):
                return Outcome()
            model.solutions.load_from(results)
    except (ApplicationError, ValueError):  # Killed at its time limit, or ended without a usable solution.
        return Outcome()
    bound = results.problem.upper_bound
    optimal = ending == TerminationCondition.optimal
    values = np.array([variable.value or 0 for variable in variables], dtype=float)
    return Outcome(values, optimal, float(bound) if optimal and isinstance(bound, float | int) else math.inf)
