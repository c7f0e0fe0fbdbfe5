"""The parts: their shapes, which seldom change, and their fields."""

from weakref import WeakKeyDictionary

import shapely
from shapely import Polygon

from nesting import Part
from nesting.checks import FREE
from nesting.fields import plain_among, values_of
from nesting.geometry.convex import Point
from nesting.part import PART_FIELDS
from nesting.report.framing import colour
from nesting.web.draft import Draft
from nesting.web.frames import middle
from nesting.web.views.paths import View, area_path, box

_outlines: WeakKeyDictionary[Polygon, View] = WeakKeyDictionary()


def shapes_view(draft: Draft) -> list[View]:
    """A part has the colour that it has in the reports."""
    return [
        {"name": part.name, "colour": colour(index), **_outline(part)}
        for index, part in enumerate(draft.parts.values())
    ]


def parts_view(draft: Draft) -> list[View]:
    plain = plain_among(PART_FIELDS)
    return [
        {
            **values_of(plain, part),
            "quantity": part.quantity,
            "rotations": _typed_rotations(part),
            "ranges": part.rotations,
            "fixed": part.fixed is not None,
        }
        for part in draft.parts.values()
    ]


def _outline(part: Part) -> View:
    if (known := _outlines.get(part.shape)) is None:
        origin = middle(part)
        x, y = _grip(part.shape, origin)
        known = _outlines[part.shape] = {
            "path": area_path(part.shape, origin),
            "box": box(part.shape.bounds, origin),
            "grip": [x - origin[0], y - origin[1]],
            "area": part.shape.area,
        }
    return known


def _grip(shape: Polygon, centre: Point) -> Point:
    """A point well inside the material, and near the middle."""
    point = shapely.Point(centre)
    depth = shape.area / shape.length / 2
    if shape.contains(point) and shape.boundary.distance(point) > depth:
        return centre
    core = shape.buffer(-depth, quad_segs=1)
    nearest = shape.representative_point() if core.is_empty else shapely.shortest_line(core, point)
    x, y = nearest.coords[0]
    return x, y


def _typed_rotations(part: Part) -> str:
    if part.rotations == FREE:
        return "free"
    return ", ".join(f"{low:.10g}" if low == high else f"{low:.10g}..{high:.10g}" for low, high in part.rotations)
