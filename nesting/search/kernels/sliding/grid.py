"""Laying slots out, and finding those near a place at a cost that does not grow with their number."""

import math

from nesting.search.kernels.sliding.records import FAR, OFF, Record, Worktop
from tetris_approx.support.jit import inlined, kernel


@kernel
def lay_out(top: Worktop, slot: int, form_index: int, x: float, y: float, angle: float) -> None:
    """Give a slot the geometry of a form at a pose. Other slots meet it only after `put`."""
    own, form = top.slots[slot], top.forms[form_index]
    cos, sin = math.cos(angle), math.sin(angle)
    if abs(cos * sin) < 1e-14:
        cos, sin = math.floor(cos + 0.5), math.floor(sin + 0.5)
    own.pieces, own.corners, own.edges = form.pieces, form.corners, form.edges
    own.left, own.right, own.bottom, own.top = FAR, -FAR, FAR, -FAR
    renumbering = own.first_corner - form.first_corner
    for index in range(form.pieces):
        source, piece = top.pieces[form.first_piece + index], top.pieces[own.first_piece + index]
        piece.first, piece.end = source.first + renumbering, source.end + renumbering
        piece.left, piece.right, piece.bottom, piece.top = FAR, -FAR, FAR, -FAR
        for number in range(source.first, source.end):
            local, corner = top.corners[number], top.corners[number + renumbering]
            corner.x, corner.y = cos * local.x - sin * local.y + x, sin * local.x + cos * local.y + y
            corner.nx, corner.ny = cos * local.nx - sin * local.ny, sin * local.nx + cos * local.ny
            corner.offset = corner.nx * corner.x + corner.ny * corner.y
            _include(piece, corner.x, corner.y)
            _include(own, corner.x, corner.y)
    for index in range(form.edges):
        local, edge = top.edges[form.first_edge + index], top.edges[own.first_edge + index]
        edge.x, edge.y = cos * local.x - sin * local.y + x, sin * local.x + cos * local.y + y
        edge.dx, edge.dy = cos * local.dx - sin * local.dy, sin * local.dx + cos * local.dy
        edge.length, edge.heading = local.length, local.heading + angle


@inlined
def _include(box: Record, x: float, y: float) -> None:
    box.left, box.right, box.bottom, box.top = min(box.left, x), max(box.right, x), min(box.bottom, y), max(box.top, y)


@inlined
def _cells(top: Worktop, low: float, high: float, count: int) -> range:
    return range(min(max(int(low / top.cell), 0), count - 1), min(max(int(high / top.cell), 0), count - 1) + 1)


@kernel
def put(top: Worktop, slot: int, sheet: int, form: int, x: float, y: float, angle: float) -> None:
    """Place a slot that is off."""
    lay_out(top, slot, form, x, y, angle)
    own, pose = top.slots[slot], top.poses[slot]
    pose.sheet, pose.form, pose.x, pose.y, pose.angle = sheet, form, x, y, angle
    top.sheets[sheet].stale = 1
    node = own.first_node
    for column in _cells(top, own.left, own.right, top.columns):
        for row in _cells(top, own.bottom, own.top, top.rows):
            cell = column * top.rows + row
            top.nodes[node].slot, top.nodes[node].next, top.cells[cell] = slot, top.cells[cell], node
            node += 1


@kernel
def lift(top: Worktop, slot: int) -> None:
    """Take a placed slot off. Its geometry and the rest of its pose stay as they were."""
    own, pose = top.slots[slot], top.poses[slot]
    top.sheets[pose.sheet].stale, pose.sheet = 1, OFF
    for column in _cells(top, own.left, own.right, top.columns):
        for row in _cells(top, own.bottom, own.top, top.rows):
            cell = column * top.rows + row
            node, before = top.cells[cell], OFF
            while top.nodes[node].slot != slot:
                node, before = top.nodes[node].next, node
            if before == OFF:
                top.cells[cell] = top.nodes[node].next
            else:
                top.nodes[before].next = top.nodes[node].next


@inlined
def meets(box: Record, left: float, right: float, bottom: float, top: float) -> bool:
    return bool((box.left < right) & (box.right > left) & (box.bottom < top) & (box.top > bottom))


@kernel
def find_near(top: Worktop, left: float, right: float, bottom: float, upper: float) -> None:
    """List in `near` the placed slots whose boxes meet this one."""
    top.stamp, top.near_count = top.stamp + 1, 0
    for column in _cells(top, left, right, top.columns):
        for row in _cells(top, bottom, upper, top.rows):
            node = top.cells[column * top.rows + row]
            while node != OFF:
                slot, node = top.nodes[node].slot, top.nodes[node].next
                other = top.slots[slot]
                if other.stamp != top.stamp and meets(other, left, right, bottom, upper):
                    top.near[top.near_count] = slot
                    top.near_count += 1
                other.stamp = top.stamp
