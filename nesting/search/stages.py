"""The stages of the search: layouts that can be built outright, then the strategy that suits the job."""

import numpy as np

from nesting.phase1.construct import Builder
from nesting.run.branch import Branch
from nesting.run.order import Load
from nesting.search.enclose.puzzle import may_be_a_puzzle, solve_puzzle
from nesting.search.levels import Levels
from nesting.search.strategies.context import Context
from nesting.search.strategies.one_sheet import fill_only_sheet, shorten_strip
from nesting.search.strategies.repeats import lattice_candidates, lattice_loads
from nesting.search.strategies.tiling import sheets_without_waste, tile_exactly
from nesting.search.team import assembled

_SHARE_BEFORE_A_PUZZLE = 0.2
_PUZZLE_SHARE = 0.8


def search(run: Branch, builder: Builder, levels: Levels) -> None:
    """Spend all of the run's time."""
    if run.over:
        return
    with assembled(run) as team:
        context = Context(run.order, builder, team, levels)
        seeds = _built_starts(context)
        if not team.over and may_be_a_puzzle(run.order):
            with run.stage("search"):
                fill_only_sheet(context, run.order.stocks[0].site, _SHARE_BEFORE_A_PUZZLE * team.remaining)
            solve_puzzle(run, _PUZZLE_SHARE * team.remaining)
        if not team.over:
            with run.stage("search"):
                _follow_strategy(run, context, seeds)


def _built_starts(context: Context) -> list[Load]:
    team, seeds = context.team, []
    if sheets := sheets_without_waste(context):
        with team.run.stage("jigsaw"):
            seeds += tile_exactly(context, sheets, min(0.15 * team.remaining, 0.5 * sheets))
    if not team.over and (candidates := lattice_candidates(context)):
        with team.run.stage("lattice"):
            share = 0.5 if np.count_nonzero(context.order.demand) == 1 else 0.08
            seeds += lattice_loads(context, candidates, share * team.remaining)
    return seeds


def _follow_strategy(run: Branch, context: Context, seeds: list[Load]) -> None:
    order, seconds = context.order, context.team.remaining
    if run.job.objective == "strip":
        shorten_strip(context, seconds)
    elif run.job.objective == "knapsack" and sum(stock.copies for stock in order.stocks) == 1:
        fill_only_sheet(context, order.stocks[0].site, seconds)
    else:
        # SciPy's optimisers take a while to load.
        from nesting.search.strategies.many_sheets import fill_and_shorten
        from nesting.search.strategies.square_bins import fill_square_first

        if run.job.objective == "bins" and context.levels.square:
            fill_square_first(run, context, seeds)
        else:
            fill_and_shorten(context, seeds)
