"""The sheets that a caller gives in place of the files' own."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from shapely import Polygon

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats.contents import Contents, Reading
from nesting.sheet import Sheet
from tetris_approx.support.wording import option


def choose_stock(contents: Contents, given: dict[str, Any], reading: Reading) -> None:
    """A bare size or shape is stocked in each of the parts' materials. A `Sheet` or a file keeps its own."""
    if "sheet" in given and "strip" in given:
        raise InputError(f"give {option('sheet')} or {option('strip')}, not both")
    materials = contents.materials
    if "strip" in given:
        if given.get("objective", "strip") != "strip":
            advice = f"for {given['objective']}, give {option('sheet')}"
            raise InputError(f"{option('strip')} goes with the strip objective; {advice}")
        contents.sheets = _in_each(Sheet(height=check.positive("strip", given["strip"])), materials)
        contents.settings["objective"] = "strip"
    if "sheet" in given:
        contents.sheets = list(_sheets(given["sheet"], materials, reading, alone=True))


def _sheets(stock: Any, materials: list[str | None], reading: Reading, *, alone: bool) -> Iterator[Sheet]:
    from nesting.formats.recognition import read_sheets

    if isinstance(stock, Sheet):
        yield stock
    elif isinstance(stock, Polygon):
        yield from _in_each(Sheet(outline=stock), materials)
    elif isinstance(stock, str | os.PathLike):
        yield from read_sheets(Path(stock), reading, alone=alone)
    elif len(entries := check.listed("sheet", stock)) == 2 and not any(map(_is_stock, entries)):
        yield from _in_each(Sheet(*entries), materials)
    else:
        for entry in entries:
            yield from _sheets(entry, materials, reading, alone=alone and len(entries) == 1)


def _in_each(sheet: Sheet, materials: list[str | None]) -> list[Sheet]:
    return [replace(sheet, material=material) for material in materials]


def _is_stock(entry: object) -> bool:
    return isinstance(entry, Sheet | Polygon | os.PathLike | Iterable)
