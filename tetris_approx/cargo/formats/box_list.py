"""A CSV of plain boxes, as spreadsheets save it: one row for each kind, under a header."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from tetris_approx.cargo.job import Item
from tetris_approx.cargo.rotations import AXIS_NAMES
from tetris_approx.support.errors import InputError, NestingWarning
from tetris_approx.support.files import located

_SIDES = ("length", "width", "height")
_SYNONYMS = {
    "name": ("name", "item", "id", "box", "label", "sku"),
    "length": ("length", "l", "x", "depth"),
    "width": ("width", "w", "y"),
    "height": ("height", "h", "z"),
    "quantity": ("quantity", "qty", "count", "copies"),
    "mass": ("mass", "weight"),
    "up": ("up",),
}
_FIELD_OF = {word: field for field, words in _SYNONYMS.items() for word in words}
_HEADING = re.compile(r"([a-z]+)\.?[ _]*(?:[(\[](.*)[)\]]|(?<=[ _])(mm|cm|m|in|ft|g|kg|t|lb))?")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_HEADER_WITHIN = 30  # lines


class _Header(NamedTuple):
    line: int
    delimiter: str
    cells: list[str]


def has_header(text: str) -> bool:
    return _find_header(text) is not None


def job_arguments(text: str, name: str) -> dict[str, Any]:
    header = _find_header(text)
    if header is None:
        raise InputError(
            "not a cargo job: expected JSON, an OR-Library file, or a CSV with the columns length, width and height"
        )
    with located(f"line {header.line}"):
        columns, units = _columns(header.cells)
    rows = [(line, cells) for line, cells in _rows(text, header.delimiter) if line > header.line]
    if not rows:
        raise InputError("there are no boxes under the header")
    numbers = [
        cells[at]
        for _, cells in rows
        for field, at in columns.items()
        if field not in ("name", "up") and at < len(cells)
    ]
    # A mark is known to be the decimal one if it stands anywhere that a thousands mark could not.
    decimal = {mark for mark in ".," for cell in numbers if mark in cell and not _GROUPED.fullmatch(cell)}
    decimal = decimal or ({"."} if header.delimiter != ";" else set())
    items: list[Item] = []
    for line, cells in rows:
        with located(f"line {line}"):
            if any(cells[len(header.cells) :]):
                raise InputError(f"it has {len(cells)} cells, but the header has {len(header.cells)}")
            given = {field: cells[at] for field, at in columns.items() if at < len(cells) and cells[at]}
            items.append(_item(given, f"box{len(items) + 1}", decimal, weighed="mass" in columns))
    return {"name": name, "items": items, "units": units}


def _rows(text: str, delimiter: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for row in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"line {reader.line_num}: {error}") from None


def _find_header(text: str) -> _Header | None:
    head = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    for delimiter in ",;\t|":
        for line, cells in _rows(head, delimiter, strict=False):
            if {_heading(cell)[0] for cell in cells} >= set(_SIDES):
                return _Header(line, delimiter, cells)
    return None


def _heading(cell: str) -> tuple[str | None, str | None]:
    """The field and the unit that a heading such as "Length (mm)" names."""
    match = _HEADING.fullmatch(unicodedata.normalize("NFKC", cell).lower())
    return (_FIELD_OF.get(match[1]), match[2] or match[3]) if match else (None, None)


def _columns(cells: list[str]) -> tuple[dict[str, int], str | None]:
    columns: dict[str, int] = {}
    unused = []
    for at, cell in enumerate(cells):
        field = _heading(cell)[0]
        if field in columns and field != "name":
            raise InputError(f"the columns {cells[columns[field]]!r} and {cell!r} both give the {field}")
        if field and field not in columns:
            columns[field] = at
        elif cell:
            unused.append(f"{cell!r:.60}")
    if unused:
        message = f"these columns are not used: {', '.join(unused)}; the known ones are {', '.join(_SYNONYMS)}"
        warnings.warn(message, NestingWarning, stacklevel=5)
    units = {_heading(cells[columns[side]])[1] or "" for side in _SIDES} - {""}
    if len(units) > 1:
        raise InputError(f"the sides are in different units: {' and '.join(sorted(units))}")
    return columns, min(units, default=None)


def _item(cells: dict[str, str], default_name: str, decimal: set[str], *, weighed: bool) -> Item:
    if cells.get("name", "").lower().rstrip(":") in ("total", "totals", "subtotal", "grand total", "sum"):
        raise InputError(f"{cells['name']!r} looks like a row of totals; remove it, or rename the item")
    for field in (*_SIDES, "mass") if weighed else _SIDES:
        if field not in cells:
            raise InputError(f"{field} is empty")
    up = cells.get("up", "xyz").lower()
    for side, axis in zip(_SIDES, AXIS_NAMES, strict=True):
        up = up.replace(side, axis)
    if not re.fullmatch(r"[xyz ,;/+|]+", up):
        raise InputError(
            f"up must list the sides that may be vertical, as in 'z' or 'width height', not {cells['up']!r:.60}"
        )
    quantity: Any = _number("quantity", cells.get("quantity", "1"), decimal)
    return Item(
        cells.get("name", default_name),
        [_number(side, cells[side], decimal) for side in _SIDES],
        quantity=quantity,
        mass=_number("mass", cells["mass"], decimal) if weighed else None,
        up=[axis for axis in AXIS_NAMES if axis in up],
    )


def _number(field: str, cell: str, decimal: set[str]) -> float:
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"{field} must be a plain number, not {cell!r:.60}")
    if _GROUPED.fullmatch(cell) and {cell[-4]} != decimal:
        raise InputError(
            f"{field} {cell!r} could be in thousands or have decimals; write it without a thousands mark, or add a 0"
        )
    return float(cell.replace(",", "."))
