"""Filling one sheet: hole filling and item exchange (Fasano 2012, sections 2.2 and 3.2).

The search always holds a set of parts that is worth more than the best so far, and works on its overlap. It
exchanges parts for spare ones as it goes, and keeps the exchanges after which less overlap remains.
"""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement
from nesting.search.board import Board
from nesting.search.exchanges import Exchanges
from nesting.search.kinds import Catalogue
from nesting.search.team import Task
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    hole_samples = 150
    setbacks_per_restart = 30
    # The first targets are this far above the best, and come down whenever one is missed.
    first_stride = 0.03
    least_stride = 0.002
    # How often an exchange starts from the least overlap so far, and not from where the search has got to.
    return_rate = 0.4


class FillSearch:
    """The score is minus the value. `supply` and `values` have an entry for each of the board's kinds."""

    _trial: np.ndarray | None  # poses that are worth more than the best, and overlap
    _least: float  # the least overlap that a trial has had
    _setbacks: int

    def __init__(self, board: Board, supply: np.ndarray, values: np.ndarray, poses: np.ndarray, seed: int) -> None:
        self.board = board
        self.done = False
        self.found: list[np.ndarray] = []
        areas = np.array([kind.area for kind in board.kinds])
        # Parts of no value are still worth a place that nothing else wants.
        self._values = np.maximum(values, 1e-6 * areas * min((values / areas)[values > 0], default=1.0))
        self._supply = supply
        self._random = Random(seed)
        self._exchanges = Exchanges(board, self._values, self._random)
        self._stride = _Tuned.first_stride
        self.first_score = -self._value(poses)
        self._record(self._cleared(poses))

    @property
    def evaluations(self) -> int:
        return self.board.evaluations

    def adopt(self, poses: np.ndarray, score: float) -> None:
        self._stride = 0.0
        self._record(poses)

    def step(self, progress: float) -> None:
        board = self.board
        if self._trial is None:
            self._trial = self._exchanged(self.poses, removals=self._setbacks > 0)
        if self._trial is None:
            self._stride, self._setbacks = 0.0, self._setbacks + 1
            return
        board.poses = self._trial
        board.allow_exchanges(self._values, self._spare(self._trial), max(self._value(self._trial) - self._target, 0))
        _, poses = board.separate(self._effort, min(1e-5, self._least / 10))
        self._trial, board.poses = board.poses, poses
        board.settle(40, tolerance=0.03)
        if board.is_clear:
            self._record(board.poses)
        elif board.energy < 0.99 * self._least:
            self._least, self._least_poses = board.energy, board.poses
        elif self._stride:
            self._stride = self._stride / 2 if self._stride > 2 * _Tuned.least_stride else 0.0
            self._trial, self._least = None, math.inf
        else:
            self._try_another_set(self._trial)

    def _try_another_set(self, trial: np.ndarray) -> None:
        self._setbacks += 1
        self._least *= 1.05
        if self._setbacks % _Tuned.setbacks_per_restart == 0:
            self._trial, self._least = None, math.inf
        elif self._random.random() < _Tuned.return_rate:
            self._trial = self._exchanged(self._least_poses, removals=True)
        elif len(trial) < self._supply.sum():
            self._trial = self._exchanged(trial, removals=True)

    @property
    def _effort(self) -> int:
        """Sweeps in a step. Few parts are soon searched out."""
        return min(max(len(self.poses) * 2 // 3, 5), 20)

    @property
    def _target(self) -> float:
        everything = float(self._values @ self._supply) * (1 - 1e-13)
        return float(min(-self.score * (1 + self._stride + 1e-12) + 1e-9 * self._values.min(), everything))

    def _record(self, poses: np.ndarray) -> None:
        self.poses, self.score = poses, -self._value(poses)
        self.found = [*self.found[-2:], poses]
        self.done = len(poses) == self._supply.sum()
        self._trial = None
        self._least, self._least_poses, self._setbacks = math.inf, poses, 0

    def _value(self, poses: np.ndarray) -> float:
        return float(self._values[self.board.kinds_of(poses)].sum())

    def _spare(self, poses: np.ndarray) -> np.ndarray:
        return np.asarray(self._supply - np.bincount(self.board.kinds_of(poses), minlength=len(self._supply)))

    def _cleared(self, poses: np.ndarray) -> np.ndarray:
        """Leave out the parts that overlap most for their value, until the rest can be settled."""
        board = self.board
        while len(poses) and not board.halted:
            board.poses = poses
            board.settle(40, tolerance=0.01)
            if board.is_clear:
                return board.poses
            poses = board.poses
            blame = board.overlaps / self._values[board.kinds_of(poses)]
            poses = np.delete(poses, np.argsort(-blame, kind="stable")[: 1 + len(poses) // 50])
        return poses[:0]

    def _exchanged(self, poses: np.ndarray, *, removals: bool) -> np.ndarray | None:
        """The poses after an exchange that reaches the target, if any. New parts go where they overlap least."""
        board = self.board
        exchange = self._exchanges.best(
            poses, self._spare(poses), self._target - self._value(poses), removals, self._effort + 4
        )
        if exchange is None:
            return None
        board.poses = np.delete(poses, exchange.leaving)
        board.forget()
        for kind in exchange.coming:
            if exchange.leaving:
                hole = poses[self._random.choice(exchange.leaving)]
                board.insert(kind, far=_Tuned.hole_samples, near=20, around=(hole["x"], hole["y"]))
            else:
                board.insert(kind, far=_Tuned.hole_samples)
        return board.poses


def most_parts(areas: np.ndarray, supply: np.ndarray, room: float) -> int:
    """How many parts so much room could hold, if it took the smallest."""
    order = np.argsort(areas)
    before = np.cumsum((areas * supply)[order]) - (areas * supply)[order]
    return int(np.clip((room * (1 + 1e-6) - before) // areas[order], 0, supply[order]).sum())


def start_fill(
    task: Task,
    catalogue: Catalogue,
    placements: Sequence[Placement],
    site: Site,
    supply: np.ndarray,
    values: np.ndarray,
    required: np.ndarray | int = 0,
) -> FillSearch:
    """A search from the placements. `supply`, which includes them, and the other arrays cover all of the job's parts.

    Required copies become kinds of their own, worth more than all the optional ones together.
    """
    areas, must = catalogue.areas, np.clip(required, 0, supply)
    first, second = np.flatnonzero(must), np.flatnonzero(supply - must)
    bonus = (2 * float(values @ supply) or 1.0) * areas[first] / areas[first].min(initial=np.inf)
    copies = np.append(must[first], (supply - must)[second])
    capacity = min(most_parts(areas, supply, site.room), 2 * len(placements) + 200)
    board = task.board(catalogue, site, [*first.tolist(), *second.tolist()], max(capacity, len(placements), 1))
    poses = board.poses_of(placements, copies)
    return FillSearch(board, copies, np.append(bonus, values[second]), poses, task.seed())


def shortlist(supply: np.ndarray, own: np.ndarray, random: np.random.Generator, most: int) -> np.ndarray:
    """The supply without some of the spare kinds, if there are too many to prepare and to try."""
    spare = np.flatnonzero((supply > 0) & (own == 0))
    shorter = supply.copy()
    shorter[random.permutation(spare)[most:]] = 0
    return shorter
