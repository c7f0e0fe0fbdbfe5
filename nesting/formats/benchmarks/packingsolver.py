"""The JSON instances of packingsolver's `irregular` solver. Whatever in them is not honoured gets a notice."""

import cmath
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import shapely
from pydantic import ConfigDict, Field
from shapely import Polygon, affinity

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats.benchmarks import Foreign, part_name
from nesting.formats.contents import Contents
from nesting.formats.drawing.chains import enclosed_area
from nesting.formats.drawing.entities import Arc, Curve, Polyline, Style, extent, reversed_contour
from nesting.formats.drawing.flatten import flattened, joined, traced
from nesting.formats.drawing.tangles import filled, welded
from nesting.formats.notices import notice
from nesting.job import Objective
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.documents import present
from tetris_approx.support.files import located
from tetris_approx.support.schema import validated

# Arcs become polygons on the safe side, within this share of their ring's size.
_TOLERANCE = 3e-4
# By the name without its hyphens and capitals.
_OBJECTIVES: dict[str, Objective] = {
    "knapsack": "knapsack",
    "binpacking": "bins",
    "binpackingwithleftovers": "bins",
    "variablesizedbinpacking": "bins",
    "feasibility": "bins",
    "opendimensionx": "strip",
    "opendimensiony": "strip",
    "opendimensionxy": "enclose",
}

_Length = Annotated[float, Field(ge=-1e50, le=1e50)]
_Size = Annotated[float, Field(gt=0, le=1e50)]


class _Object(Foreign):
    """Fields that are not known are kept, to be named in a notice."""

    model_config: ClassVar[ConfigDict] = ConfigDict(extra="allow")


class _Point(Foreign):
    x: _Length
    y: _Length

    @property
    def at(self) -> complex:
        return complex(self.x, self.y)


class _Element(Foreign):
    type: str
    start: _Point
    end: _Point
    center: _Point | None = None
    orientation: str = "Anticlockwise"
    anticlockwise: bool = True


class _Shape(_Object):
    type: Literal["rectangle", "circle", "polygon", "general"] | None = None
    x: _Length = 0.0
    y: _Length = 0.0
    width: _Size | None = None
    height: _Size | None = None
    radius: _Size | None = None
    vertices: list[_Point] = Field(default_factory=list)
    elements: list[_Element] = Field(default_factory=list)
    holes: list["_Shape"] = Field(default_factory=list)
    is_path: bool = False


class _Rotation(Foreign):
    start: float
    end: float
    mirror: bool = False


class _Item(_Shape):
    shapes: list[_Shape] = Field(default_factory=list)
    copies: int = 1
    copies_min: int = -1
    profit: float = -1.0
    allowed_rotations: list[_Rotation] = Field(default_factory=list)
    allow_mirroring: bool = False


class _Defect(_Shape):
    defect_type: int = -1
    item_defect_minimum_spacing: _Length = 0.0


class _Bin(_Shape):
    copies: int = 1
    copies_min: int = 0
    cost: float = -1.0
    item_bin_minimum_spacing: _Length = 0.0
    defects: list[_Defect] = Field(default_factory=list)


class _Parameters(_Object):
    item_item_minimum_spacing: _Length = 0.0
    item_bin_minimum_spacing: _Length = 0.0


class _Instance(_Object):
    objective: str = "default"
    parameters: _Parameters = Field(default_factory=_Parameters)
    bin_types: list[_Bin] = Field(default_factory=list)
    item_types: list[_Item]


def read_instance(path: Path, document: Any) -> Contents:
    instance = validated(_Instance, document)
    goal = re.sub(r"[-_ ]", "", instance.objective.lower())
    # Our strips run along x.
    turn = -90.0 if goal == "opendimensiony" else 0.0
    objective, spacing = _OBJECTIVES.get(goal), instance.parameters.item_item_minimum_spacing
    contents = Contents([], settings=present(objective=objective, spacing=spacing, margin=max(_margins(instance))))
    for index, item in enumerate(instance.item_types):
        with located(f"item_types[{index}]"):
            contents.parts.append(_part(item, part_name(index), turn, objective or "knapsack"))
    for index, stock in enumerate(instance.bin_types):
        with located(f"bin_types[{index}]"):
            contents.sheets.append(_sheet(stock, f"bin {index}", turn))
    for message in _not_honoured(instance, goal):
        notice(path, message)
    return contents


def _margins(instance: _Instance) -> set[float]:
    shared = instance.parameters.item_bin_minimum_spacing
    edges = {stock.item_bin_minimum_spacing or shared for stock in instance.bin_types}
    defects = {defect.item_defect_minimum_spacing or shared for stock in instance.bin_types for defect in stock.defects}
    return edges | defects or {shared}


def _part(item: _Item, name: str, turn: float, objective: Objective) -> Part:
    pieces = [_polygon(shape, outwards=True) for shape in item.shapes or [item]]
    for piece in pieces if len(pieces) > 1 else ():
        check.polygon(piece, ())
    shape = pieces[0] if len(pieces) == 1 else shapely.union_all(pieces)
    if not isinstance(shape, Polygon):
        shape = welded(filled(pieces), _TOLERANCE * math.sqrt(shape.area))
    plain, flipped = _angles(item, mirror=False), _angles(item, mirror=True)
    return Part(
        _turned(shape, turn),
        name=name,
        quantity=None if item.copies == -1 else item.copies,
        required=item.copies_min if item.copies_min > 0 and objective == "knapsack" else None,
        value=item.profit if item.profit >= 0 else None,
        rotations=plain or flipped or [0.0],
        mirror=item.allow_mirroring or (bool(flipped) and (not plain or set(plain) <= set(flipped))),
    )


def _angles(item: _Item, *, mirror: bool) -> list[tuple[float, float]]:
    return [(entry.start, entry.end) for entry in item.allowed_rotations if entry.mirror == mirror]


def _sheet(stock: _Bin, name: str, turn: float) -> Sheet:
    shape = _polygon(stock, outwards=False)
    defects = [_polygon(defect, outwards=True).exterior for defect in stock.defects]
    outline, *holes = (_turned(Polygon(ring), turn) for ring in [shape.exterior, *shape.interiors, *defects])
    if turn:
        lift = -outline.bounds[1]
        outline, *holes = (affinity.translate(ring, 0, lift) for ring in [outline, *holes])
    facts: dict[str, Any] = {
        "holes": holes,
        "name": name,
        "quantity": None if stock.copies == -1 else stock.copies,
        "cost": stock.cost if stock.cost >= 0 else None,
    }
    _, _, width, height = outline.bounds
    is_plain = outline.is_valid and outline.equals(shapely.box(0, 0, width, height))
    return Sheet(width, height, **facts) if is_plain else Sheet(outline=outline, **facts)


def _turned(shape: Polygon, degrees: float) -> Polygon:
    return affinity.rotate(shape, degrees, origin=(0, 0)) if degrees else shape


def _polygon(shape: _Shape, *, outwards: bool) -> Polygon:
    return Polygon(_ring(shape, outwards=outwards), [_ring(hole, outwards=not outwards) for hole in shape.holes])


def _ring(shape: _Shape, *, outwards: bool) -> list[tuple[float, float]]:
    curves = _curves(shape)
    rough = joined(traced(curves))
    if any(isinstance(curve, Arc) for curve in curves):
        curves = curves if (enclosed_area(rough) > 0) == outwards else reversed_contour(curves)
        rough = joined(flattened(curves, [_TOLERANCE * extent(rough)] * len(curves), enclosing=True))
    return [(point.real, point.imag) for point in rough]


def _curves(shape: _Shape) -> list[Curve]:
    corner = complex(shape.x, shape.y)
    if shape.type == "circle" and shape.radius:
        return [Arc(Style(), corner, shape.radius, shape.radius * 1j, math.tau)]
    if shape.type == "rectangle" and shape.width and shape.height:
        steps = (0, shape.width, complex(shape.width, shape.height), shape.height * 1j, 0)
        return [Polyline(Style(), [corner + step for step in steps])]
    if shape.type == "polygon" and len(shape.vertices) > 2:
        return [Polyline(Style(), [vertex.at for vertex in [*shape.vertices, shape.vertices[0]]])]
    if shape.type != "general" or not shape.elements:
        raise InputError(
            "a shape is a circle with a radius, a rectangle with a width and a height, a polygon with three or more"
            " vertices, or general with elements"
        )
    size = extent([point.at for element in shape.elements for point in (element.start, element.center or element.end)])
    for index, (element, following) in enumerate(pairwise([*shape.elements, shape.elements[0]])):
        if abs(following.start.at - element.end.at) > 1e-5 * size:
            raise InputError(f"elements[{index}] does not end where the next one starts")
    return list(map(_curve, shape.elements))


def _curve(element: _Element) -> Curve:
    start, end, kind = element.start.at, element.end.at, element.type.lower().replace("_", "")
    if kind in ("linesegment", "l"):
        return Polyline(Style(), [start, end])
    if kind not in ("circulararc", "c") or element.center is None or element.center.at in (start, end):
        raise InputError(f"an element is a LineSegment, or a CircularArc with a center, not {element.type!r:.40}")
    sense = 1 if element.anticlockwise and element.orientation.lower() not in ("clockwise", "c") else -1
    ray = start - element.center.at
    sweep = sense * cmath.phase((end - element.center.at) / ray) % math.tau
    return Arc(Style(), element.center.at, ray, sense * 1j * ray, math.tau if start == end else sweep)


def _not_honoured(instance: _Instance, goal: str) -> Iterator[str]:
    bins, items = instance.bin_types, instance.item_types
    if goal not in _OBJECTIVES:
        yield f"its objective {instance.objective!r:.60} has no like here, and is not used"
    if goal == "opendimensiony":
        yield "it is turned a quarter turn clockwise, as strips run along x"
    if goal == "opendimensionxy":
        yield "the bin is scaled as a whole, so its sides keep their ratio"
    if goal in ("binpacking", "binpackingwithleftovers", "feasibility") and len(bins) > 1:
        yield "bins are chosen for the least cost, and not used in the order given"
    if len(margins := _margins(instance)) > 1:
        yield f"its spacings from bins and defects differ, and the largest, {max(margins):g}, holds for all"
    if any(stock.copies_min > 0 for stock in bins):
        yield "the copies_min of bins is not honoured: a bin is used only if it is needed"
    if any(defect.defect_type >= 0 or defect.holes for stock in bins for defect in stock.defects):
        yield "no part may cover a defect or lie in its holes, whatever its defect_type"
    if any(len(item.shapes) > 1 for item in items):
        yield "an item of several shapes is one part; shapes that lie apart are joined by a thin line"
    sides = [(set(_angles(item, mirror=False)), set(_angles(item, mirror=True))) for item in items]
    if any(flipped and plain != flipped for plain, flipped in sides):
        yield "a part has the same angles flipped or not, so allowed_rotations with mirror are not all honoured"
    shapes = [*bins, *items, *(d for stock in bins for d in stock.defects), *(s for item in items for s in item.shapes)]
    objects = [instance, instance.parameters, *shapes]
    if unknown := sorted({name for entry in objects for name, value in (entry.model_extra or {}).items() if value}):
        yield f"these fields are not honoured: {', '.join(f'{name!r:.40}' for name in unknown[:20])}"
