"""Improving a solution, by the orthogonal MIP or by sweeps: phase 1 of the polygon nester, after its start."""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from tetris_approx.core.check import drop_until_valid, is_valid
from tetris_approx.core.problem import Problem, Solution
from tetris_approx.heuristic.packing import compact
from tetris_approx.heuristic.refilling import Refilling
from tetris_approx.heuristic.schedule import Move, moves_for, solve_whole
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.support.clock import Clock

_SMALL_PAIRS = 60  # of components: up to here the full model beats its neighbourhoods
# What a round counts for, on a clock that counts work.
SECONDS_PER_ROUND = 1 / 32

OnGain = Callable[[Solution], object]


def by_models(
    problem: Problem, start: Solution, clock: Clock, *, random: np.random.Generator, on_gain: OnGain = lambda _: None
) -> Solution:
    """A valid solution that is no worse than `start`. An invalid start first loses the items at fault.

    A round solves one model: the full one if it is small, else Packing on the abstract configuration, alone or after
    Hole-filling or Item-exchange, or a window. `on_gain` gets each solution that is better than the last.
    """
    search, best = HeuristicRun(problem, random), _made_valid(problem, start)
    if pair_count(problem) <= _SMALL_PAIRS and not _is_complete(problem, best):
        best, proved = solve_whole(search, best, clock.share(0.6, nodes=300))
        clock.charge(SECONDS_PER_ROUND)
        on_gain(best)
        if proved:
            return best
    # A short call must not always come down to the same moves.
    moves = [move for _, move in moves_for(problem)]
    first = int(random.integers(len(moves)))
    return _take_turns(search, best, [compact, *moves[first:], *moves[:first]], clock, on_gain)


def by_sweeps(
    problem: Problem, start: Solution, clock: Clock, *, random: np.random.Generator, on_gain: OnGain = lambda _: None
) -> Solution:
    """Likewise for a rectangle in 2D, where each round refills holes by a bottom-left sweep, with no model at all."""
    if not problem.movable.any():
        return start
    return _take_turns(HeuristicRun(problem, random), _made_valid(problem, start), [Refilling(problem)], clock, on_gain)


def _made_valid(problem: Problem, start: Solution) -> Solution:
    return start if is_valid(problem, start) else drop_until_valid(problem, start)


def _take_turns(search: HeuristicRun, best: Solution, moves: list[Move], clock: Clock, on_gain: OnGain) -> Solution:
    problem, reported = search.problem, best
    for move in cycle(moves):
        if clock.spent or _is_complete(problem, best):
            break
        best = move(search, best, clock.share(seconds=0.3, nodes=30))
        clock.charge(SECONDS_PER_ROUND)
        if problem.gain(best, reported) > (problem.tolerance if problem.objective == "length" else 0):
            on_gain(reported := best)
    return best


def pair_count(problem: Problem) -> int:
    """How many pairs of components the full model has, at most."""
    sizes = np.array([max((len(pose.boxes) for pose in item.orientations), default=0) for item in problem.items])
    moving, still = sizes[problem.movable], sizes[~problem.movable].sum() + len(problem.forbidden)
    return int((moving.sum() ** 2 - moving @ moving) // 2 + moving.sum() * still)


def _is_complete(problem: Problem, solution: Solution) -> bool:
    if problem.objective == "length":
        return not problem.movable.any()
    return bool((solution.orientations[problem.movable] >= 0).all())
