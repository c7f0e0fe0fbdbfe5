"""The pipeline: Fasano's two phases, with the search between them. Each stage hands its layouts to the run."""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from nesting.job import Job
from nesting.kernels import CompilationStopped, Kernels, load
from nesting.layout import Layout
from nesting.run.branch import Branch
from nesting.run.locks import Keep
from nesting.run.materials import in_turn
from nesting.run.opening import open_run
from nesting.run.options import CoverMethod, Method, Options, checked_options
from nesting.run.shares import plan
from nesting.run.stalling import rounds

if TYPE_CHECKING:
    from nesting.phase1.construct import Builder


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
    called = time.monotonic()
    options = checked_options(
        time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, callback=callback, stop=stop,
        method=method, rectangles=rectangles, cover=cover, solver=solver, phi=phi, verbose=verbose,
    )  # fmt: skip
    opening = open_run(job, options, start, keep)
    try:
        opening.begin(called + _get_ready(job, options))
    except CompilationStopped:
        opening.begin(time.monotonic())
        return opening.run.result()
    # Every material has a layout before any is improved.
    builders = {run: _first_layout(run) for run in opening.materials}
    for run in in_turn(opening.materials):
        for _ in rounds(run):
            with run.guarded(method):
                _improve(run, builders[run])
    return opening.run.result()


def _first_layout(run: Branch) -> "Builder":
    """Phase 1: cover the parts with rectangles, and place the covers."""
    from nesting import stages

    builder = stages.cover_builder(run.order, run.options)
    if run.job.objective == "enclose":
        stages.enclose_covers(run, builder)
    else:
        stages.top_up(run)
        stages.construct(run, builder)
    return builder


def _improve(run: Branch, builder: "Builder") -> None:
    """Phase 1's orthogonal MIP, then phase 2 on the true shapes, then what a workshop asks for."""
    from nesting import stages

    if not run.order.demand.any():
        return
    if run.job.objective == "enclose":
        _enclose(run)
        return
    stages.improve_by_mip(run, builder)
    if run.options.method == "minlp":
        stages.solve_minlp(run)
    if run.options.method == "auto":
        seconds, levels = plan(run), stages.Levels(run.job)
        stages.search(run.within(seconds.search), builder, levels)
        stages.finish_by_nlp(run.within(seconds.finish))
        stages.square_up(run.within(seconds.squaring), levels)
        stages.share_cuts(run.within(seconds.common_lines), levels)


def _enclose(run: Branch) -> None:
    """The same stages fill ever smaller sheets. For few parts, hopping between the NLP's basins does better."""
    from nesting import stages

    hopping = run.options.method == "auto" and stages.can_hop(run)
    for smaller in stages.smaller_sheets(run, before_hopping=hopping):
        _improve(smaller, _first_layout(smaller))
    if hopping:
        stages.hop_basins(run)


def _get_ready(job: Job, options: Options) -> float:
    if options.method == "minlp":
        from nesting.models.minlp import procedure

        procedure.check(options)
    return prepare(job, method=options.method, stop=options.stop)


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
    return load(~Kernels(0) if job is None else _kernels_for(job, method), stop=stop, on_compile=on_compile)


def _kernels_for(job: Job, method: Method) -> Kernels:
    from nesting.phase1.proofs.exact_covers import exact_kinds
    from nesting.run.order import Order
    from nesting.search.strategies.context import MOST_ON_A_BOARD

    if job.objective != "strip" or job.common_line:
        return ~Kernels(0)
    order = Order(job)
    kernels = Kernels.COVERS | Kernels.PROOFS if exact_kinds(order) else Kernels.COVERS
    if method != "auto":
        return kernels
    if order.demand.sum() > MOST_ON_A_BOARD or not order.stocks[0].site.is_plain:
        return ~Kernels(0)
    return kernels | Kernels.OVERLAP | Kernels.PUSH
