"""The geometry of SVG's shapes and text, in their own user units."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nesting.errors import InputError
from nesting.formats.drawing.entities import Arc, Curve, Style, Text
from nesting.formats.svg.css import StyleSheet
from nesting.formats.svg.paths import Pen, numbers, parse_path
from nesting.formats.svg.properties import Font, length
from nesting.formats.xml_tree import Element

# Of the font size, in most fonts.
CAP_HEIGHT = 0.7
_HANGS = {"middle": 2, "central": 2, "hanging": 3, "text-before-edge": 3, "text-top": 3}


@dataclass(slots=True)
class Shape:
    """An element with its `own` properties, in a viewport of some size. A fill without a stroke `closes` open paths."""

    element: Element
    style: Style
    viewport: complex
    own: dict[str, str]
    font: Font
    closes: bool = False

    def length(self, name: str, default: float = 0.0) -> float:
        text = self.own.get(name) or self.element.attributes.get(name, "auto")
        if text == "auto":
            return default
        if text.replace(".", "", 1).isdecimal() and len(text) < 50:
            return float(text)
        whole = self.viewport.real if "x" in name or name == "width" else self.viewport.imag
        value = length(text, abs(self.viewport) / math.sqrt(2) if name == "r" else whole, self.font)
        if value < 0 and name in ("width", "height", "r", "rx", "ry"):
            raise InputError(f"{name} must not be negative, but is {text}")
        return value

    def point(self, x: str, y: str) -> complex:
        return complex(self.length(x), self.length(y))

    def radii(self) -> tuple[float, float]:
        return self.length("rx", self.length("ry")), self.length("ry", self.length("rx"))


def _path(shape: Shape) -> list[Curve]:
    styled = re.fullmatch(r"""path\(\s*["'](.*)["']\s*\)""", shape.own.get("d", ""), re.DOTALL)
    return parse_path(
        styled[1] if styled else shape.element.attributes.get("d", ""), shape.style, close_all=shape.closes
    )


def _through(points: list[complex], style: Style, closed: bool) -> list[Curve]:
    pen = Pen(style)
    pen.move(points[0] if points else 0j)
    for point in points[1:]:
        pen.line(point)
    if closed:
        pen.close()
    return pen.curves


def _line(shape: Shape) -> list[Curve]:
    return _through([shape.point("x1", "y1"), shape.point("x2", "y2")], shape.style, False)


def _polygon(shape: Shape) -> list[Curve]:
    values = numbers(shape.element.attributes.get("points", ""))
    if len(values) % 2:
        raise InputError("points has an x without a y")
    points = list(map(complex, values[::2], values[1::2]))
    return _through(points, shape.style, shape.element.tag == "polygon" or shape.closes)


def _rectangle(shape: Shape) -> list[Curve]:
    corner, size = shape.point("x", "y"), shape.point("width", "height")
    corners = [corner, corner + size.real, corner + size, corner + size.imag * 1j]
    rx, ry = shape.radii()
    rx, ry = min(rx, size.real / 2), min(ry, size.imag / 2)
    if not (rx and ry):
        return _through(corners, shape.style, True) if size.real and size.imag else []
    pen = Pen(shape.style)
    pen.move(corner + rx)
    # From each corner, to where its round begins and to where it ends.
    rounds = [(-rx, ry * 1j), (-ry * 1j, -rx), (rx, -ry * 1j), (ry * 1j, rx)]
    for point, (before, after) in zip(corners[1:] + corners[:1], rounds, strict=True):
        pen.line(point + before)
        pen.arc(rx, ry, 0, False, True, point + after)
    return pen.curves


def _ellipse(shape: Shape) -> list[Curve]:
    rx, ry = (shape.length("r"),) * 2 if shape.element.tag == "circle" else shape.radii()
    return [Arc(shape.style, shape.point("cx", "cy"), rx, ry * 1j, math.tau)] if rx and ry else []


SHAPES: dict[str, Callable[[Shape], list[Curve]]] = {
    "path": _path,
    "line": _line,
    "polyline": _polygon,
    "polygon": _polygon,
    "rect": _rectangle,
    "circle": _ellipse,
    "ellipse": _ellipse,
}


def texts(shape: Shape, inherited: dict[str, str], styles: StyleSheet) -> list[Text]:
    """A text for each run of characters that is given a position."""
    found: list[tuple[Text, list[str]]] = []
    here = 0j
    for element, shown, font, characters in _runs(shape.element, inherited, shape.font, styles):
        if element is not None and (not found or element.attributes.keys() & {"x", "y", "dy"}):
            here = _position(element, "x", "y", here, shape.viewport, font)
            here += _position(element, "dx", "dy", 0j, shape.viewport, font)
            align = {"middle": 1, "end": 2}.get(shown.get("text-anchor", ""), 0)
            hang = _HANGS.get(shown.get("dominant-baseline", ""), 0)
            height, family = font.size * CAP_HEIGHT, shown.get("font-family", "")
            found.append((Text(shape.style, here, height, -1j * height, "", align, hang, family), []))
        found[-1][1].append(characters)
    for text, pieces in found:
        text.content = " ".join("".join(pieces).split())
    return [text for text, _ in found if text.content]


def _runs(
    element: Element, shown: dict[str, str], font: Font, styles: StyleSheet
) -> Iterator[tuple[Element | None, dict[str, str], Font, str]]:
    yield element, shown, font, element.text
    for child in element.children:
        own = styles.properties(child)
        if child.tag == "textPath":
            styles.unsupported["paths for text to follow"] = None
        if child.tag in ("tspan", "textPath", "a") and own.get("display") != "none":
            yield from _runs(child, shown | own, font.within(own), styles)
        yield None, shown, font, child.tail


def _position(element: Element, x: str, y: str, default: complex, viewport: complex, font: Font) -> complex:
    """Positions may be listed letter by letter, and the first is taken."""
    across, down = (element.attributes.get(name, "").replace(",", " ").split() for name in (x, y))
    return complex(
        length(across[0], viewport.real, font) if across else default.real,
        length(down[0], viewport.imag, font) if down else default.imag,
    )
