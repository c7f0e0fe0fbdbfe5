"""Which part of a problem a model decides. The full model, the Packing model and a window differ only in this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Floats, Problem, Solution


class ItemScope(NamedTuple):
    """What a model may do with one item."""

    orientations: tuple[int, ...]
    reach: Floats  # the box that it stays in
    optional: bool


class Shapes(NamedTuple):
    """A free item's orientations as arrays, each shifted so that its bounding box starts at the origin."""

    boxes: Floats  # (orientations, k, 2, d); shorter lists repeat their last box
    centres: Floats  # (orientations, d)
    sizes: Floats  # (orientations, d)
    play: Floats  # (orientations, d): how far it can travel within its reach


@dataclass(frozen=True, eq=False)
class Scope:
    """The items in `free` are the model's to place. All others stay as they are in `base`."""

    problem: Problem
    base: Solution
    free: dict[int, ItemScope]
    configuration: Configuration | None = None

    @cached_property
    def rest(self) -> Solution:
        return self.base.without(list(self.free))

    @cached_property
    def shapes(self) -> dict[int, Shapes]:
        return {item: self._shapes(item, freedom) for item, freedom in self.free.items()}

    def joined(self, other: "Scope") -> "Scope":
        return replace(self, free=self.free | other.free)

    def loading_all(self) -> "Scope":
        """The feasibility problem: no free item may be left out."""
        return replace(self, free={item: freedom._replace(optional=False) for item, freedom in self.free.items()})

    def _shapes(self, item: int, freedom: ItemScope) -> Shapes:
        poses = [self.problem.items[item].orientations[index] for index in freedom.orientations]
        slots = np.arange(max(len(pose.boxes) for pose in poses))
        sizes = np.array([pose.size for pose in poses])
        return Shapes(
            boxes=np.array([pose.boxes.take(slots, axis=0, mode="clip") - pose.bounds[0] for pose in poses]),
            centres=np.array([pose.centre - pose.bounds[0] for pose in poses]),
            sizes=sizes,
            play=np.maximum(freedom.reach[1] - freedom.reach[0] - sizes, 0),
        )


def room(problem: Problem, solution: Solution) -> Floats:
    """The finite box that holds every solution which is no worse than `solution`."""
    bounds = problem.domain.bounds.copy()
    if problem.objective == "length":
        absent = np.setdiff1d(np.flatnonzero(problem.movable), solution.loaded)
        in_a_row = sum(max(pose.size[0] for pose in problem.items[i].orientations) + problem.gap for i in absent)
        end = problem.length(solution)
        if len(absent):
            end = problem.zones[:, 1, 0].max(initial=end) + in_a_row
        bounds[1, 0] = min(bounds[1, 0], end)
    return bounds


def clipped(box: Floats, bounds: Floats) -> Floats:
    return np.asarray(np.clip(box, bounds[0], bounds[1]))


def fitting(problem: Problem, item: int, reach: Floats) -> tuple[int, ...]:
    """The orientations of an item that are not too large for a box."""
    limit = reach[1] - reach[0] + problem.tolerance / 2
    return tuple(index for index, pose in enumerate(problem.items[item].orientations) if (pose.size <= limit).all())


def whole(problem: Problem, start: Solution | None = None) -> Scope:
    """Every movable item, anywhere. Required items must be loaded, except for those that `start` lacks."""
    base = problem.empty() if start is None else start
    reach = room(problem, base)
    insisted = problem.required if start is None else problem.required & (start.orientations >= 0)
    free = {
        item: ItemScope(orientations, reach, optional=not insisted[item])
        for item in np.flatnonzero(problem.movable).tolist()
        if (orientations := fitting(problem, item, reach))
    }
    return Scope(problem, base, free)
