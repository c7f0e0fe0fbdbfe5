"""The steps of an `enclose` job, and the same hopping for a knapsack that is a puzzle."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from nesting.geometry.poses import placement_about
from nesting.geometry.site import Site
from nesting.job import ENCLOSE_TOLERANCE, RELATIVE_TOLERANCE, centroids
from nesting.layout import Layout, SheetLayout
from nesting.phase1.steps import cover_builder
from nesting.run.bounds import simple_bound
from nesting.run.keeper import STRICTNESS, Keeper
from nesting.run.order import Load, Order
from nesting.run.run import Run
from nesting.search.enclose.enclosure import Enclosure
from nesting.search.enclose.hopping import Basin, Hopping, Way, best_distinct
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.starts.lattice import Crystal, densest_crystals
from nesting.search.team import Task, each, meetings
from nesting.sheet import Sheet, is_convex
from nesting.verify import Checker
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    bisections = 6
    first_shrink = 0.03
    meetings = 30
    least_for_a_lattice = 8
    # Hopping finds loose and irregular packings. Where hardly any room would be left, exchanging parts does better.
    most_in_a_puzzle, fullest_puzzle = 40, 0.88


def enclose_covers(run: Run) -> None:
    """Phase 1: bisect for the least scale at which the covers all go in."""
    enclosure, demand, builder = Enclosure(run.job), run.order.demand, run.tool(cover_builder)

    def fits(scale: float) -> bool:
        site = Site.of_region(run.job, enclosure.region(scale))
        placements = builder.fill(site, demand) if min(site.size) > 0 else ()
        if len(placements) == demand.sum():
            run.keeper.offer([enclosure.shrunk(SheetLayout(0, placements, scale=scale))])
        return len(placements) == int(demand.sum())

    low = simple_bound(run.order)
    high = 1.2 * low
    while not fits(high):
        low, high = high, 1.3 * high
    for _ in range(_Tuned.bisections):
        if run.clock.spent:
            break
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)


def smaller_sheets(run: Run, trials: int = 5) -> Iterator[Run]:
    """Knapsacks on sheets a little smaller than the best. A full load is a better layout."""
    enclosure, job, shrink = Enclosure(run.job), run.job, _Tuned.first_shrink
    # A knapsack's looser tolerance must not let parts overlap.
    spacing = job.spacing + 2 * job.tolerance * RELATIVE_TOLERANCE / ENCLOSE_TOLERANCE
    for left in range(trials, 0, -1):
        best = run.best
        scale = max(best.objective * (1 - shrink), (best.objective + simple_bound(run.order)) / 2)
        if run.clock.spent or enclosure.region(scale).buffer(-job.margin).is_empty:
            return

        def offer(layout: Layout, scale: float = scale) -> None:
            run.keeper.offer(enclosure.shrunk(replace(sheet, scale=scale)) for sheet in layout.sheets)

        sheet = Sheet(outline=enclosure.region(scale), material=job.sheets[0].material)
        knapsack = replace(job, objective="knapsack", sheets=(sheet,), spacing=spacing, common_line=None)
        keeper = Keeper(Checker(knapsack, STRICTNESS * knapsack.tolerance), (), offer)
        trial = replace(run.share(1 / left), order=Order(knapsack), keeper=keeper, exact=True, patterns=[], tools={})
        trial.tighten(simple_bound(trial.order))
        yield trial
        shrink *= 0.5 if run.best is best else 1.3


def one_smaller_sheet(run: Run) -> Iterator[Run]:
    return smaller_sheets(run, trials=1)


def hop_basins(run: Run) -> None:
    """Phase 2: every worker hops from basin to basin, and they share one pool."""
    _hop(run, run.best.sheets[0], lambda sheet: run.keeper.offer([sheet]))


def may_be_a_puzzle(run: Run) -> bool:
    order, outline = run.order, run.job.sheets[0].outline
    if len(run.job.sheets) > 1 or order.misfits or (outline and not is_convex(outline)):
        return False
    loose = order.areas @ order.demand <= _Tuned.fullest_puzzle * order.rooms[0]
    return bool(loose and order.demand.sum() <= _Tuned.most_in_a_puzzle)


def lacks_one_part(run: Run) -> bool:
    return may_be_a_puzzle(run) and len(run.best.placements) == run.order.demand.sum() - 1


def solve_puzzle(run: Run) -> None:
    """The knapsack is solved if all of its parts fit in the sheet at a scale of 1."""
    job, enclosure, placements = run.job, Enclosure(run.job), run.best.placements

    def if_it_fits(sheet: SheetLayout) -> None:
        if (sheet.scale or 1.0) <= 1 + 1e-9:
            run.offer([Load(0, enclosure.placed_in(enclosure.centred(sheet), 1.0))])

    # The part that is lacking starts beside the sheet.
    part, region = job.parts[int((run.order.demand - run.order.counts(placements)).argmax())], job.sheets[0].region()
    reach = region.bounds[2] + job.spacing + 2 * shapely.minimum_bounding_radius(part.shape)
    beside = placement_about(
        part.name, centroids(job)[part.name], (reach, region.centroid.y), part.rotations[0][0], False
    )
    _hop(run, enclosure.shrunk(SheetLayout(0, (*placements, beside), scale=1.0)), if_it_fits)


def _hop(run: Run, best: SheetLayout, publish: Callable[[SheetLayout], object]) -> None:
    enclosure, parts = Enclosure(run.job), np.flatnonzero(run.order.demand).tolist()
    crystals: list[Crystal] = []
    if len(parts) == 1 and run.order.demand.sum() >= _Tuned.least_for_a_lattice:
        crystals = densest_crystals(run.job, run.job.parts[parts[0]], run.clock.share(0.05))

    def start(task: Task, catalogue: Catalogue) -> Hopping:
        copies = run.order.demand[parts]
        board = task.board(catalogue, enclosure.site, parts, int(copies.sum()), enclosure.walls)
        first = Basin(enclosure.size_of(best.scale or 1.0), board.poses_of(enclosure.centred(best)), Way(1, True))
        return Hopping(board, enclosure, copies, crystals, first, task.random)

    for catalogue, until in run.tool(Levels).schedule(run.clock.seconds):
        searches = each(run, [partial(start, catalogue=catalogue)] * run.options.workers, run.clock.left)
        offered = math.inf
        for _ in meetings(run, searches, _Tuned.meetings, until):
            pool = best_distinct([basin for search in searches for basin in search.pool])
            leader = min(searches, key=lambda search: search.score)
            if leader.score < offered:
                offered, best = leader.score, enclosure.sheet(leader.board.placements(leader.poses))
                publish(best)
            if run.clock.spent:
                return
            for search in searches:
                search.pool = list(pool)
