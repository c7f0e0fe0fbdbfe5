"""Adding a part to a board. This has a module of its own because a strip does not need it compiled."""

from nesting.search.kernels.collide import show_all
from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.moves import adopt, best_pose
from nesting.search.kernels.state import FAR, Sample, state_at
from tetris_approx.support.jit import entry


@entry
def insert(address: int, kind: int, x: float, y: float, near: int, far: int) -> float:
    """Add a part where it overlaps least, of `near` poses around a point and `far` anywhere. Returns its cost."""
    state = state_at(address)
    show_all(state, state.first_part, 0.0)
    slot = state.count
    state.item_boxes[slot // WIDTH].left[slot % WIDTH] = FAR
    pose = best_pose(state, slot, kind, Sample(-1, x, y, 0.0, 1e20), near, far)
    state.count += 1
    adopt(state, slot, pose)
    return pose.cost
