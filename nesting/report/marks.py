"""A picture as a list of marks, in points with y upwards, which each back end draws in order."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from nesting.layout import Layout
from nesting.report import framing, labels, wording
from nesting.report.framing import Appearance, Box, Pattern, Tile
from nesting.report.lettering import text_width

BORDER, HEADER = 18.0, 38.0
_LEAST_WIDTH = 480.0
OVERVIEW = (830.0, 620.0)


class Area(NamedTuple):
    polygon: shapely.Polygon
    style: Appearance


class Parts(NamedTuple):
    """The parts on a tile, each in the colour of its kind unless they are `faint`, as a background."""

    tile: Tile
    faint: bool = False

    def outlines(self) -> tuple[list[list[np.ndarray]], list[str]]:
        """The rings on the page and the fill of each part. A part comes before those in its holes."""
        tile, job = self.tile, self.tile.pattern.layout.job
        if not tile.members:
            return [], []
        pieces, owners = tile.clipped(tile.pattern.shapes[tile.members])
        left, bottom, right, top = shapely.bounds(pieces).T
        order = np.argsort((left - right) * (top - bottom), kind="stable")
        names = [tile.pattern.placements[tile.members[owner]].part for owner in owners[order].tolist()]
        fills = {name: framing.FIXED.fill if self.faint else labels.fill(job, name) for name in set(names)}
        return rings(pieces[order], tile), [fills[name] for name in names]


class Caption(NamedTuple):
    """Its baseline starts at `x`, `y`, unless it is `centred` there."""

    x: float
    y: float
    text: str
    size: float
    colour: str = framing.INK
    bold: bool = False
    centred: bool = False
    angle: float = 0.0


Mark = Area | Parts | Caption


class Strokes(NamedTuple):
    """Open lines, each in its colour. One of no length shows as a dot."""

    lines: list[np.ndarray]
    colours: list[str]
    width: float
    dashed: bool = False


class Page(NamedTuple):
    """The `strokes` lie over all the marks but text."""

    bounds: Box
    marks: list[Mark]
    strokes: Sequence[Strokes] = ()


def rings(polygons: np.ndarray | Sequence[shapely.Polygon], tile: Tile | None = None) -> list[list[np.ndarray]]:
    """Each polygon's closed rings, with holes wound against the outline; moved onto the page if on a `tile`."""
    if not len(polygons):
        return []
    _, points, (ring_starts, first_rings) = shapely.to_ragged_array(shapely.orient_polygons(polygons))
    points = tile.on_page(points) if tile else points
    flat = [points[start:end] for start, end in pairwise(ring_starts.tolist())]
    return [flat[start:end] for start, end in pairwise(first_rings.tolist())]


def page(layout: Layout, patterns: Sequence[Pattern], most_labels: int) -> Page:
    """A heading, the patterns and a legend, on as much paper as they need."""
    mosaic = framing.mosaic(patterns, *OVERVIEW)
    names = labels.labels(mosaic.tiles, most_labels)
    headline = wording.headline(layout)
    width = page_width(mosaic, headline)
    legend = labels.legend(mosaic.tiles, names, width)
    marks = [
        *heading(mosaic.height, wording.title(layout), headline),
        *sheet_marks(mosaic.tiles, names),
        *captions(layout, mosaic),
        *legend_marks(legend),
    ]
    bounds = (-BORDER, -labels.legend_height(legend) - BORDER, width + BORDER, mosaic.height + HEADER + BORDER)
    return Page(bounds, marks)


def page_width(mosaic: framing.Mosaic, headline: str) -> float:
    return max(mosaic.width, _LEAST_WIDTH, 9.5 * text_width(headline))


def heading(bottom: float, title: str, headline: str) -> list[Caption]:
    return [Caption(0, bottom + 24, title, 13, bold=True), Caption(0, bottom + 8, headline, 9.5)]


def captions(layout: Layout, mosaic: framing.Mosaic) -> Iterator[Caption]:
    for material, y in mosaic.headings.items():
        yield Caption(
            0, y, f"{wording.material_name(material)}: {wording.material_totals(layout, material)}", 9, bold=True
        )
    for tile in mosaic.tiles:
        yield Caption(tile.x, tile.y + tile.size[1] + 4, *tile.caption(), framing.FAINT_INK)


def sheet_marks(tiles: Sequence[Tile], names: Sequence[labels.Label] = (), *, faint: bool = False) -> Iterator[Mark]:
    for tile in tiles:
        pattern, job = tile.pattern, tile.pattern.layout.job
        yield from _areas(tile, [pattern.blank], Appearance(framing.MATERIAL, width=1.5 * tile.stroke))
        yield Parts(tile, faint)
        fixed = [pattern.shapes[member] for member in tile.members if job.part(pattern.placements[member].part).fixed]
        yield from _areas(tile, fixed, framing.FIXED._replace(opacity=0, width=tile.stroke))
        yield from _areas(tile, pattern.defects, framing.DEFECT)
        yield from _areas(tile, [pattern.balance] if pattern.balance else [], framing.BALANCE)
        if (centre := pattern.centre_of_mass) and tile.window[0] <= centre[0] <= tile.window[2]:
            yield Area(shapely.Point(tile.on_page(centre)).buffer(min(3.5, tile.size[0] / 30)), framing.CENTRE)
    for label in names:
        down = cmath.rect(labels.LINE_PITCH * label.size, math.radians(label.angle - 90))
        for row, line in enumerate(label.lines):
            middle = complex(label.x, label.y) + down * (row - (len(label.lines) - 1) / 2)
            yield Caption(middle.real, middle.imag, line, label.size, centred=True, angle=label.angle)


def _areas(tile: Tile, polygons: Sequence[shapely.Polygon], style: Appearance) -> Iterator[Area]:
    for piece in tile.clipped(np.array(polygons, dtype=object))[0] if polygons else ():
        yield Area(shapely.transform(piece, tile.on_page), style)


def legend_marks(entries: Sequence[labels.LegendEntry]) -> Iterator[Mark]:
    for entry in entries:
        y = -4 - labels.LEGEND_ROW * (entry.row + 1)
        if entry.style == framing.CENTRE:
            yield Area(shapely.Point(entry.x + 4, y + 3).buffer(3.5), framing.CENTRE)
        elif entry.style:
            yield Area(shapely.box(entry.x, y - 1, entry.x + 8, y + 7), entry.style)
        yield Caption(entry.x + 12, y, entry.text, labels.LEGEND_FONT)
