"""One worker's view of a site: the arrays of the kernels, and the way in and out of them."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.angles import nearest_allowed, tidy
from nesting.geometry.convex import half_planes, hull_ring
from nesting.geometry.poses import centre_of, placement_about
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.search.allocation import allocate, wall_kind
from nesting.search.kernels import separate as kernels
from nesting.search.kernels import state as records
from nesting.search.kernels.insertion import insert
from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.state import POSE
from nesting.search.kernels.symmetry import shake
from nesting.search.kinds import Catalogue, Kind
from nesting.search.walls import Walls, box_walls
from tetris_approx.support.clock import Clock

# Above this many parts, a sheet is worked on a piece at a time.
MOST_ON_A_BOARD = 260


class Board:
    """Up to `capacity` movable copies of the job's parts with the given indices, which may overlap.

    A board's kinds are numbered as in `parts`, and are the catalogue's unless given.
    Poses are those of the centroids, in kernel lengths from the
    corner of the site's bounds, and mean the same on every board of the same site and parts.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        site: Site,
        parts: Sequence[int],
        capacity: int,
        seed: int,
        halt: np.ndarray | None = None,
        walls: Walls | None = None,
        kinds: list[Kind] | None = None,
    ) -> None:
        self.site = site
        self.parts = list(parts)
        self.capacity = capacity
        self.scale = catalogue.scale
        self.kinds = kinds or [catalogue.kind(index) for index in parts]
        self.width, self.height = (side * self.scale for side in site.size)
        self.walls = walls or box_walls(self.width, self.height, catalogue.skin)
        wall_pieces = wall_kind(self.walls.records)
        stride = max(4, len(wall_pieces.pieces), *(int(kind.orientations["pieces"].max()) for kind in self.kinds))
        fixed = [wall_pieces, *self._obstacles(catalogue, stride)]
        self._first = len(fixed)
        self._state = allocate(
            self.kinds + fixed,
            len(fixed) + capacity,
            stride,
            self.walls.records,
            self._balance(),
            np.zeros(1, np.int64) if halt is None else halt,
        )
        self._state["poses"]["orientation"][: self._first] = self._state["kinds"]["first_orientation"][
            len(self.kinds) :
        ]
        self._orientation_kinds = self._state["orientations"]["kind"]
        mass, moment_x, moment_y = np.multiply(site.locked_moments if site.balance else (0, 0, 0), catalogue.mass_scale)
        for name, value in {
            "part_kinds": len(self.kinds),
            "surplus": -1.0,
            "fold": 1,
            "freedoms": 3 if any(kind.turns for kind in self.kinds) else 2,
            "first_part": self._first,
            "count": self._first,
            "stride": stride,
            "box_stride": -(-stride // WIDTH),
            "size": self.walls.largest if math.isfinite(self.walls.largest) else 1.0,
            "locked_mass": mass,
            "locked_moment_x": moment_x * self.scale,
            "locked_moment_y": moment_y * self.scale,
            "random": seed,
        }.items():
            self._state[name] = value
        # Deeper than this is no longer touching.
        self.tolerance = min(1e-7, 0.05 * site.job.tolerance * self.scale)
        kernels.show_obstacles(self._state.address)

    @property
    def count(self) -> int:
        return int(self._state["count"]) - self._first

    @property
    def poses(self) -> np.ndarray:
        """A copy of the movable parts' poses."""
        return np.array(self._state["poses"][self._first : self._state["count"]])

    @poses.setter
    def poses(self, poses: np.ndarray) -> None:
        self._state["count"] = self._first + len(poses)
        self._state["poses"][self._first : self._first + len(poses)] = poses

    @property
    def size(self) -> float:
        """The number that the walls follow: a strip's length, or the scale of an enclosing sheet."""
        return float(self._state["size"])

    @size.setter
    def size(self, size: float) -> None:
        self._state["size"] = size

    @property
    def energy(self) -> float:
        """The sum of the squared depths of all contacts, as of the last `settle` or `separate`."""
        return float(self._state["energy"])

    @property
    def is_clear(self) -> bool:
        """Whether the last `settle` left parts that at most touch, in balance."""
        return bool(self._state["deepest"] <= self.tolerance)

    @property
    def overlaps(self) -> np.ndarray:
        """Each part's share of the energy, as of the last `settle`."""
        return np.array(self._state["items"]["overlap"][self._first : self._state["count"]])

    def kinds_of(self, poses: np.ndarray) -> np.ndarray:
        return np.asarray(self._orientation_kinds[poses["orientation"]])

    @property
    def evaluations(self) -> int:
        return int(self._state["evaluations"])

    @property
    def halted(self) -> bool:
        return bool(self._state["halt"][0])

    def allow_exchanges(self, values: np.ndarray, spare: np.ndarray, surplus: float) -> None:
        """Let `separate` replace parts by spare ones, giving up at most `surplus` of value."""
        kinds = self._state["kinds"][: len(self.kinds)]
        kinds["value"], kinds["spare"], self._state["surplus"] = values, spare, surplus

    def keep_symmetry(self, fold: int, count: int) -> None:
        """From now on the first `count` parts move in groups of `fold` images about the origin."""
        self._state["fold"], self._state["symmetric"] = fold, count if fold > 1 else 0
        if fold > 1:
            self.shake(0.0)

    def shake(self, reach: float) -> None:
        """Move and turn every part at random, by about this share of its size."""
        shake(self._state.address, reach)

    def forget(self) -> None:
        """Reset the weights of the guided search. The first sweep lifts each to its least value."""
        self._state["weights"][: self._state["count"] + 1].fill(0.01)

    def separate(self, sweeps: int, enough: float = 0.0) -> tuple[float, np.ndarray]:
        """Search for less overlap. Returns the energy and the poses at the best sweep; the board stays at the last."""
        energy = kernels.separate(self._state.address, sweeps, enough)
        return energy, self._state["best_poses"][self._first : self._state["count"]].copy()

    def settle(self, steps: int, *, pressure: float = 0.0, tolerance: float = 1e-3) -> None:
        """Let all parts slide and turn at once. Under pressure, the size changes with them."""
        self._state["damping"] = min(0.01, pressure or 0.01)
        kernels.settle(self._state.address, pressure, steps, tolerance)

    def clear(self, rounds: int, sweeps: int, clock: Clock) -> bool:
        """Search until the parts at most touch, for so many rounds at most. Returns whether they do."""
        self.forget()
        self.settle(30, tolerance=0.03)
        for _ in range(rounds):
            if self.is_clear or clock.expired:
                break
            _, self.poses = self.separate(sweeps, 1e-6)
            self.settle(30, tolerance=0.03)
        return self.is_clear

    def insert(self, kind: int, *, far: int, near: int = 0, around: tuple[float, float] = (0.0, 0.0)) -> float:
        """Add a part at the best of `far` poses anywhere and `near` poses around a point. Returns its overlap."""
        if self.count >= self.capacity:
            raise IndexError("the board is full")
        return insert(self._state.address, int(kind), float(around[0]), float(around[1]), near, far)

    def placements(self, poses: np.ndarray) -> list[Placement]:
        """Poses in the job's own terms."""
        result = []
        left, bottom = self.site.bounds[:2]
        for (_, x, y, radians), orientation in zip(
            poses.tolist(), self._state["orientations"][poses["orientation"]], strict=True
        ):
            kind, mirror = self.kinds[orientation["kind"]], bool(orientation["mirror"])
            assert kind.part
            angle = nearest_allowed(kind.part, tidy(math.degrees(radians)))
            centre = x / self.scale + left, y / self.scale + bottom
            result.append(placement_about(kind.part.name, kind.centroid, centre, angle, mirror))
        return result

    def poses_of(self, placements: Sequence[Placement], copies: np.ndarray | None = None) -> np.ndarray:
        """The reverse of `placements`. A part that is several kinds uses up their `copies` in turn."""
        numbers: dict[int, list[int]] = {}
        for number, index in enumerate(self.parts):
            numbers.setdefault(index, []).extend(
                [number] * (1 if copies is None else min(copies[number], len(placements)))
            )
        left, bottom = self.site.bounds[:2]
        rows = []
        for at in placements:
            choices = numbers[part_numbers(self.site.job)[at.part]]
            number = choices.pop(0) if len(choices) > 1 else choices[0]
            orientation, angle = _orientation_for(self.kinds[number], at.angle, at.mirror)
            x, y = centre_of(at, self.kinds[number].centroid)
            orientation += self._state["kinds"]["first_orientation"][number]
            rows.append((orientation, (x - left) * self.scale, (y - bottom) * self.scale, angle))
        return np.array(rows, POSE)

    def poses_at(self, kind: int, centres: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """Poses of one kind, not mirrored, at these angles or the nearest that are allowed."""
        angles, which = np.unique(degrees, return_inverse=True)
        found = np.array([_orientation_for(self.kinds[kind], angle, False) for angle in angles])[which]
        poses = np.zeros(len(centres), POSE)
        poses["orientation"] = found[:, 0] + self._state["kinds"]["first_orientation"][kind]
        poses["x"], poses["y"], poses["angle"] = *centres.T, found[:, 1]
        return poses

    def _scaled(self, shape: Polygon) -> Polygon:
        return shapely.transform(shape, lambda points: (points - self.site.bounds[:2]) * self.scale)

    def _obstacles(self, catalogue: Catalogue, stride: int) -> list[Kind]:
        job = self.site.job
        voids = catalogue.obstacles(
            map(self._scaled, self.site.voids), (job.margin - job.spacing / 2) * self.scale, stride
        )
        locked = catalogue.obstacles(map(self._scaled, self.site.locked_shapes), job.spacing / 2 * self.scale, stride)
        return voids + locked

    def _balance(self) -> np.ndarray:
        if self.site.balance is None:
            return np.zeros(0, records.HALF_PLANE)
        planes = np.column_stack(half_planes(hull_ring(self._scaled(self.site.balance))))
        return np.ascontiguousarray(planes).view(records.HALF_PLANE).reshape(-1)


def _orientation_for(kind: Kind, degrees: float, mirrored: bool) -> tuple[int, float]:
    """The kind's orientation that holds an angle and a side up, and the angle within it."""
    angle, candidates = math.radians(degrees), []
    for index, (mirror, low, high) in enumerate(kind.orientations[["mirror", "low", "high"]].tolist()):
        if mirror == mirrored:
            unwrapped = angle if math.isinf(low) else angle + math.tau * round(((low + high) / 2 - angle) / math.tau)
            allowed = min(max(unwrapped, low), high)
            candidates.append((abs(allowed - unwrapped), index, allowed))
    return min(candidates)[1:]
