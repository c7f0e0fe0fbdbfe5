"""Improve a solution with the orthogonal MIP: phase 1 of the polygon nester, after its constructive start."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np

from tetris_approx.core.check import drop_until_valid, is_valid
from tetris_approx.core.problem import Problem, Solution
from tetris_approx.heuristic.schedule import moves_for, solve_whole
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.scope import whole
from tetris_approx.support.budget import Budget

_SMALL_PAIRS = 60  # of components: up to here the full model beats its neighbourhoods


def improve(
    problem: Problem,
    start: Solution,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    rounds: int | None = None,
    should_stop: Callable[[], bool] | None = None,
    on_gain: Callable[[Solution], object] = lambda _: None,
) -> Solution:
    """A valid solution that is no worse than `start`. An invalid start first loses the items at fault.

    A round solves one model: the full one if it is small, else Packing on the abstract configuration,
    alone or after Hole-filling or Item-exchange, or a window. Given `rounds` and no `time_limit`, a
    seed repeats exactly. `on_gain` gets each solution that is better than the last.
    """
    if time_limit is None and rounds is None:
        raise ValueError("improve needs a time_limit or a number of rounds")
    budget = Budget.lasting(time_limit, should_stop)
    best = start if is_valid(problem, start) else drop_until_valid(problem, start)
    search, reported = HeuristicRun(problem, np.random.default_rng(seed)), best
    for best in islice(_rounds(search, reported, budget), rounds):
        if problem.gain(best, reported) > (problem.tolerance if problem.objective == "length" else 0):
            on_gain(reported := best)
    return best


def _rounds(search: HeuristicRun, best: Solution, budget: Budget) -> Iterator[Solution]:
    problem = search.problem
    if pair_count(problem) <= _SMALL_PAIRS and not _is_complete(problem, best):
        best, proved = solve_whole(search, best, budget.share(0.6, nodes=300))
        yield best
        if proved:
            return
    for _, move in cycle(moves_for(problem)):
        if budget.spent or _is_complete(problem, best):
            return
        best = move(search, best, budget.share(1, seconds=0.3, nodes=30))
        yield best


def full_model(problem: Problem, start: Solution | None = None) -> Any:
    """The whole direct MILP as a Pyomo model, ready for `model.write("name.lp")` or any solver.

    It maximises the value, or minus the length; a `start` limits a strip to its length.
    """
    return DirectModel(whole(problem, start)).model.in_pyomo()[0]


def pair_count(problem: Problem) -> int:
    """How many pairs of components the full model has, at most."""
    sizes = np.array([max((len(pose.boxes) for pose in item.orientations), default=0) for item in problem.items])
    moving, still = sizes[problem.movable], sizes[~problem.movable].sum() + len(problem.forbidden)
    return int((moving.sum() ** 2 - moving @ moving) // 2 + moving.sum() * still)


def _is_complete(problem: Problem, solution: Solution) -> bool:
    if problem.objective == "length":
        return not problem.movable.any()
    return bool((solution.orientations[problem.movable] >= 0).all())
