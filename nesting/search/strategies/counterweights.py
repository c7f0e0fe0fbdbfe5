"""Finding parts that bring a sheet's locked parts into balance. Until then there is no valid layout at all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement
from nesting.phase1.steps import cover_builder
from nesting.run.order import TYPICAL_FILL, Load
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.levels import Levels
from nesting.search.team import Task, each
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # So many choices of parts are tried however short the run.
    least_choices = 24
    samples = 60
    # Rounds of the guided search for one choice, and the sweeps in each.
    rounds, sweeps = 12, 8


def add_counterweights(run: Run) -> None:
    # Even a run that is stopped gets a moment to find its first valid layout.
    order, moment = run.order, Clock(1.0)
    run = replace(run, limit=run.limit.until(lambda: run.options.stop.is_set() and moment.expired))
    sheets = [fault.sheet for fault in run.keeper.checker.violations(run.best) if fault.sheet is not None]
    needs = {stock: order.stocks[stock].site.least_counterweight for stock in sheets}
    loads, supply, copies = list[Load](), order.demand, order.copies.copy()
    for stock, need in needs.items():
        # With several sheets to balance, each leaves the others their share.
        later = sum(needs[other] for other in needs if other > stock)
        most_mass = order.masses @ supply * need / (need + later) if need and later else np.inf
        loads.append(Load(stock, tuple(_counterweights(run, order.stocks[stock].site, supply, need, most_mass))))
        supply, copies[stock] = supply - order.counts(loads[-1].placements), 0
    run.offer(loads + run.tool(cover_builder).layout(supply, copies, run.limit))


def _counterweights(run: Run, site: Site, supply: np.ndarray, need: float, most_mass: float) -> Sequence[Placement]:
    """The first choice is all that the sheet is likely to take. Later ones vary more, and every other may tilt."""
    areas, masses, random = run.order.areas, run.order.masses, run.random
    copies, choices = np.repeat(np.arange(len(supply)), supply), 0
    while not run.limit.expired and (choices < _Tuned.least_choices or not run.clock.spent):
        merits = masses[copies] / areas[copies] * random.lognormal(0, min(choices / 4, 1), len(copies))
        room = site.room * (random.choice([1 + 1e-6, random.uniform(0.05, 1)]) if choices else TYPICAL_FILL)
        chosen, mass, choices = list[int](), 0.0, choices + 1
        for index in copies[np.argsort(-merits, kind="stable")].tolist():
            if areas[index] <= room and mass < most_mass and len(chosen) < 2 * MOST_ON_A_BOARD:
                chosen, room, mass = [*chosen, index], room - areas[index], mass + masses[index]
        run.clock.charge(1e-3)
        if chosen and mass >= need * (1 - 1e-6):
            chosen.sort(key=lambda index: -areas[index])
            routine = partial(_placed, levels=run.tool(Levels), site=site, parts=chosen, square=choices % 2 == 1)
            for placements in each(run, [routine] * run.options.workers, max(run.clock.left, 1.0)):
                if placements:
                    return placements
    return ()


def _placed(task: Task, *, levels: Levels, site: Site, parts: list[int], square: bool) -> list[Placement]:
    """All of the parts, clear of each other and in balance; or none."""
    indices = sorted(set(parts))
    kinds = [levels.exact.kind(index).held_square() if square else levels.exact.kind(index) for index in indices]
    board = task.board(levels.exact, site, indices, len(parts), kinds=kinds)
    for index in parts:
        board.insert(indices.index(index), far=_Tuned.samples)
    cleared = board.clear(_Tuned.rounds, _Tuned.sweeps, task.clock)
    task.charge_step(board.evaluations)
    return board.placements(board.poses) if cleared else []
