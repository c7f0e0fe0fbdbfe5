"""Writing a nest as DXF R2010: plain entities, as cutters want them, and no blocks.

ezdxf makes the document, its text and its hatches, and the curves are spliced in.
"""

import cmath
import io
import math
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import ezdxf.filemanagement
from ezdxf.entities.dxfgfx import DXFGraphic
from ezdxf.lldxf.const import VALID_DXF_LINEWEIGHTS
from ezdxf.tools.standards import linetypes

from nesting.cutting.plan import SheetPlan
from nesting.formats import units
from nesting.formats.drawing import cut_file
from nesting.formats.drawing.colours import as_index
from nesting.formats.drawing.entities import Affine, CopyLabel, Entity, Hatch, Style, Text, cross
from nesting.formats.drawing.nest import Linework, Nest
from nesting.formats.dxf import APPLICATION, IS_MARK, IS_MIRRORED, UNITS
from nesting.formats.dxf.spelling import spelt
from nesting.layout import Layout

_CODES = {unit: code for code, unit in UNITS.items()}
_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_NOT_IN_NAMES = re.compile(rf'[<>/\\":;?*|=`]|{_CONTROLS.pattern}')
_LONGEST_NAME = 240

Label = list[tuple[int, Any]]


def dxf_text(layout: Layout, *, labels: bool = False) -> str:
    nest = Nest(layout)
    writer, view = _started(layout.job.units, nest.low, nest.high)
    writer.add(list(nest.labels(view)) if labels else [], [])
    for blank in nest.blanks(view):
        writer.add([blank.outline, *blank.defects], [])
    for copy, figure in nest.copies(view):
        writer.add(figure.marks, _label(copy, IS_MARK))
        writer.add(figure.drawn_cuts, _label(copy, 0))
    return writer.text()


def cut_text(layout: Layout, *, plans: Sequence[SheetPlan], labels: bool) -> str:
    return linework_text(cut_file.linework(layout, plans=plans, labels=labels))


def linework_text(linework: Linework) -> str:
    writer, view = _started(linework.units, linework.low, linework.high)
    writer.add(linework.entities if view == Affine() else [entity.moved(view) for entity in linework.entities], [])
    return writer.text()


def _started(job_units: str | None, low: complex, high: complex) -> "tuple[_Writer, Affine]":
    """An empty document, and the map from the job's coordinates to its own."""
    unit = units.symbol(job_units)
    # DXF has no pixels or points.
    target = unit if unit is None or unit in _CODES else "mm"
    view = Affine.scaling(units.ratio(unit, target) if unit and target else 1.0)
    return _Writer(target, view.point(low), view.point(high)), view


def _label(copy: CopyLabel, flags: int) -> Label:
    name = quote(copy.part, errors="replace")[:_LONGEST_NAME]
    if copy.mirror:
        flags |= IS_MIRRORED
    return [(1000, name), (1071, copy.number), (1040, float(copy.angle)), (1070, flags)]


def _table_name(name: str) -> str:
    return _NOT_IN_NAMES.sub("_", name)[:_LONGEST_NAME].strip() or "0"


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


class _Writer:
    def __init__(self, unit: str | None, low: complex, high: complex) -> None:
        self._document = ezdxf.filemanagement.new("R2010", units=_CODES[unit] if unit else 0)
        self._document.appids.add(APPLICATION)
        self._document.header["$MEASUREMENT"] = int(unit not in ("in", "ft", "yd", "mil"))
        self._document.set_modelspace_vport(abs(high - low), _xy((low + high) / 2))
        self._model = self._document.modelspace()
        self._model.reset_extents((*_xy(low), 0), (*_xy(high), 0))
        self._dash = abs(high - low) / 500
        self._layers: dict[str, Style] = {}
        self._attributes: dict[Style, dict[str, Any]] = {}
        self._heads: dict[Style, str] = {}
        self._curves: list[str] = []

    def add(self, entities: Sequence[Entity], label: Label) -> None:
        extended = "".join(f"{code}\n{value}\n" for code, value in [(1001, APPLICATION), *label]) if label else ""
        new_handle = self._document.entitydb.handles.next
        for entity in entities:
            if isinstance(entity, Text | Hatch):
                made = self._text(entity) if isinstance(entity, Text) else self._hatch(entity)
                if label:
                    made.set_xdata(APPLICATION, label)
            else:
                kind, body = spelt(entity)
                self._curves.append(f"  0\n{kind}\n  5\n{new_handle()}\n{self._head(entity.style)}{body}{extended}")

    def text(self) -> str:
        stream = io.StringIO()
        self._document.write(stream)
        before, _, after = stream.getvalue().partition(_ENTITIES)
        marks, end, after = after.partition("  0\nENDSEC\n")
        return "".join([before, _ENTITIES, marks, *self._curves, end, after])

    def _head(self, style: Style) -> str:
        if style not in self._heads:
            codes = {"layer": 8, "linetype": 6, "color": 62, "true_color": 420, "lineweight": 370}
            tags = "".join(f"{codes[name]:3}\n{value}\n" for name, value in self._attributes_of(style).items())
            self._heads[style] = f"330\n{self._model.layout_key}\n100\nAcDbEntity\n{tags}"
        return self._heads[style]

    def _attributes_of(self, style: Style) -> dict[str, Any]:
        if style not in self._attributes:
            layer = _table_name(style.layer)
            attributes: dict[str, Any] = {"layer": layer}
            if style.linetype:
                attributes["linetype"] = self._linetype(style.linetype)
            # Two drawings may give one layer different colours.
            if self._layer(layer, style).layer_colour != style.layer_colour or style.colour is not None:
                attributes["color"], exact = as_index(style.shown_colour)
                attributes |= {} if exact is None else {"true_color": exact}
            if style.weight in VALID_DXF_LINEWEIGHTS:
                attributes["lineweight"] = style.weight
            self._attributes[style] = attributes
        return self._attributes[style]

    def _layer(self, name: str, style: Style) -> Style:
        """The style that defines the layer, which is the first one on it."""
        if name.lower() not in self._layers:
            layers = self._document.layers
            layer = layers.get(name) if layers.has_entry(name) else layers.add(name)
            layer.color, exact = as_index(style.layer_colour)
            if exact is not None:
                layer.dxf.true_color = exact
        return self._layers.setdefault(name.lower(), style)

    def _linetype(self, name: str) -> str:
        name = _table_name(name)
        if not self._document.linetypes.has_entry(name):
            standard = {entry[0]: entry[2] for entry in linetypes(1)}
            pattern = [self._dash * length for length in standard.get(name.upper(), standard["DASHED"])]
            self._document.linetypes.add(name, pattern)
        return name

    def _font(self, text: Text) -> str:
        if text.markup is None or text.font in ("", "txt"):
            return "Standard"
        name = _table_name(text.font).replace(".", "_")
        if not self._document.styles.has_entry(name):
            self._document.styles.add(name, font=_CONTROLS.sub("", text.font))
        return name

    def _text(self, text: Text) -> DXFGraphic:
        attributes = {**self._attributes_of(text.style), "style": self._font(text), "insert": _xy(text.anchor)}
        height, mirrored = abs(text.up) or 1.0, cross(text.along, text.up) < 0
        # Text from another format must not be read as DXF's codes.
        plain = text.content.replace("%%", "%%%%%%").replace("^", "^ ").replace("\\U+", "\\%%085+")
        markup = _CONTROLS.sub(" ", plain if text.markup is None else text.markup)
        if text.column is not None and text.markup is not None:
            attributes |= {
                "char_height": height,
                "width": text.column * height,
                "attachment_point": 1 + text.align + 3 * (3 - max(text.hang, 1)),
                "text_direction": _xy(cmath.rect(1, cmath.phase(text.along))),
                "extrusion": (0, 0, -1 if mirrored else 1),
            }
            return self._model.add_mtext(markup, dxfattribs=attributes)
        attributes |= {
            "align_point": _xy(text.anchor),
            "height": height,
            "width": abs(text.along) / height or 1.0,
            "rotation": math.degrees(cmath.phase(-text.along if mirrored else text.along)) % 360,
            "text_generation_flag": 2 if mirrored else 0,
            "halign": text.align,
            "valign": text.hang,
        }
        return self._model.add_text(markup.rstrip("^"), dxfattribs=attributes)

    def _hatch(self, hatch: Hatch) -> DXFGraphic:
        attributes = self._attributes_of(hatch.style)
        made = self._model.add_hatch(attributes.get("color", 256), dxfattribs=attributes)
        if hatch.pattern != "SOLID":
            scale, angle = abs(hatch.grain) or 1.0, math.degrees(cmath.phase(hatch.grain))
            made.set_pattern_fill(_table_name(hatch.pattern), made.dxf.color, angle=angle, scale=scale)
        for ring in hatch.rings:
            made.paths.add_polyline_path([_xy(point) for point in ring])
        return made
