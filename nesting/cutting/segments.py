"""One line or arc at a time: moving it sideways, trimming it, and finding where two meet."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nesting.cutting.paths import Path

# The centre of a flatter arc is too far away to compute with.
_STRAIGHT_BULGE = 1e-7


class Segment(NamedTuple):
    """A row of a path."""

    start: complex
    end: complex
    bulge: float = 0.0

    @property
    def sweep(self) -> float:
        return 4 * math.atan(self.bulge)

    @property
    def centre(self) -> complex:
        return (self.start + self.end) / 2 + 0.25j * (self.end - self.start) * (1 / self.bulge - self.bulge)

    @property
    def radius(self) -> float:
        return abs((self.end - self.start) * (1 / self.bulge + self.bulge)) / 4 if self.bulge else math.inf

    def heading(self, share: float) -> complex:
        """The unit direction of travel at a share of the length."""
        return cmath.rect(1, cmath.phase(self.end - self.start) + self.sweep * (share - 0.5))

    def to_the_right(self, distance: float) -> "Segment | None":
        """The parallel segment, or None for an arc that shrinks to nothing."""
        if self.bulge < 0 and self.radius <= distance * (1 + 1e-9):
            return None
        step = -1j * distance
        return Segment(self.start + step * self.heading(0), self.end + step * self.heading(1), self.bulge)

    def between(self, start: complex, end: complex) -> "Segment | None":
        """The same line or circle with other ends, or None if they have passed each other."""
        if not self.bulge:
            return Segment(start, end) if ((end - start) / (self.end - self.start)).real > 1e-9 else None
        if (start, end) == self[:2]:
            return self
        centre = self.centre
        lost = cmath.phase((start - centre) / (self.start - centre))
        gained = cmath.phase((end - centre) / (self.end - centre))
        sweep = self.sweep - lost + gained
        return Segment(start, end, math.tan(sweep / 4)) if sweep / self.sweep > 1e-9 else None


def segments_of(path: Path) -> list[Segment]:
    return [
        Segment(start, end, bulge.real if abs(bulge) > _STRAIGHT_BULGE else 0.0) for start, end, bulge in path.tolist()
    ]


def path_of(segments: list[Segment]) -> Path:
    return np.array(segments, dtype=complex).reshape(-1, 3)


def meeting(first: Segment, second: Segment) -> complex | None:
    """Where the two lines or circles cross, nearest to the end of the first and the start of the second."""
    if first.bulge and second.bulge:
        crossings = _circle_and_circle(first, second)
    elif first.bulge or second.bulge:
        crossings = _line_and_circle(*((second, first) if first.bulge else (first, second)))
    else:
        crossings = _line_and_line(first, second)
    joint = (first.end + second.start) / 2
    return min(crossings, key=lambda point: abs(point - joint), default=None)


def _line_and_line(first: Segment, second: Segment) -> list[complex]:
    along = second.end - second.start
    approach = ((first.end - first.start) / along).imag
    if not approach:
        return []
    return [first.end - (first.end - first.start) * ((first.end - second.start) / along).imag / approach]


def _line_and_circle(line: Segment, arc: Segment) -> list[complex]:
    along = line.heading(0)
    centre = (arc.centre - line.start) / along
    square = arc.radius**2 - centre.imag**2
    if square < 0:
        return []
    return [line.start + along * (centre.real + side * math.sqrt(square)) for side in (-1, 1)]


def _circle_and_circle(first: Segment, second: Segment) -> list[complex]:
    apart = second.centre - first.centre
    if not apart:
        return []
    foot = (abs(apart) ** 2 + first.radius**2 - second.radius**2) / (2 * abs(apart))
    square = first.radius**2 - foot**2
    if square < 0:
        return []
    return [first.centre + apart / abs(apart) * complex(foot, side * math.sqrt(square)) for side in (-1, 1)]
