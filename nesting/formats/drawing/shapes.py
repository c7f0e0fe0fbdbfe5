"""The polygon that stands for a figure. It errs on the safe side: a part's holds it, and a sheet's lies in it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.formats.drawing.contours import SNAP, largest_piece
from nesting.formats.drawing.entities import Curve, Spline, reversed_contour
from nesting.formats.drawing.flatten import coordinates, flattened, is_curl, joined, polygons, without_curls
from nesting.formats.drawing.pieces import Found
from nesting.formats.drawing.tangles import PlanarMap

# Standing off by this share of area over perimeter adds at most 0.2% to the area.
_SHARE_OF_WIDTH = 3e-3
_COARSEST_MILLIMETRES = 0.1
_FINEST_SHARE_OF_SIZE = 2e-5


class Rings(NamedTuple):
    outline: Polygon
    holes: list[Polygon]


def default_tolerance(area: float, length: float, size: float, millimetre: float | None) -> float:
    """For a figure of this area and size, whose contours have this length."""
    tolerance = _SHARE_OF_WIDTH * area / length
    if millimetre:
        tolerance = min(tolerance, _COARSEST_MILLIMETRES * millimetre)
    return max(tolerance, _FINEST_SHARE_OF_SIZE * size)


def safe_rings(figures: Sequence[Found], *, inwards: bool = False) -> list[Rings]:
    """Each figure's contours as simple polygons that add material to it or, if `inwards`, take some away."""
    drawn = [
        (reversed_contour(contour) if inwards else contour, found)
        for found in figures
        for contour in found.figure.contours
    ]
    rings = _rings([(without_curls(contour), found) for contour, found in drawn])
    outlines = set() if inwards else set(accumulate((len(found.figure.contours) for found in figures), initial=0))
    for index in outlines - {len(drawn)}:
        if not _holds_curls(rings[index], drawn[index][0]):
            rings[index] = _rings([drawn[index]])[0]
    for index in np.flatnonzero(~shapely.is_valid(rings)).tolist():
        rings[index] = _mended(rings[index], drawn[index][1].tolerance, encloses=index in outlines)
    simple = iter(rings.tolist())
    return [Rings(next(simple), [next(simple) for _ in found.figure.contours[1:]]) for found in figures]


def _rings(contours: list[tuple[list[Curve], Found]]) -> np.ndarray:
    curves = [curve for contour, _ in contours for curve in contour]
    tolerances = [found.tolerance for contour, found in contours for _ in contour]
    paths = iter(flattened(curves, tolerances, enclosing=True))
    snaps = [SNAP * min(found.size, found.tolerance * 1e4) for _, found in contours]
    rings = polygons(
        [joined([next(paths) for _ in contour], snap) for (contour, _), snap in zip(contours, snaps, strict=True)]
    )
    # Tangents run straight on through the points where they touch, and those points need not be kept.
    return np.asarray(
        shapely.simplify(rings, [1e-6 * found.tolerance for _, found in contours], preserve_topology=True)
    )


def _holds_curls(ring: Polygon, contour: list[Curve]) -> bool:
    middles = [
        sum(curve.points) / len(curve.points) for curve in contour if isinstance(curve, Spline) and is_curl(curve)
    ]
    return not middles or bool(shapely.intersects_xy(ring, coordinates(middles)).all())


def _mended(ring: Polygon, tolerance: float, *, encloses: bool) -> Polygon:
    """A ring that touches itself, as a simple polygon. One that `encloses` a part must not lose a spike."""
    main = largest_piece(ring)
    if not encloses or shapely.dwithin(main, shapely.points(ring.exterior.coords), tolerance).all():
        return main
    return PlanarMap([ring.exterior], snapped=True).envelope(tolerance / 2)


def with_holes(rings: Rings) -> tuple[Polygon, int]:
    """A part's polygon, and the number of holes that it had to fill because they cut the part apart."""
    holes = [hole for hole in rings.holes if not hole.is_empty]
    if not holes:
        return rings.outline, len(rings.holes)
    shape = Polygon(rings.outline.exterior, [hole.exterior for hole in holes])
    if shape.is_valid:
        return shape, len(rings.holes) - len(holes)
    # Some hole runs along the outline or another hole. A hair of material between them is on the safe side.
    hair = 1e-5 * rings.outline.length
    room = rings.outline.buffer(-hair, join_style="mitre")
    kept = []
    for hole, neighbours in zip(holes, _earlier_neighbours(holes, hair), strict=True):
        rest = hole if room.contains(hole) else hole.intersection(room)
        for neighbour in neighbours:
            rest = rest.difference(neighbour.buffer(hair, join_style="mitre"))
        if isinstance(rest, Polygon) and not rest.is_empty and not rest.interiors:
            kept.append(rest.exterior)
    shape = Polygon(rings.outline.exterior, kept)
    return (shape, len(rings.holes) - len(kept)) if shape.is_valid else (rings.outline, len(rings.holes))


def _earlier_neighbours(holes: list[Polygon], reach: float) -> list[list[Polygon]]:
    neighbours: list[list[Polygon]] = [[] for _ in holes]
    for later, earlier in shapely.STRtree(holes).query(holes, "dwithin", reach).T.tolist():
        if earlier < later:
            neighbours[later].append(holes[earlier])
    return neighbours
