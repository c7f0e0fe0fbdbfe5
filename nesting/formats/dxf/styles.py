"""Layers, colours, linetypes and fonts: from what a DXF entity states to how it shows."""

from nesting.formats.drawing.entities import DEFAULT_COLOUR, Colour, Style
from nesting.formats.dxf.records import DxfRecord

_BY_BLOCK = 0
_BY_LAYER = 256
_WEIGHT_BY_LAYER, _WEIGHT_BY_BLOCK = -1, -2
_FROZEN = 1
_HEAVIEST = 211


class Styles:
    def __init__(self, tables: list[DxfRecord]) -> None:
        self._layers = {entry.text(2).casefold(): entry for entry in tables if entry.kind == "LAYER"}
        self._fonts = {entry.text(2).casefold(): entry.text(3) for entry in tables if entry.kind == "STYLE"}
        self._frozen = {name for name, layer in self._layers.items() if layer.whole(70) & _FROZEN}
        self._stated: dict[tuple[object, ...], Style] = {}
        self._shown: dict[tuple[Style, Style | None], Style] = {}

    def hidden_layers(self) -> set[str]:
        switched_off = {name for name, layer in self._layers.items() if layer.whole(62) < 0}
        return {"defpoints", *self._frozen, *switched_off}

    def font(self, text_style: str) -> str:
        return self._fonts.get(text_style.casefold(), "")

    def stated(self, record: DxfRecord, is_mark: bool) -> Style:
        key = (is_mark, *map(record.values.get, (8, 62, 420, 6, 370)))
        if key not in self._stated:
            layer, weight = record.text(8) or "0", record.whole(370, -1)
            self._stated[key] = Style(
                layer, colour=_colour(record), linetype=record.text(6), weight=weight, mark=is_mark
            )
        return self._stated[key]

    def shown(self, style: Style, insert: Style | None) -> Style:
        """Within a block, layer 0 and BYBLOCK stand for the insert's own. A frozen insert hides all of its block."""
        if (style, insert) not in self._shown:
            inherits = insert and (style.layer == "0" or insert.layer.casefold() in self._frozen)
            name = insert.layer if insert and inherits else style.layer
            layer = self._layers.get(name.casefold()) or DxfRecord("LAYER", [2], [name])
            linetype, weight = _linetype(style, layer, insert), _weight(style, layer, insert)
            self._shown[style, insert] = style._replace(
                layer=layer.text(2),
                layer_colour=_colour(layer) or DEFAULT_COLOUR,
                colour=(insert.shown_colour if insert else DEFAULT_COLOUR)
                if style.colour == _BY_BLOCK
                else style.colour,
                linetype="" if linetype.upper() in ("CONTINUOUS", "BYLAYER", "BYBLOCK") else linetype,
                weight=min(max(weight, -1), _HEAVIEST),
            )
        return self._shown[style, insert]


def _linetype(style: Style, layer: DxfRecord, insert: Style | None) -> str:
    if style.linetype.upper() == "BYBLOCK":
        return insert.linetype if insert else ""
    return layer.text(6) if style.linetype.upper() in ("", "BYLAYER") else style.linetype


def _weight(style: Style, layer: DxfRecord, insert: Style | None) -> int:
    if style.weight == _WEIGHT_BY_BLOCK:
        return insert.weight if insert else -1
    return layer.whole(370, -1) if style.weight == _WEIGHT_BY_LAYER else style.weight


def _colour(record: DxfRecord) -> Colour | None:
    if 420 in record.values:
        return f"#{record.whole(420) & 0xFFFFFF:06x}"
    index = abs(record.whole(62, _BY_LAYER))
    return index if index < _BY_LAYER else None
