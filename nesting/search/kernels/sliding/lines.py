"""Where a part is free on a line: a section through its no-fit polygons, without building them.

The moving slot is laid out about the origin, and stands at `(x, y) + t * (dx, dy)`. Two convex pieces overlap
while no side of either has the other outside it. Each side says so for a half-line of t, which leaves one span.
"""

from typing import NamedTuple

from nesting.search.kernels.sliding.grid import find_near, meets
from nesting.search.kernels.sliding.records import FAR, Record, Worktop
from tetris_approx.support.jit import inlined, kernel

# Directions whose product is below this are at right angles.
SQUARE = 1e-9


class Line(NamedTuple):
    x: float
    y: float
    dx: float
    dy: float
    low: float
    high: float


@inlined
def gap_between(top: Worktop, slot: int, other: int, tight: bool) -> float:
    own, foreign = top.kinds[top.slots[slot].kind], top.kinds[top.slots[other].kind]
    return float(top.kerf if tight and own.links and foreign.links else own.skin + foreign.skin)


@inlined
def _narrowed(top: Worktop, low: float, high: float, room: float, rate: float) -> tuple[float, float]:
    """The part of a span in which `room + rate * t` is negative."""
    if rate > SQUARE:
        return low, min(high, -room / rate)
    if rate < -SQUARE:
        return max(low, -room / rate), high
    return (low, high) if room < -top.slack else (FAR, -FAR)


@inlined
def within_sheet(top: Worktop, slot: int, sheet: Record, line: Line) -> Line:
    """The stretch of a line on which the slot stays within the walls. It may be empty."""
    own = top.slots[slot]
    low, high = _between(
        top, line.low, line.high, sheet.left - own.left - line.x, sheet.right - own.right - line.x, line.dx
    )
    low, high = _between(top, low, high, sheet.bottom - own.bottom - line.y, sheet.top - own.top - line.y, line.dy)
    return Line(line.x, line.y, line.dx, line.dy, low, high)


@inlined
def _between(top: Worktop, low: float, high: float, least: float, most: float, rate: float) -> tuple[float, float]:
    if rate > SQUARE:
        return max(low, least / rate), min(high, most / rate)
    if rate < -SQUARE:
        return max(low, most / rate), min(high, least / rate)
    return (low, high) if least <= top.slack and most >= -top.slack else (FAR, -FAR)


@inlined
def least_along(top: Worktop, piece: Record, nx: float, ny: float) -> float:
    least = FAR
    for index in range(piece.first, piece.end):
        least = min(least, nx * top.corners[index].x + ny * top.corners[index].y)
    return least


@inlined
def _blocked_span(top: Worktop, own: Record, foreign: Record, line: Line, gap: float) -> tuple[float, float]:
    low, high = -FAR, FAR
    for index in range(foreign.first, foreign.end):
        side = top.corners[index]
        room = least_along(top, own, side.nx, side.ny) + side.nx * line.x + side.ny * line.y - side.offset - gap
        low, high = _narrowed(top, low, high, room, side.nx * line.dx + side.ny * line.dy)
        if max(low, line.low - top.slack) >= min(high, line.high + top.slack):
            return FAR, -FAR
    for index in range(own.first, own.end):
        side = top.corners[index]
        room = least_along(top, foreign, side.nx, side.ny) - side.nx * line.x - side.ny * line.y - side.offset - gap
        low, high = _narrowed(top, low, high, room, -side.nx * line.dx - side.ny * line.dy)
    return low, high


@inlined
def _swept(box: Record, line: Line, pad: float) -> tuple[float, float, float, float]:
    x0, x1, y0, y1 = line.dx * line.low, line.dx * line.high, line.dy * line.low, line.dy * line.high
    return (
        box.left + line.x + min(x0, x1) - pad,
        box.right + line.x + max(x0, x1) + pad,
        box.bottom + line.y + min(y0, y1) - pad,
        box.top + line.y + max(y0, y1) + pad,
    )


@inlined
def _block(top: Worktop, low: float, high: float) -> None:
    """Take a span out of the free ones, which are in order. A part that just fits leaves a span of no length."""
    spans = top.spans
    index = 0
    while index < top.span_count:
        span = spans[index]
        if span.high <= low + top.slack or span.low >= high - top.slack:
            index += 1
            continue
        keeps_low, keeps_high = span.low <= low + top.slack, span.high >= high - top.slack
        if keeps_low and keeps_high and top.span_count < len(spans):
            for later in range(top.span_count, index, -1):
                spans[later] = spans[later - 1]
            spans[index + 1].low = min(high, span.high)
            top.span_count += 1
        if keeps_low:
            span.high = max(low, span.low)
        elif keeps_high:
            span.low = min(high, span.high)
        else:
            top.span_count -= 1
            for later in range(index, top.span_count):
                spans[later] = spans[later + 1]
            continue
        index += 1


@kernel
def find_free_spans(top: Worktop, slot: int, line: Line, tight: bool) -> None:
    """List in `spans` where the slot is free on a line, and in `near` the slots that it could touch there."""
    top.evaluations += 1
    top.span_count = 0
    if line.low > line.high + top.slack:
        return
    top.span_count, top.spans[0].low, top.spans[0].high = 1, line.low, max(line.high, line.low)
    own = top.slots[slot]
    find_near(top, *_swept(own, line, top.spacing + 4 * top.slack))
    for number in range(top.near_count):
        other = top.slots[top.near[number]]
        gap = gap_between(top, slot, top.near[number], tight)
        for index in range(own.first_piece, own.first_piece + own.pieces):
            # Only what is still free needs testing.
            rest = Line(line.x, line.y, line.dx, line.dy, top.spans[0].low, top.spans[top.span_count - 1].high)
            left, right, bottom, upper = _swept(top.pieces[index], rest, gap - top.slack)
            for foreign in range(other.first_piece, other.first_piece + other.pieces):
                if meets(top.pieces[foreign], left, right, bottom, upper):
                    low, high = _blocked_span(top, top.pieces[index], top.pieces[foreign], rest, gap)
                    if high - low > 2 * top.slack:
                        _block(top, low, high)
                        if not top.span_count:
                            return
