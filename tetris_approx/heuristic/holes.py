"""A solution immersed in a grid (Fasano 2008, figure 10), to find where an item would intersect least."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import Floats, Ints, Orientation, Problem, Solution, volumes

_CELLS = 30_000


class Spot(NamedTuple):
    """A place for an item that may still intersect others."""

    overlap: float  # as a share of the item's volume
    item: int
    orientation: int
    offset: Floats


class HoleGrid:
    """The cells of `bounds` whose middles are taken, summed so that any box is counted in constant time."""

    def __init__(self, problem: Problem, solution: Solution, bounds: Floats) -> None:
        self.problem, self.origin = problem, bounds[0]
        extent = bounds[1] - bounds[0]
        self.shape = np.clip(np.round(extent / (volumes(bounds) / _CELLS) ** (1 / len(extent))), 1, 1000).astype(int)
        self.cell = extent / self.shape
        middles = self.origin + (np.moveaxis(np.indices(tuple(self.shape)), 0, -1) + 0.5) * self.cell
        taken = np.zeros(tuple(self.shape), dtype=bool)
        for normal, offset in zip(problem.domain.normals, problem.domain.offsets, strict=True):
            taken |= middles @ normal > offset
        boxes = problem.components(solution)[0] + np.array([[-problem.gap], [problem.gap]])
        for low, high in np.clip(self._nodes(np.concatenate([boxes, problem.zones]) - self.origin), 0, self.shape):
            taken[tuple(map(slice, low, high))] = True
        self.sums = np.pad(taken.astype(np.int32), (1, 0))
        for axis in range(len(extent)):
            self.sums = self.sums.cumsum(axis=axis, dtype=np.int32)
        self.planes = [(plane.axis, at) for plane, at in zip(problem.planes, solution.planes, strict=True)]

    def spots(self, item: int, rng: np.random.Generator, *, tries: int = 8) -> list[Spot]:
        """The best node, give or take a little, for each of a few orientations; the least overlap first."""
        poses, spots = self.problem.items[item].orientations, []
        for index in rng.permutation(len(poses))[:tries].tolist():
            if (overlaps := self._overlaps(poses[index])).size:
                node = np.unravel_index(np.argmin(overlaps + 0.05 * rng.random(overlaps.shape)), overlaps.shape)
                offset = self.origin + np.array(node) * self.cell - poses[index].bounds[0]
                spots.append(Spot(float(overlaps[node]), item, index, offset))
        return sorted(spots, key=lambda spot: spot.overlap)

    def _nodes(self, lengths: Floats) -> Ints:
        return np.asarray(np.round(lengths / self.cell), dtype=np.int64)

    def _overlaps(self, pose: Orientation) -> Floats:
        """The share of an item that is taken, with its low corner at each node where it stays within the grid."""
        boxes = self._nodes(pose.boxes - pose.bounds[0])
        boxes[:, 1] = np.maximum(boxes[:, 1], boxes[:, 0] + 1)
        counts = np.maximum(self.shape - boxes[:, 1].max(axis=0) + 1, 0)
        taken = np.zeros(tuple(counts), dtype=np.int32)
        axes = np.arange(len(counts))
        for box, ends in product(boxes, product((0, 1), repeat=len(axes))):
            corner = box[ends, axes]
            taken += (-1) ** ends.count(0) * self.sums[tuple(map(slice, corner, corner + counts))]
        overlaps = taken / np.prod(boxes[:, 1] - boxes[:, 0], axis=1).sum()
        for axis, at in self.planes:
            before = at - self.origin[axis] - np.arange(counts[axis]) * self.cell[axis]
            crossing = np.maximum(np.minimum(before, pose.size[axis] - before), 0) / pose.size[axis]
            overlaps += 2 * crossing.reshape([-1 if other == axis else 1 for other in axes])
        return np.asarray(overlaps)
