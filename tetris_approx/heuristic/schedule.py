"""The order in which the modules take turns."""

from collections.abc import Callable
from functools import partial

from tetris_approx.core.check import is_valid
from tetris_approx.core.problem import Problem, Solution
from tetris_approx.heuristic.hole_filling import fill_holes
from tetris_approx.heuristic.item_exchange import exchange_items
from tetris_approx.heuristic.packing import compact
from tetris_approx.heuristic.refilling import Refilling
from tetris_approx.heuristic.search import BUILD_SHARE, HeuristicRun
from tetris_approx.heuristic.window import repack_window
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.scope import whole
from tetris_approx.models.solver import SMALL_MODEL, maximise
from tetris_approx.support.budget import Budget, OutOfTime

Move = Callable[[HeuristicRun, Solution, Budget], Solution]


class _Resting:
    """A move that sits out more and more turns while it gains nothing."""

    def __init__(self, move: Move) -> None:
        self._move = move
        self._failures = self._turns_to_rest = 0

    def __call__(self, search: HeuristicRun, solution: Solution, budget: Budget) -> Solution:
        if self._turns_to_rest:
            self._turns_to_rest -= 1
            return solution
        result = self._move(search, solution, budget)
        self._failures = 0 if search.problem.gain(result, solution) > search.problem.tolerance else self._failures + 1
        self._turns_to_rest = 2 * self._failures
        return result


def moves_for(problem: Problem) -> list[tuple[str, Move]]:
    """One cycle of named moves."""
    packing, holes, window = ("packing", compact), ("hole-filling", fill_holes), ("window", repack_window)
    weak = "item-exchange", partial(exchange_items, perturbation="weak")
    strong = "item-exchange", partial(exchange_items, perturbation="strong")
    shortening = problem.objective == "length"
    if not Refilling.suits(problem):
        if shortening:
            return [packing, holes, holes, window, holes]
        return [holes, weak, packing, holes, weak, strong, holes, weak, window]
    # The sweep gains far more for its time than a model with choices, so those rest when they fail.
    refilling = "hole-filling", Refilling(problem)
    others: list[tuple[str, Move]] = [window, holes] if shortening else [window, holes, weak, strong]
    return [step for name, move in others for step in (packing, refilling, (name, _Resting(move)), refilling)]


def solve_whole(search: HeuristicRun, start: Solution, budget: Budget) -> tuple[Solution, bool]:
    """Run the full model from a valid start. Also says whether the result is optimal."""
    try:
        direct = DirectModel(whole(search.problem, start), budget=budget.share(BUILD_SHARE))
        direct.start_from(start)
        outcome = maximise(direct.model, budget, solver=search.solver, **SMALL_MODEL)
    except OutOfTime:
        return start, False
    if outcome.found and is_valid(search.problem, result := direct.solution()):
        return search.keep(start, result), outcome.closed
    return start, False
