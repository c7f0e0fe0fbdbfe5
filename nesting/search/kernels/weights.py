"""The weights of the guided search (Umetani et al., 2009): an overlap that lasts comes to cost more."""

import math

from nesting.search.kernels.state import WALLS, State, base_weight_of
from tetris_approx.support.jit import inlined, kernel

# A weight grows by the first share, and by the second too for the worst overlap.
_LEAST_GROWTH = 0.1
_GROWTH = 1.3
_DECAY = 0.8
_HEAVIEST = 1e6
# Overlaps below this share of the worst count as none.
_SLIGHT = 0.003
# The relaxation mends the balance, so that single moves need heed it only a little.
_BALANCE_WEIGHT = 0.1


@kernel
def reweigh(state: State) -> None:
    """Make the overlapping pairs heavier, and let the others fade. Those of large parts gain the most."""
    worst = paired = 0.0
    for index in range(state.contact_count):
        contact = state.contacts[index]
        slot, other = max(contact.owner, contact.intruder), min(contact.owner, contact.intruder)
        state.overlaps[slot, other] += contact.depth**2 * base_weight_of(state, slot) * base_weight_of(state, other)
        worst, paired = max(worst, state.overlaps[slot, other]), paired + contact.depth**2
    for slot in range(state.first_part, state.count):
        base_weight = base_weight_of(state, slot)
        for other in range(slot):
            least = min(base_weight, base_weight_of(state, other))
            weight = _new_weight(state.weights[slot, other], state.overlaps[slot, other], worst, least)
            state.weights[slot, other] = state.weights[other, slot] = weight
            state.overlaps[slot, other] = 0.0
    unbalanced = max(state.energy - paired, 0.0)
    weight = _new_weight(state.weights[WALLS, WALLS], unbalanced, max(worst, unbalanced), _BALANCE_WEIGHT)
    state.weights[WALLS, WALLS] = weight


@inlined
def _new_weight(weight: float, overlap: float, worst: float, least: float) -> float:
    if overlap > _SLIGHT * worst:
        return min(max(weight, least) * (1 + _LEAST_GROWTH + _GROWTH * math.sqrt(overlap / worst)), _HEAVIEST)
    return max(least, weight * _DECAY)


@kernel
def tally(state: State) -> float:
    """Sum the weighted contacts by part, and return the worst sum."""
    for slot in range(state.count):
        state.items[slot].overlap = 0.0
    for index in range(state.contact_count):
        contact = state.contacts[index]
        state.items[contact.owner].overlap += contact.weight * contact.depth**2
        state.items[contact.intruder].overlap += contact.weight * contact.depth**2
    worst = 0.0
    for slot in range(state.first_part, state.count):
        worst = max(worst, state.items[slot].overlap)
    return worst
