"""Hole-filling: put items that are left out where they intersect least, then let Packing make room."""

from itertools import combinations

import numpy as np

from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Floats, Problem, Solution, separation
from tetris_approx.heuristic.holes import HoleGrid, Spot
from tetris_approx.heuristic.packing import packing_scope
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.linear import LinearModel, total, weighted
from tetris_approx.models.scope import room
from tetris_approx.models.solver import maximise
from tetris_approx.support.clock import Clock, OutOfTime

_CANDIDATES = 5
_NEWCOMERS = 2
_SLIDING = 10  # neighbours of a newcomer that may move
_YIELDING = 3  # the closest of them, which may be left out instead


def fill_holes(search: HeuristicRun, solution: Solution, clock: Clock) -> Solution:
    """Try to add a few items. In a strip, try to move the last item into a hole."""
    problem, base, bounds = search.problem, solution, room(search.problem, solution)
    candidates = search.rng.permutation(search.waiting(solution))
    if problem.objective == "length" and not len(candidates):
        candidates = solution.loaded[[np.argmax(problem.envelopes(solution)[:, 1, 0])]]
        candidates = candidates[problem.movable[candidates]]
        base = solution.without(candidates)
    if not len(candidates):
        return solution
    # Small items are likelier to find room, so they are drawn more often.
    ranked = sorted(candidates[: 3 * _CANDIDATES], key=lambda item: (not problem.required[item], problem.values[item]))
    grid = HoleGrid(problem, base, bounds)
    spots = [spot for item in ranked[:_CANDIDATES] for spot in grid.spots(int(item), search.rng)[:3]]
    for spot in allocate(search, base, spots, clock):
        solution = search.keep(solution, admit(search, solution, spot, clock, bounds))
    return solution


def allocate(search: HeuristicRun, solution: Solution, spots: list[Spot], clock: Clock) -> list[Spot]:
    """The allocation model, 2008 (16) and (17): each item to one spot at most, and each hole to one item.

    A spot is worth its item's value, discounted steeply for the share that would intersect.
    """
    problem = search.problem
    if len({spot.item for spot in spots}) < 2:
        return spots[:1]
    model = LinearModel("allocation")
    allocated = [model.binary("allocated", index) for index in range(len(spots))]  # ξ
    boxes = [_box(problem, spot) for spot in spots]
    for a, b in combinations(range(len(spots)), 2):
        if spots[a].item == spots[b].item or separation(boxes[a], boxes[b]) < 0:
            model.add("rules", allocated[a] + allocated[b] <= 1)
    model.add("rules", total(allocated) <= _NEWCOMERS)
    items = [spot.item for spot in spots]
    values = problem.values[items] / (problem.values.max() or 1.0) + problem.required[items]
    worth = values * np.exp([-15 * spot.overlap for spot in spots])
    model.objective = weighted(worth / (worth.max() or 1.0), allocated)
    try:
        found = maximise(model, clock, solver=search.solver).found
    except OutOfTime:
        return []
    return [spot for spot, chosen in zip(spots, allocated, strict=True) if found and model[chosen] > 0.5]


def admit(search: HeuristicRun, solution: Solution, spot: Spot, clock: Clock, bounds: Floats) -> Solution | None:
    """Run Packing around a newcomer. Its neighbours keep their relative positions; its own are left open."""
    problem = search.problem
    neighbours = search.nearest(solution.without([spot.item]), _box(problem, spot), _SLIDING).tolist()
    approximate = solution.placing(spot.item, spot.orientation, spot.offset)
    yielding = [item for item in neighbours[:_YIELDING] if not problem.required[item]]
    scope = packing_scope(
        Configuration(problem, approximate, frozenset([spot.item])),
        neighbours,
        travel=0.3,
        optional=yielding,
        bounds=bounds,
    )
    own = packing_scope(Configuration(problem, approximate), [spot.item], travel=0.25, bounds=bounds)
    return search.solve(scope.joined(own), clock, pull=search.pull())


def _box(problem: Problem, spot: Spot) -> Floats:
    return np.asarray(problem.items[spot.item].orientations[spot.orientation].bounds + spot.offset)
