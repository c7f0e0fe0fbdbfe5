"""All workers on one site: each runs its own search, from coarse outlines to exact ones, and the best go on."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.team import Course, Search, Task, Team

Publish = Callable[[Sequence[Placement]], object]

# Until this share of the time the workers go their own ways, so that the better way can show.
_SHARING_FROM = 0.3
_MEETINGS = 60
# A field of rivals is cut down to one for each worker by the first share, and they share from the second.
_LAST_CUT, _RIVALS_SHARE_FROM = 0.55, 0.66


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
    team: Team,
    levels: Levels,
    start: Start,
    placements: Sequence[Placement],
    seconds: float,
    publish: Publish,
    rivals: Sequence[Sequence[Placement]] = (),
) -> Sequence[Placement]:
    """Improve on the placements for so long. `publish` gets each new best.

    `rivals` are other layouts to start from. All get a turn, and those that stay behind drop out one by one.
    """
    course, best_score = Course(team, seconds, _MEETINGS), math.inf
    entrants, sharing_from = 1 + len(rivals), _RIVALS_SHARE_FROM if rivals else _SHARING_FROM
    for catalogue, until in levels.schedule(seconds) if seconds > 0 else ():
        if course.progress >= until or not prepare_kinds(team, catalogue, placements):
            continue
        field = [placements] * max(team.workers - len(rivals), 1) + list(rivals)
        searches = team.each([partial(start, catalogue=catalogue, placements=own) for own in field], seconds)
        # Coarse or upright shapes may not hold the layout that they were given, which is then still the best.
        best_score = min(best_score, searches[0].first_score)
        for now in course.meetings(searches, until):
            searches.sort(key=lambda search: search.score)
            leader = searches[0]
            if leader.score < best_score:
                best_score, placements = leader.score, leader.board.placements(leader.poses)
                publish(placements)
            if leader.done or team.over:
                return placements
            del searches[_field_size(entrants, team.workers, now) :]
            for search in searches if sharing_from <= now < until else ():
                if search.score > leader.score:
                    search.adopt(leader.poses, leader.score)
        apart = searches[1:] if entrants > 1 and until < sharing_from else []
        rivals = [search.board.placements(search.poses) for search in apart]
    return placements


def _field_size(entrants: int, workers: int, progress: float) -> int:
    """Successive halving (Karnin et al. 2013), made smooth: the field falls by a like factor in like times."""
    turns: float = max(entrants / workers, 1) ** max(1 - progress / _LAST_CUT, 0)
    return workers * math.ceil(turns - 1e-9)


def prepare_kinds(team: Team, catalogue: Catalogue, placements: Sequence[Placement]) -> bool:
    """Prepare the parts once for all workers. Returns whether there is time left to use them."""
    for at in placements:
        index = part_numbers(catalogue.job)[at.part]
        if catalogue.lacks(index) and not team.over:
            catalogue.kind(index)
    return not team.over
