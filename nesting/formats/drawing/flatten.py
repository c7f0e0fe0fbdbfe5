"""Curves as lists of points, and those as Shapely geometry."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np
import shapely

from nesting.errors import InputError
from nesting.formats.drawing import beziers
from nesting.formats.drawing.entities import Arc, Curve, Dot, Entity, Hatch, Polyline, Spline, Text
from nesting.formats.limits import MAX_FLATTENED_POINTS
from tetris_approx.support.values import LARGEST_LENGTH, within

Points = list[complex]

# Tolerances as shares of a curve's size: the first to sort a drawing out, the second for its close calls.
ROUGH = 1e-3
FINE = 1e-5


def traced(curves: Sequence[Curve], share: float = ROUGH) -> list[Points]:
    """Points on each curve, whose chords stray from it by at most a share of its size."""
    return flattened(curves, [0.0 if is_straight(curve) else share * curve.size for curve in curves])


def is_straight(curve: Curve) -> bool:
    return isinstance(curve, Polyline) and not curve.bulges


def flattened(curves: Sequence[Curve], tolerances: Sequence[float], *, enclosing: bool = False) -> list[Points]:
    """Points from each curve's start to its end. If `enclosing`, no part of the curve lies right of their path."""
    paths: list[Points] = [[] for _ in curves]
    splines: dict[int, dict[int, Spline]] = defaultdict(dict)
    count = 0
    for index, (curve, tolerance) in enumerate(zip(curves, tolerances, strict=True)):
        if not tolerance <= LARGEST_LENGTH:
            raise InputError(f"a curve is larger than the limit of {LARGEST_LENGTH:g}")
        if isinstance(curve, Spline):
            splines[curve.degree][index] = curve
            continue
        paths[index] = (
            _arc(curve, tolerance, enclosing) if isinstance(curve, Arc) else _polyline(curve, tolerance, enclosing)
        )
        count += len(paths[index])
        within(count, MAX_FLATTENED_POINTS, "points once flattened")
    for members in splines.values():
        reach = [max(tolerances[index], 1e-14 * abs(spline.points[0])) for index, spline in members.items()]
        found = beziers.flattened(list(members.values()), reach, enclosing=enclosing)
        for index, path in zip(members, found, strict=True):
            paths[index] = path
    return paths


def _polyline(polyline: Polyline, tolerance: float, enclosing: bool) -> Points:
    if not polyline.bulges:
        return polyline.points
    path = [polyline.start]
    for piece, end in zip(polyline.pieces(), polyline.points[1:], strict=True):
        if isinstance(piece, Arc):
            path += _arc(piece, tolerance, enclosing)[1:-1]
            within(len(path), MAX_FLATTENED_POINTS, "points once flattened")
        path.append(end)
    return path


def _arc(arc: Arc, tolerance: float, enclosing: bool) -> Points:
    if not (tolerance and arc.radius and arc.sweep):
        return [arc.start, arc.end]
    share = min(tolerance / arc.radius, 1.0)
    widest = min(2 * math.atan(math.sqrt(share * (2 + share))), math.pi / 4)
    within(arc.sweep / max(widest, 1e-300), MAX_FLATTENED_POINTS, "points once flattened")
    # Whole steps to each quarter turn give a round corner or a disc its true bounding box.
    quarters = arc.sweep / (math.pi / 2)
    sections = round(quarters) if quarters > 0.5 and abs(quarters - round(quarters)) < 1e-6 else 1
    steps = sections * max(math.ceil(arc.sweep / sections / widest - 1e-6), 1)
    step = arc.sweep / steps
    centre, u, v = arc.centre, arc.u, arc.v
    if enclosing and arc.is_anticlockwise:
        # The corners where the tangents meet.
        u, v = u / math.cos(step / 2), v / math.cos(step / 2)
        angles = [(index + 0.5) * step for index in range(steps)]
    else:
        angles = [index * step for index in range(1, steps)]
    return [arc.start, *[centre + u * math.cos(t) + v * math.sin(t) for t in angles], arc.end]


def anchors(entities: Sequence[Entity]) -> Points:
    """Points that span about as much as the entities do."""
    points: list[complex] = []
    for entity in entities:
        if isinstance(entity, Arc):
            points += [entity.start, entity.at(entity.sweep / 3), entity.at(entity.sweep / 1.5), entity.end]
        elif isinstance(entity, Text):
            points += [entity.anchor, entity.along, entity.up]
        elif isinstance(entity, Dot):
            points.append(entity.anchor)
        elif isinstance(entity, Hatch):
            points += [entity.grain, *(point for ring in entity.rings for point in ring)]
        else:
            points += entity.points
            if isinstance(entity, Polyline) and entity.bulges:
                arcs = zip(pairwise(entity.points), entity.bulges, strict=True)
                points += [(start + end) / 2 - 0.5j * bulge * (end - start) for (start, end), bulge in arcs]
    return points


def is_curl(curve: Curve) -> bool:
    """Whether it comes back to its start. Among the curves of a contour, that is a tiny loop at a corner."""
    return isinstance(curve, Spline) and not curve.knots and curve.points[0] == curve.points[-1]


def without_curls(contour: Sequence[Curve]) -> list[Curve]:
    return [curve for curve in contour if not is_curl(curve)] or list(contour)


def coordinates(points: Sequence[complex] | np.ndarray) -> np.ndarray:
    """An array of shape (n, 2)."""
    return np.ascontiguousarray(points, dtype=complex).view(float).reshape(-1, 2)


def point_array(points: Sequence[complex]) -> np.ndarray:
    return np.asarray(shapely.points(coordinates(points)))


def line_strings(paths: Sequence[Points]) -> np.ndarray:
    if not paths:
        return np.empty(0, dtype=object)
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return np.asarray(shapely.linestrings(coordinates(list(chain.from_iterable(paths))), indices=owner))


def polygons(rings: Sequence[Points]) -> np.ndarray:
    """A polygon for each ring of three or more points, which need not be valid."""
    if not rings:
        return np.empty(0, dtype=object)
    owner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    corners = coordinates(list(chain.from_iterable(rings)))
    return np.asarray(shapely.polygons(shapely.linearrings(corners, indices=owner)))


def joined(paths: Sequence[Points], snap: float = math.inf) -> Points:
    """The closed ring along consecutive paths, where ends within `snap` of each other count as one point.

    Where ends run past each other, keeping both would make a loop, so only the one further right is kept.
    """
    ring = list(paths[0])
    for path in paths[1:]:
        ring[-1:] = _joint(ring[-2], ring[-1], path[0], path[1], snap)
        ring += path[1:]
    closure = _joint(ring[-2], ring[-1], ring[0], ring[1], snap)
    ring = [closure[-1], *ring[1:-1], *closure]
    return ring + ring[:1] * (4 - len(ring))


def _joint(before: complex, end: complex, start: complex, after: complex, snap: float) -> Points:
    step = start - end
    if abs(step) <= snap:
        return [end]
    # The step as seen along the way in and along the way out: ahead is real, and left is imaginary.
    arriving, leaving = step * (end - before).conjugate(), step * (after - start).conjugate()
    if arriving.real >= 0 and leaving.real >= 0:
        return [end, start]
    return [start if arriving.imag < 0 and leaving.imag < 0 else end]
