"""Moving all parts at once: Levenberg-Marquardt steps on the contacts' energy plus pressure × size.

The unknowns are x, y and angle of each part, then the size, then a multiplier for each side of the balance
region. With the parts in order along the sheet the matrix is banded, and the multipliers keep it so.
Where all angles are listed they are left out, which saves two thirds of the factorisation.
"""

from nesting.search.kernels.collide import balance_stiffness, imbalance
from nesting.search.kernels.contacts import find_contacts
from nesting.search.kernels.state import WALLS, Record, State, Table
from tetris_approx.support.jit import inlined, kernel


@inlined
def _rank_parts(state: State) -> None:
    """Sort along the longer side, by Shell's method."""
    items, count = state.items, state.count - state.first_part
    by_x = state.right - state.left >= state.top - state.bottom
    for rank in range(count):
        pose = state.poses[state.first_part + rank]
        items[rank].by_rank, items[state.first_part + rank].key = state.first_part + rank, pose.x if by_x else pose.y
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for start in range(gap, count):
            slot, rank = items[start].by_rank, start
            while rank >= gap and items[items[rank - gap].by_rank].key > items[slot].key:
                items[rank].by_rank = items[rank - gap].by_rank
                rank -= gap
            items[rank].by_rank = slot
    for rank in range(count):
        items[items[rank].by_rank].rank = rank


@inlined
def _gradient_of(state: State, contact: Record, slot: int, sign: float) -> tuple[float, float, float]:
    """How a contact's depth changes with a slot's unknowns. The walls have one: the size.

    An unknown that is not there gets a zero, which may be added to the rows that follow without harm.
    """
    if slot == WALLS:
        return -contact.growth, 0.0, 0.0
    pose = state.poses[slot]
    lever = (contact.x - pose.x) * contact.ny - (contact.y - pose.y) * contact.nx
    return sign * contact.nx, sign * contact.ny, sign * lever * (state.freedoms - 2)


@inlined
def _size_row(state: State) -> int:
    return int(state.freedoms * (state.count - state.first_part))


@inlined
def _first_row(state: State, contact: Record, slot: int) -> int:
    """Where a slot's unknowns begin, or -1 if it stands still."""
    if slot >= state.first_part:
        return int(state.freedoms * state.items[slot].rank)
    return _size_row(state) if slot == WALLS and contact.growth > 0 else -1


@inlined
def _add_block(
    matrix: Table,
    row: int,
    left: tuple[float, float, float],
    column: int,
    right: tuple[float, float, float],
    weight: float,
) -> None:
    for i in range(3):
        for j in range(3):
            matrix[row + i, column + j] += weight * left[i] * right[j]


@kernel
def _clear_system(state: State, rows: int) -> None:
    """Find where each row's band starts, and clear it."""
    unknowns = state.unknowns
    for row in range(rows):
        unknowns[row].gradient = 0.0
        unknowns[row].band_start = row - row % state.freedoms if row < rows - len(state.balance) else 0
    for index in range(state.contact_count):
        contact = state.contacts[index]
        a, b = _first_row(state, contact, contact.owner), _first_row(state, contact, contact.intruder)
        if min(a, b) >= 0:
            for row in range(max(a, b), max(a, b) + state.freedoms):
                unknowns[row].band_start = min(unknowns[row].band_start, a, b)
    for row in range(rows):
        for column in range(unknowns[row].band_start, row + 1):
            state.matrix[row, column] = 0.0


@kernel
def _add_contacts(state: State) -> None:
    for index in range(state.contact_count):
        contact = state.contacts[index]
        a, b = _first_row(state, contact, contact.owner), _first_row(state, contact, contact.intruder)
        owner = _gradient_of(state, contact, contact.owner, 1.0)
        intruder = _gradient_of(state, contact, contact.intruder, -1.0)
        if a > b:
            a, b, owner, intruder = b, a, intruder, owner
        _add_block(state.matrix, b, intruder, b, intruder, contact.weight)
        for axis in range(3):
            state.unknowns[b + axis].gradient += contact.weight * contact.depth * intruder[axis]
        if a >= 0:
            _add_block(state.matrix, a, owner, a, owner, contact.weight)
            _add_block(state.matrix, b, intruder, a, owner, contact.weight)
            for axis in range(3):
                state.unknowns[a + axis].gradient += contact.weight * contact.depth * owner[axis]


@kernel
def _add_balance(state: State, first_row: int, weight: float) -> None:
    for index in range(len(state.balance)):
        plane, row = state.balance[index], first_row + index
        excess = imbalance(plane, state.mass, state.moment_x, state.moment_y)
        state.matrix[row, row] = -1 / weight
        if excess == 0:
            state.unknowns[row].band_start = row
            continue
        for slot in range(state.first_part, state.count):
            share = state.kinds[state.orientations[state.poses[slot].orientation].kind].mass / state.mass
            column = state.freedoms * state.items[slot].rank
            state.matrix[row, column], state.matrix[row, column + 1] = share * plane.nx, share * plane.ny
            state.unknowns[column].gradient += weight * excess * share * plane.nx
            state.unknowns[column + 1].gradient += weight * excess * share * plane.ny


@kernel
def _damp(state: State, pressure: float) -> None:
    """Add the damping, and make the unknowns that may not move too stiff to."""
    matrix, stiff = state.matrix, 1e30
    for slot in range(state.first_part, state.count):
        pose, row = state.poses[slot], state.freedoms * state.items[slot].rank
        for axis in range(2):
            matrix[row + axis, row + axis] += state.damping
        if state.freedoms == 3:
            orientation, slope = state.orientations[pose.orientation], state.unknowns[row + 2].gradient
            blocked = (pose.angle <= orientation.low and slope >= 0) or (pose.angle >= orientation.high and slope <= 0)
            matrix[row + 2, row + 2] += stiff if blocked else state.damping * state.kinds[orientation.kind].radius ** 2
    wall = _size_row(state)
    state.unknowns[wall].gradient += pressure / 2
    matrix[wall, wall] += state.damping if pressure > 0 else stiff
    for row in range(wall + 1, wall + state.freedoms):
        matrix[row, row] = 1.0


@inlined
def _dot(matrix: Table, a: int, b: int, start: int, stop: int) -> float:
    result = 0.0
    for column in range(start, stop):
        result += matrix[a, column] * matrix[b, column]
    return result


@kernel
def _solve_banded(matrix: Table, unknowns: Table, rows: int) -> None:
    """Factorise as L D Lᵀ within the band, and solve for the step. `scale` takes the inverse of D."""
    for row in range(rows):
        start = unknowns[row].band_start
        for column in range(start, row):
            matrix[row, column] -= _dot(matrix, row, column, max(start, unknowns[column].band_start), column)
        pivot, step = matrix[row, row], -unknowns[row].gradient
        for column in range(start, row):
            factor = matrix[row, column] * unknowns[column].scale
            pivot -= factor * matrix[row, column]
            step -= factor * unknowns[column].step
            matrix[row, column] = factor
        unknowns[row].scale, unknowns[row].step = 1 / pivot, step
    for row in range(rows):
        unknowns[row].step *= unknowns[row].scale
    for row in range(rows - 1, -1, -1):
        step = unknowns[row].step
        for column in range(unknowns[row].band_start, row):
            unknowns[column].step -= matrix[row, column] * step


@inlined
def copy_poses(state: Record, source: Table, target: Table) -> None:
    for slot in range(state.first_part, state.count):
        target[slot] = source[slot]


@kernel
def _take_step(state: State, size: float, length: float) -> None:
    unknowns = state.unknowns
    for slot in range(state.first_part, state.count):
        pose, old, row = state.poses[slot], state.previous_poses[slot], state.freedoms * state.items[slot].rank
        orientation = state.orientations[pose.orientation]
        pose.x, pose.y = old.x + length * unknowns[row].step, old.y + length * unknowns[row + 1].step
        if state.freedoms == 3:
            pose.angle = min(max(old.angle + length * unknowns[row + 2].step, orientation.low), orientation.high)
    state.size = size + length * unknowns[_size_row(state)].step


@kernel
def relax(state: State, pressure: float, steps: int, tolerance: float, weighted: bool) -> None:
    """Lower energy + pressure × size until a step gains less than `tolerance` of the energy.

    The size changes only under pressure. The state is left with the energy and the deepest contact.
    """
    rows = state.freedoms * (state.count - state.first_part + 1) + len(state.balance)
    energy = find_contacts(state, weighted)
    _rank_parts(state)
    for _ in range(steps):
        if state.halt[0] or (pressure == 0 and state.deepest < 1e-11):
            return
        _clear_system(state, rows)
        _add_contacts(state)
        balance_weight = balance_stiffness(state) * (state.weights[WALLS, WALLS] if weighted else 1.0)
        _add_balance(state, rows - len(state.balance), balance_weight)
        _damp(state, pressure)
        _solve_banded(state.matrix, state.unknowns, rows)
        copy_poses(state, state.poses, state.previous_poses)
        old_size, before, gain = state.size, energy, 0.0
        for length in (1.0, 0.35, 0.08, 0.0):
            _take_step(state, old_size, length)
            energy = find_contacts(state, weighted)
            gain = before - energy + pressure * (old_size - state.size)
            if gain > 0 or length == 0:
                state.damping = min(max(state.damping * (0.3 if length == 1 else 0.6 / max(length, 0.02)), 1e-9), 1e3)
                break
        if length == 1 and gain < tolerance * energy:
            return
