"""A CSV of plain boxes, as spreadsheets save it: one row for each kind, under a header."""

import re
import unicodedata
import warnings
from typing import Any

from tetris_approx.cargo.job import Item
from tetris_approx.cargo.rotations import AXIS_NAMES
from tetris_approx.support.errors import InputError, NestingWarning
from tetris_approx.support.files import located
from tetris_approx.support.tables import Numbers, find_table, is_total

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
_UNITS = ("mm", "cm", "m", "in", "ft")


def has_header(text: str) -> bool:
    return find_table(text, _is_header) is not None


def job_arguments(text: str, name: str) -> dict[str, Any]:
    table = find_table(text, _is_header)
    if table is None:
        raise InputError(
            "not a cargo job: expected JSON, an OR-Library file, or a CSV with the columns length, width and height"
        )
    with located(table.place(table.header)):
        columns = _columns(table.header.cells)
        table, below = table.split_units({side: columns[side] for side in _SIDES}, _UNITS.__contains__)
        units = {*below.values(), *(_heading(table.header.cells[columns[side]])[1] or "" for side in _SIDES)} - {""}
        if len(units) > 1:
            raise InputError(f"the sides are in different units: {' and '.join(sorted(units))}")
    if not table.rows:
        raise InputError("there are no boxes under the header")
    numeric = [at for field, at in columns.items() if field not in ("name", "up")]
    numbers = Numbers((row.cells[at] for row in table.rows for at in numeric if at < len(row.cells)), table.delimiter)
    items: list[Item] = []
    for row in table.rows:
        with located(table.place(row)):
            items.append(_item(table.cells(row, columns), f"box{len(items) + 1}", numbers, weighed="mass" in columns))
    return {"name": name, "items": items, "units": min(units, default=None)}


def _is_header(cells: list[str]) -> bool:
    return {_heading(cell)[0] for cell in cells} >= set(_SIDES)


def _heading(cell: str) -> tuple[str | None, str | None]:
    """The field and the unit that a heading such as "Length (mm)" names."""
    match = _HEADING.fullmatch(unicodedata.normalize("NFKC", cell).lower())
    return (_FIELD_OF.get(match[1]), match[2] or match[3]) if match else (None, None)


def _columns(cells: list[str]) -> dict[str, int]:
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
    return columns


def _item(cells: dict[str, str], default_name: str, numbers: Numbers, *, weighed: bool) -> Item:
    if is_total(cells.get("name", "")):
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
    quantity: Any = numbers.read("quantity", cells.get("quantity", "1"))
    return Item(
        cells.get("name", default_name),
        [numbers.read(side, cells[side]) for side in _SIDES],
        quantity=quantity,
        mass=numbers.read("mass", cells["mass"]) if weighed else None,
        up=[axis for axis in AXIS_NAMES if axis in up],
    )
