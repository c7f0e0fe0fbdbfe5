"""A picture as a list of marks, in points with y upwards, which each back end draws in order."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from nesting.layout import Layout
from nesting.report import framing as scene
from nesting.report import labels, wording
from nesting.report.framing import Box, Pattern, Style, Tile

_BORDER, _HEADER, _LONGEST_LEGEND = 18.0, 38.0, 62.0
_LEAST_WIDTH = 480.0
_OVERVIEW = (830.0, 620.0)


class Area(NamedTuple):
    polygon: shapely.Polygon
    style: Style


class Parts(NamedTuple):
    tile: Tile

    def outlines(self) -> tuple[list[list[np.ndarray]], list[str]]:
        """The rings on the page and the fill of each part. A part comes before those in its holes."""
        tile, job = self.tile, self.tile.pattern.layout.job
        if not tile.members:
            return [], []
        pieces, owners = tile.clipped(tile.pattern.shapes[tile.members])
        left, bottom, right, top = shapely.bounds(pieces).T
        order = np.argsort((left - right) * (top - bottom), kind="stable")
        names = [tile.pattern.placements[tile.members[owner]].part for owner in owners[order].tolist()]
        fills = {name: labels.fill(job, name) for name in set(names)}
        return rings(pieces[order], tile), [fills[name] for name in names]


class Text(NamedTuple):
    """Its baseline starts at `x`, `y`, unless it is `centred` there."""

    x: float
    y: float
    text: str
    size: float
    colour: str = scene.INK
    bold: bool = False
    centred: bool = False
    angle: float = 0.0


Mark = Area | Parts | Text


class Page(NamedTuple):
    bounds: Box
    marks: list[Mark]


def rings(polygons: np.ndarray | Sequence[shapely.Polygon], tile: Tile | None = None) -> list[list[np.ndarray]]:
    """Each polygon's closed rings, with holes wound against the outline; moved onto the page if on a `tile`."""
    if not len(polygons):
        return []
    _, points, (ring_starts, first_rings) = shapely.to_ragged_array(shapely.orient_polygons(polygons))
    points = tile.on_page(points) if tile else points
    flat = [points[start:end] for start, end in pairwise(ring_starts.tolist())]
    return [flat[start:end] for start, end in pairwise(first_rings.tolist())]


def page(
    layout: Layout, patterns: Sequence[Pattern], most_labels: int, paper: tuple[float, float] | None = None
) -> Page:
    """A heading, the patterns and a legend, on the given size of paper or else on as much as they need."""
    room = (paper[0] - 2 * _BORDER, paper[1] - 2 * _BORDER - _HEADER - _LONGEST_LEGEND) if paper else _OVERVIEW
    mosaic = scene.mosaic(patterns, *room)
    names = labels.labels(mosaic.tiles, most_labels)
    width = room[0] if paper else max(mosaic.width, _LEAST_WIDTH)
    legend = labels.legend(mosaic.tiles, names, width)
    top = mosaic.height + _HEADER + _BORDER
    bottom = top - paper[1] if paper else -labels.legend_height(legend) - _BORDER
    marks = [
        Text(0, mosaic.height + 24, wording.title(layout), 13, bold=True),
        Text(0, mosaic.height + 8, wording.headline(layout), 9.5),
        *sheet_marks(mosaic.tiles, names),
        *(Text(tile.x, tile.y + tile.size[1] + 4, *tile.caption(), scene.FAINT_INK) for tile in mosaic.tiles),
        *legend_marks(legend),
    ]
    return Page((-_BORDER, bottom, width + _BORDER, top), marks)


def sheet_marks(tiles: Sequence[Tile], names: Sequence[labels.Label] = ()) -> Iterator[Mark]:
    for tile in tiles:
        pattern, job = tile.pattern, tile.pattern.layout.job
        yield from _areas(tile, [pattern.blank], Style(scene.MATERIAL, width=1.5 * tile.stroke))
        yield Parts(tile)
        fixed = [pattern.shapes[member] for member in tile.members if job.part(pattern.placements[member].part).fixed]
        yield from _areas(tile, fixed, scene.FIXED._replace(opacity=0, width=tile.stroke))
        yield from _areas(tile, pattern.defects, scene.DEFECT)
        yield from _areas(tile, [pattern.balance] if pattern.balance else [], scene.BALANCE)
        if (centre := pattern.centre_of_mass) and tile.window[0] <= centre[0] <= tile.window[2]:
            yield Area(shapely.Point(tile.on_page(centre)).buffer(min(3.5, tile.size[0] / 30)), scene.CENTRE)
    for label in names:
        yield Text(label.x, label.y, label.text, label.size, centred=True, angle=label.angle)


def _areas(tile: Tile, polygons: Sequence[shapely.Polygon], style: Style) -> Iterator[Area]:
    for piece in tile.clipped(np.array(polygons, dtype=object))[0] if polygons else ():
        yield Area(shapely.transform(piece, tile.on_page), style)


def legend_marks(entries: Sequence[labels.LegendEntry]) -> Iterator[Mark]:
    for entry in entries:
        y = -4 - labels.LEGEND_ROW * (entry.row + 1)
        if entry.style == scene.CENTRE:
            yield Area(shapely.Point(entry.x + 4, y + 3).buffer(3.5), scene.CENTRE)
        elif entry.style:
            yield Area(shapely.box(entry.x, y - 1, entry.x + 8, y + 7), entry.style)
        yield Text(entry.x + 12, y, entry.text, labels.LEGEND_FONT)
