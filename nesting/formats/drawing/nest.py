"""A layout as entities at true size, with its sheets side by side. The DXF and SVG writers both draw from this."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.formats.contents import notice
from nesting.formats.drawing import record
from nesting.formats.drawing.entities import SHEET_LAYER, Affine, Copy, Curve, Figure, Polyline, Style
from nesting.formats.drawing.flatten import flattened, line_strings, point_array
from nesting.geometry.convex import polygons_in
from nesting.job import Part
from nesting.layout import Layout, SheetLayout, placed_counts
from tetris_approx.support.files import located

_SHEET_STYLE = Style(SHEET_LAYER, layer_colour=8)
_GUTTER = 0.05


class Blank(NamedTuple):
    outline: Polyline
    defects: list[Polyline]


class Nest:
    """The first sheet keeps its own coordinates, and the others follow in rows."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._sheets = layout.sheets or (SheetLayout(0, ()),)
        self._outlines = [self._outline(sheet) for sheet in self._sheets]
        boxes = shapely.bounds(self._outlines)
        width, height = (boxes[:, 2:] - boxes[:, :2]).max(axis=0).tolist()
        gutter = _GUTTER * max(width, height)
        columns = max(1, round(math.sqrt(1.5 * len(boxes) * height / width)))
        row, column = np.divmod(np.arange(len(boxes)), columns)
        shifts = np.column_stack([column * (width + gutter), -row * (height + gutter)]) + boxes[0, :2] - boxes[:, :2]
        self._shifts = [complex(x, y) for x, y in shifts.tolist()]
        self.low = complex(*(boxes[:, :2] + shifts).min(axis=0))
        self.high = complex(*(boxes[:, 2:] + shifts).max(axis=0))

    def _outline(self, sheet: SheetLayout) -> Polygon:
        stock = self.layout.job.sheets[sheet.sheet]
        height = stock.height or 0.0
        return stock.outline or shapely.box(0, 0, stock.width or max(sheet.length or 0, 0) or height, height)

    def blanks(self, view: Affine) -> Iterator[Blank]:
        for sheet, outline, shift in zip(self._sheets, self._outlines, self._shifts, strict=True):
            by = view.after(Affine(shift=shift))
            holes = self.layout.job.sheets[sheet.sheet].holes
            defects = [piece for hole in holes for piece in polygons_in(hole.intersection(outline))]
            first, *rest = (_ring(shape.exterior, _SHEET_STYLE).moved(by) for shape in [outline, *defects])
            yield Blank(first, rest)

    def copies(self, view: Affine) -> Iterator[tuple[Copy, Figure]]:
        """Each placed part in the order of `layout.placements`, seen through `view`."""
        figures = {name: _figure(self.layout.job.part(name)) for name in placed_counts(self.layout)}
        placements = [
            (at, shift) for sheet, shift in zip(self._sheets, self._shifts, strict=True) for at in sheet.placements
        ]
        for number, (at, shift) in enumerate(placements, start=1):
            by = view.after(Affine.pose(at.angle, at.mirror, complex(at.x, at.y) + shift))
            yield Copy(at.part, number, at.angle, at.mirror), figures[at.part].moved(by)


def _ring(ring: shapely.LinearRing, style: Style) -> Polyline:
    return Polyline(style, [complex(x, y) for x, y in shapely.get_coordinates(ring).tolist()])


def _figure(part: Part) -> Figure:
    if part.drawing is not None:
        with located(f"part {part.name!r}"):
            figure, reach = record.decoded(part.drawing)
            if _agree(part.shape, [curve for contour in figure.contours for curve in contour], reach):
                return figure
        notice(f"part {part.name!r}", "its outline no longer matches its drawing, so the outline is written")
    shape = shapely.orient_polygons(part.shape)
    return Figure([[_ring(ring, Style())] for ring in [shape.exterior, *shape.interiors]])


def _agree(shape: Polygon, curves: list[Curve], reach: float) -> bool:
    """The layout was checked on the polygon, so the curves may replace it only while they follow it."""
    size = math.dist(shape.bounds[:2], shape.bounds[2:])
    reach = max(reach, 1e-4 * size)
    paths = flattened(curves, [max(reach / 4, 1e-5 * curve.size) for curve in curves])
    lines = shapely.multilinestrings(line_strings(paths))
    shapely.prepare(lines)
    shapely.prepare(shape)
    on_curves = point_array([point for path in paths for point in path])
    corners = shapely.points(shapely.get_coordinates(shape))
    return bool(shapely.dwithin(shape, on_curves, reach).all() and shapely.dwithin(lines, corners, reach).all())
