"""A knapsack that lacks a single part is a puzzle: it is solved if all parts fit in the sheet at a scale of 1."""

from dataclasses import replace

import shapely

from nesting.geometry.poses import placement_about
from nesting.layout import SheetLayout
from nesting.run.branch import Branch
from nesting.run.order import Order
from nesting.search.enclose.enclosure import Enclosure
from nesting.search.enclose.stages import hop_basins
from nesting.sheet import is_convex

_MOST_PARTS = 40
# Hopping finds loose and irregular packings. Where hardly any room would be left, exchanging parts does better.
_MOST_FILL = 0.88


def may_be_a_puzzle(order: Order) -> bool:
    job, site = order.job, order.stocks[0].site
    if job.objective != "knapsack" or len(job.sheets) > 1 or order.stocks[0].copies > 1 or order.begun or order.misfits:
        return False
    sheet = job.sheets[0]
    plain = not sheet.holes and not sheet.balance and (sheet.outline is None or is_convex(sheet.outline))
    return plain and bool(order.demand.sum() <= _MOST_PARTS and order.areas @ order.demand <= _MOST_FILL * site.room)


def solve_puzzle(run: Branch, seconds: float) -> None:
    job, order, placements = run.job, run.order, run.best.placements
    lacking = order.demand - order.counts(placements)
    if run.over or lacking.sum() != 1:
        return
    parts = [
        replace(part, quantity=int(copies), required=None) for part, copies in zip(job.parts, order.demand, strict=True)
    ]
    enclosing = replace(job, objective="enclose", parts=tuple(parts), common_line=None)
    enclosure = Enclosure(enclosing)

    def if_it_fits(sheets: tuple[SheetLayout, ...]) -> list[SheetLayout]:
        fits = (sheets[0].scale or 1.0) <= 1 + 1e-9
        return [SheetLayout(0, enclosure.placed_in(enclosure.centred(sheets[0]), 1.0))] if fits else []

    # The part that is lacking starts beside the sheet.
    part, sheet = job.parts[int(lacking.argmax())], job.sheets[0].region()
    reach = sheet.bounds[2] + job.spacing + 2 * shapely.minimum_bounding_radius(part.shape)
    centre = part.shape.centroid.x, part.shape.centroid.y
    beside = placement_about(part.name, centre, (reach, sheet.centroid.y), part.rotations[0][0], False)
    trial = Branch(run, enclosing, lift=if_it_fits)
    # Its parts may touch too closely for `enclose`, but hopping begins by relaxing them.
    trial.offer([enclosure.sheet(enclosure.centred(SheetLayout(0, (*placements, beside), scale=1.0)))], checked=True)
    trial.allot(seconds)
    hop_basins(trial)
