"""Between a placement, which moves a part's own origin, and the centroid about which the stages turn the part."""

import math

from nesting.geometry.convex import Point
from nesting.layout import Placement


def centre_of(at: Placement, centroid: Point) -> Point:
    """Where a placement takes the part's centroid."""
    dx, dy = _offset(centroid, at.angle, at.mirror)
    return at.x + dx, at.y + dy


def placement_about(name: str, centroid: Point, centre: Point, angle: float, mirror: bool) -> Placement:
    """The placement that takes the part's centroid to `centre`."""
    dx, dy = _offset(centroid, angle, mirror)
    return Placement(name, float(centre[0] - dx), float(centre[1] - dy), float(angle), bool(mirror))


def _offset(centroid: Point, degrees: float, mirror: bool) -> Point:
    x, y = -centroid[0] if mirror else centroid[0], centroid[1]
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    return cos * x - sin * y, sin * x + cos * y
