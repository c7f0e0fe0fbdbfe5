"""Every contact on the board, in double precision: the single-precision kernels only say where to look."""

import math

from nesting.search.kernels.collide import balance_stiffness, collide, imbalance, show_all
from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.state import FAR, KNEE, WALLS, Record, State, base_weight_of
from tetris_approx.support.jit import inlined, kernel

# Well above the rounding of single precision, so that the screening misses no contact.
_SCREENING_PAD = 5e-5

# A half-plane nx * x + ny * y <= offset.
Axis = tuple[float, float, float]


@kernel
def place_exactly(state: State, slot: int) -> None:
    pose = state.poses[slot]
    orientation = state.orientations[pose.orientation]
    cos, sin, x, y = math.cos(pose.angle), math.sin(pose.angle), pose.x, pose.y
    for index in range(orientation.pieces):
        local, piece = (
            state.exact_shapes[orientation.first_piece + index],
            state.exact_pieces[slot * state.stride + index],
        )
        for lane in range(WIDTH):
            nx, ny = cos * local.nx[lane] - sin * local.ny[lane], sin * local.nx[lane] + cos * local.ny[lane]
            piece.x[lane] = cos * local.x[lane] - sin * local.y[lane] + x
            piece.y[lane] = sin * local.x[lane] + cos * local.y[lane] + y
            piece.nx[lane], piece.ny[lane], piece.offset[lane] = nx, ny, local.offset[lane] + nx * x + ny * y


@inlined
def _axis(piece: Record, lane: int) -> Axis:
    return piece.nx[lane], piece.ny[lane], piece.offset[lane]


@inlined
def _cost(axis: Axis, points: Record, gap: float) -> float:
    nx, ny, offset = axis
    cost = 0.0
    for lane in range(WIDTH):
        cost += max(0.0, offset + gap - nx * points.x[lane] - ny * points.y[lane]) ** 2
    return cost


@inlined
def _best_axis(axes: Record, points: Record, gap: float) -> tuple[Axis, float]:
    best, least = 0, FAR
    for lane in range(WIDTH):
        cost = _cost(_axis(axes, lane), points, gap)
        if cost < least:
            best, least = lane, cost
    return _axis(axes, best), least


@inlined
def _corner_axis(axes: Record, points: Record) -> Axis:
    """The axis between the nearest corners, along which a clearance is round."""
    dx, dy, least = FAR, FAR, 2 * FAR**2
    for own in range(WIDTH):
        for foreign in range(WIDTH):
            to_x, to_y = points.x[foreign] - axes.x[own], points.y[foreign] - axes.y[own]
            squared = to_x**2 + to_y**2
            if 0 < squared < least:
                dx, dy, least = to_x, to_y, squared
    nx, ny = dx / math.sqrt(least), dy / math.sqrt(least)
    offset = -FAR
    for own in range(WIDTH):
        offset = max(offset, nx * axes.x[own] + ny * axes.y[own])
    return nx, ny, offset


@inlined
def _skin(state: State, slot: int) -> float:
    return float(state.kinds[state.orientations[state.poses[slot].orientation].kind].skin)


@inlined
def _resolve(state: State, hit: Record, gap: float) -> tuple[Axis, int, int]:
    """A hit's best axis, the piece that owns it and the piece whose points it judges."""
    owner, intruder = int(hit.axis_piece), int(hit.point_piece)
    axes, points = state.exact_pieces[owner], state.exact_pieces[intruder]
    axis = _axis(axes, hit.lane)
    if hit.other == WALLS:
        return axis, owner, intruder
    cost = _cost(axis, points, gap)
    # Single precision picks the right axis unless the overlap is as slight as its padding.
    if cost < (100 * _SCREENING_PAD) ** 2 and cost > 0:
        axis, cost = _best_axis(axes, points, gap)
        reverse, reverse_cost = _best_axis(points, axes, gap)
        if reverse_cost < cost:
            axis, cost, owner, intruder = reverse, reverse_cost, intruder, owner
    if gap > 0 and cost > 0:
        corner = _corner_axis(state.exact_pieces[owner], state.exact_pieces[intruder])
        if _cost(corner, state.exact_pieces[intruder], gap) < cost:
            axis = corner
    return axis, owner, intruder


@inlined
def _add_contacts(state: State, slot: int, hit: Record, weight: float, knee: float) -> float:
    gap = _skin(state, slot) + _skin(state, hit.other)
    (nx, ny, offset), owner_piece, intruder_piece = _resolve(state, hit, gap)
    owner = slot if 0 <= owner_piece - slot * state.stride < state.stride else int(hit.other)
    points = state.exact_pieces[intruder_piece]
    growth = state.walls[hit.axis_piece * WIDTH + hit.lane].growth if hit.other == WALLS else 0.0
    cost = 0.0
    for lane in range(WIDTH):
        depth = offset + gap - nx * points.x[lane] - ny * points.y[lane]
        if depth > 0:
            root = math.sqrt(depth * depth + knee * knee)
            cost += 2 * knee * depth * depth / (root + knee)
            state.energy += depth * depth
            state.deepest = max(state.deepest, depth)
            contact = state.contacts[state.contact_count]
            contact.owner, contact.intruder = owner, slot + hit.other - owner
            contact.depth, contact.weight, contact.growth = depth, weight * knee / root, growth
            contact.x, contact.y, contact.nx, contact.ny = points.x[lane], points.y[lane], nx, ny
            state.contact_count = min(state.contact_count + 1, len(state.contacts) - 1)
    return cost


@kernel
def find_contacts(state: State, weighted: bool) -> float:
    """List the contacts at the present poses, and return their energy. `state.energy` gets the plain sum of squares."""
    show_all(state, state.first_part, _SCREENING_PAD)
    state.contact_count, state.deepest, state.energy, state.trouble = 0, 0.0, 0.0, 0.0
    energy = 0.0
    for slot in range(state.first_part, state.count):
        place_exactly(state, slot)
        collide(state, slot, slot, FAR)
        for index in range(state.hit_count):
            hit = state.hits[index]
            weight = state.weights[slot, hit.other] if weighted else 1.0
            cost = _add_contacts(state, slot, hit, weight, KNEE if weighted else 1e6)
            energy += weight * cost
            state.trouble += cost * math.sqrt(base_weight_of(state, slot) * base_weight_of(state, hit.other))
    for index in range(len(state.balance)):
        excess = imbalance(state.balance[index], state.mass, state.moment_x, state.moment_y)
        state.deepest = max(state.deepest, excess)
        state.energy += balance_stiffness(state) * excess**2
        state.trouble += balance_stiffness(state) * excess**2
        energy += balance_stiffness(state) * excess**2 * (state.weights[WALLS, WALLS] if weighted else 1.0)
    return energy
