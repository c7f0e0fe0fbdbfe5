"""The kernels that Python calls. A sweep moves the overlapping parts, relaxes the whole, and updates the weights."""

from nesting.search.kernels.collide import show_all
from nesting.search.kernels.contacts import place_exactly
from nesting.search.kernels.descent import NOISE
from nesting.search.kernels.moves import exchange, move, swap
from nesting.search.kernels.relax import copy_poses, relax
from nesting.search.kernels.state import FAR, State, kind_of, pick, state_at, uniform
from nesting.search.kernels.symmetry import follow
from nesting.search.kernels.weights import reweigh, tally
from tetris_approx.support.jit import entry, inlined, kernel

# A part moves if it has this share of the worst part's overlap.
_MOVING_SHARE = 0.02
_EXCHANGE_RATE = 0.55
_SWAP_RATE = 0.15
_RELAXING_STEPS = 2
_RELAXING_DAMPING = 0.05


@inlined
def _partner(state: State, slot: int) -> int:
    """A part of another kind and a like size, or the slot itself if none turns up."""
    area = state.kinds[kind_of(state, slot)].area
    for _ in range(8):
        other = state.first_part + pick(state, state.count - state.first_part)
        ratio = state.kinds[kind_of(state, other)].area / area
        if kind_of(state, other) != kind_of(state, slot) and 1 / 3 < ratio < 3:
            return int(other)
    return slot


@inlined
def _substitute(state: State, slot: int) -> int:
    """A spare kind that is worth enough to replace a part and not much larger, or -1 if none turns up."""
    own = state.kinds[kind_of(state, slot)]
    for _ in range(16):
        index = pick(state, state.part_kinds)
        kind = state.kinds[index]
        affordable = kind.value + state.surplus >= own.value
        if kind.spare > 0 and index != kind_of(state, slot) and affordable and kind.area < 2 * own.area:
            return index
    return -1


@kernel
def _sweep(state: State, threshold: float) -> None:
    """Move each part whose overlap passes the threshold, in random order."""
    items = state.items
    queued = 0
    for slot in range(state.first_part, state.count):
        if items[slot].overlap >= threshold:
            place = pick(state, queued + 1)
            items[queued].queue = items[place].queue
            items[place].queue = slot
            queued += 1
    show_all(state, state.first_part, 0.0)
    # With two parts lifted, the balance would mislead the first of them. A swap would also break a symmetry.
    swapping = not len(state.balance) and not state.symmetric
    for place in range(queued):
        if state.halt[0]:
            return
        slot = int(items[place].queue)
        kind = _substitute(state, slot) if state.surplus >= 0 and uniform(state) < _EXCHANGE_RATE else -1
        if kind >= 0 and exchange(state, slot, kind):
            continue
        other = _partner(state, slot) if uniform(state) < _SWAP_RATE and swapping else slot
        if other == slot or not swap(state, slot, other):
            move(state, slot)
        follow(state, slot)


@entry
def separate(address: int, sweeps: int, enough: float) -> float:
    """Search until the energy is below `enough`. Returns that of the poses of least trouble, `best_poses`."""
    state = state_at(address)
    least = least_trouble = FAR
    for sweep in range(sweeps + 1):
        state.damping = _RELAXING_DAMPING
        relax(state, 0.0, _RELAXING_STEPS if sweep else 0, 0.0, True)
        if state.energy < enough or (sweep and state.trouble < least_trouble):
            least, least_trouble = state.energy, state.trouble
            copy_poses(state, state.poses, state.best_poses)
        if least < max(enough, NOISE) or sweep == sweeps or (sweep and state.halt[0]):
            break
        reweigh(state)
        _sweep(state, _MOVING_SHARE * tally(state))
    return least


@entry
def settle(address: int, pressure: float, steps: int, tolerance: float) -> None:
    """Relax without weights."""
    state = state_at(address)
    relax(state, pressure, steps, tolerance, False)
    tally(state)


@entry
def show_obstacles(address: int) -> None:
    state = state_at(address)
    show_all(state, 1, 0.0)
    for slot in range(1, state.first_part):
        place_exactly(state, slot)
