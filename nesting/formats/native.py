"""The project's own JSON files: `nesting-job/1` and `nesting-layout/1`."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import shapely
from pydantic import Field

from nesting.checks import FREE
from nesting.errors import InputError
from nesting.job import Job, Objective, part_numbers
from nesting.layout import Improvement, Layout, Placement, SheetLayout, Stage, Unplaced, missing_copies
from nesting.part import Part, Pose
from nesting.sheet import Sheet, is_endless
from tetris_approx.support.documents import check_format, dumps, present
from tetris_approx.support.files import StrPath, located, read_json, write_atomically
from tetris_approx.support.results import Status
from tetris_approx.support.schema import Record, validated

JOB_FORMAT = "nesting-job/1"
LAYOUT_FORMAT = "nesting-layout/1"
UNLIMITED = "unlimited"

_Ring = list[Annotated[list[float], Field(min_length=2, max_length=2)]]
_Coordinate = Annotated[float, Field(ge=-1e60, le=1e60)]


# Fields typed Any take several forms, and `Part` explains a wrong one better than a union's errors do.
class _Pose(Record):
    x: float
    y: float
    angle: float = 0.0
    mirror: bool = False


class _Part(Record):
    name: str = ""
    outline: _Ring
    holes: list[_Ring] = Field(default_factory=list)
    quantity: Any = 1
    required: Any = None
    value: float | None = None
    mass: float | None = None
    rotations: Any = "free"
    mirror: bool = False
    fixed: _Pose | None = None
    material: str | None = None
    drawing: dict[str, Any] | None = None


class _Sheet(Record):
    name: str = ""
    width: float | None = None
    height: float | None = None
    outline: _Ring | None = None
    holes: list[_Ring] = Field(default_factory=list)
    quantity: Any = None
    cost: float | None = None
    balance: _Ring | None = None
    material: str | None = None


class _Job(Record):
    format: Literal["nesting-job/1"] = "nesting-job/1"
    name: str = ""
    objective: Objective = "knapsack"
    units: str | None = None
    spacing: float = 0.0
    margin: float = 0.0
    kerf: float = 0.0
    common_line: float | None = None
    fill_holes: bool = True
    sheets: list[_Sheet] = Field(default_factory=list)
    parts: list[_Part] = Field(default_factory=list)


class _Placement(Record):
    part: str
    x: _Coordinate
    y: _Coordinate
    angle: _Coordinate = 0.0
    mirror: bool = False


class _SheetLayout(Record):
    sheet: int = 0
    length: _Coordinate | None = None
    scale: _Coordinate | None = None
    locked: list[int] = Field(default_factory=list)
    placements: list[_Placement]


class _Unplaced(Record):
    part: str
    quantity: int
    reason: str = ""


class _Stage(Record):
    name: str
    seconds: float
    objective: float
    sheets: list[_SheetLayout] | None = None


class ImprovementRecord(Record):
    seconds: float
    objective: float
    utilization: float
    complete: bool = True


class _Layout(Record):
    format: Literal["nesting-layout/1"] = "nesting-layout/1"
    job: dict[str, Any]
    sheets: list[_SheetLayout]
    unplaced: list[_Unplaced] = Field(default_factory=list)
    status: Status | None = None
    objective: float | None = None
    bound: float | None = None
    utilization: float | None = None
    stages: list[_Stage] = Field(default_factory=list)
    history: list[ImprovementRecord] = Field(default_factory=list)


def read_job(path: StrPath) -> Job:
    document = read_json(path)
    with located(path):
        return job_from_document(document)


def read_layout(path: StrPath) -> Layout:
    document = read_json(path)
    with located(path):
        return layout_from_document(document)


def write_job(job: Job, path: StrPath) -> None:
    write_atomically(path, dumps(job_document(job)))


def layout_text(layout: Layout) -> str:
    return dumps(layout_document(layout))


def job_from_document(document: Any) -> Job:
    return Job(**job_arguments(document))


def job_arguments(document: Any) -> dict[str, Any]:
    """The arguments of `Job`, for callers that override some before the job is checked as a whole."""
    check_format(document, JOB_FORMAT)
    record = validated(_Job, document)
    arguments = {name: value for name, value in record if name != "format"}
    for field, build in (("parts", _part), ("sheets", _sheet)):
        entries, arguments[field] = arguments[field], []
        for index, entry in enumerate(entries):
            with located(f"{field}[{index}]"):
                arguments[field].append(build(dict(entry)))
    return arguments


def _part(fields: dict[str, Any]) -> Part:
    if fields["quantity"] is None:
        raise InputError(f'quantity must be a whole number or "{UNLIMITED}", not null')
    if fields["quantity"] == UNLIMITED:
        fields["quantity"] = None
    if fields["fixed"]:
        fields["fixed"] = Pose(**dict(fields["fixed"]))
    if fields["drawing"] is not None:
        from nesting.formats.drawing.record import decoded

        decoded(fields["drawing"])
    return Part(fields.pop("outline"), **fields)


def _sheet(fields: dict[str, Any]) -> Sheet:
    return Sheet(**fields)


def layout_from_document(document: Any) -> Layout:
    check_format(document, LAYOUT_FORMAT)
    record = validated(_Layout, document)
    with located("job"):
        job = job_from_document(record.job)
    layout = Layout(
        job,
        _sheet_layouts(job, record.sheets),
        unplaced=tuple(Unplaced(**dict(entry)) for entry in record.unplaced),
        bound=record.bound,
        stages=tuple(_stage(job, index, stage) for index, stage in enumerate(record.stages)),
        history=tuple(Improvement(**dict(point)) for point in record.history),
    )
    return replace(layout, status=record.status or ("incomplete" if missing_copies(layout) else "feasible"))


def _stage(job: Job, index: int, stage: _Stage) -> Stage:
    with located(f"stages[{index}]"):
        sheets = None if stage.sheets is None else _sheet_layouts(job, stage.sheets)
    return Stage(stage.name, stage.seconds, stage.objective, sheets=sheets)


def _sheet_layouts(job: Job, records: list[_SheetLayout]) -> tuple[SheetLayout, ...]:
    sheets = []
    for index, record in enumerate(records):
        if not 0 <= record.sheet < len(job.sheets):
            raise InputError(f"sheets[{index}].sheet is {record.sheet}, but the job has {len(job.sheets)} sheet(s)")
        if job.objective == "strip" and record.placements and (record.length or 0) <= 0:
            bounded = not is_endless(job.sheets[record.sheet])
            if record.length is None or not bounded:
                raise InputError(f"sheets[{index}].length: a strip needs a positive length")
        if job.objective == "enclose" and record.placements and (record.scale or 0) <= 0:
            raise InputError(f"sheets[{index}].scale: the enclose objective needs a positive scale")
        if job.objective != "enclose" and record.scale is not None:
            raise InputError(f"sheets[{index}].scale: only the enclose objective scales its sheet")
        for number, at in enumerate(record.placements):
            if at.part not in part_numbers(job):
                raise InputError(f"sheets[{index}].placements[{number}]: the job has no part named {at.part!r}")
        for number in record.locked:
            if not 0 <= number < len(record.placements):
                raise InputError(f"sheets[{index}].locked names placements[{number}], which the sheet does not have")
        placements = tuple(Placement(at.part, at.x, at.y, at.angle, at.mirror) for at in record.placements)
        sheets.append(
            SheetLayout(record.sheet, placements, length=record.length, scale=record.scale, locked=tuple(record.locked))
        )
    return tuple(sheets)


def job_document(job: Job) -> dict[str, Any]:
    """Fields at their defaults are left out, since a release refuses a file with a field that it does not know."""
    return present(
        format=JOB_FORMAT,
        name=job.name or None,
        objective=job.objective,
        units=job.units,
        spacing=job.spacing,
        margin=job.margin,
        kerf=job.kerf or None,
        common_line=job.common_line,
        fill_holes=None if job.fill_holes else False,
        sheets=[sheet_document(sheet) for sheet in job.sheets],
        parts=[_part_document(part) for part in job.parts],
    )


def sheet_document(sheet: Sheet) -> dict[str, Any]:
    return present(
        name=sheet.name or None,
        width=sheet.width,
        height=sheet.height,
        outline=sheet.outline and _points(sheet.outline),
        holes=[_points(hole) for hole in sheet.holes] or None,
        quantity=sheet.quantity,
        cost=sheet.cost,
        balance=sheet.balance and _points(sheet.balance),
        material=sheet.material,
    )


def _part_document(part: Part) -> dict[str, Any]:
    rotations = [low if low == high else [low, high] for low, high in part.rotations]
    return present(
        name=part.name,
        outline=_points(part.shape.exterior),
        holes=[_points(hole) for hole in part.shape.interiors] or None,
        quantity=UNLIMITED if part.quantity is None else part.quantity,
        required=part.required,
        value=None if part.value == part.shape.area else part.value,
        mass=None if part.mass == part.shape.area else part.mass,
        rotations=None if part.rotations == FREE else rotations,
        mirror=part.mirror or None,
        fixed=part.fixed and part.fixed._asdict(),
        material=part.material,
        drawing=part.drawing,
    )


def layout_document(layout: Layout) -> dict[str, Any]:
    return {
        "format": LAYOUT_FORMAT,
        "status": layout.status,
        "objective": layout.objective,
        "bound": layout.bound,
        "utilization": layout.utilization,
        "unplaced": [vars(entry) for entry in layout.unplaced],
        "sheets": _sheets_document(layout.sheets),
        "job": job_document(layout.job),
        "stages": [
            present(**{**vars(stage), "sheets": None if stage.sheets is None else _sheets_document(stage.sheets)})
            for stage in layout.stages
        ],
        "history": [vars(point) for point in layout.history],
    }


def _sheets_document(sheets: tuple[SheetLayout, ...]) -> list[dict[str, Any]]:
    return [
        present(
            sheet=sheet.sheet,
            length=sheet.length,
            scale=sheet.scale,
            locked=list(sheet.locked) or None,
            placements=[at._asdict() for at in sheet.placements],
        )
        for sheet in sheets
    ]


def _points(ring: shapely.Geometry) -> list[list[float]]:
    points: list[list[float]] = shapely.get_coordinates(ring)[:-1].tolist()
    return points
