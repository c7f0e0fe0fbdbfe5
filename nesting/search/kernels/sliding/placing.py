"""The best place for a part along the edges near a gap: the one where it touches most (Lodi et al. 1999)."""

import math
from typing import NamedTuple

from nesting.search.kernels.sliding.grid import find_near, lay_out
from nesting.search.kernels.sliding.lines import Line, find_free_spans, gap_between, least_along, within_sheet
from nesting.search.kernels.sliding.records import FAR, OFF, Record, Worktop
from nesting.search.kernels.sliding.touching import opposed, shared_length, wall_contact
from nesting.search.kernels.state import jitter, pick, uniform
from tetris_approx.support.jit import inlined, kernel

_MATCHES_PER_HOST = 2
_MOST_TURNS = 8


class Candidate(NamedTuple):
    merit: float
    sheet: int
    form: int
    x: float
    y: float
    angle: float


class Weights(NamedTuple):
    """What a unit of contact with a wall is worth beside one with a part, and how much chance there is in a merit."""

    wall: float
    noise: float


@kernel
def _add_host(top: Worktop, slot: int, sheet: int, x: float, y: float, dx: float, dy: float, length: float) -> None:
    if top.host_count < len(top.hosts):
        host = top.hosts[top.host_count]
        host.x, host.y, host.dx, host.dy, host.length, host.slot, host.sheet = x, y, dx, dy, length, slot, sheet
        host.heading = math.atan2(dy, dx)
        top.host_count += 1


@kernel
def add_edges(top: Worktop, slot: int, left: float, right: float, bottom: float, upper: float) -> None:
    """Add as hosts those of a placed slot's edges that reach into a box."""
    own = top.slots[slot]
    for index in range(own.first_edge, own.first_edge + own.edges):
        edge = top.edges[index]
        x, y = edge.x + edge.dx * edge.length, edge.y + edge.dy * edge.length
        if min(x, edge.x) < right and max(x, edge.x) > left and min(y, edge.y) < upper and max(y, edge.y) > bottom:
            _add_host(top, slot, top.poses[slot].sheet, edge.x, edge.y, edge.dx, edge.dy, edge.length)


@kernel
def add_hosts(top: Worktop, index: int, left: float, right: float, bottom: float, upper: float) -> None:
    """Add the edges and the stretches of a sheet's walls that reach into a box."""
    sheet = top.sheets[index]
    x0, x1, y0, y1 = max(left, sheet.left), min(right, sheet.right), max(bottom, sheet.bottom), min(upper, sheet.top)
    if left < sheet.left:
        _add_host(top, OFF, index, x0, y0, 0.0, 1.0, y1 - y0)
    if right > sheet.right:
        _add_host(top, OFF, index, x1, y1, 0.0, -1.0, y1 - y0)
    if bottom < sheet.bottom:
        _add_host(top, OFF, index, x1, y0, -1.0, 0.0, x1 - x0)
    if upper > sheet.top:
        _add_host(top, OFF, index, x0, y1, 1.0, 0.0, x1 - x0)
    find_near(top, left, right, bottom, upper)
    for number in range(top.near_count):
        if top.poses[top.near[number]].sheet == index:
            add_edges(top, top.near[number], left, right, bottom, upper)


@kernel
def drop_covered_hosts(top: Worktop) -> None:
    """Most edges in a full sheet have a neighbour all along them, and nothing to offer."""
    kept = 0
    for index in range(top.host_count):
        host = top.hosts[index]
        if _is_exposed(top, host):
            top.hosts[kept] = top.hosts[index]
            kept += 1
    top.host_count = kept


@inlined
def _is_exposed(top: Worktop, host: Record) -> bool:
    """Whether one of a few points a little way off the edge is free."""
    sheet, reach, probes = top.sheets[host.sheet], top.spacing + top.probe, 2 + int(3 * host.length)
    for probe in range(probes):
        along = (probe + uniform(top)) / probes * host.length
        x, y = host.x + along * host.dx + reach * host.dy, host.y + along * host.dy - reach * host.dx
        if sheet.left < x < sheet.right and sheet.bottom < y < sheet.top and is_free(top, x, y):
            return True
    return False


@kernel
def is_free(top: Worktop, x: float, y: float) -> bool:
    find_near(top, x, x, y, y)
    for number in range(top.near_count):
        other = top.slots[top.near[number]]
        for piece in range(other.first_piece, other.first_piece + other.pieces):
            outside = -FAR
            for index in range(top.pieces[piece].first, top.pieces[piece].end):
                side = top.corners[index]
                outside = max(outside, side.nx * x + side.ny * y - side.offset)
            if outside <= 0:
                return False
    return True


@inlined
def reach_of(top: Worktop, box: Record, x: float, y: float) -> float:
    """How far along the last sheet a shifted box reaches."""
    sheet = top.sheets[top.last_sheet]
    return float(box.top + y - sheet.bottom if top.axis else box.right + x - sheet.left)


@inlined
def last_sheet_cost(top: Worktop, area: float, reach: float) -> float:
    """The cost of the material used. The parts' area stands for what the reach may come down to."""
    sheet = top.sheets[top.last_sheet]
    breadth = sheet.right - sheet.left if top.axis else sheet.top - sheet.bottom
    return float(top.reach_price * (area + breadth * reach) / 2)


@kernel
def _merit(top: Worktop, slot: int, sheet: int, x: float, y: float, weights: Weights) -> float:
    own = top.slots[slot]
    merit = weights.wall * wall_contact(top, slot, x, y, top.sheets[sheet]) + jitter(top, weights.noise)
    for number in range(top.near_count):
        merit += shared_length(top, slot, x, y, top.near[number])
    if sheet == top.last_sheet:
        further = max(reach_of(top, own, x, y) - top.reach, 0.0)
        merit -= last_sheet_cost(top, top.kinds[own.kind].area, further)
    return merit


@kernel
def _best_on_line(
    top: Worktop, slot: int, host: Record, line: Line, flush: float, at: Candidate, weights: Weights
) -> Candidate:
    """The best of the ends of the free spans, and of the places where corners meet, at `flush` and the host's end."""
    find_free_spans(top, slot, within_sheet(top, slot, top.sheets[host.sheet], line), flush > 0)
    best = at
    for index in range(top.span_count):
        low, high = top.spans[index].low, top.spans[index].high
        for choice, t in enumerate((low, high, flush, host.length)):
            if choice == 0 or (choice == 1 and high > low) or low < t < high:
                x, y = line.x + t * line.dx, line.y + t * line.dy
                merit = _merit(top, slot, host.sheet, x, y, weights)
                if merit > best.merit:
                    best = Candidate(merit, host.sheet, at.form, x, y, at.angle)
    return best


@kernel
def _best_on_host(top: Worktop, slot: int, host: Record, at: Candidate, weights: Weights) -> Candidate:
    """Slide each edge that faces the host along it, or else the corner that is nearest to it."""
    own, best, faced = top.slots[slot], at, False
    gap = 0.0 if host.slot == OFF else gap_between(top, slot, host.slot, True)
    for index in range(own.first_edge, own.first_edge + own.edges):
        edge = top.edges[index]
        if opposed(edge, host):
            x, y, overlap = host.x + gap * host.dy - edge.x, host.y - gap * host.dx - edge.y, 1.01 * top.shortest
            line = Line(x, y, host.dx, host.dy, overlap, host.length + edge.length - overlap)
            best, faced = _best_on_line(top, slot, host, line, edge.length, best, weights), True
    if faced:
        return best
    gap, nearest = 0.0 if host.slot == OFF else gap_between(top, slot, host.slot, False), FAR
    for index in range(own.first_piece, own.first_piece + own.pieces):
        nearest = min(nearest, least_along(top, top.pieces[index], host.dy, -host.dx))
    x, y, radius = host.x + (gap - nearest) * host.dy, host.y - (gap - nearest) * host.dx, (own.right - own.left) / 2
    return _best_on_line(top, slot, host, Line(x, y, host.dx, host.dy, -radius, host.length + radius), 0.0, at, weights)


@inlined
def _better(best: Candidate, found: Candidate) -> Candidate:
    return found if found.merit > best.merit else best


@kernel
def best_place(top: Worktop, slot: int, weights: Weights) -> Candidate:
    """The best place along any of the hosts for a slot that is off. Its sheet is OFF if there is none."""
    kind = top.kinds[top.slots[slot].kind]
    best, first = Candidate(-FAR, OFF, 0, 0.0, 0.0, 0.0), pick(top, kind.turns)
    for number in range(min(kind.turns, _MOST_TURNS)):
        turn = top.turns[kind.first_turn + (first + number) % kind.turns]
        lay_out(top, slot, turn.form, 0.0, 0.0, turn.angle)
        for index in range(top.host_count):
            at = Candidate(best.merit, OFF, turn.form, 0.0, 0.0, turn.angle)
            best = _better(best, _best_on_host(top, slot, top.hosts[index], at, weights))
    for index in range(top.host_count * _MATCHES_PER_HOST * kind.matches):
        host, form = top.hosts[index % top.host_count], top.turns[kind.first_turn + pick(top, kind.turns)].form
        edge = top.edges[top.forms[form].first_edge + pick(top, top.forms[form].edges)]
        angle = host.heading + math.pi - edge.heading
        lay_out(top, slot, form, 0.0, 0.0, angle)
        best = _better(best, _best_on_host(top, slot, host, Candidate(best.merit, OFF, form, 0.0, 0.0, angle), weights))
    return best
