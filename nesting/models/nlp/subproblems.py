"""Small subproblems of a scene: a window of parts moves, and all distant ones are fixed."""

import numpy as np

from nesting.models.nlp.approximation import STEP, Approximation, Settings
from nesting.models.scene import Scene

# The parts that may move to make room, at the first try and at the second.
_WINDOWS = (8, 24)
# A second try is given only below this overlap, in mean part sizes.
_PROMISING = 0.12
_BAND = 40
_SWEEP_STEPS = 6


def window(scene: Scene, centres: np.ndarray, size: int) -> np.ndarray:
    """The unlocked items that are nearest to the centres."""
    loose = np.flatnonzero(~scene.locked)
    distance = np.linalg.norm(scene.poses[loose, None, :2] - centres, axis=2).min(axis=1) - scene.radii[loose] / 2
    return loose[np.argsort(distance, kind="stable")[:size]]


def surroundings(scene: Scene, movable: np.ndarray, reach: float) -> np.ndarray:
    """The movable items and those that they can meet if they move by up to `reach`. Balance needs all items."""
    if scene.domain.balance is not None:
        return np.arange(len(scene.items))
    clearance = max(scene.domain.spacing, scene.domain.margin)
    return scene.near(scene.poses[movable, :2], scene.radii[movable] + reach + clearance)


def subproblem(scene: Scene, movable: np.ndarray, settings: Settings, reach: float) -> tuple[np.ndarray, Approximation]:
    members = surroundings(scene, movable, reach)
    return members, Approximation(scene.only(members), np.isin(members, movable), settings)


def make_room(scene: Scene, newcomers: int, settings: Settings) -> Scene | None:
    """Move the last items and their neighbours until the scene is valid; more neighbours, if it nearly is."""
    new = np.arange(len(scene.items))[-newcomers:]
    moved = new
    for size in _WINDOWS:
        movable = np.union1d(moved, window(scene, scene.poses[new, :2], size))
        if len(movable) == len(moved) and moved is not new:
            break
        members, part = subproblem(scene, movable, settings, 12 * STEP)
        valid = part.separate()
        scene, moved = scene.replacing(members, part.scene), movable
        if valid:
            return scene
        if part.unresolved > _PROMISING:
            break
    return None


def gathered(scene: Scene, movable: np.ndarray, pull: np.ndarray, steps: int, settings: Settings) -> Scene:
    """Draw these items in one direction, so that free space gathers on the other side."""
    if not len(movable):
        return scene
    members, part = subproblem(scene, movable, settings, 1.5 * (steps + 8) * STEP)
    sizes = np.sqrt([item.body.shape.area for item in part.scene.items])
    pulls = np.outer(np.where(part.movable, sizes, 0.0), pull)
    pulls *= 0.1 / len(movable)
    valid = scene.only(members)
    for _ in range(steps):
        before = part.scene
        part.step(pulls)
        valid = part.scene if part.valid else valid
        progress = ((part.scene.poses - before.poses)[:, :2] * pulls).sum() / np.hypot(*pulls.T).sum()
        if settings.should_stop() or (part.scene is not before and progress < 0.1 * STEP):
            break
    return scene.replacing(members, part.scene if part.separate() else valid)


def swept(scene: Scene, settings: Settings) -> Scene:
    """Compact a whole scene to the left, a band of parts at a time."""
    loose = np.flatnonzero(~scene.locked)
    order = loose[np.argsort(scene.poses[loose, 0], kind="stable")]
    for band in np.array_split(order, max(1, round(len(order) / _BAND))):
        if settings.should_stop():
            break
        scene = gathered(scene, band, np.array([-1.0, 0.0]), _SWEEP_STEPS, settings)
    return scene


def repaired(scene: Scene, settings: Settings) -> Scene | None:
    """The scene without its overlap, if moving all unlocked items can remove that."""
    if scene.locked.all():
        return scene
    whole = Approximation(scene, ~scene.locked, settings)
    return whole.scene if whole.separate() else None
