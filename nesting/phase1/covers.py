"""The covers of a job's parts at discrete angles, and those of a site's obstacles."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.angles import nearest_allowed, promising_angles, turned
from nesting.geometry.fit import fitting_angle
from nesting.geometry.poses import centre_of, placement_about
from nesting.geometry.site import Site
from nesting.job import Job, centroids, most_copies, part_numbers, unit_scale
from nesting.layout import Placement
from tetris_approx.core.problem import volumes
from tetris_approx.covers.fast import cover, fine_cover, refined
from tetris_approx.support.settings import Tuning

CoverMethod = Callable[[Sequence[np.ndarray], int], np.ndarray]

_SECONDS_PER_PART = 1.5e-3
_SECONDS_PER_REFINED_PART = 6e-3


class _Tuned(Tuning):
    most_angles = 24
    refinement = 2
    most_obstacle_slabs = 400


class Cover(NamedTuple):
    """Boxes around a part whose centroid is at the origin, with half a spacing added on every side."""

    angle: float
    mirror: bool
    boxes: np.ndarray


class CoverStore:
    """Makes each cover once; plain boxes, if a run of so many `seconds` has no time for better.

    Lengths are in typical parts, from the corner of a site's bounds.
    """

    def __init__(self, job: Job, rectangles: int | None = None, *, seconds: float = math.inf) -> None:
        self.job = job
        self.scale = unit_scale(job)
        self._crowded = len(job.parts) > 500 or sum(most_copies(job)) > 3000
        self._rectangles = rectangles or (3 if self._crowded else 6)
        self._method: CoverMethod = cover
        affordable_seconds = float(np.clip(seconds / 8, 0.2, 3))
        hurried = not rectangles and len(job.parts) * _SECONDS_PER_PART > affordable_seconds
        self._box_angles = _box_angles(job) if hurried else None
        self._may_refine = not rectangles and not hurried
        self._growth = job.spacing / 2 * self.scale * np.array([[-1], [1]])
        self._centroids = [centroids(job)[part.name] for part in job.parts]
        self._covers: dict[tuple[int, tuple[float, float]], list[Cover]] = {}
        self._usual: dict[int, list[Cover]] = {}
        self._obstacles: dict[Site, np.ndarray] = {}

    def make_all(self, method: CoverMethod) -> None:
        """Make every part's covers now, in another way."""
        self._remake(method)
        for index in np.flatnonzero(most_copies(self.job)).tolist():
            self._usual_covers(index)

    def refine(self, seconds: float) -> None:
        """From now on, tighter covers within these, unless the caller has chosen them or the seconds are too few."""
        if self._may_refine and len(self.job.parts) * _SECONDS_PER_REFINED_PART <= seconds:
            self._remake(_refined_cover)

    def _remake(self, method: CoverMethod) -> None:
        self._method, self._box_angles, self._may_refine, self._covers, self._usual = method, None, False, {}, {}

    @cached_property
    def reach(self) -> float:
        """No cover goes further than this from its part's centroid, along either axis."""
        radius = shapely.minimum_bounding_radius([part.shape for part in self.job.parts]).max()
        return float(2 * radius + self.job.spacing) * self.scale

    def covers(self, index: int, site: Site) -> list[Cover]:
        """Those of a part's covers that fit in the site's bounds."""
        if (index, site.size) not in self._covers:
            room = np.ptp(self.bounds(site), axis=0) + 1e-9
            found = [entry for entry in self._usual_covers(index) if (_size(entry.boxes) <= room).all()]
            if not found:
                last_resort = fitting_angle(self.job.parts[index], site.size, self.job.tolerance)
                found = self._at(index, [last_resort]) if last_resort else []
            self._covers[index, site.size] = found
        return self._covers[index, site.size]

    def pose_of(self, site: Site, at: Placement) -> int | None:
        """Which of the part's `covers` holds it as it is placed, if any does."""
        index = part_numbers(self.job)[at.part]
        covers = self.covers(index, site)
        poses = [(entry.angle, entry.mirror) for entry in covers]
        if (at.angle, at.mirror) in poses:
            return poses.index((at.angle, at.mirror))
        # A symmetric part has the same cover at several angles.
        own = _signature(self._at(index, [(at.angle, at.mirror)])[0].boxes)
        return next((pose for pose, entry in enumerate(covers) if _signature(entry.boxes) == own), None)

    def least_area(self, index: int) -> float:
        """The area of the part's tightest cover, in kernel lengths."""
        return min(float(volumes(entry.boxes).sum()) for entry in self._usual_covers(index))

    def _usual_covers(self, index: int) -> list[Cover]:
        if index not in self._usual:
            hurried = self._box_angles is not None
            self._usual[index] = self._boxes(index) if hurried else self._at(index, self._angles(index))
        return self._usual[index]

    def bounds(self, site: Site) -> np.ndarray:
        return np.asarray(np.array([(0, 0), site.size]) * self.scale + self._growth)

    def balance(self, site: Site) -> Polygon:
        assert site.balance
        return shapely.transform(site.balance, lambda points: (points - site.bounds[:2]) * self.scale)

    def obstacles(self, site: Site) -> np.ndarray:
        """Boxes that covers may touch but not enter."""
        if site not in self._obstacles:
            # A cover brings half a spacing of its own.
            around_voids = self.job.margin * self.scale * np.array([[-1], [1]]) - self._growth
            boxes = [self._fine(site, shape, 0.1) + around_voids for shape in site.voids]
            boxes += [self._fine(site, shape, 0.2) + self._growth for shape in site.locked_shapes]
            self._obstacles[site] = np.concatenate([np.zeros((0, 2, 2)), *boxes])
        return self._obstacles[site]

    def placement(self, site: Site, index: int, chosen: Cover, offset: np.ndarray) -> Placement:
        x, y = (offset / self.scale + site.bounds[:2]).tolist()
        return placement_about(self.job.parts[index].name, self._centroids[index], (x, y), chosen.angle, chosen.mirror)

    def offset(self, site: Site, at: Placement) -> np.ndarray:
        """The reverse of `placement`."""
        x, y = centre_of(at, self._centroids[part_numbers(self.job)[at.part]])
        return np.array([(x - site.bounds[0]) * self.scale, (y - site.bounds[1]) * self.scale])

    def _boxes(self, index: int) -> list[Cover]:
        assert self._box_angles is not None
        part, covers = self.job.parts[index], []
        points = (shapely.get_coordinates(part.shape) - self._centroids[index]) * self.scale
        for angle in sorted({nearest_allowed(part, self._box_angles[index] + quarter) for quarter in (0, 90)}):
            cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
            corners = points @ ((cos, sin), (-sin, cos))
            box = np.array([corners.min(axis=0), corners.max(axis=0)])
            covers.append(Cover(angle, False, box[None] + self._growth))
        return covers

    def _angles(self, index: int) -> list[tuple[float, bool]]:
        part = self.job.parts[index]
        poses = []
        for mirror in (False, True) if part.mirror else (False,):
            angles = promising_angles(part, mirror, resting=1 if self._crowded else 2)
            stride = math.ceil(len(angles) / _Tuned.most_angles)
            poses += [(angle, mirror) for angle in angles[::stride]]
        return poses

    def _at(self, index: int, poses: list[tuple[float, bool]]) -> list[Cover]:
        """The distinct covers at these angles. A quarter turn of a part turns its cover."""
        rings = _rings(self.job.parts[index].shape, self._centroids[index], self.scale)
        bases: dict[tuple[float, bool], np.ndarray] = {}
        distinct: dict[object, Cover] = {}
        for angle, mirror in poses:
            quarters, base = divmod(round(angle, 11), 90)
            key = round(base, 9), mirror
            if key not in bases:
                flip = (-1 if mirror else 1, 1)
                bases[key] = self._method([turned(ring * flip, base) for ring in rings], self._rectangles)
            boxes = bases[key]
            for _ in range(int(quarters) % 4):
                boxes = _quarter_turned(boxes)
            distinct.setdefault(_signature(boxes), Cover(angle, mirror, boxes + self._growth))
        return list(distinct.values())

    def _fine(self, site: Site, shape: Polygon, width: float) -> np.ndarray:
        rings = _rings(shape, site.bounds[:2], self.scale)
        return fine_cover(rings, max(width, float(np.ptp(rings[0][:, 0])) / _Tuned.most_obstacle_slabs))


def _refined_cover(rings: Sequence[np.ndarray], rectangles: int) -> np.ndarray:
    return refined(rings, cover(rings, rectangles), _Tuned.refinement * rectangles)


def _box_angles(job: Job) -> list[float]:
    """For each part, an angle that lays its tightest box along the axes."""
    rings = shapely.get_exterior_ring(shapely.oriented_envelope([part.shape for part in job.parts]))
    starts, ends = (shapely.get_coordinates(shapely.get_point(rings, corner)) for corner in (0, 1))
    dx, dy = (ends - starts).T
    return list(map(float, np.round(-np.degrees(np.arctan2(dy, dx)), 11) % 90))


def _rings(shape: Polygon, origin: tuple[float, float], scale: float) -> list[np.ndarray]:
    return [(shapely.get_coordinates(ring)[:-1] - origin) * scale for ring in shapely.get_rings(shape)]


def _quarter_turned(boxes: np.ndarray) -> np.ndarray:
    """Anticlockwise about the origin: a box's top becomes its left side."""
    xs, ys = boxes[..., 0], boxes[..., 1]
    return np.stack([-ys[:, ::-1], xs], axis=2)


def _size(boxes: np.ndarray) -> np.ndarray:
    return np.asarray(boxes[:, 1].max(axis=0) - boxes[:, 0].min(axis=0))


def _signature(boxes: np.ndarray) -> tuple[tuple[float, ...], ...]:
    return tuple(sorted(map(tuple, boxes.round(9).reshape(-1, 4).tolist())))
