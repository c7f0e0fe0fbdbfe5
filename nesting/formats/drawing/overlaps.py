"""Curves that are drawn over each other: doubled lines, and ends that run past each other."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import shapely

from nesting.formats.drawing.entities import Affine, Arc, Curve, Polyline, cross
from nesting.formats.drawing.flatten import (
    FINE,
    ROUGH,
    Points,
    flattened,
    is_straight,
    line_strings,
    point_array,
    traced,
)

# A line is doubled only if it strays by less than this share of its length, or short ones would double their
# neighbours.
_ALONGSIDE = 2e-3
# Of a curve's size.
_COARSEST = 0.1


@dataclass(slots=True)
class Stroke:
    """A curve with its rough points. The curve strays from the chords between those by at most its `sag`."""

    curve: Curve
    points: Points
    sag: float = 0.0
    length: float = field(init=False)

    def __post_init__(self) -> None:
        points = self.points
        self.length = abs(points[1] - points[0]) if len(points) == 2 else sum(abs(b - a) for a, b in pairwise(points))

    def reversed(self) -> "Stroke":
        return Stroke(self.curve.reversed(), self.points[::-1], self.sag)


def strokes_of(curves: Sequence[Curve], detail: float = 0.0) -> list[Stroke]:
    """No curve needs to be followed more closely than `detail`, as long as it keeps its shape."""
    sizes = [0.0 if is_straight(curve) else curve.size for curve in curves]
    sags = [max(ROUGH * size, min(detail, _COARSEST * size)) for size in sizes]
    return list(map(Stroke, curves, flattened(curves, sags), sags))


def without_covered(strokes: list[Stroke], settled: list[Stroke], gap: float) -> list[Stroke]:
    """The strokes that do not lie all along a settled one, or along a longer one of their own."""
    others = strokes + settled
    lines = line_strings([stroke.points for stroke in others])
    reach = np.array([stroke.sag for stroke in others]) + gap
    # A stroke can lie along another only if both of its ends do.
    starts, ends = (point_array([stroke.points[at] for stroke in strokes]) for at in (0, -1))
    over, under = shapely.STRtree(starts).query(lines, "dwithin", reach)
    shapely.prepare(lines)
    lengths = np.array([stroke.length for stroke in strokes] + [math.inf] * len(settled))
    longer = (lengths[over] > lengths[under]) | ((lengths[over] == lengths[under]) & (over < under))
    over, under = over[longer], under[longer]
    near = shapely.dwithin(
        lines[over], ends[under], np.minimum(reach[over], reach[over] - gap + _ALONGSIDE * lengths[under])
    )
    covered: set[int] = set()
    fine: dict[int, shapely.Geometry] = {}
    for upper, lower in zip(over[near].tolist(), under[near].tolist(), strict=True):
        if lower not in covered:
            if upper not in fine:
                fine[upper] = line_strings(traced([others[upper].curve], FINE))[0]
                shapely.prepare(fine[upper])
            slack = min(gap, _ALONGSIDE * strokes[lower].length) + others[upper].sag * FINE / ROUGH
            if shapely.dwithin(fine[upper], point_array(_probes(strokes[lower])), slack).all():
                covered.add(lower)
    return [stroke for index, stroke in enumerate(strokes) if index not in covered]


def _probes(stroke: Stroke) -> Points:
    middles = [(a + b) / 2 for a, b in pairwise(stroke.points)] if is_straight(stroke.curve) else []
    return stroke.points + middles


def trim_overlapping_ends(strokes: list[Stroke], loose: list[int], gap: float) -> bool:
    """Where two loose ends each lie on the other's curve, cut one back to the other. Returns whether any were.

    End 2i is the start of `strokes[i]`, and end 2i + 1 its finish.
    """
    if len(loose) < 2:
        return False
    tips = [strokes[end // 2].points[-(end % 2)] for end in loose]
    lines = line_strings([strokes[end // 2].points for end in loose])
    reach = [strokes[end // 2].sag + gap for end in loose]
    touching = shapely.STRtree(point_array(tips)).query(lines, "dwithin", reach)
    pairs = set(zip(*touching.tolist(), strict=True))
    used: set[int] = set()
    for first, second in sorted(pairs):
        if first == second or (second, first) not in pairs or used & {first, second}:
            continue
        end, other = loose[first], loose[second]
        shorter = _cut_back(_towards(strokes, end), tips[second], gap)
        if shorter and _cut_back(_towards(strokes, other), tips[first], gap):
            strokes[end // 2] = strokes_of([shorter if end % 2 else shorter.reversed()])[0]
            used |= {first, second}
    return bool(used)


def _towards(strokes: list[Stroke], end: int) -> Curve:
    curve = strokes[end // 2].curve
    return curve if end % 2 else curve.reversed()


def _cut_back(curve: Curve, point: complex, gap: float) -> Curve | None:
    """The curve up to where it last passes the point, if it does so after its start."""
    if isinstance(curve, Arc):
        if not cross(curve.u, curve.v):
            return None
        angle = cmath.phase(Affine(curve.u, curve.v, curve.centre).inverse().point(point)) % math.tau
        passes = 1e-6 < angle < curve.sweep and abs(curve.at(angle) - point) <= gap
        return replace(curve, sweep=angle) if passes else None
    if isinstance(curve, Polyline):
        for index in reversed(range(len(curve.points) - 1)):
            start, end = curve.points[index : index + 2]
            if start != end and not (curve.bulges and curve.bulges[index]):
                local = (point - start) / (end - start)
                if 0 < local.real <= 1 and abs(local.imag * (end - start)) <= gap:
                    return Polyline(curve.style, [*curve.points[: index + 1], point], curve.bulges[: index + 1])
    return None
