"""Reading a DXF file's model space, with its blocks expanded."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from nesting.errors import InputError
from nesting.formats.contents import Reading
from nesting.formats.drawing.entities import (
    Affine,
    CopyLabel,
    Drawing,
    Entity,
    Hatch,
    Polyline,
    Spline,
    Style,
    Text,
    transformed,
)
from nesting.formats.dxf import APPLICATION, IS_MARK, IS_MIRRORED, UNITS, shapes
from nesting.formats.dxf.records import DxfRecord, sections, to_number
from nesting.formats.dxf.styles import Styles
from nesting.formats.limits import MAX_NESTING, MAX_POINTS
from nesting.formats.notices import notice
from tetris_approx.support.values import within

_EXTERNAL = 4
_INVISIBLE, _CONSTANT = 1, 2
_MESH = 16 | 64
_DIMENSIONS = ("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "TOLERANCE")
# They draw nothing.
_PASSED_OVER = ("SECTION", "SEQEND", "VIEWPORT")


class _Insert(NamedTuple):
    name: str
    style: Style
    pose: Affine
    scale: Affine
    columns: int
    rows: int
    pitch: complex

    def placements(self, base: complex) -> Iterator[Affine]:
        scaled = self.scale.after(Affine(shift=-base))
        for cell in range(self.rows * self.columns):
            row, column = divmod(cell, self.columns)
            offset = Affine(shift=complex(column * self.pitch.real, row * self.pitch.imag))
            yield self.pose.after(offset.after(scaled))


@dataclass
class _Block:
    entities: list[tuple[CopyLabel | None, Entity]] = field(default_factory=list)
    inserts: list[_Insert] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    base: complex = 0
    # With all inserts expanded.
    points: int = 0
    depth: int = 0


def read_drawing(path: Path, data: bytes, reading: Reading) -> Drawing:
    found = sections(path, data, reading)
    drawing = Drawing(reading.drawing_units or _units(path, found["HEADER"]))
    reader = _Reader(found, drawing)
    reader.expand(reader.block(found["ENTITIES"], ()), None, None)
    if reader.tilted:
        notice(path, "some entities do not lie flat, and are taken as seen from above")
    return drawing


def _units(path: Path, header: list[DxfRecord]) -> str | None:
    for (code, name), (_, value) in pairwise(header[0].tags if header else []):
        if code == 9 and str(name).strip().upper() == "$INSUNITS":
            number = int(to_number(value))
            if number and number not in UNITS:
                notice(path, f"$INSUNITS is {number}, which is not a unit for parts, and is ignored")
            return UNITS.get(number)
    return None


class _Reader:
    def __init__(self, found: dict[str, list[DxfRecord]], drawing: Drawing) -> None:
        self._drawing = drawing
        self._styles = Styles(found["TABLES"])
        drawing.hidden_layers = self._styles.hidden_layers()
        self._definitions = _definitions(found["BLOCKS"])
        self._blocks: dict[str, _Block] = {}
        self.tilted = False

    def block(self, records: list[DxfRecord], parents: tuple[str, ...]) -> _Block:
        """The records' entities, and what they will expand to, which is counted before anything is expanded."""
        block = _Block()
        for record, vertices in _with_vertices(records):
            try:
                insert = self._add(block, record, vertices, in_model=not parents)
            except InputError as error:
                raise InputError(f"{record}: {error}") from None
            if insert:
                inner = self._named_block(insert.name, parents)
                block.inserts.append(insert)
                block.points += (inner.points + 1) * insert.rows * insert.columns
                block.depth = max(block.depth, inner.depth + 1)
                within(block.depth, MAX_NESTING, "levels of blocks within blocks")
            within(block.points, MAX_POINTS, "points, with its blocks expanded")
        return block

    def _named_block(self, name: str, parents: tuple[str, ...]) -> _Block:
        if name in parents:
            raise InputError(f"the block {self._definitions[name][0].text(2)!r} contains itself")
        within(len(parents) + 1, MAX_NESTING, "levels of blocks within blocks")
        if name not in self._blocks:
            head, *records = self._definitions[name]
            self._blocks[name] = self.block(records, (*parents, name))
            self._blocks[name].base = complex(head.number(10), head.number(20))
        return self._blocks[name]

    def _add(self, block: _Block, record: DxfRecord, vertices: list[DxfRecord], *, in_model: bool) -> _Insert | None:
        # In a block, only a constant attribute has no ATTRIB on each insert to stand for it.
        if record.kind in _PASSED_OVER or (record.kind == "ATTDEF" and not _attribute_flags(record) & _CONSTANT):
            return None
        if reason := self._reason_to_leave_out(record, in_model):
            block.left_out[reason] += 1
            block.points += 1
            return None
        copy, is_mark = _label(record) if in_model and 1001 in record.values else (None, False)
        style = self._styles.stated(record, is_mark)
        if 230 in record.values and record.kind not in ("LINE", "POINT", "SPLINE"):
            self.tilted |= abs(shapes.normal(record).z) < 1 - 1e-9
        if record.kind == "INSERT":
            return _insert(record, style)
        shape = shapes.SHAPES.get(record.kind)
        for entity in shape(record, style) if shape else shapes.old_polyline(record, vertices, style):
            if isinstance(entity, Text):
                entity.font = self._styles.font(entity.font)
            block.entities.append((copy, entity))
            block.points += _points_in(entity)
        return None

    def _reason_to_leave_out(self, record: DxfRecord, in_model: bool) -> str | None:
        kind = record.kind
        if in_model and record.whole(67):
            return "item|in paper space"
        if record.whole(60) or (kind in ("ATTRIB", "ATTDEF") and _attribute_flags(record) & _INVISIBLE):
            return "invisible item"
        if kind in shapes.SHAPES:
            return None
        if kind == "POLYLINE":
            return "surface" if record.whole(70) & _MESH else None
        if kind != "INSERT":
            return "dimension" if kind in _DIMENSIONS else f"item|of the type {kind!r:.40}"
        definition = self._definitions.get(record.text(2).casefold())
        if definition is None:
            raise InputError(f"the block {record.text(2)!r} is not in the file")
        return "reference|to another file" if definition[0].whole(70) & _EXTERNAL else None

    def expand(self, block: _Block, by: Affine | None, parent: Style | None) -> None:
        for copy, entity in block.entities:
            for piece in transformed(entity, by) if by else [entity]:
                piece.style = self._styles.shown(piece.style, parent)
                self._drawing.entities[copy].append(piece)
        if block.left_out:
            self._drawing.left_out.update(block.left_out)
        for insert in block.inserts:
            inner, style = self._blocks[insert.name], self._styles.shown(insert.style, parent)
            for placement in insert.placements(inner.base):
                self.expand(inner, by.after(placement) if by else placement, style)


def _attribute_flags(record: DxfRecord) -> int:
    """Code 70 comes again among the data of a multi-line attribute."""
    return record.section(0, record.codes.index(70) + 1).whole(70) if 70 in record.values else 0


def _insert(record: DxfRecord, style: Style) -> _Insert:
    pitch = complex(record.number(44), record.number(45))
    pose = Affine.pose(record.number(50), shift=complex(record.number(10), record.number(20)))
    return _Insert(
        record.text(2).casefold(),
        style,
        shapes.plane(record).after(pose),
        Affine(record.number(41) or 1.0, 1j * (record.number(42) or 1.0)),
        max(record.whole(70), 1) if pitch.real else 1,
        max(record.whole(71), 1) if pitch.imag else 1,
        pitch,
    )


def _definitions(records: list[DxfRecord]) -> dict[str, list[DxfRecord]]:
    definitions: dict[str, list[DxfRecord]] = {}
    current: list[DxfRecord] = []
    for record in records:
        if record.kind == "BLOCK":
            current = definitions[record.text(2).casefold()] = [record]
        elif record.kind == "ENDBLK":
            current = []
        else:
            current.append(record)
    return definitions


def _with_vertices(records: list[DxfRecord]) -> Iterator[tuple[DxfRecord, list[DxfRecord]]]:
    """Each entity, with the VERTEX records that follow it if it is an old polyline."""
    index = 0
    while index < len(records):
        record, first = records[index], index + 1
        index = first
        while record.kind == "POLYLINE" and index < len(records) and records[index].kind == "VERTEX":
            index += 1
        yield record, records[first:index]


def _label(record: DxfRecord) -> tuple[CopyLabel | None, bool]:
    """Which placed part an entity of a written nest belongs to, and whether it is a mark."""
    starts = [(index, str(value).strip()) for index, (code, value) in enumerate(record.tags) if code == 1001]
    ours = [
        (start, end) for (start, name), (end, _) in pairwise([*starts, (len(record.codes), "")]) if name == APPLICATION
    ]
    if not ours:
        return None, False
    label = record.section(*ours[0])
    flags = label.whole(1070)
    copy = CopyLabel(unquote(label.text(1000)), label.whole(1071), label.number(1040), bool(flags & IS_MIRRORED))
    return copy, bool(flags & IS_MARK)


def _points_in(entity: Entity) -> int:
    if isinstance(entity, Polyline | Spline):
        return len(entity.points)
    if isinstance(entity, Text):
        return 3 + len(entity.content) // 50
    return sum(map(len, entity.rings)) if isinstance(entity, Hatch) else 3
