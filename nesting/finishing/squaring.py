"""Squaring up: a part stays tilted only if the others cannot make way for it, and then all slide to the origin."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nesting.geometry.angles import is_square, squareness
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement, last_sheets
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning

_SECONDS_PER_PUSHED_PART = 1.5e-4


class _Tuned(Tuning):
    # Rounds of the guided search that may go to making way for all parts at once, and for a single one.
    rounds_for_all, rounds_for_one = 12, 2
    sweeps = 8


def can_prepare(run: Run) -> bool:
    """Whether there is time to prepare the exact shapes, and then to use them."""
    kinds = int(np.count_nonzero(run.order.total(set(run.loads))))
    return kinds > 0 and run.limit.left >= 2 * run.tool(Levels).seconds_to_prepare(kinds)


def turn_square(run: Run) -> None:
    job, workers, sites = run.job, run.options.workers, _sites(run)
    askew = [
        load
        for load in sites
        if len(load.placements) <= MOST_ON_A_BOARD
        and not all(is_square(job.part(at.part), at.angle, at.mirror) for at in load.placements)
    ]
    tidied: dict[Load, Sequence[Placement]] = {}
    while askew and not run.clock.spent:
        seconds = run.clock.left * min(workers / len(askew), 1)
        batch, askew = askew[-workers:], askew[:-workers]
        routines = [partial(_squared, run.tool(Levels).exact, sites[load], load.placements) for load in batch]
        tidied.update(zip(batch, each(run, routines, seconds), strict=True))
    _offer(run, tidied)


def push_to_origin(run: Run) -> None:
    """Slide all parts towards the origin until they touch exactly."""
    axis = last_sheets(run.best)[0].axis
    tidied: dict[Load, Sequence[Placement]] = {}
    for load, site in _sites(run).items():
        if run.clock.left > _SECONDS_PER_PUSHED_PART * len(load.placements):
            worktop = Worktop(run.tool(Levels).forms, [Lot(site, load.placements)])
            before = worktop.poses
            worktop.push_to_corner(axis)
            if not np.array_equal(before, worktop.poses):
                tidied[load] = worktop.placements(worktop.poses)[0]
    _offer(run, tidied)


def _sites(run: Run) -> dict[Load, Site]:
    """For each distinct load. The sheet whose length counts must not grow."""
    loads = run.loads
    sites = {load: run.order.stocks[load.stock].site for load in loads if load.placements}
    if run.job.objective != "knapsack":
        _, last, axis = last_sheets(run.best)[0]
        if loads[last] in sites:
            sites[loads[last]] = sites[loads[last]].cut_behind(run.best.sheets[last].placements, axis)
    return sites


def _offer(run: Run, tidied: dict[Load, Sequence[Placement]]) -> None:
    if tidied:
        run.offer(Load(load.stock, tuple(tidied.get(load, load.placements))) for load in run.loads)


def _squared(catalogue: Catalogue, site: Site, placements: Sequence[Placement], task: Task) -> Sequence[Placement]:
    """Each part is two kinds on the board: one that turns, and one that is held square."""
    job = site.job
    parts = sorted({part_numbers(job)[at.part] for at in placements})
    kinds = [catalogue.kind(index) for index in parts]
    board = task.board(
        catalogue, site, parts * 2, len(placements), kinds=kinds + [kind.held_square() for kind in kinds]
    )
    as_turning = np.repeat([len(placements), 0], len(parts))
    held = np.array([is_square(job.part(at.part), at.angle, at.mirror) for at in placements])
    straight = np.array([squareness(job.part(at.part).shape) for at in placements])
    untried, rounds = ~held, _Tuned.rounds_for_all
    wanted: np.ndarray | None = np.ones(len(held), bool)
    while not task.clock.spent:
        turning, square = (board.poses_of(placements, copies) for copies in (as_turning, as_turning[::-1]))
        if wanted is None:
            # The least tilt on the straightest part is the worst eyesore, and the easiest to mend.
            tilts = np.abs((turning["angle"] - square["angle"] + np.pi) % (2 * np.pi) - np.pi)
            chosen = np.where(untried, (tilts + 0.01) / (straight + 0.01), np.inf).argmin()
            wanted, untried[chosen] = held | (np.arange(len(held)) == chosen), False
        board.poses, before = np.where(wanted, square, turning), board.evaluations
        if board.clear(rounds, _Tuned.sweeps, task.clock):
            placements, held = board.placements(board.poses), wanted
        task.charge_step(board.evaluations - before)
        untried &= ~held
        if not untried.any():
            break
        wanted, rounds = None, _Tuned.rounds_for_one
    return placements
