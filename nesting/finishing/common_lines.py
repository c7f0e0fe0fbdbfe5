"""Seeking common lines: the parts are placed anew, edge to edge, in about the material that they had."""

import math

from nesting.layout import last_sheets
from nesting.run.order import Load
from nesting.run.ranking import COMMON_LINE_PRICE
from nesting.run.run import Run
from nesting.search.levels import Levels
from nesting.search.sliding.annealing import Aim, Annealing
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.team import Task, each, meetings
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # In kernel lengths, a unit of area costs as much as this length of cut. So a hundredth of the material goes for
    # about a hundredth of the cut.
    reach_price = 4.0
    temperatures = (0.14, 0.04)
    meetings = 12


def share_cuts(run: Run) -> None:
    best, loads = run.best, run.loads
    sites = [run.order.stocks[load.stock].site for load in loads]
    movable = [number for number, load in enumerate(loads) if load.placements]
    if not movable:
        return
    forms, aim = Forms(run.tool(Levels).exact, sharing=True), Aim(1.0, _Tuned.reach_price, _Tuned.temperatures)
    share, last, axis = last_sheets(best)[0]
    if run.job.objective != "knapsack" and last in movable:
        used = sites[last].cut_behind(best.sheets[last].placements, axis).size[axis]
        if run.job.objective == "bins":
            # Stay a little within what the keeper allows. A strip's length is its objective, and may not grow.
            paid = run.keeper.standing.length - run.keeper.shortest
            used += max(0.99 * COMMON_LINE_PRICE * (len(loads) - 1 + share) - paid, 0) * sites[last].size[axis]
        aim, sites[last] = aim._replace(last_sheet=movable.index(last), axis=axis), sites[last].cut_at(used, axis)

    def start(task: Task) -> Annealing:
        lots = [Lot(sites[number], loads[number].placements) for number in movable]
        return Annealing(Worktop(forms, lots, seed=task.seed(), halt=task.halt), aim)

    searches, offered = each(run, [start] * run.options.workers, run.clock.left), math.inf
    for _ in meetings(run.share(), searches, _Tuned.meetings):
        leader = min(searches, key=lambda search: search.score)
        if leader.score < offered:
            offered = leader.score
            for number, placements in zip(movable, leader.worktop.placements(leader.poses), strict=True):
                loads[number] = Load(loads[number].stock, tuple(placements))
            run.offer(loads)
