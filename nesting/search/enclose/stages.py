"""The stages of an `enclose` job."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.job import ENCLOSE_TOLERANCE, RELATIVE_TOLERANCE, Sheet
from nesting.layout import SheetLayout
from nesting.phase1.construct import Builder
from nesting.run.bounds import simple_bound
from nesting.run.branch import Branch
from nesting.search.enclose.container import Container
from nesting.search.enclose.hopping import Basin, Hopping, Way, best_distinct
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.starts.lattice import Crystal, densest_crystals
from nesting.search.team import Task, Team

_BISECTIONS = 6
_FIRST_SHRINK = 0.03
_TRIALS = 5
_MEETINGS = 30
_LEAST_FOR_A_LATTICE = 8


def enclose_covers(run: Branch, builder: Builder) -> None:
    """Phase 1: bisect for the least scale at which the covers all go in."""
    container, demand = Container(run.job), run.order.demand

    def fits(scale: float) -> bool:
        site = Site.of_region(run.job, container.region(scale))
        placements = builder.fill(site, demand) if min(site.size) > 0 else ()
        if len(placements) == demand.sum():
            run.offer([container.sheet(container.centred(SheetLayout(0, placements, scale=scale)))])
        return len(placements) == int(demand.sum())

    with run.stage("tetris-start"):
        low = run.bound or 0.0
        high = 1.2 * low
        while demand.any() and not fits(high):
            low, high = high, 1.3 * high
        for _ in range(_BISECTIONS if demand.any() else 0):
            if run.over or (not run.options.iterations and run.elapsed > 0.05 * run.options.time_limit):
                break
            middle = (low + high) / 2
            low, high = (low, middle) if fits(middle) else (middle, high)


def smaller_sheets(run: Branch, share: float, trials: int = _TRIALS) -> Iterator[Branch]:
    """Knapsacks on sheets a little smaller than the best, for this share of the run. A full load is a better layout."""
    container, job, shrink = Container(run.job), run.job, _FIRST_SHRINK
    # A knapsack's looser tolerance must not let parts overlap.
    spacing = job.spacing + 2 * job.tolerance * RELATIVE_TOLERANCE / ENCLOSE_TOLERANCE
    end = run.remaining * (1 - share) if math.isfinite(run.remaining) else 0.0
    for left in range(trials, 0, -1):
        best = run.best
        scale = max(best.objective * (1 - shrink), (best.objective + (run.bound or 0.0)) / 2)
        if run.over or run.remaining <= end or container.region(scale).buffer(-job.margin).is_empty:
            return
        sheet = Sheet(outline=container.region(scale), material=job.sheets[0].material)
        knapsack = replace(job, objective="knapsack", sheets=(sheet,), spacing=spacing, common_line=None)
        trial = Branch(run, knapsack, lift=partial(_enclosed, container, scale))
        trial.tighten(simple_bound(trial.order))
        trial.allot((run.remaining - end) / left, share / trials)
        yield trial
        shrink *= 0.5 if run.best is best else 1.3


def _enclosed(container: Container, scale: float, sheets: tuple[SheetLayout, ...]) -> list[SheetLayout]:
    return [container.sheet(container.centred(replace(sheet, scale=scale))) for sheet in sheets]


def hop_basins(run: Branch, team: Team, seconds: float) -> None:
    """Phase 2: every worker hops from basin to basin, and they share one pool."""
    container, end = Container(run.job), team.remaining - seconds
    parts = np.flatnonzero(run.order.demand).tolist()
    crystals: list[Crystal] = []
    if len(parts) == 1 and run.order.demand.sum() >= _LEAST_FOR_A_LATTICE:
        crystals = densest_crystals(run.job, run.job.parts[parts[0]], lambda: team.remaining - end < 0.95 * seconds)

    def start(task: Task, catalogue: Catalogue) -> Hopping:
        copies, best = run.order.demand[parts], run.best.sheets[0]
        board = task.board(catalogue, container.site, parts, int(copies.sum()), container.walls)
        first = Basin(container.size_of(best.scale or 1.0), board.poses_of(container.centred(best)), Way(1, True))
        return Hopping(board, container, copies, crystals, first, task.random)

    for catalogue, until in Levels(run.job).schedule(seconds, upright=False):
        searches = team.each([partial(start, catalogue=catalogue)] * team.workers, seconds)
        offered = math.inf
        while not team.over and (now := 1 - (team.remaining - end) / seconds) < until:
            spell = min(max(min(1 / _MEETINGS, now) * seconds, 0.05), 1.0, (until - now) * seconds)
            stretch = (now, now + spell / seconds)
            team.each([partial(Task.work, search=search, progress=stretch) for search in searches], spell)
            pool = best_distinct([basin for search in searches for basin in search.pool])
            leader = min(searches, key=lambda search: search.score)
            if leader.score < offered:
                offered = leader.score
                run.offer([container.sheet(leader.board.placements(leader.poses))])
            for search in searches:
                search.pool = list(pool)
