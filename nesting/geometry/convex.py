"""Splitting a polygon, holes and all, into few convex pieces."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

Point = tuple[float, float]

# Corners whose sine is below this count as straight.
_STRAIGHT = 1e-12


def convex_pieces(shape: BaseGeometry, *, max_vertices: int | None = None) -> list[np.ndarray]:
    """Anticlockwise convex rings, each of shape (n, 2) and not closed, that tile the shape.

    Hertel and Mehlhorn's method: triangulate, then remove each diagonal that no reflex corner needs. Long
    diagonals go first, which leaves the short cuts across necks.
    """
    polygons = polygons_in(shape)
    return [piece for pieces in convex_pieces_of(polygons, max_vertices) for piece in pieces] if polygons else []


def convex_pieces_of(polygons: Sequence[shapely.Polygon], max_vertices: int | None = None) -> list[list[np.ndarray]]:
    """`convex_pieces` for each of many polygons, with Shapely's part of the work done for all at once."""
    limit, shapes = max_vertices or math.inf, np.array(polygons, dtype=object)
    outlines = shapely.get_exterior_ring(shapely.orient_polygons(shapely.remove_repeated_points(shapes)))
    rings = [[_without_straight_corners(ring[:-1])] for ring in _point_lists(outlines)]
    plain = [len(ring) <= limit and _is_convex(ring) for (ring,) in rings] & (
        shapely.get_num_interior_rings(shapes) == 0
    )
    for index, triangles in zip(np.flatnonzero(~plain), _triangles(shapes[~plain]), strict=True):
        rings[index] = list(map(_without_straight_corners, _merged(triangles, limit)))
    return [[np.array(piece) for piece in pieces if len(piece) >= 3] for pieces in rings]


def _point_lists(shapes: np.ndarray) -> list[list[Point]]:
    points, ends = (
        list(map(tuple, shapely.get_coordinates(shapes).tolist())),
        np.cumsum(shapely.get_num_coordinates(shapes)),
    )
    return [points[first:end] for first, end in pairwise([0, *ends.tolist()])]


def polygons_in(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The members of any geometry that have an area."""
    members = shapely.get_parts(shapely.get_parts(shape))
    return [member for member in members if isinstance(member, shapely.Polygon) and member.area > 0]


def half_planes(ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit normals and offsets such that `normals @ p <= offsets` inside an anticlockwise convex ring."""
    edges = np.roll(ring, -1, axis=0) - ring
    normals = np.column_stack([edges[:, 1], -edges[:, 0]]) / np.hypot(*edges.T)[:, None]
    return normals, (normals * ring).sum(axis=1)


def hull_ring(shape: BaseGeometry) -> np.ndarray:
    """The convex hull as an anticlockwise ring that is not closed."""
    return np.array(_ring(shape.convex_hull))


def _ring(polygon: BaseGeometry) -> list[Point]:
    outline = shapely.get_exterior_ring(shapely.orient_polygons(shapely.remove_repeated_points(polygon)))
    return [(x, y) for x, y in shapely.get_coordinates(outline)[:-1].tolist()]


def _triangles(polygons: np.ndarray) -> list[list[list[Point]]]:
    """For each, Delaunay's, unless GEOS gives up or goes wrong, as it can where an outline all but touches itself."""
    try:
        meshes = shapely.orient_polygons(shapely.constrained_delaunay_triangles(shapely.simplify(polygons, 0)))
    except shapely.errors.GEOSException:
        if len(polygons) == 1:
            return [_halved_trapezoids(polygons[0])]
        return [triangles for half in np.array_split(polygons, 2) for triangles in _triangles(half)]
    whole = np.isclose(shapely.area(meshes), shapely.area(polygons), rtol=1e-9, atol=0)
    return [
        [points[first : first + 3] for first in range(0, len(points), 4)] if sound else _halved_trapezoids(polygon)
        for points, sound, polygon in zip(_point_lists(meshes), whole, polygons, strict=True)
    ]


def _halved_trapezoids(polygon: shapely.Polygon) -> list[list[Point]]:
    halves = [half for a, b, c, d in _trapezoids(polygon) for half in ([a, b, c], [a, c, d])]
    return [half for half in halves if len(set(half)) == 3]


def _trapezoids(polygon: shapely.Polygon) -> Iterator[list[Point]]:
    """Anticlockwise, between the verticals through the vertices. This needs no test that rounding could upset."""
    points, ring = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    edges = np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
    lefts, rights = np.sort(edges[:, :, 0]).T
    for left, right in pairwise(np.unique(points[:, 0]).tolist()):
        (x0, y0), (x1, y1) = edges[(lefts <= left) & (rights >= right)].transpose(1, 2, 0)
        heights = np.column_stack([y0 + (x - x0) / (x1 - x0) * (y1 - y0) for x in (left, right)])
        for low, high in heights[np.argsort(heights.sum(axis=1))].reshape(-1, 2, 2).tolist():
            yield [(left, low[0]), (right, low[1]), (right, max(high[1], low[1])), (left, max(high[0], low[0]))]


def _merged(triangles: list[list[Point]], limit: float) -> list[list[Point]]:
    rings = dict(enumerate(triangles))
    owner = {edge: index for index, ring in rings.items() for edge in _edges(ring)}
    diagonals = [(a, b) for a, b in owner if a < b and (b, a) in owner]
    for a, b in sorted(diagonals, key=lambda ends: -math.dist(*ends)):
        left, right = owner[a, b], owner[b, a]
        from_b, from_a = _starting_at(rings[left], b), _starting_at(rings[right], a)
        union = from_b + from_a[1:-1]
        if min(_turn(from_b[-2], a, from_a[1]), _turn(from_a[-2], b, from_b[1])) < -_STRAIGHT:
            continue
        if len(union) > limit and len(_without_straight_corners(union)) > limit:
            continue
        owner.update(dict.fromkeys(_edges(rings.pop(right)), left))
        rings[left] = union
    return list(rings.values())


def _edges(ring: list[Point]) -> list[tuple[Point, Point]]:
    return list(zip(ring, ring[1:] + ring[:1], strict=True))


def _starting_at(ring: list[Point], point: Point) -> list[Point]:
    start = ring.index(point)
    return ring[start:] + ring[:start]


def _turn(a: Point, b: Point, c: Point) -> float:
    """The sine of the left turn at b; a half turn counts as a full left one."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - b[0], c[1] - b[1]
    sine = (ux * vy - uy * vx) / (math.hypot(ux, uy) * math.hypot(vx, vy))
    return 1.0 if abs(sine) <= _STRAIGHT and ux * vx + uy * vy < 0 else sine


def _turns(ring: list[Point]) -> list[float]:
    return [_turn(ring[index - 1], point, ring[(index + 1) % len(ring)]) for index, point in enumerate(ring)]


def _is_convex(ring: list[Point]) -> bool:
    return all(turn >= 0 for turn in _turns(ring))


def _without_straight_corners(ring: list[Point]) -> list[Point]:
    return [point for point, turn in zip(ring, _turns(ring), strict=True) if abs(turn) > _STRAIGHT]
