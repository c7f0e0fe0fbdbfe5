"""The nodes of the grid-based position model, and the places on them where each item fits."""

import math
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import Floats, Ints, Orientation, Problem, separation
from tetris_approx.support.errors import InputError, SolverError

MAX_ENTRIES = 3_000_000
_MAX_NODES_PER_AXIS = 1_000_000


class Places(NamedTuple):
    """Where one kind of item can stand in one orientation: a type τ and its set D_τ."""

    copies: list[int]
    orientation: int
    pose: Orientation
    corners: Floats  # (places, d), of its bounding box


class Lattice:
    """Nodes with integer coordinates, counted from `origin`.

    It is `exact` if some optimal solution is sure to lie on it. That holds in a box without a balance condition,
    where rounding every coordinate down keeps a solution valid.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, bounds = problem, problem.domain.bounds
        slanted = bool(len(problem.domain.normals))
        self.exact = not slanted and problem.balance is None
        self.origin = np.ceil(bounds[0] - problem.tolerance) if slanted else bounds[0]
        self.fixed = problem.components(problem.empty())[0]
        self.kinds = [(item, copies) for item, copies in problem.copies.items() if problem.movable[copies[0]]]
        self.poses = [pose for item, _ in self.kinds for pose in item.orientations]
        common = self._common_divisor()
        self.pitch = common if self.exact else 1
        self.nodes = [self._nodes(axis) for axis in range(problem.dimension)]
        self._check_size()

    def places(self) -> list[Places]:
        found = (
            Places(copies, index, pose, self._corners(pose))
            for item, copies in self.kinds
            for index, pose in enumerate(item.orientations)
        )
        return [places for places in found if len(places.corners)]

    def covered(self, pose: Orientation, corner: Floats) -> list[int]:
        """The numbers of the nodes in an item that is grown by the gap on its high sides, which do not count."""
        ends = np.round(pose.boxes - pose.bounds[0] + (corner - self.origin) + np.array([[0], [self.problem.gap]]))
        shape, numbers = [len(nodes) for nodes in self.nodes], set()
        for box in ends:
            ranges = [np.arange(*np.searchsorted(nodes, box[:, axis])) for axis, nodes in enumerate(self.nodes)]
            numbers.update(np.ravel_multi_index(np.ix_(*ranges), shape).ravel().tolist())
        return sorted(numbers)

    def _common_divisor(self) -> int:
        problem = self.problem
        lengths = {
            "the sizes and positions of an item's boxes": [
                (pose.boxes - pose.bounds[0]).ravel() for pose in self.poses
            ],
            "the gap": [[problem.gap]],
            "the forbidden boxes": [(problem.zones - self.origin).ravel()],
            "the fixed items": [(self.fixed - self.origin).ravel()],
            "the planes' ranges": [np.array(plane[1:]) - self.origin[plane.axis] for plane in problem.planes],
        }
        divisor = 0
        for what, groups in lengths.items():
            numbers = np.concatenate([[], *groups])
            if (odd := numbers[np.abs(numbers - numbers.round()) > problem.tolerance / 4]).size:
                raise InputError(f"the grid model needs whole numbers for {what}, not {odd[0]:.10g}")
            divisor = math.gcd(divisor, *map(round, np.unique(numbers).tolist()))
        return divisor or 1

    def _nodes(self, axis: int) -> Ints:
        problem = self.problem
        count = int(
            (problem.domain.bounds[1, axis] - self.origin[axis] + problem.gap + problem.tolerance / 4) / self.pitch
        )
        if count > _MAX_NODES_PER_AXIS:
            raise SolverError(f"the grid model is too large to build: {count:,} nodes along one axis")
        if not self.exact or problem.planes or any(len(pose.boxes) > 1 for pose in self.poses):
            return np.arange(count + 1) * self.pitch
        # Plain boxes can be pushed down until each rests on another, so only sums of sides matter.
        floors = np.concatenate([problem.zones[:, 1, axis], self.fixed[:, 1, axis] + problem.gap]) - self.origin[axis]
        reached = np.isin(np.arange(count + 1), [0, *np.round(floors / self.pitch)])
        for item, copies in self.kinds:
            steps = {round((pose.size[axis] + problem.gap) / self.pitch) for pose in item.orientations}
            for _ in copies:
                before = reached.copy()
                for step in steps:
                    reached[step:] |= before[:-step]
                if (reached == before).all():
                    break
        return np.flatnonzero(reached) * self.pitch

    def _starts(self, pose: Orientation) -> list[Ints]:
        limits = self.problem.domain.bounds[1] - self.origin - pose.size + self.problem.tolerance / 4
        return [nodes[nodes <= limit] for nodes, limit in zip(self.nodes, limits, strict=True)]

    def _check_size(self) -> None:
        entries = 0.0
        for pose in self.poses:
            starts = self._starts(pose)
            for box in pose.boxes - pose.bounds[0]:
                spans = (
                    np.searchsorted(nodes, at + round(high + self.problem.gap))
                    - np.searchsorted(nodes, at + round(low))
                    for nodes, at, (low, high) in zip(self.nodes, starts, box.T.tolist(), strict=True)
                )
                entries += math.prod(float(span.sum()) for span in spans)
        if entries > MAX_ENTRIES:
            raise SolverError(
                f"the grid model is too large to build: {entries:,.0f} coefficients, with a limit of {MAX_ENTRIES:,}"
            )

    def _corners(self, pose: Orientation) -> Floats:
        problem, tolerance = self.problem, self.problem.tolerance / 2
        corners = self.origin + np.stack(np.meshgrid(*self._starts(pose), indexing="ij"), axis=-1).reshape(
            -1, problem.dimension
        )
        for box in pose.boxes - pose.bounds[0]:
            corners = corners[problem.domain.excess(box + corners[:, None]) <= tolerance]
            for obstacles, gap in ((problem.zones, 0.0), (self.fixed, problem.gap)):
                for obstacle in obstacles:
                    corners = corners[separation(box + corners[:, None], obstacle) >= gap - tolerance]
        return np.asarray(corners)
