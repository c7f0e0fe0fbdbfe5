"""A layout as entities at true size, with its sheets side by side. The DXF and SVG writers both draw from this."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.formats.drawing import record
from nesting.formats.drawing.entities import (
    SHEET_LAYER,
    Affine,
    CopyLabel,
    Curve,
    Entity,
    Figure,
    Polyline,
    Style,
    Text,
)
from nesting.formats.drawing.flatten import flattened, line_strings, point_array
from nesting.formats.drawing.labels import Namer
from nesting.formats.notices import notice
from nesting.layout import Layout, Placement, SheetLayout, placed_counts
from nesting.part import Part
from nesting.report.framing import blank_of, defects_of
from tetris_approx.support.files import located

_SHEET_STYLE = Style(SHEET_LAYER, layer_colour=8)
_GUTTER = 0.05
# The capitals of a label are at most this share of the sheet's shorter side.
_TALLEST_LABEL = 1 / 40


class Linework(NamedTuple):
    """Entities to be written as they are and in this order, and the corners of the page."""

    title: str
    units: str | None
    low: complex
    high: complex
    entities: list[Entity]


class Blank(NamedTuple):
    outline: Polyline
    defects: list[Polyline]


class Nest:
    """The first sheet keeps its own coordinates, and the others follow in rows."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._figures = figures_of(layout)
        self._sheets = layout.sheets or (SheetLayout(0, ()),)
        self._outlines = [blank_of(layout.job, sheet) for sheet in self._sheets]
        self.shifts, self.low, self.high = side_by_side(self._outlines)

    def blanks(self, view: Affine) -> Iterator[Blank]:
        for sheet, outline, shift in zip(self._sheets, self._outlines, self.shifts, strict=True):
            by = view.after(Affine(shift=shift))
            shapes = [outline, *defects_of(self.layout.job, sheet)]
            first, *rest = (ring_of(shape.exterior, _SHEET_STYLE).moved(by) for shape in shapes)
            yield Blank(first, rest)

    def copies(self, view: Affine) -> Iterator[tuple[CopyLabel, Figure]]:
        """Each placed part in the order of `layout.placements`, seen through `view`."""
        for number, at in enumerate(self._placements(), start=1):
            yield CopyLabel(at.part, number, at.angle, at.mirror), self._figures[at.part].moved(view.after(_pose(at)))

    def marks(self) -> Iterator[Entity]:
        return (mark.moved(_pose(at)) for at in self._placements() for mark in self._figures[at.part].marks)

    def labels(self, view: Affine) -> Iterator[Text]:
        """Each part's name, as large as fits on its own material."""
        left, bottom, right, top = shapely.bounds(self._outlines).T
        tallest = _TALLEST_LABEL * float(np.minimum(right - left, top - bottom).max())
        namers = {name: Namer(self.layout.job.part(name), figure, tallest) for name, figure in self._figures.items()}
        return (namers[at.part].label(at).moved(view) for at in self._placements())

    def _placements(self) -> Iterator[Placement]:
        """Those of the layout, moved with their sheets."""
        for sheet, shift in zip(self._sheets, self.shifts, strict=True):
            yield from (at._replace(x=at.x + shift.real, y=at.y + shift.imag) for at in sheet.placements)


def side_by_side(shapes: Sequence[shapely.Geometry]) -> tuple[list[complex], complex, complex]:
    """The shifts that put the shapes in rows, the first where it is, and the corners of the box round them all."""
    boxes = shapely.bounds(shapes)
    width, height = (boxes[:, 2:] - boxes[:, :2]).max(axis=0).tolist()
    gutter = _GUTTER * max(width, height)
    columns = max(1, round(math.sqrt(1.5 * len(boxes) * height / width)))
    row, column = np.divmod(np.arange(len(boxes)), columns)
    shifts = np.column_stack([column * (width + gutter), -row * (height + gutter)]) + boxes[0, :2] - boxes[:, :2]
    low, high = (boxes[:, :2] + shifts).min(axis=0), (boxes[:, 2:] + shifts).max(axis=0)
    return [complex(x, y) for x, y in shifts.tolist()], complex(*low), complex(*high)


def figures_of(layout: Layout) -> dict[str, Figure]:
    """The figure of each part that is placed, by its name."""
    return {name: _figure(layout.job.part(name)) for name in placed_counts(layout)}


def _pose(at: Placement) -> Affine:
    return Affine.pose(at.angle, at.mirror, complex(at.x, at.y))


def ring_of(ring: shapely.LinearRing, style: Style) -> Polyline:
    return Polyline(style, [complex(x, y) for x, y in shapely.get_coordinates(ring).tolist()])


def _figure(part: Part) -> Figure:
    if part.drawing is not None:
        with located(f"part {part.name!r}"):
            figure, reach = record.decoded(part.drawing)
            if _agree(part.shape, [curve for contour in figure.contours for curve in contour], reach):
                return figure
        notice(f"part {part.name!r}", "its outline no longer matches its drawing, so the outline is written")
    shape = shapely.orient_polygons(part.shape)
    return Figure([[ring_of(ring, Style())] for ring in [shape.exterior, *shape.interiors]])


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
