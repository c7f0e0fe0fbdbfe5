"""The project's own JSON files: `nesting-job/1` and `nesting-layout/1`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import shapely
from pydantic import Field, create_model

from nesting.checks import FREE
from nesting.errors import InputError
from nesting.fields import RING, RINGS, Fields, values_of
from nesting.job import JOB_FIELDS, Job
from nesting.layout import Improvement, Layout, Placement, SheetLayout, Stage, Unplaced, malformations, missing_copies
from nesting.part import PART_FIELDS, Part, Pose
from nesting.sheet import SHEET_FIELDS, Sheet
from tetris_approx.support.documents import check_format, dumps, present
from tetris_approx.support.files import StrPath, located, read_json, write_atomically
from tetris_approx.support.results import Status
from tetris_approx.support.schema import Record, validated

JOB_FORMAT = "nesting-job/1"
LAYOUT_FORMAT = "nesting-layout/1"
UNLIMITED = "unlimited"

_Ring = list[Annotated[list[float], Field(min_length=2, max_length=2)]]
_Coordinate = Annotated[float, Field(ge=-1e60, le=1e60)]


class _Pose(Record):
    x: float
    y: float
    angle: float = 0.0
    mirror: bool = False


# The types that are another in JSON. A count may be written as 3.0, which its check allows and Pydantic does not.
_JSON_TYPES: dict[Any, Any] = {RING.type: _Ring, RINGS.type: list[_Ring], Pose: _Pose, int: Any}


def record_of(fields: Fields, **others: Any) -> Any:
    """The `Record` class of these fields. Each of `others` is a type and a default, or `...` if it has none."""
    described: dict[str, Any] = {}
    for name, field in fields.items():
        json_type = _JSON_TYPES.get(field.kind.type, field.kind.type)
        described[name] = (json_type | None if field.default is None else json_type, field.default)
    return create_model("Fields", __base__=Record, **others, **described)


_Part = record_of(PART_FIELDS, outline=(_Ring, ...), holes=(list[_Ring], ()))
_Sheet = record_of(SHEET_FIELDS)
_Job = record_of(JOB_FIELDS, format=(str, JOB_FORMAT), sheets=(list[_Sheet], ()), parts=(list[_Part], ()))  # type: ignore[valid-type]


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
    sheets = tuple(
        SheetLayout(
            record.sheet,
            tuple(Placement(at.part, at.x, at.y, at.angle, at.mirror) for at in record.placements),
            length=record.length,
            scale=record.scale,
            locked=tuple(record.locked),
        )
        for record in records
    )
    if causes := [cause for _, cause in malformations(job, sheets)]:
        raise InputError(causes[0])
    return sheets


def job_document(job: Job) -> dict[str, Any]:
    return {
        "format": JOB_FORMAT,
        **_saved(JOB_FIELDS, values_of(JOB_FIELDS, job)),
        "sheets": [sheet_document(sheet) for sheet in job.sheets],
        "parts": [_part_document(part) for part in job.parts],
    }


def sheet_document(sheet: Sheet) -> dict[str, Any]:
    return _saved(SHEET_FIELDS, values_of(SHEET_FIELDS, sheet))


def _part_document(part: Part) -> dict[str, Any]:
    rotations = [low if low == high else [low, high] for low, high in part.rotations]
    values = values_of(PART_FIELDS, part) | {
        "quantity": UNLIMITED if part.quantity is None else part.quantity,
        "value": None if part.value == part.shape.area else part.value,
        "mass": None if part.mass == part.shape.area else part.mass,
        "rotations": "free" if part.rotations == FREE else rotations,
        "fixed": part.fixed and part.fixed._asdict(),
    }
    outline, holes = _as_json(part.shape.exterior), _as_json(tuple(part.shape.interiors))
    return present(name=part.name, outline=outline, holes=holes or None) | _saved(PART_FIELDS, values)


def _saved(fields: Fields, values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _as_json(values[name])
        for name, field in fields.items()
        if field.always_saved or values[name] != field.default
    }


def _as_json(value: Any) -> Any:
    """A ring is a list of points, without the one that closes it."""
    if isinstance(value, shapely.Geometry):
        return shapely.get_coordinates(value)[:-1].tolist()
    return [_as_json(member) for member in value] if isinstance(value, tuple) else value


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
