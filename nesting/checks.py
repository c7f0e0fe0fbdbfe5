"""Turning the shapes and angles that users pass into checked ones. Every message starts with the field's name."""

import re
from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.errors import InputError
from tetris_approx.support.values import (
    LARGEST_LENGTH,
    SMALLEST_LENGTH,
    finite,
    flag,
    listed,
    non_negative,
    positive,
    text,
    whole,
)

__all__ = ["finite", "flag", "listed", "non_negative", "positive", "text", "whole"]

MAX_RING_VERTICES = 1_000_000

Ring = ArrayLike | Polygon | shapely.LinearRing
AngleRanges = tuple[tuple[float, float], ...]
FREE: AngleRanges = ((0.0, 360.0),)


def distance(field: str, value: object) -> float:
    return non_negative(field, finite(field, value))


def ring(field: str, points: Ring) -> Polygon:
    """The simple polygon inside a ring of either winding, closed or not."""
    corners = _coordinates(field, points)
    if len(corners) > MAX_RING_VERTICES:
        raise InputError(f"{field} has {len(corners):,} points; the limit is {MAX_RING_VERTICES:,}")
    wrong = np.flatnonzero(~(np.abs(corners) <= LARGEST_LENGTH).all(axis=1))
    if len(wrong):
        raise InputError(
            f"{field}[{wrong[0]}] must be finite and within ±{LARGEST_LENGTH:g}, not {corners[wrong[0]].tolist()}"
        )
    if len(corners) < 3:
        raise InputError(f"{field} has {len(corners)} points, and needs at least 3")
    size = float(np.ptp(corners, axis=0).max())
    if size < SMALLEST_LENGTH or shapely.LineString(corners).convex_hull.area <= 1e-14 * size**2:
        raise InputError(f"{field} has zero area")
    shape = Polygon(corners)
    if not shape.is_valid:
        raise InputError(f"{field} crosses or touches itself{_where_invalid(shape)}")
    return shape


def _coordinates(field: str, points: Ring) -> np.ndarray:
    if isinstance(points, Polygon):
        return shapely.get_coordinates(points.exterior)
    if isinstance(points, shapely.LinearRing):
        return shapely.get_coordinates(points)
    if isinstance(points, BaseGeometry):
        raise InputError(f"{field} must be one polygon, not a {points.geom_type}")
    try:
        corners = np.array(listed(field, points), dtype=float)
    except (TypeError, ValueError, OverflowError):
        corners = np.zeros(1)
    if corners.size and (corners.ndim != 2 or corners.shape[1] != 2):
        raise InputError(f"{field} must be a polygon or a list of [x, y] points")
    return corners.reshape(-1, 2)


def rings(field: str, entries: Iterable[Ring]) -> tuple[Polygon, ...]:
    return tuple(ring(f"{field}[{index}]", entry) for index, entry in enumerate(listed(field, entries)))


def holes_of(outline: Ring | None, holes: Iterable[Ring]) -> list[Ring]:
    """The holes that a Shapely polygon brings along, then those given apart."""
    own = outline.interiors if isinstance(outline, Polygon) else ()
    return [*own, *listed("holes", holes)]


def polygon(outline: Ring, holes: Iterable[Ring]) -> Polygon:
    if isinstance(outline, shapely.MultiPolygon) and len(outline.geoms) == 1:
        outline = outline.geoms[0]
    if isinstance(outline, Polygon) and isinstance(holes, tuple) and not holes and _is_sound(outline):
        return outline
    outer, inner = ring("outline", outline), rings("holes", holes_of(outline, holes))
    shape = Polygon(outer.exterior, [hole.exterior for hole in inner])
    if inner and not shape.is_valid:
        for index, hole in enumerate(inner):
            if not outer.covers(hole):
                raise InputError(f"holes[{index}] is not inside the outline")
        raise InputError(f"a hole overlaps another or runs along the outline{_where_invalid(shape)}")
    return shape


def _is_sound(shape: Polygon) -> bool:
    """A quick yes for a polygon that needs no rebuilding; after a no, the full check finds the fault."""
    corners = shapely.get_coordinates(shape, include_z=shape.has_z)
    if corners.shape[1] > 2 or not 0 < len(corners) <= MAX_RING_VERTICES or not np.abs(corners).max() <= LARGEST_LENGTH:
        return False
    left, bottom, right, top = shape.bounds
    size = max(right - left, top - bottom)
    return size >= SMALLEST_LENGTH and shape.area > 1e-14 * size**2 and shape.is_valid


def _where_invalid(shape: Polygon) -> str:
    found = re.search(r"\[(\S+) (\S+)\]", str(shapely.is_valid_reason(shape)))
    return f" at ({float(found[1]):g}, {float(found[2]):g})" if found else ""


def angle_ranges(rotations: object) -> AngleRanges:
    """Allowed rotations as (low, high) ranges in degrees; a listed angle is a range of no width."""
    if isinstance(rotations, str):
        if rotations != "free":
            raise InputError(f'rotations must be "free" or a list of degrees, not {rotations!r:.60}')
        return FREE
    entries = listed("rotations", rotations)
    if not entries:
        raise InputError("rotations is empty; use [0] for a part that may not turn")
    return tuple(_angle_range(f"rotations[{index}]", entry) for index, entry in enumerate(entries))


def _angle_range(field: str, entry: object) -> tuple[float, float]:
    ends = list(entry) if isinstance(entry, list | tuple | np.ndarray) else [entry, entry]
    if len(ends) != 2:
        raise InputError(f"{field} must be an angle or a range [low, high]")
    low, high = (finite(field, end, limit=1e6) for end in ends)
    if low > high:
        raise InputError(f"{field} runs backwards, from {low:g} to {high:g}; write a range across zero as [-5, 5]")
    return low, high
