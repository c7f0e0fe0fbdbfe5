"""The geometry of each kind of DXF entity, in the coordinates of its block. Numbers are DXF's group codes."""

import cmath
import math
from collections.abc import Callable

from ezdxf.entities.hatch import Hatch as Boundaries
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.tagger import tag_compiler
from ezdxf.lldxf.types import DXFTag
from ezdxf.math import OCS, Vec3, fit_points_to_cad_cv
from ezdxf.path import from_hatch
from ezdxf.tools.text import fast_plain_mtext, plain_text

from nesting.errors import InputError
from nesting.formats.drawing.entities import Affine, Arc, Dot, Entity, Hatch, Polyline, Spline, Style, Text, transformed
from nesting.formats.dxf.records import DxfRecord, to_number, unescaped
from nesting.formats.limits import MAX_FIT_POINTS, MAX_POINTS
from tetris_approx.support.values import within

_CLOSED = 1
_IS_3D = 8
_FRAME_VERTEX = 16
_FLAT = Affine()


def normal(record: DxfRecord) -> Vec3:
    direction = Vec3(record.number(210), record.number(220), record.number(230, 1.0))
    return direction.normalize() if direction.magnitude > 1e-12 else Vec3(0, 0, 1)


def plane(record: DxfRecord, elevation_code: int = 30) -> Affine:
    """From the entity's own coordinate system to the view from above. A negative extrusion mirrors it."""
    if 230 not in record.values or (direction := normal(record)) == (0, 0, 1):
        return _FLAT
    axes = OCS(direction)
    x, y, z = (complex(axis.x, axis.y) for axis in (axes.ux, axes.uy, axes.uz))
    return Affine(x, y, z * record.number(elevation_code))


def _seen_from_above(entity: Entity, record: DxfRecord, elevation_code: int = 30) -> list[Entity]:
    view = plane(record, elevation_code)
    return [entity] if view is _FLAT else transformed(entity, view)


def _line(record: DxfRecord, style: Style) -> list[Entity]:
    return [Polyline(style, [record.point(10), record.point(11)])]


def _arc(record: DxfRecord, style: Style) -> list[Entity]:
    radius, start, sweep = abs(record.number(40)), 0.0, 360.0
    if record.kind == "ARC":
        start, end = record.number(50), record.number(51, 360.0)
        sweep = (end - start) % 360 or (0.0 if start == end else 360.0)
    arc = Arc.between(style, record.point(), radius, radius * 1j, math.radians(start), math.radians(sweep))
    return _seen_from_above(arc, record) if radius and arc.sweep else []


def _ellipse(record: DxfRecord, style: Style) -> list[Entity]:
    major = record.point(11)
    minor = normal(record).cross(Vec3(major.real, major.imag, record.number(31))) * record.number(40, 1.0)
    start = record.number(41)
    sweep = (record.number(42, math.tau) - start) % math.tau
    # A whole turn is often written with a rounded pi.
    sweep = math.tau if min(sweep, math.tau - sweep) < 1e-5 else sweep
    return [Arc.between(style, record.point(), major, complex(minor.x, minor.y), start, sweep)] if major else []


def _polyline(style: Style, points: list[complex], bulges: list[float], closed: bool) -> Polyline | None:
    if closed and points and points[0] != points[-1]:
        points.append(points[0])
    if len(points) < 2:
        return None
    bulges = bulges[: len(points) - 1]
    return Polyline(style, points, bulges if any(bulges) else ())


def _light_polyline(record: DxfRecord, style: Style) -> list[Entity]:
    points = record.points()
    bulges = [0.0] * len(points)
    if 42 in record.values and points:
        vertex = -1
        for code, value in record.tags:
            if code == 10:
                vertex += 1
            elif code == 42:
                bulges[vertex] = to_number(value)
    polyline = _polyline(style, points, bulges, bool(record.whole(70) & _CLOSED))
    return _seen_from_above(polyline, record, 38) if polyline else []


def old_polyline(record: DxfRecord, vertices: list[DxfRecord], style: Style) -> list[Entity]:
    # A spline-fit polyline also lists the frame that it was fitted to.
    drawn = [vertex for vertex in vertices if not vertex.whole(70) & _FRAME_VERTEX] or vertices
    points, bulges = [vertex.point() for vertex in drawn], [vertex.number(42) for vertex in drawn]
    polyline = _polyline(style, points, bulges, bool(record.whole(70) & _CLOSED))
    if polyline is None:
        return []
    return [polyline] if record.whole(70) & _IS_3D else _seen_from_above(polyline, record)


def _spline(record: DxfRecord, style: Style) -> list[Entity]:
    points, knots, weights = record.points(), record.numbers(40), record.numbers(41)
    degree = record.whole(71, len(knots) - len(points) - 1 if knots else 3)
    if not knots and 1 <= degree < len(points):
        knots = [min(max(index - degree, 0), len(points) - degree) for index in range(len(points) + degree + 1)]
    weights = weights if len(set(weights)) > 1 else []
    spline = Spline(style, degree, points, knots, weights) if points else _fitted_spline(record, style)
    if fault := spline.fault():
        raise InputError(fault)
    return [spline]


def _fitted_spline(record: DxfRecord, style: Style) -> Spline:
    points = record.points(11)
    within(len(points), MAX_FIT_POINTS, "fit points")
    closed = bool(record.whole(70) & _CLOSED) and len(points) > 2
    if closed:
        points.append(points[0])
    points = [point for index, point in enumerate(points) if not index or point != points[index - 1]]
    if len(points) < 2:
        raise InputError("it has neither control points nor two fit points")
    ends = [record.point(code) for code in (12, 13) if code in record.values]
    if closed and len(ends) < 2 and len(points) > 3:
        ends = [_seam_tangent(points)] * 2
    tangents = [Vec3(end.real, end.imag) for end in ends] if len(ends) == 2 and all(ends) else None
    try:
        curve = fit_points_to_cad_cv([Vec3(point.real, point.imag) for point in points], tangents)
    except (ArithmeticError, DXFError, LookupError, ValueError):
        raise InputError("no spline goes through its fit points") from None
    controls = [complex(point.x, point.y) for point in curve.control_points]
    return Spline(style, curve.degree, controls, list(map(float, curve.knots())))


def _seam_tangent(ring: list[complex]) -> complex:
    """The tangent of the parabola through the first point and its neighbours, so that the seam has no corner."""
    before, after = ring[0] - ring[-2], ring[1] - ring[0]
    return before * abs(after) / abs(before) + after * abs(before) / abs(after)


def _text(record: DxfRecord, style: Style) -> list[Entity]:
    markup = unescaped(str(record.values.get(1, "")))
    align, hang = record.whole(72), record.whole(73 if record.kind == "TEXT" else 74)
    anchor = record.point(11) if (align in (1, 2, 4) or hang) and 11 in record.values else record.point()
    # 4 is the middle both ways; 3 and 5 fit the text between two points.
    align, hang = (1, 2) if align == 4 else (align if align in (1, 2) else 0, hang if 0 <= hang <= 3 else 0)
    along = cmath.rect(record.number(40, 1.0), math.radians(record.number(50)))
    flips = record.whole(71)
    up = along * (-1j if flips & 4 else 1j)
    along *= (record.number(41) or 1.0) * (-1 if flips & 2 else 1)
    text = Text(style, anchor, along, up, plain_text(markup), align, hang, record.text(7), markup)
    return _seen_from_above(text, record) if markup.strip() else []


def _paragraph(record: DxfRecord, style: Style) -> list[Entity]:
    # Column settings follow code 101, and use the same codes again.
    record = record.section(0, record.codes.index(101)) if 101 in record.values else record
    markup = unescaped("".join(str(value) for code, value in record.tags if code in (3, 1)))
    height = max(abs(record.number(40)) or 1.0, 1e-9)
    turned = plane(record).vector(cmath.rect(1, math.radians(record.number(50))))
    along = cmath.rect(height, cmath.phase((record.point(11) if 11 in record.values else 0) or turned))
    up = along * (1j if normal(record).z >= 0 else -1j)
    row, align = divmod(min(max(record.whole(71, 1), 1), 9) - 1, 3)
    content, column = str(fast_plain_mtext(markup)), abs(record.number(41)) / height
    text = Text(style, record.point(), along, up, content, align, 3 - row, record.text(7), markup, column)
    return [text] if markup.strip() else []


def _attribute(record: DxfRecord, style: Style) -> list[Entity]:
    """One of several lines embeds an MTEXT after code 101 (R2018), or repeats codes in an AcDbXrecord before that."""
    if 101 in record.values:
        start = record.codes.index(101)
        embedded = record.section(start + 1)
        if 10 in embedded.values and (paragraph := _paragraph(embedded, style)):
            return paragraph
        record = record.section(0, start)
    extra = [at for at, (code, value) in enumerate(record.tags) if code == 100 and str(value).strip() == "AcDbXrecord"]
    return _text(record.section(0, extra[0]) if extra else record, style)


def _dot(record: DxfRecord, style: Style) -> list[Entity]:
    return [Dot(style, record.point())]


def _solid(record: DxfRecord, style: Style) -> list[Entity]:
    corners = [record.point(code) for code in (10, 11, 13, 12) if code in record.values]
    return _seen_from_above(Hatch(style, [corners]), record) if len(corners) >= 3 else []


def _hatch(record: DxfRecord, style: Style) -> list[Entity]:
    tags = [DXFTag(0, "HATCH"), *(DXFTag(*tag) for tag in record.tags), DXFTag(999, "")]
    try:
        hatch = Boundaries.load(ExtendedTags(tag_compiler(iter(tags))))
        # A fixed number of steps to each Bézier curve, so that no number in the file can make this slow.
        rings = [[complex(point.x, point.y) for point in path.approximate(12)] for path in from_hatch(hatch)]
        grain = cmath.rect(hatch.dxf.pattern_scale, math.radians(hatch.dxf.pattern_angle))
    except (ArithmeticError, AssertionError, AttributeError, DXFError, LookupError, TypeError, ValueError):
        raise InputError("its boundary is damaged") from None
    within(sum(map(len, rings)), MAX_POINTS, "points")
    rings = [ring for ring in rings if len(ring) >= 3]
    pattern = "SOLID" if hatch.dxf.solid_fill else record.text(2)
    return [Hatch(style, rings, pattern, plane(record).vector(grain))] if rings else []


SHAPES: dict[str, Callable[[DxfRecord, Style], list[Entity]]] = {
    "LINE": _line,
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "LWPOLYLINE": _light_polyline,
    "SPLINE": _spline,
    "TEXT": _text,
    "ATTRIB": _attribute,
    "ATTDEF": _attribute,
    "MTEXT": _paragraph,
    "POINT": _dot,
    "SOLID": _solid,
    "TRACE": _solid,
    "HATCH": _hatch,
}
