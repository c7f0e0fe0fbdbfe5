"""Varied layouts for a strip search to start from.

The search seldom moves a large part far, so the start decides much of the result. Where a few parts are much larger
than the rest, most openings therefore nest those alone, as a skeleton, and then put the others' covers round them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement, boxes_of
from nesting.search.kinds import Catalogue
from nesting.search.race import prepare_kinds
from nesting.search.strategies.context import Context
from nesting.search.strip import Pace, start_strip
from nesting.search.team import Task

_SHARE = 0.15
# Fifty parts get a field of about three in ten seconds of one core. It grows more slowly than the time.
_FIELD, _FIELD_PARTS, _FIELD_SECONDS, _FIELD_GROWTH = 3.3, 50, 10.0, 0.6
_FEWEST_PARTS = 40
_LEAST_FIELD = 2.5
# The share of all parts' area that a skeleton holds.
_SKELETON_AREAS = (0.4, 0.85)
_SKELETON_PACE = Pace(sweeps=40, first_shrink=0.05, last_shrink=0.015)
# A skeleton of more than this share of the parts is no easier to nest than the whole.
_MOST_IN_A_SKELETON = 0.3
_PLAIN_RATE = 0.25
# The spread of the noise on the logarithms of the areas, by which covers are placed in turn.
_SHUFFLES = (0.4, 1.2)
_DRAWS = 8
_SECONDS_PER_COVER = 1e-4


def openings(
    context: Context, site: Site, placements: Sequence[Placement], seconds: float, axis: int
) -> list[Sequence[Placement]]:
    """Other layouts of the same parts, as many as a search of so long can try. Making them takes a share of it."""
    team, parts = context.team, max(len(placements), _FEWEST_PARTS)
    field = _FIELD * (max(seconds, 0) * team.workers / _FIELD_SECONDS) ** _FIELD_GROWTH * (_FIELD_PARTS / parts) ** 0.5
    catalogue = context.levels.schedule(seconds)[0].catalogue
    if field < _LEAST_FIELD or not prepare_kinds(team, catalogue, placements):
        return []
    turns, counts = math.ceil(field / team.workers), context.order.counts(placements)
    make = partial(_opening, context=context, catalogue=catalogue, site=site, counts=counts, axis=axis)
    made = team.each([make] * (turns * team.workers - 1), _SHARE * seconds / turns)
    return [own if len(own) == len(placements) else placements for own in made]


def _opening(
    task: Task, *, context: Context, catalogue: Catalogue, site: Site, counts: np.ndarray, axis: int
) -> Sequence[Placement]:
    """It may lack parts for which the covers found no room."""
    large = _largest(counts, context.order.areas, task.random.uniform(*_SKELETON_AREAS))
    if large.sum() > _MOST_IN_A_SKELETON * counts.sum() or task.random.random() < _PLAIN_RATE:
        return _covered(task, context, site, counts, axis)
    skeleton = _covered(task, context, site, large, axis)
    if len(skeleton) < large.sum():
        return skeleton
    search = start_strip(task, catalogue, skeleton, site=site, axis=axis, pace=_SKELETON_PACE)
    task.work(search)
    skeleton = search.board.placements(search.poses)
    rest = _covered(task, context, replace(site, locked=(*site.locked, *skeleton)), counts - large, axis)
    return [*skeleton, *rest]


def _largest(counts: np.ndarray, areas: np.ndarray, share: float) -> np.ndarray:
    """The counts of the largest kinds that together have this share of the area."""
    ranked = np.argsort(-areas, kind="stable")
    totals = np.cumsum((areas * counts)[ranked])
    large = counts.copy()
    large[ranked[np.searchsorted(totals, share * totals[-1]) + 1 :]] = 0
    return large


def _covered(task: Task, context: Context, site: Site, counts: np.ndarray, axis: int) -> Sequence[Placement]:
    """The fullest and then shortest of a few layouts of covers, roughly from large to small."""
    best: Sequence[Placement] = ()
    standing, sizes, shuffle = (0, 0.0), np.log(context.order.areas), task.random.uniform(*_SHUFFLES)
    for _ in range(_DRAWS if counts.any() and not task.halt[0] else 0):
        placements = context.builder.fill(site, counts, priority=task.random.normal(sizes, shuffle), axis=axis)
        task.charge(_SECONDS_PER_COVER * len(placements))
        if placements and (own := (-len(placements), boxes_of(site.job, placements)[:, 2 + axis].max())) < standing:
            best, standing = placements, own
        if task.over:
            break
    return best
