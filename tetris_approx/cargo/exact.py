"""The exact methods: the direct MILP and the grid model, each from the best layout so far."""

from collections.abc import Callable
from functools import partial

from tetris_approx.cargo.run import Run
from tetris_approx.core.problem import Problem
from tetris_approx.heuristic.improve import pair_count
from tetris_approx.models.direct import USUAL, DirectModel, Formulation
from tetris_approx.models.grid import GridModel
from tetris_approx.models.grid_nodes import Lattice
from tetris_approx.models.scope import whole
from tetris_approx.models.solver import maximise
from tetris_approx.support.clock import Clock, OutOfTime
from tetris_approx.support.errors import SolverError

MAX_PAIRS = 20_000
MAX_PAIRS_WITH_TRANSITIVITY = 1000
_BUILD_SHARE = 0.5
_MOST_PAIRS_TO_LOAD_ALL = 1500  # Beyond this, a model without a start finds nothing.


def check_direct_size(problem: Problem, formulation: Formulation = USUAL) -> None:
    pairs, limit = pair_count(problem), MAX_PAIRS_WITH_TRANSITIVITY if formulation.transitivity else MAX_PAIRS
    if pairs > limit:
        raise SolverError(
            f"the direct model is too large to build: {pairs:,} pairs of boxes, with a limit of {limit:,}"
            f"{' for transitivity cuts' if formulation.transitivity else ''}; use the heuristic"
        )


def solve_direct(run: Run, clock: Clock, formulation: Formulation = USUAL) -> bool:
    """Returns False if there was no time to build the model."""
    scope = whole(run.problem)

    def build(load_all: bool, clock: Clock) -> DirectModel:
        return DirectModel(scope.loading_all() if load_all else scope, formulation, clock=clock)

    return _solve(run, clock, "milp", build, exact=True)


def solve_grid(run: Run, clock: Clock, lattice: Lattice) -> bool:
    return _solve(run, clock, "grid", partial(GridModel, lattice), exact=lattice.exact)


def _solve(run: Run, clock: Clock, name: str, build: Callable[..., DirectModel | GridModel], *, exact: bool) -> bool:
    """When every item might fit, first ask only that, which is far easier (Fasano 2012, section 2.1)."""
    problem = run.problem
    everything = float(problem.values.sum())
    built = False
    hopeful = run.bound >= everything * (1 - 1e-9) and pair_count(problem) <= _MOST_PAIRS_TO_LOAD_ALL
    for load_all in (True, False) if hopeful else (False,):
        if clock.spent:
            break
        share = clock.share(0.6 if load_all else 1)
        with run.stage(f"{name}-feasibility" if load_all else name):
            try:
                model = build(load_all=load_all, clock=share.share(_BUILD_SHARE))
                if not load_all and run.best is not None:
                    model.start_from(run.best)
                # HiGHS takes minutes to presolve the grid model's long rows, and gains nothing by it.
                presolve = "choose" if isinstance(model, DirectModel) else "off"
                outcome = maximise(
                    model.model, share, solver=run.options.solver, seed=run.options.seed, presolve=presolve
                )
            except OutOfTime:
                continue
            built, solution = True, model.solution() if outcome.found else None
            if exact and load_all and outcome.closed and solution is None:
                run.tighten(everything - problem.values[problem.movable].min(initial=everything))
            run.offer(solution)
            if exact and not load_all:
                bound = outcome.bound * model.value_unit + problem.value(run.fixed)
                # An optimum that HiGHS proves to within its gap of 1e-7 counts as the bound.
                run.tighten(problem.value(solution) if outcome.closed and solution else bound)
    return built
