"""Choosing which parts leave a sheet and which come, so that its value reaches a target with the least bulk."""

import math
from bisect import bisect_left
from random import Random
from typing import NamedTuple

import numpy as np

from nesting.search.board import Board
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # In typical parts: keeps the choice from always falling on the same exchange.
    noise = 0.03


class Exchange(NamedTuple):
    growth: float  # of the bulk
    leaving: list[int]  # indices into the poses
    coming: list[int]  # kinds, the largest first


class Exchanges:
    """Works on plain lists, which are several times faster than arrays at this size."""

    def __init__(self, board: Board, values: np.ndarray, random: Random) -> None:
        self._board = board
        self._random = random
        self._values: list[float] = values.tolist()
        self._areas = [kind.area for kind in board.kinds]
        self._bulks = [kind.bulk for kind in board.kinds]
        self._by_value = np.argsort(values, kind="stable")
        self._room = board.site.room * board.scale**2 * (1 + 1e-6)

    def best(
        self, poses: np.ndarray, spare: np.ndarray, shortfall: float, removals: bool, draws: int
    ) -> Exchange | None:
        """The least bulky of some random exchanges that add at least `shortfall` of value, if any has room."""
        kinds: list[int] = self._board.kinds_of(poses).tolist()
        free = self._room - sum(self._areas[kind] for kind in kinds)
        shelf, copies = self._by_value[spare[self._by_value] > 0].tolist(), spare.tolist()
        everything = float(spare @ self._values)
        points = list(zip(poses["x"].tolist(), poses["y"].tolist(), strict=True))
        best = None
        for _ in range(draws):
            leaving = self._leaving(points) if removals and kinds else []
            gone = [kinds[index] for index in leaving]
            needed = shortfall + sum(self._values[kind] for kind in gone)
            # When the spare parts cannot make up for those that go, these come back, to other places.
            coming = (
                self._coming(shelf, copies, needed)
                if everything >= needed
                else gone + self._coming(shelf, copies, shortfall)
            )
            fits = sum(self._areas[kind] for kind in coming) - sum(self._areas[kind] for kind in gone) <= free
            if fits and len(kinds) - len(gone) + len(coming) <= self._board.capacity:
                growth = sum(self._bulks[kind] for kind in coming) - sum(self._bulks[kind] for kind in gone)
                growth += self._random.gauss(0, _Tuned.noise)
                if best is None or growth < best.growth:
                    best = Exchange(growth, leaving, sorted(coming, key=lambda kind: -self._areas[kind]))
        return best

    def _leaving(self, points: list[tuple[float, float]]) -> list[int]:
        """Mostly a few neighbours, which leave one large hole; else parts from anywhere."""
        random, everyone = self._random, range(len(points))
        if random.random() < 0.3:
            return random.sample(everyone, min(len(points), random.choice((1, 1, 2, 2, 3))))
        centre = random.choice(points)
        return sorted(everyone, key=lambda index: math.dist(points[index], centre))[: random.randint(2, 5)]

    def _coming(self, shelf: list[int], copies: list[int], needed: float) -> list[int]:
        """Kinds from a shelf, which is in order of value, that are worth at least so much."""
        random, values, bulks = self._random, self._values, self._bulks
        shelf, coming = list(shelf), list[int]()
        while needed > 0 and shelf:
            kind = max(random.choices(shelf, k=2), key=lambda kind: values[kind] / bulks[kind])
            enough = shelf[bisect_left(shelf, needed, key=values.__getitem__) :][:20]
            if enough and random.random() < (0.8 if values[kind] >= needed else 0.4):
                kind = min(enough, key=bulks.__getitem__)
            coming.append(kind)
            needed -= values[kind]
            if coming.count(kind) == copies[kind]:
                shelf.remove(kind)
        return coming
