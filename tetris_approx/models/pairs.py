"""The pairs of components that could meet, and the relative positions that could keep each apart."""

from typing import NamedTuple

import numpy as np

from tetris_approx.core.configuration import Configuration, clearances
from tetris_approx.core.problem import Bools, Floats, Ints, Solution, envelope, separation
from tetris_approx.core.proximity import intersecting
from tetris_approx.models.scope import Scope

ZONE = -1
"""The owner of a forbidden box."""


class Components(NamedTuple):
    """The components of the free items, then the boxes that stand still."""

    owners: Ints
    slots: Ints  # the index within the owner
    least: Floats  # (c, 2, d), the lowest that each face can be while the owner is loaded
    most: Floats  # (c, 2, d), the highest
    floor: Floats  # (c, d), the lowest that the low faces can be, loaded or not
    free_count: int


class Pairs(NamedTuple):
    """Relative positions are numbered as in `configuration.clearances`."""

    components: Components
    first: Ints  # always a free component
    second: Ints
    gaps: Floats
    possible: Bools  # (pairs, 2 d)
    big_m: Floats  # (pairs, 2 d), the least that switches each constraint off (2012, Proposition 1)

    @property
    def choices(self) -> int:
        """How many binary variables the pairs need."""
        counts = self.possible.sum(axis=1)
        return int(counts[counts > 1].sum())


def near_pairs(scope: Scope) -> Pairs:
    """Leave out the pairs that their reaches keep apart, and apply the scope's abstract configuration to the rest."""
    parts, tolerance = _components(scope), scope.problem.tolerance / 2
    swept = np.stack([parts.least[:, 0], parts.most[:, 1]], axis=1)
    inner = np.stack([parts.most[:, 0], parts.least[:, 1]], axis=1)
    gaps = np.where(parts.owners == ZONE, 0.0, scope.problem.gap)
    first, second = intersecting(swept + np.array([[0], [scope.problem.gap - tolerance]]), parts.owners)
    near = (first < parts.free_count) & (separation(swept[first], swept[second]) < gaps[second] - tolerance)
    first, second = first[near], second[near]
    possible = clearances(inner[first], inner[second]) >= gaps[second, None] - tolerance
    if scope.configuration is not None:
        _narrow(possible, scope.configuration, parts, first, second)
    widest = np.stack([parts.floor, parts.most[:, 1]], axis=1)
    big_m = gaps[second, None] - clearances(widest[first], widest[second])
    return Pairs(parts, first, second, gaps[second], possible, big_m)


def boxes_in(scope: Scope, parts: Components, solution: Solution) -> tuple[Floats, Bools]:
    """Where each component stands in a solution, and whether it is loaded there."""
    return _standing(Configuration(scope.problem, solution), parts)


def _standing(configuration: Configuration, parts: Components) -> tuple[Floats, Bools]:
    free = np.arange(len(parts.owners)) < parts.free_count
    known = free & configuration.covers(parts.owners)
    boxes = parts.least.copy()
    boxes[known] = configuration.boxes(parts.owners[known], parts.slots[known])
    return boxes, known | ~free


def _narrow(possible: Bools, configuration: Configuration, parts: Components, first: Ints, second: Ints) -> None:
    boxes, known = _standing(configuration, parts)
    decided = known[first] & known[second]
    chosen = configuration.choose(boxes[first[decided]], boxes[second[decided]], possible[decided])
    possible[decided] &= np.arange(possible.shape[1]) == chosen[:, None]


def _components(scope: Scope) -> Components:
    problem = scope.problem
    owners, slots, least, most, floor = [], [], [], [], []
    for item, shapes in scope.shapes.items():
        freedom, count = scope.free[item], shapes.boxes.shape[1]
        owners.append(np.full(count, item))
        slots.append(np.arange(count))
        least.append(freedom.reach[0] + shapes.boxes.min(axis=0))
        most.append(freedom.reach[0] + (shapes.boxes + shapes.play[:, None, None]).max(axis=0))
        # With all of its orientation variables at zero, an item shrinks to the low corner of its reach.
        shrinks = freedom.optional and len(freedom.orientations) > 1
        floor.append(np.tile(freedom.reach[0], (count, 1)) if shrinks else least[-1][:, 0])
    free_count = sum(len(own) for own in owners)
    boxes, holders = problem.components(scope.rest)
    boxes, holders = np.concatenate([boxes, problem.zones]), np.concatenate([holders, [ZONE] * len(problem.zones)])
    if scope.free:
        near = separation(boxes, envelope(np.array([freedom.reach for freedom in scope.free.values()]))) < problem.gap
        boxes, holders = boxes[near], holders[near]
    return Components(
        owners=np.concatenate([*owners, holders]).astype(np.int64),
        slots=np.concatenate([*slots, np.zeros(len(boxes))]).astype(np.int64),
        least=np.concatenate([*least, boxes]),
        most=np.concatenate([*most, boxes]),
        floor=np.concatenate([*floor, boxes[:, 0]]),
        free_count=free_count,
    )
