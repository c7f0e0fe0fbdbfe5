"""Parts that must fill their sheets with no waste: a depth-first search over corners.

Without waste, each convex corner of the free region is covered by a corner of some part, with an edge along its
first side. That fixes the part's pose, so there are few choices, and the corner with the fewest goes first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from nesting.geometry.angles import nearest_allowed, side_up, turned
from nesting.geometry.convex import polygons_in
from nesting.job import Job
from nesting.layout import Placement, placed
from tetris_approx.support.clock import Clock

_SAME_ANGLE = 1e-4  # degrees
_SECONDS_PER_STEP = 2e-4


class _Corners(NamedTuple):
    """Convex corners, each with the heading of the edge that leaves it anticlockwise, and its inner angle."""

    points: np.ndarray
    headings: np.ndarray
    angles: np.ndarray


class Jigsaw:
    def __init__(self, job: Job, demand: np.ndarray, clock: Clock) -> None:
        self._job = job
        self._left = demand.copy()
        self._clock = clock
        self._slack = job.tolerance / 10
        sides = [
            (index, mirror, _corners(side_up(job.parts[index].shape, mirror), self._slack))
            for index in sorted(np.flatnonzero(demand).tolist(), key=lambda index: -job.parts[index].shape.area)
            for mirror in ((False, True) if job.parts[index].mirror else (False,))
        ]
        self._corners = _Corners(*map(np.concatenate, zip(*(corners for _, _, corners in sides), strict=True)))
        self._owners = [(index, mirror) for index, mirror, corners in sides for _ in corners.angles]
        self._parts = np.array([index for index, _ in self._owners])
        self._allowed: dict[float, np.ndarray] = {}

    def fillings(self, region: BaseGeometry) -> Iterator[tuple[Placement, ...]]:
        """The ways to fill a region. While one is being looked at, its parts count as used."""
        if region.is_empty:
            yield ()
            return
        roomy = region.buffer(self._slack, join_style="mitre")
        shapely.prepare(roomy)
        for index, at in self._choices(region):
            self._clock.charge(_SECONDS_PER_STEP)
            if self._clock.spent:
                return
            shape = placed([self._job.parts[index].shape], [at])[0]
            if roomy.covers(shape):
                self._left[index] -= 1
                for rest in self.fillings(self._without(region, shape)):
                    yield (at, *rest)
                self._left[index] += 1

    def _choices(self, region: BaseGeometry) -> Iterator[tuple[int, Placement]]:
        own, available = self._corners, self._left[self._parts] > 0
        options = [
            (
                point,
                heading,
                angle,
                np.flatnonzero(available & (own.angles < angle + _SAME_ANGLE) & self._may_face(heading)),
            )
            for point, heading, angle in zip(*_corners(region, self._slack), strict=True)
        ]
        point, heading, angle, matches = min(options, key=lambda option: (len(option[3]), option[2]))
        seen = set()
        # A corner that fills the whole angle is the likeliest.
        for corner in sorted(matches.tolist(), key=lambda corner: own.angles[corner] < angle - _SAME_ANGLE):
            index, mirror = self._owners[corner]
            turn = nearest_allowed(self._job.parts[index], round(heading - own.headings[corner], 10))
            x, y = point - turned(own.points[corner], turn)
            at = Placement(self._job.parts[index].name, float(x), float(y), turn, mirror)
            # The corners of a symmetrical part lead to the same place.
            box = np.round(
                np.divide(
                    placed([self._job.parts[index].shape], [at])[0].normalize().exterior.coords, self._slack * 100
                )
            )
            if (key := (index, box.tobytes())) not in seen:
                seen.add(key)
                yield index, at

    def _may_face(self, heading: float) -> np.ndarray:
        """Which of the parts' corners may be turned to this heading."""
        key = round(heading, 6)
        if key not in self._allowed:
            turns = zip(self._parts.tolist(), (heading - self._corners.headings).tolist(), strict=True)
            gaps = np.array([nearest_allowed(self._job.parts[index], turn) - turn for index, turn in turns])
            self._allowed[key] = np.abs((gaps + 180) % 360 - 180) < _SAME_ANGLE
        return self._allowed[key]

    def _without(self, region: BaseGeometry, shape: BaseGeometry) -> BaseGeometry:
        """Rounding leaves slivers along the edges in contact, which shrinking and growing again removes."""
        shrunk = region.difference(shape).buffer(-self._slack, join_style="mitre", mitre_limit=1000)
        return shrunk.buffer(self._slack, join_style="mitre", mitre_limit=1000)


def _corners(shape: BaseGeometry, slack: float) -> _Corners:
    rings = shapely.get_rings(shapely.orient_polygons(polygons_in(shape.simplify(slack))))
    loops = [shapely.get_coordinates(ring) for ring in rings]
    headings = [np.degrees(np.arctan2(*np.diff(loop, axis=0).T[::-1])) for loop in loops]
    angles = np.concatenate([(180 - heading + np.roll(heading, 1)) % 360 for heading in headings])
    convex = angles < 180 - _SAME_ANGLE
    return _Corners(np.vstack([loop[:-1] for loop in loops])[convex], np.concatenate(headings)[convex], angles[convex])
