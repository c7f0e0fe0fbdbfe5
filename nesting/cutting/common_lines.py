"""Seeking common lines: the parts are placed anew, edge to edge, in about the material that they had."""

import numpy as np

from nesting.geometry.shared_cuts import cut_saved
from nesting.layout import Layout
from nesting.run.branch import Branch
from nesting.run.order import Load
from nesting.run.ranking import TIE, decisive_sheet
from nesting.search.levels import Levels
from nesting.search.sliding.annealing import Aim, Annealing
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.team import Course, Task, assembled

# In kernel lengths, a unit of area costs as much as this length of cut. So a hundredth of the material goes for
# about a hundredth of the cut.
_AIM = Aim(contact_price=1.0, reach_price=4.0, temperatures=(0.14, 0.04))
# The share of all material by which the last sheet may grow.
_EXTRA_MATERIAL = 0.003
_MEETINGS = 12
_SECONDS_PER_SQUARED_PART = 0.02


def share_cuts(run: Branch, levels: Levels) -> None:
    if run.job.common_line is None or run.interrupted:
        return
    order, best = run.order, run.best
    loads = order.loads(best)
    sites = [order.stocks[load.stock].site for load in loads]
    # The rebuilding knows nothing of balance.
    open_ = [number for number, load in enumerate(loads) if load.placements and not sites[number].balance]
    if not open_:
        return
    forms, aim = Forms(levels.exact, sharing=True), _AIM
    last, axis = decisive_sheet(best)
    if last is not None and last in open_:
        used = sites[last].cut_behind(best.sheets[last].placements, axis).size[axis]
        # A strip's length is its objective, and may not grow.
        whole = sum(site.size[axis] for site in sites[:-1]) + used if run.job.objective == "bins" else 0.0
        aim = aim._replace(last_sheet=open_.index(last), axis=axis)
        sites[last] = sites[last].cut_at(used + _EXTRA_MATERIAL * whole, axis)

    def start(task: Task) -> Annealing:
        lots = [Lot(sites[number], loads[number].placements) for number in open_]
        return Annealing(Worktop(forms, lots, seed=task.seed(), halt=task.halt), aim)

    with run.stage("common-lines"), assembled(run) as team:
        seconds = min(team.remaining, _SECONDS_PER_SQUARED_PART * len(best.placements) ** 2)
        searches, offered = team.each([start] * team.workers, seconds), np.inf
        for _ in Course(team, min(seconds, team.remaining), _MEETINGS).meetings(searches):
            leader = min(searches, key=lambda search: search.score)
            if leader.score < offered:
                offered = leader.score
                for number, placements in zip(open_, leader.worktop.placements(leader.poses), strict=True):
                    loads[number] = Load(loads[number].stock, tuple(placements))
                _offer(run, Layout(run.job, tuple(order.sheets(loads))))


def _offer(run: Branch, layout: Layout) -> None:
    """The limits on the material are kept already, so it is enough that the layout cuts less or ranks higher."""
    saving = cut_saved(layout) > cut_saved(run.best)
    # A last sheet that is proved to be the emptiest must stay so.
    leeway = np.inf if run.job.objective == "bins" and not run.settled else TIE
    run.offer(layout.sheets, leeway=leeway if saving else None)
