"""The values of SVG's properties: lengths, transforms and viewports."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.drawing.entities import Affine
from nesting.formats.svg.paths import NUMBER, numbers
from nesting.formats.xml_tree import Element

_LENGTH = re.compile(rf"\s*+((?>{NUMBER.pattern}))\s*+(%|[A-Za-z]{{0,4}})\s*")
_PIXELS = {"": 1.0, "em": 16.0, "rem": 16.0, "ex": 8.0, "ch": 8.0, "q": units.ratio("mm", "px") / 4}
_PIXELS |= {unit: units.ratio(unit, "px") for unit in ("px", "mm", "cm", "m", "in", "ft", "pt", "pc")}
_FONT_SIZES = {"xx-small": 9, "x-small": 10, "small": 13, "medium": 16, "large": 18, "x-large": 24, "xx-large": 32}
_EDGES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
_TRANSFORM = re.compile(r"[\s,]*+([A-Za-z]++)\s*+\(([^()]*+)\)")
_ARGUMENT_COUNTS = {"matrix": (6,), "rotate": (1, 3), "translate": (1, 2), "scale": (1, 2), "skew": (2,)}
_ARGUMENT_COUNTS |= {name + axis: (1,) for name in ("translate", "scale", "skew") for axis in "xy"}
_ARGUMENT = re.compile(rf"[\s,]*+((?>{NUMBER.pattern}))\s*(px|deg|rad|turn|)")
_DEGREES = {"": 1.0, "deg": 1.0, "rad": math.degrees(1), "turn": 360.0}


class Font(NamedTuple):
    """The sizes that `em` and `rem` stand for, in user units."""

    size: float = 16.0
    root: float = 16.0

    def within(self, own: Mapping[str, str], *, is_root: bool = False) -> "Font":
        """The font of an element that has these properties of its own."""
        text = own.get("font-size")
        if text is None:
            return self
        if text.replace("-", "").isalpha():
            size = _FONT_SIZES.get(text) or self.size * {"larger": 1.2, "smaller": 1 / 1.2}.get(text, 1.0)
        else:
            size = abs(length(text, self.size, self))
        return Font(size, size if is_root else self.root)


def split_length(text: str) -> tuple[float, str]:
    match = _LENGTH.fullmatch(text)
    if not match or (match[2] != "%" and match[2].lower() not in _PIXELS) or abs(float(match[1])) > 1e50:
        raise InputError(f"{text!r:.40} is not a length")
    return float(match[1]), match[2].lower()


def length(text: str, whole: float, font: Font | None = None) -> float:
    """In user units; a percentage is of `whole`."""
    value, unit = split_length(text)
    if font and unit in ("em", "ex", "ch", "rem"):
        return value * _PIXELS[unit] / _PIXELS["em"] * (font.root if unit == "rem" else font.size)
    return value * (whole / 100 if unit == "%" else _PIXELS[unit])


def origin(text: str, size: complex, font: Font) -> complex:
    """A `transform-origin`, from the corner of a box of this size (CSS Transforms 1, section 4)."""
    x, y = [*text.split(), "center"][:2]
    if x in ("top", "bottom") or y in ("left", "right"):
        x, y = y, x
    return complex(length(_EDGES.get(x, x), size.real, font), length(_EDGES.get(y, y), size.imag, font))


@lru_cache(maxsize=64)
def transform(text: str) -> Affine:
    """A list of transforms. One that is not understood is refused, as it would leave a part at the wrong size."""
    position, whole = 0, Affine()
    while match := _TRANSFORM.match(text, position):
        name = match[1].lower()
        values = _arguments(name, match[2])
        if len(values) not in _ARGUMENT_COUNTS.get(name, ()):
            break
        whole, position = whole.after(_step(name, values)), match.end()
    if text[position:].strip(", \t\n").lower() not in ("", "none"):
        raise InputError(f"the transform {text[position:].strip()!r:.60} is not understood")
    return whole


def _arguments(name: str, text: str) -> list[float]:
    """A transform's numbers, with angles in degrees; none if any of them is wrong."""
    if _ARGUMENT.sub("", text).strip(", \t\r\n"):
        return []
    values: list[float] = []
    for number, unit in _ARGUMENT.findall(text):
        if name.startswith("skew") or (name == "rotate" and not values):
            factors = _DEGREES
        elif name.startswith(("translate", "rotate")):
            factors = {"": 1.0, "px": 1.0}
        else:
            factors = {"": 1.0}
        if unit not in factors:
            return []
        values.append(numbers(number)[0] * factors[unit])
    return values


def _step(name: str, values: list[float]) -> Affine:
    """One transform (CSS Transforms 1, section 12)."""
    if name == "matrix":
        return Affine(complex(*values[:2]), complex(*values[2:4]), complex(*values[4:]))
    if name == "rotate":
        turn, centre = Affine.pose(values[0]), complex(*values[1:])
        return turn._replace(shift=centre - turn.vector(centre))
    neutral = 1.0 if name.startswith("scale") else 0.0
    if len(values) == 2:
        x, y = values
    elif name == "scale":
        x = y = values[0]
    else:
        x, y = (neutral, values[0]) if name.endswith("y") else (values[0], neutral)
    if name.startswith("translate"):
        return Affine(shift=complex(x, y))
    if name.startswith("scale"):
        return Affine(complex(x), y * 1j)
    return Affine(complex(1, math.tan(math.radians(y))), complex(math.tan(math.radians(x)), 1))


def view_box(element: Element) -> tuple[complex, complex] | None:
    """Its corner and its size."""
    if not (text := element.attributes.get("viewBox", element.attributes.get("viewbox", "")).strip()):
        return None
    values = numbers(text)
    if len(values) != 4 or min(values[2:]) < 1e-50:
        raise InputError(f"viewBox must be x, y, and a positive width and height, not {text!r:.60}")
    return complex(*values[:2]), complex(*values[2:])


def viewport(element: Element, size: complex) -> Affine:
    """From the element's viewBox to a viewport of this size at the origin (SVG 2, section 8.2)."""
    box = view_box(element)
    if box is None:
        return Affine()
    corner, extent = box
    aspect = element.attributes.get("preserveAspectRatio", "")
    across, down = size.real / extent.real, size.imag / extent.imag
    if "none" not in aspect:
        across = down = (max if "slice" in aspect else min)(across, down)
    scale = Affine(across, down * 1j)
    spare = size - scale.vector(extent)
    shares = [0 if f"{axis}Min" in aspect else 1 if f"{axis}Max" in aspect else 0.5 for axis in "xY"]
    return scale._replace(shift=complex(spare.real * shares[0], spare.imag * shares[1]) - scale.vector(corner))
