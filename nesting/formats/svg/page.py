"""The page of an SVG file: its unit, and the map from its user units to that."""

from typing import NamedTuple

from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.drawing.entities import Affine
from nesting.formats.svg.properties import Font, length, split_length, view_box, viewport
from nesting.formats.xml_tree import Element

_PAGE_UNITS = ("mm", "cm", "m", "in", "ft", "pt", "pc")


class Viewport(NamedTuple):
    """`size` is in user units, and `to_page` maps those to the `unit`, with y upwards."""

    unit: str | None
    size: complex
    to_page: Affine


def page_of(root: Element, own: dict[str, str], stated_unit: str | None) -> Viewport:
    """`own` holds the root's properties."""
    sides = [_side(own.get(name, "")) or _side(root.attributes.get(name, "")) for name in ("width", "height")]
    width, height = (length(side, 0, Font().within(own, is_root=True)) if side else 0.0 for side in sides)
    if any(side and value < 1e-50 for side, value in zip(sides, (width, height), strict=True)):
        raise InputError("its width and height must be positive")
    box = view_box(root)
    corner, size = box or (0j, complex(width, height))
    if stated_unit or not any(sides):
        return Viewport(stated_unit, size, Affine(1, -1j, complex(-corner.real, corner.imag + size.imag)))
    if box:
        width, height = width or height * size.real / size.imag, height or width * size.imag / size.real
    unit = split_length(sides[0] or sides[1])[1]
    unit = unit if unit in _PAGE_UNITS else "px"
    scale = units.ratio("px", unit)
    to_page = Affine(scale, -scale * 1j, height * scale * 1j).after(viewport(root, complex(width, height)))
    # A page whose numbers are its own unit must not pick up rounding on the way through pixels.
    return Viewport(unit, size, Affine(*(complex(float(f"{z.real:.14g}"), float(f"{z.imag:.14g}")) for z in to_page)))


def _side(text: str) -> str:
    """A size that depends on the window is none."""
    text = text.strip().lower()
    return "" if text.endswith(("auto", "%", "vw", "vh", "vmin", "vmax", "content")) else text
