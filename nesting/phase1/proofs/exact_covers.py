"""Rectilinear shapes as boxes, and the kinds of part of a job in which every pose is rectilinear."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.angles import can_turn
from nesting.job import unit_scale
from nesting.layout import Placement, placed
from nesting.part import Part
from nesting.run.order import Order

# In tolerances: coordinates this close count as one, and a feature this thin might be lost to the exact check.
NOISE = 0.01
_THINNEST = 100
_MOST_GRID_LINES = 12
_MOST_BOXES = 10
_MOST_POSES = 16
_MOST_PARTS = 40
_MOST_BOXES_IN_ALL = 250
_MOST_OBSTACLES = 60


class ExactCover(NamedTuple):
    """A shape as boxes in typical parts, measured from `corner`, the low corner of its bounds in the job's lengths."""

    corner: np.ndarray
    boxes: np.ndarray  # the maximal ones, which overlap
    slabs: tuple[np.ndarray, np.ndarray]  # two ways to cut it into boxes that do not

    @property
    def size(self) -> np.ndarray:
        return np.asarray(self.boxes[:, 1].max(axis=0))


Signature = tuple[tuple[int, ...], ...]
_Poses = dict[Signature, tuple[ExactCover, Placement]]


class Copy(NamedTuple):
    """One copy of a part, and for each pose of its kind the placement that takes the cover's corner to the origin."""

    required: bool
    placements: tuple[Placement, ...]

    @property
    def name(self) -> str:
        return self.placements[0].part


@dataclass
class CoverClass:
    """Copies that can take each other's places. The required ones come first."""

    part: Part
    covers: list[ExactCover]
    copies: list[Copy] = field(default_factory=list)


def exact_kinds(order: Order) -> list[CoverClass] | None:
    """The parts still wanted, the largest first. None if they are too many, or a pose has no exact cover."""
    job, kinds = order.job, dict[object, CoverClass]()
    wanted = np.flatnonzero(order.demand).tolist()
    if job.common_line is not None or len(wanted) > _MOST_PARTS:
        return None
    if any(can_turn(job.parts[index]) for index in wanted):
        return None
    if sum(len(stock.site.voids) + len(stock.site.locked) for stock in order.stocks) > _MOST_OBSTACLES:
        return None
    smallest = smallest_area(order)
    for index in sorted(wanted, key=lambda index: -order.areas[index]):
        part = job.parts[index]
        poses = _poses(part, without_useless_holes(part.shape, smallest), unit_scale(job), job.tolerance)
        if poses is None:
            return None
        signatures = tuple(sorted(poses))
        key = signatures, order.values[index], order.areas[index]
        kind = kinds.setdefault(key, CoverClass(part, [poses[signature][0] for signature in signatures]))
        placements = tuple(poses[signature][1] for signature in signatures)
        kind.copies += [Copy(copy < order.required[index], placements) for copy in range(order.demand[index])]
        if sum(len(cover.boxes) for kind in kinds.values() for cover in kind.covers) > _MOST_BOXES_IN_ALL:
            return None
    for kind in kinds.values():
        kind.copies.sort(key=lambda copy: not copy.required)
    return list(kinds.values())


def smallest_area(order: Order) -> float:
    """That of anything that a part's hole could lie around: a part or a defect."""
    voids = [void for stock in order.stocks for void in stock.site.voids]
    return float(min([order.areas.min(), *shapely.area(voids)]))


def without_useless_holes(shape: Polygon, smallest: float) -> Polygon:
    """Holes that are clearly too small for anything, such as those for screws, make no difference to a layout."""
    return Polygon(shape.exterior, [ring for ring in shape.interiors if Polygon(ring).area > 0.9 * smallest])


def signature(boxes: np.ndarray, noise: float) -> Signature:
    """Two covers that have the same one differ by no more than the noise."""
    return tuple(sorted(map(tuple, np.rint(boxes / noise).astype(int).reshape(-1, 4).tolist())))


def exact_cover(shape: Polygon, scale: float, tolerance: float) -> ExactCover | None:
    """None unless the shape is rectilinear, simple, and nowhere as thin as a hair."""
    corner, noise = np.array(shape.bounds[:2]), NOISE * tolerance
    rings = [shapely.get_coordinates(ring) - corner for ring in shapely.get_rings(shape)]
    if any(np.abs(np.diff(ring, axis=0)).min(axis=1).max() > noise for ring in rings):
        return None
    x, y = (_grid_lines(values, noise) for values in np.concatenate(rings).T)
    if any(not 2 <= len(lines) <= _MOST_GRID_LINES or np.diff(lines).min() < _THINNEST * tolerance for lines in (x, y)):
        return None
    inside = shapely.contains_xy(Polygon(rings[0], rings[1:]), (x[:-1, None] + x[1:, None]) / 2, (y[:-1] + y[1:]) / 2)

    def boxes(blocks: np.ndarray) -> np.ndarray:
        return np.stack([scale * x[blocks[..., 0]], scale * y[blocks[..., 1]]], axis=2)

    maximal = _maximal_blocks(inside)
    if len(maximal) > _MOST_BOXES:
        return None
    return ExactCover(corner, boxes(maximal), (boxes(_slabs(inside)), boxes(_slabs(inside.T)[..., ::-1])))


def _poses(part: Part, shape: Polygon, scale: float, tolerance: float) -> _Poses | None:
    """The distinct covers at all of a part's angles and on both of its sides."""
    sides = (False, True) if part.mirror else (False,)
    turns = [Placement(part.name, 0.0, 0.0, angle, mirror) for mirror in sides for angle, _ in part.rotations]
    if len(turns) > _MOST_POSES:
        return None
    poses: _Poses = {}
    for at, turned in zip(turns, placed([shape] * len(turns), turns), strict=True):
        cover = exact_cover(turned, scale, tolerance)
        if cover is None:
            return None
        x, y = (0.0 - cover.corner).tolist()
        poses.setdefault(signature(cover.boxes, NOISE * tolerance * scale), (cover, at._replace(x=x, y=y)))
    return poses


def _grid_lines(values: np.ndarray, noise: float) -> np.ndarray:
    lines = [0.0]
    for value in np.unique(values).tolist():
        if value > lines[-1] + noise:
            lines.append(value)
    return np.array(lines)


def _runs(cells: np.ndarray) -> list[list[int]]:
    """Where each stretch of true cells starts and ends."""
    edges = np.flatnonzero(np.diff(cells, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _slabs(inside: np.ndarray) -> np.ndarray:
    return np.array([[(x, low), (x + 1, high)] for x, column in enumerate(inside) for low, high in _runs(column)])


def _maximal_blocks(inside: np.ndarray) -> np.ndarray:
    """The blocks of cells that cannot grow in any direction."""
    padded = np.pad(inside, [(1, 1), (0, 0)])
    blocks = []
    for left, right in combinations(range(len(inside) + 1), 2):
        for low, high in _runs(np.logical_and.reduce(inside[left:right])):
            if not padded[left, low:high].all() and not padded[right + 1, low:high].all():
                blocks.append([(left, low), (right, high)])
    return np.array(blocks)
