"""A DXF file as records of group codes.

ezdxf decodes binary files and text. Its document model is passed over, because that alone takes 6 s for 100,000
lines, and refuses files that lack subclass markers.
"""

import math
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.tools.codepage import toencoding

from nesting.errors import InputError
from nesting.formats.contents import Reading
from nesting.formats.limits import MAX_DXF_LINES, MAX_POINTS
from tetris_approx.support.values import within

_BINARY_MARK = b"AutoCAD Binary DXF"
_SECTIONS = ("HEADER", "TABLES", "BLOCKS", "ENTITIES")
_POINT = re.compile(r"\n *+1[01] *+\n.*\n *+2[01] *+(?=\n)")
_VERSION = re.compile(rb"\$ACADVER\0\x01\0?(AC\d{4})")
_CODE_PAGE = re.compile(rb"\$DWGCODEPAGE(?:\s+3\s+|\0\x03\0?)([\w-]+)")


class DxfRecord:
    """An entity or a table entry. `values` has the last value of each group code."""

    __slots__ = ("_all_values", "codes", "kind", "line", "values")

    def __init__(self, kind: str, codes: list[int], values: list[Any], line: int = 0) -> None:
        self.kind, self.codes, self._all_values, self.line = kind, codes, values, line
        self.values = dict(zip(codes, values, strict=True))

    @property
    def tags(self) -> Iterator[tuple[int, Any]]:
        return zip(self.codes, self._all_values, strict=True)

    def section(self, start: int, end: int | None = None) -> "DxfRecord":
        """A stretch of its tags, in which a code that comes again elsewhere has its own meaning."""
        return DxfRecord(self.kind, self.codes[start:end], self._all_values[start:end], self.line)

    def __str__(self) -> str:
        place = f"line {self.line}: " if self.line else ""
        return f"{place}{self.kind:.40} on layer {self.text(8, '0')!r:.80}"

    def number(self, code: int, default: float = 0.0) -> float:
        return to_number(self.values[code]) if code in self.values else default

    def whole(self, code: int, default: int = 0) -> int:
        return int(to_number(self.values[code])) if code in self.values else default

    def point(self, code: int = 10) -> complex:
        if code not in self.values or code + 10 not in self.values:
            raise InputError(f"a point is missing (group codes {code} and {code + 10})")
        return complex(to_number(self.values[code]), to_number(self.values[code + 10]))

    def numbers(self, code: int) -> list[float]:
        return [to_number(value) for tag, value in self.tags if tag == code]

    def points(self, code: int = 10) -> list[complex]:
        xs, ys = self.numbers(code), self.numbers(code + 10)
        if len(xs) != len(ys):
            raise InputError(f"it has {len(xs)} x and {len(ys)} y coordinates")
        return list(map(complex, xs, ys))

    def text(self, code: int, default: str = "") -> str:
        return unescaped(str(self.values.get(code, default)).strip())


def to_number(value: Any) -> float:
    try:
        number = float(value)
    except ValueError:
        # Some exporters follow their country's settings.
        if not re.fullmatch(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*", str(value)):
            raise InputError(f"{value!r:.40} is not a number") from None
        number = float(value.replace(",", "."))
    if not -1e50 <= number <= 1e50:
        raise InputError(f"{value!r:.40} is {'too large' if math.isfinite(number) else 'not finite'}")
    return number


def unescaped(text: str) -> str:
    """Old files spell characters outside their code page as \\U+20AC."""
    try:
        return decode_mif_to_unicode(decode_dxf_unicode(text)) if "\\" in text else text
    except ValueError:
        return text


def sections(path: Path, data: bytes, reading: Reading) -> dict[str, list[DxfRecord]]:
    """The records of the sections that matter. The first of each is the section's own."""
    binary = data.startswith(_BINARY_MARK)
    declared = _CODE_PAGE.search(data, 0, 10_000)
    codec = _codec(declared[1].decode()) if declared else None
    codes, values = (
        _binary_tags(data, reading.encoding or codec) if binary else _text_tags(reading.text(path, data, codec))
    )
    within(codes.count(0), MAX_POINTS, "records")
    starts = [index for index, code in enumerate(codes) if not code]
    found: dict[str, list[DxfRecord]] = defaultdict(list)
    section = ""
    for start, end in pairwise([*starts, len(codes)]):
        kind, line = values[start].strip().upper(), 0 if binary else 2 * start + 2
        if kind == "SECTION":
            section = next((str(values[at]).strip().upper() for at in range(start, end) if codes[at] == 2), "")
        elif kind in ("ENDSEC", "EOF"):
            section = ""
        if section in _SECTIONS:
            found[section].append(DxfRecord(kind, codes[start + 1 : end], values[start + 1 : end], line))
    if section in _SECTIONS:
        raise InputError(f"the file is cut short: it ends inside its {section} section")
    if "ENTITIES" not in found:
        raise InputError("not valid DXF: it has no ENTITIES section")
    return found


def _binary_tags(data: bytes, codec: str | None) -> tuple[list[int], list[Any]]:
    codes: list[int] = []
    values: list[Any] = []
    points = 0
    assumed = _assumed_codec(data)
    try:
        for code, value in binary_tags_loader(data, errors="surrogateescape"):
            codes.append(code)
            values.append(value if not isinstance(value, str) or value.isascii() else _recoded(value, assumed, codec))
            if code in (10, 11):
                points += 1
            if points > MAX_POINTS or len(codes) > MAX_DXF_LINES // 2 or (code, value) == (0, "EOF"):
                break
    except (DXFError, struct.error, IndexError, ValueError):
        raise InputError("not valid DXF: it is cut short or damaged") from None
    within(points, MAX_POINTS, "points")
    within(len(codes), MAX_DXF_LINES // 2, "group codes")
    return codes, values


def _assumed_codec(data: bytes) -> str:
    """The one by which ezdxf decodes a binary file."""
    version, declared = _VERSION.search(data, 0, 1024), _CODE_PAGE.search(data, 0, 1024)
    if version and version[1] >= b"AC1021":
        return "utf-8"
    return str(toencoding(declared[1].decode())) if declared else "cp1252"


def _recoded(text: str, assumed: str, codec: str | None) -> str:
    data = text.encode(assumed, "surrogateescape")
    with suppress(LookupError):
        return data.decode(assumed if assumed == "utf-8" else codec or assumed, "replace")
    return data.decode(assumed, "replace")


def _codec(code_page: str) -> str:
    """Python's name for it. ezdxf would take all but Windows' own code pages for Windows-1252."""
    name = code_page.upper()
    if dos := re.fullmatch(r"DOS(\d+)", name):
        return f"cp{dos[1]}"
    if name.startswith("ANSI_"):
        return f"cp{name.removeprefix('ANSI_')}"
    return {"MACINTOSH": "mac_roman", "KSC5601": "cp949"}.get(name, name)


def _text_tags(text: str) -> tuple[list[int], list[Any]]:
    text = text.strip()
    count = text.count("\n")
    within(count, MAX_DXF_LINES, "lines")
    if count > 4 * MAX_POINTS:
        within(sum(1 for _ in islice(_POINT.finditer(text), MAX_POINTS + 1)), MAX_POINTS, "points")
    lines = text.split("\n")
    codes: list[int] = []
    try:
        codes.extend(map(int, islice(lines, 0, len(lines) - 1, 2)))
    except ValueError:
        line = 2 * len(codes)
        # Whatever follows the end mark is not DXF.
        if not codes or lines[line - 1].strip() != "EOF":
            raise InputError(f"line {line + 1}: not valid DXF: {lines[line].strip()!r:.40} is no group code") from None
    return codes, lines[1 : 2 * len(codes) : 2]
