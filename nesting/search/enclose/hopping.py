"""Basin hopping round the compiled NLP, from many starts, with a pool of the best distinct layouts.

The NLP is Fasano's phase 2 with the scale as its objective, in penalty form: overlap plus pressure times size. An
episode takes one start and either shakes all parts between solves (Wales and Doye 1997), which suits convex parts,
or runs the guided search, which suits those that interlock. Ways that have filled the pool get more episodes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nesting.search.board import Board
from nesting.search.enclose.enclosure import Enclosure
from nesting.search.enclose.starts import cut_from_lattice, folds, scatter
from nesting.search.starts.lattice import Crystal
from nesting.search.strip import Pace, StripSearch, spring_back
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    pool_size = 24
    # Layouts whose sizes differ by less than this share count as one.
    same_size = 2e-5
    pressures = (0.03, 0.3)
    shakes = (0.06, 0.4)
    # Hops, or steps of the guided search, without a gain after which an episode ends.
    hop_patience = 120
    guided_patience = 25
    pace = (30, 0.02, 0.002)  # as in `Pace`
    lattice_cuts = 12
    tried_way_rate = 0.6


class Way(NamedTuple):
    """How an episode starts and goes on. A fold of 0 stands for a lattice."""

    fold: int
    guided: bool


class Basin(NamedTuple):
    size: float
    poses: np.ndarray
    way: Way


def best_distinct(basins: Sequence[Basin]) -> list[Basin]:
    pool: list[Basin] = []
    for basin in sorted(basins, key=lambda basin: basin.size):
        if not pool or basin.size > pool[-1].size * (1 + _Tuned.same_size):
            pool.append(basin)
    return pool[: _Tuned.pool_size]


class Hopping:
    """The score is the size. `copies` has an entry for each of the board's kinds, and `first` is a layout to beat."""

    def __init__(
        self,
        board: Board,
        enclosure: Enclosure,
        copies: np.ndarray,
        crystals: Sequence[Crystal],
        first: Basin,
        random: np.random.Generator,
    ) -> None:
        self.board, self.done = board, False
        self.pool = [first]
        self._enclosure, self._copies, self._crystals, self._random = enclosure, copies, crystals, random
        starts = [1, *folds(enclosure, board, copies), *([0] if crystals else [])]
        self._ways = [Way(fold, guided) for fold in starts for guided in (False, True)]
        self._progress = 0.0
        self._found: Basin | None = None
        self._steps = self._episodes()

    @property
    def poses(self) -> np.ndarray:
        return self._best.poses

    @property
    def score(self) -> float:
        return self._best.size

    @property
    def _best(self) -> Basin:
        return self._found if self._found and self._found.size < self.pool[0].size else self.pool[0]

    @property
    def evaluations(self) -> int:
        return self.board.evaluations

    def step(self, progress: float) -> None:
        self._progress = progress
        next(self._steps)

    def _episodes(self) -> Iterator[None]:
        random = self._random
        yield from self._resume(self.pool[0])
        for index in random.permutation(len(self._ways)):
            yield from self._fresh(self._ways[index])
        while True:
            # The nearer the end, the more the episodes go on from the pool, and from its top.
            tried = self.pool[int(len(self.pool) * random.random() ** (2 + 6 * self._progress**2))]
            if random.random() < 0.15 + 0.6 * self._progress**2:
                yield from self._resume(tried)
            else:
                way = (
                    tried.way
                    if random.random() < _Tuned.tried_way_rate
                    else self._ways[random.integers(len(self._ways))]
                )
                yield from self._fresh(way)

    def _fresh(self, way: Way) -> Iterator[None]:
        if way.fold:
            scatter(self.board, self._copies, 1.02 * self.score, way.fold)
        else:
            yield from self._best_cut()
        yield from self._guide(way, 0.0) if way.guided else self._hop(way)

    def _resume(self, basin: Basin) -> Iterator[None]:
        """Go on from a layout, without any symmetry that it has."""
        board = self.board
        board.keep_symmetry(1, 0)
        board.poses, board.size = basin.poses, basin.size
        guided = basin.way.guided != (self._random.random() < 0.3)
        yield from self._guide(basin.way, self._random.random()) if guided else self._hop(basin.way)

    def _best_cut(self) -> Iterator[None]:
        board, cuts = self.board, []
        for _ in range(_Tuned.lattice_cuts):
            cut_from_lattice(board, self._enclosure, self._crystals, int(self._copies.sum()), self._random)
            cuts.append((self._enthalpy(_Tuned.pressures[1]), board.size, board.poses))
            yield
        _, board.size, board.poses = min(cuts, key=lambda cut: cut[0])

    def _hop(self, way: Way) -> Iterator[None]:
        board, random = self.board, self._random
        pressure = math.exp(random.uniform(*np.log(_Tuned.pressures)))
        least, size, poses = self._enthalpy(pressure), board.size, board.poses
        best, idle = self._closed(way, math.inf), 0
        while idle < _Tuned.hop_patience:
            yield
            board.poses, board.size, idle = poses, size, idle + 1
            board.shake(random.uniform(*_Tuned.shakes))
            enthalpy = self._enthalpy(pressure)
            gain = (least - enthalpy) / (pressure * size)
            if gain > 0:
                least, size, poses = enthalpy, board.size, board.poses
                idle = 0 if gain > 5 * _Tuned.same_size else idle
            # Pressure hides small differences, so the basins that are nearly as deep are closed too.
            if gain > -2e-3 and abs(gain) > _Tuned.same_size / 10:
                best = self._closed(way, best)
        self._end_episode()

    def _guide(self, way: Way, progress: float) -> Iterator[None]:
        search = StripSearch(self.board, self.board.poses, self.board.size, self._random, Pace(*_Tuned.pace))
        least, idle = search.score, 0
        while idle < _Tuned.guided_patience:
            yield
            search.step(progress)
            progress, idle = min(progress + 1 / (2 * _Tuned.guided_patience), 1.0), idle + 1
            if search.score < least * (1 - 5 * _Tuned.same_size):
                least, idle = search.score, 0
            self._note(Basin(search.score, search.poses, way))
        self._end_episode()

    def _enthalpy(self, pressure: float) -> float:
        self.board.settle(60, pressure=pressure)
        return self.board.energy + pressure * self.board.size

    def _closed(self, way: Way, rival: float) -> float:
        """The size at which the board's parts only touch, if that is less than `rival`."""
        size = spring_back(self.board, rival)
        if size < rival:
            self._note(Basin(size, self.board.poses, way))
        return min(size, rival)

    def _note(self, basin: Basin) -> None:
        if basin.size < (self._found.size if self._found else math.inf):
            self._found = basin

    def _end_episode(self) -> None:
        """Only an episode's best goes in the pool, so that no one family of layouts crowds the others out."""
        self.pool, self._found = best_distinct([*self.pool, *filter(None, [self._found])]), None
