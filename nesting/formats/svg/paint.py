"""Whether a shape's fill and stroke show, and in what colour."""

from collections.abc import Mapping
from typing import NamedTuple

from nesting.formats.drawing.colours import BLACK, with_alpha
from nesting.formats.svg.css import INHERITED
from nesting.formats.svg.paths import NUMBER


class Paint(NamedTuple):
    """Colours as "#rrggbb", or None for what does not show.

    Some exporters write cuts with no stroke, or with one of no width. Such a shape paints nothing, but `may_be_meant`.
    """

    fill: str | None
    stroke: str | None
    may_be_meant: bool


def paint_of(shown: Mapping[str, str]) -> Paint:
    fill, stroke = _colour(shown, "fill"), _colour(shown, "stroke")
    if stroke and is_zero(shown.get("stroke-width", "1")):
        return Paint(fill, None if fill else stroke, may_be_meant=not fill)
    return Paint(fill, stroke, may_be_meant=shown.get("fill") == "none" and "stroke" not in shown)


def is_zero(text: str) -> bool:
    """Of an opacity or a width. Less than zero counts as zero."""
    number = NUMBER.match(text)
    return number is not None and float(number[0]) <= 0


def _colour(shown: Mapping[str, str], name: str) -> str | None:
    """A gradient or a pattern counts as black."""
    paint = shown.get(name, INHERITED[name])
    if paint == "currentcolor":
        paint = shown.get("color", "black")
    if paint == "none" or is_zero(shown.get(f"{name}-opacity", "1")):
        return None
    colour, alpha = with_alpha(paint) or (BLACK, 1.0)
    return colour if alpha > 0 else None
