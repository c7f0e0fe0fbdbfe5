"""A place to nest in: a sheet or a part of one, with whatever already lies there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.geometry.convex import half_planes, hull_ring
from nesting.geometry.region import usable_region, virtual_items
from nesting.job import Job, centroids
from nesting.layout import Placement, boxes_of, placed
from nesting.sheet import is_endless

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Site:
    """New parts stay within `bounds`, a margin from the edge of `region`, and a spacing from the `locked` parts.

    `bounds` has the margin taken off already. The centre of mass of all parts must lie in `balance`.
    """

    job: Job
    region: BaseGeometry
    bounds: Bounds
    locked: tuple[Placement, ...] = ()
    balance: Polygon | None = None

    @staticmethod
    def of_sheet(job: Job, index: int, locked: tuple[Placement, ...] = ()) -> "Site":
        site = Site.of_region(job, usable_region(job, job.sheets[index]))
        return replace(site, locked=locked, balance=job.sheets[index].balance)

    @staticmethod
    def of_region(job: Job, region: BaseGeometry) -> "Site":
        left, bottom, right, top = region.bounds
        return Site(job, region, (left + job.margin, bottom + job.margin, right - job.margin, top - job.margin))

    @property
    def size(self) -> tuple[float, float]:
        return self.bounds[2] - self.bounds[0], self.bounds[3] - self.bounds[1]

    def cut_at(self, length: float, axis: int) -> "Site":
        """At most so much of the site along an axis."""
        left, bottom, right, top = self.bounds
        ends = (right, min(top, bottom + length)) if axis else (min(right, left + length), top)
        return replace(self, bounds=(left, bottom, *ends))

    def lengthened(self, factor: float, axis: int) -> "Site":
        """A plain site that reaches so many times as far along an axis."""
        corners = list(self.bounds)
        corners[2 + axis] += (factor - 1) * self.size[axis]
        left, bottom, right, top = corners
        longer = replace(self, bounds=(left, bottom, right, top))
        return replace(longer, region=longer._frame(self.job.margin))

    def cut_behind(self, placements: Sequence[Placement], axis: int) -> "Site":
        """As much of the site along an axis as the placements use."""
        return self.cut_at(float(boxes_of(self.job, placements)[:, 2 + axis].max()) - self.bounds[axis], axis)

    @property
    def is_plain(self) -> bool:
        """Whether it is an empty rectangle with no further condition."""
        return not (self.voids or self.locked_shapes or self.balance)

    @cached_property
    def voids(self) -> list[Polygon]:
        """What is not material, within a margin of the bounds."""
        frame = self._frame(self.job.margin).intersection(self.region.envelope)
        return [void for void in virtual_items(self.region, frame) if void.area > self.job.tolerance**2]

    @cached_property
    def locked_shapes(self) -> list[Polygon]:
        """The locked parts that come within a spacing of the bounds."""
        shapes = placed([self.job.part(at.part).shape for at in self.locked], self.locked)
        return list(shapes[shapely.intersects(shapes, self._frame(self.job.spacing))])

    @cached_property
    def locked_moments(self) -> tuple[float, float, float]:
        """The locked parts' mass, and its moments along x and y about the corner of the bounds."""
        points = [shapely.Point(centroids(self.job)[at.part]) for at in self.locked]
        centres = shapely.get_coordinates(placed(points, self.locked))
        masses = [self.job.part(at.part).mass for at in self.locked]
        moment_x, moment_y = masses @ (centres - self.bounds[:2])
        return sum(masses), float(moment_x), float(moment_y)

    @cached_property
    def least_counterweight(self) -> float:
        """No lighter load can bring the locked parts into balance, even at the furthest points of the site."""
        if not self.balance or not self.locked:
            return 0.0
        normals, offsets = half_planes(hull_ring(self.balance) - self.bounds[:2])
        mass, *moments = self.locked_moments
        excess = normals @ moments - mass * (offsets + self.job.tolerance)
        levers = offsets - ((shapely.get_coordinates(self.region) - self.bounds[:2]) @ normals.T).min(axis=0)
        if any(map(is_endless, self.job.sheets)):
            levers[normals[:, 0] < 0] = np.inf
        return float(np.max(np.maximum(excess, 0) / np.maximum(levers, self.job.tolerance)))

    @cached_property
    def room(self) -> float:
        """An area that the new parts cannot exceed."""
        free = self.region.intersection(self._frame(0.0))
        return float(free.area - sum(shapely.area(shapely.intersection(self.locked_shapes, free))))

    def _frame(self, reach: float) -> Polygon:
        left, bottom, right, top = self.bounds
        return shapely.box(left - reach, bottom - reach, right + reach, top + reach)
