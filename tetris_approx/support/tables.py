"""Tables as spreadsheets save them: any delimiter, a title above the header, and either decimal mark."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from tetris_approx.support.errors import InputError
from tetris_approx.support.values import within

MAX_ROWS = 200_000

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 50
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]*)?")


class ExactNumber(str):
    """A cell that its file keeps as a number, so that its point is surely a decimal one."""


class Uncalculated(str):
    """A formula whose value was not saved with it."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    header: Row
    rows: list[Row]
    # Empty for a worksheet.
    delimiter: str

    def place(self, row: Row) -> str:
        return f"{'line' if self.delimiter else 'row'} {row.line}"

    def cells(self, row: Row, columns: Mapping[str, int]) -> dict[str, str]:
        """Those of the row's cells that are not empty, by the name of their column."""
        if self.delimiter and any(row.cells[len(self.header.cells) :]):
            hint = "; put quotes around a cell that holds a comma" if self.delimiter == "," else ""
            raise InputError(f"it has more cells than the header{hint}")
        return {name: row.cells[at] for name, at in columns.items() if at < len(row.cells) and row.cells[at]}

    def split_units(
        self, columns: Mapping[str, int], is_unit: Callable[[str], object]
    ) -> tuple["Table", dict[str, str]]:
        """The table without a row of units under its header, and the unit that this gives any of the `columns`."""
        first = self.rows[0].cells if self.rows else []
        found = {name: first[at].strip("()[]. ").lower() for name, at in columns.items() if any(first[at : at + 1])}
        if not found or not all(map(is_unit, found.values())):
            return self, {}
        return self._replace(rows=self.rows[1:]), found


def find_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The first row that is a header under some delimiter, and the rows below it that are not empty."""
    for number, line in enumerate(islice(io.StringIO(text[:100_000]), _MOST_LINES_ABOVE_HEADER)):
        splits = [(cells, mark) for mark in _DELIMITERS for _, cells in _rows([line], mark, 0, strict=False)]
        if headers := [(len(cells), mark) for cells, mark in splits if is_header(cells)]:
            within(text.count("\n"), 10 * MAX_ROWS, "lines")
            delimiter = max(headers, key=lambda header: header[0])[1]
            header, *rows = islice(_rows(islice(io.StringIO(text), number, None), delimiter, number), MAX_ROWS + 2)
            within(len(rows), MAX_ROWS, "rows")
            return Table(header, rows, delimiter)
    return None


def table_among(rows: list[Row], is_header: Callable[[list[str]], bool]) -> Table | None:
    """The same for the rows of a worksheet."""
    headers = (at for at, row in enumerate(rows[:_MOST_LINES_ABOVE_HEADER]) if is_header(row.cells))
    return next((Table(rows[at], rows[at + 1 :], "") for at in headers), None)


def is_total(cell: str) -> bool:
    """Whether a row with this name sums up the others."""
    return bool(_TOTAL.fullmatch(cell))


def _rows(lines: Iterable[str], delimiter: str, offset: int, *, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = offset + 1
    try:
        for row in reader:
            if any(cells := [cell.strip().strip("\u200b\ufeff") for cell in row]):
                yield Row(line, cells)
            line = offset + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: not valid CSV: {error}") from None


class Numbers:
    """Reads the numbers of one table. What 1,250 or 1.250 means is settled by its other numbers, or its delimiter."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        marks = {mark for cell in cells if not isinstance(cell, ExactNumber) and (mark := _evident_mark(_tidy(cell)))}
        self._certain = len(marks) == 1
        self._mark = "" if len(marks) > 1 else marks.pop() if marks else "," if delimiter == ";" else "."

    def read(self, field: str, cell: str) -> float:
        if isinstance(cell, ExactNumber):
            return float(cell)
        text = _tidy(cell)
        grouped = _GROUPED.fullmatch(text)
        if grouped and _PLAIN.fullmatch(text):
            if grouped[1] != self._mark and not self._certain:
                whole, fraction = text.split(grouped[1])
                raise InputError(
                    f"{field} {cell!r} may mean {whole}{fraction} or {whole}.{fraction}0; write one of those"
                )
            grouped = grouped if grouped[1] != self._mark else None
        if grouped:
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text):
            raise InputError(f"{field} must be a number, not {cell!r:.60}")
        return float(text.replace(",", "."))


def _tidy(cell: str) -> str:
    return " ".join(cell[:400].split()).replace("−", "-")


def _evident_mark(text: str) -> str:
    """The decimal mark, if the number leaves no doubt of it."""
    grouped, plain = _GROUPED.fullmatch(text), _PLAIN.fullmatch(text)
    if grouped and not plain:
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
    return "" if grouped or not plain else "." if "." in text else "," if "," in text else ""


def inert(text: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n")) else text
