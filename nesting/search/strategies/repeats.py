"""Lattices as starts, for the parts of which a sheet could hold many."""

from dataclasses import replace

import numpy as np

from nesting.geometry.site import Site
from nesting.run.order import Load
from nesting.search.starts.lattice import lattice_placements
from nesting.search.strategies.context import Context

_MANY_COPIES = 16
_MOST_LATTICES = 8
# A part's lattice can carry a sheet only if its copies cover this share of it.
_LEAST_COVER = 0.6
_COUNTED_SECONDS = 0.2


def lattice_candidates(context: Context) -> list[tuple[int, int]]:
    """Pairs of a stock and a part, the most valuable part for its area first."""
    order, total = context.order, float(context.order.areas @ context.order.demand)
    pairs = []
    for index in np.argsort(-order.values / order.areas, kind="stable").tolist():
        for number, stock in enumerate(order.stocks) if order.demand[index] >= _MANY_COPIES else ():
            area, room = order.areas[index], stock.site.room
            covers = area * order.demand[index] >= _LEAST_COVER * min(room, total)
            if covers and room >= _MANY_COPIES * area and not stock.site.balance:
                pairs.append((number, index))
    return pairs[:_MOST_LATTICES]


def lattice_loads(context: Context, candidates: list[tuple[int, int]], seconds: float) -> list[Load]:
    """Each candidate's lattice, with other parts in the room that it leaves. Layouts built on them are offered."""
    order, team, builder = context.order, context.team, context.builder
    end, loads = team.remaining - seconds, []
    for stock, index in candidates:
        if team.over or team.remaining <= end:
            break
        site = order.stocks[stock].site
        found = lattice_placements(
            _trimmed(context, site, index), order.job.parts[index], lambda: team.over or team.remaining < end
        )
        team.charge(_COUNTED_SECONDS)
        rows = tuple(found[: order.demand[index]])
        spare, lacking = order.demand - order.counts(rows), np.maximum(order.required - order.counts(rows), 0)
        if rows:
            loads.append(Load(stock, rows + builder.fill(replace(site, locked=site.locked + rows), spare, lacking)))
            repeated = loads[-1:] * order.repeats(loads[-1], order.demand, order.stocks[stock].copies)
            copies = [entry.copies - len(repeated) * (number == stock) for number, entry in enumerate(order.stocks)]
            context.offer(repeated + builder.layout(order.demand - order.total(repeated), copies, lambda: team.over))
    return loads


def _trimmed(context: Context, site: Site, index: int) -> Site:
    """A strip as long as the part's share of the best layout so far."""
    order, best = context.order, context.team.run.best
    if order.job.objective != "strip":
        return site
    left, bottom, right, top = site.bounds
    share = order.areas[index] * order.demand[index] / (order.areas @ order.demand)
    return replace(site, bounds=(left, bottom, min(right, left + share * max(best.objective - left, 0)), top))
