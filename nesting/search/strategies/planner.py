"""Many sheets of modest size: generate patterns at the prices of a linear program, and plan with them.

For bins, the aim is to put the most on one sheet fewer. What is left goes on the last sheet, until nothing is.
"""

import math
from functools import partial

import numpy as np

from nesting.run.order import Load, Order
from nesting.search.fill import shortlist, start_fill
from nesting.search.sliding.annealing import refilled
from nesting.search.sliding.worktop import Lot
from nesting.search.strategies.context import Context
from nesting.search.strategies.patterns import Pool, Want
from nesting.search.team import Task

MOST_PRICED_KINDS = 150
_SECONDS_PER_SQUARED_PART = 1.5e-4
# Rounds of pricing before the first patterns of a dive are fixed, and before later ones.
_FIRST_ROUNDS = 3
_LATER_ROUNDS = 2
_WHOLE_PLAN_RATE = 0.2
_SAME_STOCK_RATE = 0.4
# With more sheets than this, one fewer is too slight an aim, and plans are made for the least cost alone.
_MANY_SHEETS = 30
_MOST_SPARE_PANELS = 4
_TOP_UPS = 2
_TURNS_PER_CHOICE = 4
# Counted time of one linear program, and of one with whole numbers.
_RELAXATION_SECONDS = 0.005
_CHOICE_SECONDS = 0.2


class Planner:
    def __init__(self, context: Context, seconds: float, seeds: list[Load]) -> None:
        self.context, self.order, self.team = context, context.order, context.team
        self._end = self.team.remaining - seconds
        self._seconds = seconds
        self._random = self.team.random
        self._few_kinds = np.count_nonzero(self.order.demand) <= MOST_PRICED_KINDS
        self._pool = Pool(self.order, np.flatnonzero(self.order.demand))
        self._prices = self.order.values
        for load in [*seeds, *dict.fromkeys(context.best())] if self._few_kinds else ():
            self._pool.add(load)
        most = max((len(load.placements) for load in context.best()), default=10)
        # The time for one search grows with the parts on a sheet.
        self._effort = min(max(_SECONDS_PER_SQUARED_PART * most**2, 0.01) * (1 + context.levels.panels), seconds / 60)

    @property
    def _left(self) -> float:
        return 0.0 if self.team.over else self.team.remaining - self._end

    @property
    def patterns(self) -> list[Load]:
        return self._pool.loads if self._few_kinds else []

    def improve(self) -> None:
        turn = 0
        while self._left > 0:
            loads = self.context.best()
            everything = self._few_kinds and (
                turn == 0 or (len(loads) < _MANY_SHEETS and self._random.random() < _WHOLE_PLAN_RATE)
            )
            self._replan(loads, list(range(len(loads))) if everything else self._some(loads), turn == 0)
            for _ in range(_TOP_UPS):
                self._top_up()
            turn += 1
            self.team.charge(_RELAXATION_SECONDS)
            if self._few_kinds and turn % _TURNS_PER_CHOICE == 0 and self._left > 2 * _CHOICE_SECONDS:
                self._recombine()

    def _some(self, loads: list[Load]) -> list[int]:
        """The last load and a few others."""
        others = self._random.permutation(max(len(loads) - 1, 0))[: self._random.integers(1, 5)]
        return [*sorted(others.tolist()), len(loads) - 1] if loads else []

    def _want(self, kept: list[Load]) -> Want:
        order = self.order
        required = order.required * (order.job.objective == "knapsack")
        return Want(order.demand, required, np.array([stock.copies for stock in order.stocks])).after(order, kept)

    def _aim(self, kept: list[Load], freed: list[Load]) -> Want:
        """What to replace the freed loads with. For complete bins, that is cheaper stock than they use."""
        order, want = self.order, self._want(kept)
        fresh = [load.stock for load in freed if load.stock >= order.begun]
        if order.job.objective != "bins" or not self.context.complete or not fresh or len(fresh) > _MANY_SHEETS:
            return want
        copies = np.where(np.arange(len(want.copies)) < order.begun, want.copies, 0)
        cheaper = _cheaper_stock(order, want, fresh, self._random) if len(order.stocks) > order.begun + 1 else None
        np.add.at(copies, fresh[:-1] if cheaper is None or self._random.random() < _SAME_STOCK_RATE else cheaper, 1)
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
        rounds = _FIRST_ROUNDS * (6 if thorough else 1)
        while want.demand.any() and want.copies.any() and not self.team.run.interrupted:
            fixed = self._surest(want, rounds)
            if not fixed:
                break
            kept, want, rounds = kept + fixed, want.after(self.order, fixed), _LATER_ROUNDS
        self._complete(kept)

    def _surest(self, want: Want, rounds: int) -> list[Load]:
        for turn in range(rounds + 1):
            relaxation = self._pool.relax(want, self._prices)
            self._prices = relaxation.prices
            self.team.charge(_RELAXATION_SECONDS)
            if turn == rounds or self._left < 2 * self._effort:
                break
            self._generate([self._pricing_task(want) for _ in range(self.team.workers)])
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
            priority = self.context.builder.priority(values) + random.normal(0, 0.4, len(values))
            start = Load(stock, self.context.builder.fill(order.stocks[stock].site, want.demand, priority=priority))
        return partial(self._search, start=start, stock=want.demand, values=values, required=0)

    def _search(
        self, task: Task, *, start: Load, stock: np.ndarray, values: np.ndarray, required: np.ndarray | int
    ) -> list[Load]:
        """The last few loads that a fill search passes through, the best first."""
        levels, site = self.context.levels, self.order.stocks[start.stock].site
        if levels.panels and start.placements and not site.balance and not np.any(required):
            spare = np.minimum(stock - self.order.counts(start.placements), _MOST_SPARE_PANELS)
            found = refilled(task, levels.forms, Lot(site, start.placements), spare, values)
            return [Load(start.stock, tuple(placements)) for placements in found]
        catalogue = levels.at(1 - self._left / self._seconds, self._seconds)
        search = start_fill(task, catalogue, start.placements, site=site, stock=stock, values=values, required=required)
        task.work(search)
        return [Load(start.stock, tuple(search.board.placements(poses))) for poses in search.found[::-1]]

    def _generate(self, routines: list[partial[list[Load]]], effort: float = 1.0) -> list[Load]:
        results = self.team.each(routines, min(effort * self._effort, max(self._left, 0)))
        for loads in results:
            for load in loads:
                self._pool.add(load)
        return [loads[0] for loads in results]

    def _top_up(self) -> None:
        """Let some sheets take parts from the last one, or from those that are unplaced."""
        order, loads = self.order, self.context.best()
        if order.job.objective == "bins" and len(loads) > order.begun and self.context.complete:
            loads = loads[:-1]
        want = self._want(loads)
        if not loads or not want.demand.any() or self._left <= 0:
            return
        numbers, routines = self._random.integers(len(loads), size=self.team.workers).tolist(), []
        for number in numbers:
            own = order.counts(loads[number].placements)
            required = self._want(loads[:number] + loads[number + 1 :]).required if order.required.any() else 0
            stock = shortlist(own + want.demand, own, self._random, 50)
            routines.append(
                partial(self._search, start=loads[number], stock=stock, values=order.values, required=required)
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
        seconds = math.inf if self.team.counting else min(self._left / 2, self._seconds / 40 + 0.05)
        want = self._aim([], self.context.best())
        self._prices = self._pool.relax(want, self._prices).prices
        self._complete(self._pool.choose(want, self._prices, seconds))
        self.team.charge(_CHOICE_SECONDS)

    def _complete(self, loads: list[Load]) -> None:
        """Put the remaining parts on further stock, and offer the whole."""
        order, want = self.order, self._want(loads)
        if want.demand.any() and want.copies.any():
            last = self._one_sheet_for(want, loads) if order.job.objective == "bins" else None
            rest = (
                [last]
                if last
                else self.context.builder.layout(want.demand, want.copies.tolist(), lambda: self.team.over)
            )
            loads = loads + rest
        self.context.offer(loads)

    def _one_sheet_for(self, want: Want, loads: list[Load]) -> Load | None:
        """The cheapest load that takes all that is wanted, if one turns up and could make a better layout."""
        order, best = self.order, self.team.run.best
        area = float(order.areas @ want.demand)
        budget = (
            math.inf
            if not self.context.complete
            else best.objective * (1 + 1e-9) - sum(order.stocks[at.stock].cost for at in loads)
        )
        options = [
            index
            for index, stock in enumerate(order.stocks)
            if want.copies[index] > 0 and stock.site.room >= area * (1 - 1e-9) and stock.cost <= budget
        ]
        for stock in sorted(options, key=lambda index: order.stocks[index].cost)[:3]:
            site = order.stocks[stock].site
            as_dear = order.stocks[stock].cost > budget - 2e-9 * best.objective
            if as_dear and area / site.region.area > min(best.sheet_utilizations):
                continue
            starts = [
                Load(stock, self.context.builder.fill(site, want.demand)),
                *self._pool.best(stock, want.demand, order.areas, 1),
            ]
            load = max(starts, key=order.area)
            if len(load.placements) < want.demand.sum():
                task = partial(self._search, start=load, stock=want.demand, values=order.areas, required=0)
                load = max(self._generate([task] * self.team.workers, effort=3.0), key=order.area)
            if len(load.placements) == want.demand.sum():
                return load
        return None


def _cheaper_stock(order: Order, want: Want, fresh: list[int], random: np.random.Generator) -> list[int] | None:
    """Of some random choices of sheets that cost less than `fresh`, the roomiest, if it is roomy enough."""
    costs = np.array([stock.cost for stock in order.stocks])
    rooms = np.array([stock.site.room for stock in order.stocks])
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
