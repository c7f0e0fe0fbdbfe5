"""Phase 1's steps: layouts of covers, and their improvement a sheet at a time."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from nesting.layout import Layout
from nesting.phase1.construct import Builder
from nesting.phase1.covers import CoverStore
from nesting.phase1.mip import SheetStep
from nesting.run.order import Load, Order
from nesting.run.run import Run
from tetris_approx.core.problem import Solution
from tetris_approx.heuristic import improve
from tetris_approx.support.settings import Tuning

Method = Callable[..., Solution]

# What a layout counts for, in a run that is limited by iterations.
_SECONDS_PER_LAYOUT, _SECONDS_PER_PLACED_PART = 0.005, 1e-4
# Packing's first linear program grows with the sheet.
_SECONDS_PER_ITEM = 5e-4


class _Tuned(Tuning):
    most_shuffles = 200
    # The first shuffles of a knapsack count the waste in a cover against its part, ever more heavily.
    thrifty_shuffles = 2
    noise = 0.4
    turns, least_turn_seconds = 30, 0.5
    most_sheets, visits_per_round = 8, 4
    least_seconds_per_sheet = 0.2


def cover_builder(run: Run) -> Builder:
    """The run's maker of layouts of covers."""
    return Builder(run.order, CoverStore(run.job, run.options.rectangles, seconds=run.options.time_limit))


def least_area_covers(run: Run) -> None:
    """Find covers by their MILP. Those that there is no time for are fast ones."""
    from tetris_approx.covers.milp import milp_cover

    run.tool(cover_builder).store.make_all(partial(milp_cover, clock=run.clock))


def refine_covers(run: Run) -> None:
    run.tool(cover_builder).store.refine(run.clock.left)


def can_top_up(run: Run) -> bool:
    return run.best.sheets != run.keeper.locked and bool((run.order.total(run.loads) < run.order.demand).any())


def top_up(run: Run) -> None:
    """Add covers to the caller's start, so that later steps can go on from it even if it lacks some parts."""
    order = Order(run.job, run.best.sheets)
    loads = Builder(order, run.tool(cover_builder).store).layout(order.demand, order.copies, run.clock)
    run.keeper.offer(order.sheets(loads))


def place_covers(run: Run) -> None:
    """The first layout: covers from large to small."""
    run.offer(run.tool(cover_builder).layout(run.order.demand, run.order.copies, run.limit))


def shuffle_covers(run: Run) -> None:
    """Place the covers again and again, each time with noise on the best order so far."""
    order, clock, builder = run.order, run.clock, run.tool(cover_builder)
    best, work = builder.priority(order.values), _SECONDS_PER_LAYOUT + _SECONDS_PER_PLACED_PART * order.demand.sum()
    took = work
    for attempt in range(min(10 * len(order.demand) + 1, _Tuned.most_shuffles)):
        left = clock.left
        if clock.spent or left < took:
            return
        if attempt < _Tuned.thrifty_shuffles and run.job.objective == "knapsack":
            priority = builder.priority(order.values, thrift=attempt + 1.0)
        else:
            priority = best + run.random.normal(0, _Tuned.noise, len(best))
        if run.offer(builder.layout(order.demand, order.copies, run.limit, priority)):
            best = priority
        clock.charge(work)
        took = left - clock.left


def sweep_covers(run: Run) -> None:
    """Take a few covers out, and put covers back where a bottom-left sweep finds room. No model is solved."""
    _improve_sheets(run, improve.by_sweeps)


def solve_mips(run: Run) -> None:
    """Improve the layout of covers by the orthogonal MIP's modules."""
    _improve_sheets(run, improve.by_models)


def take_turns(run: Run) -> Iterator[Run]:
    """Short runs, in each of which the sweep and the MIP go on from where the other has left off."""
    while not run.clock.spent and run.tool(_Draft).refusals <= 2 * len(run.best.sheets):
        yield run.share(seconds=max(run.clock.seconds / _Tuned.turns, _Tuned.least_turn_seconds))
        run.clock.charge(improve.SECONDS_PER_ROUND)


class _Draft:
    """Loads that are as good as the layout that they came `after`, and on which the free room has been gathered."""

    def __init__(self, run: Run) -> None:
        self.after, self.loads = run.best, run.loads
        # How many sheets each method has visited, and how many of the last in a row were not of covers.
        self.visits, self.refusals = Counter[Method](), 0


def _improve_sheets(run: Run, method: Method) -> None:
    """It does not begin on a layout that is not one of covers."""
    draft, step = run.tool(_Draft), _sheet_step(run, method)
    if step is None:
        return
    clock = run.limit.share(seconds=max(run.clock.left, _SECONDS_PER_ITEM * len(step.model.parts)))
    turns = max(1, min(len(step.loads), _Tuned.most_sheets, int(clock.left / _Tuned.least_seconds_per_sheet)))
    for turn in range(turns):
        step = _sheet_step(run, method) if turn else step
        if step is None or clock.spent:
            return
        share, on_gain = clock.share(1 / (turns - turn)), partial(_offer, run, step)
        solution = method(step.model.problem, step.start, share, random=run.random, on_gain=on_gain)
        sheets = run.order.sheets(step.loads_after(solution))
        draft.after, draft.loads = run.best, run.order.loads(Layout(run.job, tuple(sheets)))


def _sheet_step(run: Run, method: Method) -> SheetStep | None:
    """Bins are taken from the last but one backwards, as those have the most room, and the last one in between."""
    draft = run.tool(_Draft)
    loads = (draft.loads if draft.after is run.best else run.loads) or [Load(0, ())]
    number = draft.visits[method]
    if run.job.objective == "bins":
        # What the others take from the last sheet shows only once that is shortened.
        rounds, place = divmod(number, _Tuned.visits_per_round)
        number = -1 if place == _Tuned.visits_per_round - 1 else rounds - number - 2
    step = SheetStep.of(run.order, run.tool(cover_builder).store, loads, number % len(loads), run.random)
    draft.visits[method] += 1
    draft.refusals = 0 if step else draft.refusals + 1
    return step


def _offer(run: Run, step: SheetStep, solution: Solution) -> None:
    run.offer(step.loads_after(solution))
