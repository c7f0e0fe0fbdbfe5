"""The 24 right-angle rotations (Fasano 2012, figure 2), and which of them turn an item into the same thing."""

from collections import Counter
from collections.abc import Hashable
from itertools import permutations, product

import numpy as np

from tetris_approx.core.problem import Floats, Orientation

Vector = tuple[float, float, float]
Rotation = tuple[tuple[int, ...], ...]
AXIS_NAMES = ("x", "y", "z")

_SIGNED = (
    np.eye(3, dtype=int)[list(order)] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
)
ROTATIONS: tuple[Rotation, ...] = tuple(
    tuple(map(tuple, matrix.tolist())) for matrix in _SIGNED if np.linalg.det(matrix) > 0
)
IDENTITY = ROTATIONS[0]
_CORNER_ENDS = np.array(list(product((0, 1), repeat=3)))


def vertical_axis(rotation: Rotation) -> str:
    """The item's own axis that the rotation makes vertical."""
    return AXIS_NAMES[max(range(3), key=lambda axis: abs(rotation[2][axis]))]


def rotated(pose: Orientation, rotation: Rotation) -> Orientation:
    matrix = np.array(rotation, dtype=float).T
    return Orientation(np.sort(pose.boxes @ matrix, axis=1), pose.centre @ matrix)


def corners(boxes: Floats) -> Floats:
    """The eight corners of each box, shape (..., 8, 3), counting in binary with x as the highest digit."""
    return np.asarray(boxes[..., _CORNER_ENDS, np.arange(3)])


def signature(pose: Orientation, *, with_centre: bool) -> Hashable:
    """Equal for two orientations of an item that fill the same space after a shift.

    The corners that belong to an odd number of components determine a shape, however it is cut into boxes.
    """
    grain = 1e-10 * max(pose.size.tolist())
    if len(pose.boxes) == 1:
        shape: Hashable = tuple(round(side / grain) for side in pose.size.tolist())
    else:
        points = np.round((corners(pose.boxes).reshape(-1, 3) - pose.bounds[0]) / grain)
        shape = frozenset(point for point, count in Counter(map(tuple, points.tolist())).items() if count % 2)
    return shape, tuple(np.round((pose.centre - pose.bounds[0]) / grain).tolist()) if with_centre else ()
