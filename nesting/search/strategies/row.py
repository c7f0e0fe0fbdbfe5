"""Bins as one strip: some sheets in a row with the last at its end, so that parts pass between them as it shortens."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.job import unit_scale
from nesting.layout import Placement, boxes_of, last_sheets
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.race import race
from nesting.search.strip import start_strip
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    most_parts = 130
    # The gap between two sheets, in typical parts.
    gap = 0.5
    rounds = 4
    # With many parts on many sheets, the time does more for new patterns than for the row.
    few_sheets, parts, shares = 3, (50, 130), (0.35, 0.1)


class _Row:
    def __init__(self, sites: list[Site], axis: int) -> None:
        self.axis, job = axis, sites[0].job
        boxes = np.array([site.region.bounds for site in sites])
        pitches = boxes[:, 2 + axis] - boxes[:, axis] + _Tuned.gap / unit_scale(job)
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


def row_share(run: Run) -> float:
    """The share of the time that is best kept for a row: none unless a second sheet fits in one."""
    sizes = sorted(len(load.placements) for load in run.loads)
    if len(sizes) < 2 or sizes[0] + sizes[1] > _Tuned.most_parts:
        return 0.0
    return (
        _Tuned.shares[0]
        if len(sizes) <= _Tuned.few_sheets
        else float(np.interp(sum(sizes), _Tuned.parts, _Tuned.shares))
    )


def shorten_row(run: Run) -> None:
    for rounds in range(1 if len(run.best.placements) <= _Tuned.most_parts else _Tuned.rounds, 0, -1):
        loads, (_, last, axis) = run.loads, last_sheets(run.best)[0]
        others = [number for number in run.random.permutation(len(loads)).tolist() if number != last]
        totals = len(loads[last].placements) + np.cumsum([len(loads[number].placements) for number in others])
        numbers = [*others[: np.count_nonzero(totals <= _Tuned.most_parts)], last]
        if len(numbers) > 1 and loads[last].placements and not run.clock.spent:
            row = _Row([run.order.stocks[loads[number].stock].site for number in numbers], axis)
            start = partial(start_strip, site=row.site, axis=axis, held=row.starts[-1])
            placements = row.joined([loads[number].placements for number in numbers])
            race(run.share(1 / rounds), start, placements, partial(_offer, run, loads, numbers, row))


def _offer(run: Run, loads: list[Load], numbers: list[int], row: _Row, placements: Sequence[Placement]) -> None:
    changed = list(loads)
    for number, own in zip(numbers, row.parted(placements), strict=True):
        changed[number] = Load(loads[number].stock, own)
    run.offer(changed)
