"""Putting slots on the worktop, and pushing them to the corner of their sheets."""

from nesting.search.kernels.sliding.grid import lay_out, lift, put
from nesting.search.kernels.sliding.lines import Line, find_free_spans, within_sheet
from nesting.search.kernels.sliding.records import OFF, Worktop, worktop_at
from tetris_approx.support.jit import entry, kernel

# One slide goes no further, so that it meets few parts.
_LONGEST_SLIDE = 4.0


@entry
def take_poses(address: int) -> None:
    """Put every slot at its entry in `previous_poses`."""
    top = worktop_at(address)
    for slot in range(len(top.slots)):
        if top.poses[slot].sheet != OFF:
            lift(top, slot)
        pose = top.previous_poses[slot]
        if pose.sheet != OFF:
            put(top, slot, pose.sheet, pose.form, pose.x, pose.y, pose.angle)


@kernel
def _free_run(top: Worktop, slot: int, sheet: int, x: float, y: float, dx: float, dy: float) -> float:
    """How far a slot can slide. That is a hair backwards if it is a hair too deep in what stops it."""
    line = Line(x, y, dx, dy, -top.slack, _LONGEST_SLIDE)
    run = within_sheet(top, slot, top.sheets[sheet], line)
    find_free_spans(top, slot, Line(x, y, dx, dy, -top.slack, run.high), False)
    return float(top.spans[0].high) if top.span_count and top.spans[0].low <= top.slack else 0.0


@entry
def push(address: int, first: int, end: int) -> float:
    """Slide these entries of `moves` left and down, the worktop's axis first. Returns the longest slide."""
    top = worktop_at(address)
    longest = 0.0
    for index in range(first, end):
        slot = top.moves[index].slot
        pose = top.poses[slot]
        sheet, x, y = pose.sheet, pose.x, pose.y
        lift(top, slot)
        lay_out(top, slot, pose.form, 0.0, 0.0, pose.angle)
        for axis in (top.axis, 1 - top.axis):
            run = _free_run(top, slot, sheet, x, y, axis - 1.0, 0.0 - axis)
            x, y, longest = x - run * (1 - axis), y - run * axis, max(longest, run)
        put(top, slot, sheet, pose.form, x, y, pose.angle)
    return longest
