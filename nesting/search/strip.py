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

# Steps without less overlap, after which the search goes back to the least that it has met.
_PATIENCE = 8
# Only a layout with at most this many times the least overlap is worth springing back.
_PROMISING = 1.5


class Pace(NamedTuple):
    """The sweeps in a step, and the share by which the target is shorter than the best, at first and at last."""

    sweeps: int = 50
    first_shrink: float = 0.02
    last_shrink: float = 0.005


_USUAL_PACE = Pace()


def spring_back(board: Board, rival: float = math.inf) -> float:
    """Lower the pressure on the right wall until the parts only touch. Returns the length, or infinity.

    Under a pressure p the wall gives way by about 2 E / p, so a layout that cannot beat `rival` shows early.
    """
    for pressure in (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12):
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
        self, board: Board, poses: np.ndarray, length: float, pace: Pace = _USUAL_PACE, held: float = 0.0
    ) -> None:
        self.board, self._pace, self._held = board, pace, held
        self.poses, self.score, self.done = poses, math.inf, False
        self.first_score = length
        self._progress = 0.0
        self._shrink, self._least, self._least_poses, self._idle = 0.0, math.inf, poses, 0
        board.poses, board.size = poses, length
        self._try_to_beat_best(poses)

    @property
    def evaluations(self) -> int:
        return self.board.evaluations

    def adopt(self, poses: np.ndarray, score: float) -> None:
        self.poses, self.score = poses, score
        self._aim()

    def step(self, progress: float) -> None:
        board, self._progress = self.board, progress
        _, poses = board.separate(self._pace.sweeps, 1e-6)
        walk = board.poses
        board.poses = poses
        board.settle(8, tolerance=1e-2)
        energy, poses = board.energy, board.poses
        if energy < _PROMISING * self._least and self._try_to_beat_best(poses):
            return
        board.poses = walk
        if math.isinf(self.score):
            board.size = min(1.02 * board.size, board.walls.largest)
        elif energy < 0.99 * self._least:
            self._least, self._least_poses, self._idle = energy, poses, 0
        else:
            self._idle += 1
            if self._idle >= _PATIENCE:
                self._go_back()

    def _try_to_beat_best(self, poses: np.ndarray) -> bool:
        board, target = self.board, self.board.size
        length = spring_back(board, min(self.score, board.walls.largest + 1e-3))
        if length < min(self.score - 1e-7, board.walls.largest + board.tolerance):
            self.adopt(board.poses, length)
            return True
        board.poses, board.size = poses, target
        return False

    def _wanted_shrink(self) -> float:
        _, first, last = self._pace
        return float(first * (last / first) ** self._progress)

    def _aim(self) -> None:
        """Squeeze the best layout into a shorter strip."""
        board, poses = self.board, self.poses.copy()
        self._shrink = self._wanted_shrink()
        for axis in board.walls.squeezed:
            poses[axis] -= self._shrink * (np.maximum(poses[axis] - self._held, 0) if self._held else poses[axis])
        board.poses, board.size = poses, self.score - self._shrink * (self.score - self._held)
        board.forget()
        board.settle(10)
        self._least, self._least_poses, self._idle = board.energy, board.poses, 0

    def _go_back(self) -> None:
        if self._wanted_shrink() < 0.85 * self._shrink:
            self._aim()
            return
        self.board.poses, self._idle = self._least_poses, 0
        self._least *= 1.1
        self.board.forget()


def start_strip(
    task: Task, catalogue: Catalogue, placements: Sequence[Placement], *, site: Site, axis: int = 0, held: float = 0.0
) -> StripSearch:
    parts = sorted({part_numbers(site.job)[at.part] for at in placements})
    width, height = np.multiply(site.size, catalogue.scale)
    board = task.board(catalogue, site, parts, len(placements), box_walls(width, height, catalogue.skin, axis))
    length = (boxes_of(site.job, placements)[:, 2 + axis].max() - site.bounds[axis]) * board.scale
    return StripSearch(board, board.poses_of(placements), length, held=max(held - site.bounds[axis], 0.0) * board.scale)
