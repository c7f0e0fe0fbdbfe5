"""A raster of the distance to the nearest placed slot or wall, by which a pose's fit is read off its outline."""

import math

from nesting.search.kernels.sliding.records import FAR, Record, Worktop
from nesting.search.kernels.sliding.touching import squared_to_segment
from tetris_approx.support.jit import inlined, kernel

_PROBE_SPACING = 0.22


@inlined
def raster_span(top: Worktop, low: float, high: float, count: int) -> range:
    return range(max(int(low / top.pixel), 0), min(int(high / top.pixel) + 2, count))


@inlined
def distance_to_piece(top: Worktop, piece: Record, x: float, y: float, limit: float) -> float:
    """Negative inside. It is exact up to `limit`."""
    beyond = -FAR
    for index in range(piece.first, piece.end):
        side = top.corners[index]
        beyond = max(beyond, side.nx * x + side.ny * y - side.offset)
    if beyond <= 0 or beyond >= limit:
        return beyond
    least = FAR
    for index in range(piece.first, piece.end):
        following = top.corners[index + 1 if index + 1 < piece.end else piece.first]
        least = min(least, squared_to_segment(x, y, top.corners[index], following))
    return math.sqrt(least)


@kernel
def stamp(top: Worktop, slot: int) -> None:
    """Bring the field up to date with a slot that has been placed."""
    own = top.slots[slot]
    gap = top.kinds[own.kind].skin + top.kerf / 2
    pad = top.halo + gap
    for index in range(own.first_piece, own.first_piece + own.pieces):
        piece = top.pieces[index]
        for column in raster_span(top, piece.left - pad, piece.right + pad, top.field_columns):
            for row in raster_span(top, piece.bottom - pad, piece.top + pad, top.field_rows):
                cell = column * top.field_rows + row
                if top.field[cell] > -top.pixel:
                    distance = distance_to_piece(top, piece, column * top.pixel, row * top.pixel, top.field[cell] + gap)
                    top.field[cell] = min(top.field[cell], distance - gap)


@inlined
def _distance_at(top: Worktop, x: float, y: float) -> float:
    """Between the four pixels round a point of the sheet, which is given in pixels."""
    column, row = int(x), int(y)
    across, up, cell = x - column, y - row, column * top.field_rows + row
    field, next_cell = top.field, cell + top.field_rows
    left, right = (
        field[cell] + up * (field[cell + 1] - field[cell]),
        field[next_cell] + up * (field[next_cell + 1] - field[next_cell]),
    )
    return float(left + across * (right - left))


@kernel
def fit(top: Worktop, slot: int, x: float, y: float) -> float:
    """What the slot, shifted by x and y, saves of the front: half a halo for each unit by which it shortens it,
    less the area of the gaps that it leaves behind."""
    own, total, per_pixel = top.slots[slot], 0.0, 1 / top.pixel
    for index in range(own.first_edge, own.first_edge + own.edges):
        edge = top.edges[index]
        probes = 1 + int(edge.length * (1 / _PROBE_SPACING))
        step = edge.length / probes
        dx, dy = edge.dx * step * per_pixel, edge.dy * step * per_pixel
        first_x, first_y = (edge.x + x) * per_pixel + dx / 2, (edge.y + y) * per_pixel + dy / 2
        for probe in range(probes):
            total += step * (top.halo / 2 - _distance_at(top, first_x + probe * dx, first_y + probe * dy))
    return total
