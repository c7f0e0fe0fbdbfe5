"""The way in: check the options, follow the plan in `plan/table.py`, and return the keeper's best layout."""

import threading
from collections.abc import Callable
from typing import get_args

from nesting.job import Job
from nesting.kernels import Kernels, load
from nesting.layout import Layout
from nesting.run.locks import Keep, note_unused_sheets
from nesting.run.options import CoverMethod, Method, Options, checked_options
from nesting.run.whole_run import WholeRun


def solve(
    job: Job,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: Method = "auto",
    start: Layout | None = None,
    keep: Keep = False,
    callback: Callable[[Layout], bool | None] | None = None,
    stop: threading.Event | None = None,
    rectangles: int | None = None,
    cover: CoverMethod = "fast",
    solver: str = "ipopt",
    phi: bool = True,
    verbose: bool = False,
) -> Layout:
    """Nest a job, and return the best valid layout found.

    Args:
        time_limit: Seconds of wall time; the one-off compilation is extra. With neither this nor `iterations`, a
            run lasts 30 seconds, or until a small job has stalled.
        iterations: A limit on the work, about 200 to the second. With the same `seed` and `workers` a run repeats.
        workers: Threads to search on; one for each processor by default.
        method: `"auto"` is the densest, `"tetris"` stops after phase 1, and `"minlp"` is the 2012 paper's.
        start: A layout to improve on, or to add parts to.
        keep: Leave the parts of `start` where they are: all of them, or the given ones of its placements.
        callback: Gets each better layout, in the calling thread. Returning True ends the run.
        stop: An event that ends the run when another thread or a signal handler sets it.
        rectangles: The most rectangles in a cover.
        cover: `"milp"` finds each cover of least area, slowly.
        solver: The solver of the `minlp` method.
        phi: Whether the `minlp` method refines with Φ-functions.
        verbose: Let the solvers print their logs.

    Raises:
        InputError: An option is wrong, or the job contradicts itself.
        SolverError: The solver that was asked for is missing.
    """
    options = checked_options(
        time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, callback=callback, stop=stop,
        method=method, rectangles=rectangles, cover=cover, solver=solver, phi=phi, verbose=verbose,
    )  # fmt: skip
    whole = WholeRun(job, options, start, keep)
    note_unused_sheets(job)
    if options.method == "minlp":
        from nesting.models.minlp.procedure import check_solver

        check_solver(options)
    from nesting.plan.following import follow

    follow(whole)
    return whole.result()


def prepare(
    job: Job | None = None,
    *,
    method: Method = "auto",
    stop: threading.Event | None = None,
    on_compile: Callable[[], None] | None = None,
) -> float:
    """Load the kernels that a job needs, or all of them, and return the seconds spent compiling.

    `on_compile` is called before that begins, and `stop` ends it with `CompilationStopped`.
    """
    from nesting.plan.following import kernels_of, plans_for

    if method not in get_args(Method):
        return 0.0  # `solve` will refuse it.
    kernels = ~Kernels(0) if job is None else kernels_of(plans_for(WholeRun(job, Options(method=method))))
    return load(kernels, stop=stop, on_compile=on_compile)
