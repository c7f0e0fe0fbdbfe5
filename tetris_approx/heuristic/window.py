"""The direct model on a window: a few neighbours are placed anew, with the rest of the load fixed."""

import numpy as np

from tetris_approx.core.problem import Solution, envelope
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.pairs import near_pairs
from tetris_approx.models.scope import ItemScope, Scope, clipped, fitting, room
from tetris_approx.support.clock import Clock

_MOST_ITEMS = 5
_MOST_CHOICES = 300  # binary variables σ; with more, a window takes longer than it is worth
_ORIENTATIONS = 4


def repack_window(search: HeuristicRun, solution: Solution, clock: Clock) -> Solution:
    """Repack the items around a random one (in a strip, often the last), together with one that is left out."""
    problem, rng = search.problem, search.rng
    if not len(solution.loaded):
        return solution
    boxes = problem.envelopes(solution)
    at_the_end = problem.objective == "length" and rng.random() < 0.7
    middle = boxes[np.argmax(boxes[:, 1, 0]) if at_the_end else rng.integers(len(boxes))].mean(axis=0)
    neighbours = search.nearest(solution, np.array([middle, middle]), _MOST_ITEMS).tolist()
    newcomers = rng.permutation(search.waiting(solution))[:1].tolist()
    for count in range(len(neighbours), 0, -1):
        scope = _window(search, solution, neighbours[:count], newcomers)
        if count == 1 or near_pairs(scope).choices <= _MOST_CHOICES:
            return search.keep(solution, search.solve(scope, clock, start=solution, pull=search.pull()))
    return solution


def _window(search: HeuristicRun, solution: Solution, items: list[int], newcomers: list[int]) -> Scope:
    problem = search.problem
    box = envelope(problem.envelopes(solution)[np.isin(solution.loaded, items)])
    reach = clipped(box + 0.1 * np.array([box[0] - box[1], box[1] - box[0]]), room(problem, solution))
    free = {}
    for item in items + newcomers:
        drawn = search.rng.permutation(fitting(problem, item, reach))[:_ORIENTATIONS].tolist()
        current = [int(solution.orientations[item])] if item in items else []
        if orientations := tuple(sorted({*current, *drawn})):
            free[item] = ItemScope(orientations, reach, optional=item in newcomers or not problem.required[item])
    return Scope(problem, solution, free)
