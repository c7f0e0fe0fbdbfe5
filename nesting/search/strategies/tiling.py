"""Trying for a layout without waste, when the parts' area is exactly that of whole sheets."""

from collections.abc import Iterator

import shapely

from nesting.run.order import Load
from nesting.search.starts.jigsaw import Jigsaw
from nesting.search.strategies.context import Context

# The search goes one call deeper for each part.
_MOST_PARTS = 200
_MOST_CORNERS = 3000
_SECONDS_PER_STEP = 2e-4


def sheets_without_waste(context: Context) -> int:
    """How many sheets of the only stock the parts would fill exactly; zero if that is no whole number."""
    order, job = context.order, context.order.job
    if job.objective == "strip" or job.spacing or job.margin or len(order.stocks) > 1 or order.begun:
        return 0
    corners = shapely.get_num_coordinates([part.shape for part in job.parts]).sum()
    if order.demand.sum() > _MOST_PARTS or corners > _MOST_CORNERS or order.stocks[0].site.balance:
        return 0
    sheets = float(order.areas @ order.demand) / order.stocks[0].site.room
    return round(sheets) if abs(sheets - round(sheets)) < 1e-7 and round(sheets) <= order.stocks[0].copies else 0


def tile_exactly(context: Context, sheets: int, seconds: float) -> list[Load]:
    """Offer the layout if one is found. Returns the full sheets that were met on the way."""
    team, region = context.team, context.order.stocks[0].site.region
    end, met = team.remaining - seconds, list[Load]()

    def should_stop() -> bool:
        team.charge(_SECONDS_PER_STEP)
        return team.remaining < end or team.over

    def layouts(count: int) -> Iterator[list[Load]]:
        if not count:
            yield []
            return
        for placements in jigsaw.fillings(region):
            met.append(Load(0, placements))
            yield from ([Load(0, placements), *rest] for rest in layouts(count - 1))

    jigsaw = Jigsaw(context.order.job, context.order.demand, should_stop)
    any(context.offer(loads) for loads in layouts(sheets))
    return met
