"""`Part.drawing`: a figure as JSON, so that a saved job or layout can still be cut from the original curves."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from nesting.errors import InputError
from nesting.formats.drawing.entities import (
    Arc,
    Curve,
    Dot,
    Entity,
    Figure,
    Hatch,
    Polyline,
    Spline,
    Style,
    Tangle,
    Text,
)
from tetris_approx.support.files import located
from tetris_approx.support.schema import Record, validated

# Version 2 adds cuts, tangles and fill rules. A figure without those is saved as version 1, for older releases.
VERSIONS = (1, 2)

_Number = Annotated[float, Field(ge=-1e60, le=1e60)]
_Hex = Annotated[str, Field(pattern="^#[0-9a-f]{6}$")]
_Colour = Annotated[int, Field(ge=1, le=255)] | _Hex
# The least and the most points of each kind of entity.
_POINTS = {
    "polyline": (2, math.inf),
    "arc": (3, 3),
    "spline": (2, math.inf),
    "text": (3, 3),
    "dot": (1, 1),
    "hatch": (1, 1),
}


class _Style(Record):
    layer: str = "0"
    layer_colour: _Colour = 7
    colour: _Colour | None = None
    fill: _Hex | None = None
    linetype: str = ""
    weight: Annotated[int, Field(ge=-3, le=211)] = -1
    fill_rule: Literal["", "nonzero", "evenodd"] = ""


class _Entity(Record):
    """`points` is x, y, x, y, ... Those of an arc are its centre, u and v; of a text, its anchor, along and up."""

    kind: Literal["polyline", "arc", "spline", "text", "dot", "hatch"]
    style: Annotated[int, Field(ge=0)] = 0
    points: list[_Number]
    bulges: list[_Number] | None = None
    sweep: Annotated[float, Field(gt=0, le=6.2831854)] = math.tau
    degree: int = 3
    knots: list[_Number] | None = None
    weights: list[_Number] | None = None
    content: str = ""
    align: Annotated[int, Field(ge=0, le=2)] = 0
    hang: Annotated[int, Field(ge=0, le=3)] = 0
    font: str = ""
    markup: str | None = None
    column: _Number | None = None
    rings: Annotated[list[Annotated[list[_Number], Field(min_length=6)]], Field(min_length=1)] | None = None
    pattern: str = "SOLID"


class _Tangle(Record):
    contour: Annotated[int, Field(ge=0)]
    reach: Annotated[float, Field(gt=0, le=1e60)]
    curves: Annotated[list[_Entity], Field(min_length=1)]


class _Drawing(Record):
    version: int
    reach: Annotated[float, Field(ge=0, le=1e60)]
    styles: list[_Style]
    contours: Annotated[list[Annotated[list[_Entity], Field(min_length=1)]], Field(min_length=1)]
    marks: list[_Entity]
    cuts: list[_Entity] = Field(default_factory=list)
    tangles: list[_Tangle] = Field(default_factory=list)


def encoded(figure: Figure, reach: float) -> dict[str, Any]:
    """`reach` bounds the distance between the curves and the part's polygon."""
    styles: dict[Style, int] = {}

    def entry(entity: Entity, *, is_cut: bool = True) -> dict[str, Any]:
        kind, points, fields = _fields(entity)
        look = entity.style.look()
        style = styles.setdefault(look._replace(fill_rule="") if is_cut and look.fill_rule else look, len(styles))
        return {"kind": kind, **({"style": style} if style else {}), "points": _numbers(points), **fields}

    contours = [[entry(curve) for curve in contour] for contour in figure.contours]
    marks = [entry(mark, is_cut=False) for mark in figure.marks]
    cuts = [entry(cut) for cut in figure.cuts]
    tangles = [
        {"contour": index, "reach": tangle.reach, "curves": [entry(curve) for curve in tangle.curves]}
        for index, tangle in figure.tangles.items()
    ]
    defaults = Style()._asdict()
    looks = [{name: value for name, value in style._asdict().items() if value != defaults[name]} for style in styles]
    saved = {"version": 1, "reach": reach, "styles": looks, "contours": contours, "marks": marks}
    if cuts or tangles or any(style.fill_rule for style in styles):
        saved |= {"version": 2, "cuts": cuts, "tangles": tangles}
    return saved


def _fields(entity: Entity) -> tuple[str, Sequence[complex], dict[str, Any]]:
    if isinstance(entity, Polyline):
        return "polyline", entity.points, {"bulges": list(entity.bulges)} if entity.bulges else {}
    if isinstance(entity, Arc):
        return "arc", (entity.centre, entity.u, entity.v), {"sweep": entity.sweep}
    if isinstance(entity, Spline):
        lists = {
            name: list(values) for name, values in (("knots", entity.knots), ("weights", entity.weights)) if values
        }
        return "spline", entity.points, {"degree": entity.degree, **lists}
    if isinstance(entity, Text):
        names = ("content", "align", "hang", "font", "markup", "column")
        return "text", (entity.anchor, entity.along, entity.up), {name: getattr(entity, name) for name in names}
    if isinstance(entity, Dot):
        return "dot", (entity.anchor,), {}
    return "hatch", (entity.grain,), {"rings": [_numbers(ring) for ring in entity.rings], "pattern": entity.pattern}


def _numbers(points: Sequence[complex]) -> list[float]:
    return [number for point in points for number in (point.real, point.imag)]


def decoded(saved: Mapping[str, Any]) -> tuple[Figure, float]:
    """The figure and its reach."""
    with located("drawing"):
        if saved.get("version") not in VERSIONS:
            raise InputError(f"version is {saved.get('version')!r:.60}, where this release reads 1 and 2")
        drawing = validated(_Drawing, dict(saved))
        styles = [Style(**dict(style)) for style in drawing.styles]
        contours = [_curves(f"contours[{at}]", entries, styles) for at, entries in enumerate(drawing.contours)]
        figure = Figure(contours, cuts=_curves("cuts", drawing.cuts, styles))
        for at, tangle in enumerate(drawing.tangles):
            if [type(curve) for contour in contours[tangle.contour :][:1] for curve in contour] != [Polyline]:
                raise InputError(f"tangles[{at}]: its contour must be one of the contours, and a single polyline")
            figure.tangles[tangle.contour] = Tangle(_curves(f"tangles[{at}]", tangle.curves, styles), tangle.reach)
        with located("marks"):
            figure.marks = [_entity(entry, styles) for entry in drawing.marks]
        return figure, drawing.reach


def _curves(place: str, entries: list[_Entity], styles: list[Style]) -> list[Curve]:
    with located(place):
        curves = [entity for entry in entries if isinstance(entity := _entity(entry, styles), Curve)]
        if len(curves) < len(entries):
            raise InputError("what is cut holds only polylines, arcs and splines")
        return curves


def _entity(entry: _Entity, styles: list[Style]) -> Entity:
    if entry.style >= len(styles):
        raise InputError(f"there is no style {entry.style}")
    style, points = styles[entry.style], _points(entry.points)
    least, most = _POINTS[entry.kind]
    if not least <= len(points) <= most:
        raise InputError(f"{len(points)} points do not make an entity of the kind {entry.kind!r}")
    if entry.kind == "polyline":
        if entry.bulges and len(entry.bulges) != len(points) - 1:
            raise InputError("a polyline needs a bulge for each segment, or none")
        return Polyline(style, points, entry.bulges or ())
    if entry.kind == "arc":
        return Arc(style, points[0], points[1], points[2], entry.sweep)
    if entry.kind == "spline":
        spline = Spline(style, entry.degree, points, entry.knots or (), entry.weights or ())
        if fault := spline.fault():
            raise InputError(f"a spline is broken: {fault}")
        return spline
    if entry.kind == "text":
        anchor, along, up = points
        return Text(
            style, anchor, along, up, entry.content, entry.align, entry.hang, entry.font, entry.markup, entry.column
        )
    if entry.kind == "dot":
        return Dot(style, points[0])
    if not entry.rings:
        raise InputError("a hatch needs rings")
    return Hatch(style, [_points(ring) for ring in entry.rings], entry.pattern, points[0])


def _points(numbers: list[float]) -> list[complex]:
    if len(numbers) % 2:
        raise InputError("a list of points has an x without a y")
    return list(map(complex, numbers[::2], numbers[1::2]))
