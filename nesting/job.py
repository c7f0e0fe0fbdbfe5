"""The problem: parts, sheets and an objective. All of it is immutable, and checked when it is made.

The functions at the end are what the rest of the package may know about a job beyond its public fields.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from nesting import checks as check
from nesting.checks import AngleRanges, Ring
from nesting.errors import InputError
from tetris_approx.support.files import StrPath, located

Objective = Literal["knapsack", "strip", "bins", "enclose"]

MAX_COPIES = 200_000
RELATIVE_TOLERANCE = 1e-6
# The least scale is compared with records, digit by digit.
ENCLOSE_TOLERANCE = 1e-9


class Pose(NamedTuple):
    """Flip x to -x if `mirror`, turn by `angle` degrees anticlockwise about the origin, then shift by `x`, `y`."""

    x: float
    y: float
    angle: float = 0.0
    mirror: bool = False


class _Origin(NamedTuple):
    """A part's shape, and the fields that followed from it. `dataclasses.replace` hands this to the copy."""

    shape: Polygon
    derived: Mapping[str, Any]


@dataclass(frozen=True, init=False)
class Part:
    """A shape to place, in one or more copies.

    `shape` is a Shapely polygon or a list of points. `quantity=None` asks a knapsack for as many as fit, and
    `required` makes all copies (`True`) or a number of them come before any optional one. `value` and `mass`
    default to the area. `rotations` is `"free"` or a list of degrees and `(low, high)` ranges.
    It goes only on a sheet of the same `material`. `drawing` is the file readers' record of the original curves.
    """

    shape: Polygon
    name: str
    quantity: int | None
    required: bool | int | None
    value: float
    mass: float
    rotations: AngleRanges
    mirror: bool
    fixed: Pose | None
    material: str | None
    drawing: Mapping[str, Any] | None = field(repr=False, hash=False)
    _origin: _Origin | None = field(repr=False, compare=False)

    def __init__(
        self,
        shape: Ring,
        *,
        name: str = "",
        holes: Iterable[Ring] = (),
        quantity: int | None = 1,
        required: bool | int | None = None,
        value: float | None = None,
        mass: float | None = None,
        rotations: Literal["free"] | Iterable[float | Sequence[float]] = "free",
        mirror: bool = False,
        fixed: Pose | tuple[float, float] | tuple[float, float, float] | None = None,
        material: str | None = None,
        drawing: Mapping[str, Any] | None = None,
        _origin: _Origin | None = None,
    ) -> None:
        with located(f"part {name!r}" if name else "part"):
            polygon = check.polygon(shape, holes)
            given = _still_valid({"value": value, "mass": mass, "drawing": drawing}, polygon, _origin)
            by_area = {name: polygon.area for name in ("value", "mass") if given[name] is None}
            vars(self).update(
                shape=polygon,
                name=check.text("name", name),
                quantity=None if quantity is None else check.whole("quantity", quantity),
                required=required if isinstance(required, bool | None) else check.whole("required", required),
                value=check.non_negative("value", by_area.get("value", value)),
                mass=check.non_negative("mass", by_area.get("mass", mass)),
                rotations=check.angle_ranges(rotations),
                mirror=check.flag("mirror", mirror),
                fixed=None if fixed is None else _checked_pose(fixed),
                material=_checked_material(material),
                drawing=given["drawing"],
                _origin=_Origin(polygon, {**by_area, "drawing": given["drawing"]}),
            )
            self._check_consistency()

    def _check_consistency(self) -> None:
        if self.quantity is None and self.required is True:
            raise InputError("an unlimited quantity cannot all be required; give the number that is")
        if self.quantity is not None and self.required is not True and (self.required or 0) > self.quantity:
            raise InputError(f"required is {self.required}, which is more than the quantity of {self.quantity}")
        if self.fixed is None:
            return
        if self.quantity != 1:
            raise InputError("a fixed part has one copy, so its quantity must be 1")
        if not self.allows(self.fixed.angle):
            raise InputError(f"it is fixed at {self.fixed.angle:g} degrees, which its rotations do not allow")
        if self.fixed.mirror and not self.mirror:
            raise InputError("it is fixed in a mirrored pose, but may not be mirrored")

    def allows(self, angle: float) -> bool:
        """Whether the part may be turned by this many degrees."""
        slack = 1e-6
        return any((angle - low + slack) % 360 <= high - low + 2 * slack for low, high in self.rotations)


def _still_valid(fields: dict[str, Any], shape: Polygon, origin: _Origin | None) -> dict[str, Any]:
    """The fields of a copy, without the areas that were only defaults, and without the curves of another shape."""
    if origin is None:
        return fields
    stale = {name for name in ("value", "mass") if name in origin.derived and fields[name] == origin.derived[name]}
    if fields["drawing"] is origin.derived["drawing"] and shape != origin.shape:
        stale.add("drawing")
    return {name: None if name in stale else value for name, value in fields.items()}


def _checked_material(material: str | None) -> str | None:
    return None if material is None else check.text("material", material)


def _checked_pose(pose: Iterable[float]) -> Pose:
    values = check.listed("fixed", pose)
    if not 2 <= len(values) <= 4:
        raise InputError("fixed must be (x, y) or (x, y, angle)")
    x, y, angle, mirror = Pose(*values)
    return Pose(
        check.finite("fixed.x", x),
        check.finite("fixed.y", y),
        check.finite("fixed.angle", angle, limit=1e6),
        check.flag("fixed.mirror", mirror),
    )


@dataclass(frozen=True, init=False)
class Sheet:
    """A kind of stock: a rectangle from the origin, a strip (`height` alone) or an `outline`.

    `holes` are defects. `quantity` defaults to one, or to no limit for the `bins` objective, and `cost` to the
    area. `balance` is a convex ring that must hold the centre of mass of the parts on each copy. It takes only
    parts of the same `material`.
    """

    width: float | None
    height: float | None
    outline: Polygon | None
    holes: tuple[Polygon, ...]
    name: str
    quantity: int | None
    cost: float | None
    balance: Polygon | None
    material: str | None

    def __init__(
        self,
        width: float | None = None,
        height: float | None = None,
        *,
        outline: Ring | None = None,
        holes: Iterable[Ring] = (),
        name: str = "",
        quantity: int | None = None,
        cost: float | None = None,
        balance: Ring | None = None,
        material: str | None = None,
    ) -> None:
        with located(f"sheet {name!r}" if name else "sheet"):
            if outline is not None and (width is not None or height is not None):
                raise InputError("give either an outline or a width and height, not both")
            if outline is None and height is None:
                raise InputError("needs a width and height, a height alone for a strip, or an outline")
            vars(self).update(
                width=None if width is None else check.positive("width", width),
                height=None if height is None else check.positive("height", height),
                outline=None if outline is None else check.ring("outline", outline),
                holes=tuple(check.holes_of(outline, holes)),
                name=check.text("name", name),
                quantity=None if quantity is None else check.whole("quantity", quantity),
                cost=None if cost is None else check.non_negative("cost", cost),
                balance=None if balance is None else _convex_ring("balance", balance),
                material=_checked_material(material),
            )
            if not is_endless(self) and self.region().is_empty:
                raise InputError("its holes cover all of it")

    def region(self, length: float | None = None) -> Polygon | MultiPolygon:
        """The material: the outline less the defects. A strip without a width needs its `length`."""
        if not is_endless(self):
            return self._bounded_region
        if length is None:
            raise InputError("a strip has no region without a length")
        return self._without_holes(shapely.box(0, 0, length, self.height or 0))

    @cached_property
    def _bounded_region(self) -> Polygon | MultiPolygon:
        return self._without_holes(self.outline or shapely.box(0, 0, self.width or 0, self.height or 0))

    def _without_holes(self, shape: Polygon) -> Polygon | MultiPolygon:
        rest = shape.difference(shapely.union_all(self.holes)) if self.holes else shape
        return rest if isinstance(rest, Polygon | MultiPolygon) else Polygon()


def _convex_ring(name: str, points: Ring) -> Polygon:
    shape = check.ring(name, points)
    if not _is_convex(shape):
        raise InputError(f"{name} must be convex")
    return shape


def _is_convex(shape: Polygon) -> bool:
    return shape.convex_hull.area <= shape.area * (1 + 1e-9)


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
    objective: Objective
    spacing: float
    margin: float
    name: str
    units: str | None
    kerf: float
    common_line: float | None
    fill_holes: bool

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
        if objective not in get_args(Objective):
            raise InputError(f"objective must be knapsack, strip, bins or enclose, not {objective!r:.60}")
        stock = [sheets] if isinstance(sheets, Sheet | Polygon) else check.listed("sheets", sheets)
        vars(self).update(
            parts=named_parts(check.listed("parts", parts)),
            sheets=tuple(sheet if isinstance(sheet, Sheet) else Sheet(outline=sheet) for sheet in stock),
            objective=objective,
            spacing=check.non_negative("spacing", check.finite("spacing", spacing)),
            margin=check.non_negative("margin", check.finite("margin", margin)),
            name=check.text("name", name),
            units=None if units is None else check.text("units", units),
            kerf=check.non_negative("kerf", check.finite("kerf", kerf)),
            common_line=None if common_line is None else check.positive("common_line", common_line),
            fill_holes=check.flag("fill_holes", fill_holes),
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
        if sheet.holes or sheet.balance or (sheet.outline and not _is_convex(sheet.outline)):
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
    """A changed copy for the stages to work on, which is held to the tolerance of the job that it stands for."""
    copy = replace(job, **changes)
    vars(copy)["tolerance"] = job.tolerance
    return copy


def without_holes(part: Part) -> Part:
    """The part with its holes closed, and its value and mass as they were."""
    return (
        replace(part, shape=Polygon(part.shape.exterior), drawing=None, _origin=None) if part.shape.interiors else part
    )


def clearance(job: Job) -> float:
    """The least distance between two parts that no common lines link."""
    return max(job.spacing, job.kerf)


def part_numbers(job: Job) -> Mapping[str, int]:
    """Each part's index in `job.parts`, by its name."""
    return job._index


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


def is_endless(sheet: Sheet) -> bool:
    """Whether it is a strip with no limit to its length."""
    return sheet.outline is None and sheet.width is None


def sheet_cost(sheet: Sheet) -> float:
    return sheet.region().area if sheet.cost is None else sheet.cost
