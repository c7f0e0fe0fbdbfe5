"""The kernels that Python calls: set up a load, and judge the next moves by finishing the load greedily."""

from typing import NamedTuple

from tetris_approx.blocks.data import (
    AXES,
    CANDIDATES,
    MASS,
    MOMENT,
    OBSTACLES,
    SPACES,
    VALUE,
    WALLS,
    Blocks,
    Hold,
    Load,
    Moves,
    Scratch,
    Taste,
)
from tetris_approx.blocks.rating import best_moves
from tetris_approx.blocks.spaces import choose_space, copy_load, copy_moves, occupy, place, remove_space, restock
from tetris_approx.core.problem import Floats
from tetris_approx.support.jit import entry, kernel

# A load whose centre of mass is off by this share of the container's length counts for half of its value.
HALVING_IMBALANCE = 0.5


class Desk(NamedTuple):
    """The loads that one thread works with."""

    parent: Load
    trial: Load
    balanced: Load  # the moves of the most valuable balanced load that was met
    promising: Load  # and those of the finished load with the best outlook, balanced or not


@entry
def carve(blocks: Blocks, hold: Hold, load: Load, scratch: Scratch) -> None:
    """Take a new load's obstacles out of its one space."""
    for index in range(WALLS, load.counts[OBSTACLES]):
        occupy(hold, load, load.obstacles[index])
        if scratch.halt[0]:
            load.counts[SPACES] = 0
    restock(blocks, hold, load)


@entry
def expand(
    blocks: Blocks, hold: Hold, taste: Taste, root: Load, path: Moves, desk: Desk, scratch: Scratch, picks: Moves
) -> int:
    """Find the best moves after `path`, and score each by the outlook of its greedy finish. Returns their number."""
    parent, trial = desk.parent, desk.trial
    copy_load(root, parent)
    for move in path:
        place(blocks, hold, parent, move["block"], move["at"])
    found = _next_moves(blocks, hold, taste, parent, scratch, picks)
    for pick in picks[:found]:
        copy_load(parent, trial)
        scratch.best[0] = pick
        while True:
            place(blocks, hold, trial, scratch.best[0]["block"], scratch.best[0]["at"])
            if trial.totals[VALUE] > desk.balanced.totals[VALUE] and _imbalance(hold, trial.totals) <= hold.tolerance:
                copy_moves(trial, desk.balanced)
            if not _next_moves(blocks, hold, taste, trial, scratch, scratch.best):
                break
        pick["score"] = _outlook(hold, trial.totals)
        if pick["score"] > _outlook(hold, desk.promising.totals):
            copy_moves(trial, desk.promising)
    return found


@kernel
def _next_moves(blocks: Blocks, hold: Hold, taste: Taste, load: Load, scratch: Scratch, picks: Moves) -> int:
    restock(blocks, hold, load)
    while load.counts[SPACES] and load.counts[CANDIDATES] and not scratch.halt[0]:
        index = choose_space(hold, taste.anchors, load, scratch.direction)
        found = best_moves(blocks, hold, taste, load, load.spaces[index], scratch, picks)
        if found > 0:
            return found
        remove_space(load, index)
    return 0


@kernel
def _imbalance(hold: Hold, totals: Floats) -> float:
    distance = 0.0
    for face in hold.balance:
        moment = -face[AXES] * totals[MASS]
        for axis in range(AXES):
            moment += face[axis] * totals[MOMENT + axis]
        if moment > 0:
            distance += moment / totals[MASS]
    return distance


@kernel
def _outlook(hold: Hold, totals: Floats) -> float:
    """A load's value, less what restoring its balance might cost."""
    scale = HALVING_IMBALANCE * (hold.size[0] + hold.size[1] + hold.size[2]) / AXES
    return float(totals[VALUE] / (1 + _imbalance(hold, totals) / scale))
