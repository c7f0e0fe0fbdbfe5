"""An advancing front: the leftmost notch takes whichever of many parts fits it best.

Each part is due at some share of the way, and gains merit as it becomes overdue. That keeps awkward parts from
being left to the end, and small ones from being spent too soon. Optional parts are never due.
"""

import math

from nesting.search.kernels.sliding.field import distance_to_piece, fit, raster_span, stamp
from nesting.search.kernels.sliding.grid import lay_out, put
from nesting.search.kernels.sliding.lines import Line, find_free_spans, gap_between, least_along, within_sheet
from nesting.search.kernels.sliding.placing import Candidate, add_hosts
from nesting.search.kernels.sliding.records import FAR, OFF, Record, Worktop, worktop_at
from nesting.search.kernels.state import pick, uniform
from tetris_approx.support.jit import entry, inlined, kernel

# A notch is given up after this share of its tries, if none of them has fitted.
_PATIENCE = 0.12
_LEAST_TRIES = 30


@entry
def stamp_placed(address: int) -> None:
    top = worktop_at(address)
    for slot in range(len(top.slots)):
        if top.poses[slot].sheet != OFF:
            stamp(top, slot)


@inlined
def _find_notch(top: Worktop) -> bool:
    """Move the cursor to the next pixel with room round it."""
    while top.cursor < len(top.field) and (top.field[top.cursor] < top.notch or top.closed[top.cursor]):
        top.cursor += 1
    return bool(top.cursor < len(top.field))


@inlined
def _close(top: Worktop, x: float, y: float) -> None:
    for column in raster_span(top, x, x + top.notch, top.field_columns):
        for row in raster_span(top, y - top.notch, y + top.notch, top.field_rows):
            top.closed[column * top.field_rows + row] = 1
    top.cursor += 1


@kernel
def _find_hosts(top: Worktop, x: float, y: float) -> None:
    """Set the grasp, and list the edges within it. Where notches have been given up, it must reach further."""
    top.grasp = top.least_grasp
    if top.field[top.cursor] > 0.9 * top.halo:
        top.grasp *= 3
    _list_hosts(top, x, y)
    while not top.host_count and top.grasp < top.sheets[0].right + top.sheets[0].top:
        top.grasp *= 2
        _list_hosts(top, x, y)


@kernel
def _list_hosts(top: Worktop, x: float, y: float) -> None:
    reach, kept = top.grasp + top.spacing, 0
    top.host_count = 0
    add_hosts(top, 0, x - reach, x + reach, y - reach, y + reach)
    for index in range(top.host_count):
        host = top.hosts[index]
        along, off = (x - host.x) * host.dx + (y - host.y) * host.dy, (x - host.x) * host.dy - (y - host.y) * host.dx
        if off > 0 and math.hypot(off, max(-along, along - host.length, 0.0)) < reach:
            top.hosts[kept] = top.hosts[index]
            kept += 1
    top.host_count = kept


@inlined
def _draw(top: Worktop) -> int:
    """An entry of `moves`: mostly one that is soon due, else an optional one."""
    due, optional = top.optional_from - top.first_waiting, top.move_count - top.optional_from
    if optional and (not due or uniform(top) < top.optional_rate):
        return int(top.optional_from + pick(top, optional))
    return int(top.first_waiting + pick(top, min(due, top.window)))


@kernel
def _lay_against(top: Worktop, slot: int, host: Record) -> tuple[int, float, float]:
    """Lay a slot out at an angle that suits a host. Returns its form, its angle, and its depth towards the host."""
    own = top.slots[slot]
    kind = top.kinds[own.kind]
    turn = top.turns[kind.first_turn + pick(top, kind.turns)]
    if kind.matches:
        form = top.forms[turn.form]
        # The edges are in order of length.
        number = int(form.edges * uniform(top) ** 1.5)
        angle = host.heading + math.pi - top.edges[form.first_edge + number].heading
        lay_out(top, slot, turn.form, 0.0, 0.0, angle)
        edge = top.edges[own.first_edge + number]
        return turn.form, angle, edge.x * host.dy - edge.y * host.dx
    lay_out(top, slot, turn.form, 0.0, 0.0, turn.angle)
    piece = top.pieces[own.first_piece + pick(top, own.pieces)]
    return turn.form, turn.angle, least_along(top, piece, host.dy, -host.dx)


@inlined
def _reaches(top: Worktop, slot: int, x: float, y: float) -> bool:
    own = top.slots[slot]
    near = False
    for index in range(own.first_piece, own.first_piece + own.pieces):
        near |= distance_to_piece(top, top.pieces[index], x, y, top.grasp) < top.grasp
    return near


@kernel
def _try(top: Worktop, slot: int, x: float, y: float, bonus: float, best: Candidate) -> Candidate:
    """Slide a slot along one of the hosts, past the notch at x and y."""
    host, own = top.hosts[pick(top, top.host_count)], top.slots[slot]
    form, angle, depth = _lay_against(top, slot, host)
    away = (0.0 if host.slot == OFF else gap_between(top, slot, host.slot, False)) - depth
    low, high = FAR, -FAR
    for index in range(own.first_corner, own.first_corner + own.corners):
        along = top.corners[index].x * host.dx + top.corners[index].y * host.dy
        low, high = min(low, along), max(high, along)
    notch = (x - host.x) * host.dx + (y - host.y) * host.dy
    line = Line(
        host.x + away * host.dy,
        host.y - away * host.dx,
        host.dx,
        host.dy,
        notch - high - top.grasp,
        notch - low + top.grasp,
    )
    find_free_spans(top, slot, within_sheet(top, slot, top.sheets[0], line), False)
    for index in range(2 * top.span_count):
        span = top.spans[index // 2]
        t = span.high if index % 2 else span.low
        if not line.low < t < line.high:
            if index % 2 or span.low > line.low or span.high < line.high:
                continue
            # Nothing stops it at either end.
            t = (line.low + line.high) / 2
        at_x, at_y = line.x + t * line.dx, line.y + t * line.dy
        merit = fit(top, slot, at_x, at_y) + bonus - top.pull * (at_x - x)
        if merit > best.merit and _reaches(top, slot, x - at_x, y - at_y):
            best = Candidate(merit, 0, form, at_x, at_y, angle)
    return best


@inlined
def _take(top: Worktop, index: int) -> None:
    """Take an entry out of `moves`, and keep those that are due in order."""
    if index >= top.optional_from:
        top.move_count -= 1
        top.moves[index] = top.moves[top.move_count]
        return
    for later in range(index, top.first_waiting, -1):
        top.moves[later] = top.moves[later - 1]
    top.first_waiting += 1


@entry
def advance(address: int, notches: int, tries: int) -> bool:
    """Fill or give up so many notches of the only sheet. Returns whether there are notches and parts left."""
    top = worktop_at(address)
    for _ in range(notches):
        if top.first_waiting == top.move_count or not _find_notch(top):
            return False
        x, y = top.cursor // top.field_rows * top.pixel, top.cursor % top.field_rows * top.pixel
        _find_hosts(top, x, y)
        best, chosen = Candidate(-FAR, OFF, 0, 0.0, 0.0, 0.0), OFF
        for attempt in range(tries if top.host_count else 0):
            if top.halt[0] or (chosen == OFF and attempt > max(_PATIENCE * tries, _LEAST_TRIES)):
                break
            index = _draw(top)
            move = top.moves[index]
            lateness = top.urgency * (top.filled - move.priority) if index < top.optional_from else 0.0
            found = _try(top, move.slot, x, y, move.bonus + lateness, best)
            best, chosen = found, index if found.merit > best.merit else chosen
        if chosen == OFF:
            _close(top, x, y)
            continue
        slot = top.moves[chosen].slot
        put(top, slot, 0, best.form, best.x, best.y, best.angle)
        stamp(top, slot)
        _take(top, chosen)
        top.filled += top.kinds[top.slots[slot].kind].area
    return True
