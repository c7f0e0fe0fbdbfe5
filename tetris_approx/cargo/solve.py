"""From a job to a layout."""

import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, get_args

from tetris_approx.cargo.job import Job
from tetris_approx.cargo.layout import Layout, loaded_counts
from tetris_approx.cargo.run import Options, Run
from tetris_approx.cargo.translation import Translation
from tetris_approx.core.check import drop_until_valid
from tetris_approx.support import values as check
from tetris_approx.support.clock import Clock
from tetris_approx.support.compiling import CompilationStopped, load_modules
from tetris_approx.support.errors import InputError, NestingWarning
from tetris_approx.support.running import checked_run_options
from tetris_approx.support.wording import option

Method = Literal["heuristic", "milp", "grid"]

KERNEL_MODULES = ("tetris_approx.blocks.rollout",)

_NODES_PER_ITERATION = 1000


def solve(
    job: Job,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: Method = "heuristic",
    start: Layout | None = None,
    callback: Callable[[Layout], bool | None] | None = None,
    stop: threading.Event | None = None,
    solver: str = "highs",
    tightening: bool = True,
    side_objective: bool = False,
    transitivity: bool = False,
) -> Layout:
    """Load a job's items, and return the best layout found. It has passed the exact check.

    The run ends after `time_limit` seconds (30 if neither limit is given), after `iterations`, when the layout is
    proved optimal, when `stop` is set, or when `callback`, which receives each improvement, returns True. Given only
    `iterations`, the same `seed` and `workers` repeat exactly. `solver` is any that Pyomo knows. The last three
    options choose the formulation of the method "milp". Only HiGHS heeds `stop` and `iterations` within a model.

    A stage that fails is reported in a `NestingWarning`, and the run goes on without it.
    """
    if method not in get_args(Method):
        raise InputError(f'method must be "heuristic", "milp" or "grid", not {method!r:.60}')
    if check_formulation(tightening, side_objective, transitivity) and method != "milp":
        names = f"{option('tightening')}, {option('side_objective')} and {option('transitivity')}"
        raise InputError(f'{names} are options of the method "milp"')
    options = checked_options(
        solver, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, callback=callback, stop=stop
    )
    clock = Clock(options.time_limit)
    run = Run(Translation(checked_job(job)), options, clock)
    exact = _exact_method(run, method, tightening, side_objective, transitivity)
    if start is not None:
        warm_start(run, start)
    if run.problem.movable.any() and not run.settled:
        with run.guarded(method):
            _search(run, exact)
    return run.result()


def _search(run: Run, exact: Callable[[Clock], bool] | None) -> None:
    try:
        run.clock.leave_out(prepare(stop=run.options.stop))
    except CompilationStopped:
        return
    from tetris_approx.cargo.strategy import Strategy

    if exact is None:
        Strategy(run).solve()
        return
    Strategy(run).start(run.clock.share(0.05), trials=8)
    built = exact(run.clock.share(nodes=_NODES_PER_ITERATION * (run.options.iterations or 0)))
    if not (built or run.interrupted or run.settled or run.failed):
        message = "the time limit was too short to build the model; the layout is the constructive start"
        warnings.warn(message, NestingWarning, stacklevel=3)


def check_method(job: Job, method: Method, solver: str, *, transitivity: bool) -> None:
    """Raise now, before any compilation, what `solve` would for a missing solver or a model that cannot be built."""
    options = checked_options(solver)
    if method != "heuristic":
        _exact_method(Run(Translation(job), options), method, True, False, transitivity)


def prepare(*, stop: threading.Event | None = None, on_compile: Callable[[], None] | None = None) -> float:
    """Load the kernels, and return the seconds spent compiling them.

    `on_compile` is called before that begins, and `stop` ends it with `CompilationStopped`.
    """
    return load_modules(KERNEL_MODULES, stop=stop, on_compile=on_compile)


def check_formulation(tightening: bool, side_objective: bool, transitivity: bool) -> bool:
    """Returns whether any of them differs from its default."""
    flags = {"tightening": tightening, "side_objective": side_objective, "transitivity": transitivity}
    return [check.flag(name, value) for name, value in flags.items()] != [True, False, False]


def checked_job(job: object) -> Job:
    if not isinstance(job, Job):
        raise InputError(f"the job must be a tetris_approx.Job, not {job!r:.60}")
    return job


def checked_options(solver: str, **limits: Any) -> Options:
    if check.text("solver", solver) != "highs":
        from tetris_approx.support.solvers import find_solver

        find_solver(solver, linear=True)
    return Options(**checked_run_options(**limits), solver=solver)


def _exact_method(run: Run, method: Method, *formulation: bool) -> Callable[[Clock], bool] | None:
    """The stage for a method other than the heuristic. A model that cannot be built is refused now."""
    if method == "heuristic":
        return None
    from tetris_approx.cargo import exact
    from tetris_approx.models.direct import Formulation
    from tetris_approx.models.grid_nodes import Lattice

    if method == "grid":
        return partial(exact.solve_grid, run, lattice=Lattice(run.problem))
    exact.check_direct_size(run.problem, Formulation(*formulation))
    return partial(exact.solve_direct, run, formulation=Formulation(*formulation))


def warm_start(run: Run, start: Layout) -> None:
    if not isinstance(start, Layout):
        raise InputError(f"start must be a tetris_approx.Layout, not {start!r:.60}")
    solution = drop_until_valid(run.problem, run.translation.solution(start))
    with run.stage("start"):
        run.offer(solution)
    kept = loaded_counts(run.translation.layout(solution))
    if lost := (loaded_counts(start) - kept).total():
        message = f"{lost} of the start's {len(start.placements)} placements do not suit this job, and were left out"
        warnings.warn(message, NestingWarning, stacklevel=3)
