"""Solve a linear Pyomo model: on HiGHS, or on any other solver that Pyomo knows.

HiGHS is given the model's matrix directly. Pyomo's own interfaces to it redirect the whole process's output while they
run, cannot be interrupted, and take longer to load a small model than to solve it.
"""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from tetris_approx.models import highs
from tetris_approx.models.highs import Matrix, Outcome
from tetris_approx.support.budget import Budget

HIGHS = "highs"
_RELATIVE_GAP = 1e-7


def maximise(
    model: Any, budget: Budget, *, solver: str = HIGHS, seed: int = 0, gap: float = _RELATIVE_GAP, presolve: bool = True
) -> Outcome:
    """Solve a model, starting from the values of its integer variables, and leave the result in its variables."""
    variables = variables_of(model)
    matrix = matrix_of(model, budget.share(0.7))
    if solver == HIGHS:
        options = {"mip_rel_gap": gap, "random_seed": seed % 2**31, "presolve": "choose" if presolve else "off"}
        outcome = highs.run(matrix, budget.share(0.97), options)
    else:
        from tetris_approx.models.other_solvers import run

        outcome = run(model, variables, budget.share(0.95), solver)
    if outcome.values is not None:
        for variable, value in zip(variables, highs.polished(matrix, outcome.values).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return outcome


def variables_of(model: Any) -> list[Any]:
    """In the order of the matrix's columns."""
    return list(model.component_data_objects(pyo.Var))


def matrix_of(model: Any, budget: Budget) -> Matrix:
    variables = variables_of(model)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    starts, columns, coefficients, row_limits = [0], list[int](), [], []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        budget.check()
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body, quadratic=False)
        columns += [column_of[id(variable)] for variable in terms.linear_vars]
        coefficients += terms.linear_coefs
        starts.append(len(columns))
        row_limits.append([limit - terms.constant for limit in _limits(low, high)])
    costs, constant = np.zeros(len(variables)), 0.0
    for objective in model.component_data_objects(pyo.Objective, active=True):
        terms = generate_standard_repn(objective.expr, quadratic=False)
        costs[[column_of[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
        constant = terms.constant
    return Matrix(
        costs=costs,
        constant=constant,
        limits=np.array([_limits(*variable.bounds) for variable in variables], dtype=float).reshape(-1, 2).T.copy(),
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        start=np.array([variable.value for variable in variables], dtype=float),
        row_limits=np.array(row_limits, dtype=float).reshape(-1, 2).T.copy(),
        starts=np.array(starts, dtype=np.int32),
        columns=np.array(columns, dtype=np.int32),
        coefficients=np.array(coefficients, dtype=float),
    )


def _limits(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high
