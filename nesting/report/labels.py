"""Part names: inside each part where they can be read, and otherwise in a legend."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nesting.job import Job, part_numbers
from nesting.layout import Placement
from nesting.part import Part
from nesting.report import framing, wording
from nesting.report.framing import Appearance, Tile
from nesting.report.lettering import Lettering, text_width

LEGEND_FONT, LEGEND_ROW = 8.0, 14.0
_LARGEST_FONT, _COMFORTABLE_FONT, _SMALLEST_FONT = 10.0, 7.0, 4.5
# In units of the font's size: from one line of a label to the next, and the room that is kept round it.
LINE_PITCH, _PADDING = 1.2, 0.3
_MOST_LEGEND_ROWS = 4


class Label(NamedTuple):
    part: str
    lines: tuple[str, ...]
    x: float
    y: float
    size: float
    angle: float


class LegendEntry(NamedTuple):
    """A swatch with its text, `x` from the left in the given row. The note that ends a long legend has no style."""

    text: str
    style: Appearance | None
    x: float = 0.0
    row: int = 0


def labels(tiles: Sequence[Tile], most: int, *, for_saw: bool = False) -> list[Label]:
    """The names that fit. If there are more than `most`, only one copy of each of the largest parts has one.

    A label `for_saw` has the part's number and size too, and at the least its number.
    """
    job, scale = tiles[0].pattern.layout.job, tiles[0].scale
    copies = [(tile, tile.pattern.placements[member]) for tile in tiles for member in tile.members]
    parts = [job.part(name) for name in dict.fromkeys(at.part for _, at in copies)]
    roomy = [part for part in parts if part.shape.area * scale**2 > 2 * _SMALLEST_FONT**2]
    largest = sorted(roomy, key=lambda part: -part.shape.area)[:most]
    labellers = {part.name: _Labeller(part, _wordings(job, part, for_saw), scale) for part in largest}
    copies = [(tile, at) for tile, at in copies if at.part in labellers]
    if len(copies) > most:
        copies = list({at.part: (tile, at) for tile, at in reversed(copies)}.values())
    found = (labellers[at.part].label(tile, at) for tile, at in copies)
    return [label for label in found if label]


def _text(name: str) -> str:
    return wording.printable(name, 32)


def _wordings(job: Job, part: Part, for_saw: bool) -> list[list[tuple[str, ...]]]:
    """What a part's label may say, the fullest first, each in all the ways to break it into lines."""
    name = _text(part.name)
    if not for_saw:
        return [[(name,)]]
    number, size = wording.part_number(job, part.name), wording.part_size(part)
    return [[(f"{number} {name}", size), (f"{number} {name} · {size}",)], [(f"{number} {name}",)], [(number,)]]


class _Labeller:
    """Labels the copies of one part, each with the first of the wordings that can be read there."""

    def __init__(self, part: Part, wordings: list[list[tuple[str, ...]]], scale: float) -> None:
        self._part, self._wordings, self._scale = part, wordings, scale
        self._letterings: dict[tuple[str, ...], Lettering] = {}

    def label(self, tile: Tile, at: Placement) -> Label | None:
        for breaks in self._wordings:
            if found := [label for lines in breaks if (label := self._fitted(tile, at, lines))]:
                return max(found, key=lambda label: min(label.size, _COMFORTABLE_FONT))
        return None

    def _fitted(self, tile: Tile, at: Placement, lines: tuple[str, ...]) -> Label | None:
        width, height = max(map(text_width, lines)) + 2 * _PADDING, LINE_PITCH * len(lines) + _PADDING
        if 1.5 * width * height * _SMALLEST_FONT**2 > self._part.shape.area * self._scale**2:
            return None
        if lines not in self._letterings:
            tallest = 1.001 * _LARGEST_FONT * height / self._scale
            self._letterings[lines] = Lettering(self._part.shape, width / height, tallest)
        centre, direction, room = self._letterings[lines].on(at)
        size = math.floor(2 * room * self._scale / height) / 2
        if size < _SMALLEST_FONT or not tile.window[0] <= centre.real <= tile.window[2]:
            return None
        x, y = tile.on_page([centre.real, centre.imag])
        return Label(at.part, lines, x, y, size, round(math.degrees(cmath.phase(direction)), 2))


def fill(job: Job, name: str) -> str:
    return framing.FIXED.fill if job.part(name).fixed else framing.colour(part_numbers(job)[name])


def legend(tiles: Sequence[Tile], shown: Sequence[Label] | None, width: float) -> list[LegendEntry]:
    """The marks in use and, given the labels `shown`, the parts that lack some, in rows no wider than `width`."""
    entries = list(_legend_entries(tiles, shown))
    laid: list[LegendEntry] = []
    x, row = 0.0, 0
    for index, entry in enumerate(entries):
        length = 22 + LEGEND_FONT * text_width(entry.text)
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
        yield LegendEntry("defect", framing.DEFECT)
    if any(job.part(name).fixed for name in drawn):
        yield LegendEntry("fixed part", framing.FIXED)
    if any(pattern.balance for pattern in patterns):
        yield LegendEntry("centre of mass", framing.CENTRE)
        yield LegendEntry("balance region", framing.BALANCE)
    if shown is None:
        return
    for name in sorted(drawn - Counter(label.part for label in shown), key=part_numbers(job).__getitem__):
        yield LegendEntry(_text(name), Appearance(fill(job, name)))
