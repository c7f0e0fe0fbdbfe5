"""Φ-functions, and the best separating lines of many pairs of convex pieces at once."""

from collections.abc import Sequence

import numpy as np
import shapely

from nesting import checks as check
from nesting.checks import Ring
from nesting.geometry.convex import convex_pieces
from nesting.geometry.ragged import firsts, spread

# The direction between two points that are closer than this share of their coordinates is mostly rounding.
_TOUCHING = 1e-8


def phi(a: Ring, b: Ring) -> float:
    """Stoyan's Φ-function of two polygons: positive apart, zero when they touch, negative when they overlap.

    Apart, it is their distance. Otherwise it is minus the deepest penetration of two of their convex pieces.
    """
    shapes = np.array([check.polygon(a, ()), check.polygon(b, ())])
    if not shapely.intersects(*shapes) or shapely.touches(*shapes):
        return float(shapely.distance(*shapes))
    own, other = map(convex_pieces, shapes)
    pieces = Pieces(np.concatenate(own + other) - own[0][0], [len(ring) for ring in own + other])
    first, second = shapely.STRtree(pieces.polygons[len(own) :]).query(pieces.polygons[: len(own)])
    _, gaps = pieces.separate(first, second + len(own))
    # An overlap that is lost in rounding still has its sign.
    return float(gaps.min(initial=-np.finfo(float).tiny))


class Pieces:
    """Anticlockwise convex rings, laid end to end in `points`."""

    def __init__(self, points: np.ndarray, sizes: Sequence[int] | np.ndarray) -> None:
        self.points = points
        self.sizes = np.asarray(sizes, dtype=int)
        self.starts = firsts(self.sizes)
        self.piece, place = spread(self.sizes)
        start, size = self.starts[self.piece], self.sizes[self.piece]
        self.previous = start + (place - 1) % size
        edges = points[start + (place + 1) % size] - points
        # The direction of the outward normal of the edge that leaves each vertex.
        self.bearings = np.arctan2(-edges[:, 0], edges[:, 1])
        self.polygons = np.asarray(shapely.polygons(shapely.linearrings(points, indices=self.piece)))

    def vertices(self, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every vertex of these pieces: its position in `pieces`, and its index in `points`."""
        entry, place = spread(self.sizes[pieces])
        return entry, self.starts[pieces][entry] + place

    def support(self, pieces: np.ndarray, bearings: np.ndarray) -> np.ndarray:
        """How far each piece reaches in its direction."""
        entry, vertex = self.vertices(pieces)
        along = self.points[vertex, 0] * np.cos(bearings)[entry] + self.points[vertex, 1] * np.sin(bearings)[entry]
        return np.maximum.reduceat(along, firsts(self.sizes[pieces]))

    def foremost(self, pieces: np.ndarray, bearings: np.ndarray, swing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `vertices`, but only those that lead in some direction within `swing` of the piece's bearing."""
        entry, vertex = self.vertices(pieces)
        begin = self.bearings[self.previous[vertex]]
        cone = (self.bearings[vertex] - begin) % (2 * np.pi)
        leads = (bearings[entry] + swing[entry] - begin) % (2 * np.pi) <= cone + 2 * swing[entry]
        return entry[leads], vertex[leads]

    def separate(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each pair, the bearing from the first piece to the second with the widest gap, and that gap.

        The gap is the distance of pieces that are apart, and minus the penetration depth of those that overlap.
        """
        ends = shapely.get_coordinates(shapely.shortest_line(self.polygons[first], self.polygons[second]))
        dx, dy = (ends[1::2] - ends[::2]).T
        bearings, gaps = np.arctan2(dy, dx), np.hypot(dx, dy)
        rounding = _TOUCHING * np.abs(self.points).max(initial=0)
        close = np.flatnonzero(gaps <= rounding)
        if len(close):
            forth, gap_forth = self._best_edge(first[close], second[close])
            back, gap_back = self._best_edge(second[close], first[close])
            bearings[close] = np.where(gap_forth >= gap_back - 1e-4 * rounding, forth, back + np.pi)
            gaps[close] = np.maximum(gap_forth, gap_back)
        return bearings, gaps

    def _best_edge(self, own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pair, vertex = self.vertices(own)
        bearings = self.bearings[vertex]
        edge = self.points[vertex, 0] * np.cos(bearings) + self.points[vertex, 1] * np.sin(bearings)
        gaps = -self.support(other[pair], bearings + np.pi) - edge
        best = np.lexsort((-gaps, pair))[firsts(self.sizes[own])]
        return bearings[best], gaps[best]
