"""Whether so many copies of each kind fit on one sheet."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.job import unit_scale
from nesting.layout import cos_sin
from nesting.phase1.proofs.exact_covers import NOISE, CoverClass, exact_cover, signature, without_useless_holes
from tetris_approx.models.fitting.cells import MOST_ACROSS, MOST_CELLS, CellSearch
from tetris_approx.models.fitting.dual_feasible import rescaled_areas, usable_length
from tetris_approx.models.fitting.question import Arrangement, FitSearch, Question, Verdict
from tetris_approx.models.fitting.relative import NoFits, RelativeSearch
from tetris_approx.support.clock import Clock

# In tolerances: what each face gives way in the relaxation. The rest is for noise, and for the slack of an angle.
_ALLOWANCE = 1.1
MOST_ON_A_SHEET = 40
_BOUNDS_IN_SEARCH = 24
_NODES_AT_ONCE = 4000
# What those nodes, and the rescaled areas, count for on a clock that counts work.
_SECONDS_AT_ONCE = _SECONDS_FOR_BOUNDS = 1 / 600
_OUTWARDS = np.array([[-1.0], [1.0]])
_FEW_STEPS, MANY_STEPS = 3, 9


class Finding(NamedTuple):
    """A verdict on the relaxation and, if the plain covers fit too, their arrangement."""

    verdict: Verdict
    arrangement: Arrangement | None = None


class _Obstacle(NamedTuple):
    boxes: np.ndarray
    clearance: float
    exact: bool  # or else its boxes only hold it


class ExactSheet:
    """Lengths are in typical parts, from the corner of the site's bounds."""

    def __init__(self, site: Site, kinds: Sequence[CoverClass], smallest_area: float) -> None:
        job = site.job
        self.site, self.kinds, self.scale = site, kinds, unit_scale(job)
        self.size = np.array(site.size) * self.scale
        self.allowance = _ALLOWANCE * job.tolerance * self.scale
        self.covers = [cover for kind in kinds for cover in kind.covers]
        self.first_pose = np.cumsum([0, *(len(kind.covers) for kind in kinds)])
        self.sizes = np.array([cover.size for cover in self.covers])
        self._noise, self._spacing = NOISE * job.tolerance * self.scale, job.spacing * self.scale
        locked = [without_useless_holes(shape, smallest_area) for shape in site.locked_shapes]
        self._obstacles = [self._obstacle(shape, job.margin) for shape in site.voids]
        self._obstacles += [self._obstacle(shape, job.spacing) for shape in locked]
        self._has_clearances = bool(self._spacing) or any(obstacle.clearance for obstacle in self._obstacles)
        self._relaxed_no_fits = cache(self._make_relaxed_no_fits)

    def play(self, counts: np.ndarray) -> float:
        """The most that a row of these parts can gain from the allowance."""
        return float(2 * self.allowance * (counts.sum() + 2))

    def least_shares(self, counts: np.ndarray, size: np.ndarray) -> np.ndarray:
        """A row for each kind. No selection from `counts` that fits sums to more than 1 in any column."""
        return np.minimum.reduceat(self._shares(counts, size), self.first_pose[:-1])

    def decide(self, counts: np.ndarray, size: np.ndarray, clock: Clock, *, steps: int = _FEW_STEPS) -> Verdict:
        """Whether they fit in the relaxation of this size, where so many steps stand for a round corner."""
        return self._relaxed(counts, size, clock, steps)[0]

    def arrange(self, counts: np.ndarray, size: np.ndarray, clock: Clock, *, plain_size: np.ndarray) -> Finding:
        """The verdict on the relaxation of this size and, unless that refutes it, a layout in the `plain_size`."""
        verdict, winner = self._relaxed(counts, size, clock, _FEW_STEPS)
        if verdict != Verdict.FITS or winner is None:
            return Finding(verdict)
        if not isinstance(winner, CellSearch):
            question = self._question(counts, plain_size, 0.0)
            relative = RelativeSearch(question, self._plain_no_fits, np.zeros((len(self.covers), 0)))
            plain, winner = _race([relative, *self._cell_search(question, plain_size + self._noise)], clock)
            if plain == Verdict.REFUTED and self._has_clearances:
                return Finding(self.decide(counts, size, clock, steps=MANY_STEPS))
            if plain != Verdict.FITS:
                return Finding(verdict)
        arrangement = winner.arrangement()
        return Finding(verdict, arrangement if (self.reach(arrangement) <= plain_size + self._noise).all() else None)

    def reach(self, arrangement: Arrangement) -> np.ndarray:
        return np.asarray((arrangement.corners + self.sizes[arrangement.poses]).max(axis=0))

    def _relaxed(
        self, counts: np.ndarray, size: np.ndarray, clock: Clock, steps: int
    ) -> tuple[Verdict, FitSearch | None]:
        """The verdict, and the search that gave it if the rescaled areas did not."""
        clock.charge(_SECONDS_FOR_BOUNDS)
        shares = self._shares(counts, size)
        if (counts @ np.minimum.reduceat(shares, self.first_pose[:-1])).max() > 1 + 1e-9:
            return Verdict.REFUTED, None
        if counts.sum() > MOST_ON_A_SHEET or clock.spent:
            return Verdict.OPEN, None
        # The search checks the bounds that a typical choice of poses comes nearest to breaking.
        typical = (counts / np.diff(self.first_pose)) @ np.add.reduceat(np.minimum(shares, 1), self.first_pose[:-1])
        shares = shares[:, np.argsort(-typical, kind="stable")[:_BOUNDS_IN_SEARCH]]
        question = self._question(counts, size, self.allowance)
        relative = RelativeSearch(question, self._relaxed_no_fits(steps), shares)
        return _race([relative, *self._cell_search(question, size + self.play(counts))], clock)

    def _obstacle(self, shape: shapely.Polygon, clearance: float) -> _Obstacle:
        cover = exact_cover(shape, self.scale, self.site.job.tolerance)
        box = (np.reshape(shape.bounds, (2, 2)) - self.site.bounds[:2]) * self.scale
        return _Obstacle(cover.boxes + box[0] if cover else box[None], clearance * self.scale, cover is not None)

    @cached_property
    def _plain_no_fits(self) -> NoFits:
        obstacles = [boxes + clearance * _OUTWARDS for boxes, clearance, _ in self._obstacles]
        return self._no_fits(obstacles, np.full((1, 2), self._spacing))

    def _make_relaxed_no_fits(self, steps: int) -> NoFits:
        """An obstacle that is not its own cover is left out."""
        obstacles = [
            boxes + (growth - 2 * self.allowance) * _OUTWARDS
            for boxes, clearance, exact in self._obstacles
            if exact
            for growth in _within(clearance, steps)
        ]
        return self._no_fits(obstacles, _within(self._spacing, steps) - 2 * self.allowance)

    def _no_fits(self, obstacles: list[np.ndarray], growths: np.ndarray) -> NoFits:
        poses = [cover.boxes for cover in self.covers]
        return NoFits.of(poses, np.concatenate([np.zeros((0, 2, 2)), *obstacles]), growths)

    def _shares(self, counts: np.ndarray, size: np.ndarray) -> np.ndarray:
        """For each pose, its rescaled areas: those of its largest box or of its slabs, whichever are more."""
        groups = [group for cover in self.covers for group in (*cover.boxes[:, None], *cover.slabs)]
        is_slab = np.concatenate([[False] * len(cover.boxes) + [True, True] for cover in self.covers])
        lengths = np.array([len(group) for group in groups])
        first_groups = np.cumsum([0, *(len(cover.boxes) + 2 for cover in self.covers[:-1])])
        sides = np.ptp(np.concatenate(groups), axis=1) - 2 * self.allowance
        columns = []
        for growth in _within(self._spacing, _FEW_STEPS):
            # The slabs of one part keep no spacing from each other.
            grown = sides + np.outer(np.repeat(~is_slab, lengths), growth)
            areas = rescaled_areas(grown, self._usable(counts, size, growth))
            columns.append(np.maximum.reduceat(np.add.reduceat(areas, lengths.cumsum() - lengths), first_groups))
        too_large = (self.sizes - 2 * self.allowance > size).any(axis=1)
        return np.where(too_large[:, None], 2.0, np.hstack(columns))

    def _usable(self, counts: np.ndarray, size: np.ndarray, growth: np.ndarray) -> np.ndarray:
        """Plain rectangles can be pushed together until each row of them is a sum of their sides."""
        room = np.maximum(size + growth, self.allowance)
        if counts.sum() > MOST_ON_A_SHEET or any(len(cover.boxes) > 1 for cover in self.covers):
            return np.asarray(room)
        sides = np.split(self.sizes - 2 * self.allowance + growth, self.first_pose[1:-1])
        items = np.repeat(np.arange(len(counts)), counts)
        return np.array(
            [usable_length((sides[kind][:, axis].tolist() for kind in items), room[axis]) for axis in (0, 1)]
        )

    def _question(self, counts: np.ndarray, size: np.ndarray, allowance: float) -> Question:
        """If each layout has a mirror image, one item is held to the low half of the sheet."""
        kinds, play = np.repeat(np.arange(len(counts)), counts), size - self.sizes
        highest = np.tile(play + allowance, (len(kinds), 1, 1))
        wanted = np.flatnonzero(counts)
        # Where mirroring changes no pose, it keeps the order of copies, and the first of them will do.
        singles = [0] if all(len(cover.boxes) == 1 for cover in self.covers) else np.flatnonzero(counts[kinds] == 1)
        if len(singles) and not self._obstacles:
            in_x, in_y, in_both = np.logical_and.reduce(self._symmetries[wanted])
            halved = [in_x or (in_both and not in_y), in_y]
            highest[singles[0]] = np.minimum(play, np.where(halved, play / 2, play)) + allowance
        return Question(kinds, self.first_pose, -allowance, highest)

    @cached_property
    def _symmetries(self) -> np.ndarray:
        """For each kind, whether its poses are closed under mirroring x, mirroring y, and both at once."""

        def mirrored(kind: CoverClass, axes: tuple[bool, bool]) -> set[object]:
            flipped = (np.where(axes, cover.size - cover.boxes[:, ::-1], cover.boxes) for cover in kind.covers)
            return {signature(boxes, self._noise) for boxes in flipped}

        flips = (True, False), (False, True), (True, True)
        return np.array(
            [[mirrored(kind, axes) == mirrored(kind, (False, False)) for axes in flips] for kind in self.kinds]
        )

    def _cell_search(self, question: Question, size: np.ndarray) -> list[FitSearch]:
        """One, if the job lies on a grid that is small enough. Rounding down keeps any layout valid there."""
        if self._pitch is None:
            return []
        cells = np.floor(size / self._pitch).astype(np.int64)
        if not 0 < cells.min() <= MOST_ACROSS or cells.prod() > MOST_CELLS:
            return []
        poses = [np.rint(cover.boxes / self._pitch).astype(np.int64) for cover in self.covers]
        return [
            CellSearch(
                question, poses, np.rint(self._obstacle_boxes / self._pitch).astype(np.int64), cells, self._pitch
            )
        ]

    @cached_property
    def _obstacle_boxes(self) -> np.ndarray:
        return np.concatenate([np.zeros((0, 2, 2)), *(obstacle.boxes for obstacle in self._obstacles)])

    @cached_property
    def _pitch(self) -> float | None:
        """The side of the largest cells that all boxes are made of. A clearance has round corners, and so has none."""
        if self._has_clearances or not all(obstacle.exact for obstacle in self._obstacles):
            return None
        lengths = np.unique(np.concatenate([self._obstacle_boxes, *(cover.boxes for cover in self.covers)]))
        for pitch in self.sizes.min() / np.arange(1, MOST_ACROSS + 1):
            if np.abs(lengths - pitch * np.rint(lengths / pitch)).max() <= self._noise:
                # The allowances along a row must not add up to a whole cell.
                return float(pitch) if pitch > 4 * MOST_ON_A_SHEET * self.allowance else None
        return None


def _within(clearance: float, steps: int) -> np.ndarray:
    """Growths along x and y that keep a box's corner within a clearance of where it was."""
    angles = np.linspace(0, 90, steps if clearance else 1)
    return np.column_stack([clearance * share for share in cos_sin(angles)])


def _race(searches: Sequence[FitSearch], clock: Clock) -> tuple[Verdict, FitSearch]:
    """Advance each in turn until one has a verdict."""
    for search in cycle(searches):
        clock.charge(_SECONDS_AT_ONCE)
        verdict = search.advance(_NODES_AT_ONCE)
        if verdict != Verdict.OPEN or clock.spent:
            break
    return verdict, search
