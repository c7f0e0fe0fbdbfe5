"""Where text goes on a part: the largest box of its proportions that lies wholly on the material."""

import cmath
import math
import unicodedata
from typing import NamedTuple

import numpy as np
import shapely

from nesting.cutting.paths import as_complex
from nesting.layout import Placement

_MOST_EDGES, _GRID = 120, 6
# Text is level if it can then be this share of its best size, and central if that costs no more than this.
_LEVEL_ENOUGH, _CENTRAL_ENOUGH = 0.7, 0.9


class LabelBox(NamedTuple):
    """A box: its centre, the unit direction in which it is read, and its height."""

    centre: complex
    direction: complex
    height: float


def text_width(text: str) -> float:
    """In units of the font's size, and generous, since the font is not always ours to choose."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.42 if letter in " .,:;'-()fijlrtI" else 0.78 if letter.isupper() or letter == "×" else 0.65


class Lettering:
    """Finds spots on the copies of one shape for a box whose width is `aspect` times its height, up to `tallest`."""

    def __init__(self, shape: shapely.Polygon, aspect: float, tallest: float) -> None:
        self._aspect, self._tallest = aspect, tallest
        shape = _plainer(shape)
        points, ring = shapely.get_coordinates(shapely.get_rings(shape), return_index=True)
        corners, same = as_complex(points), ring[1:] == ring[:-1]
        self._starts, self._ends = corners[:-1][same], corners[1:][same]
        self._middle = complex(*shape.centroid.coords[0])
        self._centres = self._candidates(shape)
        self._spots: dict[float, LabelBox] = {}
        steps = self._ends - self._starts
        longest = steps[np.argsort(-np.abs(steps))[:3]]
        frame = np.diff(as_complex(shapely.get_coordinates(shapely.oriented_envelope(shape))[:3]))
        self._best = max(map(self._along, [*frame.tolist(), *longest.tolist()]), key=lambda spot: spot.height)

    @property
    def height(self) -> float:
        """That of the tallest box."""
        return self._best.height

    def on(self, at: Placement) -> LabelBox:
        """The spot on a placed copy, to be read from below or from the right."""
        turn = cmath.rect(1, math.radians(at.angle))

        def moved(vector: complex) -> complex:
            return turn * (-vector.conjugate() if at.mirror else vector)

        level = self._along(turn if at.mirror else turn.conjugate())
        spot = level if level.height >= _LEVEL_ENOUGH * self._best.height else self._best
        direction = moved(spot.direction)
        is_upright = direction.real > 1e-6 or (direction.real > -1e-6 and direction.imag > 0)
        return LabelBox(moved(spot.centre) + complex(at.x, at.y), direction if is_upright else -direction, spot.height)

    def _candidates(self, shape: shapely.Polygon) -> np.ndarray:
        if len(self._starts) == 4 and shapely.oriented_envelope(shape).area < 1.001 * shape.area:
            return np.array([self._middle])
        circle = shapely.maximum_inscribed_circle(shape, shape.area / shape.length / 4)
        steps = self._ends - self._starts
        long = np.argsort(-np.abs(steps))[:12]
        beside = self._starts[long] + steps[long] / 2 + np.outer((0.5j, 1j), circle.length * np.sign(steps[long]))
        left, bottom, right, top = shape.bounds
        grid = np.linspace(left, right, _GRID + 3)[1:-1, None] + 1j * np.linspace(bottom, top, _GRID + 3)[1:-1]
        points = np.concatenate([[self._middle], beside.ravel(), grid.ravel()])
        return np.append(points[shapely.contains_xy(shape, points.real, points.imag)], complex(*circle.coords[0]))

    def _along(self, direction: complex) -> LabelBox:
        angle = round(math.degrees(cmath.phase(direction)), 6) % 180
        if angle not in self._spots:
            direction = cmath.rect(1, math.radians(angle))
            heights = np.minimum(self._heights(direction), self._tallest)
            good = np.flatnonzero(heights >= _CENTRAL_ENOUGH * heights.max())
            best = good[np.abs(self._centres[good] - self._middle).argmin()]
            self._spots[angle] = LabelBox(complex(self._centres[best]), direction, float(heights[best]))
        return self._spots[angle]

    def _heights(self, direction: complex) -> np.ndarray:
        """The tallest box at each centre. Squeezed into a square, it first meets an edge at a corner or an end."""
        start, end = ((points - self._centres[:, None]) / direction for points in (self._starts, self._ends))
        x, y, dx, dy = start.real / self._aspect, start.imag, (end - start).real / self._aspect, (end - start).imag
        with np.errstate(all="ignore"):
            shares = np.nan_to_num([(y - x) / (dx - dy), -(x + y) / (dx + dy), np.zeros_like(x)]).clip(0, 1)
        return np.asarray(2 * np.maximum(np.abs(x + shares * dx), np.abs(y + shares * dy)).min(axis=(0, 2)))


def _plainer(shape: shapely.Polygon) -> shapely.Polygon:
    """The shape or, if it has many edges, one with fewer that lies inside it. Its material is on their left."""
    if shapely.get_num_coordinates(shape) > _MOST_EDGES:
        slack = shape.area / shape.length / 10
        inner = shape.simplify(slack).buffer(-slack, join_style="mitre")
        shape = shape if inner.is_empty else max(shapely.get_parts(inner), key=shapely.area)
    return shapely.orient_polygons(shape)
