"""The sheet of an `enclose` job. Searches scale it about its centroid, and layouts about the origin."""

from collections.abc import Sequence

import numpy as np
import shapely

from nesting.geometry.convex import half_planes, hull_ring
from nesting.geometry.site import Site
from nesting.job import Job, unit_scale
from nesting.layout import Placement, SheetLayout, placed
from nesting.search.walls import scaled_walls


class Enclosure:
    """At a size of 1, its sides are on average one kernel length from its centroid, which is a board's origin."""

    def __init__(self, job: Job) -> None:
        self.job = job
        sheet = job.sheets[0].region()
        self._centroid = np.array(sheet.centroid.coords[0])
        self._reach = 2 * sheet.area / sheet.length
        self.ring = hull_ring(sheet.convex_hull.simplify(1e-13 * self._reach)) - self._centroid
        self.ring /= self._reach
        self.area = sheet.area / self._reach**2
        self.site = Site(job, shapely.box(0, 0, 1, 1), (0.0, 0.0, 1.0, 1.0))
        self.walls = scaled_walls(self.ring, (job.margin - job.spacing / 2) * unit_scale(job))

    def region(self, scale: float) -> shapely.Polygon:
        return shapely.Polygon((self.ring * self._reach + self._centroid) * scale)

    def size_of(self, scale: float) -> float:
        return scale * self._reach * unit_scale(self.job)

    def sheet(self, centred: Sequence[Placement]) -> SheetLayout:
        """The least copy of the sheet round placements that lie about its centroid."""
        normals, offsets = half_planes(self.ring)
        points = shapely.get_coordinates(placed([self.job.part(at.part).shape for at in centred], centred))
        scale = float((((points @ normals.T).max(axis=0) + self.job.margin) / offsets).max() / self._reach)
        return SheetLayout(0, self.placed_in(centred, scale), scale=scale)

    def shrunk(self, sheet: SheetLayout) -> SheetLayout:
        """The same placements in the least copy of the sheet."""
        return self.sheet(self.centred(sheet))

    def placed_in(self, centred: Sequence[Placement], scale: float) -> tuple[Placement, ...]:
        return _shifted(centred, scale * self._centroid)

    def centred(self, sheet: SheetLayout) -> tuple[Placement, ...]:
        """The reverse of `sheet`."""
        return _shifted(sheet.placements, -(sheet.scale or 1.0) * self._centroid)


def _shifted(placements: Sequence[Placement], by: np.ndarray) -> tuple[Placement, ...]:
    dx, dy = by.tolist()
    return tuple(at._replace(x=at.x + dx, y=at.y + dy) for at in placements)
