"""Kernels that find where a block fits, with one of its components in a given space."""

from tetris_approx.blocks.data import AXES, HIGH, LOW, WALLS, Container, Scratch
from tetris_approx.core.problem import Floats
from tetris_approx.support.jit import inlined, kernel

MOST_PUSHES = 8


@inlined
def open_window(container: Container, size: Floats, component: Floats, space: Floats, scratch: Scratch) -> bool:
    """Find the positions that keep the component in the space and the block in the container; start at the anchor."""
    for axis in range(AXES):
        low = max(space[LOW, axis] - component[LOW, axis], 0.0)
        high = min(space[HIGH, axis] - component[HIGH, axis], container.size[axis] - size[axis])
        if low > high + container.tolerance:
            return False
        scratch.window[LOW, axis], scratch.window[HIGH, axis] = low, high
        scratch.at[axis] = low if scratch.direction[axis] > 0 else high
    return True


@kernel
def settle(container: Container, size: Floats, boxes: Floats, near: Floats, scratch: Scratch) -> bool:
    """Push a block away from the anchor, within its window, until it is free. Leaves the position in `scratch.at`.

    Whatever it runs into can be passed along each axis; the position nearest to the anchor is tried first.
    """
    waiting = 0
    for _ in range(MOST_PUSHES):
        queued = _pass_obstacle(container, size, boxes, near, scratch, waiting)
        if queued < 0:
            queued = _pass_slant(container, boxes, scratch, waiting)
        if queued < 0:
            return True
        if queued == 0:
            return False
        waiting = _take_nearest(scratch, queued)
    return False


@inlined
def _pass_obstacle(
    container: Container, size: Floats, boxes: Floats, near: Floats, scratch: Scratch, waiting: int
) -> int:
    """Queue the ways past the first obstacle in the way, and return the queue's length; -1 if there is none."""
    at, tolerance = scratch.at, container.tolerance
    for index in range(WALLS, len(near)):
        obstacle, within = near[index], True
        for axis in range(AXES):
            within &= at[axis] < obstacle[HIGH, axis] - tolerance
            within &= obstacle[LOW, axis] < at[axis] + size[axis] - tolerance
        if not within:
            continue
        if index < WALLS + container.plane_count:  # A plane may not even pass between two components.
            for axis in range(AXES):
                target = obstacle[HIGH, axis] if scratch.direction[axis] > 0 else obstacle[LOW, axis] - size[axis]
                waiting = _queue(scratch, waiting, axis, target, tolerance)
            return waiting
        for box in boxes:
            if _collides(box, at, obstacle, tolerance):
                for axis in range(AXES):
                    face = HIGH if scratch.direction[axis] > 0 else LOW
                    waiting = _queue(scratch, waiting, axis, obstacle[face, axis] - box[1 - face, axis], tolerance)
                return waiting
    return -1


@inlined
def _collides(box: Floats, at: Floats, obstacle: Floats, tolerance: float) -> bool:
    result = True
    for axis in range(AXES):
        result &= box[LOW, axis] + at[axis] < obstacle[HIGH, axis] - tolerance
        result &= obstacle[LOW, axis] < box[HIGH, axis] + at[axis] - tolerance
    return result


@inlined
def _pass_slant(container: Container, boxes: Floats, scratch: Scratch, waiting: int) -> int:
    """Likewise for the slanted wall that the block is furthest beyond."""
    worst, excess = -1, container.tolerance
    for index in range(len(container.slants)):
        for box in boxes:
            beyond = -container.slants[index, AXES]
            for axis in range(AXES):
                slope = container.slants[index, axis]
                beyond += slope * (scratch.at[axis] + box[HIGH if slope > 0 else LOW, axis])
            if beyond > excess:
                worst, excess = index, beyond
    if worst < 0:
        return -1
    for axis in range(AXES):
        slope = container.slants[worst, axis]
        if slope * scratch.direction[axis] < -1e-9:
            # Going only as far as the window allows leaves the rest to another axis.
            target = min(max(scratch.at[axis] - excess / slope, scratch.window[LOW, axis]), scratch.window[HIGH, axis])
            waiting = _queue(scratch, waiting, axis, target, container.tolerance)
    return waiting


@inlined
def _queue(scratch: Scratch, waiting: int, axis: int, target: float, tolerance: float) -> int:
    inside = scratch.window[LOW, axis] - tolerance <= target <= scratch.window[HIGH, axis] + tolerance
    if not inside or target == scratch.at[axis]:
        return waiting
    for other in range(AXES):
        scratch.trail[waiting, other] = target if other == axis else scratch.at[other]
    return waiting + 1


@inlined
def _take_nearest(scratch: Scratch, waiting: int) -> int:
    trail, nearest = scratch.trail, 0
    for index in range(1, waiting):
        further = 0.0
        for axis in range(AXES):
            further += scratch.direction[axis] * (trail[index, axis] - trail[nearest, axis])
        if further < 0:
            nearest = index
    for axis in range(AXES):
        scratch.at[axis] = trail[nearest, axis]
        trail[nearest, axis] = trail[waiting - 1, axis]
    return waiting - 1
