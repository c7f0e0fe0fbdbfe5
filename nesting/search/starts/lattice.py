"""Many copies of one part: rows of a pair, one of them turned by half a turn, repeated as a lattice.

For convex parts such double lattices are the densest packings known (Kuperberg and Kuperberg, 1990). The pair is
slid around the no-fit polygon; a row is as tight as the pair allows, and the next row is dropped on it from above.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.angles import promising_angles, turned
from nesting.geometry.convex import convex_pieces
from nesting.geometry.simplify import outer_shape
from nesting.geometry.site import Site
from nesting.job import Job
from nesting.layout import Placement, placed
from nesting.part import Part
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning

# In part sizes: no-fit polygons are shrunk by this, so that sliding along an edge is not taken for a collision.
_SLACK = 1e-9


class _Tuned(Tuning):
    pairings = 48
    row_shifts = 16
    most_angles = 12
    # How many of the densest lattices are tried in the band that the main one leaves, and how many widths of band.
    band_lattices = 80
    bands = 12
    most_crystals = 60


class _Frame(NamedTuple):
    """A part at one angle, with the axes in such an order that rows run along the first. Edges are (n, 2, 2)."""

    angle: float
    axes: list[int]
    boxes: np.ndarray  # the low and high corner of the part, and of its half turn
    same: np.ndarray  # the edges of the no-fit polygon of two parts that lie alike
    opposed: np.ndarray  # likewise with the second half turned


class _Lattice(NamedTuple):
    """Member m of cell (i, j) stands at `offsets[m] + i * (pitch, 0) + j * step`."""

    frame: _Frame
    pitch: float
    step: np.ndarray
    offsets: np.ndarray

    @property
    def density(self) -> float:
        return float(len(self.offsets) / (self.pitch * self.step[1]))


class _Member(NamedTuple):
    angle: float
    centre: np.ndarray
    far_corner: np.ndarray


class Crystal(NamedTuple):
    """An endless lattice of a part of area 1: the rows of `basis` span it, and each cell has these members."""

    basis: np.ndarray
    offsets: np.ndarray
    angles: np.ndarray

    @property
    def area_per_part(self) -> float:
        return float(abs(np.linalg.det(self.basis))) / len(self.offsets)

    def members(self, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The centres and angles of at least those members that are within a circle round the origin."""
        reach = np.ceil((radius + 3) * np.linalg.norm(np.linalg.inv(self.basis), axis=0))
        cells = np.stack(np.meshgrid(*(np.arange(-most, most + 1) for most in reach)), axis=-1).reshape(-1, 1, 2)
        return (cells @ self.basis + self.offsets).reshape(-1, 2), np.tile(self.angles, len(cells))


def densest_crystals(job: Job, part: Part, clock: Clock) -> list[Crystal]:
    """The part's best lattices whose rows run along x or y, the densest first."""
    crystals: dict[object, Crystal] = {}
    for lattice in _best_lattices(part, job.spacing, None, clock):
        frame, basis = lattice.frame, np.array([(lattice.pitch, 0), lattice.step])
        angles = frame.angle + 180 * np.arange(len(lattice.offsets))
        alike = frame.angle, frame.axes[0], round(lattice.pitch, 1), *lattice.step.round(1).tolist()
        crystals.setdefault(alike, Crystal(basis[:, frame.axes], lattice.offsets[:, frame.axes], angles))
    return list(crystals.values())[: _Tuned.most_crystals]


def _best_lattices(part: Part, spacing: float, size: np.ndarray | None, clock: Clock) -> list[_Lattice]:
    """In order of their counts in a rectangle, if there is one, and then of their density. The part has area 1."""
    scale, centroid = 1 / np.sqrt(part.shape.area), np.array(part.shape.centroid.coords[0])
    shape = shapely.transform(Polygon(part.shape.exterior), lambda points: (points - centroid) * scale)
    rated: list[tuple[float, _Lattice]] = []
    for frame in _frames(part, shape, spacing * scale):
        if rated and clock.expired:
            break
        rated += _rated_lattices(frame, size, paired=part.allows(frame.angle + 180))
    return [lattice for _, lattice in sorted(rated, key=lambda entry: -entry[0])]


def lattice_placements(site: Site, part: Part, clock: Clock) -> list[Placement]:
    """As many copies as the best lattices put on the site, from left to right."""
    scale, centroid = 1 / np.sqrt(part.shape.area), np.array(part.shape.centroid.coords[0])
    size, spacing = np.array(site.size) * scale, site.job.spacing * scale
    lattices = _best_lattices(part, site.job.spacing, size, clock)
    # A plain grid leaves the straightest edge for a band.
    mains = [lattices[0], next(lattice for lattice in lattices if len(lattice.offsets) == 1 and not lattice.step[0])]
    members = max((_with_band(main, lattices, size, spacing, clock) for main in mains), key=len)
    placements = []
    for angle, centre, _ in sorted(members, key=lambda member: member.far_corner.round(6).tolist()):
        x, y = centre / scale + site.bounds[:2] - turned(centroid, angle)
        placements.append(Placement(part.name, float(x), float(y), angle % 360))
    return _clear_of_obstacles(site, part, placements)


def _frames(part: Part, shape: Polygon, spacing: float) -> Iterator[_Frame]:
    shape = outer_shape(shape, 3e-4) if len(shape.exterior.coords) > 24 else shape
    if len(convex_pieces(shape)) > 24:
        shape = outer_shape(shape, 1e-2)
    rings = shapely.get_coordinates(shape), _no_fit_ring(shape, -1, spacing), _no_fit_ring(shape, 1, spacing)
    for angle in _distinct_angles(part):
        for axes in ([0, 1], [1, 0]):
            corners, *no_fit = (turned(ring, angle)[:, axes] for ring in rings)
            box = np.array([corners.min(axis=0), corners.max(axis=0)])
            same, opposed = (np.stack([ring[:-1], ring[1:]], axis=1) for ring in no_fit)
            yield _Frame(angle, axes, np.array([box, -box[::-1]]), same, opposed)


def _with_band(
    first: _Lattice, lattices: list[_Lattice], size: np.ndarray, spacing: float, clock: Clock
) -> list[_Member]:
    """The first lattice, with its last rows or columns given over to one of the others if that holds more."""
    main = best = _members(first, size)
    by_density = sorted(lattices, key=lambda lattice: -lattice.density)[: 8 * _Tuned.band_lattices : 8]
    grids = [lattice for lattice in lattices if len(lattice.offsets) == 1]
    others = lattices[: _Tuned.band_lattices // 2] + by_density + grids
    for axis in (0, 1):
        ends = np.array([member.far_corner[axis] for member in main])
        for cut in np.unique(ends.round(9))[::-1][: _Tuned.bands]:
            shift = np.eye(2)[axis] * (cut + spacing)
            if clock.expired or (size - shift).min() <= 0:
                continue
            band = _members(max(others, key=lambda lattice: _aligned(lattice, size - shift)[0]), size - shift)
            kept = [main[index] for index in np.flatnonzero(ends <= cut + _SLACK)]
            if len(kept) + len(band) > len(best):
                best = kept + [_Member(angle, centre + shift, corner + shift) for angle, centre, corner in band]
    return best


def _distinct_angles(part: Part) -> list[float]:
    """One of each two angles that are half a turn apart."""
    return list({round(angle % 180, 9): angle for angle in promising_angles(part, False, 4)[::-1]}.values())[
        : _Tuned.most_angles
    ]


def _no_fit_ring(shape: Polygon, sign: int, spacing: float) -> np.ndarray:
    """The outline of the Minkowski sum of the shape and `sign` times itself, grown by the spacing."""
    pieces = convex_pieces(shape)
    sums = [shapely.multipoints((a[:, None] + sign * b).reshape(-1, 2)) for a in pieces for b in pieces]
    grown = shapely.union_all(shapely.convex_hull(sums)).buffer(spacing + _SLACK, join_style="mitre", mitre_limit=1.5)
    shrunk = grown.buffer(-2 * _SLACK, join_style="mitre").simplify(_SLACK / 10)
    return shapely.get_coordinates(max(shapely.get_parts(shrunk), key=lambda piece: piece.area).exterior)


def _rated_lattices(frame: _Frame, size: np.ndarray | None, *, paired: bool) -> list[tuple[float, _Lattice]]:
    """Lattices with their count in the rectangle, plus a fraction for their density."""

    def count(lattice: _Lattice) -> int:
        return 0 if size is None else _aligned(lattice, size)[0]

    def rate(pairing: np.ndarray | None) -> list[tuple[float, _Lattice]]:
        return [(count(found) + 0.5 * found.density, found) for found in _lattices(frame, pairing)]

    rated = rate(None)
    ring = shapely.linestrings(np.vstack([frame.opposed[:, 0], frame.opposed[:1, 0]]))
    corners = np.cumsum(np.hypot(*np.diff(frame.opposed, axis=1)[:, 0].T))
    reach = corners[-1] / _Tuned.pairings
    distances = np.append(np.arange(_Tuned.pairings) * reach, corners[:: 1 + len(corners) // _Tuned.pairings])
    for _ in range(4 if paired else 0):
        found = [
            rate(at) for at in shapely.get_coordinates(shapely.line_interpolate_point(ring, distances % corners[-1]))
        ]
        rated += [entry for entries in found for entry in entries]
        winner = np.argmax([max(merit for merit, _ in entries) for entries in found])
        distances, reach = distances[winner] + np.linspace(-reach, reach, 9), reach / 4
    return rated


def _lattices(frame: _Frame, pairing: np.ndarray | None) -> Iterator[_Lattice]:
    """The densest lattice of this pair, and the one whose rows stand squarely on each other."""
    offsets = np.zeros((1, 2)) if pairing is None else np.array([(0, 0), pairing])
    edges = frame.same if pairing is None else np.vstack([frame.same, frame.opposed - pairing, pairing - frame.opposed])
    pitch = float(_top(edges[..., ::-1], np.zeros(1))[0]) + _SLACK
    shifts = np.append(
        np.arange(_Tuned.row_shifts) / _Tuned.row_shifts * pitch, edges[:: 1 + len(edges) // 48, 0, 0] % pitch
    )
    repeats = int(np.abs(edges[..., 0]).max() // pitch) + 1
    neighbours = np.arange(-repeats - 1, repeats + 1)[:, None] * pitch
    # Rows further up must clear the first one too.
    rises = np.max([_top(edges, rows * shifts % pitch + neighbours).max(axis=0) / rows for rows in (1, 2, 3)], axis=0)
    rises = np.maximum(rises, edges[..., 1].max() / 4) + _SLACK
    for choice in {0, int(rises.argmin())}:
        yield _Lattice(frame, pitch, np.array([shifts[choice], rises[choice]]), offsets)


def _top(edges: np.ndarray, xs: np.ndarray) -> np.ndarray:
    """The height of the highest edge over each x."""
    (x0, y0), (x1, y1) = edges[edges[:, 0, 0] != edges[:, 1, 0]].transpose(1, 2, 0)
    share = (xs[..., None] - x0) / (x1 - x0)
    return np.asarray(np.where((share >= 0) & (share <= 1), y0 + share * (y1 - y0), -np.inf).max(axis=-1))


def _aligned(lattice: _Lattice, size: np.ndarray) -> tuple[int, np.ndarray]:
    """The best count and origin with a member against the bottom, and one of the first rows against the side."""
    low = lattice.frame.boxes[: len(lattice.offsets), 0] + lattice.offsets
    origins = np.array([(-x - row * lattice.step[0], -y) for x in low[:, 0] for y in low[:, 1] for row in range(3)])
    _, first, last = _spans(lattice, size, origins[:, None, None])
    counts = np.maximum(last - first + 1, 0).sum(axis=(1, 2))
    return int(counts.max()), origins[counts.argmax()]


def _spans(lattice: _Lattice, size: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row and member: where cell 0 stands, and the first and last cell that is within the rectangle."""
    size = size[lattice.frame.axes]
    rows = np.arange(-4, int(size[1] / lattice.step[1]) + 5)[:, None, None]
    points = origin + lattice.offsets + rows * lattice.step
    boxes, play = lattice.frame.boxes[: len(lattice.offsets)], 100 * _SLACK
    below, above = -(points + boxes[:, 0]) - play, size - (points + boxes[:, 1]) + play
    first, last = np.ceil(below[..., 0] / lattice.pitch), np.floor(above[..., 0] / lattice.pitch)
    return points, first, np.where((below[..., 1] <= 0) & (above[..., 1] >= 0), last, first - 1)


def _members(lattice: _Lattice, size: np.ndarray) -> list[_Member]:
    frame, members = lattice.frame, []
    points, first, last = _spans(lattice, size, _aligned(lattice, size)[1])
    for row, member in np.ndindex(first.shape):
        for cell in range(int(first[row, member]), int(last[row, member]) + 1):
            centre = points[row, member] + (cell * lattice.pitch, 0)
            members.append(
                _Member(frame.angle + 180 * member, centre[frame.axes], (centre + frame.boxes[member, 1])[frame.axes])
            )
    return members


def _clear_of_obstacles(site: Site, part: Part, placements: list[Placement]) -> list[Placement]:
    tree = shapely.STRtree(placed([part.shape] * len(placements), placements))
    blocked: set[int] = set()
    for obstacles, clearance in ((site.voids, site.job.margin), (site.locked_shapes, site.job.spacing)):
        if obstacles:
            blocked.update(tree.query(obstacles, "dwithin", max(clearance - site.job.tolerance / 10, 0))[1].tolist())
    return [at for index, at in enumerate(placements) if index not in blocked]
