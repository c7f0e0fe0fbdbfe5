"""From a solver's point, whose parts may overlap, to points that are likelier to be valid.

None of these is checked. A model takes the first that passes `verify` and keeps its user's constraints.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from nesting.job import required_copies
from nesting.layout import Placement
from nesting.models.minlp.exact import SOLVER_NOISE, without_noise
from nesting.models.nlp.approximation import Settings
from nesting.models.nlp.contacts import imbalance, wall_room
from nesting.models.nlp.subproblems import repaired, swept
from nesting.models.scene import Scene

# The step by which a part slides in search of room, in mean part sizes.
_SLIDE = 0.05


class Choice(NamedTuple):
    """A pose for each of a model's items, and the numbers of those that are placed."""

    scene: Scene
    picked: np.ndarray

    @property
    def placed(self) -> Scene:
        return self.scene.only(self.picked)

    @property
    def placements(self) -> tuple[Placement, ...]:
        return self.placed.sheet_layout().placements

    def holding(self, items: np.ndarray) -> Scene:
        """The placed items, with these ones locked too."""
        held = np.isin(self.picked, items) | self.placed.locked
        items_held = zip(self.placed.items, held.tolist(), strict=True)
        return Scene(self.scene.domain, tuple(item._replace(locked=locked) for item, locked in items_held))

    def moved_as(self, placed: Scene) -> "Choice":
        """The way back from `placed` or `holding`."""
        poses = self.scene.poses.copy()
        poses[self.picked] = placed.poses
        return self._replace(scene=self.scene.moved(poses))

    def is_rounding_of(self, other: "Choice") -> bool:
        """Whether the two differ by no more than a solver's tolerances."""
        shifts = self.scene.poses - other.scene.poses
        shifts[:, 2] = np.radians(shifts[:, 2])
        return len(self.picked) == len(other.picked) and bool(np.abs(shifts).max() <= SOLVER_NOISE)


def rounded(choice: Choice, named: np.ndarray) -> Iterator[Choice]:
    """The choice, and then without a solver's noise. The items that the user has `named` are the last to move."""
    yield choice
    if len(named):
        yield choice.moved_as(without_noise(choice.holding(named)))
    yield choice.moved_as(without_noise(choice.placed))


def repairs(choice: Choice, named: np.ndarray, settings: Settings) -> Iterator[Choice]:
    """Ever greater changes: rounding, the NLP of section 3.2, parts slid apart, and at last parts left out."""
    yield from rounded(choice, named)
    yield from _separated(choice, named, settings)
    choice = _slid_apart(choice, named)
    while True:
        for valid in _separated(choice, named, settings):
            if choice.scene.domain.job.objective == "strip":
                yield valid.moved_as(swept(valid.holding(named), settings))
            yield valid
        yield from rounded(choice, named)
        order = _by_priority(choice, named)
        if not order:
            return
        choice = choice._replace(picked=np.setdiff1d(choice.picked, order[-1:]))


def spread_out(choice: Choice) -> Iterator[Choice]:
    """For `enclose`: the centroids ever further from the origin, which a sheet scaled as much still holds."""
    scene = choice.scene
    outward = np.zeros_like(scene.poses)
    outward[:, :2] = scene.poses[:, :2] + scene.domain.origin / scene.domain.unit
    yield choice
    for growth in np.geomspace(1e-10, 10, 67):
        yield choice._replace(scene=scene.moved(scene.poses + growth * outward))


def _separated(choice: Choice, named: np.ndarray, settings: Settings) -> Iterator[Choice]:
    for held in (choice.holding(named), choice.placed) if len(named) else (choice.placed,):
        if valid := repaired(_balanced(held), settings):
            yield choice.moved_as(valid)


def _balanced(scene: Scene) -> Scene:
    """On a strip, all unlocked items shifted along it towards balance, since the NLP takes only short steps."""
    domain, moving = scene.domain, scene.masses[~scene.locked].sum()
    region = domain.job.sheets[domain.sheet].balance
    if domain.job.objective != "strip" or region is None or not moving or not imbalance(scene):
        return scene
    centre = np.average(scene.poses[:, :2], axis=0, weights=scene.masses) * domain.unit + domain.origin
    nearest = shapely.get_coordinates(shapely.shortest_line(region, shapely.Point(centre)))[0]
    poses = scene.poses.copy()
    poses[~scene.locked, 0] += max(nearest[0] - centre[0], 0) / domain.unit * scene.masses.sum() / moving
    return scene.moved(poses)


def _by_priority(choice: Choice, named: np.ndarray) -> list[int]:
    """The placed items that are not locked: named ones, then required ones, then by value, or along a strip."""
    scene, job = choice.scene, choice.scene.domain.job

    def rank(index: int) -> tuple[bool, bool, float]:
        item = scene.items[index]
        assert item.body.part
        last = item.x if job.objective == "strip" else -item.body.part.value
        return index not in named, not required_copies(job, item.body.part), last

    return sorted((index for index in choice.picked.tolist() if not scene.locked[index]), key=rank)


def _slid_apart(choice: Choice, named: np.ndarray) -> Choice:
    """Each item in turn slides along x to the nearest place that is clear of those before it, or is left out."""
    scene, poses = choice.scene, choice.scene.poses.copy()
    shapes, settled = scene.shapes.copy(), np.flatnonzero(scene.locked).tolist()
    furthest = min(scene.domain.width, 2 * (scene.radii + scene.domain.spacing + scene.domain.margin).sum())
    steps = np.arange(0, furthest + _SLIDE, _SLIDE)
    shifts = np.column_stack([-steps, steps]).ravel()
    room, along = wall_room(scene), scene.domain.walls[0][:, 0]
    for item in _by_priority(choice, named):
        inside = (room[scene.hulls.owner == item].min(axis=0) - np.outer(shifts, along) > -SOLVER_NOISE).all(axis=1)
        core, others = shapes[item].buffer(-SOLVER_NOISE), np.array(settled, dtype=int)
        clearances = scene.clearance(np.full_like(others, item), others)
        for shift in shifts[inside].tolist():
            if (shapely.distance(shapes[others], translate(core, shift)) > clearances).all():
                shapes[item] = translate(shapes[item], shift)
                poses[item, 0] += shift
                settled.append(item)
                break
    return Choice(scene.moved(poses), np.sort(np.array(settled, dtype=int)))
