"""The nesting XML of the ESICUP data sets. Their no-fit polygons and solutions are not needed."""

import shapely
from shapely import Polygon

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats.contents import Contents
from nesting.formats.xml_tree import Element
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import located


def read_instance(root: Element) -> Contents:
    polygons = {polygon.attributes.get("id"): polygon for polygon in root.all("polygons", "polygon")}
    contents = Contents([], name="".join(name.text.strip() for name in root.all("name")))
    for piece in root.all("problem", "lot", "piece"):
        with located(piece):
            name, quantity = piece.attributes.get("id", ""), _quantity(piece)
            contents.parts.append(Part(_shape(piece, polygons), name=name, quantity=quantity, rotations=_angles(piece)))
    for board in root.all("problem", "boards", "piece"):
        with located(board):
            contents.sheets.append(Sheet(outline=_shape(board, polygons), quantity=_quantity(board)))
            contents.settings["objective"] = "bins"
    if len(contents.sheets) == 1 and contents.sheets[0].quantity == 1:
        # One plain board stands for a strip, and its length is only a generous guess.
        material = contents.sheets[0].region()
        if material.equals(material.envelope):
            contents.sheets = [Sheet(height=material.bounds[3] - material.bounds[1])]
            contents.settings["objective"] = "strip"
    return contents


def _number(element: Element, name: str, default: str | None = None) -> float:
    text = element.attributes.get(name, default)
    if text is None:
        raise InputError(f"<{element.tag}> on line {element.line} has no {name}")
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{name} on line {element.line} must be a number, not {text!r:.40}") from None
    return check.finite(f"{name} on line {element.line}", value)


def _quantity(piece: Element) -> int:
    return check.whole("quantity", _number(piece, "quantity", "1"))


def _angles(piece: Element) -> list[float]:
    entries = [entry for orientation in piece.all("orientation") for entry in orientation.children]
    for entry in entries:
        if entry.tag != "enumeration":
            raise InputError(f"an orientation by <{entry.tag:.40}> is not supported; list the angles as <enumeration>")
    return [_number(entry, "angle") for entry in entries] or [0.0]


def _shape(piece: Element, polygons: dict[str | None, Element]) -> Polygon:
    """The union of its components, less those of a negative type, which are holes."""
    solids: list[Polygon] = []
    holes: list[Polygon] = []
    for component in piece.all("component"):
        name = component.attributes.get("idPolygon")
        if name not in polygons:
            raise InputError(f"the polygon {name!r:.60} is not in the file")
        corners = [(_number(edge, "x0"), _number(edge, "y0")) for edge in polygons[name].all("lines", "segment")]
        offset = _number(component, "xOffset", "0"), _number(component, "yOffset", "0")
        ring = check.ring(f"polygon {name!r:.60}", [(x + offset[0], y + offset[1]) for x, y in corners])
        (holes if _number(component, "type", "0") < 0 else solids).append(ring)
    shape = solids[0] if len(solids) == 1 else shapely.union_all(solids)
    shape = shape.difference(shapely.union_all(holes)) if holes else shape
    if not isinstance(shape, Polygon) or shape.is_empty:
        raise InputError("its components do not make one polygon")
    return shape
