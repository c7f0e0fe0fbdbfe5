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
from nesting.phase1.construct import Builder
from nesting.phase1.steps import cover_builder
from nesting.run.run import Run
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.race import prepare_kinds
from nesting.search.strip import Pace, start_strip
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning

_SECONDS_PER_COVER = 1e-4


class _Tuned(Tuning):
    share = 0.15
    # Fifty parts get a field of about three in ten seconds of one core. It grows more slowly than the time.
    field, field_parts, field_seconds, field_growth = 3.3, 50, 10.0, 0.6
    fewest_parts = 40
    least_field = 2.5
    # The share of all parts' area that a skeleton holds.
    skeleton_areas = (0.4, 0.85)
    skeleton_pace = (40, 0.05, 0.015)  # as in `Pace`
    # A skeleton of more than this share of the parts is no easier to nest than the whole.
    most_in_a_skeleton = 0.3
    plain_rate = 0.25
    # The spread of the noise on the logarithms of the areas, by which covers are placed in turn.
    shuffles = (0.4, 1.2)
    draws = 8


def openings(run: Run, site: Site, placements: Sequence[Placement], axis: int) -> list[Sequence[Placement]]:
    """Other layouts of the same parts, as many as the run has time to try. Making them takes a share of it."""
    workers, seconds, parts = run.options.workers, run.clock.left, max(len(placements), _Tuned.fewest_parts)
    field = (
        _Tuned.field
        * (seconds * workers / _Tuned.field_seconds) ** _Tuned.field_growth
        * (_Tuned.field_parts / parts) ** 0.5
    )
    catalogue = run.tool(Levels).coarsest
    if field < _Tuned.least_field or not prepare_kinds(run, catalogue, placements):
        return []
    turns, counts = math.ceil(field / workers), run.order.counts(placements)
    make = partial(_opening, builder=run.tool(cover_builder), catalogue=catalogue, site=site, counts=counts, axis=axis)
    made = each(run, [make] * (turns * workers - 1), _Tuned.share * seconds / turns)
    return [own if len(own) == len(placements) else placements for own in made]


def _opening(
    task: Task, *, builder: Builder, catalogue: Catalogue, site: Site, counts: np.ndarray, axis: int
) -> Sequence[Placement]:
    """It may lack parts for which the covers found no room."""
    large = _largest(counts, builder.order.areas, task.random.uniform(*_Tuned.skeleton_areas))
    if large.sum() > _Tuned.most_in_a_skeleton * counts.sum() or task.random.random() < _Tuned.plain_rate:
        return _covered(task, builder, site, counts, axis)
    skeleton = _covered(task, builder, site, large, axis)
    if len(skeleton) < large.sum():
        return skeleton
    search = start_strip(task, catalogue, skeleton, site=site, axis=axis, pace=Pace(*_Tuned.skeleton_pace))
    task.work(search)
    skeleton = search.board.placements(search.poses)
    rest = _covered(task, builder, replace(site, locked=(*site.locked, *skeleton)), counts - large, axis)
    return [*skeleton, *rest]


def _largest(counts: np.ndarray, areas: np.ndarray, share: float) -> np.ndarray:
    """The counts of the largest kinds that together have this share of the area."""
    ranked = np.argsort(-areas, kind="stable")
    totals = np.cumsum((areas * counts)[ranked])
    large = counts.copy()
    large[ranked[np.searchsorted(totals, share * totals[-1]) + 1 :]] = 0
    return large


def _covered(task: Task, builder: Builder, site: Site, counts: np.ndarray, axis: int) -> Sequence[Placement]:
    """The fullest and then shortest of a few layouts of covers, roughly from large to small."""
    best: Sequence[Placement] = ()
    standing, sizes, shuffle = (0, 0.0), np.log(builder.order.areas), task.random.uniform(*_Tuned.shuffles)
    for _ in range(_Tuned.draws if counts.any() and not task.halt[0] else 0):
        placements = builder.fill(site, counts, priority=task.random.normal(sizes, shuffle), axis=axis)
        task.clock.charge(_SECONDS_PER_COVER * len(placements))
        if placements and (own := (-len(placements), boxes_of(site.job, placements)[:, 2 + axis].max())) < standing:
            best, standing = placements, own
        if task.clock.spent:
            break
    return best
