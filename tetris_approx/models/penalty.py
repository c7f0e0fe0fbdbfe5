"""The nonlinear overlap penalty on IPOPT: Fasano, "Non-linear approximations", (9) to (11).

The linear conditions come from the model that all the others share. IPOPT takes no integers, so each item keeps
its orientation and its side of each plane.
"""

from typing import Any

import casadi
import numpy as np

from tetris_approx.core.problem import Floats, Solution
from tetris_approx.models.linear import Matrix
from tetris_approx.models.pairs import Pairs, near_pairs
from tetris_approx.models.placement import Placement
from tetris_approx.models.scope import Scope
from tetris_approx.support.clock import Clock

_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.max_iter": 300,
    "ipopt.tol": 1e-7,
    "ipopt.bound_relax_factor": 0,
}


def least_overlap(scope: Scope, clock: Clock, rng: np.random.Generator) -> Solution:
    """A local minimum of (11) near `scope.base`. Each free item must be loaded there, with one orientation allowed."""
    placement = Placement(scope.loading_all(), "penalty")
    placement.start_from(scope.base)
    matrix, pairs = placement.model.matrix(), near_pairs(placement.scope)
    clock.check()
    guess, columns = _starting_point(placement, matrix, rng)
    limits = np.where(matrix.integer, guess, matrix.limits)
    linear = casadi.MX.sym("linear", len(guess))
    distances, needed = _distances(placement, pairs, casadi.vertcat(linear, 0), columns)
    excess = distances**2 - needed**2  # the left side of (9)
    surplus, shortfall = (casadi.MX.sym(name, *needed.shape) for name in ("s", "r"))
    product: Any = 1
    for axis in placement.axes:
        product *= shortfall[:, axis]  # (10)
    program = {
        "x": casadi.veccat(linear, surplus, shortfall),
        "f": casadi.sumsqr(excess - surplus + shortfall) + casadi.sum1(product),  # (11)
        "g": _rows(matrix) @ linear,
    }
    at_start = np.array(casadi.Function("excess", [linear], [excess])(guess)).ravel(order="F")
    slacks = np.maximum(np.concatenate([at_start, -at_start]), 0)
    options = _OPTIONS | ({"ipopt.max_wall_time": max(0.9 * clock.wall_left, 1e-3)} if clock.timed else {})
    result = casadi.nlpsol("penalty", "ipopt", program, options)(
        x0=np.concatenate([guess, slacks]),
        lbx=np.concatenate([limits[0], np.zeros_like(slacks)]),
        ubx=np.concatenate([limits[1], np.full_like(slacks, np.inf)]),
        lbg=matrix.row_limits[0],
        ubg=matrix.row_limits[1],
    )
    placement.model.values = np.array(result["x"]).ravel()[: len(guess)].tolist()
    return placement.solution()


def _starting_point(
    placement: Placement, matrix: Matrix, rng: np.random.Generator
) -> tuple[Floats, dict[int, list[int]]]:
    """The value of each variable, and the columns of each item's position."""
    scope, problem = placement.scope, placement.problem
    columns = {item: [variable.column for variable in position] for item, position in placement.position.items()}
    guess = np.nan_to_num(matrix.start)
    for item, corner in zip(scope.base.loaded.tolist(), problem.envelopes(scope.base)[:, 0], strict=True):
        if item in columns:
            # The penalty has no slope where two centres coincide.
            nudge = 0.01 * problem.item_size * rng.standard_normal(problem.dimension)
            guess[columns[item]] = (corner + nudge - scope.free[item].reach[0]) / placement.unit
    for index, plane in enumerate(problem.planes):
        guess[placement.planes[index].column] = (scope.base.planes[index] - plane.low) / placement.unit
    return guess, columns


def _distances(placement: Placement, pairs: Pairs, padded: Any, columns: dict[int, list[int]]) -> tuple[Any, Floats]:
    """For each pair and axis: the distance between the centres, and what would keep the two apart. In mean sides."""
    parts = pairs.components
    sides = parts.least[:, 1] - parts.least[:, 0]
    scale, middles = sides[: parts.free_count].mean(), parts.least.mean(axis=1)
    still = [padded.numel() - 1] * len(placement.axes)
    moved = np.array([columns.get(owner, still) for owner in parts.owners.tolist()])
    shifts = casadi.horzcat(
        *(
            padded[moved[pairs.first, axis].tolist()] - padded[moved[pairs.second, axis].tolist()]
            for axis in placement.axes
        )
    )
    distances = (shifts * placement.unit + casadi.DM(middles[pairs.first] - middles[pairs.second])) / scale
    return distances, ((sides[pairs.first] + sides[pairs.second]) / 2 + pairs.gaps[:, None]) / scale


def _rows(matrix: Matrix) -> Any:
    rows = np.repeat(np.arange(len(matrix.starts) - 1), np.diff(matrix.starts))
    shape = len(matrix.starts) - 1, len(matrix.costs)
    return casadi.DM.triplet(rows.tolist(), matrix.columns.tolist(), casadi.DM(matrix.coefficients), *shape)
