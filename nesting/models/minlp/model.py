"""The polygon MINLP of Fasano 2012, section 3.1, in which the solver makes every discrete choice."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
import shapely

from nesting.geometry.convex import half_planes
from nesting.models import conditions
from nesting.models.backends.program import Program, Vector
from nesting.models.minlp.rotations import allow_rotations, limit_symmetric_turns, nearest_allowed
from nesting.models.scene import Points, PosedBody, Scene


class Minlp:
    """Selection, rotation matrices and the domain, (11) to (15). The non-intersection families are in `families`.

    The scene's unlocked items are the candidates. Every variable starts at the value that it has in the scene, with
    all items but the `left_out` ones picked, so that a valid scene is a solution from which a solver can go on.

    A centroid stays within `reach` of its row of `around`, in x and y. The paper moves an unpicked item to the
    origin; here its conditions are relaxed.
    """

    def __init__(
        self,
        program: Program,
        scene: Scene,
        *,
        around: np.ndarray | float = 0.0,
        reach: float = np.inf,
        left_out: Collection[int] = (),
    ) -> None:
        self.program = program
        self.scene = scene
        self.loose = np.flatnonzero(~scene.locked)
        self._low, self._high = _boxes(scene, around, reach)
        # No two points of the model are further apart than this.
        domain, overhang = (
            scene.domain,
            scene.radii[self.loose].max() + scene.radii[scene.locked].max(initial=0),
        )
        self.span = float(np.hypot(domain.width, domain.height) + 2 * overhang + max(domain.spacing, domain.margin))
        self._picked_at_start = np.ones(len(scene.items))
        self._picked_at_start[list(left_out)] = 0
        self.picked = program.binaries("picked", self._picked_at_start, scene.locked)
        self.frames = self._frames()
        self.first, self.second = self._pairs()
        self._both = self._both_picked()
        self._keep_inside()

    def _frames(self) -> conditions.Frames:
        program, scene = self.program, self.scene
        x, y = (
            program.variables(name, scene.poses[:, axis], self._low[:, axis], self._high[:, axis])
            for axis, name in enumerate("xy")
        )
        still = np.array([item.locked or _has_one_angle(item) for item in scene.items])
        angles = np.radians(scene.poses[:, 2])
        cos, sin = (
            program.variables(name, start, np.where(still, start, -1), np.where(still, start, 1))
            for name, start in (("cos", np.cos(angles)), ("sin", np.sin(angles)))
        )
        frames = conditions.Frames(program, x, y, cos, sin)
        allow_rotations(frames, scene, np.flatnonzero(~still))
        return frames

    def territory(self, items: np.ndarray) -> np.ndarray:
        """Boxes that hold these unlocked items in every pose, with their clearance."""
        around = self.scene.radii[items, None] + max(self.scene.domain.spacing, self.scene.domain.margin)
        return np.asarray(shapely.box(*np.hstack([self._low[items] - around, self._high[items] + around]).T))

    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that can meet, of which the first is never locked."""
        scene = self.scene
        first, second = (index.ravel() for index in np.meshgrid(self.loose, np.arange(len(scene.items)), indexing="ij"))
        meets = shapely.intersects(self.territory(first), scene.shapes[second])
        wanted = np.where(scene.locked[second], meets, first < second)
        return first[wanted], second[wanted]

    def _both_picked(self) -> Vector:
        """(14) and (15)."""
        start = self._picked_at_start[self.first] * self._picked_at_start[self.second]
        both = self.program.variables("both", start, 0, 1)
        first, second = self.program.take(self.picked, self.first), self.program.take(self.picked, self.second)
        for room in (first - both, second - both, both - first - second + 1):
            self.program.require("pairs", room)
        return both

    def ordered_pairs(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The numbers of these pairs: first those that are in the order of `first` and `second`, then the reversed."""
        numbers = np.zeros((len(self.scene.items),) * 2, dtype=int)
        numbers[np.append(self.first, self.second), np.append(self.second, self.first)] = range(2 * len(self.first))
        return np.asarray(numbers[own, other])

    def both(self, first: np.ndarray, second: np.ndarray) -> Vector:
        """χ of each pair, given in either order."""
        return self.program.take(self._both, self.ordered_pairs(first, second) % max(len(self.first), 1))

    @cached_property
    def relative(self) -> conditions.Frames:
        """For each ordered pair, the pose of its own item in the other's frame.

        As variables, these hold all the products that slices and edges need, so that a global solver has few to
        relax. Without them SCIP takes many times as long to prove anything.
        """
        count = len(self.first)
        (x, y, cos, sin), (other_x, other_y, other_cos, other_sin) = map(self.frames.of, (self.first, self.second))
        dx, dy = self._defined("dx", x - other_x, self.span), self._defined("dy", y - other_y, self.span)
        turn_cos = self._defined("turn_cos", cos * other_cos + sin * other_sin, 1)
        turn_sin = self._defined("turn_sin", sin * other_cos - cos * other_sin, 1)
        twice, sign = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
        dx, dy, turn_cos, turn_sin = (self.program.take(values, twice) for values in (dx, dy, turn_cos, turn_sin))
        *_, cos, sin = self.frames.of(np.append(self.second, self.first))
        x = self._defined("relative_x", (cos * dx + sin * dy) * sign, self.span)
        y = self._defined("relative_y", (cos * dy - sin * dx) * sign, self.span)
        return conditions.Frames(self.program, x, y, turn_cos, turn_sin * sign)

    def _defined(self, name: str, values: Vector, limit: float) -> Vector:
        variables = self.program.variables(name, self.program.at_start(values), -limit, limit)
        self.program.require("relative_poses", variables - values, equal=True)
        return variables

    def _keep_inside(self) -> None:
        hulls, (normals, offsets) = self._loose_hulls(), self.scene.domain.walls
        furthest = np.maximum(self._low[:, None] * normals, self._high[:, None] * normals).sum(axis=2)
        beyond = furthest[hulls.owner] + np.hypot(*hulls.local.T)[:, None] - offsets
        vertex, wall = np.nonzero(beyond > 0)
        room = conditions.in_domain(self.frames, hulls.at(vertex), normals[wall], offsets[wall])
        self.require_if("domain", room, self.program.take(self.picked, hulls.owner[vertex]), beyond[vertex, wall])

    def _loose_hulls(self) -> Points:
        return self.scene.hulls.at(~self.scene.locked[self.scene.hulls.owner])

    def require_if(self, name: str, room: Vector, active: Vector, big_m: np.ndarray | float) -> None:
        """Keep the room from being negative where `active` is 1. It is never below `-big_m`."""
        self.program.require(name, room + (1 - active) * big_m)

    def add_balance(self) -> None:
        masses, region = self.scene.masses, self.scene.domain.balance
        if region is not None and masses[self.loose].any():
            weights = self.picked * (masses / masses.sum())
            self.program.require("balance", conditions.balanced(self.frames, weights, len(masses), *region))

    def limit_copies(self, least: Mapping[str, int], most: Mapping[str, int]) -> None:
        """Bound how many unlocked copies of each part are picked."""
        parts = [self.scene.items[item].body.part for item in self.loose]
        names, kind = np.unique([part.name for part in parts if part], return_inverse=True)
        picked = self.program.sums(self.program.take(self.picked, self.loose), kind, len(names))
        self.program.require("quantities", picked - np.array([float(least.get(name, 0)) for name in names]))
        self.program.require("quantities", -picked + np.array([float(most[name]) for name in names]))

    def break_symmetry(self) -> None:
        """Pick like copies in order and from left to right, and skip the turns that repeat a shape."""
        items, take = self.scene.items, self.program.take
        later = np.array([k for k in self.loose[1:] if k - 1 in self.loose and items[k].body is items[k - 1].body], int)
        self.program.require("order", take(self.picked, later - 1) - take(self.picked, later))
        self.program.require("order", take(self.frames.x, later) - take(self.frames.x, later - 1))
        limit_symmetric_turns(self.frames, self.scene, self.loose)

    def value(self, values: np.ndarray) -> Vector:
        """The sum of these values, one for each unlocked item, over those that are picked."""
        return self.program.sums(self.program.take(self.picked, self.loose) * values, np.zeros_like(self.loose), 1)

    def length(self) -> Vector:
        """A variable that no picked part reaches beyond."""
        scene, hulls = self.scene, self._loose_hulls()
        held = (scene.locked & ~scene.virtual)[scene.hulls.owner]
        placed = ((self._picked_at_start == 1) & ~scene.virtual)[scene.hulls.owner]
        xs = scene.world(scene.hulls)[:, 0]
        least, start = xs[held].max(initial=0), xs[placed].max(initial=0)
        length = self.program.variables("length", [start], least, max(least, scene.domain.width))
        room = conditions.within_length(self.frames, hulls, length)
        self.require_if("right_end", room, self.program.take(self.picked, hulls.owner), self.span)
        return length

    def solution(self) -> tuple[Scene, np.ndarray]:
        """The items where the solver has left them, and which of them it has picked."""
        x, y, cos, sin, picked = map(self.program.values, ("x", "y", "cos", "sin", "picked"))
        items = list(self.scene.items)
        for index in self.loose:
            body = items[index].body
            angle = nearest_allowed(body, float(np.degrees(np.arctan2(sin[index], cos[index]))))
            items[index] = PosedBody(body, float(x[index]), float(y[index]), angle)
        return Scene(self.scene.domain, tuple(items)), np.flatnonzero(picked > 0.5)


def _has_one_angle(item: PosedBody) -> bool:
    return len({end for ends in item.body.rotations for end in ends}) == 1


def _boxes(scene: Scene, around: np.ndarray | float, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on each centroid, which is never nearer to a wall than to its own hull."""
    domain, start = scene.domain, scene.poses[:, :2]
    size = np.array([domain.width, domain.height])
    inset = np.array([[half_planes(item.body.hull)[1].min()] for item in scene.items]) + domain.margin
    inset = np.minimum(inset, size / 2)
    low, high = (np.clip(around + side * reach, inset, size - inset) for side in (-1, 1))
    return np.where(scene.locked[:, None], start, low), np.where(scene.locked[:, None], start, high)
