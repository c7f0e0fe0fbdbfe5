"""Bins of square-cornered parts: nest them square, and tilt them only if that saves a sheet or enough of the last."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from nesting.geometry.angles import is_panel, is_square, square_angles
from nesting.job import Job, derived_job
from nesting.layout import Layout, SheetLayout, sheet_areas, used_shares
from nesting.part import Part
from nesting.phase1.stages import cover_builder
from nesting.run.branch import Branch
from nesting.run.order import Load, Order
from nesting.run.ranking import last_sheets, rank
from nesting.search.levels import Levels
from nesting.search.strategies.context import Context
from nesting.search.strategies.many_sheets import fill_and_shorten, fill_sheets
from nesting.search.team import assembled

# Of the time that is left: for square parts, and then for a trial of free ones. The winner gets the rest.
_SQUARE_SHARE = 0.2
_TRIAL_SHARE = 0.2
# The material that a tilt must save, as a share of the part's area. A panel is wanted square for the saw.
_TILT_PRICE = 0.015
_PANEL_TILT_PRICE = 0.5


def fill_square_first(run: Branch, context: Context, seeds: list[Load]) -> None:
    square = Branch(run, _square_job(run.order), run.locked, lambda sheets: sheets)
    builder, order = cover_builder(square.order, run.options), square.order
    square.offer(run.best.sheets)
    square.offer(order.sheets(builder.layout(order.demand, [stock.copies for stock in order.stocks], lambda: run.over)))
    upright = replace(context, order=order, builder=builder, levels=Levels(square.job))
    allowed = [load for load in seeds if all(square.job.part(at.part).allows(at.angle) for at in load.placements)]
    with _working(square, upright, _SQUARE_SHARE) as phase:
        allowed = fill_sheets(phase, phase.team.remaining, allowed)

    def worthwhile(sheets: tuple[SheetLayout, ...]) -> tuple[SheetLayout, ...]:
        return sheets if _standing(Layout(run.job, sheets)) < _standing(square.best) else ()

    free = Branch(run, run.job, run.locked, worthwhile)
    free.offer(min(run.best, Layout(run.job, square.best.sheets), key=rank).sheets, checked=True)
    with _working(free, context, _trial_share(square.best)) as phase:
        seeds = fill_sheets(phase, phase.team.remaining, seeds + allowed)
    winner = (free, context, seeds) if worthwhile(free.best.sheets) else (square, upright, allowed)
    with _working(winner[0], winner[1], 1.0) as phase:
        run.offer(winner[0].best.sheets, leeway=math.inf)
        fill_and_shorten(phase, winner[2])


@contextmanager
def _working(branch: Branch, context: Context, share: float) -> Iterator[Context]:
    branch.allot(share * branch.trunk.seconds_left)
    with assembled(branch) as team:
        yield replace(context, team=team)


def _square_job(order: Order) -> Job:
    """The job with each part held square, but for those that are locked at another angle or fit only at one."""
    job = order.job
    locked = [at for stock in order.stocks for at in stock.site.locked]
    tilted = {at.part for at in locked if not is_square(job.part(at.part), at.angle, at.mirror)}

    def held(free: set[str]) -> Job:
        return derived_job(job, parts=[part if part.name in free else _held_square(part) for part in job.parts])

    misfits = Order(held(tilted)).misfits
    return held(tilted | set(misfits))


def _held_square(part: Part) -> Part:
    sides = (False, True) if part.mirror else (False,)
    angles = sorted({angle for mirror in sides for angle in square_angles(part, mirror)})
    return replace(part, rotations=tuple((angle, angle) for angle in angles))


def _trial_share(square: Layout) -> float:
    """Tilted panels pay only if they save a sheet, which is unlikely with many of them on the last."""
    crowded = min((len(sheet.placements) for sheet in square.sheets), default=0) > 4
    return _TRIAL_SHARE / 5 if crowded and all(is_panel(part.shape) for part in square.job.parts) else _TRIAL_SHARE


def _standing(layout: Layout) -> tuple[float, ...]:
    """Like the rank, with the last sheet counted by its used length, and a price on each tilted part."""
    material = sum(min(used_shares(layout, last)) * sheet_areas(layout)[last][1] for last in last_sheets(layout))
    for at in layout.placements:
        part = layout.job.part(at.part)
        if not is_square(part, at.angle, at.mirror):
            material += (_PANEL_TILT_PRICE if is_panel(part.shape) else _TILT_PRICE) * part.shape.area
    return *rank(layout)[:2], material
