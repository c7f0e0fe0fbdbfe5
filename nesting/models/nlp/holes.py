"""Where a part might go. As in the paper's hole filling, the layout is immersed in a grid to find its empty spaces."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from nesting.models.body import Body
from nesting.models.scene import Points, PosedBody, Scene

_CELLS = 80
_OUTLINE_POINTS = 32
_FIRST_POSES = 1000
_KEPT, _OFFSPRING = 16, 16
# What a gap beside the part costs, where an overlap of the same depth costs 1. It makes a part lie snugly.
_SNUGNESS = 0.03


def empty_spots(scene: Scene, rng: np.random.Generator, count: int = 300) -> tuple[np.ndarray, np.ndarray]:
    """Random points of the domain, and each one's chance of being tried, which grows with the room around it."""
    domain = scene.domain
    points = rng.random((count, 2)) * [domain.width, domain.height]
    room = (domain.walls[1] - points @ domain.walls[0].T).min(axis=1)
    if scene.items:
        tree = shapely.STRtree(scene.shapes)
        _, distance = tree.query_nearest(shapely.points(points), return_distance=True, all_matches=False)
        room = np.minimum(room, distance - domain.spacing / 2)
    weights = np.clip(room, 0, 1) ** 1.5 + 1e-9
    return points, weights / weights.sum()


class Fit(NamedTuple):
    """A start for the NLP, and a measure of how deep it lies in its surroundings."""

    item: PosedBody
    overlap: float


class Grid:
    """A square of the domain around a spot, with how deep each node is in forbidden space; free nodes are negative."""

    def __init__(self, scene: Scene, spot: np.ndarray, half_side: float) -> None:
        domain = scene.domain
        self.cell = 2 * half_side / (_CELLS - 1)
        self.corner = spot - half_side
        x, y = self.corner[:, None] + self.cell * np.arange(_CELLS)
        normals, offsets = domain.walls
        depth = (normals[:, 0] * x[:, None, None] + normals[:, 1] * y[None, :, None] - offsets).max(axis=2)
        near = scene.near(spot[None], 1.42 * half_side)
        for virtual, clearance in ((False, domain.spacing), (True, domain.margin)):
            covered = self._covered(scene.only(near[scene.virtual[near] == virtual]))
            if covered.any():
                depth = np.maximum(depth, self._signed_distance(covered) + clearance)
        # Points beyond the grid are read from its rim.
        depth[[0, -1]] = depth[:, [0, -1]] = half_side
        self._depth = depth.astype(np.float32).ravel()

    def _covered(self, scene: Scene) -> np.ndarray:
        """The nodes inside any item, by counting the edges that cross each row to their left."""
        ends = scene.world(Points.of(item.body.edges.reshape(-1, 2) for item in scene.items))
        (x0, y0), (x1, y1) = ((ends - self.corner) / self.cell).reshape(-1, 2, 2).transpose(1, 2, 0)
        rows = np.arange(_CELLS)
        edge, row = np.nonzero((y0[:, None] <= rows) != (y1[:, None] <= rows))
        x = x0[edge] + (row - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
        column = np.clip(np.ceil(x), 0, _CELLS).astype(int)
        winding = np.bincount(column * _CELLS + row, np.sign(y0 - y1)[edge], (_CELLS + 1) * _CELLS)
        return np.asarray(winding.reshape(-1, _CELLS).cumsum(axis=0)[:-1] > 0)

    def _signed_distance(self, covered: np.ndarray) -> np.ndarray:
        if covered.all():
            return np.full(covered.shape, _CELLS * self.cell)
        inside, outside = ndimage.distance_transform_edt(covered), ndimage.distance_transform_edt(~covered)
        return np.asarray(np.where(covered, inside - 0.5, 0.5 - outside) * self.cell)

    def fit(self, body: Body, rng: np.random.Generator) -> Fit:
        """The best of many poses that have the body's largest circle in a roomy node, refined a few times."""
        x, y, radius = body.circles(1)[0]
        nodes = np.flatnonzero(self._depth <= max(-0.5 * radius, 0.5 * self._depth.min(), self._depth.min()))
        column, row = np.divmod(rng.choice(nodes, _FIRST_POSES), _CELLS)
        low, high = _angle_ranges(body)[rng.integers(len(_angle_ranges(body)), size=_FIRST_POSES)].T
        angles = np.clip(_angles(low, high, body, rng), low, high)
        poses = np.column_stack([column, row, angles, low, high])
        outline = ((_samples(body) - complex(x, y)) / self.cell).astype(np.complex64)
        for spread in (0.2, 0.1, 0.04):
            kept = poses[np.argsort(self._costs(outline, poses)[0])[:_KEPT]]
            poses = np.repeat(kept, _OFFSPRING, axis=0)
            shift = spread * body.radius / self.cell
            poses[:, :3] += rng.normal(size=(len(poses), 3)) * [shift / 2, shift / 2, 60 * spread]
            poses[::_OFFSPRING] = kept
            poses[:, 2] = np.clip(poses[:, 2], poses[:, 3], poses[:, 4])
        costs, overlaps = self._costs(outline, poses)
        best = costs.argmin()
        column, row, angle = poses[best, :3].tolist()
        centroid = (
            complex(*self.corner) + complex(column, row) * self.cell - complex(x, y) * np.exp(1j * np.radians(angle))
        )
        return Fit(PosedBody(body, centroid.real, centroid.imag, angle), float(overlaps[best]) * body.shape.length)

    def _costs(self, outline: np.ndarray, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        turns = np.exp(1j * np.radians(poses[:, 2])).astype(np.complex64)
        points = turns[:, None] * outline + (poses[:, :1] + 1j * poses[:, 1:2] + 0.5 + 0.5j).astype(np.complex64)
        nodes = np.clip(points.view(np.float32), 0, _CELLS - 1).astype(np.int32)
        depth = self._depth.take(nodes[:, ::2] * _CELLS + nodes[:, 1::2])
        inside = np.maximum(depth, 0)
        overlaps = (inside * (inside + 0.1)).mean(axis=1)
        gaps = -np.clip(depth[:, :_OUTLINE_POINTS], -0.2, 0).mean(axis=1)
        return overlaps + 0.1 * _SNUGNESS * gaps, overlaps


def _angles(low: np.ndarray, high: np.ndarray, body: Body, rng: np.random.Generator) -> np.ndarray:
    """Random angles in the ranges. Some of the free ones lay the longest edge along an axis."""
    edges = np.roll(body.hull, -1, axis=0) - body.hull
    dx, dy = edges[np.hypot(*edges.T).argmax()]
    square = 90 * rng.integers(4, size=len(low)) - np.degrees(np.arctan2(dy, dx))
    free = high - low > 360
    return np.where(
        free, np.where(rng.random(len(low)) < 0.3, square, rng.uniform(0, 360, len(low))), rng.uniform(low, high)
    )


@lru_cache(maxsize=1024)
def _angle_ranges(body: Body) -> np.ndarray:
    assert body.part
    return np.array([(-1e3, 1e3) if high - low >= 360 else (low, high) for low, high in body.part.rotations])


@lru_cache(maxsize=1024)
def _samples(body: Body) -> np.ndarray:
    """Points of the body as complex numbers: first along its boundary, then its tips and some inner points."""
    along = shapely.line_interpolate_point(
        body.shape.boundary, np.arange(_OUTLINE_POINTS) / _OUTLINE_POINTS, normalized=True
    )
    tips = body.hull[:: -(-len(body.hull) // 10)]
    return np.asarray(np.concatenate([shapely.get_coordinates(along), tips, body.circles(4)[:, :2]]) @ [1, 1j])
