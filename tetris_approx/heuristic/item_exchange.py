"""Item-exchange: give a loaded item's place in the abstract configuration to a more valuable one."""

from typing import Literal

import numpy as np

from tetris_approx.core.problem import Solution
from tetris_approx.heuristic.hole_filling import admit
from tetris_approx.heuristic.holes import HoleGrid
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.scope import clipped, room
from tetris_approx.support.clock import Clock

Perturbation = Literal["weak", "strong"]
_TRIES = {"weak": 6, "strong": 3}


def exchange_items(
    search: HeuristicRun, solution: Solution, clock: Clock, perturbation: Perturbation = "weak"
) -> Solution:
    """Try one exchange: of two items close in value if `weak`, of any two if `strong`.

    The solution stays as it is when the exchange fails (2008, Remark 6).
    """
    problem, bounds = search.problem, room(search.problem, solution)
    offers = []
    for leaving, entering in _draw_pairs(search, solution, perturbation):
        emptied = solution.without([leaving])
        place = problem.items[leaving].orientations[solution.orientations[leaving]].bounds + solution.offsets[leaving]
        margin = problem.items[entering].orientations[0].size.max() / 2
        grid = HoleGrid(problem, emptied, clipped(place + np.array([[-margin], [margin]]), bounds))
        offers += [(spot, emptied) for spot in grid.spots(entering, search.rng)[:1]]
        if clock.spent:
            return solution
    if not offers:
        return solution
    spot, emptied = min(offers, key=lambda offer: offer[0].overlap)
    return search.keep(solution, admit(search, emptied, spot, clock, bounds))


def _draw_pairs(search: HeuristicRun, solution: Solution, perturbation: Perturbation) -> list[tuple[int, int]]:
    problem, pairs = search.problem, []
    waiting = search.waiting(solution)
    replaceable = solution.loaded[problem.movable[solution.loaded] & ~problem.required[solution.loaded]]
    for leaving in search.rng.permutation(replaceable).tolist():
        better = waiting[(problem.values[waiting] > problem.values[leaving]) | problem.required[waiting]]
        if perturbation == "weak":
            better = better[np.argsort(problem.values[better], kind="stable")][:3]
        if len(better):
            pairs.append((leaving, int(search.rng.choice(better))))
        if len(pairs) == _TRIES[perturbation]:
            break
    return pairs
