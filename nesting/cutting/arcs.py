"""Few arcs and lines through many points: for splines and ellipses, and for curves that Shapely has worked on."""

import math
from itertools import groupby

import numpy as np
import shapely

from nesting.cutting.paths import END, START, Path, as_pairs, as_points, through


def fitted(points: np.ndarray, tolerance: float) -> Path:
    """A path through some of the points that stays within `tolerance` of the chords between all of them."""
    points = points[np.append(True, points[1:] != points[:-1])]
    corners, bulges = [0], []
    while corners[-1] < len(points) - 1:
        steps, bulge = _longest(points[corners[-1] :], tolerance)
        corners.append(corners[-1] + steps)
        bulges.append(bulge)
    return through(points[corners], bulges)


def refitted(ring: Path, lines: Path, tolerance: float) -> Path:
    """A closed path of chords, with arcs in their place. What lies on one of the `lines` stays exactly there."""
    tree = shapely.STRtree(np.asarray(shapely.linestrings(as_pairs(lines[:, [START, END]]))))
    chord, line = tree.query(as_points((ring[:, START] + ring[:, END]) / 2), "dwithin", 1e-4 * tolerance)
    on_line = np.full(len(ring), -1)
    on_line[chord] = line
    first = int(np.argmax(on_line != np.roll(on_line, 1)))
    pieces = []
    for number, run in groupby(np.roll(np.arange(len(ring)), -first).tolist(), on_line.__getitem__):
        chords = ring[list(run)]
        points = np.append(chords[:, START], chords[-1, END])
        # A chord may lie on a line for only some of its length, so even these are fitted, only far more closely.
        pieces.append(fitted(points, tolerance if number < 0 else 1e-4 * tolerance))
    return np.concatenate(pieces)


def _longest(points: np.ndarray, tolerance: float) -> tuple[int, float]:
    """How many chords one segment can replace, found by doubling and then halving, and its bulge."""
    good, bad, bulge = 1, len(points), 0.0
    while bad - good > 1:
        steps = min(2 * good, bad - 1) if bad == len(points) else (good + bad) // 2
        found = _bulge(points[: steps + 1], tolerance)
        if found is None:
            bad = steps
        else:
            good, bulge = steps, found
    return good, bulge


def _bulge(points: np.ndarray, tolerance: float) -> float | None:
    """The bulge of the arc through the first, middle and last points, if it follows the rest."""
    chord = points[-1] - points[0]
    if not chord:
        return None
    unit, slack = (points - points[0]) / chord, tolerance / abs(chord)
    middle = unit[1 + np.abs(unit[1:-1].real - 0.5).argmin()]
    is_straight = np.abs(unit.imag).max() <= slack / 10
    half_sweep = 0.0 if is_straight else float(np.angle((1 - middle) * middle.conjugate()))
    length = 1 / np.sinc(half_sweep / math.pi)
    if abs(half_sweep) > math.pi / 2 or np.abs(np.diff(unit)).sum() > length + 4 * slack:
        return None
    # The circle's equation, scaled so that it gives the distance from the circle even as that becomes a line.
    probes = np.concatenate([unit, (unit[1:] + unit[:-1]) / 2])
    misses = math.sin(half_sweep) * (np.abs(probes) ** 2 - probes.real) - math.cos(half_sweep) * probes.imag
    return math.tan(half_sweep / 2) if np.abs(misses).max() <= slack else None
