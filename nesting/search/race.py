"""All workers on one site: each runs its own search, from coarse outlines to exact ones, and they share the best."""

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
from nesting.search.team import Search, Task, Team

Publish = Callable[[Sequence[Placement]], object]

# Until this share of the time the workers go their own ways, so that the better way can show.
_SHARING_FROM = 0.3
_MEETINGS = 60
_SPELL_SECONDS = (0.05, 1.0)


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
    team: Team, levels: Levels, start: Start, placements: Sequence[Placement], seconds: float, publish: Publish
) -> Sequence[Placement]:
    """Improve on the placements for so long. `publish` gets each new best."""
    end, best_score = team.remaining - seconds, math.inf

    def progress() -> float:
        return 1 - (team.remaining - end) / seconds

    for catalogue, until in levels.schedule(seconds) if seconds > 0 else ():
        if progress() >= until or not _prepare(team, catalogue, placements):
            continue
        searches = team.each([partial(start, catalogue=catalogue, placements=placements)] * team.workers, seconds)
        # Coarse or upright shapes may not hold the layout that they were given, which is then still the best.
        best_score = min(best_score, searches[0].first_score)
        while True:
            leader = min(searches, key=lambda search: search.score)
            if leader.score < best_score:
                best_score, placements = leader.score, leader.board.placements(leader.poses)
                publish(placements)
            if leader.done:
                return placements
            if team.over or (now := progress()) >= until:
                break
            for search in searches:
                if now >= _SHARING_FROM and search.score > leader.score:
                    search.adopt(leader.poses, leader.score)
            spell = min(float(np.clip(min(1 / _MEETINGS, now) * seconds, *_SPELL_SECONDS)), (until - now) * seconds)
            stretch = (now, now + spell / seconds)
            team.each([partial(Task.work, search=search, progress=stretch) for search in searches], spell)
    return placements


def _prepare(team: Team, catalogue: Catalogue, placements: Sequence[Placement]) -> bool:
    """Prepare the parts once for all workers. Returns whether there is time left to use them."""
    for at in placements:
        index = part_numbers(catalogue.job)[at.part]
        if catalogue.lacks(index) and not team.over:
            catalogue.kind(index)
    return not team.over
