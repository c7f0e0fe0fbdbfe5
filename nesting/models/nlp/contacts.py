"""Which convex pieces of a scene can meet in one step, and the lines that keep them apart."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.separation import Pieces
from nesting.models.scene import Points, Scene

# How far a separating line may turn in one step, in radians. Only the vertices that can then touch it get a row.
SWING = 0.4


class Freedom(NamedTuple):
    """How far each item may move in one step: rows of x, y and radians, and the most that any of its points can."""

    low: np.ndarray
    high: np.ndarray
    travel: np.ndarray

    @staticmethod
    def of(scene: Scene, movable: np.ndarray, along: float, across: float, axis: int = 0) -> "Freedom":
        """Steps of `along` on an axis, and of `across` both on the other and by turning."""
        room = np.radians([item.body.turning_room(item.angle) for item in scene.items]).reshape(-1, 2)
        turns = np.where(movable[:, None], np.minimum(room, np.minimum(across / scene.radii, 0.4)[:, None]), 0.0)
        shifts = np.where(movable[:, None], [across, along] if axis else [along, across], 0.0)
        travel = np.hypot(*shifts.T) + turns.max(axis=1) * scene.radii
        return Freedom(-np.column_stack([shifts, turns[:, 0]]), np.column_stack([shifts, turns[:, 1]]), travel)

    def without_turns(self, held: np.ndarray) -> "Freedom":
        low, high = self.low.copy(), self.high.copy()
        low[held, 2] = high[held, 2] = 0.0
        return self._replace(low=low, high=high)

    @property
    def movable(self) -> np.ndarray:
        return self.travel > 0

    @property
    def turn(self) -> np.ndarray:
        return np.asarray(np.maximum(-self.low[:, 2], self.high[:, 2]))


def near_pairs(scene: Scene, shapes: np.ndarray, owner: np.ndarray, travel: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pairs of shapes whose boxes can come within their clearance, if each item moves by up to its `travel`."""
    reach = travel[owner] + max(scene.domain.spacing, scene.domain.margin) / 2
    boxes = np.asarray(shapely.box(*(shapely.bounds(shapes) + np.outer(reach, [-1, -1, 1, 1])).T))
    first, second = shapely.STRtree(boxes).query(boxes)
    wanted = (owner[first] < owner[second]) & (travel[owner[first]] + travel[owner[second]] > 0)
    return first[wanted], second[wanted]


class Separations(NamedTuple):
    """Separating lines, and one row for each vertex that must keep `half_gap` from its line."""

    bearings: np.ndarray
    anchors: np.ndarray
    points: Points
    line: np.ndarray
    side: np.ndarray
    half_gap: np.ndarray


class Contacts:
    """The pairs of convex pieces that can meet, each with its best separating axis."""

    def __init__(self, scene: Scene, travel: np.ndarray) -> None:
        rings = [ring for item in scene.items for ring in item.body.pieces]
        owner = np.repeat(np.arange(len(scene.items)), [len(item.body.pieces) for item in scene.items])
        sizes = [len(ring) for ring in rings]
        self._vertices = Points(np.repeat(owner, sizes), np.concatenate(rings))
        self._pieces = Pieces(scene.world(self._vertices), sizes)
        self._first, self._second = near_pairs(scene, self._pieces.polygons, owner, travel)
        self._bearings, gaps = self._pieces.separate(self._first, self._second)
        self.first, self.second = owner[self._first], owner[self._second]
        self._clearance = scene.clearance(self.first, self.second)
        # What each pair has to spare: the Φ-function of the two pieces.
        self.room = gaps - self._clearance

    def item_pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of items once, with the least room between their pieces."""
        order = np.argsort(self.room)
        _, least = np.unique(np.column_stack([self.first, self.second])[order], axis=0, return_index=True)
        return self.first[order[least]], self.second[order[least]], self.room[order[least]]

    def separations(self, freedom: Freedom, among: np.ndarray | bool = True) -> Separations:
        """A line midway between each pair of pieces, of those marked in `among`, that this freedom lets meet."""
        pairs = np.flatnonzero((self.room < freedom.travel[self.first] + freedom.travel[self.second]) & among)
        bearings, count = self._bearings[pairs], len(pairs)
        pieces = np.concatenate([self._first[pairs], self._second[pairs]])
        turn = freedom.turn[np.concatenate([self.first[pairs], self.second[pairs]])]
        facing = np.concatenate([bearings, bearings + np.pi])
        entry, vertex = self._pieces.foremost(pieces, facing, SWING + turn)
        line = entry % max(count, 1)
        anchors = self._anchors(pieces, facing, line, self._pieces.points[vertex])
        side = np.where(entry < count, -1.0, 1.0)
        return Separations(bearings, anchors, self._vertices.at(vertex), line, side, self._clearance[pairs][line] / 2)

    def _anchors(self, pieces: np.ndarray, facing: np.ndarray, line: np.ndarray, points: np.ndarray) -> np.ndarray:
        """A point of each line amid its vertices. Turning about it, not the origin, keeps the NLP well scaled."""
        count = len(pieces) // 2
        if not count:
            return np.empty((0, 2))
        reach = self._pieces.support(pieces, facing)
        normals = np.column_stack([np.cos(facing[:count]), np.sin(facing[:count])])
        middle = np.column_stack([np.bincount(line, values) for values in points.T]) / np.bincount(line)[:, None]
        off_line = (middle * normals).sum(axis=1) - (reach[:count] - reach[count:]) / 2
        return np.asarray(middle - normals * off_line[:, None])


def wall_room(scene: Scene) -> np.ndarray:
    """How far each hull vertex (rows) is inside each wall (columns), less the margin."""
    normals, offsets = scene.domain.walls
    return np.asarray(offsets - scene.world(scene.hulls) @ normals.T)


def imbalance(scene: Scene) -> float:
    """How far the centre of mass is beyond a side of the balance region."""
    if scene.domain.balance is None or not scene.masses.any():
        return 0.0
    normals, offsets = scene.domain.balance
    centre = np.average(scene.poses[:, :2], axis=0, weights=scene.masses)
    return max(0.0, float((normals @ centre - offsets).max()))


def intrusions(scene: Scene, movable: np.ndarray, contacts: Contacts) -> np.ndarray:
    """How deep each movable item is in another, in a clearance or beyond a wall, or else out of balance."""
    depth = np.full(len(scene.items), imbalance(scene))
    np.maximum.at(depth, scene.hulls.owner, -wall_room(scene).min(axis=1))
    np.maximum.at(depth, contacts.first, -contacts.room)
    np.maximum.at(depth, contacts.second, -contacts.room)
    return np.where(movable, depth, 0.0)
