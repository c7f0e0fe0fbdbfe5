"""Rotation matrices in the MINLP: a cosine and a sine on the unit circle, which keeps (11) linear."""

from functools import lru_cache

import numpy as np
import shapely

from nesting.geometry import angles
from nesting.geometry.angles import turned
from nesting.geometry.ragged import is_greatest, spread
from nesting.models import conditions
from nesting.models.body import Body
from nesting.models.scene import Scene

_MOST_SYMMETRY = 12


def allow_rotations(frames: conditions.Frames, scene: Scene, items: np.ndarray) -> None:
    """Keep the matrices of these items orthogonal, and each within one of its part's ranges of angles."""
    program, take = frames.program, frames.program.take
    program.require(
        "rotation", conditions.off_unit_circle(take(frames.cos, items), take(frames.sin, items)), equal=True
    )
    limited = np.array([item for item in items if not scene.items[item].body.turns_freely], dtype=int)
    if not len(limited):
        return
    ranges = [scene.items[item].body.rotations for item in limited]
    entry, _ = spread(np.array([len(own) for own in ranges]))
    low, high = np.radians(np.concatenate(ranges)).T
    middle, half = (low + high) / 2, (high - low) / 2
    off_middle = np.radians(scene.poses[limited[entry], 2]) - middle
    beyond = np.abs((off_middle + np.pi) % (2 * np.pi) - np.pi) - half
    chosen = program.binaries("angle_range", is_greatest(-beyond, entry))
    program.require("angle_ranges", program.sums(chosen, entry, len(limited)) - 1, equal=True)
    cos, sin = take(frames.cos, limited[entry]), take(frames.sin, limited[entry])
    along, across = cos * np.cos(middle) + sin * np.sin(middle), sin * np.cos(middle) - cos * np.sin(middle)
    # The chord alone says it all, but is nearly tangent to the circle when the range is narrow.
    width = np.sin(np.minimum(half, np.pi / 2))
    for room in (along - np.cos(half), across + width, -across + width):
        program.require("angle_ranges", room + (1 - chosen) * 2)


def limit_symmetric_turns(frames: conditions.Frames, scene: Scene, items: np.ndarray) -> None:
    """A free part that looks the same after a turn of 360/n degrees needs only the angles within 180/n of zero."""
    orders = np.array([_symmetry(scene.items[item].body) for item in items])
    half = np.pi / orders[orders > 1]
    cos, sin = (frames.program.take(values, items[orders > 1]) for values in (frames.cos, frames.sin))
    for room in (cos - np.cos(half), sin + np.sin(half), -sin + np.sin(half)):
        frames.program.require("symmetry", room)


@lru_cache(maxsize=1024)
def _symmetry(body: Body) -> int:
    def repeats(order: int) -> bool:
        copy = shapely.transform(body.shape, lambda points: turned(points, 360 / order))
        return bool(copy.hausdorff_distance(body.shape) < 1e-9 and copy.difference(body.shape).area < 1e-9)

    return next(filter(repeats, range(_MOST_SYMMETRY, 1, -1)), 1) if body.turns_freely else 1


def nearest_allowed(body: Body, angle: float) -> float:
    assert body.part
    return angles.nearest_allowed(body.part, angle)
