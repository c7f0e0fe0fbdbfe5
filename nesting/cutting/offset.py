"""The path of the tool's centre along a closed contour that has the material on its left.

Most contours need only have each segment moved, with the corners rounded or trimmed, and that is exact. Where the
tool does not fit into a notch or through a neck, Shapely finds the area that it must keep out of.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
import shapely

from nesting.cutting import paths
from nesting.cutting.arcs import refitted
from nesting.cutting.paths import START, Path
from nesting.cutting.segments import Segment, meeting, path_of, segments_of
from nesting.geometry.convex import polygons_in

# As shares of the tool's radius: the sag of the chords that Shapely works on, and the error of the arcs through them.
_SAG, _FIT = 1.2e-3, 4e-3
# The tool is said to miss a detail if it stays this many radii away. In a square corner it stays 1.41 away.
_MISSED = 3.0


class Offset(NamedTuple):
    """Closed paths, of which an outline's own comes first, and whether they follow all of the contour."""

    loops: list[Path]
    is_complete: bool = True


def offset(contour: Path, radius: float, *, is_hole: bool, precision: float) -> Offset:
    """The paths that keep `radius` to the right of the contour. Errors below `precision` do not matter."""
    if radius <= precision:
        return Offset([contour])
    if is_hole and (circle := paths.circle_of(contour)) and abs(circle[1] - radius) <= precision:
        # The tool need only plunge, and a speck of a circle is the cut that says so.
        return Offset([paths.through(circle[0] + precision * np.array([1, -1, 1]), -1.0)])
    if is_hole and paths.lengths(contour).sum() < math.tau * (radius - precision):
        return Offset([], is_complete=False)
    segments = segments_of(contour)
    loop = _parallel(segments, radius, precision)
    if loop is not None and _is_clear(loop, contour, radius):
        return Offset([loop])
    # With a tool that is smaller by a hair, a slot of just its width stays open.
    return _by_area(segments, radius - precision, is_hole=is_hole)


def _parallel(segments: list[Segment], radius: float, precision: float) -> Path | None:
    """Each segment moved and joined to its neighbours, or None if that would make one run backwards."""
    kept = [(source, moved) for source in segments if (moved := source.to_the_right(radius))]
    joints = [_joint(*kept[index - 1], *kept[index], radius, precision) for index in range(len(kept))]
    loop = []
    for (_, moved), before, after in zip(kept, joints, joints[1:] + joints[:1], strict=True):
        trimmed = before and after and moved.between(before.end, after.start)
        if not trimmed or not after:
            return None
        loop += [trimmed, after] if after.bulge else [trimmed]
    return path_of(loop) if len(loop) > 2 or any(segment.bulge for segment in loop) else None


def _joint(
    source: Segment, moved: Segment, next_source: Segment, next_moved: Segment, radius: float, precision: float
) -> Segment | None:
    """The arc round a corner, or a segment of no length at the point where two moved segments meet."""
    gap, adjoin = abs(next_moved.start - moved.end), source.end == next_source.start
    if gap <= precision or (adjoin and gap**2 <= 2 * radius * precision and gap < radius / 10):
        # The joint is nearly smooth. An arc gives way, since a line may be shared with another part.
        point: complex | None = next_moved.start if moved.bulge else moved.end
    elif adjoin and (turn := cmath.phase(next_source.heading(0) / source.heading(1))) > 0:
        return Segment(moved.end, next_moved.start, math.tan(turn / 4))
    else:
        point = meeting(moved, next_moved)
    return None if point is None else Segment(point, point)


def _is_clear(loop: Path, contour: Path, radius: float) -> bool:
    sag = radius / 100
    line, source = paths.as_lines([loop, contour], sag)
    shapely.prepare(source)
    return bool(line.is_simple and not shapely.dwithin(source, line, radius - 3 * sag))


def _by_area(segments: list[Segment], radius: float, *, is_hole: bool) -> Offset:
    contour, sag = path_of(segments), _SAG * radius
    points = paths.flattened([contour], sag)[0]
    edge = shapely.LineString(paths.as_pairs(points))
    inside = shapely.make_valid(paths.as_polygons([contour], sag)[0], method="structure")
    discs = shapely.buffer(paths.as_points(contour[:, START]), radius, quad_segs=16)
    band = shapely.union_all([*discs, *_strips(segments, radius, sag)])
    if is_hole:
        outlines, voids = [], polygons_in(inside.difference(band))
    else:
        body = max(polygons_in(inside.union(band)), key=shapely.area)
        outlines, voids = [shapely.Polygon(body.exterior)], [shapely.Polygon(ring) for ring in body.interiors]
    # The seams between the strips leave slits of no width, which lie too close to the contour to be real.
    voids = [shape for shape in voids if edge.distance(shape) > 0.9 * radius]
    rings = [
        *shapely.get_exterior_ring(shapely.orient_polygons(outlines)),
        *shapely.get_exterior_ring(shapely.orient_polygons(voids, exterior_cw=True)),
    ]
    if not rings:
        return Offset([], is_complete=False)
    lines = path_of([moved for each in segments if not each.bulge and (moved := each.to_the_right(radius))])
    loops = [refitted(paths.around(ring), lines, _FIT * radius) for ring in rings]
    reached = shapely.multilinestrings(rings)
    shapely.prepare(reached)
    is_complete = shapely.dwithin(reached, paths.as_points(points), _MISSED * radius).all()
    return Offset([loop for loop in loops if len(loop) > 1], bool(is_complete))


def _strips(segments: list[Segment], radius: float, sag: float) -> np.ndarray:
    """The area between each segment and its parallel."""
    borders = []
    for segment in segments:
        start, end, bulge = segment.to_the_right(radius) or Segment(segment.centre, segment.centre)
        back = Segment(end, start, -bulge)
        borders.append(path_of([segment, Segment(segment.end, end), back, Segment(start, segment.start)]))
    return np.asarray(shapely.make_valid(paths.as_polygons(borders, sag), method="structure"))
