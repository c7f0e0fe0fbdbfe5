"""The problem: parts, sheets and an objective. All of it is immutable, and checked when it is made.

The functions at the end are what the rest of the package may know about a job beyond its public fields.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

import numpy as np
import shapely
from shapely import Polygon

from nesting import checks as check
from nesting.checks import Ring
from nesting.errors import InputError
from nesting.fields import DISTANCE, FLAG, SIZE, TEXT, Field, ValueKind, checked, fields_of, options_among
from nesting.part import Part
from nesting.sheet import Sheet, is_convex, is_endless
from tetris_approx.support.files import StrPath

Objective = Literal["knapsack", "strip", "bins", "enclose"]

MAX_COPIES = 200_000
RELATIVE_TOLERANCE = 1e-6
# The least scale is compared with records, digit by digit.
ENCLOSE_TOLERANCE = 1e-9


def _checked_objective(field: str, objective: object) -> object:
    if objective not in get_args(Objective):
        raise InputError(f"{field} must be knapsack, strip, bins or enclose, not {objective!r:.60}")
    return objective


@dataclass(frozen=True, init=False)
class Job:
    """Parts to nest on sheets.

    `parts` may mix `Part`s with plain polygons and point lists; those without a name are numbered. `objective` is
    `"knapsack"` (most value on the sheets given), `"strip"` (all parts, least length along x), `"bins"` (all parts,
    least sheet cost) or `"enclose"` (all parts, in the smallest copy of one convex sheet, scaled about the origin).

    `spacing` is the least distance between parts, and `margin` that to an edge or defect. No two parts are closer
    than `kerf`, the width of the cut. With `common_line`, straight edges that face each other one kerf apart over
    that length share a cut, and the parts that such cuts link need no `spacing` among them. Without `fill_holes`,
    no part lies in another's hole.
    """

    parts: tuple[Part, ...]
    sheets: tuple[Sheet, ...]
    name: Annotated[str, Field(TEXT)]
    objective: Annotated[
        Objective,
        Field(
            ValueKind(Objective, _checked_objective),
            help="Most value on the sheets, least length, least sheet cost, or least scale of the sheet.",
            always_saved=True,
        ),
    ]
    units: Annotated[str | None, Field(TEXT)]
    spacing: Annotated[float, Field(DISTANCE, help="The least distance between two parts.", always_saved=True)]
    margin: Annotated[
        float, Field(DISTANCE, help="The least distance from a part to an edge or a defect.", always_saved=True)
    ]
    kerf: Annotated[float, Field(DISTANCE, help="The width of the cut. No two parts are closer than this.")]
    common_line: Annotated[float | None, Field(SIZE, help="Let parts share straight cuts at least this long.")]
    fill_holes: Annotated[bool, Field(FLAG, help="Whether a part may lie in another's hole.")]

    def __init__(
        self,
        parts: Iterable[Part | Ring],
        sheets: Sheet | Polygon | Iterable[Sheet | Polygon],
        *,
        objective: Objective = "knapsack",
        spacing: float = 0.0,
        margin: float = 0.0,
        name: str = "",
        units: str | None = None,
        kerf: float = 0.0,
        common_line: float | None = None,
        fill_holes: bool = True,
    ) -> None:
        vars(self).update(checked(JOB_FIELDS, locals()))
        stock = [sheets] if isinstance(sheets, Sheet | Polygon) else check.listed("sheets", sheets)
        vars(self).update(
            parts=named_parts(check.listed("parts", parts)),
            sheets=tuple(sheet if isinstance(sheet, Sheet) else Sheet(outline=sheet) for sheet in stock),
        )
        self._check_sheets()
        self._check_materials()
        if objective == "enclose":
            self._check_container()
        self._check_quantities()
        self._check_precision()

    def part(self, name: str) -> Part:
        """The part of this name."""
        try:
            return self.parts[self._index[name]]
        except KeyError:
            raise InputError(f"the job has no part named {name!r}") from None

    @cached_property
    def tolerance(self) -> float:
        """How deep a valid layout may cut into a part, an edge or a clearance."""
        bounds = shapely.bounds([part.shape for part in self.parts])
        share = ENCLOSE_TOLERANCE if self.objective == "enclose" else RELATIVE_TOLERANCE
        return share * float(np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T).max())

    def save(self, path: StrPath) -> None:
        """Write the job as JSON."""
        from nesting.formats.native import write_job

        write_job(self, path)

    @staticmethod
    def load(path: StrPath) -> "Job":
        """Read a job from its JSON file."""
        from nesting.formats.native import read_job

        return read_job(path)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {part.name: index for index, part in enumerate(self.parts)}

    @cached_property
    def _centroids(self) -> dict[str, tuple[float, float]]:
        points = shapely.get_coordinates(shapely.centroid([part.shape for part in self.parts])).tolist()
        return {part.name: (x, y) for part, (x, y) in zip(self.parts, points, strict=True)}

    @cached_property
    def _scale(self) -> float:
        areas = shapely.area([part.shape for part in self.parts])
        return 1 / math.sqrt(np.average(areas, weights=np.maximum(self._most_copies, 1)))

    def _check_sheets(self) -> None:
        if not sheets_in_stock(self):
            raise InputError("sheets: there is no sheet in stock")
        repeated = len({sheet.material for sheet in self.sheets}) < len(self.sheets)
        if self.objective == "strip" and (repeated or any(copies_in_stock(self, sheet) > 1 for sheet in self.sheets)):
            raise InputError("sheets: the strip objective takes one sheet of each material; for several, use bins")
        for index, sheet in enumerate(self.sheets):
            if is_endless(sheet) and self.objective != "strip":
                raise InputError(f"sheets[{index}] has no width, which only the strip objective allows")

    def _check_materials(self) -> None:
        stocked = dict.fromkeys(sheet.material for sheet in self.sheets if copies_in_stock(self, sheet))
        for part in self.parts:
            if part.material not in stocked:
                own = "it has no material" if part.material is None else f"its material is {part.material!r}"
                names = ", ".join("one without a material" if name is None else repr(name) for name in stocked)
                raise InputError(f"part {part.name!r}: {own}, and no sheet in stock has the same; there is {names}")
            if part.fixed and part.material != self.sheets[0].material:
                raise InputError(f"part {part.name!r}: it is fixed on the first sheet, which is of another material")

    def _check_container(self) -> None:
        sheet = self.sheets[0]
        if len(self.sheets) > 1 or sheets_in_stock(self) > 1:
            raise InputError("sheets: the enclose objective takes one sheet, whose size it finds")
        if sheet.holes or sheet.balance or (sheet.outline and not is_convex(sheet.outline)):
            raise InputError("sheets[0]: the enclose objective takes a convex sheet with no defects and no balance")
        for part in self.parts:
            if part.fixed:
                raise InputError(f"part {part.name!r}: nothing can be fixed on a sheet whose size is yet to be found")

    def _check_quantities(self) -> None:
        if not self.parts:
            raise InputError("parts: there is no part")
        for part in self.parts if self.objective != "knapsack" else ():
            if part.quantity is None:
                raise InputError(f"part {part.name!r}: an unlimited quantity needs the knapsack objective")
            if part.required is not None and part.required is not True and part.required < part.quantity:
                raise InputError(f"part {part.name!r}: optional copies need the knapsack objective")
        copies = sum(self._most_copies)
        if copies > MAX_COPIES:
            raise InputError(f"parts: up to {copies:,} copies are to be placed; the limit is {MAX_COPIES:,}")

    @cached_property
    def _most_copies(self) -> tuple[int, ...]:
        if self.objective != "knapsack":
            return tuple(part.quantity or 0 for part in self.parts)
        room = sum(copies_in_stock(self, sheet) * sheet.region().area for sheet in self.sheets) * (1 + 1e-5)
        limits = (max(int(room / part.shape.area), required_copies(self, part), 1) for part in self.parts)
        return tuple(
            limit if part.quantity is None else min(limit, part.quantity)
            for part, limit in zip(self.parts, limits, strict=True)
        )

    def _check_precision(self) -> None:
        shapes = [(f"part {part.name!r}", part.shape) for part in self.parts]
        shapes += [(f"sheets[{index}]", sheet.outline) for index, sheet in enumerate(self.sheets) if sheet.outline]
        reaches = np.abs(shapely.bounds([shape for _, shape in shapes])).max(axis=1).tolist()
        for (place, _), reach in zip(shapes, reaches, strict=True):
            if math.ulp(reach) > 10 * self.tolerance:
                raise InputError(
                    f"{place} reaches {reach:g} from the origin, where numbers are too coarse for parts of this size"
                )

    def __repr__(self) -> str:
        return f"<Job {self.name!r}: {self.objective}, {len(self.parts)} kinds of part, {len(self.sheets)} of sheet>"


JOB_FIELDS = fields_of(Job)
# What a job states besides its parts, sheets, name and unit.
SETTINGS = options_among(JOB_FIELDS)


def named_parts(entries: list[Any]) -> tuple[Part, ...]:
    parts: list[Part] = []
    seen: dict[str, int] = {}
    for index, entry in enumerate(entries):
        name = f"part-{index + 1}"
        part = entry if isinstance(entry, Part) else Part(entry, name=name)
        if not part.name:
            part = replace(part, name=name)
        if seen.setdefault(part.name, index) != index:
            raise InputError(f"parts[{index}]: the name {part.name!r} is repeated from parts[{seen[part.name]}]")
        parts.append(part)
    return tuple(parts)


def derived_job(job: Job, **changes: Any) -> Job:
    """A changed copy for the steps to work on, which is held to the tolerance of the job that it stands for.

    It is not checked: what would be refused as a user's job may still be a fair part of one.
    """
    copy = object.__new__(Job)
    vars(copy).update({field.name: getattr(job, field.name) for field in fields(job)}, **changes)
    vars(copy).update(tolerance=job.tolerance, _centroids=centroids(job))
    return copy


def clearance(job: Job) -> float:
    """The least distance between two parts that no common lines link."""
    return max(job.spacing, job.kerf)


def part_numbers(job: Job) -> Mapping[str, int]:
    """Each part's index in `job.parts`, by its name."""
    return job._index


def centroids(job: Job) -> Mapping[str, tuple[float, float]]:
    """Where each part's mass acts, by its name. Closing a part's holes in a derived job does not move that."""
    return job._centroids


def unit_scale(job: Job) -> float:
    """The factor on lengths that gives a typical part an area of 1."""
    return job._scale


def most_copies(job: Job) -> tuple[int, ...]:
    """Each part's quantity, cut in a knapsack to what the sheets' area could hold."""
    return job._most_copies


def required_copies(job: Job, part: Part) -> int:
    """The copies without which a layout is incomplete."""
    if job.objective != "knapsack" or part.required is True or part.fixed:
        return part.quantity or 0
    return int(part.required or 0)


def copies_in_stock(job: Job, sheet: Sheet) -> float:
    if sheet.quantity is not None:
        return sheet.quantity
    return math.inf if job.objective == "bins" else 1


def sheets_in_stock(job: Job) -> float:
    return sum(copies_in_stock(job, sheet) for sheet in job.sheets)
