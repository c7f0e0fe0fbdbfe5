"""The largest inner circles of a polygon (Fasano 2012, Propositions 3 and 4)."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting import checks as check
from nesting.checks import Ring
from nesting.geometry.convex import polygons_in

_QUARTER_SIDES = 16
# How near each radius is to the largest possible, as a share of the polygon's mean width.
_PRECISION = 2e-3
_NEGLIGIBLE = 1e-6


class Circle(NamedTuple):
    """A centre and a radius."""

    x: float
    y: float
    radius: float

    @property
    def shape(self) -> Polygon:
        """An inscribed polygon, to plot or to test with Shapely."""
        return shapely.Point(self.x, self.y).buffer(self.radius, quad_segs=_QUARTER_SIDES)


def inner_circles(polygon: Ring, *, count: int = 1) -> list[Circle]:
    """`count` circles inside the polygon, largest first. Each is the largest that the earlier ones leave room for.

    There are fewer only if those leave no room, as in a round part.
    """
    shape, count = check.polygon(polygon, ()), check.whole("count", count)
    corner, unit = np.array(shape.bounds[:2]), math.sqrt(shape.area)
    scaled = shapely.transform(shape, lambda points: (points - corner) / unit)
    rest = shapely.MultiPolygon([scaled])
    circles: list[Circle] = []
    while len(circles) < count and not rest.is_empty:
        spoke = shapely.maximum_inscribed_circle(rest, _PRECISION * 2 / scaled.length)
        centre = shapely.Point(spoke.coords[0])
        if not rest.contains(centre):  # The search can miss a very thin shape.
            centre = rest.point_on_surface()
        radius = rest.boundary.distance(centre)
        if circles and radius < _NEGLIGIBLE * circles[0].radius:
            break
        circles.append(Circle(centre.x, centre.y, radius))
        around = centre.buffer(radius / math.cos(math.pi / (4 * _QUARTER_SIDES)), quad_segs=_QUARTER_SIDES)
        rest = shapely.MultiPolygon(polygons_in(rest.difference(around)))
    circles.sort(key=lambda circle: -circle.radius)
    left, bottom = corner.tolist()
    return [Circle(left + x * unit, bottom + y * unit, radius * unit) for x, y, radius in circles]
