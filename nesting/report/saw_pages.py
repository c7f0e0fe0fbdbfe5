"""The pages of the PDF: for each sheet its picture, with names and sizes, and a list of its parts to tick off."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import shapely

from nesting.job import part_numbers
from nesting.layout import Layout
from nesting.report import framing, labels, marks, wording
from nesting.report.framing import Appearance, Pattern
from nesting.report.lettering import text_width
from nesting.report.marks import HEADER, Area, Caption, Mark, Page

_A4, _A3 = (842.0, 595.0), (1191.0, 842.0)
# Printers leave about this much of the paper blank.
_BORDER = 28.0
_FONT, _ROW, _FOOTER = 8.0, 11.5, 14.0
# The share of the page that the list of parts may take.
_MOST_FOR_LIST = 0.45
_MOST_LABELS, _MOST_SINGLE_PAGES = 400, 50


class _Entry(NamedTuple):
    text: str
    fill: str | None


class _Arrangement(NamedTuple):
    """The `room` for the picture, and a list that holds `most` entries in columns of so many `rows`."""

    paper: tuple[float, float]
    room: tuple[float, float]
    rows: int
    most: int
    is_beside: bool


def pages(layout: Layout) -> Iterator[Page]:
    """Material by material. Sheets that are alike have a page each to go to the saw with, unless they are many."""
    footer = f"Whole job: {wording.headline(layout)}"
    patterns = framing.patterns(layout)
    if len(layout.sheets) > _MOST_SINGLE_PAGES:
        yield from (_page(pattern, footer) for pattern in patterns)
        return
    alike = {index: pattern for pattern in patterns for index in pattern.indices}
    for index in chain.from_iterable(wording.by_material(patterns[0].layout).values()):
        yield _page(replace(alike[index], indices=(index,)), footer + _twins(alike[index]))


def _page(pattern: Pattern, footer: str) -> Page:
    entries = _entries(pattern)
    column = 34 + _FONT * max((text_width(entry.text) for entry in entries), default=0)
    key_height = labels.LEGEND_ROW + 6 if pattern.defects or pattern.balance or _has_fixed(pattern) else 0
    paper, room, rows, most, is_beside = _arranged(pattern, len(entries), column, key_height)
    if len(entries) > most:
        entries[most - 1 :] = [_Entry(f"and {len(entries) - most + 1:,} more", None)]
    mosaic = framing.mosaic([pattern], *room)
    top = mosaic.height + HEADER + _BORDER
    content: list[Mark] = [
        *marks.heading(mosaic.height, _title(pattern), " · ".join(wording.settings(pattern.layout))),
        *marks.sheet_marks(mosaic.tiles, labels.labels(mosaic.tiles, _MOST_LABELS, for_saw=True)),
        *marks.captions(pattern.layout, mosaic),
        *marks.legend_marks(labels.legend(mosaic.tiles, None, room[0])),
        Caption(0, top - paper[1] + _BORDER, footer, 7, framing.FAINT_INK),
    ]
    left, first = (mosaic.width + _ROW, mosaic.height - 2 * _ROW) if is_beside else (0, -key_height - 1.5 * _ROW)
    for place, entry in enumerate(entries):
        content += _listed(entry, left + place // rows * column, first - place % rows * _ROW)
    return Page((-_BORDER, top - paper[1], paper[0] - _BORDER, top), content)


def _title(pattern: Pattern) -> str:
    layout = pattern.layout
    facts = [
        wording.printable(layout.job.name, 36),
        f"{wording.sheet_numbers(pattern.indices)} of {len(layout.sheets)}",
    ]
    return " · ".join(filter(None, [*facts, wording.printable(pattern.material or "", 36)]))


def _twins(alike: Pattern) -> str:
    return f" · {wording.sheet_numbers(alike.indices)} are alike" if len(alike.indices) > 1 else ""


def _has_fixed(pattern: Pattern) -> bool:
    return any(pattern.layout.job.part(at.part).fixed for at in pattern.placements)


def _entries(pattern: Pattern) -> list[_Entry]:
    job, counts = pattern.layout.job, Counter(at.part for at in pattern.placements)
    entries = []
    for name in sorted(counts, key=part_numbers(job).__getitem__):
        size = wording.with_units(pattern.layout, wording.part_size(job.part(name)))
        text = f"{wording.part_number(job, name)} {wording.printable(name, 60)} · {size} · qty {counts[name]:,}"
        entries.append(_Entry(text, labels.fill(job, name)))
    return entries


def _arranged(pattern: Pattern, entries: int, column: float, key_height: float) -> _Arrangement:
    """On the smaller paper that holds the list, the arrangement that shows the sheet largest."""
    left, bottom, right, top = pattern.bounds
    for size in (_A4, _A3):
        paper = size if right - left >= top - bottom else size[::-1]
        below, beside = _arrangements(paper, entries, column, key_height)
        if whole := [each for each in (below, beside) if each.most >= entries]:
            return max(whole, key=lambda each: min(each.room[0] / (right - left), each.room[1] / (top - bottom)))
    return below


def _arrangements(paper: tuple[float, float], entries: int, column: float, key_height: float) -> Iterator[_Arrangement]:
    """With the list below the picture, and beside it."""
    width, height = paper[0] - 2 * _BORDER, paper[1] - 2 * _BORDER - HEADER - _FOOTER
    columns = max(int(width / column), 1)
    rows = min(math.ceil(entries / columns), int(_MOST_FOR_LIST * height / _ROW))
    yield _Arrangement(paper, (width, height - key_height - _ROW * (rows + 1)), rows, rows * columns, False)
    rows = int(height / _ROW) - 2
    columns = min(math.ceil(entries / rows), int(_MOST_FOR_LIST * width / column))
    yield _Arrangement(paper, (width - columns * column, height - key_height), rows, rows * columns, True)


def _listed(entry: _Entry, x: float, y: float) -> Iterator[Mark]:
    if entry.fill:
        yield Area(shapely.box(x, y - 1, x + 7.5, y + 6.5), Appearance("#ffffff"))
        yield Area(shapely.box(x + 11, y - 1, x + 18.5, y + 6.5), Appearance(entry.fill, width=0))
    yield Caption(x + 22, y, entry.text, _FONT)
