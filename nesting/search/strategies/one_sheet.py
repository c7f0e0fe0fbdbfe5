"""Filling or shortening one sheet, by the means that suit its number of parts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement, boxes_of, right_end
from nesting.run.order import Load
from nesting.search.fill import shortlist, start_fill
from nesting.search.race import Publish, race
from nesting.search.strategies.blocks import tile_strip
from nesting.search.strategies.context import MOST_ON_A_BOARD, Context
from nesting.search.strategies.front import advance_front, suits_a_front
from nesting.search.strategies.gathering import gather
from nesting.search.strategies.windows import fill_by_windows

# Windows mend a front's layout only if there are few enough parts for them to come round often.
_FRONT_SHARES = (0.4, 0.85)
_PARTS_FOR_WINDOWS = (300, 1500)


def filled(
    context: Context,
    site: Site,
    placements: Sequence[Placement],
    *,
    stock: np.ndarray,
    required: np.ndarray,
    seconds: float,
    publish: Publish = lambda _: None,
) -> Sequence[Placement]:
    """Put the most value on a site, from a stock that includes its placements."""
    order, team = context.order, context.team
    if len(placements) > MOST_ON_A_BOARD or len(site.locked) > 4 * MOST_ON_A_BOARD:
        return fill_by_windows(
            context, site, placements, stock=stock, required=required, seconds=seconds, publish=publish
        )
    stock = shortlist(stock, order.counts(placements) + required, team.random, most=int(min(30 + 200 * seconds, 500)))
    start = partial(start_fill, site=site, stock=stock, values=order.values, required=required)
    return race(team, context.levels, start, placements, seconds, publish)


def fill_only_sheet(context: Context, site: Site, seconds: float) -> None:
    order, team = context.order, context.team
    if order.job.objective == "knapsack" and suits_a_front(context, site):
        end = team.remaining - seconds
        advance_front(context, site, _front_share(context) * seconds)
        seconds = team.remaining - end
    required = order.required * (order.job.objective == "knapsack")
    publish = partial(_offer, context)
    filled(context, site, _placements(context), stock=order.demand, required=required, seconds=seconds, publish=publish)


def shorten_strip(context: Context, seconds: float) -> None:
    team, order = context.team, context.order
    site, end, total = order.stocks[0].site, team.remaining - seconds, order.demand.sum()
    if len(_placements(context)) < total:
        fill_only_sheet(context, site, seconds)
    if len(_placements(context)) < total:
        return
    if suits_a_front(context, site):
        advance_front(context, site, _front_share(context) * seconds)
    elif total > MOST_ON_A_BOARD and site.is_plain:
        before = team.run.best
        tile_strip(context, 0.95 * (team.remaining - end))
        if team.run.best is not before:
            end = max(end, team.remaining - 0.1 * seconds)
    while total > MOST_ON_A_BOARD and not team.over and team.remaining - end > 0.15 * seconds:
        _absorb_tail(context, site, min(seconds / 4, team.remaining - end - 0.1 * seconds))
    gather(context, site, _placements(context), team.remaining - end, partial(_offer, context))


def _front_share(context: Context) -> float:
    return float(np.interp(len(_placements(context)), _PARTS_FOR_WINDOWS, _FRONT_SHARES))


def _absorb_tail(context: Context, site: Site, seconds: float) -> None:
    """Cut off the right end, let windows of the rest take its parts, and put back those that remain."""
    order, job = context.order, site.job
    placements = _placements(context)
    left, bottom, _, top = site.bounds
    cut = left + 0.93 * (right_end(job, placements) - left)
    body = [at for at, box in zip(placements, boxes_of(job, placements), strict=True) if box[2] <= cut]
    shorter = replace(site, bounds=(left, bottom, cut, top))
    body = fill_by_windows(
        context,
        shorter,
        body,
        stock=order.demand,
        required=0 * order.demand,
        seconds=0.9 * seconds,
        publish=lambda _: None,
    )
    tail = context.builder.fill(replace(site, locked=site.locked + tuple(body)), order.demand - order.counts(body))
    _offer(context, [*body, *tail])
    context.team.charge(0.1 * seconds)


def _placements(context: Context) -> Sequence[Placement]:
    loads = context.best()
    return loads[0].placements if loads else ()


def _offer(context: Context, placements: Sequence[Placement]) -> None:
    context.offer([Load(0, tuple(placements))])
