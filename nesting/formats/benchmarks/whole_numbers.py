"""Moving a layout of unturned integer polygons to whole-number shifts at which it is valid with no tolerance.

Each pair of convex pieces that may meet keeps to the side of the edge that separates it best. That is linear in the
shifts. With room for rounding it is a linear program; in a tight fit it is an integer one that may drop parts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import optimize, sparse

from nesting.geometry.convex import convex_pieces
from nesting.layout import Layout

_SECONDS = 1.0
_FIXED = -1


class _Separation(NamedTuple):
    """normal · (move of `second` - move of `first`) >= need."""

    first: int
    second: int
    normal: np.ndarray
    need: float


def whole_shifts(layout: Layout) -> dict[int, tuple[int, int]]:
    """By index in `layout.placements`. Those that are missing found no room."""
    if not layout.placements:
        return {}
    parts = [layout.job.part(at.part) for at in layout.placements]
    shapes = np.array([part.shape for part in parts], dtype=object)
    values = np.array([part.value for part in parts])
    rounded = np.rint([(at.x, at.y) for at in layout.placements])
    region = layout.region(0)
    best = rounded, _valid_subset(_shifted(shapes, rounded), values, region)
    if not best[1].all():
        reach = max(3.0, np.ceil(30 * layout.job.tolerance))
        separations = list(_separations(_shifted(shapes, rounded), region, reach))
        for exact in (False, True):
            if separations and not best[1].all() and (solved := _moves(separations, values, reach, exact)):
                moves, kept = solved
                kept[kept] = _valid_subset(_shifted(shapes, rounded + moves)[kept], values[kept], region)
                if (values @ kept, kept.sum()) > (values @ best[1], best[1].sum()):
                    best = rounded + moves, kept
    return {index: (int(x), int(y)) for index, (x, y) in enumerate(best[0].tolist()) if best[1][index]}


def _shifted(shapes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    return np.asarray(shapely.set_coordinates(shapes.copy(), points + shifts[owner]))


def _valid_subset(shapes: np.ndarray, values: np.ndarray, region: shapely.Geometry) -> np.ndarray:
    """Which shapes stay, the dearest first. GEOS's predicates are exact for such coordinates."""
    kept = np.asarray(shapely.covers(region, shapes))
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    first, second = first[first < second], second[first < second]
    overlap = shapely.relate_pattern(shapes[first], shapes[second], "T********")
    clashes = zip(first[overlap].tolist(), second[overlap].tolist(), strict=True)
    for pair in sorted(clashes, key=lambda pair: -values[list(pair)].max()):
        if kept[list(pair)].all():
            kept[min(pair, key=values.__getitem__)] = False
    return kept


def _separations(shapes: np.ndarray, region: shapely.Geometry, reach: float) -> Iterator[_Separation]:
    frame = shapely.box(*(shapely.bounds(region) + 10 * reach * np.array([-1, -1, 1, 1])))
    owned = [(index, piece) for index, shape in enumerate(shapes) for piece in convex_pieces(shape)]
    owned += [(_FIXED, piece) for piece in convex_pieces(frame.difference(region))]
    polygons = [shapely.Polygon(piece) for _, piece in owned]
    for a, b in shapely.STRtree(polygons).query(polygons, "dwithin", 3 * reach).T.tolist():
        (first, ours), (second, theirs) = owned[a], owned[b]
        if a < b and first != second:
            options = (
                _Separation(first, second, *_best_edge(ours, theirs)),
                _Separation(second, first, *_best_edge(theirs, ours)),
            )
            yield min(options, key=lambda option: option.need)


def _best_edge(ring: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, float]:
    """The outward normal of the edge that `other` is most clear of, and how far `other` reaches behind it."""
    edges = np.roll(ring, -1, axis=0) - ring
    normals = edges[:, ::-1] * [1, -1]
    depths = np.einsum("ek,epk->ep", normals, ring[:, None] - other).max(axis=1) / np.hypot(*edges.T)
    best = depths.argmin()
    return normals[best] / np.hypot(*edges[best]), float(depths[best])


def _moves(
    separations: list[_Separation], values: np.ndarray, reach: float, exact: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Whole moves, and which parts are kept. Each part has x and y forwards, x and y backwards, and a drop."""
    matrix = sparse.lil_array((len(separations), 5 * len(values)))
    for row, (first, second, (x, y), need) in enumerate(separations):
        for part, sign in ((first, -1), (second, 1)):
            if part != _FIXED:
                for column, entry in enumerate([sign * x, sign * y, -sign * x, -sign * y, 3 * reach + abs(need)]):
                    matrix[row, 5 * part + column] = entry
    needs = np.array([need + (0 if exact else np.abs(normal).sum()) for _, _, normal, need in separations])
    costs = np.full((len(values), 5), 1e-4 / reach / len(values))
    costs[:, 4] = values / (values.mean() or 1) + 1e-3
    result = optimize.milp(
        costs.ravel() * 1e4,
        constraints=optimize.LinearConstraint(matrix.tocsr(), needs),
        integrality=np.full(costs.size, int(exact)),
        bounds=optimize.Bounds(0, np.tile([reach] * 4 + [float(exact)], len(values))),
        options={"time_limit": _SECONDS},
    )
    if result.x is None:
        return None
    solution = result.x.reshape(-1, 5)
    return np.rint(solution[:, :2] - solution[:, 2:4]), solution[:, 4] < 0.5
