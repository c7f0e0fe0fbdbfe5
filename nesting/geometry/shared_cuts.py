"""Common lines: straight edges of two outlines that face each other one kerf apart, so that one cut makes both."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.links import lowest_linked
from nesting.geometry.ragged import firsts, spread
from nesting.job import Job
from nesting.layout import Layout

# Pairs of edges are compared in batches of about this many, which bounds the memory.
_BATCH = 500_000


class SharedCuts(NamedTuple):
    """A row for each shared stretch: its two shapes, and its ends on the outline of the first, anticlockwise."""

    first: np.ndarray
    second: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @property
    def length(self) -> float:
        return float(np.hypot(*(self.ends - self.starts).T).sum())

    def groups(self, count: int) -> np.ndarray:
        """For each of so many shapes, the lowest index among those that shared cuts link it with."""
        return lowest_linked(count, self.first, self.second)


_NONE = SharedCuts(np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2)), np.zeros((0, 2)))


def shared_cuts(job: Job, shapes: np.ndarray, tolerance: float | None = None) -> SharedCuts:
    """The common lines among the placed shapes of one sheet; none unless the job has a `common_line`."""
    tolerance = job.tolerance if tolerance is None else tolerance
    if job.common_line is None or not len(shapes):
        return _NONE
    edges, owner = straight_edges(shapes, job.tolerance)
    long = np.hypot(*(edges[:, 1] - edges[:, 0]).T) >= max(job.common_line - tolerance, tolerance)
    edges, owner = edges[long], owner[long]
    counts = np.bincount(owner, minlength=len(shapes))
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", job.kerf + tolerance)
    pairs = np.column_stack([first, second])[first < second]
    found = [_NONE]
    for batch in np.array_split(pairs, 1 + counts[pairs].prod(axis=1).sum() // _BATCH):
        pair, place = spread(counts[batch].prod(axis=1))
        own, other = firsts(counts)[batch[pair]].T + np.divmod(place, counts[batch[pair, 1]])
        starts, ends, lengths = _facing(edges[own], edges[other], job.kerf, tolerance)
        kept = lengths >= max(job.common_line - tolerance, tolerance)
        found.append(SharedCuts(owner[own][kept], owner[other][kept], starts[kept], ends[kept]))
    return SharedCuts(*map(np.concatenate, zip(*found, strict=True)))


def cut_saved(layout: Layout) -> float:
    """The length of the common lines, as a share of the length of all the parts' rings."""
    if layout.job.common_line is None or not layout.placements:
        return 0.0
    sheets = [np.array(layout.shapes(index), dtype=object) for index in range(len(layout.sheets))]
    shared = sum(shared_cuts(layout.job, shapes).length for shapes in sheets)
    return shared / float(shapely.length(np.concatenate(sheets)).sum())


def straight_edges(shapes: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The outlines' edges, anticlockwise and of shape (n, 2, 2), and the index of each one's shape."""
    rings = shapely.simplify(shapely.get_exterior_ring(shapely.orient_polygons(shapes)), tolerance / 10)
    points, owner = shapely.get_coordinates(rings, return_index=True)
    same = owner[:-1] == owner[1:]
    return np.stack([points[:-1], points[1:]], axis=1)[same], owner[:-1][same]


def _facing(own: np.ndarray, other: np.ndarray, kerf: float, tolerance: float) -> tuple[np.ndarray, ...]:
    """For each pair of edges, the ends and length of the stretch of the first that the second faces, if any."""
    step = own[:, 1] - own[:, 0]
    length = np.hypot(*step.T)
    along = step / length[:, None]
    x, y = (other - own[:, :1]).transpose(2, 1, 0)
    across, (far, near) = x * along[:, 1] - y * along[:, 0], x * along[:, 0] + y * along[:, 1]
    low, high = np.maximum(near, 0), np.minimum(far, length)
    facing = (np.abs(across - kerf) <= tolerance).all(axis=0)
    return own[:, 0] + low[:, None] * along, own[:, 0] + high[:, None] * along, np.where(facing, high - low, -1.0)
