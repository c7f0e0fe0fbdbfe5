"""One sheet as the models see it: scaled to parts of unit area, with its defects as fixed virtual items."""

import copy
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.geometry.angles import turned
from nesting.geometry.convex import Point, half_planes, hull_ring
from nesting.geometry.poses import centre_of, placement_about
from nesting.geometry.region import usable_region, virtual_items
from nesting.geometry.simplify import outer_shape
from nesting.job import Job, clearance, unit_scale
from nesting.layout import Placement, SheetLayout, sheet_layout
from nesting.models.body import Body
from nesting.part import Part

_FEW_VERTICES = 40


class PosedBody(NamedTuple):
    """A body with its centroid at `x`, `y`, turned by `angle` degrees. It keeps its `source` until it moves."""

    body: Body
    x: float
    y: float
    angle: float = 0.0
    locked: bool = False
    source: Placement | None = None


class Domain:
    """A kind of sheet in the models' units, and the way between those and the job's.

    On a `coarse` domain, parts of many vertices are replaced by simpler shapes that contain them. Holes
    that are not to be filled are closed, and the kerf counts as a spacing.
    """

    def __init__(self, job: Job, sheet: int, *, coarse: bool = False) -> None:
        self.coarse = coarse
        self.job = job
        self.sheet = sheet
        self.unit = 1 / unit_scale(job)
        self.spacing, self.margin = clearance(job) / self.unit, job.margin / self.unit
        self.tolerance = job.tolerance / self.unit
        # How deep a result may cut into anything: well within what the exact check accepts.
        self.allowance = 0.2 * self.tolerance
        stock = job.sheets[sheet]
        region = usable_region(job, stock)
        self.origin = np.array(region.bounds[:2])
        self.region = self._scaled(region)
        self.width, self.height = self.region.bounds[2:]
        normals, offsets = half_planes(hull_ring(self.region.convex_hull.simplify(0)))
        self.walls = normals, offsets - self.margin
        self.balance = half_planes(hull_ring(self._scaled(stock.balance))) if stock.balance else None
        voids = virtual_items(self.region, self.region.convex_hull)
        # Rounding leaves slivers between a straight run of the outline and the hull, whose wall is as good.
        self.virtual = tuple(_virtual_item(void) for void in voids if void.area > 1e-4 * self.tolerance * void.length)

    def _scaled(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, lambda points: (points - self.origin) / self.unit)

    def cut(self, end: float) -> "Domain":
        """The same domain with one more wall, which no part may reach beyond."""
        domain = copy.copy(self)
        domain.walls = np.vstack([self.walls[0], [1, 0]]), np.append(self.walls[1], end)
        domain.width = min(self.width, end + self.margin)
        return domain

    def body(self, part: Part, mirror: bool = False) -> Body:
        return self._body(part, mirror)[0]

    def _body(self, part: Part, mirror: bool) -> tuple[Body, Point]:
        return _body(part, mirror, self.unit, self.coarse, self.job.fill_holes)

    def item(self, at: Placement, *, locked: bool = False) -> PosedBody:
        body, centroid = self._body(self.job.part(at.part), at.mirror)
        x, y = (centre_of(at, centroid) - self.origin) / self.unit
        return PosedBody(body, x, y, at.angle, locked, at)

    def placement(self, item: PosedBody) -> Placement:
        if item.source:
            return item.source
        part, mirror = item.body.part, item.body.mirror
        assert part
        centroid = self._body(part, mirror)[1]
        x, y = np.array([item.x, item.y]) * self.unit + self.origin
        return placement_about(part.name, centroid, (x, y), item.angle, mirror)

    def scene(self, placements: Iterable[Placement], locked: int = 0) -> "Scene":
        """These placements, of which the first `locked` must stay, after the virtual items."""
        items = (self.item(at, locked=index < locked) for index, at in enumerate(placements))
        return Scene(self, (*self.virtual, *items))


@lru_cache(maxsize=4096)
def _body(part: Part, mirror: bool, unit: float, coarse: bool, with_holes: bool) -> tuple[Body, Point]:
    """A part's body, and where its centroid lies in the part's own coordinates."""
    flip = np.array([-1 if mirror else 1, 1])
    corner = np.array(part.shape.bounds[:2])
    nearby = shapely.transform(part.shape, lambda points: (points - corner) * flip / unit)
    centroid = shapely.get_coordinates(nearby.centroid)[0]
    shape = shapely.transform(nearby if with_holes else Polygon(nearby.exterior), lambda points: points - centroid)
    x, y = (corner + centroid * flip * unit).tolist()
    return Body(_coarsened(shape) if coarse else shape, part, mirror), (x, y)


def _coarsened(shape: Polygon) -> Polygon:
    for share in (1e-5, 1e-4, 3e-4, 1e-3):
        if shapely.get_num_coordinates(shape) > _FEW_VERTICES:
            shape = outer_shape(shape, share * shape.area)
    return shape


def _virtual_item(shape: Polygon) -> PosedBody:
    centroid = shapely.get_coordinates(shape.centroid)[0]
    return PosedBody(
        Body(shapely.transform(shape, lambda points: points - centroid)), centroid[0], centroid[1], locked=True
    )


class Points(NamedTuple):
    """Points that move with items: each one's item, and its place in that item's own frame."""

    owner: np.ndarray
    local: np.ndarray

    @staticmethod
    def of(groups: Iterable[np.ndarray]) -> "Points":
        """From one array of points for each item."""
        arrays = list(groups)
        owner = np.repeat(np.arange(len(arrays)), [len(points) for points in arrays])
        return Points(owner, np.concatenate([np.empty((0, 2)), *arrays]))

    def joined(self, other: "Points") -> "Points":
        return Points(np.concatenate([self.owner, other.owner]), np.concatenate([self.local, other.local]))

    def at(self, index: np.ndarray) -> "Points":
        return Points(self.owner[index], self.local[index])


@dataclass(frozen=True, eq=False)
class Scene:
    """Items on a domain. They may overlap."""

    domain: Domain
    items: tuple[PosedBody, ...]

    @cached_property
    def poses(self) -> np.ndarray:
        """Rows of x, y and degrees."""
        return np.array([item[1:4] for item in self.items], dtype=float).reshape(-1, 3)

    @cached_property
    def locked(self) -> np.ndarray:
        return np.array([item.locked for item in self.items], dtype=bool)

    @cached_property
    def virtual(self) -> np.ndarray:
        return np.array([item.body.part is None for item in self.items], dtype=bool)

    @cached_property
    def radii(self) -> np.ndarray:
        return np.array([item.body.radius for item in self.items])

    @cached_property
    def masses(self) -> np.ndarray:
        return np.array([item.body.mass for item in self.items])

    @cached_property
    def hulls(self) -> Points:
        return Points.of(item.body.hull for item in self.items)

    @cached_property
    def shapes(self) -> np.ndarray:
        own = np.array([item.body.shape for item in self.items], dtype=object)
        local, owner = shapely.get_coordinates(own, return_index=True)
        return np.asarray(shapely.set_coordinates(own, self.world(Points(owner, local))))

    @cached_property
    def right_end(self) -> float:
        """The largest x that an unlocked item reaches."""
        return self.reach(0)

    def reach(self, axis: int) -> float:
        return float(self.world(self.hulls)[~self.locked[self.hulls.owner], axis].max(initial=0))

    def world(self, points: Points) -> np.ndarray:
        """Where the points are on the domain."""
        poses = self.poses[points.owner]
        return np.asarray(turned(points.local, poses[:, 2]) + poses[:, :2])

    def clearance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The least distance between the items of each pair."""
        return np.where(self.virtual[first] | self.virtual[second], self.domain.margin, self.domain.spacing)

    def moved(self, poses: np.ndarray) -> "Scene":
        items = list(self.items)
        for index in np.flatnonzero((poses != self.poses).any(axis=1)):
            items[index] = PosedBody(items[index].body, *poses[index].tolist())
        return Scene(self.domain, tuple(items))

    def on(self, domain: Domain) -> "Scene":
        return Scene(domain, self.items)

    def counts(self) -> Counter[str]:
        return Counter(item.body.part.name for item in self.items if item.body.part)

    def only(self, indices: np.ndarray) -> "Scene":
        return Scene(self.domain, tuple(self.items[index] for index in indices))

    def without(self, indices: Iterable[int]) -> "Scene":
        return self.only(np.delete(np.arange(len(self.items)), list(indices)))

    def adding(self, *items: PosedBody) -> "Scene":
        return Scene(self.domain, (*self.items, *items))

    def replacing(self, indices: np.ndarray, part: "Scene") -> "Scene":
        """The way back from `only`."""
        items = list(self.items)
        for index, item in zip(indices, part.items, strict=True):
            items[index] = item
        return Scene(self.domain, tuple(items))

    def near(self, centres: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
        """The items whose enclosing circles come within `reach` of any centre."""
        apart = np.linalg.norm(self.poses[:, None, :2] - centres, axis=2)
        return np.flatnonzero((apart < self.radii[:, None] + reach).any(axis=1))

    def sheet_layout(self) -> SheetLayout:
        placements = [self.domain.placement(item) for item in self.items if item.body.part]
        return sheet_layout(self.domain.job, self.domain.sheet, placements)
