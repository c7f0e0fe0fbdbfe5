"""Help for the hand, which cannot hit a clearance exactly: pushing parts until they touch, and finding room."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity

from nesting import Layout, Placement
from nesting.job import clearance
from nesting.layout import placed
from nesting.sheet import is_endless

_GRID = 40
# The share of the job's tolerance by which shapes that touch may seem to overlap.
_SLACK = 0.75


class Surroundings:
    """The first sheet of a layout, as what other parts must keep clear of."""

    def __init__(self, layout: Layout) -> None:
        self._job = job = layout.job
        self._slack = _SLACK * job.tolerance
        self._standing = shapely.STRtree(layout.shapes(0))
        sheet = job.sheets[layout.sheets[0].sheet]
        if is_endless(sheet):
            longest = max(part.shape.length for part in job.parts) + 2 * (job.margin + clearance(job))
            self._region = sheet.region((layout.sheets[0].length or 0) + longest)
        else:
            self._region = layout.region(0)
        self._edge = self._region.boundary
        shapely.prepare([self._region, self._edge])

    def travel(self, moving: Sequence[Placement], direction: complex) -> float:
        """How far these parts can go together along a unit vector; nowhere if they are not clear now."""
        cores = self._cores(moving)
        if not self._clear(cores).all():
            return 0.0
        edges = _edges(cores)
        left, bottom, right, top = self._region.bounds
        free, blocked = 0.0, right - left + top - bottom
        while blocked - free > self._slack / 16 and free < (trial := (free + blocked) / 2) < blocked:
            shift = np.array([direction.real, direction.imag]) * trial
            swept = shapely.convex_hull(shapely.multipoints(np.concatenate([edges, edges + shift], axis=1)))
            free, blocked = (trial, blocked) if self._clear(np.asarray(swept)).all() else (free, trial)
        return max(free - self._slack, 0.0)

    def room_for(self, at: Placement) -> Placement | None:
        """The part shifted to a free place near the left end, if a grid of trials finds one."""
        (core,) = self._cores([at])
        margin = np.array([1, 1, -1, -1]) * (self._job.margin + self._slack)
        left, bottom, right, top = np.array(self._region.bounds) + margin - core.bounds
        for x in np.linspace(left, right, _GRID).tolist():
            heights = np.linspace(bottom, top, _GRID).tolist()
            clear = self._clear(np.array([affinity.translate(core, x, y) for y in heights]))
            if clear.any():
                found = shifted(at, complex(x, heights[int(clear.argmax())]))
                for direction in (-1, -1j):
                    found = shifted(found, direction * self.travel([found], direction))
                return found
        return None

    def _cores(self, placements: Sequence[Placement]) -> np.ndarray:
        shapes = [self._job.part(at.part).shape.buffer(-self._slack, join_style="mitre") for at in placements]
        return placed(shapes, placements)

    def _clear(self, shapes: np.ndarray) -> np.ndarray:
        clear = shapely.contains(self._region, shapes) & ~shapely.dwithin(self._edge, shapes, self._job.margin)
        clear[self._standing.query(shapes, predicate="dwithin", distance=clearance(self._job))[0]] = False
        return np.asarray(clear)


def shifted(at: Placement, by: complex) -> Placement:
    return at._replace(x=at.x + by.real, y=at.y + by.imag)


def _edges(shapes: np.ndarray) -> np.ndarray:
    """The two ends of every edge, with the shape (edges, 2, 2)."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]])
