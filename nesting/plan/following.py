"""Following a plan: each step in turn, with its share of the time, and guarded so that a failure costs only that."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from nesting.kernels import CompilationStopped, Kernels, load
from nesting.plan.step import Plan, Step
from nesting.plan.table import plan_for
from nesting.plan.traits import Traits
from nesting.run.run import Run
from nesting.run.whole_run import WholeRun
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning

# The first layout may run this far over the limit, rather than leave parts out.
_GRACE_SECONDS = 1.0
# The last layout must still be checked within the limit.
_CLOSING_SECONDS, _CLOSING_SECONDS_PER_PART = 0.01, 6e-5


class _Tuned(Tuning):
    # A run that may end early works in rounds of this length.
    least_round_seconds, seconds_per_squared_part = 1.4, 0.1
    # Up to so many parts get so many rounds at most, whatever the time limit.
    tiny_job, tiny_rounds = 3, 2


def plans_for(whole: WholeRun) -> list[Plan]:
    """The steps that apply to each material."""
    runs = whole.materials.runs
    return [plan_for(run.job, run.options.method).for_job(run.tool(Traits.of)) for run in runs]


def kernels_of(plans: Sequence[Plan]) -> Kernels:
    kernels = Kernels(0)
    for step in (step for plan in plans for step in plan.steps if not step.rare):
        kernels |= step.kernels
    return kernels


def follow(whole: WholeRun) -> None:
    """Every material has a layout before any is improved. Each gets time by its number of parts, the small first."""
    plans, clock = plans_for(whole), whole.clock
    waiting = sorted(zip(whole.materials.runs, plans, strict=True), key=lambda pair: _size(pair[0]))
    total = sum(_size(run) for run, _ in waiting)
    with suppress(CompilationStopped):
        _load(whole, kernels_of(plans))
        grace = Clock(clock.wall_left + _GRACE_SECONDS)
        for run, plan in waiting:
            _start(whole, plan, replace(run, clock=clock.share(_size(run) / total), limit=grace))
        most = max((len(sheet.placements) for sheet in whole.keeper.best.sheets), default=0)
        clock = clock.ending_early(_CLOSING_SECONDS + _CLOSING_SECONDS_PER_PART * most)
        _improve_each(whole, waiting, clock)
        # The last materials may have been proved at once, and have left their time to the first.
        open_ones = [(run, plan) for run, plan in waiting[:-1] if not run.keeper.settled]
        if clock.left > clock.seconds / 10 and not whole.options.open_ended:
            _improve_each(whole, open_ones, clock)


def _improve_each(whole: WholeRun, waiting: list[tuple[Run, Plan]], clock: Clock) -> None:
    for number, (run, plan) in enumerate(waiting):
        share = _size(run) / sum(_size(later) for later, _ in waiting[number:])
        for spell in _rounds(whole, replace(run, clock=clock.share(share))):
            _improve(whole, plan, replace(spell, limit=spell.clock))


def _size(run: Run) -> int:
    return max(int(run.order.demand.sum()), 1)


def _start(whole: WholeRun, plan: Plan, run: Run) -> None:
    for step in plan.start:
        _take(whole, step, run, run.clock.left)


def _improve(whole: WholeRun, plan: Plan, run: Run) -> None:
    set_aside = [0.0] * len(plan.finish)
    for number, step in enumerate(plan.finish):
        with whole.guarded(step.name):
            set_aside[number] = step.seconds(run, run.clock.left)
    improving, limit = (
        clock.share(seconds=clock.left - sum(set_aside)).until(lambda: run.keeper.settled)
        for clock in (run.clock, run.limit)
    )
    for step in plan.improve:
        if not improving.spent:
            _take(whole, step, replace(run, clock=improving, limit=limit), improving.left)
    for number, step in enumerate(plan.finish):
        if run.keeper.found and not run.clock.expired:
            # It gets what was set aside for it, and what the steps before it have not used.
            seconds = max(run.clock.left - sum(set_aside[number + 1 :]), set_aside[number])
            clock = run.clock.counting(seconds) if run.clock.counts else run.clock
            _take(whole, replace(step, share=1), replace(run, clock=clock, limit=clock), seconds)


def _take(whole: WholeRun, step: Step, run: Run, available: float) -> None:
    if not run.order.demand.any():
        return
    with whole.guarded(step.name):
        run = run.share(seconds=step.seconds(run, available))
        if not step.needed(run):
            return
        _load(whole, step.kernels)
        if step.then is None:
            with whole.stage(step.stage(run) if callable(step.stage) else step.stage):
                step.work(run)
            return
        for inner in step.work(run) or ():
            plan = step.then.for_job(inner.tool(Traits.of))
            _start(whole, plan, inner)
            _improve(whole, plan, inner)


def _load(whole: WholeRun, kernels: Kernels) -> None:
    whole.clock.leave_out(load(kernels, stop=whole.options.stop))


def _rounds(whole: WholeRun, run: Run) -> Iterator[Run]:
    """All of the time at once or, if the run may end early, round after round until it stalls.

    Steps plan for the time that they have, and polish at its end, so they are not simply cut short.
    """
    options, tiny = run.options, _size(run) <= _Tuned.tiny_job
    seconds = max(_Tuned.least_round_seconds, _Tuned.seconds_per_squared_part * _size(run) ** 2)
    may_stall = options.open_ended or (tiny and options.method == "auto" and not options.iterations)
    if not may_stall or run.clock.left < 2 * seconds:
        yield run
        return
    for _ in range(_Tuned.tiny_rounds if tiny else int(run.clock.left / seconds)):
        begun = run.clock.elapsed
        yield run.share(seconds=seconds)
        if run.clock.spent or run.keeper.settled or whole.last_progress < begun + seconds / 3:
            return
