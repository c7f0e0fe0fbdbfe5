"""Squaring up: a part stays tilted only if the others cannot make way for it, and then all slide to the origin."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from nesting.geometry.angles import is_square, squareness
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.run.branch import Branch
from nesting.run.order import Load
from nesting.run.ranking import TIE, decisive_sheet
from nesting.search.board import Board
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.strategies.context import MOST_ON_A_BOARD
from nesting.search.team import Task, Team, assembled

_SQUARING_SHARE = 0.7
# Rounds of the guided search that may go to making way for all parts at once, and for a single one.
_TRIES_FOR_ALL = 12
_TRIES_FOR_ONE = 2
_SWEEPS = 8
_SECONDS_PER_PUSHED_PART = 1.5e-4


def square_up(run: Branch, levels: Levels) -> None:
    if run.interrupted or not run.best.sheets:
        return
    with assembled(run) as team:
        loads = run.order.loads(run.best)
        distinct = [load for load in dict.fromkeys(loads) if load.placements]
        preparing = levels.seconds_to_prepare(int(np.count_nonzero(run.order.total(distinct))))
        if not distinct or team.remaining < 2 * preparing:
            return
        with run.stage("square-up"):
            last, axis = decisive_sheet(run.best)
            sites = {load: run.order.stocks[load.stock].site for load in distinct}
            if last is not None and loads[last].placements:
                sites[loads[last]] = sites[loads[last]].cut_behind(run.best.sheets[last].placements, axis)
            tidied = _squared_loads(team, levels.exact, sites)
            for load, placements in tidied.items():
                if not sites[load].balance and team.remaining > _SECONDS_PER_PUSHED_PART * len(placements):
                    tidied[load] = _pushed(levels.forms, sites[load], placements, axis)
            changed = [Load(load.stock, tuple(tidied.get(load, ()))) for load in loads]
            if changed != loads:
                run.offer(run.order.sheets(changed), leeway=TIE)


def _squared_loads(team: Team, catalogue: Catalogue, sites: dict[Load, Site]) -> dict[Load, Sequence[Placement]]:
    job = catalogue.job
    tidied: dict[Load, Sequence[Placement]] = {load: load.placements for load in sites}
    askew = [
        load
        for load in sites
        if len(load.placements) <= MOST_ON_A_BOARD
        and not all(is_square(job.part(at.part), at.angle, at.mirror) for at in load.placements)
    ]
    end = (1 - _SQUARING_SHARE) * team.remaining
    while askew and team.remaining > end and not team.run.interrupted:
        seconds = (team.remaining - end) * min(team.workers / len(askew), 1)
        batch, askew = askew[-team.workers :], askew[: -team.workers]
        routines = [
            partial(_squared, catalogue=catalogue, site=sites[load], placements=load.placements) for load in batch
        ]
        tidied.update(zip(batch, team.each(routines, seconds), strict=True))
    return tidied


def _squared(task: Task, *, catalogue: Catalogue, site: Site, placements: Sequence[Placement]) -> Sequence[Placement]:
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
    untried, tries = ~held, _TRIES_FOR_ALL
    wanted: np.ndarray | None = np.ones(len(held), bool)
    while not task.over:
        turning, square = (board.poses_of(placements, copies) for copies in (as_turning, as_turning[::-1]))
        if wanted is None:
            # The least tilt on the straightest part is the worst eyesore, and the easiest to mend.
            tilts = np.abs((turning["angle"] - square["angle"] + np.pi) % (2 * np.pi) - np.pi)
            chosen = np.where(untried, (tilts + 0.01) / (straight + 0.01), np.inf).argmin()
            wanted, untried[chosen] = held | (np.arange(len(held)) == chosen), False
        if _cleared(task, board, np.where(wanted, square, turning), tries):
            placements, held = board.placements(board.poses), wanted
        untried &= ~held
        if not untried.any():
            break
        wanted, tries = None, _TRIES_FOR_ONE
    return placements


def _cleared(task: Task, board: Board, poses: np.ndarray, tries: int) -> bool:
    board.poses = poses
    board.forget()
    before = board.evaluations
    board.settle(30, tolerance=0.03)
    for _ in range(tries):
        if board.is_clear or task.over:
            break
        _, board.poses = board.separate(_SWEEPS, 1e-6)
        board.settle(30, tolerance=0.03)
    task.charge_step(board.evaluations - before)
    return board.is_clear


def _pushed(forms: Forms, site: Site, placements: Sequence[Placement], axis: int) -> Sequence[Placement]:
    worktop = Worktop(forms, [Lot(site, placements)])
    before = worktop.poses
    worktop.push_to_corner(axis)
    return placements if np.array_equal(before, worktop.poses) else worktop.placements(worktop.poses)[0]
