"""Kernels that rate the blocks for a space: by merit, contact with their surroundings, waste and balance."""

import math

from tetris_approx.blocks.data import (
    AXES,
    CANDIDATES,
    HIGH,
    LOW,
    MASS,
    MOMENT,
    OBSTACLES,
    VALUE,
    WALLS,
    Blocks,
    Container,
    Criteria,
    Moves,
    PartialLoad,
    Scratch,
)
from tetris_approx.blocks.fitting import open_window, settle
from tetris_approx.blocks.spaces import copy_box
from tetris_approx.core.problem import Floats
from tetris_approx.support.jit import inlined, kernel

CONTACT_POWER = 4


@kernel
def best_moves(
    blocks: Blocks,
    container: Container,
    criteria: Criteria,
    load: PartialLoad,
    space: Floats,
    scratch: Scratch,
    picks: Moves,
) -> int:
    """Fill `picks` with the best moves into a space, the best first, and return how many there are."""
    found, rated, near_count = 0, 0, -1
    for position in range(load.counts[CANDIDATES]):
        block = load.candidates[position]
        floor = picks[found - 1]["score"] if found == len(picks) else -1.0
        if criteria.merits[block] <= floor or (rated >= criteria.most_rated and floor >= 0):
            break  # No factor of a score exceeds 1.
        size, boxes = blocks.sizes[block], blocks.boxes[blocks.box_starts[block] : blocks.box_starts[block + 1]]
        for component in boxes:
            if not open_window(container, size, component, space, scratch):
                continue
            if near_count < 0:
                near_count = _gather_obstacles(container, criteria, load, space, scratch.near)
            near = scratch.near[:near_count]
            if (len(boxes) > 1 or len(container.slants)) and not settle(container, size, boxes, near, scratch):
                continue
            rated += 1
            score = criteria.merits[block] * _usable_share(container, component, space)
            if score > floor:
                contact = 0.0
                for box in boxes:
                    contact += _contact(container, box, scratch.at, near, criteria.closeness)
                score *= min(contact / blocks.surfaces[block], 1.0) ** CONTACT_POWER
                if criteria.steering:
                    score *= _steering(container, criteria, load.totals, blocks.totals[block], scratch.at)
                found = _rank(picks, found, block, scratch.at, score)
    return found


@inlined
def _gather_obstacles(container: Container, criteria: Criteria, load: PartialLoad, space: Floats, near: Floats) -> int:
    count = 0
    for index in range(load.counts[OBSTACLES]):
        obstacle, close = load.obstacles[index], True
        for axis in range(AXES):
            reach = criteria.closeness * (space[HIGH, axis] - space[LOW, axis])
            margin = container.overhang + reach + container.tolerance
            close &= obstacle[LOW, axis] < space[HIGH, axis] + margin
            close &= space[LOW, axis] - margin < obstacle[HIGH, axis]
        if close or index < WALLS + container.plane_count:
            copy_box(obstacle, near[count])
            count += 1
    return count


@inlined
def _usable_share(container: Container, component: Floats, space: Floats) -> float:
    """The share of a space that could still be filled, if rows of items followed the component along each axis."""
    share = 1.0
    for axis in range(AXES):
        length, room = component[HIGH, axis] - component[LOW, axis], space[HIGH, axis] - space[LOW, axis]
        share *= (length + container.usable[axis, int((room - length + container.tolerance) / container.cell)]) / room
    return share


@inlined
def _contact(container: Container, box: Floats, at: Floats, near: Floats, closeness: float) -> float:
    """The area of a box's faces that lies against obstacles or slanted walls."""
    area = 0.0
    for obstacle in near:
        x, y, z = _shared(box, at, obstacle, 0), _shared(box, at, obstacle, 1), _shared(box, at, obstacle, 2)
        area += _facing(x, y, z, closeness * (box[HIGH, 0] - box[LOW, 0]), container.tolerance)
        area += _facing(y, z, x, closeness * (box[HIGH, 1] - box[LOW, 1]), container.tolerance)
        area += _facing(z, x, y, closeness * (box[HIGH, 2] - box[LOW, 2]), container.tolerance)
    return area + _slant_contact(container, box, at) if len(container.slants) else area


@inlined
def _shared(box: Floats, at: Floats, obstacle: Floats, axis: int) -> float:
    """The length that two boxes share along an axis, or minus the distance between them."""
    return float(
        min(box[HIGH, axis] + at[axis], obstacle[HIGH, axis]) - max(box[LOW, axis] + at[axis], obstacle[LOW, axis])
    )


@inlined
def _facing(along: float, width: float, height: float, reach: float, tolerance: float) -> float:
    return max(width, 0.0) * max(height, 0.0) * ((along >= -reach) & (along <= tolerance))


@kernel
def _slant_contact(container: Container, box: Floats, at: Floats) -> float:
    """A face counts the more, the less of a component would fit between its middle and a slanted wall."""
    area = 0.0
    for axis in range(AXES):
        half, ahead, behind = (box[HIGH, axis] - box[LOW, axis]) / 2, math.inf, math.inf
        for slant in container.slants:
            slack = slant[AXES]
            for other in range(AXES):
                slack -= slant[other] * (at[other] + (box[LOW, other] + box[HIGH, other]) / 2)
            if slant[axis] > 1e-9:
                ahead = min(ahead, slack / slant[axis] - half)
            elif slant[axis] < -1e-9:
                behind = min(behind, -slack / slant[axis] - half)
        second, third = (axis + 1) % AXES, (axis + 2) % AXES
        face = (box[HIGH, second] - box[LOW, second]) * (box[HIGH, third] - box[LOW, third])
        reach = 1.5 * container.thinnest[axis]
        area += face * (max(1 - ahead / reach, 0.0) + max(1 - behind / reach, 0.0))
    return area


@inlined
def _steering(container: Container, criteria: Criteria, load: Floats, block: Floats, at: Floats) -> float:
    """Near 1 for a move that lessens the moment beyond the balance region, and near 0 for one that adds much."""
    growth = 0.0
    for face in container.balance:
        before, own = -face[AXES] * load[MASS], -face[AXES] * block[MASS]
        for axis in range(AXES):
            before += face[axis] * load[MOMENT + axis]
            own += face[axis] * (block[MOMENT + axis] + block[MASS] * at[axis])
        growth += max(before + own, 0.0) - max(before, 0.0)
    return 1 / (1 + math.exp(min(criteria.steering * growth / block[VALUE], 50.0)))


@inlined
def _rank(picks: Moves, found: int, block: int, at: Floats, score: float) -> int:
    """Insert a move in the sorted picks, unless it is among them or worse than all."""
    place = found
    while place and picks[place - 1]["score"] < score:
        place -= 1
    if place == len(picks) or (place and picks[place - 1]["block"] == block and picks[place - 1]["score"] == score):
        return found
    found = min(found + 1, len(picks))
    for index in range(found - 1, place, -1):
        picks[index] = picks[index - 1]
    picks[place]["block"], picks[place]["score"] = block, score
    for axis in range(AXES):
        picks[place]["at"][axis] = at[axis]
    return found
