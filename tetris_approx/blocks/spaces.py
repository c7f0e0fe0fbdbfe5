"""Kernels that keep a load's maximal spaces and its stock up to date."""

import numpy as np

from tetris_approx.blocks.data import (
    AXES,
    CANDIDATES,
    HIGH,
    LOW,
    MASS,
    MOMENT,
    MOVES,
    OBSTACLES,
    SPACES,
    TOTALS,
    VALUE,
    Blocks,
    Container,
    PartialLoad,
)
from tetris_approx.core.problem import Floats, Ints
from tetris_approx.support.jit import inlined, kernel


@inlined
def copy_box(source: Floats, target: Floats) -> None:
    for axis in range(AXES):
        target[LOW, axis], target[HIGH, axis] = source[LOW, axis], source[HIGH, axis]


@inlined
def intersect(first: Floats, second: Floats, tolerance: float) -> bool:
    result = True
    for axis in range(AXES):
        result &= first[LOW, axis] < second[HIGH, axis] - tolerance
        result &= second[LOW, axis] < first[HIGH, axis] - tolerance
    return result


@inlined
def _contains(outer: Floats, inner: Floats, tolerance: float) -> bool:
    result = True
    for axis in range(AXES):
        result &= outer[LOW, axis] <= inner[LOW, axis] + tolerance
        result &= inner[HIGH, axis] <= outer[HIGH, axis] + tolerance
    return result


@inlined
def remove_space(load: PartialLoad, index: int) -> None:
    load.counts[SPACES] -= 1
    copy_box(load.spaces[load.counts[SPACES]], load.spaces[index])


@kernel
def _trim(container: Container, space: Floats) -> bool:
    """Cut off what lies too far beyond a slanted wall to be used. False if no component fits in the rest."""
    for slant in container.slants:
        slack = slant[AXES]  # for the thinnest box in the most favourable corner
        for axis in range(AXES):
            thin = container.thinnest[axis]
            slack -= slant[axis] * (space[LOW, axis] + thin if slant[axis] > 0 else space[HIGH, axis] - thin)
        for axis in range(AXES):
            if abs(slant[axis]) > 1e-9:
                longest = container.thinnest[axis] + slack / abs(slant[axis])
                if slant[axis] > 0:
                    space[HIGH, axis] = min(space[HIGH, axis], space[LOW, axis] + longest)
                else:
                    space[LOW, axis] = max(space[LOW, axis], space[HIGH, axis] - longest)
    roomy = True
    for axis in range(AXES):
        roomy &= space[HIGH, axis] - space[LOW, axis] >= container.thinnest[axis] - container.tolerance
    return roomy


@kernel
def occupy(container: Container, load: PartialLoad, box: Floats) -> None:
    """Replace each space that a box cuts by the parts on each of the box's sides."""
    spaces, old = load.spaces, load.counts[SPACES]
    end = old
    for index in range(old - 1, -1, -1):
        if not intersect(spaces[index], box, container.tolerance):
            continue
        for side in range(2 * AXES):
            axis, face = side // 2, side % 2
            if end < len(spaces):  # Losing a space to a full list only costs density.
                copy_box(spaces[index], spaces[end])
                spaces[end, face, axis] = box[1 - face, axis]
                end += _trim(container, spaces[end])
        old, end = old - 1, end - 1
        copy_box(spaces[old], spaces[index])
        copy_box(spaces[end], spaces[old])
    load.counts[SPACES] = end
    for index in range(end - 1, old - 1, -1):
        for other in range(load.counts[SPACES]):
            if other != index and _contains(spaces[other], spaces[index], container.tolerance):
                remove_space(load, index)
                break


@kernel
def place(blocks: Blocks, container: Container, load: PartialLoad, block: int, at: Floats) -> None:
    for index in range(blocks.box_starts[block], blocks.box_starts[block + 1]):
        box = load.obstacles[load.counts[OBSTACLES]]
        for axis in range(AXES):
            box[LOW, axis] = blocks.boxes[index, LOW, axis] + at[axis]
            box[HIGH, axis] = blocks.boxes[index, HIGH, axis] + at[axis]
        load.counts[OBSTACLES] += 1
        occupy(container, load, box)
    load.stock[blocks.kinds[block]] -= blocks.copies[block]
    move, totals = load.moves[load.counts[MOVES]], blocks.totals[block]
    move["block"] = block
    for axis in range(AXES):
        move["at"][axis] = at[axis]
        load.totals[MOMENT + axis] += totals[MOMENT + axis] + totals[MASS] * at[axis]
    load.totals[VALUE] += totals[VALUE]
    load.totals[MASS] += totals[MASS]
    load.counts[MOVES] += 1


@kernel
def restock(blocks: Blocks, container: Container, load: PartialLoad) -> None:
    """Drop the candidates that the stock or the mass limit no longer allows."""
    kept, spare_mass = 0, container.max_mass - load.totals[MASS]
    for position in range(load.counts[CANDIDATES]):
        block = load.candidates[position]
        load.candidates[kept] = block
        kept += (blocks.copies[block] <= load.stock[blocks.kinds[block]]) & (blocks.totals[block, MASS] <= spare_mass)
    load.counts[CANDIDATES] = kept


@kernel
def copy_moves(source: PartialLoad, target: PartialLoad) -> None:
    """Copy which blocks are where, and the totals."""
    for index in range(source.counts[MOVES]):
        target.moves[index] = source.moves[index]
    for index in range(TOTALS):
        target.totals[index] = source.totals[index]
    target.counts[MOVES] = source.counts[MOVES]


@kernel
def copy_load(source: PartialLoad, target: PartialLoad) -> None:
    for index in range(source.counts[SPACES]):
        copy_box(source.spaces[index], target.spaces[index])
    for index in range(source.counts[OBSTACLES]):
        copy_box(source.obstacles[index], target.obstacles[index])
    _copy(source.candidates, target.candidates, source.counts[CANDIDATES])
    _copy(source.stock, target.stock, len(source.stock))
    _copy(source.counts, target.counts, len(source.counts))
    copy_moves(source, target)


@inlined
def _copy(source: Ints, target: Ints, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@kernel
def choose_space(container: Container, anchors: Ints, load: PartialLoad, direction: Floats) -> int:
    """The space with a corner nearest to one of the container's, and of those the largest. Sets `direction`."""
    best, least, largest = 0, np.inf, 0.0
    for index in range(load.counts[SPACES]):
        distance, volume = 0.0, 1.0
        for axis in range(AXES):
            low, high = load.spaces[index, LOW, axis], load.spaces[index, HIGH, axis]
            above = container.size[axis] - high
            distance += low if _from_low(anchors[axis], low, above) else above
            volume *= high - low
        if distance < least - container.tolerance or (distance < least + container.tolerance and volume > largest):
            best, least, largest = index, distance, volume
    for axis in range(AXES):
        low, high = load.spaces[best, LOW, axis], load.spaces[best, HIGH, axis]
        direction[axis] = 1.0 if _from_low(anchors[axis], low, container.size[axis] - high) else -1.0
    return best


@inlined
def _from_low(anchor: int, room_below: float, room_above: float) -> bool:
    return room_below <= room_above if anchor == 0 else anchor < 0
