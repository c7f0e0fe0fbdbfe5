"""Packing: solve the direct model with the relative positions of an abstract configuration fixed."""

from collections.abc import Collection

import numpy as np

from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Floats, Solution
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.scope import ItemScope, Scope, clipped, fitting, room
from tetris_approx.support.clock import Clock

_OUTWARDS = np.array([[-1.0], [1.0]])
_COMPONENTS_AT_ONCE = 250


def packing_scope(
    configuration: Configuration,
    items: Collection[int],
    *,
    travel: float,
    optional: Collection[int] = (),
    turning: Collection[int] = (),
    bounds: Floats | None = None,
) -> Scope:
    """Let `items` move by up to `travel` times their size, so that only near pairs need a constraint."""
    problem, source = configuration.problem, configuration.source
    bounds = room(problem, source) if bounds is None else bounds
    free = {}
    for item in map(int, items):
        current = int(source.orientations[item])
        pose = problem.items[item].orientations[current]
        # An approximate solution may stick out of the domain; the reach starts from where it would fit.
        box = pose.bounds + source.offsets[item]
        box = box + np.maximum(bounds[0] - box[0], 0) - np.maximum(box[1] - bounds[1], 0)
        reach = clipped(box + _OUTWARDS * travel * pose.size.mean(), bounds)
        allowed = fitting(problem, item, reach) if item in turning else ()
        free[item] = ItemScope(allowed or (current,), reach, item in optional)
    return Scope(problem, source, free, configuration)


def pack(
    search: HeuristicRun,
    configuration: Configuration,
    clock: Clock,
    *,
    turn: bool = True,
    start: Solution | None = None,
) -> Solution | None:
    """The most valuable valid solution in a configuration: items move, turn, and are left out if need be."""
    source = configuration.source
    items = set(source.loaded[search.problem.movable[source.loaded]].tolist())
    travel = np.inf if len(items) <= 40 else 0.5
    return search.solve(
        packing_scope(configuration, items, travel=travel, optional=items, turning=items if turn else ()),
        clock,
        start=start,
    )


def compact(search: HeuristicRun, solution: Solution, clock: Clock) -> Solution:
    """Slide the items towards a corner in their own configuration, which is a linear program.

    A large load is swept in overlapping batches, starting from that corner.
    """
    problem, pull = search.problem, search.pull()
    order = solution.loaded[np.argsort(problem.envelopes(solution).mean(axis=1) @ pull, kind="stable")]
    order = order[problem.movable[order]]
    if not len(order):
        return solution
    size = max(_COMPONENTS_AT_ONCE * len(order) // len(problem.components(solution)[1]), 4)
    size = min(size, 60) if problem.dimension > 2 else size
    stride = size * 3 // 4
    for first in range(0, max(len(order) - size, 0) + stride, stride):
        if clock.spent:
            break
        scope = packing_scope(Configuration(problem, solution), order[first : first + size].tolist(), travel=0.25)
        solution = search.keep(solution, search.solve(scope, clock, start=solution, pull=pull))
    return solution
