"""How long the edges of slots run beside each other, and whether the parts that are close are linked."""

import math

from nesting.search.kernels.sliding.grid import find_near, meets
from nesting.search.kernels.sliding.lines import gap_between
from nesting.search.kernels.sliding.records import FAR, Record, Worktop
from tetris_approx.support.jit import inlined, kernel

_PARALLEL = 1e-8


@kernel
def shared_length(top: Worktop, slot: int, x: float, y: float, other: int) -> float:
    """The length over which the slot, shifted by x and y, faces another one kerf away."""
    own, foreign, pad = top.slots[slot], top.slots[other], top.kerf + 4 * top.slack
    linking = top.kinds[own.kind].links and top.kinds[foreign.kind].links
    if not (
        linking and meets(foreign, own.left + x - pad, own.right + x + pad, own.bottom + y - pad, own.top + y + pad)
    ):
        return 0.0
    total = 0.0
    for first in range(own.first_edge, own.first_edge + own.edges):
        edge = top.edges[first]
        for second in range(foreign.first_edge, foreign.first_edge + foreign.edges):
            facing = top.edges[second]
            to_x, to_y = facing.x - edge.x - x, facing.y - edge.y - y
            if abs(to_x * edge.dy - to_y * edge.dx - top.kerf) <= 2 * top.slack and opposed(edge, facing):
                start = to_x * edge.dx + to_y * edge.dy
                run = min(start, edge.length) - max(start - facing.length, 0.0)
                total += run if run >= top.shortest else 0.0
    return total


@inlined
def opposed(edge: Record, other: Record) -> bool:
    return bool(abs(edge.dx + other.dx) + abs(edge.dy + other.dy) < _PARALLEL)


@inlined
def wall_contact(top: Worktop, slot: int, x: float, y: float, sheet: Record) -> float:
    own, total = top.slots[slot], 0.0
    for index in range(own.first_edge, own.first_edge + own.edges):
        edge = top.edges[index]
        if abs(edge.dx) < _PARALLEL:
            total += edge.length * (min(edge.x + x - sheet.left, sheet.right - edge.x - x) <= 2 * top.slack)
        elif abs(edge.dy) < _PARALLEL:
            total += edge.length * (min(edge.y + y - sheet.bottom, sheet.top - edge.y - y) <= 2 * top.slack)
    return total


@kernel
def _squared_distance(top: Worktop, slot: int, other: int) -> float:
    """From the nearest corner of one slot to a side of another."""
    own, foreign, least = top.slots[slot], top.slots[other], FAR
    for number in range(foreign.first_piece, foreign.first_piece + foreign.pieces):
        piece, pad = top.pieces[number], top.spacing
        for index in range(own.first_corner, own.first_corner + own.corners):
            point = top.corners[index]
            if meets(piece, point.x - pad, point.x + pad, point.y - pad, point.y + pad):
                for side in range(piece.first, piece.end):
                    following = side + 1 if side + 1 < piece.end else piece.first
                    least = min(least, squared_to_segment(point.x, point.y, top.corners[side], top.corners[following]))
    return least


@inlined
def squared_to_segment(point_x: float, point_y: float, start: Record, end: Record) -> float:
    dx, dy, x, y = end.x - start.x, end.y - start.y, point_x - start.x, point_y - start.y
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return float((x - share * dx) ** 2 + (y - share * dy) ** 2)


@inlined
def _group_of(top: Worktop, slot: int) -> int:
    while top.slots[slot].group != slot:
        top.slots[slot].group = top.slots[top.slots[slot].group].group
        slot = top.slots[slot].group
    return slot


@inlined
def _find_neighbours(top: Worktop, slot: int) -> None:
    own, pad = top.slots[slot], top.spacing + 4 * top.slack
    find_near(top, own.left - pad, own.right + pad, own.bottom - pad, own.top + pad)


@kernel
def contact_of(top: Worktop, slot: int) -> float:
    """The length that a placed slot shares with all others."""
    _find_neighbours(top, slot)
    total = 0.0
    for number in range(top.near_count):
        total += shared_length(top, slot, 0.0, 0.0, top.near[number]) if top.near[number] != slot else 0.0
    return total


@kernel
def count_faults(top: Worktop, sheet: int) -> int:
    """The pairs on a sheet that are within the spacing, though no chain of common lines links them."""
    for slot in range(top.first_part, len(top.slots)):
        top.slots[slot].group = slot
    faults = 0
    for linking in (True, False):
        for slot in range(top.first_part, len(top.slots)):
            if top.poses[slot].sheet != sheet:
                continue
            _find_neighbours(top, slot)
            for number in range(top.near_count):
                other = top.near[number]
                if not top.first_part <= other < slot or _group_of(top, slot) == _group_of(top, other):
                    continue
                if not linking:
                    distance = math.sqrt(min(_squared_distance(top, slot, other), _squared_distance(top, other, slot)))
                    faults += distance < gap_between(top, slot, other, False) - 2 * top.slack
                elif shared_length(top, slot, 0.0, 0.0, other) > 0:
                    top.slots[_group_of(top, slot)].group = _group_of(top, other)
    return faults
