"""Whether a part fits in a rectangle at all."""

import math

import numpy as np

from nesting.geometry.angles import resting_angles, side_up
from nesting.geometry.convex import hull_ring
from nesting.layout import cos_sin
from nesting.part import Part

_MOST_INTERVALS = 2048


def fitting_angle(part: Part, size: tuple[float, float], tolerance: float) -> tuple[float, bool] | None:
    """An allowed angle and side up at which the part fits or all but fits, or None if provably none does."""
    left, bottom, right, top = part.shape.bounds
    if math.hypot(right - left, top - bottom) <= min(size):
        return part.rotations[0][0], False
    for mirror in (False, True) if part.mirror else (False,):
        shape = side_up(part.shape, mirror)
        rests = [base + quarter for base in resting_angles(shape, 8) for quarter in (0, 90, 180, 270)]
        angle = _search(
            hull_ring(shape), part.rotations, [rest for rest in rests if part.allows(rest)], size, tolerance
        )
        if angle is not None:
            return angle, mirror
    return None


def extents(ring: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The width and height of a ring at each angle, as two rows."""
    cos, sin = cos_sin(angles)
    centred = ring - ring[0]
    return np.array([np.ptp(centred @ [cos, -sin], axis=0), np.ptp(centred @ [sin, cos], axis=0)])


def _search(
    ring: np.ndarray,
    ranges: tuple[tuple[float, float], ...],
    guesses: list[float],
    size: tuple[float, float],
    tolerance: float,
) -> float | None:
    """Bisect the ranges. An extent changes no faster than the diameter, which rules whole intervals out."""
    rate = math.radians(float(np.hypot(*np.ptp(ring, axis=0))))
    intervals = [(low, min(high, low + 360)) for low, high in ranges] + [(guess, guess) for guess in guesses]
    intervals += [(end, end) for ends in ranges for end in ends]
    low, high = np.array(intervals).T
    while len(low):
        middle = (low + high) / 2
        excess = (extents(ring, middle) - np.array(size)[:, None]).max(axis=0)
        undecided = excess - rate * (high - low) / 2 <= 2 * tolerance
        finest = rate * (high - low).max() < tolerance / 100 or len(low) > _MOST_INTERVALS
        if excess.min() <= tolerance / 100 or (finest and undecided.any()):
            return float(middle[excess.argmin()])
        low, middle, high = low[undecided], middle[undecided], high[undecided]
        wide = high > low
        low, high = np.append(low, middle[wide]), np.append(middle, high[wide])
    return None
