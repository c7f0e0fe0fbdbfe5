"""Paths of lines and circular arcs, which is all that a cutting machine follows. Points are complex numbers.

A path is an array with a row for each segment: its start, its end and its bulge. The bulge is the tangent of a
quarter of the arc, positive if anticlockwise, as in DXF. No arc is longer than a half turn.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from nesting.geometry.ragged import spread

Path = np.ndarray
START, END, BULGE = range(3)


def through(points: Sequence[complex] | np.ndarray, bulges: Sequence[float] | float = 0.0) -> Path:
    path = np.empty((len(points) - 1, 3), dtype=complex)
    path[:, START], path[:, END], path[:, BULGE] = points[:-1], points[1:], bulges
    return path


def around(ring: shapely.Geometry) -> Path:
    path = through(as_complex(shapely.get_coordinates(ring)))
    return np.asarray(path[path[:, START] != path[:, END]])


def backwards(path: Path) -> Path:
    return np.asarray(path[::-1, [END, START, BULGE]] * (1, 1, -1))


def moved(path: Path, turn: complex, shift: complex, mirror: bool) -> Path:
    """Flipped, turned and shifted. A flipped path is reversed, so that what was on its left still is."""
    if mirror:
        path = backwards(-path.conj())
    return np.asarray(path * (turn, turn, 1) + (shift, shift, 0))


def sweeps(path: Path) -> np.ndarray:
    """The angle through which each segment turns."""
    return np.asarray(4 * np.arctan(path[:, BULGE].real))


def lengths(path: Path) -> np.ndarray:
    return np.asarray(np.abs(path[:, END] - path[:, START]) / np.sinc(sweeps(path) / (2 * np.pi)))


def along(path: Path, shares: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The point at a share of each segment's length, and the unit direction of travel there."""
    chord, sweep = path[:, END] - path[:, START], sweeps(path)
    stretch = shares * np.sinc(sweep * shares / (2 * np.pi)) / np.sinc(sweep / (2 * np.pi))
    points = path[:, START] + chord * stretch * np.exp(0.5j * sweep * (shares - 1))
    return points, np.exp(1j * (np.angle(chord) + sweep * (shares - 0.5)))


def split(path: Path, segment: int, share: float) -> tuple[Path, Path]:
    """The path up to a point inside one of its segments, and from there on."""
    before, after = path[: segment + 1].copy(), path[segment:].copy()
    quarter = sweeps(after[:1])[0] / 4
    before[-1, END] = after[0, START] = along(after[:1], share)[0][0]
    before[-1, BULGE], after[0, BULGE] = np.tan(quarter * share), np.tan(quarter * (1 - share))
    return before, after


def circle_of(path: Path) -> tuple[complex, float] | None:
    """The centre and radius, if the path is two half turns round one circle."""
    if len(path) != 2 or path[0, START] != path[1, END] or abs(abs(path[:, BULGE].sum()) - 2) > 1e-9:
        return None
    return complex(path[:, START].mean()), abs(path[0, END] - path[0, START]) / 2


def joined(paths: Sequence[Path]) -> tuple[Path, np.ndarray]:
    """The segments of all the paths in one array, and the index of each one's path."""
    return np.concatenate(paths), np.repeat(np.arange(len(paths)), [len(path) for path in paths])


def flattened(paths: Sequence[Path], sag: float) -> tuple[np.ndarray, np.ndarray]:
    """Points on the paths, whose chords stray from them by at most `sag`, and the index of each one's path."""
    segments, owner = joined(paths)
    heights = np.abs(segments[:, BULGE] * (segments[:, END] - segments[:, START])) / 2
    steps = np.maximum(np.ceil(np.sqrt(1.25 * heights / sag)), np.where(heights > 0, 2, 1)).astype(int)
    is_last = np.diff(owner, append=len(paths)) > 0
    segment, step = spread(np.where(is_last, steps + 1, steps))
    points = np.where(step == 0, segments[segment, START], segments[segment, END])
    inside = (step > 0) & (step < steps[segment])
    points[inside] = along(segments[segment[inside]], step[inside] / steps[segment[inside]])[0]
    return points, owner[segment]


def as_lines(paths: Sequence[Path], sag: float) -> np.ndarray:
    points, owner = flattened(paths, sag)
    return np.asarray(shapely.linestrings(as_pairs(points), indices=owner))


def as_polygons(loops: Sequence[Path], sag: float) -> np.ndarray:
    """What each closed path encloses."""
    points, owner = flattened(loops, sag)
    return np.asarray(shapely.polygons(shapely.linearrings(as_pairs(points), indices=owner)))


def as_points(points: np.ndarray) -> np.ndarray:
    return np.asarray(shapely.points(as_pairs(points)))


def as_pairs(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def as_complex(pairs: np.ndarray) -> np.ndarray:
    return np.asarray(pairs[..., 0] + 1j * pairs[..., 1])
