"""The stages of an `enclose` job."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.job import ENCLOSE_TOLERANCE, RELATIVE_TOLERANCE
from nesting.layout import SheetLayout
from nesting.phase1.construct import Builder
from nesting.run.bounds import simple_bound
from nesting.run.branch import Branch
from nesting.search.enclose.enclosure import Enclosure
from nesting.search.enclose.hopping import Basin, Hopping, Way, best_distinct
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.starts.lattice import Crystal, densest_crystals
from nesting.search.strategies.context import MOST_ON_A_BOARD
from nesting.search.team import Course, Task, Team, assembled
from nesting.sheet import Sheet

_BISECTIONS = 6
_FIRST_SHRINK = 0.03
_TRIALS = 5
_SHARE_BEFORE_HOPPING = 0.012
_MEETINGS = 30
_LEAST_FOR_A_LATTICE = 8


def enclose_covers(run: Branch, builder: Builder) -> None:
    """Phase 1: bisect for the least scale at which the covers all go in."""
    enclosure, demand = Enclosure(run.job), run.order.demand

    def fits(scale: float) -> bool:
        site = Site.of_region(run.job, enclosure.region(scale))
        placements = builder.fill(site, demand) if min(site.size) > 0 else ()
        if len(placements) == demand.sum():
            run.offer([enclosure.sheet(enclosure.centred(SheetLayout(0, placements, scale=scale)))])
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


def can_hop(run: Branch) -> bool:
    return int(run.order.demand.sum()) <= MOST_ON_A_BOARD


def smaller_sheets(run: Branch, *, before_hopping: bool) -> Iterator[Branch]:
    """Knapsacks on sheets a little smaller than the best. A full load is a better layout.

    Before hopping there is just one, and it stops after phase 1.
    """
    share, trials = (_SHARE_BEFORE_HOPPING, 1) if before_hopping else (1.0, _TRIALS)
    enclosure, job, shrink = Enclosure(run.job), run.job, _FIRST_SHRINK
    # A knapsack's looser tolerance must not let parts overlap.
    spacing = job.spacing + 2 * job.tolerance * RELATIVE_TOLERANCE / ENCLOSE_TOLERANCE
    end = (1 - share) * run.seconds_left
    for left in range(trials, 0, -1):
        best = run.best
        scale = max(best.objective * (1 - shrink), (best.objective + (run.bound or 0.0)) / 2)
        if run.over or run.seconds_left <= end or enclosure.region(scale).buffer(-job.margin).is_empty:
            return
        sheet = Sheet(outline=enclosure.region(scale), material=job.sheets[0].material)
        knapsack = replace(job, objective="knapsack", sheets=(sheet,), spacing=spacing, common_line=None)
        trial = Branch(run, knapsack, lift=partial(_enclosed, enclosure, scale))
        trial.tighten(simple_bound(trial.order))
        if before_hopping:
            trial.options = replace(trial.options, method="tetris")
        trial.allot((run.seconds_left - end) / left)
        yield trial
        shrink *= 0.5 if run.best is best else 1.3


def _enclosed(enclosure: Enclosure, scale: float, sheets: tuple[SheetLayout, ...]) -> list[SheetLayout]:
    return [enclosure.sheet(enclosure.centred(replace(sheet, scale=scale))) for sheet in sheets]


def hop_basins(run: Branch) -> None:
    """Phase 2: every worker hops from basin to basin, and they share one pool."""
    if not run.over:
        with run.stage("nlp-hopping"), assembled(run) as team:
            _hop(run, team)


def _hop(run: Branch, team: Team) -> None:
    enclosure, seconds = Enclosure(run.job), team.remaining
    parts = np.flatnonzero(run.order.demand).tolist()
    crystals: list[Crystal] = []
    if len(parts) == 1 and run.order.demand.sum() >= _LEAST_FOR_A_LATTICE:
        crystals = densest_crystals(run.job, run.job.parts[parts[0]], lambda: team.remaining < 0.95 * seconds)

    def start(task: Task, catalogue: Catalogue) -> Hopping:
        copies, best = run.order.demand[parts], run.best.sheets[0]
        board = task.board(catalogue, enclosure.site, parts, int(copies.sum()), enclosure.walls)
        first = Basin(enclosure.size_of(best.scale or 1.0), board.poses_of(enclosure.centred(best)), Way(1, True))
        return Hopping(board, enclosure, copies, crystals, first, task.random)

    course = Course(team, team.remaining, _MEETINGS)
    for catalogue, until in Levels(run.job).schedule(seconds, upright=False):
        searches = team.each([partial(start, catalogue=catalogue)] * team.workers, seconds)
        offered = math.inf
        for _ in course.meetings(searches, until):
            pool = best_distinct([basin for search in searches for basin in search.pool])
            leader = min(searches, key=lambda search: search.score)
            if leader.score < offered:
                offered = leader.score
                run.offer([enclosure.sheet(leader.board.placements(leader.poses))])
            if team.over:
                return
            for search in searches:
                search.pool = list(pool)
