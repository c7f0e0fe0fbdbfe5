"""The order in which the modules take turns."""

from collections.abc import Callable
from functools import partial

from tetris_approx.core.check import is_valid
from tetris_approx.core.problem import Problem, Solution
from tetris_approx.heuristic.hole_filling import fill_holes
from tetris_approx.heuristic.item_exchange import exchange_items
from tetris_approx.heuristic.packing import compact
from tetris_approx.heuristic.search import BUILD_SHARE, HeuristicRun
from tetris_approx.heuristic.window import repack_window
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.scope import whole
from tetris_approx.models.solver import SMALL_MODEL, maximise
from tetris_approx.support.clock import Clock, OutOfTime

Move = Callable[[HeuristicRun, Solution, Clock], Solution]


def moves_for(problem: Problem) -> list[tuple[str, Move]]:
    """One cycle of named moves."""
    packing, holes, window = ("packing", compact), ("hole-filling", fill_holes), ("window", repack_window)
    weak = "item-exchange", partial(exchange_items, perturbation="weak")
    strong = "item-exchange", partial(exchange_items, perturbation="strong")
    if problem.objective == "length":
        return [packing, holes, window, holes, window]
    return [holes, weak, packing, holes, weak, strong, holes, weak, window]


def solve_whole(search: HeuristicRun, start: Solution, clock: Clock) -> tuple[Solution, bool]:
    """Run the full model from a valid start. Also says whether the result is optimal."""
    try:
        direct = DirectModel(whole(search.problem, start), clock=clock.share(BUILD_SHARE))
        direct.start_from(start)
        outcome = maximise(direct.model, clock, solver=search.solver, **SMALL_MODEL)
    except OutOfTime:
        return start, False
    if outcome.found and is_valid(search.problem, result := direct.solution()):
        return search.keep(start, result), outcome.closed
    return start, False
