"""Layouts that a turn about the origin maps onto themselves, and random shakes that keep them so.

The first `symmetric` parts come in groups of `fold` images. Relaxation needs no telling: where the forces are
symmetric, so is its step.
"""

import math

from nesting.search.kernels.collide import show
from nesting.search.kernels.state import State, jitter, state_at
from tetris_approx.support.jit import entry, kernel


@kernel
def follow(state: State, slot: int) -> None:
    """Put the other members of a slot's group at its images."""
    index = slot - state.first_part
    if index >= state.symmetric:
        return
    leader, first = state.poses[slot], slot - index % state.fold
    for step in range(1, state.fold):
        member, turn = first + (index + step) % state.fold, step * math.tau / state.fold
        image, cos, sin = state.poses[member], math.cos(turn), math.sin(turn)
        image.orientation, image.angle = leader.orientation, leader.angle + turn
        image.x, image.y = cos * leader.x - sin * leader.y, sin * leader.x + cos * leader.y
        show(state, member, 0.0)


@entry
def shake(address: int, reach: float) -> None:
    """Move and turn every part by about `reach` of its size, and then put the images where they belong."""
    state = state_at(address)
    for slot in range(state.first_part, state.count):
        pose = state.poses[slot]
        orientation = state.orientations[pose.orientation]
        step = reach * math.sqrt(3 * state.kinds[orientation.kind].area)
        pose.x, pose.y = pose.x + jitter(state, step), pose.y + jitter(state, step)
        pose.angle = min(max(pose.angle + jitter(state, reach * math.sqrt(3)), orientation.low), orientation.high)
    for slot in range(state.first_part, state.first_part + state.symmetric, state.fold):
        follow(state, slot)
