"""Filling a sheet, by the means that suit its number of parts; and filling one sheet after another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement, boxes_of, right_end
from nesting.phase1.steps import cover_builder
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.fill import shortlist, start_fill
from nesting.search.race import Publish, race
from nesting.search.strategies.patterns import Want
from nesting.search.strategies.planner import MOST_PRICED_KINDS, can_save_stock, is_crowded
from nesting.search.strategies.windows import fill_by_windows
from tetris_approx.support.clock import Clock


def fill_sheet(run: Run) -> None:
    """Put the most value on the only sheet, or as much of the order as can be on a strip."""
    order, placements = run.order, run.loads[0].placements if run.loads else ()
    site = order.stocks[0].site
    _filled(run, site, placements, order.demand, order.urgent, lambda best: run.offer([Load(0, tuple(best))]))


def _filled(
    run: Run, site: Site, placements: Sequence[Placement], supply: np.ndarray, required: np.ndarray, publish: Publish
) -> Sequence[Placement]:
    """Put the most value on a site, from a supply that includes its placements."""
    if len(placements) > MOST_ON_A_BOARD or len(site.locked) > 4 * MOST_ON_A_BOARD:
        return fill_by_windows(run, site, placements, supply, required, publish)
    most = int(min(30 + 200 * run.clock.left, 500))
    supply = shortlist(supply, run.order.counts(placements) + required, run.random, most)
    start = partial(start_fill, site=site, supply=supply, values=run.order.values, required=required)
    return race(run, start, placements, publish)


def absorb_tail(run: Run) -> None:
    """Cut off a strip's right end, let windows of the rest take its parts, and put back those that remain."""
    order, site = run.order, run.order.stocks[0].site
    left, bottom, _, top = site.bounds
    for rounds in range(3, 0, -1):
        placements = run.loads[0].placements
        cut = left + 0.93 * (right_end(run.job, placements) - left)
        body = [at for at, box in zip(placements, boxes_of(run.job, placements), strict=True) if box[2] <= cut]
        shorter = replace(site, bounds=(left, bottom, cut, top))
        body = fill_by_windows(run.share(0.9 / rounds), shorter, body, order.demand, order.urgent, lambda _: None)
        if run.limit.expired:
            return
        rest = order.demand - order.counts(body)
        tail = run.tool(cover_builder).fill(replace(site, locked=site.locked + tuple(body)), rest)
        run.offer([Load(0, (*body, *tail))])


def suits_sheet_by_sheet(run: Run) -> bool:
    """Crowded sheets can only be filled one by one. With very many kinds, that gives the planner its start."""
    return can_save_stock(run) and (is_crowded(run) or int(np.count_nonzero(run.order.demand)) > MOST_PRICED_KINDS)


def fill_sheet_by_sheet(run: Run) -> None:
    """Fill one sheet as well as its share of the time allows, repeat it while the parts last, and go on."""
    order, builder, expected = run.order, run.tool(cover_builder), len(run.loads)
    want, loads = Want.of(order), list[Load]()
    while want.demand.any() and want.copies.any() and not run.clock.spent:
        # With no time at all, the builder makes just the first load.
        starts = builder.layout(want.demand, want.copies, Clock(0))[:1]
        if not starts:
            break
        stock = starts[0].stock
        starts += [order.trimmed(pattern, want.demand) for pattern in run.patterns if pattern.stock == stock]
        start = max(starts, key=order.worth)
        repeats = order.repeats(start, want.demand, want.copies[stock])
        share = run.share(min(1.0, 0.9 * repeats / max(expected - len(loads), 1)))
        # Leaving each copy its share of the parts keeps the load repeatable.
        supply = np.maximum(order.counts(start.placements), want.demand // max(1, round(0.8 * repeats)))
        best = _filled(share, order.stocks[stock].site, start.placements, supply, want.required, lambda _: None)
        load = max(Load(stock, tuple(best)), start, key=order.worth)
        added = [load] * order.repeats(load, want.demand, want.copies[stock])
        loads, want = loads + added, want.after(order, added)
    # What is not reached in time is placed as in phase 1.
    run.offer(loads + builder.layout(want.demand, want.copies, run.limit))
