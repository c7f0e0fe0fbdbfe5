"""The container's geometry."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tetris_approx.core.problem import Floats, Region


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The convex hull of some vertices. That of an axis-parallel box needs no Qhull, which is slow to import."""

    vertices: Floats
    is_box: bool

    @cached_property
    def bounds(self) -> Floats:
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    @cached_property
    def hull(self) -> Any:
        """Qhull's hull of the vertices, measured from the first to keep its precision far from the origin."""
        from scipy.spatial import ConvexHull

        return ConvexHull(self.vertices - self.vertices[0])

    @cached_property
    def region(self) -> Region:
        low, high = self.bounds
        if self.is_box:
            return Region.box(low, high)
        # Qhull cuts each face into triangles.
        _, distinct = np.unique(self.hull.equations[:, :3].round(12), axis=0, return_index=True)
        normals, offsets = self.hull.equations[distinct, :3], self.hull.equations[distinct, 3]
        return Region.cut((low, high), normals, normals @ self.vertices[0] - offsets)
