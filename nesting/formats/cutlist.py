"""Cut lists: a row of a CSV file or a workbook for each drawing or rectangle. Placements are written as CSV too."""

import csv
import difflib
import io
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import shapely

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.contents import Contents, Names, Reading
from nesting.formats.notation import parse_rotations
from nesting.formats.notices import notice
from nesting.layout import Layout
from nesting.part import Part
from tetris_approx.support.files import located
from tetris_approx.support.tables import (
    MAX_ROWS,
    Numbers,
    Row,
    Table,
    Uncalculated,
    find_table,
    inert,
    is_total,
    table_among,
)
from tetris_approx.support.values import within

_SPELLINGS = {
    "drawing": "file filename path drawingfile dxf svg",
    "width": "w",
    "height": "h",
    "length": "l",
    "name": "part partname label",
    "quantity": "qty count copies pcs",
    "rotations": "rotation angles",
    "mirror": "mirrored flip",
    "value": "",
    "material": "materialname",
    "thickness": "thick thk t",
}
_COLUMNS = {word: column for column, words in _SPELLINGS.items() for word in [column, *words.split()]}
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1", "x"], True) | dict.fromkeys(["false", "no", "n", "0", "-"], False)
_SIDES = ("width", "height", "length")
_LENGTHS = (*_SIDES, "thickness")
_TRAILING_UNIT = re.compile(r'(.*?[0-9.])\s*([a-zµμ"]+)', re.IGNORECASE)

NO_HEADER = "no header was found: a cut list needs a column drawing, or the columns width and height"

ReadDrawing = Callable[[Path, Reading], Contents]


def _heading(cell: str) -> tuple[str, str | None]:
    """A heading without case, spaces or signs, and the unit of one such as "Width (mm)"."""
    words = re.findall(r"[^\W_]+", cell[:200].lower())
    unit = units.symbol(words[-1]) if len(words) > 1 else None
    return "".join(words[:-1] if unit else words), unit


def _is_header(cells: list[str]) -> bool:
    columns = {_COLUMNS.get(_heading(cell)[0]) for cell in cells}
    return "drawing" in columns or len(columns & set(_SIDES)) > 1


def find_cut_list(text: str) -> Table | None:
    return find_table(text, _is_header)


def cut_list_in_workbook(path: Path, data: bytes) -> Table:
    """That of the first worksheet to have one."""
    from nesting.formats.workbook import worksheets

    tables = {name: table for name, rows in worksheets(data).items() if (table := table_among(rows, _is_header))}
    if not tables:
        raise InputError(NO_HEADER)
    first, *others = tables
    if others:
        notice(path, f"only the worksheet {first!r} is read, and not {', '.join(map(repr, others))}")
    return tables[first]


class CutList:
    def __init__(self, path: Path, table: Table, reading: Reading, read_drawing: ReadDrawing) -> None:
        self._path, self._table, self._reading, self._read_drawing = path, table, reading, read_drawing
        with located(table.place(table.header)):
            self._columns = self._find_columns()
            self._units = self._find_units()
        self._materials: dict[str, str] = {}
        self._respelt: set[str] = set()
        numeric = [index for name, index in self._columns.items() if name in (*_LENGTHS, "quantity", "value")]
        cells = (_split_unit(row.cells[index])[0] for row in table.rows for index in numeric if index < len(row.cells))
        self._numbers = Numbers(cells, table.delimiter)
        self._drawings: dict[tuple[Path, bool, bool], Contents] = {}
        self._scales: dict[str | None, float] = {}

    def _find_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        unused = []
        for index, cell in enumerate(self._table.header.cells):
            heading = _heading(cell)[0]
            if heading in _COLUMNS:
                if columns.setdefault(_COLUMNS[heading], index) != index:
                    raise InputError(f"two columns give the {_COLUMNS[heading]}")
            elif heading:
                unused.append(cell)
        for cell in unused:
            missing = [column for column in _SPELLINGS if column not in columns]
            if similar := difflib.get_close_matches(_heading(cell)[0], missing, n=1, cutoff=0.85):
                raise InputError(f"unknown column {cell!r:.60}; did you mean {similar[0]!r}?")
        if all(side in columns for side in _SIDES):
            raise InputError("there is a length, a width and a height; keep the two that are a rectangle's sides")
        if unused:
            notice(self._path, f"these columns are not used: {', '.join(f'{cell!r:.40}' for cell in unused[:20])}")
        return columns

    def _find_units(self) -> dict[str, str | None]:
        """The unit of each column of lengths, from its heading or from a row of units, which then leaves the table."""
        columns = {name: at for name, at in self._columns.items() if name in _LENGTHS}
        found = {name: _heading(self._table.header.cells[at])[1] for name, at in columns.items()}
        self._table, below = self._table.split_units(columns, units.symbol)
        for name, unit in below.items():
            if found[name] not in (None, units.symbol(unit)):
                raise InputError(f"the {name} is in {found[name]} by its heading, and in {unit} by the row below")
            found[name] = units.symbol(unit)
        return found

    def contents(self) -> Contents:
        contents, names = Contents([]), Names()
        lines: dict[str, int] = {}
        for row in self._table.rows:
            with located(self._table.place(row)):
                cells = self._cells(row)
                if row is self._table.rows[-1] and is_total(row.cells[0]):
                    notice(self._path, f"{self._table.place(row)} is taken for a row of totals, and left out")
                    break
                if "name" in cells and lines.setdefault(cells["name"], row.line) != row.line:
                    raise InputError(f"the name {cells['name']!r} is repeated from line {lines[cells['name']]}")
                options = self._options(cells)
                copies = options.pop("quantity", 1)
                parts = self._parts(cells, options)
                for number, (part, repeats) in enumerate(parts, start=1):
                    name = cells.get("name", part.name)
                    if "name" in cells and len(parts) > 1:
                        name += f"-{number}"
                    quantity = None if copies is None else copies * repeats
                    contents.parts.append(replace(part, name=names.unused(name), quantity=quantity, **options))
                    contents.repeats[contents.parts[-1].name] = repeats
                within(len(contents.parts), MAX_ROWS, "kinds of part")
        if not contents.parts and not self._reading.faults:
            raise InputError("the cut list has no row below its header")
        return contents

    def _cells(self, row: Row) -> dict[str, str]:
        cells = self._table.cells(row, self._columns)
        for name, cell in cells.items():
            if isinstance(cell, Uncalculated) and not is_total(row.cells[0]):
                raise InputError(f"the {name} is a formula with no saved value; open the workbook, and save it again")
        return cells

    def _options(self, cells: dict[str, str]) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if cells.get("quantity", "").lower() == "unlimited":
            options["quantity"] = None
        elif "quantity" in cells:
            options["quantity"] = check.whole("quantity", self._numbers.read("quantity", cells["quantity"]))
        if material := self._material(cells):
            options["material"] = material
        if "value" in cells:
            options["value"] = self._numbers.read("value", cells["value"])
        if "rotations" in cells:
            options["rotations"] = parse_rotations("rotations", self._with_decimal_points(cells["rotations"]))
        if "mirror" in cells:
            if cells["mirror"].lower() not in _TRUTHS:
                raise InputError(f"mirror must be yes or no, not {cells['mirror']!r:.60}")
            options["mirror"] = _TRUTHS[cells["mirror"].lower()]
        return options

    def _material(self, cells: dict[str, str]) -> str:
        """As in "Birch 18". Spellings that differ only in case or spacing are one material."""
        words = cells.get("material", "").split()
        if "thickness" in cells:
            number, unit = _split_unit(cells["thickness"])
            # A gauge or a fraction stays as it is written.
            is_length = re.fullmatch(r"[-+0-9.,]+", number)
            has_unit = unit or self._units["thickness"]
            length = self._length if has_unit else self._numbers.read
            words += [f"{length('thickness', cells['thickness']):.6g}"] if is_length else cells["thickness"].split()
        name = " ".join(words)
        first = self._materials.setdefault(name.casefold(), name)
        if first != name and name not in self._respelt:
            self._respelt.add(name)
            notice(self._path, f"the material {name!r:.60} is taken to be {first!r:.60}")
        return first

    def _with_decimal_points(self, angles: str) -> str:
        """0,180 is two angles and 22,5 is one; a comma before a single digit is a decimal comma or a doubt."""
        if self._table.delimiter == "," or not re.search(r"[0-9],[1-9](?![0-9.])", angles):
            return angles
        if any(word.count(",") > 1 for word in re.split(r"[\s;|/]+|\.\.", angles)):
            raise InputError(f"rotations {angles!r:.60} has commas that may be decimal; put spaces between the angles")
        return re.sub(r"(?<=[0-9]),(?=[0-9])", ".", angles)

    def _parts(self, cells: dict[str, str], options: dict[str, Any]) -> list[tuple[Part, int]]:
        """The row's parts, each with the number that one copy of the row holds."""
        # A length runs along x, and the width is then the other side.
        sides = [side for side in ("length", "width", "height") if side in cells]
        if "drawing" in cells and sides:
            raise InputError("give either a drawing or a width and height, not both")
        if "drawing" in cells:
            parts = self._drawing(cells["drawing"], options).parts
            if any(part.quantity is None for part in parts):
                raise InputError(f"{cells['drawing']} has an unlimited quantity, which a row cannot multiply")
            return [(part, part.quantity or 0) for part in parts]
        if len(sides) < 2:
            raise InputError("a row needs a drawing, or a width and a height")
        width, height = (self._length(side, cells[side]) for side in sides)
        return [(Part(shapely.box(0, 0, width, height), name=f"{width:g}x{height:g}"), 1)]

    def _length(self, side: str, cell: str) -> float:
        number, unit = _split_unit(cell)
        unit = unit or self._units[side]
        if unit not in self._scales:
            self._scales[unit] = self._reading.scale(self._path, unit)
        return check.positive(side, self._numbers.read(side, number)) * self._scales[unit]

    def _path_of(self, name: str) -> Path:
        folder = self._path.parent
        if self._reading.confined:
            bare = re.split(r"[\\/]", name)[-1]
            alike = [file for file in sorted(folder.iterdir()) if file.name.casefold() == bare.casefold()]
            files = [file for file in alike if file.is_file() and not file.is_symlink()]
            if not files:
                raise InputError(f"the drawing {bare!r:.200} is not among the files given")
            return min(files, key=lambda file: file.name != bare)
        if re.match(r"[\\/]{2}|\w{2,}://", name) or "\0" in name:
            raise InputError(f"the drawing {name!r:.200} must be a local file, not an address")
        path = folder / name.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113, as Path.is_file raises on a name that is too long
            raise InputError(f"the drawing {name!r:.200} was not found; paths start from the cut list's folder")
        return path

    def _drawing(self, name: str, options: dict[str, Any]) -> Contents:
        path, reading = self._path_of(name), self._reading
        before = reading.may_turn, reading.may_flip
        reading.may_turn &= options.get("rotations", "free") == "free"
        reading.may_flip |= options.get("mirror", False)
        key = path, reading.may_turn, reading.may_flip
        if key not in self._drawings:
            self._drawings[key] = self._read_drawing(path, reading)
        reading.may_turn, reading.may_flip = before
        return self._drawings[key]


def _split_unit(cell: str) -> tuple[str, str | None]:
    match = _TRAILING_UNIT.fullmatch(cell) if len(cell) < 100 else None
    return (match[1], unit) if match and (unit := units.symbol(match[2])) else (cell, None)


def placements_text(layout: Layout) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream)
    has_materials = any(part.material is not None for part in layout.job.parts)
    writer.writerow(["sheet", "part", "x", "y", "angle", "mirror", *(["material"] if has_materials else [])])
    for number, sheet in enumerate(layout.sheets, start=1):
        material = [inert(layout.job.sheets[sheet.sheet].material or "")] if has_materials else []
        writer.writerows(
            [number, inert(at.part), at.x, at.y, at.angle, str(at.mirror).lower(), *material] for at in sheet.placements
        )
    # The byte-order mark tells Excel that the file is UTF-8.
    return stream.getvalue() if stream.getvalue().isascii() else "\ufeff" + stream.getvalue()
