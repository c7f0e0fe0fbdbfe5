"""An Excel workbook's worksheets as rows of text."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any

import openpyxl

from nesting.errors import InputError
from tetris_approx.support.files import MAX_FILE_BYTES
from tetris_approx.support.tables import MAX_ROWS, ExactNumber, Row, Uncalculated
from tetris_approx.support.values import within

_MOST_COLUMNS = 200


def worksheets(data: bytes) -> dict[str, list[Row]]:
    """The rows that are not empty, by the name of each worksheet that is not hidden."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            within(sum(member.file_size for member in archive.infolist()), MAX_FILE_BYTES, "bytes once unpacked")
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError("it is a ZIP archive, and no Excel workbook; unpack it, or save it as .xlsx or CSV")
        # openpyxl warns of styles and extensions that it drops, which are no concern of a cut list.
        warnings.filterwarnings("ignore", module=r"openpyxl\.")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
            for saved in (True, False)
        )
        shown = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in shown}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its parsers raise.
        raise InputError(f"it is a damaged workbook: {str(error) or type(error).__name__:.200}") from None


def _rows(values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        # Some programs save a wrong size.
        sheet.reset_dimensions()
    pairs = zip(*(sheet.iter_rows(max_col=_MOST_COLUMNS) for sheet in (values, formulas)), strict=True)
    rows = []
    for line, (saved, typed) in enumerate(islice(pairs, 10 * MAX_ROWS), start=1):
        cells = [_text(cell, source) for cell, source in zip(saved, typed, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
            within(len(rows), MAX_ROWS, "rows")
    return rows


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        return Uncalculated(source.value) if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return ExactNumber(f"{cell.value:.15g}")
    return str(cell.value).strip()
