"""The answer: where each item stands, with the figures that follow from that."""

from collections import Counter
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tetris_approx.cargo.job import Job, own_pose
from tetris_approx.cargo.rotations import Rotation, Vector, rotated
from tetris_approx.core.problem import Floats, Ints, Orientation
from tetris_approx.support.files import StrPath
from tetris_approx.support.results import Stage, Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Placement(NamedTuple):
    """One copy of the named item, whose point p goes to `rotation @ p + offset`."""

    item: str
    rotation: Rotation
    offset: Vector


@dataclass(frozen=True)
class Unplaced:
    """Copies of an item that the layout leaves out, and why."""

    item: str
    quantity: int
    reason: str


@dataclass(frozen=True, repr=False)
class Layout:
    """A job's items in its container, and the positions of its `planes`.

    `status` is `"optimal"` when proved, `"incomplete"` when an item with a fixed offset is missing, and otherwise
    `"feasible"`. No valid layout has a higher objective than `bound`.
    """

    job: Job
    placements: tuple[Placement, ...] = ()
    _: KW_ONLY
    planes: tuple[float, ...] = ()
    unplaced: tuple[Unplaced, ...] = ()
    status: Status = "feasible"
    bound: float | None = None
    stages: tuple[Stage, ...] = ()

    @property
    def volume(self) -> float:
        return float(sum(self.job.item(name).volume * count for name, count in self._counts.items()))

    @property
    def mass(self) -> float:
        return float(sum(self.job.item(name).mass * count for name, count in self._counts.items()))

    @property
    def objective(self) -> float:
        """The volume or the mass that is loaded."""
        return self.mass if self.job.objective == "mass" else self.volume

    @property
    def utilization(self) -> float:
        """The items' share of the container's volume, from 0 to 1."""
        return self.volume / self.job.volume

    @property
    def centre_of_mass(self) -> Vector | None:
        """None if the load weighs nothing."""
        if not self.mass:
            return None
        centres = np.array([pose.centre for pose in self._poses]) + [at.offset for at in self.placements]
        x, y, z = np.average(centres, axis=0, weights=[self.job.item(at.item).mass for at in self.placements]).tolist()
        return x, y, z

    def boxes(self) -> list[Floats]:
        """For each placement, the low and high corners of its components where they stand: shape (k, 2, 3)."""
        return [pose.boxes + at.offset for pose, at in zip(self._poses, self.placements, strict=True)]

    def save(self, path: StrPath) -> None:
        """Write the layout in the format that the suffix names."""
        from tetris_approx.cargo.formats import write_layout

        write_layout(self, path)

    @staticmethod
    def load(path: StrPath) -> "Layout":
        """Read a layout from its JSON file. Use `verify` on one that may have been edited."""
        from tetris_approx.cargo.formats import read_layout

        return read_layout(path)

    def plot(self) -> "Figure":
        """Draw the load from two corners and three sides on a new Matplotlib figure."""
        from tetris_approx.cargo.views.picture import plot

        return plot(self)

    def _repr_png_(self) -> bytes:
        from tetris_approx.cargo.views.picture import picture

        return picture(self, "png")

    def __repr__(self) -> str:
        return f"<Layout: {self.status}, {len(self.placements)} items, {self.utilization:.2%} used>"

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(at.item for at in self.placements)

    @cached_property
    def _poses(self) -> list[Orientation]:
        keys = [(at.item, tuple(map(tuple, at.rotation))) for at in self.placements]
        distinct = {(name, turn): rotated(own_pose(self.job.item(name)), turn) for name, turn in set(keys)}
        return [distinct[key] for key in keys]


# What the other modules of the package need to know of a layout. None of it is public.


def loaded_counts(layout: Layout) -> Counter[str]:
    """The copies of each item, by its name."""
    return layout._counts


def placed_poses(layout: Layout) -> list[Orientation]:
    """Each placement's item in its rotation, before the offset."""
    return layout._poses


def placed_components(layout: Layout) -> tuple[Floats, Ints]:
    """All boxes where they stand, and the placement that each belongs to."""
    boxes = layout.boxes()
    owners = np.repeat(np.arange(len(boxes)), np.array([len(own) for own in boxes], dtype=np.int64))
    return np.concatenate([np.empty((0, 2, 3)), *boxes]), owners
