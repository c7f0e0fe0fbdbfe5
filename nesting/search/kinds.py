"""Parts as the kernels need them: scaled, centred, and cut into convex pieces of at most eight vertices."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.geometry.angles import can_turn, promising_angles, side_up, square_angles
from nesting.geometry.convex import convex_pieces, polygons_in
from nesting.geometry.simplify import outer_shape
from nesting.job import Job, centroids, most_copies, unit_scale
from nesting.part import Part
from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.state import EDGE, EXACT_PIECE, ORIENTATION
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Outlines this simple are never coarsened, which keeps exact fits among them within reach.
    simple_outline = 12
    edge_draws = 32
    empty_share_of_hollows = 0.4


@dataclass(frozen=True)
class Kind:
    """One part. The indices in `orientations` count from its own `pieces` and `edges`."""

    part: Part | None
    pieces: np.ndarray
    edges: np.ndarray
    orientations: np.ndarray
    skin: float
    centroid: tuple[float, float] = (0.0, 0.0)
    area: float = 0.0
    bulk: float = 0.0  # a guess at the area that it takes from the others
    radius: float = 1.0
    mass: float = 0.0

    @property
    def turns(self) -> bool:
        return bool((self.orientations["high"] > self.orientations["low"]).any())

    @property
    def turns_freely(self) -> bool:
        return bool(np.isinf(self.orientations["low"]).all())

    def held_square(self) -> "Kind":
        """The same kind with only the orientations in which it lies square."""
        assert self.part
        rows = []
        for mirror in np.unique(self.orientations["mirror"]):
            side = self.orientations[self.orientations["mirror"] == mirror][0].tolist()[:-4]
            rows += [(*side, angle, angle, angle, 0.0) for angle in map(math.radians, square_angles(self.part, mirror))]
        return replace(self, orientations=np.array(rows, ORIENTATION))


class Catalogue:
    """A job's parts at one level of detail, each prepared when it is first asked for.

    `coarseness` is the area, in typical parts, that the dropping of one vertex may add to an outline.
    """

    def __init__(self, job: Job, coarseness: float = 0.0) -> None:
        self.job = job
        self.coarseness = coarseness
        self.areas = shapely.area([part.shape for part in job.parts])
        copies = np.maximum(most_copies(job), 1)
        # Kernel lengths are the job's lengths times this.
        self.scale = unit_scale(job)
        self.skin = job.spacing / 2 * self.scale
        self.mass_scale = 1 / (float(np.average([part.mass for part in job.parts], weights=copies)) or 1.0)
        self._kinds: dict[int, Kind] = {}

    def kind(self, index: int) -> Kind:
        if index not in self._kinds:
            self._kinds[index] = self._prepared(self.job.parts[index])
        return self._kinds[index]

    def lacks(self, index: int) -> bool:
        return index not in self._kinds

    def coarsened(self, shape: Polygon) -> Polygon:
        """A shape in kernel lengths at this level of detail."""
        if not self.coarseness or shapely.get_num_coordinates(shape) <= _Tuned.simple_outline + 1:
            return shape
        return outer_shape(shape, self.coarseness)

    def solid(self, shape: Polygon) -> Polygon:
        """A shape in kernel lengths without the holes that no part could enter."""
        if not shape.interiors:
            return shape
        smallest = self.areas.min() * self.scale**2 * (1 - 1e-6)
        inset = self.job.spacing * self.scale * (1 - 1e-6)
        holes = [Polygon(hole) for hole in shape.interiors]
        roomy = [hole for hole in holes if hole.area >= smallest and hole.buffer(-inset).area >= smallest]
        return Polygon(shape.exterior, [hole.exterior for hole in roomy])

    def obstacles(self, shapes: Iterable[Polygon], skin: float, stride: int) -> list[Kind]:
        """Shapes in kernel lengths as immovable kinds of at most `stride` pieces each."""
        kinds = []
        for shape in shapes:
            rings = convex_pieces(self.coarsened(self.solid(shape)), max_vertices=WIDTH)
            for group in _neighbouring(rings, stride):
                edges = _edge_records(Polygon(ring) for ring in group)
                orientation = np.array([(0, 0, 0, len(group), 0, len(edges), 0, 0, 0, 0)], ORIENTATION)
                kinds.append(Kind(None, piece_records(group), edges, orientation, skin))
        return kinds

    def _prepared(self, part: Part) -> Kind:
        centroid = centroids(self.job)[part.name]
        shape = self.coarsened(self.solid(shapely.transform(part.shape, lambda xy: (xy - centroid) * self.scale)))
        pieces, edges, orientations = np.zeros(0, EXACT_PIECE), np.zeros(0, EDGE), []
        for mirror in (False, True) if part.mirror else (False,):
            side = side_up(shape, mirror)
            rings = sorted(convex_pieces(side, max_vertices=WIDTH), key=lambda ring: -_area(ring))
            outline = _edge_records([side])
            rows = (0, mirror, len(pieces), len(rings), len(edges), len(outline))
            orientations += [rows + angles for angles in _angle_draws(part, mirror)]
            pieces, edges = np.append(pieces, piece_records(rings)), np.append(edges, outline)
        corners = shapely.get_coordinates(shape.convex_hull)
        return Kind(
            part,
            pieces,
            edges,
            np.array(orientations, ORIENTATION),
            skin=self.skin,
            centroid=centroid,
            area=part.shape.area * self.scale**2,
            bulk=_bulk(shape, self.skin),
            radius=0.6 * float(np.hypot(*corners.T).max()),
            mass=part.mass * self.mass_scale,
        )


def _bulk(shape: Polygon, skin: float) -> float:
    """The area with the skin, and with the share of its hollows that tends to stay empty."""
    return shape.area + _Tuned.empty_share_of_hollows * (shape.convex_hull.area - shape.area) + shape.length * skin


def _angle_draws(part: Part, mirror: bool) -> list[tuple[float, float, float, float]]:
    """Orientations as (low, high, start, span) in radians: the promising angles, and as many draws from each range."""
    promising = promising_angles(part, mirror, resting=2)
    # The tightest box gets a double share.
    promising += promising[:4] if can_turn(part) else []
    draws = []
    for low, high in part.rotations:
        ends = (-math.inf, math.inf) if high - low >= 360 else (math.radians(low), math.radians(high))
        own = [angle for angle in promising if low <= angle <= high]
        draws += [(*ends, math.radians(angle), 0.0) for angle in own]
        if high > low or not own:
            draws += [(*ends, math.radians(low), math.radians(high - low))] * max(len(own), 1)
    return draws


def piece_records(rings: Sequence[np.ndarray]) -> np.ndarray:
    """Anticlockwise convex rings as pieces, with the spare lanes filled."""
    sizes = np.array([len(ring) for ring in rings])[:, None]
    corners, firsts, lanes = np.concatenate(rings), np.cumsum(sizes)[:, None] - sizes, np.arange(WIDTH)
    points = corners[firsts + lanes % sizes]
    edges = corners[firsts + (lanes + 1) % sizes] - points
    normals = edges[..., ::-1] * (1, -1) / np.linalg.norm(edges, axis=2, keepdims=True)
    for lane in range(3, WIDTH):
        # A spare lane bevels the sharpest corner that is left.
        spare = sizes[:, 0] <= lane
        headings = np.sort(np.arctan2(normals[spare, :lane, 1], normals[spare, :lane, 0]))
        gaps = np.diff(headings, append=headings[:, :1] + math.tau)
        bevels = np.take_along_axis(headings + gaps / 2, gaps.argmax(axis=1)[:, None], axis=1)
        normals[spare, lane] = np.hstack([np.cos(bevels), np.sin(bevels)])
    records = np.zeros(len(rings), EXACT_PIECE)
    records["offset"] = (normals @ points.transpose(0, 2, 1)).max(axis=2)
    centres = np.add.reduceat(corners, firsts[:, 0]) / sizes
    records["x"], records["y"] = np.where((lanes < sizes)[..., None], points, centres[:, None]).transpose(2, 0, 1)
    records["nx"], records["ny"] = normals.transpose(2, 0, 1)
    return records


def _edge_records(shapes: Iterable[BaseGeometry]) -> np.ndarray:
    """Edges of the outlines and holes, each about as often as its length deserves."""
    polygons = [polygon for shape in shapes for polygon in polygons_in(shapely.orient_polygons(shape))]
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
    starts = np.vstack([ring[:-1] for ring in rings])
    steps = np.vstack([np.diff(ring, axis=0) for ring in rings])
    lengths = np.hypot(*steps.T)
    drawn = np.searchsorted(
        np.cumsum(lengths), (np.arange(_Tuned.edge_draws) + 0.5) / _Tuned.edge_draws * lengths.sum()
    )
    table = np.column_stack([starts, lengths, np.arctan2(steps[:, 1], steps[:, 0])])
    return np.ascontiguousarray(table[drawn]).view(EDGE).reshape(-1)


def _neighbouring(rings: list[np.ndarray], most: int) -> list[list[np.ndarray]]:
    """Groups of pieces that lie close together, so that a group's box is small."""
    if len(rings) <= most:
        return [rings] if rings else []
    centres = np.array([ring.mean(axis=0) for ring in rings])
    order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
    halves = np.array_split(order, 2)
    return [group for half in halves for group in _neighbouring([rings[index] for index in half], most)]


def _area(ring: np.ndarray) -> float:
    x, y = ring.T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1] + x[-1] * y[0] - x[0] * y[-1]) / 2
