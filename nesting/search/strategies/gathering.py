"""Pushing a sheet's parts towards one end: a race of strip searches from many openings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nesting.geometry.site import Site
from nesting.layout import Placement, boxes_of
from nesting.search.race import Publish, race
from nesting.search.strategies.context import MOST_ON_A_BOARD, Context
from nesting.search.strategies.openings import openings
from nesting.search.strip import start_strip

_TRIAL_SHARE = 0.2
_LONGEST_TRIAL = 1.5


def gather(
    context: Context, site: Site, placements: Sequence[Placement], seconds: float, publish: Publish, axis: int = 0
) -> Sequence[Placement]:
    """Push the parts towards the origin along an axis. Of very many, only those at the far end move."""
    ordered = sorted(placements, key=lambda at: at.y if axis else at.x)
    held, moving = (ordered[:-100], ordered[-100:]) if len(ordered) > MOST_ON_A_BOARD else ([], ordered)
    if held:
        site = _far_end(replace(site, locked=site.locked + tuple(held)), moving, axis)
    if not moving:
        return placements
    if site.is_plain:
        # Openings may begin longer than the sheet. Only what beats the placements is ever published.
        site = site.lengthened(3, axis)
    team, start = context.team, partial(start_strip, site=site, axis=axis)
    end = team.remaining - seconds
    rivals = [] if held else openings(context, site, moving, seconds, axis)
    best = race(team, context.levels, start, moving, team.remaining - end, lambda best: publish([*held, *best]), rivals)
    return [*held, *best]


def gather_either_way(
    context: Context, site: Site, placements: Sequence[Placement], seconds: float, publish: Publish
) -> None:
    """Gather along x and along y, and go on with the way that leaves more of the sheet after one straight cut."""
    team, end = context.team, context.team.remaining - seconds
    if not placements:
        return
    trial = min(_TRIAL_SHARE * seconds, _LONGEST_TRIAL)
    tried = [gather(context, site, placements, trial, publish, axis) for axis in (0, 1)]
    used = [site.cut_behind([*site.locked, *tried[axis]], axis).size[axis] / site.size[axis] for axis in (0, 1)]
    axis = int(used[1] < used[0])
    gather(context, site, tried[axis], team.remaining - end, publish, axis)


def _far_end(site: Site, placements: Sequence[Placement], axis: int) -> Site:
    """The end of the site that holds the placements."""
    left, bottom, right, top = site.bounds
    start = max(float(boxes_of(site.job, placements)[:, axis].min()), site.bounds[axis])
    return replace(site, bounds=(left, start, right, top) if axis else (start, bottom, right, top))
