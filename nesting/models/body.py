"""The shapes that the models place, each with the geometry that its conditions need."""

import math
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.augmented import HalfPlanes, slice_planes
from nesting.geometry.circles import inner_circles
from nesting.geometry.convex import convex_pieces, hull_ring
from nesting.part import Part


class Body:
    """A shape about its centroid: a part, mirrored or not, or a virtual item if it has no `part`."""

    def __init__(self, shape: Polygon, part: Part | None = None, mirror: bool = False) -> None:
        self.shape = shape
        self.part = part
        self.mirror = mirror
        self.mass = part.mass if part else 0.0
        self.rotations = part.rotations if part else ()
        self.turns_freely = any(high - low >= 360 for low, high in self.rotations)
        self.hull = hull_ring(shape)
        self.radius = float(np.hypot(*self.hull.T).max())
        self._circles: dict[int, np.ndarray] = {}
        self._slices: dict[tuple[float, bool], list[HalfPlanes]] = {}

    @cached_property
    def pieces(self) -> list[np.ndarray]:
        return convex_pieces(self.shape)

    @cached_property
    def edges(self) -> np.ndarray:
        """The ends of every edge, of shape (n, 2, 2), with the material on the left."""
        rings = shapely.get_rings(shapely.orient_polygons(self.shape.simplify(0)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]])

    @cached_property
    def corners(self) -> np.ndarray:
        """The convex vertices, which are the only ones that can be first to touch another part."""
        corners = []
        for ring in shapely.get_rings(shapely.orient_polygons(self.shape.simplify(0))):
            points = shapely.get_coordinates(ring)[:-1]
            (ux, uy), (vx, vy) = (points - np.roll(points, 1, axis=0)).T, (np.roll(points, -1, axis=0) - points).T
            corners.append(points[ux * vy > uy * vx])
        return np.concatenate(corners)

    def circles(self, count: int) -> np.ndarray:
        """The largest inner circles, as rows of x, y and radius."""
        if count not in self._circles:
            self._circles[count] = np.array(inner_circles(self.shape, count=count))
        return self._circles[count]

    def slices(self, clearance: float, *, relaxed: bool = False) -> list[HalfPlanes]:
        """Slices of the points that are `clearance` away. They miss a few at corners, or if `relaxed` add a few."""
        if (clearance, relaxed) not in self._slices:
            if not clearance:
                grown = self.shape
            elif relaxed:
                # Shapely may fill dents of up to a hundredth of the distance.
                grown = self.shape.buffer(0.98 * clearance, quad_segs=2)
            else:
                grown = self.shape.buffer(clearance, join_style="mitre", mitre_limit=1.0)
            self._slices[clearance, relaxed] = slice_planes(grown)
        return self._slices[clearance, relaxed]

    def turning_room(self, angle: float) -> tuple[float, float]:
        """By how many degrees it can turn from `angle`, clockwise and anticlockwise, and stay allowed."""
        if self.turns_freely:
            return math.inf, math.inf
        slack = 1e-6
        back = forth = 0.0
        for low, high in self.rotations:
            into = (angle - low + slack) % 360 - slack
            if low < high and into <= high - low + slack:
                back, forth = max(back, into), max(forth, high - low - into)
        return back, forth
