"""Between a user's job and layouts, and the `Problem` and solutions that the models work on."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tetris_approx.cargo.fields import checked_rotation, checked_vector
from tetris_approx.cargo.job import Item, Job, box_bounds, centroid, item_value, own_pose, polyhedron
from tetris_approx.cargo.layout import Layout, Placement
from tetris_approx.cargo.rotations import AXIS_NAMES, ROTATIONS, Rotation, rotated, signature, vertical_axis
from tetris_approx.core import problem as core
from tetris_approx.core.planes import with_free_planes
from tetris_approx.core.problem import Orientation, Problem, Region, Solution, support
from tetris_approx.support.errors import InputError

MAX_COMPONENTS = 100_000


@dataclass(frozen=True)
class ItemKind:
    """One of the job's items as the problem holds it."""

    item: Item
    rotations: tuple[Rotation, ...]  # one for each orientation
    poses: tuple[Orientation, ...]
    copies: range  # no more than could ever be loaded
    misfit: str | None  # why none can be


def conditions(job: Job, items: tuple[core.Cluster, ...]) -> Problem:
    """The problem of loading `items` under a job's conditions."""
    return Problem(
        items,
        polyhedron(job).region,
        forbidden=tuple(box_bounds(box) for box in job.forbidden),
        gap=job.gap,
        balance=Region.box(*box_bounds(job.balance)) if job.balance else None,
        planes=tuple(core.Plane(AXIS_NAMES.index(plane.axis), *plane.range) for plane in job.planes),
        max_mass=np.inf if job.max_mass is None else job.max_mass,
    )


class Translation:
    """A job as a `problem` with one item for each copy."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.kinds: dict[str, ItemKind] = {}
        items: list[core.Cluster] = []
        components = 0
        for item in job.items:
            kind = self.kinds[item.name] = self._kind(item, first=len(items))
            components += (kind.copies.stop - kind.copies.start) * len(item.boxes)
            if components > MAX_COMPONENTS:
                raise InputError(f"more than {MAX_COMPONENTS:,} boxes could go into the container, which is the limit")
            offset = None if item.fixed_offset is None else np.array(item.fixed_offset)
            items += [core.Cluster(kind.poses, item_value(job, item), item.mass, fixed_offset=offset)] * len(
                kind.copies
            )
        self.problem = conditions(job, tuple(items))

    def layout(self, solution: Solution) -> Layout:
        placements = []
        offsets = solution.offsets[solution.loaded] + 0.0  # which turns -0.0 into 0.0
        for index, offset in zip(solution.loaded.tolist(), offsets.tolist(), strict=True):
            kind = self._owners[index]
            placements.append(Placement(kind.item.name, kind.rotations[solution.orientations[index]], tuple(offset)))
        return Layout(self.job, tuple(placements), planes=tuple(solution.planes.tolist()))

    def solution(self, layout: Layout) -> Solution:
        """The job's fixed items, and those placements of a layout whose item, rotation and number the job allows."""
        solution = self.problem.empty()
        unused = {name: iter(kind.copies) for name, kind in self.kinds.items() if kind.item.fixed_offset is None}
        for index, at in enumerate(layout.placements):
            rotation = checked_rotation(f"placements[{index}].rotation", at.rotation)
            offset = checked_vector(f"placements[{index}].offset", at.offset)
            if at.item not in unused:
                continue
            kind = self.kinds[at.item]
            pose = rotated(own_pose(kind.item), rotation)
            same = self._orientations[at.item].get(self._signature(pose))
            if same is not None and (copy := next(unused[at.item], None)) is not None:
                solution.orientations[copy] = same
                solution.offsets[copy] = offset + (pose.bounds[0] - kind.poses[same].bounds[0])
        if len(layout.planes) == len(self.job.planes):
            solution = replace(solution, planes=np.array(layout.planes, dtype=float))
        return with_free_planes(self.problem, solution)

    @cached_property
    def _owners(self) -> list[ItemKind]:
        return [kind for kind in self.kinds.values() for _ in kind.copies]

    @cached_property
    def _orientations(self) -> dict[str, dict[Hashable, int]]:
        return {
            name: {self._signature(pose): i for i, pose in enumerate(kind.poses)} for name, kind in self.kinds.items()
        }

    @cached_property
    def _longest(self) -> core.Floats:
        """The most that an item can measure along each axis, given the container and the planes."""
        bounds = polyhedron(self.job).bounds
        longest = bounds[1] - bounds[0]
        for plane in self.job.planes:
            axis = AXIS_NAMES.index(plane.axis)
            longest[axis] = min(longest[axis], max(plane.range[1] - bounds[0, axis], bounds[1, axis] - plane.range[0]))
        return np.asarray(longest)

    def _signature(self, pose: Orientation) -> Hashable:
        return signature(pose, with_centre=self.job.balance is not None)

    def _kind(self, item: Item, first: int) -> ItemKind:
        job = self.job
        distinct: dict[Hashable, tuple[Rotation, Orientation]] = {}
        for rotation in self._rotations(item):
            pose = rotated(own_pose(item), rotation)
            distinct.setdefault(self._signature(pose), (rotation, pose))
        fitting = {rotation: pose for rotation, pose in distinct.values() if item.fixed_offset or self._may_fit(pose)}
        by_mass = job.max_mass / item.mass if job.max_mass is not None and item.mass else np.inf
        count = int(min(item.quantity, job.volume / item.volume * (1 + 1e-6), by_mass * (1 + 1e-10)))
        misfit = None
        if item.fixed_offset:
            count = 1
        elif not fitting or item.volume > job.volume * (1 + 1e-6):
            obstacle = "the container and its planes" if job.planes else "the container"
            count, misfit = 0, f"too large for {obstacle} in every allowed rotation"
        elif item.quantity and not count:
            misfit = "heavier than max_mass"
        return ItemKind(item, tuple(fitting), tuple(fitting.values()), range(first, first + count), misfit)

    def _rotations(self, item: Item) -> list[Rotation]:
        if item.fixed_rotation:
            return [item.fixed_rotation]
        if len(item.boxes) == 1 and (self.job.balance is None or item.centre == centroid(item)):
            return [rotation for rotation in _BOX_ROTATIONS if vertical_axis(rotation) in item.up]
        return [rotation for rotation in ROTATIONS if vertical_axis(rotation) in item.up]

    def _may_fit(self, pose: Orientation) -> bool:
        """False only if the item cannot fit: each wall is tested with the item as far from it as it can be."""
        domain, slack = polyhedron(self.job).region, 1e-7 * pose.size.max()
        if (pose.size > self._longest + slack).any():
            return False
        if not len(domain.normals):
            return True
        least = -support((domain.bounds - pose.bounds)[None], -domain.normals)[0]
        return bool((least + support(pose.boxes, domain.normals).max(axis=0) <= domain.offsets + slack).all())


# Four rotations at a time put the same axes in the same directions, and a plain box cannot tell them apart.
_BOX_ROTATIONS = ROTATIONS[::4]
