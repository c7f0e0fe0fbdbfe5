"""The arrays that the kernels work on. numba compiles these types and constants into them."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tetris_approx.support.arrays import Contiguous, Floats1, Floats2, Floats3, Ints1

AXES = 3
LOW, HIGH = 0, 1
WALLS = 2 * AXES

# Entries of `PartialLoad.counts`.
SPACES, OBSTACLES, CANDIDATES, MOVES = range(4)
# Entries of `PartialLoad.totals` and `Blocks.totals`. The moment about the origin takes one entry per axis.
VALUE, MASS, MOMENT = range(3)
TOTALS = MOMENT + AXES

MOVE = np.dtype([("block", np.int64), ("at", np.float64, (AXES,)), ("score", np.float64)])
"""A block with its low corner `at` a point."""
Moves = Annotated[NDArray[np.void], Contiguous(MOVE, 1)]


class Blocks(NamedTuple):
    """What can be placed in one move: a single item in one orientation, or a solid stack of plain boxes."""

    sizes: Floats2  # (blocks, 3)
    totals: Floats2  # (blocks, TOTALS)
    surfaces: Floats1
    box_starts: Ints1  # block b consists of boxes[box_starts[b] : box_starts[b + 1]]
    boxes: Floats3
    kinds: Ints1  # of its items
    copies: Ints1


class Container(NamedTuple):
    """The container and its conditions."""

    size: Floats1
    slants: Floats2  # rows (normal, offset) of the walls that are not axis-parallel
    balance: Floats2  # likewise, of the balance region
    plane_count: int  # the obstacles start with the walls, then the planes
    max_mass: float
    thinnest: Floats1  # along each axis, of any component
    overhang: float  # how far a block can extend beyond the space that holds one of its components
    usable: Floats2  # (3, cells): the most of each length that a row of items can fill
    cell: float
    tolerance: float


class Criteria(NamedTuple):
    """How moves are rated."""

    merits: Floats1  # of each block, before its surroundings count
    anchors: Ints1  # along each axis, fill from the low end (-1), the high end (1) or the nearer one (0)
    closeness: float  # a neighbour within this share of a box's side counts as touching it
    steering: float  # the weight of a move's effect on the balance, per unit of moment and of 1 / value
    most_rated: int  # how many fitting blocks are rated for one space


class PartialLoad(NamedTuple):
    """A partial load. Each list has a fixed capacity, and its length in `counts`."""

    spaces: Floats3  # maximal empty boxes
    obstacles: Floats3
    candidates: Ints1  # blocks, by falling merit; some may be out of stock
    moves: Moves
    stock: Ints1
    totals: Floats1
    counts: Ints1


class Scratch(NamedTuple):
    """Working memory of one thread."""

    near: Floats3  # the obstacles around the chosen space
    direction: Floats1  # away from that space's anchor corner: 1 or -1 along each axis
    window: Floats2  # (2, 3), the positions at which a component stays in the space
    trail: Floats2  # positions that wait to be tried
    at: Floats1
    best: Moves  # the choice of one greedy step
    halt: Ints1  # set by another thread to end the kernels early
