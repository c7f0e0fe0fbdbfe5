"""Shortening a strip: search among overlapping layouts that are too short, and let the good ones spring back."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement, boxes_of
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.team import Task
from nesting.search.walls import box_walls
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # The usual `Pace`.
    sweeps, first_shrink, last_shrink = 70, 0.022, 0.008
    # Only a layout with at most this many times the least overlap is worth springing back.
    promising = 1.5
    # With less energy than this a layout is as good as free of overlap, and no move can see what is left.
    slight = 1e-6
    # Each squeeze is up to this many times harder or lighter than the pace says.
    shrink_spread = 1.5
    # While squeezes succeed in their first step, each is so much harder than the last, up to this share.
    haste, hardest = 1.5, 0.08
    # The shares of the shrink that are left in each step of easing off.
    easing = (0.6, 0.35, 0.18, 0.07, 0.0)
    # It eases off after this share of all its steps so far have found no less overlap, within these limits.
    # A young search must show its length soon, and an old one has found all that lies near.
    patient_share, patience = 0.12, (2, 22)
    pressures = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)


class Pace(NamedTuple):
    """The sweeps in a step, and the share by which the target is shorter than the best, at first and at last."""

    sweeps: int
    first_shrink: float
    last_shrink: float


def spring_back(board: Board, rival: float = math.inf, *, gently: bool = False) -> float:
    """Lower the pressure on the right wall until the parts only touch. Returns the length, or infinity.

    Under a pressure p the wall gives way by about 2 E / p, so a layout that cannot beat `rival` shows early.
    The first pressure can jam a layout that was nearly free of overlap; `gently` leaves it out.
    """
    for pressure in _Tuned.pressures[1:] if gently else _Tuned.pressures:
        board.settle(12 if pressure > 5e-3 else 40, pressure=pressure, tolerance=1e-2)
        give = 1.5 * board.energy / pressure if pressure > 1e-5 else 0.0
        if board.size + give > rival:
            return math.inf
        if pressure <= 1e-10 and board.is_clear:
            return board.size
    return math.inf


class StripSearch:
    """The score is the length. The poses that it starts from may overlap. Only what lies beyond `held` is squeezed."""

    def __init__(
        self,
        board: Board,
        poses: np.ndarray,
        length: float,
        random: np.random.Generator,
        pace: Pace | None = None,
        held: float = 0.0,
    ) -> None:
        self.board, self._random, self._held = board, random, held
        self._pace = pace or Pace(_Tuned.sweeps, _Tuned.first_shrink, _Tuned.last_shrink)
        self.poses, self.score, self.done = poses, math.inf, False
        self.first_score = length
        self._progress, self._age = 0.0, 0
        self._settled = poses  # those of the last step's least energy
        self._steps, self._hasty_shrink = self._loosen(), 0.0
        board.poses, board.size = poses, length
        board.settle(0)
        if board.is_clear and length <= board.walls.largest + board.tolerance:
            self.adopt(poses, length)
        self._try_to_beat_best()
        board.poses = poses

    @property
    def evaluations(self) -> int:
        return self.board.evaluations

    def adopt(self, poses: np.ndarray, score: float) -> None:
        self.poses, self.score = poses, score
        self._steps = self._squeezes()

    def step(self, progress: float) -> None:
        """Each better layout replaces `_steps`, so those that found it are never resumed."""
        self._progress, self._age = progress, self._age + 1
        next(self._steps)

    def _loosen(self) -> Iterator[None]:
        """Lengthen the strip until the overlap of the start can be removed."""
        board = self.board
        while True:
            if self._walk(math.inf) < _Tuned.slight:
                board.shake(0.05)
            yield
            board.size = min(1.02 * board.size, board.walls.largest)

    def _squeezes(self) -> Iterator[None]:
        while True:
            shortfall = self._squeeze()
            yield from self._hold(int(np.clip(_Tuned.patient_share * self._age, *_Tuned.patience)))
            yield from self._ease_off(shortfall)

    def _squeeze(self) -> float:
        """Put the best layout into a shorter strip. Returns by how much it is shorter."""
        board, poses = self.board, self.poses.copy()
        _, first, last = self._pace
        shrink = first * (last / first) ** self._progress * _Tuned.shrink_spread ** self._random.uniform(-1, 1)
        shrink = max(shrink, self._hasty_shrink)
        self._hasty_shrink = min(_Tuned.haste * shrink, _Tuned.hardest)
        for axis in board.walls.squeezed:
            poses[axis] -= shrink * (np.maximum(poses[axis] - self._held, 0) if self._held else poses[axis])
        board.poses, board.size = poses, self.score - shrink * (self.score - self._held)
        board.forget()
        board.settle(10)
        return float(self.score - board.size)

    def _hold(self, patience: int) -> Iterator[None]:
        """Search at this length until the overlap stops falling, and leave the board where it was least."""
        board = self.board
        least, poses, idle = board.energy, board.poses, 0
        while idle < patience:
            energy, idle = self._walk(_Tuned.promising * least), idle + 1
            if energy >= _Tuned.slight:
                self._hasty_shrink = 0.0
            if energy < 0.99 * least:
                least, poses, idle = energy, self._settled, 0
            yield
        board.poses = poses

    def _ease_off(self, shortfall: float) -> Iterator[None]:
        """Give the strip its length back by degrees, while the search goes on.

        Little overlap need not mean a short strip: a part may be wedged, or a column too tall, and no length frees
        those. Under the squeeze they hide among the other overlaps, but now they are all that is left to work on.
        """
        board = self.board
        for share in _Tuned.easing:
            board.size = self.score - share * shortfall
            board.forget()
            board.settle(5)
            energy = self._walk(0.0 if share else math.inf, gently=True)
            self._hasty_shrink = 0.0
            yield
            if energy < _Tuned.slight:
                return

    def _walk(self, promising: float, *, gently: bool = False) -> float:
        """Make some sweeps, and return their least energy. If that is promising, its layout springs back."""
        board = self.board
        _, poses = board.separate(self._pace.sweeps, _Tuned.slight)
        walk, board.poses = board.poses, poses
        board.settle(8, tolerance=1e-2)
        energy, self._settled = board.energy, board.poses
        if energy < max(promising, _Tuned.slight):
            self._try_to_beat_best(gently=gently or energy < _Tuned.slight)
        board.poses = walk
        return energy

    def _try_to_beat_best(self, *, gently: bool = False) -> None:
        board, target = self.board, self.board.size
        length = spring_back(board, min(self.score, board.walls.largest + 1e-3), gently=gently)
        if length < min(self.score - 1e-7, board.walls.largest + board.tolerance):
            self.adopt(board.poses, length)
        board.size = target


def start_strip(
    task: Task,
    catalogue: Catalogue,
    placements: Sequence[Placement],
    *,
    site: Site,
    axis: int = 0,
    held: float = 0.0,
    pace: Pace | None = None,
) -> StripSearch:
    parts = sorted({part_numbers(site.job)[at.part] for at in placements})
    width, height = np.multiply(site.size, catalogue.scale)
    board = task.board(catalogue, site, parts, len(placements), box_walls(width, height, catalogue.skin, axis))
    length = (boxes_of(site.job, placements)[:, 2 + axis].max() - site.bounds[axis]) * board.scale
    held = max(held - site.bounds[axis], 0.0) * board.scale
    return StripSearch(board, board.poses_of(placements), length, task.random, pace, held)
