"""Many sheets of modest size: generate patterns at the prices of a linear program, and plan with them.

For bins, the aim is to put the most on one sheet fewer. What is left goes on the last sheet, until nothing is.
"""

import math
from functools import partial

import numpy as np

from nesting.layout import Layout, lacks_only
from nesting.phase1.steps import cover_builder
from nesting.run.order import Load, Order
from nesting.run.ranking import aim
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.fill import shortlist, start_fill
from nesting.search.levels import Levels
from nesting.search.sliding.annealing import refilled
from nesting.search.sliding.worktop import Lot
from nesting.search.strategies.gathering import gather_either_way
from nesting.search.strategies.patterns import Pool, Want
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning

MOST_PRICED_KINDS = 150
# Counted time of one linear program, and of one with whole numbers.
_RELAXATION_SECONDS = 0.005
_CHOICE_SECONDS = 0.2


class _Tuned(Tuning):
    seconds_per_squared_part = 1.5e-4
    # Rounds of pricing before the first patterns of a dive are fixed, and before later ones.
    first_rounds = 3
    later_rounds = 2
    whole_plan_rate = 0.2
    same_stock_rate = 0.4
    # With more sheets than this, one fewer is too slight an aim, and plans are made for the least cost alone.
    many_sheets = 30
    most_spare_panels = 4
    top_ups = 2
    gathering_share = 0.1
    turns_per_choice = 4


def plan_patterns(run: Run, *, panels: bool = False) -> None:
    """Bins end by gathering the last sheet of the plan, which only then can stand beside other layouts."""
    bins = run.job.objective == "bins"
    planner = _Planner(run.share(1 - _Tuned.gathering_share if bins else 1), panels)
    planner.improve()
    if bins and planner.best.sheets:
        gather_either_way(run, planner.loads, int(np.argmin(planner.best.sheet_utilizations)))


def plan_panel_patterns(run: Run) -> None:
    """Panels that lie square pack better edge to edge, by ruin and recreation, than by overlapping."""
    plan_patterns(run, panels=True)


def can_plan(run: Run) -> bool:
    return can_save_stock(run) and not is_crowded(run)


def can_save_stock(run: Run) -> bool:
    """Bins cannot once all parts are on one sheet of the cheapest kind, or on the begun sheets."""
    order, loads = run.order, run.loads
    single = len(loads) == 1 and order.costs[loads[0].stock] <= order.costs[order.begun :].min(initial=np.inf)
    return run.job.objective != "bins" or not run.complete or not (single or len(loads) <= order.begun)


def is_crowded(run: Run) -> bool:
    return any(len(load.placements) > MOST_ON_A_BOARD for load in run.loads)


class _Planner:
    """It steers by the fill of the emptiest bin, which shows progress sooner than the length does."""

    def __init__(self, run: Run, panels: bool) -> None:
        self.run, self.order, self.clock, self._random, self._panels = run, run.order, run.clock, run.random, panels
        self.best, self._builder, self._levels = run.best, run.tool(cover_builder), run.tool(Levels)
        self._found = run.keeper.found
        self._few_kinds = np.count_nonzero(self.order.demand) <= MOST_PRICED_KINDS
        self._pool = Pool(self.order, np.flatnonzero(self.order.demand))
        self._prices = self.order.values
        for load in [*run.patterns, *dict.fromkeys(self.loads)] if self._few_kinds else ():
            self._pool.add(load)
        # The time for one search grows with the parts on a sheet.
        most = max((len(load.placements) for load in self.loads), default=10)
        effort = max(_Tuned.seconds_per_squared_part * most**2, 0.01)
        self._effort = min(2 * effort if panels else effort, self.clock.seconds / 60)

    @property
    def loads(self) -> list[Load]:
        return self.order.loads(self.best)

    @property
    def _is_complete(self) -> bool:
        return self._found and lacks_only(self.best, self.order.misfits)

    def improve(self) -> None:
        turn = 0
        while not self.clock.spent:
            loads = self.loads
            everything = self._few_kinds and (
                turn == 0 or (len(loads) < _Tuned.many_sheets and self._random.random() < _Tuned.whole_plan_rate)
            )
            self._replan(loads, list(range(len(loads))) if everything else self._some(loads), turn == 0)
            for _ in range(_Tuned.top_ups):
                self._top_up()
            turn += 1
            self.clock.charge(_RELAXATION_SECONDS)
            if self._few_kinds and turn % _Tuned.turns_per_choice == 0 and self.clock.left > 2 * _CHOICE_SECONDS:
                self._recombine()
        if self._few_kinds:
            self.run.patterns[:] = self._pool.loads

    def _offer(self, loads: list[Load]) -> None:
        def measure(layout: Layout) -> tuple[float, ...]:
            is_bins = layout.job.objective == "bins"
            return *aim(layout), round(min(layout.sheet_utilizations, default=0), 12) if is_bins else 0.0

        layout = Layout(self.best.job, tuple(self.order.sheets(loads)))
        if (not self._found or measure(layout) < measure(self.best)) and self.run.keeper.checker.accepts(layout):
            self.best, self._found = layout, True
            self.run.keeper.offer(layout.sheets)

    def _some(self, loads: list[Load]) -> list[int]:
        """The last load and a few others."""
        others = self._random.permutation(max(len(loads) - 1, 0))[: self._random.integers(1, 5)]
        return [*sorted(others.tolist()), len(loads) - 1] if loads else []

    def _want(self, kept: list[Load]) -> Want:
        return Want.of(self.order).after(self.order, kept)

    def _aim(self, kept: list[Load], freed: list[Load]) -> Want:
        """What to replace the freed loads with. For complete bins, that is cheaper stock than they use."""
        order, want = self.order, self._want(kept)
        fresh = [load.stock for load in freed if load.stock >= order.begun]
        if order.job.objective != "bins" or not self._is_complete or not fresh or len(fresh) > _Tuned.many_sheets:
            return want
        copies = np.where(np.arange(len(want.copies)) < order.begun, want.copies, 0)
        cheaper = _cheaper_stock(order, want, fresh, self._random) if len(order.stocks) > order.begun + 1 else None
        np.add.at(
            copies, fresh[:-1] if cheaper is None or self._random.random() < _Tuned.same_stock_rate else cheaper, 1
        )
        return want._replace(copies=copies)

    def _replan(self, loads: list[Load], numbers: list[int], thorough: bool) -> None:
        """Dive: price, fix the patterns that the relaxation is surest of, and go on with the rest."""
        freed, chosen = [loads[number] for number in numbers], set(numbers)
        kept = [load for number, load in enumerate(loads) if number not in chosen]
        want = self._aim(kept, freed)
        if not self._few_kinds:
            want = want._replace(demand=shortlist(want.demand, self.order.total(freed), self._random, 50))
            want = want._replace(required=np.minimum(want.required, want.demand))
            self._pool = Pool(self.order, np.flatnonzero(want.demand))
        for load in freed:
            self._pool.add(load)
        rounds = _Tuned.first_rounds * (6 if thorough else 1)
        while want.demand.any() and want.copies.any() and not self.run.limit.expired:
            fixed = self._surest(want, rounds)
            if not fixed:
                break
            kept, want, rounds = kept + fixed, want.after(self.order, fixed), _Tuned.later_rounds
        self._complete(kept)

    def _surest(self, want: Want, rounds: int) -> list[Load]:
        for turn in range(rounds + 1):
            relaxation = self._pool.relax(want, self._prices)
            self._prices = relaxation.prices
            self.clock.charge(_RELAXATION_SECONDS)
            if turn == rounds or self.clock.left < 2 * self._effort or self.clock.spent:
                break
            self._generate([self._pricing_task(want) for _ in range(self.run.options.workers)])
        whole = np.floor(relaxation.usage + 1e-6).astype(int)
        if relaxation.patterns and not whole.any():
            whole[(relaxation.usage * self._random.uniform(0.7, 1, len(whole))).argmax()] = 1
        patterns = [pattern for pattern, copies in zip(relaxation.patterns, whole, strict=True) for _ in range(copies)]
        return self._pool.cut(patterns, want.demand)

    def _pricing_task(self, want: Want) -> partial[list[Load]]:
        """A search at prices that are drawn towards the plain values, since pure dual prices swing wildly."""
        order, random = self.order, self._random
        stock = int(random.choice(np.flatnonzero(want.copies > 0)))
        plain = order.values / (order.values @ want.demand or 1.0)
        dual = self._prices / (self._prices @ want.demand or 1.0)
        blend = random.uniform(0.1, 0.8)
        values = (blend * plain + (1 - blend) * dual) * random.lognormal(0, 0.01, len(plain))
        starts = self._pool.best(stock, want.demand, values, 8)
        if starts and random.random() < 0.85:
            start = starts[int(len(starts) * random.random() ** 2)]
        else:
            priority = self._builder.priority(values) + random.normal(0, 0.4, len(values))
            start = Load(stock, self._builder.fill(order.stocks[stock].site, want.demand, priority=priority))
        return partial(self._search, start=start, supply=want.demand, values=values, required=0)

    def _search(
        self, task: Task, *, start: Load, supply: np.ndarray, values: np.ndarray, required: np.ndarray | int
    ) -> list[Load]:
        """The last few loads that a fill search passes through, the best first."""
        levels, site = self._levels, self.order.stocks[start.stock].site
        if self._panels and start.placements and not np.any(required):
            spare = np.minimum(supply - self.order.counts(start.placements), _Tuned.most_spare_panels)
            found = refilled(task, levels.forms, Lot(site, start.placements), spare, values)
            return [Load(start.stock, tuple(placements)) for placements in found]
        catalogue = levels.now(self.clock)
        search = start_fill(task, catalogue, start.placements, site, supply, values, required)
        task.work(search)
        return [Load(start.stock, tuple(search.board.placements(poses))) for poses in search.found[::-1]]

    def _generate(self, routines: list[partial[list[Load]]], effort: float = 1.0) -> list[Load]:
        results = each(self.run, routines, min(effort * self._effort, self.clock.left))
        for loads in results:
            for load in loads:
                self._pool.add(load)
        return [loads[0] for loads in results]

    def _top_up(self) -> None:
        """Let some sheets take parts from the last one, or from those that are unplaced."""
        order, loads = self.order, self.loads
        if order.job.objective == "bins" and len(loads) > order.begun and self._is_complete:
            loads = loads[:-1]
        want = self._want(loads)
        if not loads or not want.demand.any() or self.clock.spent:
            return
        numbers, routines = self._random.integers(len(loads), size=self.run.options.workers).tolist(), []
        for number in numbers:
            own = order.counts(loads[number].placements)
            required = self._want(loads[:number] + loads[number + 1 :]).required if order.required.any() else 0
            supply = shortlist(own + want.demand, own, self._random, 50)
            routines.append(
                partial(self._search, start=loads[number], supply=supply, values=order.values, required=required)
            )
        if not self._few_kinds:
            self._pool = Pool(order, np.flatnonzero(want.demand))
        before = list(loads)
        for number, load in zip(numbers, self._generate(routines, effort=2.0), strict=True):
            trial = [*loads[:number], load, *loads[number + 1 :]]
            gain = order.values @ (order.counts(load.placements) - order.counts(loads[number].placements))
            if (gain > 0 or order.job.objective == "knapsack") and (self._want(trial).demand >= 0).all():
                loads = trial
        if loads != before:
            self._complete(loads)

    def _recombine(self) -> None:
        clock = self.clock.share(0.5, seconds=self.clock.seconds / 40 + 0.05)
        want = self._aim([], self.loads)
        self._prices = self._pool.relax(want, self._prices).prices
        self._complete(self._pool.choose(want, self._prices, clock))
        self.clock.charge(_CHOICE_SECONDS)

    def _complete(self, loads: list[Load]) -> None:
        """Put the remaining parts on further stock, and offer the whole."""
        order, want = self.order, self._want(loads)
        if want.demand.any() and want.copies.any():
            last = self._one_sheet_for(want, loads) if order.job.objective == "bins" else None
            loads = loads + ([last] if last else self._builder.layout(want.demand, want.copies, self.run.limit))
        self._offer(loads)

    def _one_sheet_for(self, want: Want, loads: list[Load]) -> Load | None:
        """The cheapest load that takes all that is wanted, if one turns up and could make a better layout."""
        order, best = self.order, self.best
        area = float(order.areas @ want.demand)
        spent = sum(order.costs[load.stock] for load in loads)
        budget = best.objective * (1 + 1e-9) - spent if self._is_complete else math.inf
        options = np.flatnonzero((want.copies > 0) & (order.rooms >= area * (1 - 1e-9)) & (order.costs <= budget))
        for stock in options[np.argsort(order.costs[options], kind="stable")[:3]].tolist():
            site = order.stocks[stock].site
            as_dear = order.stocks[stock].cost > budget - 2e-9 * best.objective
            if as_dear and area / site.region.area > min(best.sheet_utilizations):
                continue
            starts = [
                Load(stock, self._builder.fill(site, want.demand)),
                *self._pool.best(stock, want.demand, order.areas, 1),
            ]
            load = max(starts, key=order.area)
            if len(load.placements) < want.demand.sum():
                task = partial(self._search, start=load, supply=want.demand, values=order.areas, required=0)
                load = max(self._generate([task] * self.run.options.workers, effort=3.0), key=order.area)
            if len(load.placements) == want.demand.sum():
                return load
        return None


def _cheaper_stock(order: Order, want: Want, fresh: list[int], random: np.random.Generator) -> list[int] | None:
    """Of some random choices of sheets that cost less than `fresh`, the roomiest, if it is roomy enough."""
    costs, rooms = order.costs, order.rooms
    best, room_to_beat = None, order.areas @ want.demand - rooms[: order.begun] @ want.copies[: order.begun]
    for _ in range(20):
        budget, left, chosen = costs[fresh].sum() * (1 - 1e-9), want.copies.copy(), list[int]()
        left[: order.begun] = 0
        # Sheets that cost nothing would never use the budget up.
        while len(chosen) < 3 * len(fresh) + 10 and len(options := np.flatnonzero((costs < budget) & (left > 0))):
            chosen.append(int(options[random.integers(len(options))]))
            budget -= costs[chosen[-1]]
            left[chosen[-1]] -= 1
        if rooms[chosen].sum() >= room_to_beat:
            best, room_to_beat = chosen, rooms[chosen].sum()
    return best
