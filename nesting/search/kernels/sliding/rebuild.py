"""Ruin and recreate (Schrimpf et al. 2000): lift a few neighbours, put them back where they touch most, and anneal.

The cost is that of the last sheet's material and of the parts left out, less the worth of the contacts.
"""

import math

from nesting.search.kernels.sliding.grid import find_near, lift, put
from nesting.search.kernels.sliding.placing import (
    Weights,
    add_edges,
    add_hosts,
    best_place,
    drop_covered_hosts,
    last_sheet_cost,
    reach_of,
)
from nesting.search.kernels.sliding.records import FAR, OFF, Worktop, worktop_at
from nesting.search.kernels.sliding.touching import contact_of, count_faults
from nesting.search.kernels.state import jitter, pick, uniform
from tetris_approx.support.jit import entry, inlined, kernel

_MOST_LIFTED = 5
_SECOND_RUIN_RATE = 0.7
_LAST_SHEET_RATE = 0.25
_MOST_SPARES = 6
# In typical lengths of contact.
_FAULT_COST = 3.0


@inlined
def _queue(top: Worktop, slot: int) -> None:
    top.previous_poses[slot] = top.poses[slot]
    top.moves[top.move_count].slot = slot
    top.move_count += 1


@kernel
def _placed_slot(top: Worktop, furthest: bool) -> int:
    """A placed part at random, or the one of several that reaches furthest on the last sheet; OFF if none turns up."""
    best, most = OFF, -FAR
    for _ in range(30):
        slot = top.first_part + pick(top, len(top.slots) - top.first_part)
        if top.poses[slot].sheet != OFF:
            reach = reach_of(top, top.slots[slot], 0.0, 0.0) if top.poses[slot].sheet == top.last_sheet else -1.0
            if reach > most:
                best, most = slot, reach
            if not furthest:
                break
    return best


@kernel
def _ruin(top: Worktop, furthest: bool) -> tuple[float, int, float, float, float, float]:
    """Lift a part and some that are next to it. Returns the contact lost, their sheet and the box that they leave."""
    slot, lost, first = _placed_slot(top, furthest), 0.0, top.move_count
    if slot == OFF:
        return 0.0, OFF, 0.0, 0.0, 0.0, 0.0
    sheet, pad = top.poses[slot].sheet, top.spacing + top.probe
    left, right, bottom, upper = FAR, -FAR, FAR, -FAR
    for _ in range(1 + pick(top, _MOST_LIFTED)):
        if slot >= top.first_part and top.poses[slot].sheet == sheet:
            own = top.slots[slot]
            lost += contact_of(top, slot)
            _queue(top, slot)
            lift(top, slot)
            left, right, bottom, upper = (
                min(left, own.left),
                max(right, own.right),
                min(bottom, own.bottom),
                max(upper, own.top),
            )
        own = top.slots[top.moves[first + pick(top, top.move_count - first)].slot]
        find_near(top, own.left - pad, own.right + pad, own.bottom - pad, own.top + pad)
        slot = top.near[pick(top, top.near_count)] if top.near_count else OFF
    pad += uniform(top) * 0.5
    return lost, sheet, left - pad, right + pad, bottom - pad, upper + pad


@kernel
def _queue_spares(top: Worktop) -> None:
    """Add some of the parts that are left out."""
    most, count = top.move_count + _MOST_SPARES, len(top.slots) - top.first_part
    first = pick(top, count)
    for number in range(count):
        slot = top.first_part + (first + number) % count
        if top.poses[slot].sheet == OFF and top.move_count < most and not _is_queued(top, slot):
            _queue(top, slot)


@inlined
def _is_queued(top: Worktop, slot: int) -> bool:
    found = False
    for index in range(top.move_count):
        found |= top.moves[index].slot == slot
    return found


@kernel
def _recreate(top: Worktop) -> float:
    """Put the queued parts back, roughly from large to small. Returns the contact gained, or -FAR if it is hopeless."""
    moves, disorder = top.moves, 1.5 * uniform(top)
    for index in range(top.move_count):
        moves[index].priority = math.log(top.kinds[top.slots[moves[index].slot].kind].area) + jitter(top, disorder)
    weights, gained = Weights(0.3 + 0.7 * uniform(top), 0.01 + 0.3 * uniform(top) ** 2), 0.0
    for _ in range(top.move_count):
        first = 0
        for index in range(top.move_count):
            first = index if moves[index].priority > moves[first].priority else first
        slot, moves[first].priority = moves[first].slot, -FAR
        place = best_place(top, slot, weights)
        if place.sheet != OFF:
            put(top, slot, place.sheet, place.form, place.x, place.y, place.angle)
            gained += contact_of(top, slot)
            add_edges(top, slot, -FAR, FAR, -FAR, FAR)
            drop_covered_hosts(top)
            if place.sheet == top.last_sheet:
                top.reach = max(top.reach, reach_of(top, top.slots[slot], 0.0, 0.0))
        elif top.kinds[top.slots[slot].kind].penalty >= FAR:
            return -FAR
    return gained


@kernel
def _undo(top: Worktop) -> None:
    for index in range(top.move_count):
        if top.poses[top.moves[index].slot].sheet != OFF:
            lift(top, top.moves[index].slot)
    for index in range(top.move_count):
        slot = top.moves[index].slot
        old = top.previous_poses[slot]
        if old.sheet != OFF:
            put(top, slot, old.sheet, old.form, old.x, old.y, old.angle)


@kernel
def _survey(top: Worktop) -> tuple[float, float]:
    """Measure the reach. Returns the cost of the last sheet, and the penalties of the parts that are left out."""
    area = penalty = top.reach = 0.0
    for slot in range(top.first_part, len(top.slots)):
        kind = top.kinds[top.slots[slot].kind]
        if top.poses[slot].sheet == OFF:
            penalty += kind.penalty
        elif top.poses[slot].sheet == top.last_sheet:
            area, top.reach = area + kind.area, max(top.reach, reach_of(top, top.slots[slot], 0.0, 0.0))
    return last_sheet_cost(top, area, top.reach) if top.last_sheet != OFF else 0.0, penalty


@kernel
def _faults(top: Worktop, keep: bool) -> int:
    """The faults on all sheets, counted anew on those that have changed."""
    total = 0
    for index in range(len(top.sheets) if top.linking else 0):
        sheet = top.sheets[index]
        faults = count_faults(top, index) if sheet.stale else sheet.faults
        if keep:
            sheet.faults, sheet.stale = faults, 0
        total += faults
    return total


@kernel
def _change(top: Worktop, lacking: bool) -> float:
    """One ruin and recreation. Returns the change in contact."""
    top.move_count = top.host_count = 0
    first = _ruin(top, False)
    second = (
        _ruin(top, uniform(top) < _LAST_SHEET_RATE)
        if uniform(top) < _SECOND_RUIN_RATE
        else (0.0, OFF, 0.0, 0.0, 0.0, 0.0)
    )
    for _, sheet, left, right, bottom, upper in (first, second):
        if sheet != OFF:
            add_hosts(top, sheet, left, right, bottom, upper)
    drop_covered_hosts(top)
    if lacking:
        _queue_spares(top)
    _survey(top)
    return _recreate(top) - first[0] - second[0]


@entry
def rebuild(address: int, steps: int, temperature: float) -> None:
    """Anneal for so many steps. The cheapest valid layout is kept in `best_poses`."""
    top = worktop_at(address)
    material, penalty = _survey(top)
    faults = _faults(top, True)
    for _ in range(steps):
        if top.halt[0]:
            break
        gained = _change(top, penalty > 0)
        new_material, new_penalty = _survey(top)
        allowed = -temperature * math.log(1 - uniform(top)) + top.contact_price * gained
        allowed -= new_material - material + new_penalty - penalty
        if (
            gained < -FAR / 2
            or allowed + _FAULT_COST * faults < 0
            or allowed < _FAULT_COST * (_faults(top, False) - faults)
        ):
            _undo(top)
            for index in range(len(top.sheets)):
                top.sheets[index].stale = 0
            continue
        material, penalty, faults, top.contact = new_material, new_penalty, _faults(top, True), top.contact + gained
        cost = penalty + material - top.contact_price * top.contact
        if cost < top.best_cost - 1e-9 and not faults:
            top.best_cost = cost
            for slot in range(len(top.slots)):
                top.best_poses[slot] = top.poses[slot]
    _survey(top)
