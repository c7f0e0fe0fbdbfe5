"""Shortening a strip: search among overlapping layouts that are too short, and let the good ones spring back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement, boxes_of
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.team import Task
from nesting.search.walls import box_walls

# Only a layout with at most this many times the least overlap is worth springing back.
_PROMISING = 1.5
# With less energy than this a layout is as good as free of overlap, and no move can see what is left.
_SLIGHT = 1e-6
# Each squeeze is up to this many times harder or lighter than the pace says.
_SHRINK_SPREAD = 1.5
# The shares of the shrink that are left in each step of easing off.
_EASING = (0.3, 0.0)
_PRESSURES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12)


class Pace(NamedTuple):
    """The sweeps in a step, the share by which the target is shorter than the best at first and at last, and the
    steps without less overlap after which a squeeze ends."""

    sweeps: int = 50
    first_shrink: float = 0.02
    last_shrink: float = 0.005
    patience: int = 12


_USUAL_PACE = Pace()


def spring_back(board: Board, rival: float = math.inf, *, gently: bool = False) -> float:
    """Lower the pressure on the right wall until the parts only touch. Returns the length, or infinity.

    Under a pressure p the wall gives way by about 2 E / p, so a layout that cannot beat `rival` shows early.
    The first pressure can jam a layout that was nearly free of overlap; `gently` leaves it out.
    """
    for pressure in _PRESSURES[gently:]:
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
        pace: Pace = _USUAL_PACE,
        held: float = 0.0,
    ) -> None:
        self.board, self._random, self._pace, self._held = board, random, pace, held
        self.poses, self.score, self.done = poses, math.inf, False
        self.first_score = length
        self._progress = 0.0
        # Of the present squeeze: by how much the strip is too short, and the overlap at first and at its least.
        self._shortfall, self._first = 0.0, math.inf
        self._least, self._least_poses, self._idle = math.inf, poses, 0
        board.poses, board.size = poses, length
        board.settle(0)
        was_clear = board.is_clear and length <= board.walls.largest + board.tolerance
        if not self._try_to_beat_best() and was_clear:
            self.adopt(poses, length)

    @property
    def evaluations(self) -> int:
        return self.board.evaluations

    def adopt(self, poses: np.ndarray, score: float) -> None:
        self.poses, self.score = poses, score
        self._aim()

    def step(self, progress: float) -> None:
        board, self._progress = self.board, progress
        walk = self._separate()
        energy, poses = board.energy, board.poses
        if energy < max(_PROMISING * self._least, _SLIGHT) and self._try_to_beat_best(gently=energy < _SLIGHT):
            return
        board.poses = walk
        if math.isinf(self.score):
            board.size = min(1.02 * board.size, board.walls.largest)
            if energy < _SLIGHT:
                board.shake(0.05)
        elif energy < 0.99 * self._least:
            self._least, self._least_poses, self._idle = energy, poses, 0
        else:
            self._idle += 1
            if (self._idle >= self._pace.patience or energy < _SLIGHT) and not self._ease_off():
                self._aim()

    def _separate(self) -> np.ndarray:
        """Leave the board settled at the least overlap of some sweeps. Returns the poses that they ended on."""
        board = self.board
        _, poses = board.separate(self._pace.sweeps, _SLIGHT)
        walk, board.poses = board.poses, poses
        board.settle(8, tolerance=1e-2)
        return walk

    def _try_to_beat_best(self, *, gently: bool = False) -> bool:
        board = self.board
        poses, target = board.poses, board.size
        length = spring_back(board, min(self.score, board.walls.largest + 1e-3), gently=gently)
        if length < min(self.score - 1e-7, board.walls.largest + board.tolerance):
            self.adopt(board.poses, length)
            return True
        board.poses, board.size = poses, target
        return False

    def _aim(self) -> None:
        """Squeeze the best layout into a shorter strip."""
        board, poses = self.board, self.poses.copy()
        first, last = self._pace.first_shrink, self._pace.last_shrink
        shrink = first * (last / first) ** self._progress * _SHRINK_SPREAD ** self._random.uniform(-1, 1)
        for axis in board.walls.squeezed:
            poses[axis] -= shrink * (np.maximum(poses[axis] - self._held, 0) if self._held else poses[axis])
        self._shortfall = shrink * (self.score - self._held)
        board.poses, board.size = poses, self.score - self._shortfall
        board.forget()
        board.settle(10)
        self._first, self._least, self._least_poses, self._idle = board.energy, board.energy, board.poses, 0

    def _ease_off(self) -> bool:
        """Give the squeeze's best layout its length back, while it goes on searching. Returns whether it then wins.

        Little overlap need not mean a short strip: a part may be wedged, or a column too tall, and no length frees
        those. Under the squeeze they hide among the other overlaps, but now they are all that is left to work on.
        """
        board = self.board
        if self._least > 0.97 * self._first:
            return False
        board.poses = self._least_poses
        for share in _EASING:
            board.size = self.score - share * self._shortfall
            board.forget()
            board.settle(5)
            self._separate()
            if (not share or board.energy < _SLIGHT) and self._try_to_beat_best(gently=True):
                return True
        return False


def start_strip(
    task: Task,
    catalogue: Catalogue,
    placements: Sequence[Placement],
    *,
    site: Site,
    axis: int = 0,
    held: float = 0.0,
    pace: Pace = _USUAL_PACE,
) -> StripSearch:
    parts = sorted({part_numbers(site.job)[at.part] for at in placements})
    width, height = np.multiply(site.size, catalogue.scale)
    board = task.board(catalogue, site, parts, len(placements), box_walls(width, height, catalogue.skin, axis))
    length = (boxes_of(site.job, placements)[:, 2 + axis].max() - site.bounds[axis]) * board.scale
    held = max(held - site.bounds[axis], 0.0) * board.scale
    return StripSearch(board, board.poses_of(placements), length, task.random, pace, held)
