"""The pipeline."""

import math
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, get_args

from nesting import checks as check
from nesting.errors import InputError
from nesting.job import Job
from nesting.layout import Layout
from nesting.run.bounds import simple_bound
from nesting.run.keeper import Callback, Options, Run
from nesting.run.locks import check_sheets, locked_sheets, start_sheets, with_locked_first
from nesting.run.order import Order
from tetris_approx.support.machine import processors

if TYPE_CHECKING:
    from nesting.phase1.construct import Builder

Method = Literal["auto", "tetris", "minlp"]
CoverMethod = Literal["fast", "milp"]

DEFAULT_SECONDS = 30.0

_START_SHARES = {"auto": 0.015, "minlp": 0.02, "tetris": 0.1}
# The search overtakes the MIP in less time than Pyomo takes to load, so `auto` runs the MIP only in long runs.
_MIP_SHARES = {"auto": 0.025, "minlp": 0.1, "tetris": 1.0}
_SHORT_RUN_SECONDS = 60.0
_SHORT_RUN_ITERATIONS = 12_000


def solve(
    job: Job,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: Method = "auto",
    start: Layout | None = None,
    keep: bool = False,
    callback: Callback | None = None,
    stop: threading.Event | None = None,
    rectangles: int | None = None,
    cover: CoverMethod = "fast",
    solver: str = "ipopt",
    phi: bool = True,
    verbose: bool = False,
) -> Layout:
    """Nest a job, and return the best valid layout found.

    Args:
        time_limit: Seconds of wall time; 30 unless `iterations` is given. The one-off compilation is extra.
        iterations: A limit on the work, about 200 to the second. With the same `seed` and `workers` a run repeats.
        workers: Threads to search on; one for each processor by default.
        method: `"auto"` is the densest, `"tetris"` stops after phase 1, and `"minlp"` is the 2012 paper's.
        start: A layout to improve on, or to add parts to.
        keep: Leave the parts of `start` where they are.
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
    if not isinstance(job, Job):
        raise InputError(f"job must be a nesting.Job, not {type(job).__name__}; nesting.read makes one from a file")
    _check_choice("method", method, Method)
    _check_choice("cover", cover, CoverMethod)
    options = Options(
        time_limit=_seconds(time_limit, iterations),
        iterations=None if iterations is None else check.whole("iterations", iterations, least=1),
        seed=check.whole("seed", seed),
        workers=processors() if workers is None else check.whole("workers", workers, least=1),
        rectangles=None if rectangles is None else check.whole("rectangles", rectangles, least=1),
        cover=cover,
        solver=check.text("solver", solver),
        phi=check.flag("phi", phi),
        verbose=check.flag("verbose", verbose),
        callback=callback,
        stop=stop or threading.Event(),
    )
    run, order = _set_up(job, options, start, keep)
    run.started = called + prepare()
    if method == "minlp":
        from nesting.models.minlp import procedure

        procedure.check(options)
    if start and not keep:
        run.offer(with_locked_first(job, start_sheets(job, start)), checked=True)
    _run_stages(run, order, method)
    return run.result()


def _run_stages(run: Run, order: Order, method: Method) -> None:
    from nesting.phase1.stages import construct, improve_by_mip

    options, builder = run.options, _builder(order, run.options)
    construct(run, builder, _START_SHARES[method])
    if not order.demand.any():
        return
    short = (
        options.iterations < _SHORT_RUN_ITERATIONS if options.iterations else options.time_limit < _SHORT_RUN_SECONDS
    )
    if not run.over and not (method == "auto" and short):
        improve_by_mip(run, builder, _MIP_SHARES[method])
    if method == "auto" and not run.over:
        from nesting.search.refine import refine

        refine(run, builder)
    if method == "minlp" and not run.over:
        from nesting.models.minlp import procedure

        procedure.refine(run)


def prepare(on_compile: Callable[[], None] | None = None, abort: threading.Event | None = None) -> float:
    """Load the kernels, and return the seconds spent compiling them. `on_compile` is called before that begins."""
    from nesting.search.warm_up import warm_up

    return warm_up(on_compile, abort)


def _set_up(job: Job, options: Options, start: Layout | None, keep: bool) -> tuple[Run, Order]:
    """Refuse contradictions, and work out what is left to place."""
    if start is not None and not isinstance(start, Layout):
        raise InputError(f"start must be a nesting.Layout, not {type(start).__name__}")
    if options.callback is not None and not callable(options.callback):
        raise InputError(f"callback must be a function, not {options.callback!r:.60}")
    if check.flag("keep", keep) and start is None:
        raise InputError("keep needs a start layout")
    check_sheets(job)
    locked = locked_sheets(job, start_sheets(job, start) if start and keep else ())
    run, order = Run(job, options, locked), Order(job, locked)
    run.misfits = order.misfits
    run.tighten(simple_bound(order))
    return run, order


def _builder(order: Order, options: Options) -> "Builder":
    from nesting.phase1.construct import Builder
    from nesting.phase1.covers import CoverStore

    if options.cover == "milp":
        from tetris_approx.covers.milp import milp_covers

        # The covers get a third of the time; any that are made after it are fast ones.
        seconds = None if options.iterations else options.time_limit / 3
        return Builder(order, CoverStore(order.job, options.rectangles, milp_covers(seconds, options.stop.is_set)))
    return Builder(
        order, CoverStore(order.job, options.rectangles, seconds=math.inf if options.iterations else options.time_limit)
    )


def _check_choice(name: str, value: object, choices: object) -> None:
    if value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r:.60}")


def _seconds(time_limit: float | None, iterations: int | None) -> float:
    if time_limit is None:
        return DEFAULT_SECONDS if iterations is None else math.inf
    return check.positive("time_limit", time_limit)
