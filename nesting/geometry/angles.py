"""The angles at which a part is worth trying first."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.convex import hull_ring
from nesting.layout import cos_sin
from nesting.part import Part, typical_parts

_SAME_DIRECTION = 0.05  # degrees
_CLEARLY_BETTER = 0.1
_SQUARE_CORNERED = 0.6


def side_up(shape: Polygon, mirror: bool) -> Polygon:
    return shapely.transform(shape, lambda points: points * (-1, 1)) if mirror else shape


def turned(points: np.ndarray, degrees: np.ndarray | float) -> np.ndarray:
    """Points turned anticlockwise about the origin, by one angle or each by its own."""
    cos, sin = cos_sin(np.asarray(degrees))
    x, y = points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def resting_angles(shape: Polygon, most: int) -> list[float]:
    """Angles in [0, 90) that lay an edge of the hull along an axis, those with the tightest box first."""
    ring = hull_ring(shape)
    ring = ring - ring[0]
    edges = np.roll(ring, -1, axis=0) - ring
    edges = edges[np.argsort(-np.hypot(*edges.T), kind="stable")[:24]]
    angles = np.round(-np.degrees(np.arctan2(edges[:, 1], edges[:, 0])), 11) % 90
    cos, sin = cos_sin(angles)
    boxes = np.ptp(ring @ [cos, -sin], axis=0) * np.ptp(ring @ [sin, cos], axis=0)
    chosen: list[float] = []
    for angle in angles[np.lexsort((angles, np.round(boxes / boxes.min(), 9)))].tolist():
        if all(abs((angle - other + 45) % 90 - 45) > 2 for other in chosen):
            chosen.append(angle)
    return chosen[:most]


def nearest_allowed(part: Part, angle: float) -> float:
    """The allowed angle that is nearest, written as a number within its range."""
    candidates = []
    for low, high in part.rotations:
        middle = (low + high) / 2
        unwrapped = angle + 360 * round((middle - angle) / 360)
        allowed = min(max(unwrapped, low), high)
        candidates.append((abs(allowed - unwrapped), allowed))
    return min(candidates)[1]


def promising_angles(part: Part, mirror: bool, resting: int) -> list[float]:
    """The allowed angles nearest to the quarter turns of the best resting angles, then the listed ones."""
    bases = resting_angles(side_up(part.shape, mirror), resting)
    rests = (nearest_allowed(part, base + quarter) for base in bases for quarter in (0, 90, 180, 270))
    return _distinct([*rests, *(low for low, high in part.rotations if low == high)])


def square_angles(part: Part, mirror: bool) -> list[float]:
    """The allowed angles nearest to those that lay most of the outline along the axes, then the listed ones."""
    base = _main_direction(part.shape)[0] * (-1 if mirror else 1) % 90
    rests = (nearest_allowed(part, base + quarter) for quarter in (0, 90, 180, 270))
    return _distinct([*rests, *(low for low, high in part.rotations if low == high)])


def is_square(part: Part, angle: float, mirror: bool) -> bool:
    """Whether a part lies as square as its rotations allow."""
    return any(abs((angle - square + 180) % 360 - 180) < 1e-9 for square in square_angles(part, mirror))


def squareness(shape: Polygon) -> float:
    """The share of the outline that runs along the axes when the shape lies square."""
    return _main_direction(shape)[1]


def mostly_square(parts: Sequence[Part]) -> bool:
    """Whether some may tilt, though they have square corners. Such parts lock into rows at right angles."""
    if not any(map(can_turn, parts)):
        return False
    return bool(np.mean([squareness(part.shape) for part in typical_parts(parts)]) > _SQUARE_CORNERED)


def can_turn(part: Part) -> bool:
    """Whether it has a range of angles, and not just a list."""
    return any(high > low for low, high in part.rotations)


def is_panel(shape: Polygon) -> bool:
    """Whether it is more or less a rectangle."""
    return squareness(shape) > 0.9 and shape.area > 0.9 * shape.convex_hull.area


@lru_cache(maxsize=2**14)
def _main_direction(shape: Polygon) -> tuple[float, float]:
    """The turn in [0, 90) that lays the greatest share of the outline along the axes, and that share.

    A shape stays as it was drawn unless another turn is clearly better, so that round parts do too.
    """
    dx, dy = np.diff(shapely.get_coordinates(shape.exterior), axis=0).T
    lengths, turns = np.hypot(dx, dy), np.round(-np.degrees(np.arctan2(dy, dx)), 11) % 90
    candidates = np.append(0.0, turns[np.argsort(-lengths, kind="stable")[:24]])
    shares = (np.abs((turns - candidates[:, None] + 45) % 90 - 45) < _SAME_DIRECTION) @ lengths / lengths.sum()
    best = int(np.argmax(np.where(candidates > 0, shares - _CLEARLY_BETTER, shares)))
    return float(candidates[best]), float(shares[best])


def tidy(degrees: float) -> float:
    """A whole angle without the noise of its trip through radians."""
    return float(round(degrees)) if abs(degrees - round(degrees)) < 1e-10 else degrees


def _distinct(angles: Iterable[float]) -> list[float]:
    return list({round(angle % 360, 9): angle for angle in angles}.values())
