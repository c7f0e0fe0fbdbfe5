"""The orthogonal packing problem and its solutions, in any dimension d.

A box is an array of shape (2, d): its low corner, then its high corner. These types trust their
input; jobs are validated before they are turned into a `Problem`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

LEFT_OUT = -1
"""The orientation index of an item that is not loaded."""

TOLERANCE = 1e-7
"""How far a condition may be missed, as a share of the largest item's diagonal."""


def separation(first: Floats, second: Floats) -> Floats:
    """The widest gap between two boxes along any axis, negative if they overlap. Broadcasts."""
    apart = np.maximum(first[..., 0, :] - second[..., 1, :], second[..., 0, :] - first[..., 1, :])
    return np.asarray(apart.max(axis=-1))


def volumes(boxes: Floats) -> Floats:
    """The volume of each box."""
    return np.asarray(np.prod(boxes[..., 1, :] - boxes[..., 0, :], axis=-1))


def envelope(boxes: Floats) -> Floats:
    """The least box that holds all of `boxes`, shape (k, 2, d)."""
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def support(boxes: Floats, normals: Floats) -> Floats:
    """How far each box reaches along each normal, shape (boxes, normals)."""
    return boxes[:, 1] @ np.maximum(normals, 0).T + boxes[:, 0] @ np.minimum(normals, 0).T


@dataclass(frozen=True, eq=False)
class Region:
    """A convex region: the points of the box `bounds` for which `normals @ point <= offsets`."""

    bounds: Floats  # (2, d); a strip's high end along axis 0 may be infinite
    normals: Floats  # (m, d), of length 1
    offsets: Floats  # (m,)

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> Self:
        bounds = np.array([low, high], dtype=float)
        return cls(bounds, np.empty((0, bounds.shape[1])), np.empty(0))

    @classmethod
    def cut(cls, bounds: ArrayLike, normals: ArrayLike, offsets: ArrayLike) -> Self:
        """The part of a finite box within half-spaces. Those that cut nothing off are dropped."""
        box, slopes = np.array(bounds, dtype=float), np.array(normals, dtype=float)
        lengths = np.linalg.norm(slopes, axis=1)
        slopes, limits = slopes / lengths[:, None], np.asarray(offsets, dtype=float) / lengths
        cuts = support(box[None], slopes)[0] > limits + 1e-12 * np.linalg.norm(box[1] - box[0])
        return cls(box, slopes[cuts], limits[cuts])

    def halfspaces(self) -> tuple[Floats, Floats]:
        """The normals and offsets of all faces, those of `bounds` included."""
        axes = np.eye(self.bounds.shape[1])
        normals = np.concatenate([-axes, axes, self.normals])
        offsets = np.concatenate([-self.bounds[0], self.bounds[1], self.offsets])
        return normals[np.isfinite(offsets)], offsets[np.isfinite(offsets)]

    def excess(self, boxes: Floats) -> Floats:
        """How far each box sticks out; zero or less for a box inside."""
        normals, offsets = self.halfspaces()
        return np.asarray((support(boxes, normals) - offsets).max(axis=1))


@dataclass(frozen=True, eq=False)
class Orientation:
    """An item as it lies after one rotation, before it is shifted by its offset."""

    boxes: Floats  # (k, 2, d), the components; they may overlap each other
    centre: Floats  # (d,), of mass

    @cached_property
    def bounds(self) -> Floats:
        return envelope(self.boxes) if len(self.boxes) > 1 else np.asarray(self.boxes[0])

    @cached_property
    def size(self) -> Floats:
        return np.asarray(self.bounds[1] - self.bounds[0])

    @cached_property
    def least_volume(self) -> float:
        """A lower bound on the volume, exact when the components do not overlap."""
        low = np.maximum(self.boxes[:, None, 0], self.boxes[None, :, 0])
        high = np.minimum(self.boxes[:, None, 1], self.boxes[None, :, 1])
        shared = np.triu(np.prod(np.maximum(high - low, 0), axis=-1), k=1).sum()
        return float(max(volumes(self.boxes).sum() - shared, volumes(self.boxes).max()))


@dataclass(frozen=True, eq=False)
class Cluster:
    """One tetris-like item. List the same object several times for copies that are interchangeable."""

    orientations: tuple[Orientation, ...]  # empty for an item that fits nowhere
    value: float
    mass: float = 1.0
    required: bool = False
    """Loading it outranks any gain in the objective."""
    fixed_offset: Floats | None = None
    """If given, the item stands there in its first orientation."""


class Plane(NamedTuple):
    """A separation plane across `axis`, to be positioned between `low` and `high`."""

    axis: int
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Where each item is. An approximate solution, with overlaps, has the same form."""

    orientations: Ints  # (n,), an index into the item's orientations, or LEFT_OUT
    offsets: Floats  # (n, d)
    planes: Floats = field(default_factory=lambda: np.empty(0))  # the position of each plane

    @property
    def loaded(self) -> Ints:
        return np.flatnonzero(self.orientations != LEFT_OUT)

    def without(self, items: ArrayLike) -> "Solution":
        orientations = self.orientations.copy()
        orientations[np.asarray(items, dtype=np.int64)] = LEFT_OUT
        return Solution(orientations, self.offsets, self.planes)

    def placing(self, item: int, orientation: int, offset: Floats) -> "Solution":
        orientations, offsets = self.orientations.copy(), self.offsets.copy()
        orientations[item], offsets[item] = orientation, offset
        return Solution(orientations, offsets, self.planes)


class _Table(NamedTuple):
    """Every distinct orientation as a row of arrays."""

    first_rows: Ints  # of each item
    bounds: Floats
    centres: Floats
    box_starts: Ints
    boxes: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Items to place in a convex domain: for most value, or all of them in the least length along axis 0."""

    items: tuple[Cluster, ...]
    domain: Region
    objective: Literal["value", "length"] = "value"
    forbidden: tuple[Floats, ...] = ()
    """Boxes that items may touch but not enter."""
    gap: float = 0.0
    """The least separation of two items along some axis. It does not apply to walls or forbidden boxes."""
    balance: Region | None = None
    """Holds the centre of mass of the load."""
    planes: tuple[Plane, ...] = ()
    max_mass: float = np.inf

    @property
    def dimension(self) -> int:
        return int(self.domain.bounds.shape[1])

    @cached_property
    def values(self) -> Floats:
        return np.array([item.value for item in self.items], dtype=float)

    @cached_property
    def masses(self) -> Floats:
        return np.array([item.mass for item in self.items], dtype=float)

    @cached_property
    def required(self) -> Bools:
        return np.array([item.required or self.objective == "length" for item in self.items], dtype=bool)

    @cached_property
    def movable(self) -> Bools:
        return np.array([item.fixed_offset is None and bool(item.orientations) for item in self.items], dtype=bool)

    @cached_property
    def zones(self) -> Floats:
        """The forbidden boxes as one array, shape (f, 2, d)."""
        return np.array(self.forbidden, dtype=float).reshape(-1, 2, self.dimension)

    @cached_property
    def copies(self) -> dict[Cluster, list[int]]:
        """The indices of each distinct item."""
        groups: dict[Cluster, list[int]] = {}
        for index, item in enumerate(self.items):
            groups.setdefault(item, []).append(index)
        return groups

    @cached_property
    def item_size(self) -> float:
        """The diagonal of the largest item."""
        sizes = (np.linalg.norm(item.orientations[0].size) for item in self.copies if item.orientations)
        return float(max(sizes, default=1.0))

    @property
    def tolerance(self) -> float:
        return TOLERANCE * self.item_size

    def empty(self) -> Solution:
        """The solution that holds only the fixed items."""
        orientations = np.full(len(self.items), LEFT_OUT, dtype=np.int64)
        offsets = np.zeros((len(self.items), self.dimension))
        for index, item in enumerate(self.items):
            if item.fixed_offset is not None:
                orientations[index], offsets[index] = 0, item.fixed_offset
        return Solution(orientations, offsets, np.array([(plane.low + plane.high) / 2 for plane in self.planes]))

    def components(self, solution: Solution) -> tuple[Floats, Ints]:
        """The boxes of the loaded items where they stand, and the item that each belongs to."""
        table, rows = self._table, self._rows(solution)
        counts = table.box_starts[rows + 1] - table.box_starts[rows]
        owners = np.repeat(solution.loaded, counts)
        indices = np.arange(counts.sum()) + np.repeat(table.box_starts[rows] - (counts.cumsum() - counts), counts)
        return table.boxes[indices] + solution.offsets[owners, None], owners

    def envelopes(self, solution: Solution) -> Floats:
        """The bounding box of each loaded item where it stands."""
        return np.asarray(self._table.bounds[self._rows(solution)] + solution.offsets[solution.loaded, None])

    def centres(self, solution: Solution) -> Floats:
        """The centre of mass of each loaded item where it stands."""
        return np.asarray(self._table.centres[self._rows(solution)] + solution.offsets[solution.loaded])

    def centre_of_mass(self, solution: Solution) -> Floats | None:
        """None for a load without mass."""
        masses = self.masses[solution.loaded]
        return masses @ self.centres(solution) / masses.sum() if masses.any() else None

    def value(self, solution: Solution) -> float:
        return float(self.values[solution.loaded].sum())

    def length(self, solution: Solution) -> float:
        """The highest coordinate that the load reaches along axis 0."""
        return float(self.envelopes(solution)[:, 1, 0].max(initial=self.domain.bounds[0, 0]))

    def gain(self, solution: Solution, other: Solution) -> float:
        """By how much `solution` is better than `other`: infinitely so if it loads more required items."""
        if more := int(self.required[solution.loaded].sum() - self.required[other.loaded].sum()):
            return more * np.inf
        if self.objective == "length":
            return self.length(other) - self.length(solution)
        counts = (solution.orientations != LEFT_OUT).astype(float) - (other.orientations != LEFT_OUT)
        gain = float(self.values @ counts)
        return gain if abs(gain) > 1e-12 * self.value(other) else 0.0

    def _rows(self, solution: Solution) -> Ints:
        return np.asarray(self._table.first_rows[solution.loaded] + solution.orientations[solution.loaded])

    @cached_property
    def _table(self) -> _Table:
        first_rows, poses = np.zeros(len(self.items), dtype=np.int64), list[Orientation]()
        for item, copies in self.copies.items():
            first_rows[copies] = len(poses)
            poses += item.orientations
        return _Table(
            first_rows,
            bounds=np.array([pose.bounds for pose in poses]).reshape(-1, 2, self.dimension),
            centres=np.array([pose.centre for pose in poses]).reshape(-1, self.dimension),
            box_starts=np.cumsum([0, *(len(pose.boxes) for pose in poses)]),
            boxes=np.concatenate([np.empty((0, 2, self.dimension)), *(pose.boxes for pose in poses)]),
        )
