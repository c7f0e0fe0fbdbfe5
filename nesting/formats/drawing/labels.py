"""A part's name as text at true size, on the part's own material and clear of what is drawn there."""

import math

import shapely

from nesting.formats.drawing.entities import LABEL_LAYER, Curve, Figure, Hatch, Style, Text
from nesting.formats.drawing.flatten import coordinates, joined, line_strings, polygons, traced
from nesting.geometry.convex import polygons_in
from nesting.layout import Placement
from nesting.part import Part
from nesting.report.lettering import Lettering, text_width
from nesting.report.wording import printable

_STYLE = Style(LABEL_LAYER, layer_colour=5)
# In heights of a capital: the size of the font, and the room for a line with its accents and descenders.
_FONT_SIZE, _LINE_HEIGHT = 1.4, 2.0
# A name goes over the marks rather than shrink to less than this share of its size.
_LEAST_SHARE = 0.25


class Namer:
    """Makes the label of each copy of a part, with capitals of up to the `tallest` height."""

    def __init__(self, part: Part, figure: Figure, tallest: float) -> None:
        self._name = printable(part.name)
        aspect = (_FONT_SIZE * text_width(self._name) + 1) / _LINE_HEIGHT
        material = _without(part.shape, _voids(part.shape, figure))
        self._lettering = Lettering(material, aspect, _LINE_HEIGHT * tallest)
        if figure.marks:
            clear = Lettering(_without(material, _covered(figure)), aspect, _LINE_HEIGHT * tallest)
            self._lettering = clear if clear.height >= _LEAST_SHARE * self._lettering.height else self._lettering

    def label(self, at: Placement) -> Text:
        centre, direction, room = self._lettering.on(at)
        along = direction * room / _LINE_HEIGHT
        return Text(_STYLE, centre, along, along * 1j, self._name, align=1, hang=2)


def _without(shape: shapely.Polygon, obstacles: list[shapely.Geometry]) -> shapely.Polygon:
    """The largest piece of the shape that the obstacles leave, which may be lines."""
    if not obstacles:
        return shape
    grown = shapely.buffer(obstacles, 2e-3 * math.sqrt(shape.area), quad_segs=1)
    return max(polygons_in(shape.difference(shapely.union_all(grown))), key=shapely.area, default=shape)


def _voids(shape: shapely.Polygon, figure: Figure) -> list[shapely.Geometry]:
    """What is cut out of the part although its polygon does not show it."""
    voids = list(line_strings(traced(figure.cuts)))
    if len(figure.contours) > 1 + len(shape.interiors):
        voids += list(polygons([joined(traced(contour)) for contour in figure.contours[1:]]))
    return voids


def _covered(figure: Figure) -> list[shapely.Geometry]:
    covered = list(line_strings(traced([mark for mark in figure.marks if isinstance(mark, Curve)])))
    for mark in figure.marks:
        if isinstance(mark, Hatch):
            covered += list(polygons(mark.rings))
        elif isinstance(mark, Text):
            covered.append(_box_of(mark))
    return covered


def _box_of(text: Text) -> shapely.Geometry:
    """About where the letters are, in a font that is not known."""
    lines = text.content.split("\n")
    width, height = _FONT_SIZE * max(map(text_width, lines)), 1 + 5 / 3 * (len(lines) - 1)
    left, bottom = -width * text.align / 2, -height * (0, 0, 0.5, 1)[text.hang]
    corners = [
        text.anchor + text.along * x + text.up * y
        for x in (left, left + width)
        for y in (bottom - 0.3, bottom + height)
    ]
    return shapely.MultiPoint(coordinates(corners)).convex_hull
