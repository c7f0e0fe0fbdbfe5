"""The answer: where each part lies, with the figures that follow from that."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from nesting.job import Job, part_numbers, required_copies
from nesting.sheet import is_endless, sheet_cost
from tetris_approx.support import results
from tetris_approx.support.files import StrPath
from tetris_approx.support.results import Status
from tetris_approx.support.values import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Placement(NamedTuple):
    """One copy of the named part: flipped (x to -x) if `mirror`, turned by `angle` degrees, then shifted."""

    part: str
    x: float
    y: float
    angle: float = 0.0
    mirror: bool = False


@dataclass(frozen=True)
class SheetLayout:
    """The parts on one copy of `job.sheets[sheet]`.

    A strip has a `length`, which includes the margin. For `enclose`, the sheet is `scale` times its size in the job.
    `locked` indexes the placements that a person has locked; `solve` heeds only its own `keep`.
    """

    sheet: int
    placements: tuple[Placement, ...]
    _: KW_ONLY
    length: float | None = None
    scale: float | None = None
    locked: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        """Take a script's lists and NumPy scalars. The search makes very many, so one placement speaks for all."""
        if type(self.placements) is not tuple or (self.placements and not _is_plain(self.placements[0])):
            vars(self)["placements"] = tuple(Placement(*map(plain, at)) for at in self.placements)
        if type(self.locked) is not tuple:
            vars(self)["locked"] = tuple(self.locked)
        if self.length is not None or self.scale is not None:
            vars(self).update(length=plain(self.length), scale=plain(self.scale))


def _is_plain(at: object) -> bool:
    return type(at) is Placement and isinstance(at.x, (float, int)) and isinstance(at.angle, (float, int))


@dataclass(frozen=True)
class Unplaced:
    """Copies of a part that the layout leaves out, and why."""

    part: str
    quantity: int
    reason: str


@dataclass(frozen=True)
class Stage(results.Stage):
    """A step of the pipeline: how long it took, and the best objective and sheets when it ended."""

    _: KW_ONLY
    sheets: tuple[SheetLayout, ...] | None = None


@dataclass(frozen=True)
class Improvement:
    """A point of the convergence curve, `seconds` after the start."""

    seconds: float
    objective: float
    utilization: float
    _: KW_ONLY
    complete: bool = True


class LastSheet(NamedTuple):
    """The share of `sheets[number]` that is gone after one straight cut across this axis, behind its parts."""

    share: float
    number: int
    axis: int


@dataclass(frozen=True, repr=False)
class Layout:
    """A job's parts on its sheets.

    `status` is `"optimal"` when proved for the true shapes, `"incomplete"` when something required is missing,
    and otherwise `"feasible"`. No complete layout has a better objective than `bound`.
    """

    job: Job
    sheets: tuple[SheetLayout, ...]
    _: KW_ONLY
    unplaced: tuple[Unplaced, ...] = ()
    status: Status = "feasible"
    bound: float | None = None
    stages: tuple[Stage, ...] = ()
    history: tuple[Improvement, ...] = ()

    def __post_init__(self) -> None:
        for name in ("sheets", "unplaced", "stages", "history"):
            vars(self)[name] = tuple(vars(self)[name])
        vars(self)["bound"] = plain(self.bound)

    @property
    def placements(self) -> tuple[Placement, ...]:
        """The placements of all sheets, in order."""
        return tuple(placement for sheet in self.sheets for placement in sheet.placements)

    @cached_property
    def objective(self) -> float:
        """The value placed (knapsack), the length (strip), the cost of the sheets used (bins) or the scale."""
        if self.job.objective == "knapsack":
            return float(sum(self.job.part(name).value * count for name, count in self._counts.items()))
        used = [sheet for sheet in self.sheets if sheet.placements]
        if self.job.objective == "strip":
            return float(sum(sheet.length or 0.0 for sheet in used))
        if self.job.objective == "enclose":
            return float(sum(sheet.scale or 1.0 for sheet in used))
        return float(sum(sheet_cost(self.job.sheets[sheet.sheet]) for sheet in used))

    @cached_property
    def utilization(self) -> float:
        """The parts' share of the area of the sheets used, from 0 to 1."""
        material = sum(material for covered, material in self._areas if covered)
        return sum(covered for covered, _ in self._areas) / material if material else 0.0

    @property
    def sheet_utilizations(self) -> tuple[float, ...]:
        """The utilization of each entry of `sheets`."""
        return tuple(covered / material if material else 0.0 for covered, material in self._areas)

    def shapes(self, sheet: int | None = None) -> list[Polygon]:
        """The placed parts in the order of their placements: all, or those of `sheets[sheet]`."""
        placements = self.placements if sheet is None else self.sheets[sheet].placements
        return list(placed([self.job.part(at.part).shape for at in placements], placements))

    def region(self, sheet: int = 0) -> Polygon | MultiPolygon:
        """The material of `sheets[sheet]`."""
        entry = self.sheets[sheet]
        region = self.job.sheets[entry.sheet].region(entry.length or 0.0)
        scale = entry.scale if self.job.objective == "enclose" else None
        return shapely.transform(region, lambda points: points * scale) if scale else region

    def centre_of_mass(self, sheet: int = 0) -> tuple[float, float] | None:
        """The centre of mass of the parts on `sheets[sheet]`, or None if they weigh nothing."""
        placements = self.sheets[sheet].placements
        parts = [self.job.part(at.part) for at in placements]
        masses = [part.mass for part in parts]
        if not sum(masses):
            return None
        centroids = placed(shapely.centroid([part.shape for part in parts]), placements)
        x, y = np.average(shapely.get_coordinates(centroids), axis=0, weights=masses)
        return float(x), float(y)

    def save(self, path: StrPath) -> None:
        """Write the layout in the format that the suffix names."""
        from nesting.formats import write

        write(self, path)

    @staticmethod
    def load(path: StrPath) -> "Layout":
        """Read a layout from its JSON file. Use `verify` on one that may have been edited."""
        from nesting.formats.native import read_layout

        return read_layout(path)

    def plot(self) -> "Figure":
        """Draw every sheet on a new Matplotlib figure."""
        from nesting.report import plot

        return plot(self)

    def _repr_svg_(self) -> str:
        from nesting.report import preview_svg

        return preview_svg(self)

    def __repr__(self) -> str:
        return (
            f"<Layout: {self.status}, {self._counts.total()} parts on {len(self.sheets)} sheet(s), "
            f"{self.utilization:.2%} used>"
        )

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(at.part for sheet in self.sheets for at in sheet.placements)

    @cached_property
    def _missing(self) -> dict[str, int]:
        short = {part.name: required_copies(self.job, part) - self._counts[part.name] for part in self.job.parts}
        return {name: count for name, count in short.items() if count > 0}

    @cached_property
    def _areas(self) -> list[tuple[float, float]]:
        area = {name: self.job.part(name).shape.area for name in self._counts}
        return [
            (sum(area[at.part] for at in sheet.placements), self.region(index).area)
            for index, sheet in enumerate(self.sheets)
        ]

    @cached_property
    def _last_sheets(self) -> list[LastSheet]:
        found: dict[str | None, LastSheet] = {}
        used = [number for number, sheet in enumerate(self.sheets) if sheet.placements]
        # No sheet is used for less than the share of its box that is covered, which rules most of them out.
        covered = {number: self._areas[number][0] / self.region(number).envelope.area for number in used}
        for number in sorted(used, key=lambda number: (covered[number], -number)):
            material = self.job.sheets[self.sheets[number].sheet].material
            least = found[material].share if material in found else np.inf
            if covered[number] < least and min(shares := used_shares(self, number)) < least - 1e-12:
                axis = int(np.argmin(shares)) if self.job.objective == "bins" else 0
                found[material] = LastSheet(shares[axis], number, axis)
        return list(found.values())


def malformations(job: Job, sheets: Sequence[SheetLayout]) -> Iterator[tuple[int, str]]:
    """What keeps entries from meaning anything in the job: each one's index, with the place and the cause."""
    for index, entry in enumerate(sheets):
        place = f"sheets[{index}]"
        if not isinstance(entry.sheet, int | np.integer) or not 0 <= entry.sheet < len(job.sheets):
            yield index, f"{place}.sheet is {entry.sheet}, but the job has {len(job.sheets)} sheet(s)"
        elif job.objective == "strip" and entry.placements:
            # A sheet with an outline may lie left of the origin.
            least = 0 if is_endless(job.sheets[entry.sheet]) else -math.inf
            if entry.length is None or not least < entry.length < math.inf:
                yield index, f"{place}.length: a strip needs a positive length"
        if job.objective == "enclose" and entry.placements and not 0 < (entry.scale or 0) < math.inf:
            yield index, f"{place}.scale: the enclose objective needs a positive scale"
        if job.objective != "enclose" and entry.scale is not None:
            yield index, f"{place}.scale: only the enclose objective scales its sheet"
        for number, at in enumerate(entry.placements):
            if at.part not in part_numbers(job):
                yield index, f"{place}.placements[{number}]: the job has no part named {at.part!r}"
        for number in entry.locked:
            if not 0 <= number < len(entry.placements):
                yield index, f"{place}.locked names placements[{number}], which the sheet does not have"


def placed_counts(layout: Layout) -> Counter[str]:
    """The copies of each part that are placed, by its name."""
    return layout._counts


def missing_copies(layout: Layout) -> dict[str, int]:
    """The required copies that are not placed, by the part's name."""
    return layout._missing


def lacks_only(layout: Layout, names: Container[str]) -> bool:
    """Whether every required copy is placed, but for those of these parts."""
    return all(name in names for name in layout._missing)


def unplaced_copies(layout: Layout, reasons: Mapping[str, str], usual_reason: str) -> tuple[Unplaced, ...]:
    """What a layout leaves out. A part without a limit is listed if it is short of one copy, or of those required."""
    job, left_out = layout.job, []
    for part in job.parts:
        wanted = max(required_copies(job, part), 1) if part.quantity is None else part.quantity
        if (short := wanted - layout._counts[part.name]) > 0:
            left_out.append(Unplaced(part.name, short, reasons.get(part.name, usual_reason)))
    return tuple(left_out)


def sheet_areas(layout: Layout) -> list[tuple[float, float]]:
    """For each sheet, the area of its parts and that of its material."""
    return layout._areas


def placed(shapes: Sequence[shapely.Geometry] | np.ndarray, placements: Sequence[Placement]) -> np.ndarray:
    """An array of the shapes, each moved by its placement."""
    geometries = np.array(shapes, dtype=object)
    if not placements:
        return geometries
    points, owner = shapely.get_coordinates(geometries, return_index=True)
    shift_x, shift_y, angle, mirror = np.array([at[1:] for at in placements], dtype=float).T
    cos, sin = (values[owner] for values in cos_sin(angle))
    x, y = np.where(mirror[owner], -points[:, 0], points[:, 0]), points[:, 1]
    moved = np.column_stack([cos * x - sin * y + shift_x[owner], sin * x + cos * y + shift_y[owner]])
    return np.asarray(shapely.set_coordinates(geometries, moved))


def cos_sin(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cosines and sines that are exact at right angles, so that integer shapes stay integer."""
    radians = np.radians(degrees)
    cos, sin = np.cos(radians), np.sin(radians)
    square = np.mod(degrees, 90) == 0
    return np.where(square, np.rint(cos), cos), np.where(square, np.rint(sin), sin)


def sheet_layout(job: Job, sheet: int, placements: Sequence[Placement]) -> SheetLayout:
    """A sheet's entry, with the least length that holds the placements if it is a strip."""
    if job.objective != "strip" or not placements:
        return SheetLayout(sheet, tuple(placements))
    return SheetLayout(sheet, tuple(placements), length=right_end(job, placements) + job.margin)


def right_end(job: Job, placements: Sequence[Placement]) -> float:
    """The largest x that the placed parts reach."""
    return float(boxes_of(job, placements)[:, 2].max())


def used_shares(layout: Layout, sheet: int) -> tuple[float, float]:
    """The shares of a sheet's width and height that are gone after one straight cut behind its parts."""
    low, high = np.reshape(layout.region(sheet).bounds, (2, 2))
    along_x, along_y = (boxes_of(layout.job, layout.sheets[sheet].placements)[:, 2:].max(axis=0) - low) / (high - low)
    return float(along_x), float(along_y)


def last_sheets(layout: Layout) -> list[LastSheet]:
    """For each material, the sheet of which one straight cut leaves the most. Only bins may be cut along x."""
    return layout._last_sheets


def boxes_of(job: Job, placements: Sequence[Placement]) -> np.ndarray:
    """A row of left, bottom, right and top for each placed part."""
    shapes = placed([job.part(at.part).shape for at in placements], placements)
    return np.reshape(shapely.bounds(shapes), (-1, 4))
