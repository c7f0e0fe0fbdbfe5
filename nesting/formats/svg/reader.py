"""Reading what an SVG file shows: its groups, transforms and `use` elements resolved, and hidden things left out."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from nesting.errors import InputError
from nesting.formats import svg, units
from nesting.formats.contents import Reading, notice
from nesting.formats.drawing.colours import BLACK, parsed
from nesting.formats.drawing.entities import Affine, Copy, Drawing, Entity, Style, cross
from nesting.formats.limits import MAX_NESTING, MAX_POINTS, within
from nesting.formats.svg.paths import NUMBER
from nesting.formats.svg.properties import INHERITED, StyleSheet, length, split_length, transform, view_box, viewport
from nesting.formats.svg.shapes import SHAPES, Shape, texts
from nesting.formats.xml_tree import Element
from tetris_approx.support.files import located
from tetris_approx.support.wording import option

_CONTAINERS = ("g", "a", "switch", "svg")
_UNREAD = {"image": "image", "foreignObject": "foreign object", "flowRoot": "flowed text"}
_DRAWN = frozenset((*SHAPES, *_CONTAINERS, *_UNREAD, "use", "text"))
_PAGE_UNITS = ("mm", "cm", "m", "in", "ft", "pt", "pc")


class _Context(NamedTuple):
    """What an element has from those around it. A `use` may give it a `size`, where 0 leaves a side open."""

    to_page: Affine
    viewport: complex
    inherited: dict[str, str]
    layer: str | None = None
    copy: Copy | None = None
    is_mark: bool = False
    is_used: bool = False
    size: complex = 0j


def read_drawing(path: Path, root: Element, reading: Reading) -> Drawing:
    with located(root):
        unit, page, to_page = _page(root, reading.drawing_units)
        reader = _Reader(root, Drawing(unit, to_file=to_page.inverse()))
        context = reader.enter(root, _Context(to_page, page, {}))
    if unit == "px" and not reading.drawing_units:
        advice = f"{option('drawing_units')} says if its numbers are another unit"
        notice(path, f"its size is in pixels, at 96 to the inch; {advice}")
    reader.weigh(root, ())
    if context:
        for child in _drawn(root):
            reader.visit(child, context._replace(layer=None))
    if reader.clipped:
        notice(path, "clipping paths and masks are not applied; shapes are read whole")
    if reader.styles.unread:
        notice(path, "style rules with compound selectors are not applied, so what they hide or move is read as it is")
    return reader.drawing


def _page(root: Element, stated_unit: str | None) -> tuple[str | None, complex, Affine]:
    """The file's unit, the page's size in user units, and the map from those to the unit, with y upwards."""
    sides = [root.attributes.get(name, "").strip() for name in ("width", "height")]
    sides = ["" if side == "auto" or side.endswith("%") else side for side in sides]
    width, height = (length(side, 0) if side else 0.0 for side in sides)
    if any(side and value < 1e-50 for side, value in zip(sides, (width, height), strict=True)):
        raise InputError("its width and height must be positive")
    box = view_box(root)
    corner, size = box or (0j, complex(width, height))
    if stated_unit or not any(sides):
        return stated_unit, size, Affine(1, -1j, complex(-corner.real, corner.imag + size.imag))
    if box:
        width, height = width or height * size.real / size.imag, height or width * size.imag / size.real
    unit = split_length(sides[0] or sides[1])[1]
    unit = unit if unit in _PAGE_UNITS else "px"
    scale = units.ratio("px", unit)
    to_page = Affine(scale, -scale * 1j, height * scale * 1j).after(viewport(root, complex(width, height)))
    # A page whose numbers are its own unit must not pick up rounding on the way through pixels.
    return unit, size, Affine(*(complex(float(f"{z.real:.14g}"), float(f"{z.imag:.14g}")) for z in to_page))


class _Reader:
    def __init__(self, root: Element, drawing: Drawing) -> None:
        self.drawing = drawing
        self.clipped = False
        elements = list(root.descendants())
        self.styles = StyleSheet("".join(element.text for element in elements if element.tag == "style"))
        self._by_id = {element.attributes["id"]: element for element in elements[::-1] if "id" in element.attributes}
        self._shapes = sum(element.tag in SHAPES for element in elements)
        self._weights: dict[Element, tuple[int, int]] = {}
        self._filled_paths = 0

    def _members(self, element: Element) -> list[Element]:
        if element.tag == "use":
            target = self._by_id.get(link[1:]) if (link := _link(element)).startswith("#") else None
            return [target] if target and (target.tag in _DRAWN or target.tag == "symbol") else []
        if element.tag == "switch":
            return [child for child in _drawn(element) if child.tag not in _UNREAD][:1]
        return _drawn(element) if element.tag in (*_CONTAINERS, "symbol") else []

    def weigh(self, element: Element, parents: tuple[Element, ...]) -> tuple[int, int]:
        """The points and the levels that an element expands to, which are counted before anything is expanded."""
        if element not in self._weights:
            if element in parents:
                raise InputError(f"{element}: it uses itself")
            within(len(parents), MAX_NESTING, "levels of elements, with each use expanded")
            points, depth = _own_points(element), 0
            for member in self._members(element):
                inner_points, inner_depth = self.weigh(member, (*parents, element))
                points, depth = points + inner_points, max(depth, inner_depth + 1)
                within(points, MAX_POINTS, "points, with each use expanded")
            within(depth, MAX_NESTING, "levels of elements, with each use expanded")
            self._weights[element] = points, depth
        return self._weights[element]

    def visit(self, element: Element, outer: _Context) -> None:
        try:
            context = self.enter(element, outer)
            if context and (element.tag in SHAPES or element.tag == "text"):
                self._add_shape(element, context)
                return
            inner = context and self._within(element, context, outer.size)
        except InputError as error:
            raise InputError(f"{element}: {error}") from None
        if inner:
            for member in self._members(element):
                self.visit(member, inner)

    def enter(self, element: Element, outer: _Context) -> _Context | None:
        own = self.styles.properties(element)
        if own.get("display") == "none" or own.get("opacity") in ("0", "0.0"):
            self.drawing.left_out["hidden element"] += 1
            return None
        self.clipped |= own.get("clip-path", "none") != "none" or own.get("mask", "none") != "none"
        attributes = element.attributes
        return _Context(
            outer.to_page.after(transform(own["transform"])) if "transform" in own else outer.to_page,
            outer.viewport,
            outer.inherited | {name: value for name, value in own.items() if name in INHERITED},
            _layer_name(element, outer) or outer.layer,
            _copy(attributes) if svg.PART in attributes else outer.copy,
            outer.is_mark or svg.MARK in attributes,
            outer.is_used,
        )

    def _within(self, element: Element, context: _Context, size: complex) -> _Context:
        """The context of the elements that this one holds or uses."""
        if element.tag in _UNREAD:
            self.drawing.left_out[_UNREAD[element.tag]] += 1
        if element.tag not in ("use", "svg", "symbol"):
            return context
        box = Shape(element, Style(), context.viewport)
        to_page = context.to_page.after(Affine(shift=box.point("x", "y")))
        if element.tag == "use":
            if not (link := _link(element)).startswith("#"):
                self.drawing.left_out["reference|to another file"] += 1
            elif link[1:] not in self._by_id:
                raise InputError(f"it uses {link!r:.60}, which is not in the file")
            return context._replace(to_page=to_page, is_used=True, size=box.point("width", "height"))
        width = size.real or box.length("width", context.viewport.real)
        size = complex(width, size.imag or box.length("height", context.viewport.imag))
        inner = view_box(element)
        to_port = viewport(element, size) if size.real and size.imag else Affine()
        return context._replace(to_page=to_page.after(to_port), viewport=inner[1] if inner else size)

    def _add_shape(self, element: Element, context: _Context) -> None:
        shown = context.inherited
        stroke, fill = _paint(shown, "stroke", "none"), _paint(shown, "fill", "black")
        if shown.get("visibility", "visible") != "visible" or not cross(context.to_page.x, context.to_page.y):
            self.drawing.left_out["hidden element"] += 1
            return
        if not (stroke or fill) and "stroke" in shown:
            self.drawing.left_out["element|with neither fill nor stroke"] += 1
            return
        is_filled_path = bool(fill) and element.attributes.get("d", "").lower().count("m") > 1
        self._filled_paths += is_filled_path
        style = Style(
            context.layer or "0",
            colour=stroke or (fill if "fill" in shown else None),
            # The tint of a written nest is not the part's own.
            fill=fill if "fill" in shown and (not context.copy or context.is_mark) else None,
            mark=context.is_mark,
            filled_path=self._filled_paths if is_filled_path else 0,
        )
        shape = Shape(element, style, context.viewport, closes=bool(style.fill and not stroke))
        if element.tag == "rect" and not stroke and fill == "#ffffff" and self._is_background(shape):
            self.drawing.left_out["white background"] += 1
            return
        found: Sequence[Entity] = (
            texts(shape, shown, self.styles) if element.tag == "text" else SHAPES[element.tag](shape)
        )
        self.drawing.entities[context.copy].extend([entity.moved(context.to_page) for entity in found])

    def _is_background(self, rectangle: Shape) -> bool:
        size, page = rectangle.point("width", "height"), rectangle.viewport
        return self._shapes > 1 and size.real >= page.real > 0 and size.imag >= page.imag > 0


def _drawn(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag in _DRAWN]


def _link(use: Element) -> str:
    return next((value.strip() for name, value in use.attributes.items() if name.rpartition(":")[2] == "href"), "")


def _own_points(element: Element) -> int:
    """Long text and styles count too, as they cost as much to read again for each use."""
    data = element.attributes.get("d") or element.attributes.get("points") or ""
    numbers = sum(1 for _ in islice(NUMBER.finditer(data), 2 * MAX_POINTS + 2)) if data else 0
    within(numbers // 2, MAX_POINTS, "points")
    if len(data) > MAX_POINTS:
        within(sum(map(data.count, "MmZzLlHhVvCcSsQqTtAa")), MAX_POINTS, "path commands")
    members = element.descendants() if element.tag == "text" else [element]
    characters = sum(50 + len(m.text) + len(m.tail) + sum(map(len, m.attributes.values())) for m in members)
    return max(2, numbers // 2, characters // 200, len(element.children) // 4)


def _layer_name(element: Element, outer: _Context) -> str | None:
    """Inkscape marks its layers; Illustrator, CorelDRAW and others write theirs as the outermost named groups."""
    attributes = element.attributes
    if attributes.get("inkscape:groupmode") == "layer":
        return attributes.get("inkscape:label") or attributes.get("id")
    if element.tag == "g" and outer.layer is None and not outer.is_used:
        return attributes.get("data-layer") or attributes.get("data-name") or attributes.get("id")
    return attributes.get("data-layer")


def _copy(attributes: dict[str, str]) -> Copy:
    number, angle = (length(attributes.get(name, "0"), 0) for name in (svg.NUMBER, svg.ANGLE))
    return Copy(attributes[svg.PART], int(number), angle, svg.MIRROR in attributes)


def _paint(shown: dict[str, str], name: str, default: str) -> str | None:
    """A gradient or a pattern counts as black."""
    paint = shown.get(name, default).lower()
    if paint == "currentcolor":
        paint = shown.get("color", "black")
    return None if paint in ("none", "transparent") else parsed(paint) or BLACK
