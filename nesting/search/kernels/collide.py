"""Placing a part and measuring its overlap, in single precision.

Two convex pieces are apart just when an axis of one has all points of the other outside it. Their cost is the
sum of the squared depths of the points behind the best such axis: a penalty form of the separating-line
Φ-function. Being the least of smooth functions, it has no kink at which a descent could stall.
"""

import math

import numpy as np

from nesting.search.kernels.lanes import (
    WIDTH,
    Lanes,
    below,
    equal,
    first_lane,
    greatest,
    larger,
    least,
    load,
    smaller,
    spread,
    store,
    total,
)
from nesting.search.kernels.state import BOTTOM, FAR, KNEE, LEFT, RIGHT, TOP, WALLS, Record, State, Table
from tetris_approx.support.jit import inlined, kernel


@kernel
def place(state: State, slot: int, orientation: int, x: float, y: float, angle: float, pad: float) -> None:
    """Lay a slot's pieces out, `pad` fatter than they are. Other slots see them only after `show`."""
    shape, item = state.orientations[orientation], state.items[slot]
    skin = np.float32(state.kinds[shape.kind].skin + pad)
    cos, sin = spread(math.cos(np.float32(angle))), spread(math.sin(np.float32(angle)))
    left, bottom = np.float32(FAR), np.float32(FAR)
    right, top = np.float32(-FAR), np.float32(-FAR)
    first = slot * state.stride
    for index in range(shape.pieces):
        local, piece = state.shapes[shape.first_piece + index], state.pieces[first + index]
        xs = cos * load(local.x) - sin * load(local.y) + x
        ys = sin * load(local.x) + cos * load(local.y) + y
        nx = cos * load(local.nx) - sin * load(local.ny)
        ny = sin * load(local.nx) + cos * load(local.ny)
        store(piece.x, xs)
        store(piece.y, ys)
        store(piece.nx, nx)
        store(piece.ny, ny)
        store(piece.offset, load(local.offset) + nx * x + ny * y)
        piece.left, piece.right = least(xs) - skin, greatest(xs) + skin
        piece.bottom, piece.top = least(ys) - skin, greatest(ys) + skin
        left, right = min(left, piece.left), max(right, piece.right)
        bottom, top = min(bottom, piece.bottom), max(top, piece.top)
    item.left, item.right, item.bottom, item.top = left, right, bottom, top
    item.skin, item.pieces = skin, shape.pieces


@inlined
def shift(state: State, slot: int, dx: float, dy: float) -> None:
    item = state.items[slot]
    first = slot * state.stride
    for index in range(first, first + item.pieces):
        piece = state.pieces[index]
        store(piece.x, load(piece.x) + dx)
        store(piece.y, load(piece.y) + dy)
        store(piece.offset, load(piece.offset) + load(piece.nx) * dx + load(piece.ny) * dy)
        _shift_box(piece, dx, dy)
    _shift_box(item, dx, dy)


@inlined
def _shift_box(box: Record, dx: float, dy: float) -> None:
    box.left += np.float32(dx)
    box.right += np.float32(dx)
    box.bottom += np.float32(dy)
    box.top += np.float32(dy)


@kernel
def show(state: State, slot: int, pad: float) -> None:
    """Put a slot at its pose, where the other slots meet it."""
    pose, item = state.poses[slot], state.items[slot]
    place(state, slot, pose.orientation, pose.x, pose.y, pose.angle, pad)
    _set_box(state.item_boxes, slot, item.left, item.right, item.bottom, item.top)
    first = slot * state.box_stride * WIDTH
    for index in range(item.pieces):
        piece = state.pieces[slot * state.stride + index]
        _set_box(state.piece_boxes, first + index, piece.left, piece.right, piece.bottom, piece.top)
    for index in range(item.pieces, (item.pieces + WIDTH - 1) // WIDTH * WIDTH):
        state.piece_boxes[(first + index) // WIDTH].left[index % WIDTH] = FAR
    _add_mass(state, slot, 1.0)


@inlined
def hide(state: State, slot: int) -> None:
    state.item_boxes[slot // WIDTH].left[slot % WIDTH] = FAR
    _add_mass(state, slot, -1.0)


@inlined
def _set_box(boxes: Table, index: int, left: float, right: float, bottom: float, top: float) -> None:
    block, lane = boxes[index // WIDTH], index % WIDTH
    block.left[lane], block.right[lane], block.bottom[lane], block.top[lane] = left, right, bottom, top


@inlined
def _add_mass(state: State, slot: int, sign: float) -> None:
    pose = state.poses[slot]
    mass = sign * state.kinds[state.orientations[pose.orientation].kind].mass
    state.mass += mass
    state.moment_x += mass * pose.x
    state.moment_y += mass * pose.y


@kernel
def show_all(state: State, first: int, pad: float) -> None:
    """Bring the walls, and the slots from `first` on, in line with their poses."""
    for index in range(len(state.walls)):
        wall, block, lane = state.walls[index], index // WIDTH, index % WIDTH
        offset = wall.base - wall.growth * state.size
        state.pieces[block].offset[lane], state.exact_pieces[block].offset[lane] = offset, offset
    box = state.exact_pieces[WALLS].offset
    state.left, state.right, state.bottom, state.top = box[LEFT], -box[RIGHT], box[BOTTOM], -box[TOP]
    state.mass, state.moment_x, state.moment_y = state.locked_mass, state.locked_moment_x, state.locked_moment_y
    for slot in range(first, state.count):
        show(state, slot, pad)


@inlined
def _meeting(boxes: Record, box: Record) -> int:
    """The bits of those of eight boxes that overlap the box."""
    width = smaller(load(boxes.right) - box.left, box.right - load(boxes.left))
    height = smaller(load(boxes.top) - box.bottom, box.top - load(boxes.bottom))
    bits: int = below(0.0, smaller(width, height))
    return bits


@inlined
def _axis_costs(axes: Record, points: Record, gap: float) -> Lanes:
    nx, ny, offset = load(axes.nx), load(axes.ny), load(axes.offset) + gap
    costs = spread(0.0)
    for index in range(WIDTH):
        depth = larger(offset - nx * points.x[index] - ny * points.y[index], 0.0)
        costs = costs + depth * depth
    return costs


@inlined
def depths(axes: Record, lane: int, points: Record, gap: float) -> Lanes:
    """How far each point reaches behind one axis."""
    return larger(axes.offset[lane] + gap - load(points.x) * axes.nx[lane] - load(points.y) * axes.ny[lane], 0.0)


@inlined
def _note_hit(state: State, axis_piece: int, lane: int, point_piece: int, other: int, cost: float) -> None:
    # Writing first and counting after saves a branch that could not be predicted.
    hit = state.hits[state.hit_count]
    hit.axis_piece, hit.lane, hit.point_piece, hit.other = axis_piece, lane, point_piece, other
    state.hit_count = min(state.hit_count + (cost > 0), len(state.hits) - 1)


@inlined
def _piece_cost(state: State, own: int, foreign: int, other: int, gap: float) -> float:
    mine = _axis_costs(state.pieces[own], state.pieces[foreign], gap)
    theirs = _axis_costs(state.pieces[foreign], state.pieces[own], gap)
    cost: float = least(smaller(mine, theirs))
    best = first_lane(equal(mine, cost) | equal(theirs, cost) << WIDTH)
    axis_piece = own if best < WIDTH else foreign
    _note_hit(state, axis_piece, best % WIDTH, own + foreign - axis_piece, other, cost)
    return cost


@inlined
def _pair_cost(state: State, slot: int, other: int, limit: float) -> float:
    item, neighbour = state.items[slot], state.items[other]
    gap = item.skin + neighbour.skin
    cost = np.float32(0.0)
    for block in range((neighbour.pieces + WIDTH - 1) // WIDTH):
        boxes = state.piece_boxes[other * state.box_stride + block]
        first = other * state.stride + block * WIDTH
        for own in range(slot * state.stride, slot * state.stride + item.pieces):
            bits = _meeting(boxes, state.pieces[own])
            while bits:
                cost += _piece_cost(state, own, first + first_lane(bits), other, gap)
                bits &= bits - 1
            if cost > limit:
                return float(cost)
    return float(cost)


@inlined
def _walls_crossed(walls: Record, box: Record) -> int:
    """The bits of those of eight walls that a corner of the box is beyond."""
    nx, ny = load(walls.nx), load(walls.ny)
    nearest = smaller(nx * box.left, nx * box.right) + smaller(ny * box.bottom, ny * box.top)
    bits: int = below(nearest, load(walls.offset))
    return bits


@inlined
def _wall_cost(state: State, slot: int) -> float:
    item, first = state.items[slot], slot * state.stride
    cost = 0.0
    for block in range((len(state.walls) + WIDTH - 1) // WIDTH):
        walls = state.pieces[block]
        for own in range(first, first + (item.pieces if _walls_crossed(walls, item) else 0)):
            bits = _walls_crossed(walls, state.pieces[own])
            while bits:
                depth = depths(walls, first_lane(bits), state.pieces[own], item.skin)
                squares = total(depth * depth)
                _note_hit(state, block, first_lane(bits), own, WALLS, squares)
                cost += squares
                bits &= bits - 1
    return cost


@inlined
def _softened(state: State, squares: float, first_hit: int) -> float:
    """The pseudo-Huber form of a pair's cost."""
    root = math.sqrt(squares + KNEE**2)
    state.hits[first_hit].slope = KNEE / root
    return 2 * KNEE * (root - KNEE)


@kernel
def collide(state: State, slot: int, others: int, limit: float) -> float:
    """The weighted overlap of a placed slot with the walls and the shown slots below `others`.

    It stops as soon as the sum passes `limit`, and leaves what it found in `state.hits`.
    """
    item = state.items[slot]
    state.hit_count = 0
    state.evaluations += 1
    cost: float = state.weights[slot, WALLS] * _softened(state, _wall_cost(state, slot), 0)
    # Gathering 64 slots into one mask keeps the loop over neighbours in one piece.
    for first in range(0, others, 64):
        bits = 0
        for start in range(0, min(64, others - first), WIDTH):
            bits |= _meeting(state.item_boxes[(first + start) // WIDTH], item) << start
        if others - first < 64:
            bits &= (1 << (others - first)) - 1
        while bits:
            other = first + first_lane(bits)
            weight = state.weights[slot, other]
            allowed, known = min((limit - cost) / weight, 1e9), state.hit_count
            squares = _pair_cost(state, slot, other, allowed + (allowed / (2 * KNEE)) ** 2)
            cost += weight * _softened(state, squares, known)
            if cost > limit:
                return float(cost)
            bits &= bits - 1
    return cost


@inlined
def imbalance(plane: Record, mass: float, moment_x: float, moment_y: float) -> float:
    """How far the centre of mass is beyond one side of the balance region."""
    if mass < 1e-12:
        return 0.0
    return float(max(0.0, (plane.nx * moment_x + plane.ny * moment_y) / mass - plane.offset))


@inlined
def balance_stiffness(state: Record) -> float:
    """Mending the balance moves every part, so it costs as much as a contact for each of them."""
    return float(state.count - state.first_part)
