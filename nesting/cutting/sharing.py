"""Stretches along which two tool paths coincide, as on a common line or in a slot of just the tool's width.

After `welded`, such a stretch is one segment in both paths, with the very same ends in the opposite order.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from nesting.cutting import paths
from nesting.cutting.paths import BULGE, END, START, Path
from nesting.cutting.segments import Segment, meeting, path_of, segments_of
from nesting.geometry.links import lowest_linked

# The mitre of a sharper turn than 120 degrees would reach more than a kerf beyond the part.
_SHARPEST_MITRE = np.radians(120.001)


class _Overlaps(NamedTuple):
    """Each pair of straight segments that coincide, both ways round, as indices of `segments`."""

    segments: Path
    owner: np.ndarray
    own: np.ndarray
    other: np.ndarray


def coincide(loops: Sequence[Path], snap: float) -> bool:
    return bool(loops) and len(_overlaps(loops, snap).own) > 0


def _overlaps(loops: Sequence[Path], snap: float) -> _Overlaps:
    segments, owner = paths.joined(loops)
    straight = np.flatnonzero((segments[:, BULGE] == 0) & (paths.lengths(segments) > 8 * snap))
    ends = paths.as_pairs(segments[straight][:, [START, END]])
    boxes = shapely.box(*(ends.min(axis=1) - snap).T, *(ends.max(axis=1) + snap).T)
    pairs = straight[shapely.STRtree(boxes).query(boxes)]
    own, other = pairs[:, pairs[0] < pairs[1]]
    length, near, far = _seen_from(segments[own], segments[other])
    low, high = np.maximum(near.real, 0), np.minimum(far.real, length)
    with np.errstate(all="ignore"):
        slope = (far - near).imag / (far - near).real
        apart = np.abs(near.imag + slope * (np.array([low, high]) - near.real)).max(axis=0)
    found = (high - low > 8 * snap) & (apart <= snap)
    return _Overlaps(segments, owner, np.append(own[found], other[found]), np.append(other[found], own[found]))


def _seen_from(own: Path, other: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The length of each of the first segments, and the other's end and start with the first as the real axis."""
    chord = own[:, END] - own[:, START]
    turn = np.abs(chord) / chord
    return np.abs(chord), (other[:, END] - own[:, START]) * turn, (other[:, START] - own[:, START]) * turn


def mitred(loops: Sequence[Path], shapes: np.ndarray, radius: float, snap: float) -> list[Path]:
    """The loops with sharp corners at the ends of shared stretches, where that harms none of the `shapes`.

    Round corners would leave a nib on the third part of a T-junction, and that would need a pierce of its own.
    """
    segments, owner, own, other = _overlaps(loops, snap)
    first = np.searchsorted(owner, owner)
    size, place = np.bincount(owner)[owner], np.arange(len(owner)) - first
    before, after = first + (place - 1) % size, first + (place + 1) % size
    length, near, far = _seen_from(segments[own], segments[other])
    corners = np.union1d(before[own[near.real <= 2 * radius]], after[own[far.real >= length - 2 * radius]])
    legs = {
        corner: (segments[corner, START], apex, segments[corner, END])
        for corner in corners.tolist()
        if (apex := _apex(segments_of(segments[[before[corner], corner, after[corner]]]), radius)) is not None
    }
    if not legs:
        return list(loops)
    lines = shapely.linestrings(paths.as_pairs(np.array(list(legs.values()))))
    harmful = shapely.STRtree(shapes).query(lines, "dwithin", radius - snap)[0]
    kept = np.ones(len(segments), dtype=bool)
    for corner in np.delete(list(legs), harmful).tolist():
        segments[before[corner], END] = segments[after[corner], START] = legs[corner][1]
        kept[corner] = False
    return np.split(segments[kept], np.flatnonzero(np.diff(owner[kept])) + 1)


def _apex(three: list[Segment], radius: float) -> complex | None:
    """Where two lines meet, if the tool swings round a corner of the part between them."""
    before, corner, after = three
    if before.bulge or after.bulge or not 0 < corner.sweep <= _SHARPEST_MITRE or corner.radius > 1.05 * radius:
        return None
    apex = meeting(before, after)
    return apex if apex is not None and abs(apex - corner.start) <= 2 * radius else None


def welded(loops: Sequence[Path], snap: float) -> dict[int, Path]:
    """Those of the loops that share a stretch, by their index, with a vertex at each end of each stretch."""
    segments, owner, own, other = _overlaps(loops, snap)
    if not len(own):
        return {}
    same = _representatives(np.unique(segments[own][:, [START, END]]), 1.5 * snap)
    length, near, far = _seen_from(segments[own], segments[other])
    stops: dict[int, list[tuple[float, complex]]] = defaultdict(list)
    for distances, column in ((near.real, END), (far.real, START)):
        for pair in np.flatnonzero((distances > 0) & (distances < length)).tolist():
            stops[int(own[pair])].append((distances[pair], same[segments[other[pair], column]]))
    result = {}
    for loop in np.unique(owner[own]).tolist():
        pieces = []
        for index, (start, end, bulge) in enumerate(loops[loop].tolist(), int(np.searchsorted(owner, loop))):
            inner = [point for _, point in sorted(stops.get(index, ()), key=lambda stop: stop[0])]
            points = [same.get(start, start), *inner, same.get(end, end)]
            pieces += [Segment(a, b, bulge.real) for a, b in pairwise(points) if a != b]
        result[loop] = path_of(pieces)
    return result


def _representatives(points: np.ndarray, reach: float) -> dict[complex, complex]:
    """For each point, the one that stands for all within reach of it."""
    spots = paths.as_points(points)
    point, neighbour = shapely.STRtree(spots).query(spots, "dwithin", reach)
    lowest = lowest_linked(len(points), point, neighbour)
    return dict(zip(points.tolist(), points[lowest].tolist(), strict=True))
