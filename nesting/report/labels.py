"""Part names: inside each part where they can be read, and otherwise in a legend."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from nesting.job import Job, Part, part_numbers
from nesting.layout import Placement
from nesting.report import framing as scene
from nesting.report import wording
from nesting.report.framing import Style, Tile

LEGEND_FONT, LEGEND_ROW = 8.0, 14.0
_LARGEST_FONT, _SMALLEST_FONT = 10.0, 4.5
_LETTER_WIDTH = 0.62
_DIRECTIONS = np.arange(0, 180, 7.5)
_MOST_LEGEND_ROWS = 4


class Label(NamedTuple):
    part: str
    text: str
    x: float
    y: float
    size: float
    angle: float


class LegendEntry(NamedTuple):
    """A swatch with its text, `x` from the left in the given row. The note that ends a long legend has no style."""

    text: str
    style: Style | None
    x: float = 0.0
    row: int = 0


class _Room(NamedTuple):
    """A part's largest inner circle, and the longest chord about its centre in each of the directions."""

    x: float
    y: float
    radius: float
    chords: np.ndarray


def labels(tiles: Sequence[Tile], most: int) -> list[Label]:
    """The names that fit. If there are more than `most`, only one copy of each of the largest parts has one."""
    job, scale = tiles[0].pattern.layout.job, tiles[0].scale
    copies = [(tile, tile.pattern.placements[member]) for tile in tiles for member in tile.members]
    parts = [job.part(name) for name in dict.fromkeys(at.part for _, at in copies)]
    roomy = [part for part in parts if part.shape.area * scale**2 > _SMALLEST_FONT**2 * (2 + len(_text(part.name)))]
    rooms = {part.name: _room(part) for part in sorted(roomy, key=lambda part: -part.shape.area)[:most]}
    copies = [(tile, at) for tile, at in copies if at.part in rooms]
    if len(copies) > most:
        copies = list({at.part: (tile, at) for tile, at in reversed(copies)}.values())
    found = (_label(tile, at, rooms[at.part]) for tile, at in copies)
    return [label for label in found if label]


def _text(name: str) -> str:
    return wording.printable(name, 32)


def _room(part: Part) -> _Room:
    circle = shapely.maximum_inscribed_circle(part.shape, math.sqrt(part.shape.area) / 30)
    centre, radius = shapely.get_coordinates(circle)[0], circle.length
    # In a long part many circles are as large, and the one in the middle leaves most room.
    middle = part.shape.centroid
    if part.shape.contains(middle) and part.shape.boundary.distance(middle) > 0.8 * radius:
        centre = shapely.get_coordinates(middle)[0]
    steps = np.geomspace(radius, part.shape.length / 4 + radius, 24)
    rays = np.exp(1j * np.radians(_DIRECTIONS))[:, None] * steps
    inside = np.ones(rays.shape, dtype=bool)
    for ray in (rays, -rays):
        inside &= shapely.contains_xy(part.shape, centre[0] + ray.real, centre[1] + ray.imag)
    reach = np.maximum(np.logical_and.accumulate(inside, axis=1).sum(axis=1) - 1, 0)
    return _Room(centre[0], centre[1], radius, 2 * steps[reach])


def _label(tile: Tile, at: Placement, room: _Room) -> Label | None:
    text = _text(at.part)
    flip = -1 if at.mirror else 1
    angles = (flip * _DIRECTIONS + at.angle + 90) % 180 - 90
    sizes = np.minimum(0.8 * room.chords / (_LETTER_WIDTH * len(text)), 1.2 * room.radius) * tile.scale
    sizes = np.minimum(sizes, _LARGEST_FONT)
    level, best = int(np.abs(angles).argmin()), int(room.chords.argmax())
    size, angle = (sizes[level], 0.0) if sizes[level] >= max(0.7 * sizes[best], 6) else (sizes[best], angles[best])
    if sizes[level] >= sizes[best]:
        angle = 0.0
    centre = complex(flip * room.x, room.y) * np.exp(1j * math.radians(at.angle)) + complex(at.x, at.y)
    if size < _SMALLEST_FONT or not tile.window[0] <= centre.real <= tile.window[2]:
        return None
    x, y = tile.on_page([centre.real, centre.imag])
    return Label(at.part, text, x, y, math.floor(2 * size) / 2, float(angle))


def fill(job: Job, name: str) -> str:
    return scene.FIXED.fill if job.part(name).fixed else scene.colour(part_numbers(job)[name])


def legend(tiles: Sequence[Tile], shown: Sequence[Label] | None, width: float) -> list[LegendEntry]:
    """The marks in use and, given the labels `shown`, the parts that lack some, in rows no wider than `width`."""
    entries = list(_legend_entries(tiles, shown))
    laid: list[LegendEntry] = []
    x, row = 0.0, 0
    for index, entry in enumerate(entries):
        length = 22 + _LETTER_WIDTH * LEGEND_FONT * len(entry.text)
        if row == _MOST_LEGEND_ROWS - 1 and x + length > width - 90:
            return [*laid, LegendEntry(f"and {len(entries) - index:,} more", None, x, row)]
        if x and x + length > width:
            x, row = 0.0, row + 1
        laid.append(entry._replace(x=x, row=row))
        x += length
    return laid


def legend_height(entries: Sequence[LegendEntry]) -> float:
    return 6 + LEGEND_ROW * (entries[-1].row + 1) if entries else 0.0


def _legend_entries(tiles: Sequence[Tile], shown: Sequence[Label] | None) -> Iterator[LegendEntry]:
    job = tiles[0].pattern.layout.job
    patterns = {tile.pattern.indices: tile.pattern for tile in tiles}.values()
    drawn = Counter(at.part for pattern in patterns for at in pattern.placements)
    if any(pattern.defects for pattern in patterns):
        yield LegendEntry("defect", scene.DEFECT)
    if any(job.part(name).fixed for name in drawn):
        yield LegendEntry("fixed part", scene.FIXED)
    if any(pattern.balance for pattern in patterns):
        yield LegendEntry("centre of mass", scene.CENTRE)
        yield LegendEntry("balance region", scene.BALANCE)
    if shown is None:
        return
    for name in sorted(drawn - Counter(label.part for label in shown), key=part_numbers(job).__getitem__):
        yield LegendEntry(_text(name), Style(fill(job, name)))
