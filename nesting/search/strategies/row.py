"""Bins as one strip: some sheets in a row with the last at its end, so that parts pass between them as it shortens."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.job import unit_scale
from nesting.layout import Layout, Placement, boxes_of, used_shares
from nesting.run.order import Load
from nesting.run.ranking import decisive_sheet
from nesting.search.race import race
from nesting.search.strategies.context import Context
from nesting.search.strip import start_strip

_MOST_PARTS = 130
# The gap between two sheets, in typical parts.
_GAP = 0.5
_ROUNDS = 4
# A shorter last sheet may be a little fuller: this much of its fill weighs as much as its used length.
_FILL_WEIGHT = 0.5


class _Row:
    def __init__(self, sites: list[Site], axis: int) -> None:
        self.axis, job = axis, sites[0].job
        boxes = np.array([site.region.bounds for site in sites])
        pitches = boxes[:, 2 + axis] - boxes[:, axis] + _GAP / unit_scale(job)
        self.starts = np.cumsum(pitches) - pitches
        self.shifts = np.outer(self.starts, np.eye(2)[axis]) - boxes[:, :2]
        regions = [
            shapely.transform(site.region, shift.__add__) for site, shift in zip(sites, self.shifts, strict=True)
        ]
        self.site = replace(
            Site.of_region(job, shapely.union_all(regions)), locked=self.joined([site.locked for site in sites])
        )

    def joined(self, sheets: Sequence[Sequence[Placement]]) -> tuple[Placement, ...]:
        return tuple(
            at._replace(x=at.x + dx, y=at.y + dy)
            for sheet, (dx, dy) in zip(sheets, self.shifts.tolist(), strict=True)
            for at in sheet
        )

    def parted(self, placements: Sequence[Placement]) -> list[tuple[Placement, ...]]:
        owners = np.searchsorted(self.starts, boxes_of(self.site.job, placements)[:, 2 + self.axis]) - 1
        return [
            tuple(
                at._replace(x=at.x - dx, y=at.y - dy)
                for at, owner in zip(placements, owners, strict=True)
                if owner == number
            )
            for number, (dx, dy) in enumerate(self.shifts.tolist())
        ]


def fits_in_a_row(context: Context) -> bool:
    best = context.team.run.best
    return bool(best.sheets) and len(_chosen(context, context.best(), decisive_sheet(best)[0] or 0)) > 1


def shorten_row(context: Context, seconds: float) -> None:
    team, order = context.team, context.order
    end = team.remaining - seconds
    rounds = 1 if len(team.run.best.placements) <= _MOST_PARTS else _ROUNDS
    for left in range(rounds, 0, -1):
        loads = context.best()
        last, axis = decisive_sheet(team.run.best)
        numbers = _chosen(context, loads, last or 0)
        if team.over or len(numbers) < 2:
            return
        row = _Row([order.stocks[loads[number].stock].site for number in numbers], axis)
        start = partial(start_strip, site=row.site, axis=axis, held=row.starts[-1])
        placements = row.joined([loads[number].placements for number in numbers])
        race(
            team,
            context.levels,
            start,
            placements,
            (team.remaining - end) / left,
            partial(_offer, context, loads, numbers, row),
        )


def _chosen(context: Context, loads: list[Load], last: int) -> list[int]:
    """Some loads at random and then the last. A board can keep only one balance, so those with one stay out."""
    usable = [number for number, load in enumerate(loads) if not context.order.stocks[load.stock].site.balance]
    if last not in usable or not loads[last].placements:
        return []
    others = [number for number in context.team.random.permutation(usable).tolist() if number != last]
    totals = len(loads[last].placements) + np.cumsum([len(loads[number].placements) for number in others])
    return [*others[: np.count_nonzero(totals <= _MOST_PARTS)], last]


def _offer(context: Context, loads: list[Load], numbers: list[int], row: _Row, placements: Sequence[Placement]) -> None:
    changed, run = list(loads), context.team.run
    for number, own in zip(numbers, row.parted(placements), strict=True):
        changed[number] = Load(loads[number].stock, own)
    layout = Layout(run.job, tuple(context.order.sheets(changed)))
    run.offer(layout.sheets, leeway=np.inf if _use_of_last(layout) < _use_of_last(run.best) else None)


def _use_of_last(layout: Layout) -> float:
    last = decisive_sheet(layout)[0] or 0
    return min(used_shares(layout, last)) + _FILL_WEIGHT * layout.sheet_utilizations[last]
