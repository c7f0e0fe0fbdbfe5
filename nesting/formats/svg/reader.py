"""Reading what an SVG file shows: its groups, transforms and `use` elements resolved, and hidden things left out."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from nesting.errors import InputError
from nesting.formats import svg
from nesting.formats.contents import Reading
from nesting.formats.drawing.entities import Affine, CopyLabel, Curve, Drawing, Entity, Style, cross
from nesting.formats.drawing.flatten import FINE, coordinates, traced
from nesting.formats.notices import notice
from nesting.formats.svg.css import INHERITED, UNSUPPORTED, StyleSheet
from nesting.formats.svg.expansion import UNREAD, Expansion, drawn, link
from nesting.formats.svg.page import page_of
from nesting.formats.svg.paint import Paint, is_zero, paint_of
from nesting.formats.svg.properties import Font, length, origin, transform, view_box, viewport
from nesting.formats.svg.shapes import SHAPES, Shape, texts
from nesting.formats.xml_tree import Element
from tetris_approx.support.files import located
from tetris_approx.support.wording import option

_UNPAINTED = "element|with neither fill nor stroke"
_ANIMATIONS = ("animate", "animateTransform", "animateMotion", "set")
# Boxes.py draws outlines in black, holes in blue, notes in red, and etching in green and cyan.
_BOXES_HOLES, _BOXES_MARKS = "#0000ff", ("#ff0000", "#00ff00", "#00ffff")


class _Layer(NamedTuple):
    name: str
    is_group: bool


class _Context(NamedTuple):
    """What an element has from those around it. A `use` may give it a `size`, where 0 leaves a side open."""

    to_page: Affine
    viewport: complex
    inherited: dict[str, str]
    font: Font
    layer: _Layer | None = None
    copy: CopyLabel | None = None
    is_mark: bool = False
    is_used: bool = False
    size: complex = 0j


def read_drawing(path: Path, root: Element, reading: Reading) -> Drawing:
    elements = list(root.descendants())
    with located(root):
        styles = StyleSheet(elements)
        page = page_of(root, styles.properties(root), reading.drawing_units)
    if page.unit == "px" and not reading.drawing_units:
        advice = f"{option('drawing_units')} says if its numbers are another unit"
        notice(path, f"its size is in pixels, at 96 to the inch; {advice}")
    expansion = Expansion(elements)
    expansion.weigh(root, ())
    reader = _Reader(styles, expansion, {}, Drawing(page.unit, to_file=page.to_page.inverse()))
    reader.visit_root(root, _Context(page.to_page, page.size, {}, Font()))
    if reader.settle_doubts():
        notice(path, "none of its shapes would show, for lack of a stroke; they are read all the same")
    if any(element.tag in _ANIMATIONS for element in elements):
        styles.unsupported["animations"] = None
    for feature in styles.unsupported:
        notice(path, f"{feature} are not applied; shapes are read as they are without them")
    if any(element.tag == "dc:description" and "Created with Boxes.py" in element.text for element in elements):
        reader.drawing.hole_colour, reader.drawing.mark_colours = _BOXES_HOLES, _BOXES_MARKS
    return reader.drawing


class _Reader:
    """`boxes` keeps the corner and the size of each element's bounding box, once it has been needed."""

    def __init__(
        self, styles: StyleSheet, expansion: Expansion, boxes: dict[Element, tuple[complex, complex]], drawing: Drawing
    ) -> None:
        self.drawing = drawing
        self._styles, self._expansion, self._boxes = styles, expansion, boxes
        self._paths = 0
        self._unpainted: list[Sequence[Entity]] = []
        self._backdrops: list[Sequence[Entity]] = []

    def visit_root(self, root: Element, outer: _Context) -> None:
        with located(root):
            context = self._enter(root, outer)
        if context:
            font = Font().within(self._styles.properties(root), is_root=True)
            for child in drawn(root):
                self._visit(child, context._replace(layer=None, font=font))

    def settle_doubts(self) -> bool:
        """Read or leave out the shapes whose meaning depends on the rest. Returns whether unpainted ones are read."""
        drawing = self.drawing
        styles = {entity.style for group in drawing.entities.values() for entity in group if isinstance(entity, Curve)}
        is_unpainted = bool(self._unpainted) and not styles
        is_stroked = is_unpainted or any(not style.fill_rule for style in styles)
        for shape in self._backdrops:
            is_white = shape[0].style.fill == "#ffffff"
            if is_stroked or (styles and is_white):
                drawing.left_out["white background" if is_white else "background"] += 1
            else:
                drawing.entities[None][:0] = shape
        if is_unpainted:
            drawing.entities[None] += [entity for shape in self._unpainted for entity in shape]
        elif self._unpainted:
            drawing.left_out[_UNPAINTED] += len(self._unpainted)
        return is_unpainted

    def untransformed(self, element: Element, outer: _Context) -> list[Sequence[Entity]]:
        """All the shapes of one element, in its own user units."""
        self._visit(element, outer._replace(to_page=Affine()), untransformed=True)
        return [*self.drawing.entities.values(), *self._unpainted, *self._backdrops]

    def _visit(self, element: Element, outer: _Context, *, untransformed: bool = False) -> None:
        try:
            context = self._enter(element, outer, untransformed=untransformed)
            if context and (element.tag in SHAPES or element.tag == "text"):
                self._add_shape(element, context)
                return
            inner = context and self._within(element, context, outer.size)
        except InputError as error:
            raise InputError(f"{element}: {error}") from None
        if inner:
            for member in self._expansion.members(element):
                self._visit(member, inner)

    def _enter(self, element: Element, outer: _Context, *, untransformed: bool = False) -> _Context | None:
        own = self._styles.properties(element)
        if own.get("display") == "none" or is_zero(own.get("opacity", "1")):
            self.drawing.left_out["hidden element"] += 1
            return None
        for name in own.keys() & UNSUPPORTED.keys():
            if own[name] != "none":
                self._styles.unsupported[UNSUPPORTED[name]] = None
        attributes, font, to_page = element.attributes, outer.font.within(own), outer.to_page
        if "transform" in own and not untransformed:
            to_page = to_page.after(self._transform(element, outer, font))
        return _Context(
            to_page,
            outer.viewport,
            outer.inherited | {name: value for name, value in own.items() if name in INHERITED},
            font,
            _layer_of(element, outer),
            _copy(attributes) if svg.PART in attributes else outer.copy,
            outer.is_mark or svg.MARK in attributes,
            outer.is_used,
        )

    def _transform(self, element: Element, outer: _Context, font: Font) -> Affine:
        """About its origin, which lies in the view box or in the element's own bounding box."""
        own = self._styles.properties(element)
        is_own_box = own.get("transform-box", "view-box") != "view-box"
        if not is_own_box and "transform-origin" not in own:
            return transform(own["transform"])
        corner, size = self._box(element, outer) if is_own_box else (0j, outer.viewport)
        centre = corner + origin(own.get("transform-origin", "0 0"), size, font)
        return Affine(shift=centre).after(transform(own["transform"])).after(Affine(shift=-centre))

    def _box(self, element: Element, outer: _Context) -> tuple[complex, complex]:
        if element not in self._boxes:
            alone = _Reader(self._styles, self._expansion, self._boxes, Drawing())
            shapes = alone.untransformed(element, outer)
            curves = [entity for shape in shapes for entity in shape if isinstance(entity, Curve)]
            if not curves and any(shapes):
                self._styles.unsupported["transforms about the box of a text"] = None
            points = coordinates([point for path in traced(curves, FINE) for point in path] or [0j])
            low, high = complex(*points.min(axis=0)), complex(*points.max(axis=0))
            self._boxes[element] = low, high - low
        return self._boxes[element]

    def _within(self, element: Element, context: _Context, size: complex) -> _Context:
        """The context of the elements that this one holds or uses."""
        if element.tag in UNREAD:
            self.drawing.left_out[UNREAD[element.tag]] += 1
        if element.tag not in ("use", "svg", "symbol"):
            return context
        box = Shape(element, Style(), context.viewport, self._styles.properties(element), context.font)
        to_page = context.to_page.after(Affine(shift=box.point("x", "y")))
        if element.tag == "use":
            if not (address := link(element)).startswith("#"):
                self.drawing.left_out["reference|to another file"] += 1
            elif address[1:] not in self._expansion.by_id:
                raise InputError(f"it uses {address!r:.60}, which is not in the file")
            return context._replace(to_page=to_page, is_used=True, size=box.point("width", "height"))
        width = size.real or box.length("width", context.viewport.real)
        size = complex(width, size.imag or box.length("height", context.viewport.imag))
        inner = view_box(element)
        to_port = viewport(element, size) if size.real and size.imag else Affine()
        return context._replace(to_page=to_page.after(to_port), viewport=inner[1] if inner else size)

    def _add_shape(self, element: Element, context: _Context) -> None:
        shown, paint = context.inherited, paint_of(context.inherited)
        if shown.get("visibility", "visible") != "visible" or not cross(context.to_page.x, context.to_page.y):
            self.drawing.left_out["hidden element"] += 1
            return
        if not (paint.stroke or paint.fill or paint.may_be_meant):
            self.drawing.left_out[_UNPAINTED] += 1
            return
        if paint.stroke and shown.get("stroke-dasharray", "none") not in ("none", "0"):
            self._styles.unsupported["the dashes of strokes"] = None
        style, own = self._style(element, context, paint), self._styles.properties(element)
        shape = Shape(element, style, context.viewport, own, context.font, closes=bool(style.fill and not paint.stroke))
        found: Sequence[Entity] = (
            texts(shape, shown, self._styles) if element.tag == "text" else SHAPES[element.tag](shape)
        )
        found = [entity.moved(context.to_page) for entity in found]
        if paint.may_be_meant:
            self._unpainted.append(found)
        elif found and shape.closes and not context.copy and _fills_the_page(shape):
            self._backdrops.append(found)
        else:
            self.drawing.entities[context.copy].extend(found)

    def _style(self, element: Element, context: _Context, paint: Paint) -> Style:
        shown = context.inherited
        is_area = paint.fill and not paint.stroke and element.tag != "text"
        # A file that states no paint at all is about its lines, whichever way round they run.
        is_nonzero = shown.get("fill-rule", "nonzero" if "fill" in shown else "evenodd") != "evenodd"
        layer = context.layer or _Layer("0", is_group=False)
        if element.tag == "path":
            self._paths += 1
        return Style(
            layer.name,
            colour=paint.stroke or (paint.fill if "fill" in shown else None),
            # The tint of a written nest is not the part's own.
            fill=paint.fill if "fill" in shown and (not context.copy or context.is_mark) else None,
            fill_rule=("nonzero" if is_nonzero else "evenodd") if is_area else "",
            mark=context.is_mark,
            is_group=layer.is_group,
            path=self._paths if element.tag == "path" else 0,
        )


def _layer_of(element: Element, outer: _Context) -> _Layer | None:
    """Inkscape marks its layers; Illustrator, CorelDRAW and others write theirs as the outermost named groups."""
    attributes = element.attributes
    name = attributes.get("data-layer")
    if attributes.get("inkscape:groupmode") == "layer":
        name = attributes.get("inkscape:label") or attributes.get("id")
    if name:
        return _Layer(name, is_group=False)
    is_outermost = element.tag == "g" and outer.layer is None and not outer.is_used
    name = attributes.get("data-name") or attributes.get("id")
    return _Layer(name, is_group=True) if name and is_outermost else outer.layer


def _fills_the_page(shape: Shape) -> bool:
    if shape.element.tag != "rect":
        return False
    size, page = shape.point("width", "height"), shape.viewport
    return size.real >= page.real > 0 and size.imag >= page.imag > 0


def _copy(attributes: dict[str, str]) -> CopyLabel:
    number, angle = (length(attributes.get(name, "0"), 0) for name in (svg.NUMBER, svg.ANGLE))
    return CopyLabel(attributes[svg.PART], int(number), angle, svg.MIRROR in attributes)
