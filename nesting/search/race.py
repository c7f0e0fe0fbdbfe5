"""All workers on one site: each runs its own search, from coarse outlines to exact ones, and the best go on."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.run.run import Run
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.team import Search, Task, each, meetings
from tetris_approx.support.settings import Tuning

Publish = Callable[[Sequence[Placement]], object]


class _Tuned(Tuning):
    # Until this share of the time the workers go their own ways, so that the better way can show.
    sharing_from = 0.3
    meetings = 60
    # A field of rivals is cut down to one for each worker by the first share, and they share from the second.
    last_cut, rivals_share_from = 0.55, 0.66


class Racer(Search, Protocol):
    """A search that can go on from another's layout."""

    board: Board
    poses: np.ndarray  # the best that are free of overlap
    score: float  # theirs; lower is better, and infinite while there are none
    first_score: float  # that of the placements that it began with, were they free of overlap on its board

    def adopt(self, poses: np.ndarray, score: float) -> None: ...


class Start(Protocol):
    def __call__(self, task: Task, catalogue: Catalogue, placements: Sequence[Placement]) -> Racer: ...


def race(
    run: Run,
    start: Start,
    placements: Sequence[Placement],
    publish: Publish,
    rivals: Sequence[Sequence[Placement]] = (),
) -> Sequence[Placement]:
    """Improve on the placements for the rest of the run's time. `publish` gets each new best.

    `rivals` are other layouts to start from. All get a turn, and those that stay behind drop out one by one.
    """
    run, workers, best_score = run.share(), run.options.workers, math.inf
    entrants, sharing_from = 1 + len(rivals), _Tuned.rivals_share_from if rivals else _Tuned.sharing_from
    for catalogue, until in run.tool(Levels).schedule(run.clock.seconds):
        if run.clock.progress >= until or not prepare_kinds(run, catalogue, placements):
            continue
        field = [placements] * max(workers - len(rivals), 1) + list(rivals)
        searches = each(run, [partial(start, catalogue=catalogue, placements=own) for own in field], run.clock.left)
        # Coarse shapes may not hold the layout that they were given, which is then still the best.
        best_score = min(best_score, searches[0].first_score)
        for now in meetings(run, searches, _Tuned.meetings, until):
            searches.sort(key=lambda search: search.score)
            leader = searches[0]
            if leader.score < best_score:
                best_score, placements = leader.score, leader.board.placements(leader.poses)
                publish(placements)
            if leader.done or run.clock.spent:
                return placements
            del searches[_field_size(entrants, workers, now) :]
            if sharing_from <= now < until:
                for search in searches:
                    if search.score > leader.score:
                        search.adopt(leader.poses, leader.score)
        apart = searches[1:] if entrants > 1 and until < sharing_from else []
        rivals = [search.board.placements(search.poses) for search in apart]
    return placements


def _field_size(entrants: int, workers: int, progress: float) -> int:
    """Successive halving (Karnin et al. 2013), made smooth: the field falls by a like factor in like times."""
    turns: float = max(entrants / workers, 1) ** max(1 - progress / _Tuned.last_cut, 0)
    return workers * math.ceil(turns - 1e-9)


def prepare_kinds(run: Run, catalogue: Catalogue, placements: Sequence[Placement]) -> bool:
    """Prepare the parts once for all workers. Returns whether there is time left to use them."""
    for at in placements:
        index = part_numbers(catalogue.job)[at.part]
        if catalogue.lacks(index) and not run.clock.spent:
            catalogue.kind(index)
    return not run.clock.spent
