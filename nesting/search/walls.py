"""The walls of a board. Their place follows from one number, the size, which a search can make least."""

from typing import NamedTuple

import numpy as np

from nesting.geometry.convex import half_planes
from nesting.search.kernels.state import BOTTOM, LEFT, RIGHT, TOP, WALL

_BOX_NORMALS = {LEFT: (1, 0), RIGHT: (-1, 0), BOTTOM: (0, 1), TOP: (0, -1)}


class Walls(NamedTuple):
    """A box, then any slanted sides. A layout shrinks with the size along the axes in `squeezed`."""

    records: np.ndarray
    squeezed: tuple[str, ...]
    largest: float


def box_walls(width: float, height: float, skin: float, axis: int = 0) -> Walls:
    """A rectangle from the origin, whose size is its extent along one axis.

    The walls stand back by the skin of a part, which is only there to keep other parts away.
    """
    records = _records(np.zeros((0, 2)))
    records["base"] = -skin
    moving, standing, other_side = (TOP, RIGHT, width) if axis else (RIGHT, TOP, height)
    records["growth"][moving] = 1
    records["base"][standing] -= other_side
    return Walls(records, ("xy"[axis],), height if axis else width)


def scaled_walls(ring: np.ndarray, inset: float) -> Walls:
    """A convex ring round the origin, whose size is its scale. Skins stay `inset` within it."""
    normals, offsets = half_planes(ring)
    slanted = np.abs(normals).min(axis=1) > 1e-13
    records = _records(-normals[slanted])
    (left, bottom), (right, top) = ring.min(axis=0), ring.max(axis=0)
    records["growth"][[LEFT, RIGHT, BOTTOM, TOP]] = -left, right, -bottom, top
    records["growth"][len(_BOX_NORMALS) :] = offsets[slanted]
    records["base"] = inset
    return Walls(records, ("x", "y"), np.inf)


def _records(slanted: np.ndarray) -> np.ndarray:
    normals = np.vstack([[_BOX_NORMALS[side] for side in sorted(_BOX_NORMALS)], slanted])
    records = np.zeros(len(normals), WALL)
    records["nx"], records["ny"] = normals.T
    return records
