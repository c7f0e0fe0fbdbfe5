"""The records and arrays that the kernels share.

A board has numbered slots: the walls in slot 0, then the obstacles, then the movable parts. Each slot holds up
to `stride` convex pieces of at most eight vertices, so that a piece fills one set of lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.struct import StructType, record
from tetris_approx.support.jit import inlined

Record = Any
State = Any
Table = Any

WALLS = 0
LEFT, RIGHT, BOTTOM, TOP = range(4)
FAR = 1e30
# While it searches, overlaps deeper than this cost in proportion to their depth and not to its square.
# That gathers the overlap in few places, and lets parts jump.
KNEE = 0.01

_BOX = ("left", "right", "bottom", "top")


def _piece(number: str) -> dict[str, Any]:
    """Points, and the half-planes `nx * x + ny * y <= offset` that hold them.

    A piece with fewer than eight vertices repeats its centre, and bevels its sharpest corners.
    """
    return dict.fromkeys(("x", "y", "nx", "ny", "offset"), (number, WIDTH))


PIECE = record(**_piece("f4"), **dict.fromkeys(_BOX, "f4"), padding=("f4", 4))
EXACT_PIECE = record(**_piece("f8"))
BOXES = record(**dict.fromkeys(_BOX, ("f4", WIDTH)))

# One way in which a kind of part may lie: a side up, and the angles from `low` to `high`.
# Samples draw their angle from `start` to `start + span`.
ORIENTATION = record(
    kind="i4",
    mirror="i4",
    first_piece="i4",
    pieces="i4",
    first_edge="i4",
    edges="i4",
    low="f8",
    high="f8",
    start="f8",
    span="f8",
)
# The lesser `base_weight` of a pair is the least weight of their overlap.
# Two items keep the sum of their skins between them. `spare` copies are there to be exchanged for.
KIND = record(
    first_orientation="i4",
    orientations="i4",
    spare="i8",
    area="f8",
    value="f8",
    mass="f8",
    radius="f8",
    skin="f8",
    base_weight="f8",
)
# An edge of an outline, anticlockwise; long edges are listed several times, to be drawn more often.
EDGE = record(x="f8", y="f8", length="f8", angle="f8")
POSE = record(orientation="i8", x="f8", y="f8", angle="f8")
# What follows from a pose. `by_rank` and `queue` are lists of slots that borrow these rows.
ITEM = record(
    **dict.fromkeys(_BOX, "f4"), skin="f4", pieces="i4", overlap="f8", key="f8", rank="i4", by_rank="i4", queue="i4"
)
# The points of one piece reach behind an axis of another. The first hit with each other slot has the slope
# of the softening for that pair.
HIT = record(axis_piece="i4", lane="i4", point_piece="i4", other="i4", slope="f4")
# A point is `depth` behind an axis. The depth grows as the axis' owner moves along the normal, and falls by
# `growth` with each unit of the size.
CONTACT = record(owner="i4", intruder="i4", depth="f8", weight="f8", x="f8", y="f8", nx="f8", ny="f8", growth="f8")
HALF_PLANE = record(nx="f8", ny="f8", offset="f8")
# Parts keep to `nx * x + ny * y >= base - growth * size`. Wall n is lane n % 8 of piece n // 8 of slot 0.
WALL = record(nx="f8", ny="f8", base="f8", growth="f8")
# A row of Newton's system.
UNKNOWN = record(gradient="f8", step="f8", scale="f8", band_start="i8")

STATE = StructType(
    numbers={
        "part_kinds": "i8",
        "first_part": "i8",
        "count": "i8",
        "stride": "i8",
        "box_stride": "i8",
        "size": "f8",
        "freedoms": "i8",  # a part's unknowns: x, y and, if any part can turn, the angle
        **dict.fromkeys(_BOX, "f8"),  # where the size puts the first four walls
        # Sums over the locked parts, and over all parts that are shown.
        **dict.fromkeys(("locked_mass", "locked_moment_x", "locked_moment_y", "mass", "moment_x", "moment_y"), "f8"),
        "hit_count": "i8",
        "contact_count": "i8",
        "deepest": "f8",
        "energy": "f8",
        "trouble": "f8",  # the softened energy, in which small parts count for less, since they soon find room
        "damping": "f8",
        "random": "u8",
        "evaluations": "i8",
        # The value that exchanges may give up.
        "surplus": "f8",
        "fold": "i8",
        "symmetric": "i8",
    },
    tables={
        "halt": "i8",  # one flag, which another thread may set
        "kinds": KIND,
        "orientations": ORIENTATION,
        "edges": EDGE,
        "walls": WALL,
        "balance": HALF_PLANE,
        "shapes": PIECE,  # about each part's centroid
        "exact_shapes": EXACT_PIECE,
        # By slot.
        "poses": POSE,
        "previous_poses": POSE,
        "best_poses": POSE,
        "items": ITEM,
        "item_boxes": BOXES,
        "pieces": PIECE,
        "exact_pieces": EXACT_PIECE,
        "piece_boxes": BOXES,
        # By pair of slots. The weight at [WALLS, WALLS] is that of the balance.
        "weights": "f4",
        "overlaps": "f4",
        # Scratch space.
        "hits": HIT,
        "contacts": CONTACT,
        "unknowns": UNKNOWN,
        "matrix": "f8",
    },
)
state_at = STATE.at


class Sample(NamedTuple):
    orientation: int
    x: float
    y: float
    angle: float
    cost: float


@inlined
def uniform(state: State) -> float:
    """A number in [0, 1), from Knuth's 64-bit linear congruential generator."""
    state.random = state.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(state.random >> np.uint64(24))) * 2.0**-40


@inlined
def pick(state: State, count: int) -> int:
    return int(uniform(state) * count)


@inlined
def jitter(state: State, reach: float) -> float:
    return (2 * uniform(state) - 1) * reach


@inlined
def kind_of(state: State, slot: int) -> int:
    return int(state.orientations[state.poses[slot].orientation].kind)


@inlined
def base_weight_of(state: State, slot: int) -> float:
    return float(state.kinds[kind_of(state, slot)].base_weight)
