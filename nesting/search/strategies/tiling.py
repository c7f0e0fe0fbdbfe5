"""Trying for a layout without waste, when the parts' area is exactly that of whole sheets."""

from collections.abc import Iterator

import shapely

from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.starts.jigsaw import Jigsaw
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # The search goes one call deeper for each part.
    most_parts = 200
    most_corners = 3000
    seconds_per_sheet = 0.5


def sheets_without_waste(run: Run) -> int:
    """How many sheets of the only stock the parts would fill exactly; zero if that is no whole number."""
    order = run.order
    corners = shapely.get_num_coordinates([part.shape for part in run.job.parts]).sum()
    if len(order.stocks) > 1 or order.demand.sum() > _Tuned.most_parts or corners > _Tuned.most_corners:
        return 0
    sheets = float(order.areas @ order.demand) / order.rooms[0]
    return round(sheets) if abs(sheets - round(sheets)) < 1e-7 and round(sheets) <= order.copies[0] else 0


def tile_exactly(run: Run) -> None:
    """The full sheets that are met on the way are kept as patterns."""
    sheets = sheets_without_waste(run)
    jigsaw = Jigsaw(run.job, run.order.demand, run.clock.share(seconds=_Tuned.seconds_per_sheet * sheets))

    def layouts(count: int) -> Iterator[list[Load]]:
        if not count:
            yield []
            return
        for placements in jigsaw.fillings(run.order.stocks[0].site.region):
            run.patterns.append(Load(0, placements))
            yield from ([Load(0, placements), *rest] for rest in layouts(count - 1))

    for loads in layouts(sheets):
        if run.offer(loads):
            return
