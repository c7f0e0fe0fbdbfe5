"""The entities of a drawing, in no file's format. Points and vectors are complex numbers."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

# Readers skip these layers, so that a written nest reads back as its parts.
SHEET_LAYER = "NESTING-SHEET"
LABEL_LAYER = "NESTING-LABELS"

# An AutoCAD colour index, or "#rrggbb".
Colour = int | str
DEFAULT_COLOUR = 7

_STRAIGHT_BULGE = 1e-9


class Affine(NamedTuple):
    """The map that takes the unit vectors to `x` and `y`, and the origin to `shift`."""

    x: complex = 1
    y: complex = 1j
    shift: complex = 0

    @staticmethod
    def pose(angle: float, mirror: bool = False, shift: complex = 0) -> "Affine":
        turn = 1j ** int(angle // 90 % 4) if angle % 90 == 0 else cmath.rect(1, math.radians(angle))
        return Affine(-turn if mirror else turn, turn * 1j, shift)

    @staticmethod
    def scaling(factor: float) -> "Affine":
        return Affine(factor, factor * 1j)

    def vector(self, vector: complex) -> complex:
        return self.x * vector.real + self.y * vector.imag

    def point(self, point: complex) -> complex:
        return self.x * point.real + self.y * point.imag + self.shift

    def points(self, points: Sequence[complex]) -> list[complex]:
        x, y, shift = self
        return [x * point.real + y * point.imag + shift for point in points]

    def after(self, first: "Affine") -> "Affine":
        return Affine(self.vector(first.x), self.vector(first.y), self.point(first.shift))

    def inverse(self) -> "Affine":
        determinant = cross(self.x, self.y)
        linear = Affine(
            complex(self.y.imag, -self.x.imag) / determinant, complex(-self.y.real, self.x.real) / determinant
        )
        return linear._replace(shift=-linear.vector(self.shift))

    @property
    def mirrors(self) -> bool:
        return cross(self.x, self.y) < 0

    @property
    def keeps_circles(self) -> bool:
        return min(abs(self.y - 1j * self.x), abs(self.y + 1j * self.x)) <= 1e-9 * abs(self.x)


def cross(first: complex, second: complex) -> float:
    return first.real * second.imag - first.imag * second.real


class Style(NamedTuple):
    """How an entity looks. Where `colour`, `linetype` or `weight` is not set, the layer's applies."""

    layer: str = "0"
    layer_colour: Colour = DEFAULT_COLOUR
    colour: Colour | None = None
    fill: str | None = None
    linetype: str = ""
    weight: int = -1
    # For a shape that is filled and has no stroke: "nonzero" or "evenodd".
    fill_rule: str = ""
    # For reading only: a written nest says which entities are marks, and an SVG which share a path, and
    # whether the layer is only the name of a group.
    mark: bool = False
    path: int = 0
    is_group: bool = False

    def look(self) -> "Style":
        return self._replace(mark=False, path=0, is_group=False) if self.mark or self.path or self.is_group else self

    @property
    def pen(self) -> tuple[str, Colour]:
        """What a cutter's software tells operations apart by."""
        return "0" if self.is_group else self.layer, self.shown_colour

    @property
    def shown_colour(self) -> Colour:
        return self.layer_colour if self.colour is None else self.colour


@dataclass(slots=True)
class Arc:
    """The points centre + u cos t + v sin t, for t from 0 to `sweep`: a piece of a circle or an ellipse."""

    style: Style
    centre: complex
    u: complex
    v: complex
    sweep: float

    @staticmethod
    def between(style: Style, centre: complex, u: complex, v: complex, start: float, sweep: float) -> "Arc":
        cos, sin = math.cos(start), math.sin(start)
        ahead = v * cos - u * sin
        return Arc(style, centre, u * cos + v * sin, ahead if sweep > 0 else -ahead, abs(sweep))

    def at(self, t: float) -> complex:
        return self.centre + self.u * math.cos(t) + self.v * math.sin(t)

    @property
    def start(self) -> complex:
        return self.centre + self.u

    @property
    def end(self) -> complex:
        return self.start if self.is_whole else self.at(self.sweep)

    @property
    def is_whole(self) -> bool:
        return self.sweep >= math.tau - 1e-9

    @property
    def is_circular(self) -> bool:
        return Affine(self.u, self.v).keeps_circles

    @property
    def radius(self) -> float:
        """The longer half axis."""
        return (abs(self.u - 1j * self.v) + abs(self.u + 1j * self.v)) / 2

    @property
    def size(self) -> float:
        return self.radius * min(self.sweep, 2)

    def axes(self) -> tuple[complex, float, float]:
        """The major half axis, the minor one's length, and the start's parameter on those axes.

        The minor axis is a quarter turn from the major in the direction of travel.
        """
        # The point is the sum of two vectors that turn in opposite directions.
        forward, backward = (self.u - 1j * self.v) / 2, (self.u + 1j * self.v) / 2
        direction = (cmath.phase(forward) + cmath.phase(backward)) / 2
        major = cmath.rect(abs(forward) + abs(backward), direction)
        return major, abs(abs(forward) - abs(backward)), cmath.phase(forward) - direction

    @property
    def is_anticlockwise(self) -> bool:
        return cross(self.u, self.v) > 0

    def reversed(self) -> "Arc":
        return Arc.between(self.style, self.centre, self.u, self.v, self.sweep, -self.sweep)

    def moved(self, by: Affine) -> "Arc":
        return Arc(self.style, by.point(self.centre), by.vector(self.u), by.vector(self.v), self.sweep)


@dataclass(slots=True)
class Polyline:
    """Segments from point to point; a closed one ends on its first point.

    `bulges` is empty, or has for each segment the tangent of a quarter of its arc, positive if anticlockwise.
    """

    style: Style
    points: list[complex]
    bulges: Sequence[float] = ()

    @property
    def start(self) -> complex:
        return self.points[0]

    @property
    def end(self) -> complex:
        return self.points[-1]

    @property
    def size(self) -> float:
        if len(self.points) == 2 and not self.bulges:
            return abs(self.points[1] - self.points[0])
        return max([extent(self.points), *(piece.size for piece in self.pieces() if self.bulges)])

    def pieces(self) -> Iterator["Polyline | Arc"]:
        """Each segment as a line or an arc."""
        for (start, end), bulge in zip(pairwise(self.points), self.bulges or [0.0] * len(self.points), strict=False):
            if abs(bulge) < _STRAIGHT_BULGE or start == end:
                yield Polyline(self.style, [start, end])
            else:
                centre = (start + end) / 2 + 0.25j * (end - start) * (1 / bulge - bulge)
                u = start - centre
                yield Arc(self.style, centre, u, u * (1j if bulge > 0 else -1j), 4 * math.atan(abs(bulge)))

    def reversed(self) -> "Polyline":
        return Polyline(self.style, self.points[::-1], [-bulge for bulge in self.bulges[::-1]])

    def moved(self, by: Affine) -> "Polyline":
        """Bulges survive only a map that keeps circles; `transformed` takes any."""
        bulges = [-bulge for bulge in self.bulges] if self.bulges and by.mirrors else self.bulges
        return Polyline(self.style, by.points(self.points), bulges)


@dataclass(slots=True)
class Spline:
    """A B-spline with these control points. It is rational if it has weights, and a Bézier curve if no knots."""

    style: Style
    degree: int
    points: list[complex]
    knots: Sequence[float] = ()
    weights: Sequence[float] = ()

    @property
    def size(self) -> float:
        return extent(self.points)

    def reversed(self) -> "Spline":
        knots = [self.knots[0] + self.knots[-1] - knot for knot in self.knots[::-1]]
        return Spline(self.style, self.degree, self.points[::-1], knots, self.weights[::-1])

    def moved(self, by: Affine) -> "Spline":
        return Spline(self.style, self.degree, by.points(self.points), self.knots, self.weights)

    def fault(self) -> str | None:
        """Why these numbers make no curve, if they do not."""
        count = len(self.points)
        if not 1 <= self.degree <= 25 or count <= self.degree:
            return f"{count} control points do not make a spline of degree {self.degree}"
        if (self.knots or count > self.degree + 1) and len(self.knots) != count + self.degree + 1:
            return f"it has {len(self.knots)} knots, and needs {count + self.degree + 1}"
        if self.knots and (sorted(self.knots) != list(self.knots) or self.knots[self.degree] == self.knots[count]):
            return "its knots do not increase"
        if self.weights and (len(self.weights) != count or not all(1e-12 < w < 1e12 for w in self.weights)):
            return "it needs a positive weight for each control point"
        return None


@dataclass(slots=True)
class Text:
    """Text at `anchor`, whose capitals fill the parallelogram of `along` and `up`.

    `align` runs from 0 (left) to 2 (right), and `hang` from 0 (on the baseline) over bottom and middle to 3 (top).
    `markup` is the text with DXF's codes. Paragraphs have a `column` width, in heights; 0 does not wrap.
    """

    style: Style
    anchor: complex
    along: complex
    up: complex
    content: str
    align: int = 0
    hang: int = 0
    font: str = ""
    markup: str | None = None
    column: float | None = None

    def moved(self, by: Affine) -> "Text":
        return replace(self, anchor=by.point(self.anchor), along=by.vector(self.along), up=by.vector(self.up))


@dataclass(slots=True)
class Dot:
    style: Style
    anchor: complex

    def moved(self, by: Affine) -> "Dot":
        return Dot(self.style, by.point(self.anchor))


@dataclass(slots=True)
class Hatch:
    """The area inside an odd number of the rings, solid or filled with a named pattern."""

    style: Style
    rings: list[list[complex]]
    pattern: str = "SOLID"
    # The pattern's scale and direction.
    grain: complex = 1

    def moved(self, by: Affine) -> "Hatch":
        return Hatch(self.style, [by.points(ring) for ring in self.rings], self.pattern, by.vector(self.grain))


Curve = Polyline | Arc | Spline
Entity = Curve | Text | Dot | Hatch


def extent(points: Sequence[complex]) -> float:
    """The diagonal of the points' bounding box."""
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return math.hypot(max(xs) - min(xs), max(ys) - min(ys))


def transformed(entity: Entity, by: Affine) -> list[Entity]:
    """The entity under any affine map; a polyline falls into pieces if its arcs become elliptical."""
    if isinstance(entity, Polyline) and entity.bulges and not by.keeps_circles:
        return [piece.moved(by) for piece in entity.pieces()]
    return [entity.moved(by)]


class Tangle(NamedTuple):
    """Cuts that cross, as they are drawn. The contour that stands for them is within `reach` of their boundary."""

    curves: list[Curve]
    reach: float


@dataclass
class Figure:
    """One part as it is drawn. Each contour runs with the material on its left, and the outline comes first.

    A contour whose index is in `tangles` is not drawn, but is a polyline along the boundary of the cuts that are.
    `cuts` are the other cuts within the part, such as slits and contours that cross.
    """

    contours: list[list[Curve]]
    marks: list[Entity] = field(default_factory=list)
    cuts: list[Curve] = field(default_factory=list)
    tangles: dict[int, Tangle] = field(default_factory=dict)

    def drawn(self, index: int) -> list[Curve]:
        """The curves that are drawn for a contour."""
        return self.tangles[index].curves if index in self.tangles else self.contours[index]

    @property
    def drawn_cuts(self) -> list[Curve]:
        """Every cut as it is drawn, in an order to cut them: a part may shift once its outline is cut."""
        return [*self.cuts, *(curve for index in reversed(range(len(self.contours))) for curve in self.drawn(index))]

    @property
    def entities(self) -> list[Entity]:
        return [*self.drawn_cuts, *self.marks]

    def moved(self, by: Affine) -> "Figure":
        contours = [[curve.moved(by) for curve in contour] for contour in self.contours]
        if by.mirrors:
            contours = [reversed_contour(contour) for contour in contours]
        tangles = {
            index: Tangle([curve.moved(by) for curve in curves], reach * abs(by.x))
            for index, (curves, reach) in self.tangles.items()
        }
        return Figure(contours, [mark.moved(by) for mark in self.marks], [cut.moved(by) for cut in self.cuts], tangles)


def reversed_contour(contour: Sequence[Curve]) -> list[Curve]:
    return [curve.reversed() for curve in contour[::-1]]


class CopyLabel(NamedTuple):
    """The label that a written nest puts on the entities of one placed part."""

    part: str
    number: int
    angle: float
    mirror: bool


@dataclass
class Drawing:
    """What a reader found, with y upwards and in the file's `units`."""

    units: str | None = None
    entities: defaultdict[CopyLabel | None, list[Entity]] = field(default_factory=lambda: defaultdict(list))
    # Layers that the file switches off. They are read only if the user names them.
    hidden_layers: set[str] = field(default_factory=set)
    left_out: Counter[str] = field(default_factory=Counter)
    # The colours that the program which wrote the file keeps for marks, and the one that it gives to holes.
    mark_colours: tuple[str, ...] = ()
    hole_colour: str | None = None
    # To the coordinates that the file itself uses, for messages.
    to_file: Affine = field(default_factory=Affine)

    def place(self, point: complex) -> str:
        shown = self.to_file.point(point)
        noise = 1e-12 * max(abs(shown), abs(self.to_file.shift))
        x, y = (value if abs(value) > noise else 0.0 for value in (shown.real, shown.imag))
        return f"({x:.7g}, {y:.7g})"
