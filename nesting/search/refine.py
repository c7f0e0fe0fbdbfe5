"""Phase 2 of the `auto` method: the strategies that suit the job, then the exact finish."""

import math

import numpy as np

from nesting.phase1.construct import Builder
from nesting.run.keeper import Run
from nesting.search.levels import Levels
from nesting.search.strategies.context import MOST_ON_A_BOARD, Context
from nesting.search.strategies.one_sheet import fill_only_sheet, shorten_strip
from nesting.search.strategies.repeats import lattice_candidates, lattice_loads
from nesting.search.strategies.tiling import sheets_without_waste, tile_exactly
from nesting.search.team import assembled

# The finish needs about this long to load IPOPT and solve once, and gets a small share of longer runs.
_LEAST_FINISH_SECONDS = 0.35
_FINISH_SHARE = 0.02
_SHORTEST_RUN_TO_FINISH = 4.0


def refine(run: Run, builder: Builder) -> None:
    order, objective = builder.order, run.job.objective
    with assembled(run) as team:
        context = Context(order, builder, team, Levels(run.job))
        seeds = []
        if sheets := sheets_without_waste(context):
            with run.stage("jigsaw"):
                seeds += tile_exactly(context, sheets, min(0.15 * team.remaining, 0.5 * sheets))
        if not team.over and (candidates := lattice_candidates(context)):
            with run.stage("lattice"):
                seeds += lattice_loads(
                    context, candidates, team.remaining * (0.5 if np.count_nonzero(order.demand) == 1 else 0.08)
                )
        finishing = objective != "knapsack" and team.remaining > _SHORTEST_RUN_TO_FINISH
        seconds = team.remaining - finishing * max(_LEAST_FINISH_SECONDS, _FINISH_SHARE * team.remaining)
        if not team.over:
            with run.stage("search"):
                if objective == "strip":
                    shorten_strip(context, seconds)
                elif objective == "knapsack" and sum(stock.copies for stock in order.stocks) == 1:
                    fill_only_sheet(context, order.stocks[0].site, seconds)
                else:
                    from nesting.search.strategies.many_sheets import fill_sheets

                    fill_sheets(context, seconds, seeds)
    if finishing and not run.over and len(run.best.placements) <= MOST_ON_A_BOARD * len(run.best.sheets):
        with run.stage("nlp"):
            from nesting.models.nlp.finish import finish

            finish(run, rounds=1 if math.isinf(run.options.time_limit) else 3)
