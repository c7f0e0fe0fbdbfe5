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
from nesting.report.framing import Pattern, Style
from nesting.report.lettering import text_width
from nesting.report.marks import HEADER, Area, Mark, Page, Text

_A4, _A3 = (842.0, 595.0), (1191.0, 842.0)
# Printers leave about this much of the paper blank.
_BORDER = 28.0
_FONT, _ROW, _FOOTER = 8.0, 11.5, 14.0
_MOST_OF_PAGE_FOR_LIST = 0.4
_MOST_LABELS, _MOST_SINGLE_PAGES = 400, 50


class _Entry(NamedTuple):
    text: str
    fill: str | None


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
    paper, columns, rows = _paper(pattern, len(entries), column)
    width, height = paper[0] - 2 * _BORDER, paper[1] - 2 * _BORDER - HEADER
    if len(entries) > columns * rows:
        entries[columns * rows - 1 :] = [_Entry(f"and {len(entries) - columns * rows + 1:,} more", None)]
    key_height = labels.LEGEND_ROW + 6 if pattern.defects or pattern.balance or _has_fixed(pattern) else 0
    mosaic = framing.mosaic([pattern], width, height - _FOOTER - _ROW * (rows + 1) - key_height)
    top = mosaic.height + HEADER + _BORDER
    content: list[Mark] = [
        *marks.heading(mosaic.height, _title(pattern), " · ".join(wording.settings(pattern.layout))),
        *marks.sheet_marks(mosaic.tiles, labels.labels(mosaic.tiles, _MOST_LABELS, for_saw=True)),
        *marks.captions(pattern.layout, mosaic),
        *marks.legend_marks(labels.legend(mosaic.tiles, None, width)),
        Text(0, top - paper[1] + _BORDER, footer, 7, framing.FAINT_INK),
    ]
    for place, entry in enumerate(entries):
        content += _listed(entry, place // rows * width / columns, -key_height - _ROW * (1.5 + place % rows))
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


def _paper(pattern: Pattern, entries: int, column: float) -> tuple[tuple[float, float], int, int]:
    """The smaller paper that holds the list, turned like the sheet, with the list's columns and rows."""
    left, bottom, right, top = pattern.bounds
    for long, short in (_A4, _A3):
        paper = (long, short) if right - left >= top - bottom else (short, long)
        columns = max(int((paper[0] - 2 * _BORDER) / column), 1)
        rows, most = math.ceil(entries / columns), int(_MOST_OF_PAGE_FOR_LIST * paper[1] / _ROW)
        if rows <= most:
            break
    return paper, columns, min(rows, most)


def _listed(entry: _Entry, x: float, y: float) -> Iterator[Mark]:
    if entry.fill:
        yield Area(shapely.box(x, y - 1, x + 7.5, y + 6.5), Style("#ffffff"))
        yield Area(shapely.box(x + 11, y - 1, x + 18.5, y + 6.5), Style(entry.fill, width=0))
    yield Text(x + 22, y, entry.text, _FONT)
