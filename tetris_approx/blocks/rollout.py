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
    Container,
    Criteria,
    Moves,
    PartialLoad,
    Scratch,
)
from tetris_approx.blocks.rating import best_moves
from tetris_approx.blocks.spaces import choose_space, copy_load, copy_moves, occupy, place, remove_space, restock
from tetris_approx.core.problem import Floats
from tetris_approx.support.jit import entry, kernel

# A load whose centre of mass is off by this share of the container's length counts for half of its value.
HALVING_IMBALANCE = 0.5


class WorkingLoads(NamedTuple):
    """The loads that one thread works with."""

    parent: PartialLoad
    trial: PartialLoad
    balanced: PartialLoad  # the moves of the most valuable balanced load that was met
    promising: PartialLoad  # and those of the finished load with the best outlook, balanced or not


@entry
def carve(blocks: Blocks, container: Container, load: PartialLoad, scratch: Scratch) -> None:
    """Take a new load's obstacles out of its one space."""
    for index in range(WALLS, load.counts[OBSTACLES]):
        occupy(container, load, load.obstacles[index])
        if scratch.halt[0]:
            load.counts[SPACES] = 0
    restock(blocks, container, load)


@entry
def expand(
    blocks: Blocks,
    container: Container,
    criteria: Criteria,
    root: PartialLoad,
    path: Moves,
    loads: WorkingLoads,
    scratch: Scratch,
    picks: Moves,
) -> int:
    """Find the best moves after `path`, and score each by the outlook of its greedy finish. Returns their number."""
    parent, trial = loads.parent, loads.trial
    copy_load(root, parent)
    for move in path:
        place(blocks, container, parent, move["block"], move["at"])
    found = _next_moves(blocks, container, criteria, parent, scratch, picks)
    for pick in picks[:found]:
        copy_load(parent, trial)
        scratch.best[0] = pick
        while True:
            place(blocks, container, trial, scratch.best[0]["block"], scratch.best[0]["at"])
            better = trial.totals[VALUE] > loads.balanced.totals[VALUE]
            if better and _imbalance(container, trial.totals) <= container.tolerance:
                copy_moves(trial, loads.balanced)
            if not _next_moves(blocks, container, criteria, trial, scratch, scratch.best):
                break
        pick["score"] = _outlook(container, trial.totals)
        if pick["score"] > _outlook(container, loads.promising.totals):
            copy_moves(trial, loads.promising)
    return found


@kernel
def _next_moves(
    blocks: Blocks, container: Container, criteria: Criteria, load: PartialLoad, scratch: Scratch, picks: Moves
) -> int:
    restock(blocks, container, load)
    while load.counts[SPACES] and load.counts[CANDIDATES] and not scratch.halt[0]:
        index = choose_space(container, criteria.anchors, load, scratch.direction)
        found = best_moves(blocks, container, criteria, load, load.spaces[index], scratch, picks)
        if found > 0:
            return found
        remove_space(load, index)
    return 0


@kernel
def _imbalance(container: Container, totals: Floats) -> float:
    distance = 0.0
    for face in container.balance:
        moment = -face[AXES] * totals[MASS]
        for axis in range(AXES):
            moment += face[axis] * totals[MOMENT + axis]
        if moment > 0:
            distance += moment / totals[MASS]
    return distance


@kernel
def _outlook(container: Container, totals: Floats) -> float:
    """A load's value, less what restoring its balance might cost."""
    scale = HALVING_IMBALANCE * (container.size[0] + container.size[1] + container.size[2]) / AXES
    return float(totals[VALUE] / (1 + _imbalance(container, totals) / scale))
