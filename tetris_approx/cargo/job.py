"""The problem: items, a container and the side conditions. All of it is immutable, and checked when it is made."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from tetris_approx.cargo.fields import checked_axis, checked_rotation, checked_vector
from tetris_approx.cargo.polyhedron import Polyhedron
from tetris_approx.cargo.rotations import AXIS_NAMES, Rotation, Vector, corners, vertical_axis
from tetris_approx.core.problem import Floats, Orientation, separation, volumes
from tetris_approx.support import values as check
from tetris_approx.support.errors import InputError
from tetris_approx.support.files import StrPath, located

Objective = Literal["volume", "mass"]

RELATIVE_TOLERANCE = 1e-6
MAX_COMPONENTS = 500
MAX_VERTICES = 2000


@dataclass(frozen=True, init=False)
class Box:
    """An axis-parallel box that reaches from its corner `min` to `min + size`."""

    size: Vector
    min: Vector

    def __init__(self, size: Iterable[float], *, min: Iterable[float] = (0, 0, 0)) -> None:
        vars(self).update(size=checked_vector("size", size), min=checked_vector("min", min))
        for axis, side in enumerate(self.size):
            check.non_negative(f"size[{axis}]", side)


@dataclass(frozen=True, init=False)
class Hull:
    """A container that is the convex hull of some points."""

    vertices: tuple[Vector, ...]

    def __init__(self, vertices: Iterable[Iterable[float]]) -> None:
        points = [checked_vector(f"vertices[{i}]", point) for i, point in enumerate(check.listed("vertices", vertices))]
        if not 4 <= len(points) <= MAX_VERTICES:
            raise InputError(f"vertices has {len(points)} points; a container needs from 4 to {MAX_VERTICES}")
        spread = np.linalg.svd(np.array(points) - np.mean(points, axis=0), compute_uv=False)
        if spread[2] <= max(1e-9 * spread[0], check.SMALLEST_LENGTH):
            raise InputError("vertices all lie in one plane, so the container is flat")
        vars(self).update(vertices=tuple(points))


@dataclass(frozen=True, init=False)
class Plane:
    """A separation plane across the axis "x", "y" or "z". The solver positions it within `range`."""

    axis: str
    range: tuple[float, float]

    def __init__(self, axis: str, range: Iterable[float]) -> None:
        ends = tuple(check.finite("range", end) for end in check.listed("range", range))
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError(f"range must be [low, high], not {list(ends)}")
        vars(self).update(axis=checked_axis("axis", axis), range=ends)


@dataclass(frozen=True, init=False)
class Item:
    """A rigid cluster of boxes that do not overlap, in one or more copies. Three numbers stand for one box.

    `mass` defaults to the volume, and `centre`, of mass, to the centroid. `up` names the item's own axes that may be
    vertical. `fixed_rotation` is a 3 × 3 matrix; with `fixed_offset` as well, the item must be loaded just there.
    """

    name: str
    boxes: tuple[Box, ...]
    quantity: int
    mass: float
    centre: Vector
    up: tuple[str, ...]
    fixed_rotation: Rotation | None
    fixed_offset: Vector | None
    # The values that followed from the boxes. `dataclasses.replace` hands them to a copy, which works out its own.
    _defaults: Mapping[str, Any] = field(repr=False, compare=False)

    def __init__(
        self,
        name: str,
        boxes: Box | Sequence[Box] | Sequence[float],
        *,
        quantity: int = 1,
        mass: float | None = None,
        centre: Iterable[float] | None = None,
        up: Iterable[str] = AXIS_NAMES,
        fixed_rotation: Iterable[Iterable[float]] | None = None,
        fixed_offset: Iterable[float] | None = None,
        _defaults: Mapping[str, Any] | None = None,
    ) -> None:
        with located(f"item {name!r:.60}"):
            if not check.text("name", name).strip():
                raise InputError("name is empty")
            vars(self).update(name=name, boxes=_components(boxes))
            mass_and_centre = {
                "mass": _optional(check.non_negative, "mass", mass),
                "centre": _optional(checked_vector, "centre", centre),
            }
            defaults = self._defaults_for(mass_and_centre, inherited=_defaults or {})
            vars(self).update(
                mass_and_centre | defaults,
                _defaults=defaults,
                quantity=check.whole("quantity", quantity),
                up=_axes("up", up),
                fixed_rotation=_optional(checked_rotation, "the fixed rotation", fixed_rotation),
                fixed_offset=_optional(checked_vector, "the fixed offset", fixed_offset),
            )
            self._check_consistency()

    @cached_property
    def volume(self) -> float:
        return float(sum(x * y * z for x, y, z in (box.size for box in self.boxes)))

    @cached_property
    def _pose(self) -> Orientation:
        return Orientation(np.array([box_bounds(box) for box in self.boxes]), np.array(self.centre))

    def _defaults_for(self, given: Mapping[str, Any], inherited: Mapping[str, Any]) -> dict[str, Any]:
        derived = {"mass": self.volume, "centre": centroid(self)}
        return {name: derived[name] for name, value in given.items() if value is None or value == inherited.get(name)}

    def _check_consistency(self) -> None:
        if not self.up:
            raise InputError("up is empty; name at least one axis that may be vertical")
        if self.fixed_rotation and vertical_axis(self.fixed_rotation) not in self.up:
            raise InputError(
                f"the fixed rotation makes {vertical_axis(self.fixed_rotation)} vertical, which up forbids"
            )
        if self.fixed_offset and not self.fixed_rotation:
            raise InputError("a fixed offset needs a fixed rotation as well")
        if self.fixed_offset and self.quantity != 1:
            raise InputError("an item with a fixed offset has one copy, so its quantity must be 1")


@dataclass(frozen=True, init=False)
class Job:
    """Items to load for the most volume or mass. Three numbers stand for a `Box` container at the origin.

    No item may enter a `forbidden` box or cross one of the `planes`. Two items are at least `gap` apart along some
    axis. The load's centre of mass lies in the box `balance`, and its mass is at most `max_mass`.
    """

    container: Box | Hull
    items: tuple[Item, ...]
    name: str
    objective: Objective
    units: str | None
    forbidden: tuple[Box, ...]
    gap: float
    balance: Box | None
    planes: tuple[Plane, ...]
    max_mass: float | None

    def __init__(
        self,
        container: Box | Hull | Sequence[float],
        items: Iterable[Item],
        *,
        name: str = "",
        objective: Objective = "volume",
        units: str | None = None,
        forbidden: Iterable[Box] = (),
        gap: float = 0.0,
        balance: Box | None = None,
        planes: Iterable[Plane] = (),
        max_mass: float | None = None,
    ) -> None:
        if objective not in get_args(Objective):
            raise InputError(f'objective must be "volume" or "mass", not {objective!r:.60}')
        with located("container"):
            if not isinstance(container, Hull):
                container = _solid(container if isinstance(container, Box) else Box(container))
        vars(self).update(
            container=container,
            items=_all_of(Item, "items", items),
            name=check.text("name", name),
            objective=objective,
            units=_optional(check.text, "units", units),
            forbidden=_solids("forbidden", forbidden),
            gap=check.non_negative("gap", check.finite("gap", gap)),
            balance=None if balance is None else _all_of(Box, "balance", [balance])[0],
            planes=_all_of(Plane, "planes", planes),
            max_mass=_optional(check.non_negative, "max_mass", max_mass),
        )
        self._check_consistency()

    def item(self, name: str) -> Item:
        if name not in self._by_name:
            raise InputError(f"the job has no item named {name!r:.60}")
        return self._by_name[name]

    @cached_property
    def volume(self) -> float:
        """Of the container, its forbidden boxes included."""
        return float(np.prod(self.container.size) if isinstance(self.container, Box) else self._polyhedron.hull.volume)

    @cached_property
    def tolerance(self) -> float:
        """By how much a valid layout may miss a condition: a millionth of the largest item's diagonal."""
        return RELATIVE_TOLERANCE * max(float(np.linalg.norm(own_pose(item).size)) for item in self.items)

    def save(self, path: StrPath) -> None:
        """Write the job as JSON."""
        from tetris_approx.cargo.formats import write_job

        write_job(self, path)

    @staticmethod
    def load(
        path: StrPath,
        *,
        container: Box | Hull | Sequence[float] | None = None,
        problem: int | None = None,
        encoding: str | None = None,
    ) -> "Job":
        """Read a JSON job, a CSV of boxes (which needs a `container`), or one `problem` of an OR-Library file."""
        from tetris_approx.cargo.formats import read_job

        return read_job(path, container=container, problem=problem, encoding=encoding)

    @cached_property
    def _by_name(self) -> dict[str, Item]:
        return {item.name: item for item in self.items}

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        if isinstance(self.container, Box):
            return Polyhedron(corners(box_bounds(self.container)), is_box=True)
        return Polyhedron(np.array(self.container.vertices), is_box=False)

    def _check_consistency(self) -> None:
        if not self.items:
            raise InputError("items is empty")
        name, count = Counter(item.name for item in self.items).most_common(1)[0]
        if count > 1:
            raise InputError(f"items: the name {name!r:.60} is used {count} times")
        if self.balance and separation(box_bounds(self.balance), self._polyhedron.bounds) > 0:
            raise InputError("balance lies outside the container")


def _optional(checked: Callable[[str, Any], object], label: str, value: object) -> object:
    return None if value is None else checked(label, value)


def _axes(label: str, names: Iterable[str]) -> tuple[str, ...]:
    listed = names if isinstance(names, str) else check.listed(label, names)
    return tuple(sorted({checked_axis(label, name) for name in listed}))


def _all_of(kind: type, label: str, values: object) -> tuple[Any, ...]:
    members = tuple(check.listed(label, values))
    for member in members:
        if not isinstance(member, kind):
            raise InputError(f"{label} takes {kind.__name__} objects, not {member!r:.60}")
    return members


def _solid(box: Box) -> Box:
    for axis, (low, high) in enumerate(box_bounds(box).T.tolist()):
        if high - low < check.SMALLEST_LENGTH:
            raise InputError(f"it is flat: its size along {AXIS_NAMES[axis]} is {box.size[axis]:g}")
    return box


def _solids(label: str, boxes: object) -> tuple[Box, ...]:
    members = _all_of(Box, label, boxes)
    for index, box in enumerate(members):
        with located(f"{label}[{index}]"):
            _solid(box)
    return members


def _components(given: object) -> tuple[Box, ...]:
    members: list[Any] = [given] if isinstance(given, Box) else check.listed("boxes", given)
    plain = members and all(isinstance(member, int | float | np.number) for member in members)
    boxes = _solids("boxes", [Box(members)] if plain else members)
    if not 1 <= len(boxes) <= MAX_COMPONENTS:
        raise InputError(f"boxes has {len(boxes)} entries; an item needs from 1 to {MAX_COMPONENTS}")
    if len(boxes) > 1:
        arrays = np.array([box_bounds(box) for box in boxes])
        depths = -np.triu(separation(arrays[:, None], arrays[None]), k=1)
        if depths.max() > 1e-9 * np.ptp(arrays, axis=(0, 1)).max():
            first, second = np.unravel_index(depths.argmax(), depths.shape)
            raise InputError(f"boxes[{first}] and boxes[{second}] overlap by {depths.max():.6g}")
    return boxes


# What the other modules of the package need to know of a job. None of it is public.


def box_bounds(box: Box) -> Floats:
    """The low and the high corner, shape (2, 3)."""
    return np.array([box.min, np.add(box.min, box.size)])


def centroid(item: Item) -> tuple[float, ...]:
    boxes = np.array([box_bounds(box) for box in item.boxes])
    return tuple((volumes(boxes) / volumes(boxes).sum() @ boxes.mean(axis=1)).tolist())


def own_pose(item: Item) -> Orientation:
    """The item as it was given, before any rotation."""
    return item._pose


def item_value(job: Job, item: Item) -> float:
    return item.mass if job.objective == "mass" else item.volume


def polyhedron(job: Job) -> Polyhedron:
    """The shape of the container."""
    return job._polyhedron
