"""Telling a file's format from its content, and handing it to that format's reader, which loads on first use."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nesting.checks import MAX_RING_VERTICES
from nesting.errors import InputError
from nesting.formats.contents import Contents, Reading
from nesting.formats.limits import MAX_FLATTENED_POINTS
from nesting.formats.notices import notice
from nesting.formats.stamp import is_stamped
from nesting.job import SETTINGS, named_parts
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import MAX_FILE_BYTES, located, parse_json, read_bytes, unicode_encoding
from tetris_approx.support.tables import Table
from tetris_approx.support.values import within

if TYPE_CHECKING:
    from nesting.formats.drawing.entities import Drawing

_DXF = re.compile(r"AutoCAD Binary DXF|(999 *\n.*\n\s*)*+0+ *\n *SECTION", re.IGNORECASE)
_WKT = re.compile(
    r"(SRID=\d+;)?(MULTI)?(POLYGON|GEOMETRYCOLLECTION|POINT|LINESTRING)\s*(Z?M?\s*\(|EMPTY)", re.IGNORECASE
)
_NUMBERS = re.compile(r"([-+]?[0-9.]+\s+){4}")
_XML_ENCODING = re.compile(r"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_UNREADABLE = {
    b"AC10": "a DWG drawing; save it as DXF",
    b"%PDF": "a PDF or Illustrator file; save it as SVG or DXF",
    b"\xd0\xcf\x11\xe0": "an old Excel or CAD document; save it as .xlsx, CSV or DXF",
}


def read_file(path: Path, reading: Reading, *, in_cut_list: bool = False) -> Contents:
    data = read_bytes(path)
    with located(path):
        found = _parsed(path, data, reading, in_cut_list)
        if isinstance(found, Contents):
            found.parts = list(named_parts(found.parts))
            return found
        from nesting.formats.drawing.parts import Interpreter

        return Interpreter(path, found, reading).contents()


def read_sheets(path: Path, reading: Reading, *, alone: bool) -> list[Sheet]:
    """A file's sheets, or else its shapes as sheets.

    A drawn sheet is a piece that exists once. Only if it is all the stock does it stand for a size.
    """
    data = read_bytes(path)
    with located(path):
        found = _parsed(path, data, reading, False)
        if isinstance(found, Contents):
            drawn = found.sheets or list(map(_as_sheet, found.parts))
            is_a_size = not found.sheets
        elif is_stamped(data) and not any(found.entities.values()):
            drawn, is_a_size = [], False
        else:
            from nesting.formats.drawing.parts import Interpreter

            interpreter = Interpreter(path, found, reading, for_sheets=True)
            drawn, is_a_size = interpreter.sheets(), not interpreter.holds_remnants
    if not drawn:
        notice(path, "it holds no stock")
    if alone and is_a_size and len(drawn) == 1 and drawn[0].quantity == 1:
        return [replace(drawn[0], quantity=None)]
    return drawn


def _as_sheet(part: Part) -> Sheet:
    return Sheet(outline=part.shape, name=part.name, quantity=part.quantity, material=part.material)


def _parsed(path: Path, data: bytes, reading: Reading, in_cut_list: bool) -> "Contents | Drawing":
    data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        from nesting.formats.cutlist import cut_list_in_workbook

        return _from_cut_list(path, cut_list_in_workbook(path, data), reading, in_cut_list)
    head = _head(data)
    if _DXF.match(head) or (path.suffix.lower() == ".dxf" and head[0] not in "<{"):
        from nesting.formats.dxf.reader import read_drawing

        return read_drawing(path, data, reading)
    if head[0] == "<":
        declared = _XML_ENCODING.match(head)
        return _from_xml(path, reading.text(path, data, declared and declared[1]), reading)
    if head[0] == "{" or path.suffix.lower() in (".json", ".geojson"):
        return _from_json(path, _json(reading.text(path, data)), reading)
    return _from_text(path, reading.text(path, data), reading, in_cut_list)


def _unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (EOFError, OSError, zlib.error):
            raise InputError("it is compressed with gzip, but damaged") from None
        within(len(data), MAX_FILE_BYTES, "bytes once unpacked")
    for mark, kind in _UNREADABLE.items():
        if data.startswith(mark):
            raise InputError(f"it is {kind}")
    return data


def _head(data: bytes) -> str:
    text = codecs.decode(data[:20_000], unicode_encoding(data), "replace").lstrip("\ufeff \t\r\n")
    if not text:
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _from_xml(path: Path, text: str, reading: Reading) -> "Contents | Drawing":
    from nesting.formats.xml_tree import parse_xml

    root = parse_xml(text)
    if root.tag == "svg":
        from nesting.formats.svg.reader import read_drawing

        return read_drawing(path, root, reading)
    if root.tag != "nesting":
        raise InputError(f"its root element is <{root.tag:.40}>, and neither <svg> nor ESICUP's <nesting>")
    from nesting.formats.benchmarks.esicup import read_instance

    reading.scale(path, None)
    return read_instance(root)


def _json(text: str) -> Any:
    """Points are counted in the text, since each takes 300 bytes once it is parsed."""
    if text.count("[") > MAX_RING_VERTICES:
        within(text.count("["), MAX_FLATTENED_POINTS, "points")
        for outline in re.finditer(r'"outline"[^"]*', text):
            within(text.count("[", *outline.span()) - 1, MAX_RING_VERTICES, "points in one outline")
    return parse_json(text)


def _from_json(path: Path, document: Any, reading: Reading) -> Contents:
    fields = document if isinstance(document, dict) else {}
    if "item_types" in fields and "format" not in fields:
        from nesting.formats.benchmarks import packingsolver

        reading.scale(path, None)
        return packingsolver.read_instance(path, fields)
    if "format" in fields or "parts" in fields or not fields.keys() & {"items", "type"}:
        return _from_native(path, document, reading)
    from nesting.formats import gis
    from nesting.formats.benchmarks import cgshop, jagua

    reading.scale(path, None)
    if fields.get("type") in gis.GEOJSON_TYPES:
        return gis.read_geojson(path, fields)
    if "items" not in fields:
        raise InputError(f"its type is {fields['type']!r:.60}, which holds no parts")
    return cgshop.read_instance(fields) if "container" in fields else jagua.read_instance(path, fields)


def _from_native(path: Path, document: Any, reading: Reading) -> Contents:
    from nesting.formats.native import LAYOUT_FORMAT, job_arguments

    if isinstance(document, dict) and document.get("format") == LAYOUT_FORMAT:
        with located("job"):
            arguments = job_arguments(document.get("job"))
    else:
        arguments = job_arguments(document)
    # What a job leaves open, another input may settle.
    stated = document.get("job", document)
    settings = {name: arguments[name] for name in SETTINGS if stated.get(name) is not None}
    contents = Contents(arguments["parts"], arguments["sheets"], settings, arguments["name"], arguments["units"])
    factor = reading.scale(path, contents.units or None)
    if factor == 1:
        return contents
    from nesting.formats.rescale import rescaled

    return rescaled(contents, factor)


def _from_cut_list(path: Path, table: Table, reading: Reading, in_cut_list: bool) -> Contents:
    from nesting.formats.cutlist import CutList

    if in_cut_list:
        raise InputError("a cut list cannot be the drawing of another")
    return CutList(path, table, reading, lambda file, state: read_file(file, state, in_cut_list=True)).contents()


def _from_text(path: Path, text: str, reading: Reading, in_cut_list: bool) -> Contents:
    from nesting.formats.cutlist import NO_HEADER, find_cut_list

    head = text[:1000].lstrip()
    if _WKT.match(head):
        from nesting.formats.gis import read_wkt

        reading.scale(path, None)
        return read_wkt(path, text)
    if table := find_cut_list(text):
        return _from_cut_list(path, table, reading, in_cut_list)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(NO_HEADER)
    if _NUMBERS.match(head):
        from nesting.formats.benchmarks.terashima import read_instance

        reading.scale(path, None)
        return read_instance(text)
    raise InputError("its format is not known: it is no job, DXF, SVG, cut list, GeoJSON, WKT or benchmark instance")
