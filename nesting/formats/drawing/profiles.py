"""A part's drawn curves as the lines and arcs that a tool path is made of."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from nesting.cutting.arcs import fitted, refitted
from nesting.cutting.paths import Path
from nesting.cutting.segments import Segment, meeting, path_of, segments_of
from nesting.cutting.tool_paths import Profile, Tool, profile
from nesting.formats.drawing.entities import Arc, Curve, Figure, Polyline
from nesting.formats.drawing.flatten import flattened
from nesting.formats.drawing.tangles import untangled

# Arcs stand for a spline or an ellipse to within this share of its size.
_FIT = 2e-5
# A loop in a contour is not worth a pierce if it is smaller than so many kerfs, or than this share of its part.
_SPECK_KERFS, _SPECK_SHARE = 2.0, 5e-3


def profile_of(figure: Figure, tool: Tool) -> Profile:
    contours = [path_of(_closed(_segments(contour, tool), tool.snap / 4)) for contour in figure.contours]
    for index, (curves, reach) in figure.tangles.items():
        # The boundary of cuts that cross is known only as a polygon.
        lines = path_of([segment for segment in _segments(curves, tool) if not segment.bulge])
        contours[index] = refitted(contours[index], lines, reach / 2)
    return profile(contours, _slits(figure, tool), tool)


def _slits(figure: Figure, tool: Tool) -> list[Path]:
    """The cuts inside a part, but for the specks of loops that some programs draw at every inner corner."""
    cuts = figure.cuts
    if figure.tangles:
        least = max(_SPECK_KERFS * 2 * tool.radius, _SPECK_SHARE * max(curve.size for curve in figure.contours[0]))
        cuts = [*cuts, *(loop for loop in untangled(figure).cuts[len(cuts) :] if loop.size > least)]
    return list(_chains(_segments(cuts, tool), tool.snap))


def _chains(segments: list[Segment], snap: float) -> Iterator[Path]:
    """The segments as paths, with a new one wherever a segment does not start at the end of the last."""
    chain: list[Segment] = []
    for segment in segments:
        if chain and abs(segment.start - chain[-1].end) > snap:
            yield path_of(chain)
            chain = []
        if not chain or segment.end != chain[-1].end:
            chain.append(segment._replace(start=chain[-1].end) if chain else segment)
    if chain:
        yield path_of(chain)


def _segments(curves: Sequence[Curve], tool: Tool) -> list[Segment]:
    return [segment for curve in curves for segment in _pieces(curve, tool) if segment.start != segment.end]


def _pieces(curve: Curve, tool: Tool) -> Iterator[Segment]:
    if isinstance(curve, Polyline) and not curve.bulges:
        yield from (Segment(start, end) for start, end in pairwise(curve.points))
    elif isinstance(curve, Polyline):
        yield from (segment for piece in curve.pieces() for segment in _pieces(piece, tool))
    elif isinstance(curve, Arc) and curve.is_circular:
        count = max(math.ceil(curve.sweep / math.pi - 1e-6), 1)
        bulge = math.tan(curve.sweep / count / 4) * (1 if curve.is_anticlockwise else -1)
        points = [curve.start, *[curve.at(curve.sweep / 2)][: count - 1], curve.end]
        yield from segments_of(path_of([Segment(start, end, bulge) for start, end in pairwise(points)]))
    else:
        tolerance = max(_FIT * curve.size, tool.snap / 4)
        yield from segments_of(fitted(np.array(flattened([curve], [tolerance / 4])[0]), 0.75 * tolerance))


def _closed(segments: list[Segment], noise: float) -> list[Segment]:
    """The segments without the gaps that drawings have. Lines stay where they are, since they may be shared."""
    segments = [segment for segment in segments if abs(segment.end - segment.start) > noise] or segments
    joints = [_joint(before, after, noise) for before, after in pairwise([segments[-1], *segments])]
    closed = []
    for segment, before, after in zip(segments, joints, joints[1:] + joints[:1], strict=True):
        closed += [Segment(before.end, after.start, segment.bulge), after]
    return [segment for segment in closed if segment.start != segment.end]


def _joint(before: Segment, after: Segment, noise: float) -> Segment:
    """The line that bridges a gap, which has no length if the two can be made to meet."""
    gap = abs(after.start - before.end)
    if gap <= noise or before.bulge or after.bulge:
        point = after.start if before.bulge else before.end
        return Segment(point, point)
    corner = meeting(before, after)
    if corner is not None and abs(corner - before.end) <= 3 * gap:
        return Segment(corner, corner)
    if ((after.start - before.end) / before.heading(1)).real < 0:
        # They run past each other, and a bridge would make a loop.
        return Segment(before.end, before.end)
    return Segment(before.end, after.start)
