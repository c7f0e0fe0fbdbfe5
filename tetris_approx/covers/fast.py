"""Covering a polygon with a few axis-parallel rectangles (Fasano 2012, section 3.2 and figure 9).

The polygon is cut into slabs, and each slab is covered by one rectangle for each of its separate runs. Dynamic
programming chooses the cuts, and the gaps between runs to keep open, that leave the least area.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from tetris_approx.core.problem import volumes
from tetris_approx.support.arrays import Floats1, Floats3
from tetris_approx.support.jit import compiled, kernel

_MOST_CORNER_CUTS = 16
_EVEN_CUTS = 12


def cover(rings: Sequence[np.ndarray], rectangles: int) -> np.ndarray:
    """At most `rectangles` boxes, as an array of shape (k, 2, 2), whose union holds the polygon.

    `rings` are the outline and then the holes, each of shape (n, 2).
    """
    edges = _edges(rings)
    if rectangles == 1:
        return np.array([[edges[:, 0].min(axis=0), edges[:, 0].max(axis=0)]])
    covers = []
    for axes in ([0, 1], [1, 0]):
        turned = np.ascontiguousarray(edges[..., axes])
        cuts = _cuts(turned[:, 0, 0], max(_EVEN_CUTS, 2 * rectangles), _MOST_CORNER_CUTS)
        covers.append(_least_cover(turned, cuts, rectangles)[..., axes])
    return min(covers, key=lambda boxes: volumes(boxes).sum())


def refined(rings: Sequence[np.ndarray], boxes: np.ndarray, rectangles: int) -> np.ndarray:
    """A cover of about so many rectangles within the cover `boxes`, so that a layout of those stays valid."""
    polygon = shapely.Polygon(rings[0], rings[1:])
    if not polygon.is_valid:
        return boxes
    pieces = shapely.intersection(polygon, shapely.box(*boxes.reshape(-1, 4).T))
    # The waste of a slanted edge falls with the number of its steps, so this division leaves the least.
    needs = np.sqrt(np.maximum(volumes(boxes) - shapely.area(pieces), 0))
    if needs.sum() < 1e-4 * np.sqrt(polygon.area):
        return boxes
    counts = np.maximum(np.rint(rectangles * needs / needs.sum()), 1).astype(int)
    finer = []
    for piece, box, count in zip(pieces, boxes, counts.tolist(), strict=True):
        own = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(piece))]
        finer.append(cover(own, count) if own and count > 1 else box[None])
    return np.concatenate(finer)


def fine_cover(rings: Sequence[np.ndarray], width: float) -> np.ndarray:
    """Boxes that hold the polygon, in slabs no wider than `width`: for obstacles, whose boxes cost little."""
    edges = _edges(rings)
    slabs = int(np.ceil(np.ptp(edges[:, 0, 0]) / width))
    return _slab_cover(edges, _cuts(edges[:, 0, 0], slabs, max(slabs, _MOST_CORNER_CUTS)))


def _edges(rings: Sequence[np.ndarray]) -> np.ndarray:
    starts = np.concatenate(rings)
    ends = np.concatenate([part for ring in rings for part in (ring[1:], ring[:1])])
    return np.stack([starts, ends], axis=1).astype(float)


def _cuts(corners: np.ndarray, slabs: int, most_corners: int) -> np.ndarray:
    corners = np.unique(corners)
    even = corners[0] + (corners[-1] - corners[0]) * np.arange(1, slabs) / slabs
    some = corners[:: -(-len(corners) // most_corners)]
    return np.unique(np.concatenate([even, some, corners[-1:]]))


@kernel
def _add_run(runs: np.ndarray, count: int, low: float, high: float) -> int:
    """Merge an interval into the first `count` of the sorted, disjoint `runs`. Returns their new count."""
    kept = 0
    for index in range(count):
        if runs[index, 1] < low or runs[index, 0] > high:
            runs[kept, 0], runs[kept, 1] = runs[index, 0], runs[index, 1]
            kept += 1
        else:
            low, high = min(low, runs[index, 0]), max(high, runs[index, 1])
    place = kept
    while place > 0 and runs[place - 1, 0] > low:
        runs[place, 0], runs[place, 1] = runs[place - 1, 0], runs[place - 1, 1]
        place -= 1
    runs[place, 0], runs[place, 1] = low, high
    return kept + 1


@kernel
def _height_at(edges: np.ndarray, edge: int, x: float) -> float:
    """The height of an edge that is not upright at x, or at its nearer end."""
    x0, y0, x1, y1 = edges[edge, 0, 0], edges[edge, 0, 1], edges[edge, 1, 0], edges[edge, 1, 1]
    share = (x - x0) / (x1 - x0)
    return float(y0 if share <= 0 else y1 if share >= 1 else y0 + share * (y1 - y0))


@kernel
def _slab_runs(edges: np.ndarray, left: float, right: float, runs: np.ndarray) -> int:
    """The polygon's shadow on the y axis within a slab: that of its edges, and of the inside between them."""
    count = 0
    for edge in range(len(edges)):
        x0, x1 = edges[edge, 0, 0], edges[edge, 1, 0]
        if min(x0, x1) < right and max(x0, x1) > left:
            a = edges[edge, 0, 1] if x0 == x1 else _height_at(edges, edge, left)
            b = edges[edge, 1, 1] if x0 == x1 else _height_at(edges, edge, right)
            count = _add_run(runs, count, min(a, b), max(a, b))
    for gap in range(count - 2, -1, -1):
        # No edge enters a gap, so it lies wholly inside or outside, as the edges above it tell.
        crossings = 0
        for edge in range(len(edges)):
            if (edges[edge, 0, 0] <= left) != (edges[edge, 1, 0] <= left):
                crossings += _height_at(edges, edge, left) > runs[gap, 1]
        if crossings % 2:
            count = _add_run(runs, count, runs[gap, 1], runs[gap + 1, 0])
    return count


@kernel
def _close_least_gap(runs: np.ndarray, count: int) -> int:
    least = 0
    for gap in range(1, count - 1):
        if runs[gap + 1, 0] - runs[gap, 1] < runs[least + 1, 0] - runs[least, 1]:
            least = gap
    return _add_run(runs, count, runs[least, 1], runs[least + 1, 0])


@kernel
def _write_boxes(boxes: np.ndarray, first: int, left: float, right: float, runs: np.ndarray, count: int) -> None:
    for run in range(count):
        boxes[first + run, 0, 0], boxes[first + run, 0, 1] = left, runs[run, 0]
        boxes[first + run, 1, 0], boxes[first + run, 1, 1] = right, runs[run, 1]


@compiled
def _slab_cover(edges: Floats3, cuts: Floats1) -> np.ndarray:
    runs = np.empty((len(edges) + 1, 2))
    total = 0
    for cut in range(len(cuts) - 1):
        total += _slab_runs(edges, cuts[cut], cuts[cut + 1], runs)
    boxes = np.empty((total, 2, 2))
    for cut in range(len(cuts) - 1):
        count = _slab_runs(edges, cuts[cut], cuts[cut + 1], runs)
        total -= count
        _write_boxes(boxes, total, cuts[cut], cuts[cut + 1], runs, count)
    return boxes


@kernel
def _cover_up_to(
    edges: np.ndarray, cuts: np.ndarray, end: int, runs: np.ndarray, areas: np.ndarray, choices: np.ndarray
) -> None:
    """Fill in `areas[end, k]`, the least area of k rectangles left of a cut, and the last slab's start and runs."""
    for start in range(end):
        count = _slab_runs(edges, cuts[start], cuts[end], runs)
        while count > 0:
            height = 0.0
            for run in range(count):
                height += runs[run, 1] - runs[run, 0]
            for budget in range(count, areas.shape[1]):
                area = areas[start, budget - count] + height * (cuts[end] - cuts[start])
                # A further rectangle must save more than rounding noise.
                if area < areas[end, budget] * (1 - 1e-9):
                    areas[end, budget], choices[end, budget, 0], choices[end, budget, 1] = area, start, count
            count = _close_least_gap(runs, count) if count > 1 else 0


@compiled
def _least_cover(edges: Floats3, cuts: Floats1, rectangles: int) -> np.ndarray:
    runs, boxes = np.empty((len(edges) + 1, 2)), np.empty((rectangles, 2, 2))
    areas, choices = np.empty((len(cuts), rectangles + 1)), np.empty((len(cuts), rectangles + 1, 2))
    for end in range(len(cuts)):
        for budget in range(rectangles + 1):
            areas[end, budget] = 1e300 if end else 0.0
        _cover_up_to(edges, cuts, end, runs, areas, choices)
    end, budget = len(cuts) - 1, rectangles
    while end > 0:
        start, wanted = int(choices[end, budget, 0]), int(choices[end, budget, 1])
        count = _slab_runs(edges, cuts[start], cuts[end], runs)
        while count > wanted:
            count = _close_least_gap(runs, count)
        end, budget, right = start, budget - count, cuts[end]
        _write_boxes(boxes, budget, cuts[start], right, runs, count)
    return boxes[budget:]
