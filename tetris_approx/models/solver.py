"""Solve a linear model: as a matrix on HiGHS, or through Pyomo on any other solver.

Pyomo's own interfaces to HiGHS redirect the whole process's output while they run, and cannot be interrupted.
"""

from typing import Any

import numpy as np

from tetris_approx.models import highs
from tetris_approx.models.highs import Outcome
from tetris_approx.models.linear import LinearModel
from tetris_approx.support.clock import Clock
from tetris_approx.support.solvers import find_solver
from tetris_approx.support.solvers.answers import Limits

HIGHS = "highs"
SMALL_MODEL: dict[str, Any] = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
"""Tuning for a model of a few dozen nodes, on which HiGHS's heuristics and cuts take two thirds of the time."""
_RELATIVE_GAP = 1e-7


def maximise(
    model: LinearModel, clock: Clock, *, solver: str = HIGHS, seed: int = 0, gap: float = _RELATIVE_GAP, **tuning: Any
) -> Outcome:
    """Solve a model from the values of its integer variables, and leave the result in it. `tuning` is for HiGHS."""
    clock.check()
    matrix = model.matrix()
    if solver == HIGHS:
        outcome = highs.run(matrix, clock.share(0.97), {"mip_rel_gap": gap, "random_seed": seed % 2**31, **tuning})
    else:
        outcome = _through_pyomo(model, clock, solver, seed)
    if outcome.values is not None:
        model.values = highs.polished(matrix, outcome.values).tolist()
    return outcome


def _through_pyomo(model: LinearModel, clock: Clock, solver: str, seed: int) -> Outcome:
    concrete, variables = model.in_pyomo()
    clock.check()
    limits = Limits(0.95 * clock.wall_left, clock.nodes, seed, should_stop=lambda: clock.spent)
    answer = find_solver(solver, linear=True).solve(concrete, limits)
    # A variable that is in no row comes back without a value.
    values = np.array([(variable.lb or 0) if variable.value is None else variable.value for variable in variables])
    return Outcome(values.astype(float) if answer.found else None, answer.closed, -answer.bound)
