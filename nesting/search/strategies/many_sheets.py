"""The strategy for bins, and for a knapsack of several sheets."""

import numpy as np

from nesting.layout import Layout
from nesting.run.order import Load
from nesting.search.strategies.context import MOST_ON_A_BOARD, Context
from nesting.search.strategies.gathering import gather_either_way
from nesting.search.strategies.one_sheet import filled
from nesting.search.strategies.patterns import Want
from nesting.search.strategies.planner import MOST_PRICED_KINDS, Planner
from nesting.search.strategies.row import fits_in_a_row, shorten_row

_GATHERING_SHARE = 0.1
_FEW_SHEETS = 3
_ROW_SHARES = (0.35, 0.1)
_PARTS_FOR_A_ROW = (50, 130)


def fill_and_shorten(context: Context, seeds: list[Load]) -> None:
    """Spend the rest of the time. Bins end with the used length of the last sheet as their aim."""
    team, bins = context.team, context.order.job.objective == "bins"
    if bins and fits_in_a_row(context):
        seeds = fill_sheets(context, (1 - _row_share(team.run.best)) * team.remaining, seeds)
    if bins and fits_in_a_row(context) and context.complete:
        shorten_row(context, team.remaining)
    else:
        fill_sheets(context, team.remaining, seeds)


def _row_share(best: Layout) -> float:
    """With many parts on many sheets, the time does more for new patterns than for the row."""
    if len(best.sheets) <= _FEW_SHEETS:
        return _ROW_SHARES[0]
    return float(np.interp(len(best.placements), _PARTS_FOR_A_ROW, _ROW_SHARES))


def fill_sheets(context: Context, seconds: float, seeds: list[Load]) -> list[Load]:
    """`seeds` are good loads that are known already. Returns those that are known afterwards."""
    order, team, loads = context.order, context.team, context.best()
    end = team.remaining - seconds
    bins = order.job.objective == "bins"
    # On the only sheet of the cheapest kind, or on begun sheets alone, just the gathering is left to do.
    cheapest = min((stock.cost for stock in order.stocks[order.begun :]), default=0.0)
    single = len(loads) == 1 and order.stocks[loads[0].stock].cost <= cheapest
    if not bins or not context.complete or not (single or len(loads) <= order.begun):
        share = seconds * (1 - _GATHERING_SHARE * bins)
        large = max((len(load.placements) for load in loads), default=0) > MOST_ON_A_BOARD
        if large or np.count_nonzero(order.demand) > MOST_PRICED_KINDS:
            _sheet_by_sheet(context, share if large else 0.7 * share, seeds)
        if not large:
            planner = Planner(context, team.remaining - end - (seconds - share), seeds)
            planner.improve()
            seeds = planner.patterns
    if bins and (loads := context.best()):
        last = int(np.argmin(team.run.best.sheet_utilizations))
        stock, placements = loads[last]
        gather_either_way(
            context,
            order.stocks[stock].site,
            placements,
            team.remaining - end,
            lambda best: context.offer([*loads[:last], Load(stock, tuple(best)), *loads[last + 1 :]]),
        )
    return seeds


def _sheet_by_sheet(context: Context, seconds: float, seeds: list[Load]) -> None:
    """Fill one sheet as well as its share of the time allows, repeat it while the parts last, and go on."""
    order, team, builder = context.order, context.team, context.builder
    # What is not reached in time is placed as in phase 1, and takes as long.
    end = team.remaining - seconds + (0.0 if team.counting else team.run.result().stages[0].seconds / 2)
    required = order.required * (order.job.objective == "knapsack")
    want = Want(order.demand, required, np.array([stock.copies for stock in order.stocks]))
    loads: list[Load] = []
    expected = context.best()
    while want.demand.any() and want.copies.any() and not team.over and team.remaining > end:
        starts = builder.layout(want.demand, want.copies.tolist(), lambda: True)[:1]
        if not starts:
            break
        stock = starts[0].stock
        start = max(
            starts + [order.trimmed(seed, want.demand) for seed in seeds if seed.stock == stock], key=order.worth
        )
        repeats = order.repeats(start, want.demand, want.copies[stock])
        share = (team.remaining - end) * min(1.0, 0.9 * repeats / max(len(expected) - len(loads), 1))
        # Leaving each copy its share of the parts keeps the load repeatable.
        own = order.counts(start.placements)
        offered = np.maximum(own, want.demand // max(1, round(0.8 * repeats)))
        site = order.stocks[stock].site
        best = filled(context, site, start.placements, stock=offered, required=want.required, seconds=share)
        load = max(Load(stock, tuple(best)), start, key=order.worth)
        added = [load] * order.repeats(load, want.demand, want.copies[stock])
        loads, want = loads + added, want.after(order, added)
    context.offer(loads + builder.layout(want.demand, want.copies.tolist(), lambda: team.over))
