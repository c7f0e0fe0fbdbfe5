"""Moving a part, swapping two, or exchanging one for a spare, so that the weighted overlap falls."""

from nesting.search.kernels.collide import hide, show
from nesting.search.kernels.descent import NOISE, descend, rate
from nesting.search.kernels.samples import anywhere, near
from nesting.search.kernels.state import FAR, Sample, State, kind_of
from tetris_approx.support.jit import kernel

_NEAR_SAMPLES = 12
_FAR_SAMPLES = 35
# A sample that costs this many times the rival will not descend below it.
_HOPELESS = 30.0
# A jump or an exchange must gain clearly, or the layout never settles.
_JUMP_GAIN = 0.7
_EXCHANGE_GAIN = 0.8


@kernel
def best_pose(state: State, slot: int, kind_index: int, rival: Sample, nearby: int, far: int) -> Sample:
    """The best of `rival` and of sampled poses for a hidden slot: `nearby` around the rival and `far` anywhere."""
    kind = state.kinds[kind_index]
    first = second = third = Sample(-1, 0.0, 0.0, 0.0, FAR)
    for sample in range(nearby + far):
        orientation, x, y, angle, _ = near(state, kind, rival) if sample < nearby else anywhere(state, kind_index)
        pose = rate(state, slot, orientation, x, y, angle, min(third.cost, _HOPELESS * rival.cost), True)
        if pose.cost >= _HOPELESS * rival.cost:
            continue
        if pose.cost < first.cost:
            first, second, third = pose, first, second
        elif pose.cost < second.cost:
            second, third = pose, second
        elif pose.cost < third.cost:
            third = pose
    best = rival
    for start in (first, second, third):
        if start.orientation >= 0 and best.cost >= NOISE:
            pose = descend(state, slot, start, best.cost)
            if pose.cost < best.cost:
                best = pose
    return best


@kernel
def adopt(state: State, slot: int, pose: Sample) -> None:
    """Show a hidden slot at a new pose."""
    record = state.poses[slot]
    record.orientation, record.x, record.y, record.angle = pose.orientation, pose.x, pose.y, pose.angle
    show(state, slot, 0.0)


@kernel
def move(state: State, slot: int) -> None:
    hide(state, slot)
    now = state.poses[slot]
    pose = descend(state, slot, Sample(now.orientation, now.x, now.y, now.angle, FAR), FAR)
    if pose.cost >= NOISE:
        rival = Sample(pose.orientation, pose.x, pose.y, pose.angle, _JUMP_GAIN * pose.cost)
        pose = best_pose(state, slot, kind_of(state, slot), rival, _NEAR_SAMPLES, _FAR_SAMPLES)
    adopt(state, slot, pose)


@kernel
def _lift(state: State, slot: int) -> Sample:
    """Hide a slot, and rate the pose that it had."""
    hide(state, slot)
    pose = state.poses[slot]
    return rate(state, slot, pose.orientation, pose.x, pose.y, pose.angle, FAR, False)


@kernel
def swap(state: State, slot: int, other: int) -> bool:
    """Let two parts trade places, if that lowers their weighted overlap."""
    mine, theirs = _lift(state, slot), _lift(state, other)
    budget = mine.cost + theirs.cost
    first = best_pose(state, slot, kind_of(state, slot), Sample(-1, theirs.x, theirs.y, 0.0, budget), _NEAR_SAMPLES, 0)
    if first.orientation >= 0:
        adopt(state, slot, first)
        rival = Sample(-1, mine.x, mine.y, 0.0, budget - first.cost)
        second = best_pose(state, other, kind_of(state, other), rival, _NEAR_SAMPLES, 0)
        if second.orientation >= 0:
            adopt(state, other, second)
            return True
        hide(state, slot)
    adopt(state, slot, mine)
    adopt(state, other, theirs)
    return False


@kernel
def exchange(state: State, slot: int, kind: int) -> bool:
    """Replace a part by a spare one of this kind, if that lowers the weighted overlap."""
    old, new = state.kinds[kind_of(state, slot)], state.kinds[kind]
    mine = _lift(state, slot)
    rival = Sample(-1, mine.x, mine.y, 0.0, mine.cost * _EXCHANGE_GAIN)
    pose = best_pose(state, slot, kind, rival, _NEAR_SAMPLES, 0)
    adopt(state, slot, pose if pose.orientation >= 0 else mine)
    if pose.orientation >= 0:
        old.spare, new.spare = old.spare + 1, new.spare - 1
        state.surplus += new.value - old.value
    return pose.orientation >= 0
