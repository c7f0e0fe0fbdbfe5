"""Pushing a sheet's parts towards one end: a race of strip searches from many openings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement, boxes_of, last_sheets
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.race import Publish, race
from nesting.search.strategies.openings import openings
from nesting.search.strip import start_strip
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # For the trial of each axis.
    trial_share, longest_trial = 0.2, 1.5
    moving_in_a_crowd = 100


def shorten_strip(run: Run) -> None:
    gather(run, run.order.stocks[0].site, run.loads[0].placements, lambda best: run.offer([Load(0, tuple(best))]))


def shorten_last_sheet(run: Run) -> None:
    if lasts := last_sheets(run.best):
        gather_either_way(run, run.loads, lasts[0].number)


def gather(
    run: Run, site: Site, placements: Sequence[Placement], publish: Publish, axis: int = 0
) -> Sequence[Placement]:
    """Push the parts towards the origin along an axis. Of very many, only those at the far end move."""
    held, moving = list[Placement](), sorted(placements, key=lambda at: at.y if axis else at.x)
    if len(moving) > MOST_ON_A_BOARD:
        held, moving = moving[: -_Tuned.moving_in_a_crowd], moving[-_Tuned.moving_in_a_crowd :]
        site = _far_end(replace(site, locked=site.locked + tuple(held)), moving, axis)
    if not moving:
        return placements
    if site.is_plain:
        # Openings may begin longer than the sheet. Only what beats the placements is ever published.
        site = site.lengthened(3, axis)
    rivals = [] if held else openings(run, site, moving, axis)
    best = race(run, partial(start_strip, site=site, axis=axis), moving, lambda best: publish([*held, *best]), rivals)
    return [*held, *best]


def gather_either_way(run: Run, loads: list[Load], number: int) -> None:
    """Gather a load along x and along y, and go on with the way that leaves more after one straight cut."""
    stock, placements = loads[number]
    if not placements:
        return

    def publish(best: Sequence[Placement]) -> None:
        run.offer([*loads[:number], Load(stock, tuple(best)), *loads[number + 1 :]])

    site, trial = run.order.stocks[stock].site, min(_Tuned.trial_share * run.clock.left, _Tuned.longest_trial)
    tried = [gather(run.share(seconds=trial), site, placements, publish, axis) for axis in (0, 1)]
    used = [site.cut_behind([*site.locked, *tried[axis]], axis).size[axis] / site.size[axis] for axis in (0, 1)]
    axis = int(np.argmin(used))
    gather(run, site, tried[axis], publish, axis)


def _far_end(site: Site, placements: Sequence[Placement], axis: int) -> Site:
    """The end of the site that holds the placements."""
    left, bottom, right, top = site.bounds
    start = max(float(boxes_of(site.job, placements)[:, axis].min()), site.bounds[axis])
    return replace(site, bounds=(left, start, right, top) if axis else (start, bottom, right, top))
