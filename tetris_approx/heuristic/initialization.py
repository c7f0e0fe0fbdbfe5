"""Initialization: an approximate solution, in which items may intersect but every other condition holds."""

from typing import Literal

import numpy as np

from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Problem, Solution, volumes
from tetris_approx.heuristic.packing import packing_scope
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.feasibility import ElasticModel, FeasibilityModel
from tetris_approx.models.pairs import near_pairs
from tetris_approx.models.scope import ItemScope, Scope
from tetris_approx.models.solver import maximise
from tetris_approx.support.clock import Clock, OutOfTime

Relaxation = Literal["relaxed", "elastic"]
_MOST_COMPONENTS = 150
_FIRST_SOLUTION = 1e9  # as a relative gap


def initialize(
    search: HeuristicRun, start: Solution, space: float, clock: Clock, relaxation: Relaxation = "relaxed"
) -> Solution:
    """Add items of up to `space` in volume to `start`, whose own stay where they are. Fewer, if the model fails."""
    problem = search.problem
    items = _select(problem, start, space)
    while items and not clock.spent:
        free = {item: ItemScope((_aligned(problem, item),), problem.domain.bounds, optional=False) for item in items}
        scope = Scope(problem, start, free)
        try:
            model = (
                ElasticModel(scope, clock=clock)
                if relaxation == "elastic"
                else FeasibilityModel(scope, relaxed=True, clock=clock)
            )
            if maximise(model.model, clock.share(0.7), solver=search.solver, gap=_FIRST_SOLUTION).found:
                return model.solution()
        except OutOfTime:
            pass
        items = items[: len(items) * 2 // 3]
    return start


def reduce_overlap(search: HeuristicRun, approximate: Solution, clock: Clock) -> Solution:
    """Move the items to lessen the nonlinear overlap penalty, unless their true overlap would grow."""
    from tetris_approx.models.penalty import least_overlap

    problem = search.problem
    items = approximate.loaded[problem.movable[approximate.loaded]].tolist()
    few = len(problem.components(approximate)[1]) <= _MOST_COMPONENTS
    scope = packing_scope(Configuration(problem, approximate), items, travel=np.inf if few else 0.5)
    scope = Scope(problem, approximate, scope.free)
    if not items or not len(near_pairs(scope).first):
        return approximate
    try:
        result = least_overlap(scope, clock, search.rng)
    except OutOfTime:
        return approximate
    return result if overlap(problem, result) <= overlap(problem, approximate) else approximate


def overlap(problem: Problem, solution: Solution) -> float:
    """The volume that items share with each other and with forbidden boxes, summed over pairs."""
    boxes, owners = problem.components(solution)
    boxes, owners = np.concatenate([boxes, problem.zones]), np.concatenate([owners, [-1] * len(problem.zones)])
    total = 0.0
    for index in range(len(boxes) - len(problem.zones)):
        others = boxes[index:][owners[index:] != owners[index]]
        sides = np.minimum(others[:, 1], boxes[index, 1]) - np.maximum(others[:, 0], boxes[index, 0])
        total += np.maximum(sides, 0).prod(axis=1).sum()
    return float(total)


def _select(problem: Problem, start: Solution, space: float) -> list[int]:
    """The items that are most valuable for their volume, and of those the largest, while volume and mass allow."""
    waiting = np.flatnonzero(problem.movable & (start.orientations < 0))
    bulks = np.array([problem.items[item].orientations[0].least_volume for item in waiting])
    space -= volumes(problem.components(start)[0]).sum()
    spare_mass, components, chosen = problem.max_mass - problem.masses[start.loaded].sum(), 0, []
    for place in np.lexsort([-bulks, -(problem.values[waiting] / bulks).astype(np.float32)]).tolist():
        item = int(waiting[place])
        count = len(problem.items[item].orientations[0].boxes)
        if bulks[place] <= space and problem.masses[item] <= spare_mass and components + count <= _MOST_COMPONENTS:
            space, spare_mass, components = space - bulks[place], spare_mass - problem.masses[item], components + count
            chosen.append(item)
    return chosen


def _aligned(problem: Problem, item: int) -> int:
    """The orientation whose long sides lie along the domain's. Fixing it leaves a linear program."""
    room = problem.domain.bounds[1] - problem.domain.bounds[0]
    for plane in problem.planes:
        room[plane.axis] /= 2
    return int(np.argmin([((pose.size / room) ** 2).sum() for pose in problem.items[item].orientations]))
