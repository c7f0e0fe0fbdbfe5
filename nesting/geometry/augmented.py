"""The domain-covering augmented polygon as convex slices (Fasano 2012, Definitions 1 and 2)."""

import math

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting import checks as check
from nesting.checks import Ring
from nesting.geometry.convex import convex_pieces, half_planes, hull_ring
from nesting.geometry.separation import Pieces

HalfPlanes = tuple[np.ndarray, np.ndarray]

_ROUNDING = 1e-10


def slices(polygon: Ring, domain: Ring) -> list[Polygon]:
    """Convex polygons that never enter `polygon`, and with it cover `domain` however it lies inside that.

    Holes are covered too. Slices overlap each other, so that a point has much room to move in the one it is in.
    """
    shape = check.polygon(polygon, ())
    reach = 2 * shapely.minimum_bounding_radius(check.polygon(domain, ()))
    corner, unit = np.array(shape.bounds[:2]), math.sqrt(shape.area)
    scaled = shapely.transform(shape, lambda points: (points - corner) / unit)
    rings = slice_rings(slice_planes(scaled), scaled, reach / unit)
    return [Polygon(ring * unit + corner) for ring in rings]


def slice_planes(shape: BaseGeometry) -> list[HalfPlanes]:
    """The slices without their outer frame, each as the points p with `normals @ p <= offsets`.

    There is a half-plane beyond each edge of the hull, and a slice around each convex piece of a pocket or hole.
    """
    hull = shape.convex_hull
    normals, offsets = half_planes(hull_ring(hull))
    planes = [(-normals[[edge]], -offsets[[edge]]) for edge in range(len(offsets))]
    seeds = [ring for ring in convex_pieces(hull.difference(shape)) if Polygon(ring).area > _ROUNDING * hull.area]
    solids = convex_pieces(shape)
    rings = solids + seeds
    pieces = Pieces(np.concatenate(rings), [len(ring) for ring in rings])
    return planes + [_grown(pieces, len(solids), seed) for seed in range(len(solids), len(rings))]


def _grown(pieces: Pieces, solid_count: int, seed: int) -> HalfPlanes:
    """Fence off the polygon's pieces from the seed, the closest first, each by a line that touches it."""
    solids = np.arange(solid_count)
    bearings, _ = pieces.separate(solids, np.full(solid_count, seed))
    reach = pieces.support(solids, bearings)
    order = np.argsort(shapely.distance(pieces.polygons[solids], pieces.polygons[seed].centroid), kind="stable")
    fences = []
    while len(order):
        fence, order = order[0], order[1:]
        fences.append(fence)
        if len(order):
            order = order[pieces.support(order, np.full(len(order), bearings[fence])) > reach[fence] + _ROUNDING]
    return -np.column_stack([np.cos(bearings[fences]), np.sin(bearings[fences])]), -reach[fences]


def slice_rings(planes: list[HalfPlanes], shape: BaseGeometry, reach: float) -> list[np.ndarray]:
    """The slices' corners, within a frame that lies `reach` beyond the shape's box."""
    frame = hull_ring(shapely.box(*(np.array(shape.bounds) + reach * np.array([-1, -1, 1, 1]))))
    rings = []
    for normals, offsets in planes:
        ring = frame
        for normal, offset in zip(normals, offsets, strict=True):
            ring = _clipped(ring, normal, offset)
        rings.append(hull_ring(shapely.MultiPoint(ring)))
    return rings


def _clipped(ring: np.ndarray, normal: np.ndarray, offset: float) -> np.ndarray:
    beyond = ring @ normal - offset
    kept = []
    for start, end, out, then in zip(ring, np.roll(ring, -1, axis=0), beyond, np.roll(beyond, -1), strict=True):
        if out <= 0:
            kept.append(start)
        if out * then < 0:
            kept.append(start + (end - start) * out / (out - then))
    return np.array(kept)
