"""Drawing poses for a part: near a point, anywhere, along another's edge, or as a part like it already lies."""

import math

import numpy as np

from nesting.search.kernels.state import FAR, Record, Sample, State, jitter, kind_of, pick, uniform
from tetris_approx.support.jit import inlined, kernel

# In radii of the part.
_NEAR = 0.5
_COPYING_RATE = 0.2
_EDGE_RATE = 0.3
_TRIES = 10


@inlined
def near(state: State, kind: Record, centre: Sample) -> Sample:
    orientation, angle = _any_orientation(state, kind)
    reach = _NEAR * kind.radius
    return Sample(orientation, centre.x + jitter(state, reach), centre.y + jitter(state, reach), angle, FAR)


@inlined
def anywhere(state: State, kind: int) -> Sample:
    if uniform(state) < _COPYING_RATE:
        pose = _like_a_neighbour(state, kind)
        if pose.orientation >= 0:
            return pose
    orientation, angle = _any_orientation(state, state.kinds[kind])
    if state.count > 1 and uniform(state) < _EDGE_RATE:
        x, y, angle = _against_edge(state, orientation, angle, 1 + pick(state, state.count - 1))
    else:
        x = state.left + uniform(state) * (state.right - state.left)
        y = state.bottom + uniform(state) * (state.top - state.bottom)
    return Sample(orientation, x, y, angle, FAR)


@inlined
def _any_orientation(state: State, kind: Record) -> tuple[int, float]:
    index = kind.first_orientation + pick(state, kind.orientations)
    orientation = state.orientations[index]
    return index, orientation.start + orientation.span * uniform(state)


@inlined
def _against_edge(state: State, index: int, angle: float, other: int) -> tuple[float, float, float]:
    """A pose that lays an edge of the part along one of another slot, corner to corner."""
    orientation, host = state.orientations[index], state.poses[other]
    host_orientation = state.orientations[host.orientation]
    edge = state.edges[orientation.first_edge + pick(state, orientation.edges)]
    base = state.edges[host_orientation.first_edge + pick(state, host_orientation.edges)]
    heading = host.angle + base.angle
    facing = heading + math.pi - edge.angle
    facing -= math.tau * math.floor((facing - max(orientation.low, -math.pi)) / math.tau)
    if facing <= orientation.high:
        angle = facing
    gap = state.kinds[orientation.kind].skin + state.items[other].skin
    along = base.length if uniform(state) < 0.5 else edge.length
    anchor_x, anchor_y = _turned(base.x, base.y, host.angle)
    step_x, step_y = _turned(along, -gap, heading)
    corner_x, corner_y = _turned(edge.x, edge.y, angle)
    return host.x + anchor_x + step_x - corner_x, host.y + anchor_y + step_y - corner_y, angle


@kernel
def _like_a_neighbour(state: State, kind: int) -> Sample:
    """A pose that repeats how a part of this kind touches another, beside a third that is like the other."""
    model, partner = _touching_pair(state, kind)
    host = _lookalike(state, partner) if model else 0
    if not host:
        return Sample(-1, 0.0, 0.0, 0.0, FAR)
    source, anchor, target = state.poses[model], state.poses[partner], state.poses[host]
    turn = target.angle - anchor.angle
    dx, dy = _turned(source.x - anchor.x, source.y - anchor.y, turn)
    orientation, angle = _orientation_at(state, source.orientation, source.angle + turn)
    return Sample(orientation, target.x + dx, target.y + dy, angle, FAR)


@inlined
def _touching_pair(state: State, kind: int) -> tuple[int, int]:
    """A part of this kind and one that it touched at the last relaxation, or zeros if none turns up."""
    for _ in range(min(_TRIES, state.contact_count)):
        contact = state.contacts[pick(state, state.contact_count)]
        a, b = contact.owner, contact.intruder
        if state.first_part <= min(a, b) and max(a, b) < state.count:
            if kind_of(state, a) == kind:
                return a, b
            if kind_of(state, b) == kind:
                return b, a
    return 0, 0


@inlined
def _lookalike(state: State, slot: int) -> int:
    """Another part of the same kind and side up, or zero if none turns up."""
    shape = state.orientations[state.poses[slot].orientation].first_piece
    for _ in range(_TRIES):
        other: int = state.first_part + pick(state, state.count - state.first_part)
        if other != slot and state.orientations[state.poses[other].orientation].first_piece == shape:
            return other
    return 0


@inlined
def _orientation_at(state: State, like: int, angle: float) -> tuple[int, float]:
    """An orientation of the same kind and side up that allows the angle (or -1), and the angle within it."""
    kind = state.kinds[state.orientations[like].kind]
    for index in range(kind.first_orientation, kind.first_orientation + kind.orientations):
        orientation = state.orientations[index]
        within = angle - math.tau * math.floor((angle - max(orientation.low, -math.pi) + 1e-6) / math.tau)
        if orientation.mirror == state.orientations[like].mirror and within <= orientation.high + 1e-6:
            return index, min(max(within, orientation.low), orientation.high)
    return -1, angle


@inlined
def _turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(np.float32(angle)), math.sin(np.float32(angle))
    return cos * x - sin * y, sin * x + cos * y
