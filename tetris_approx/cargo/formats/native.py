"""The project's own JSON files: `cargo-job/1` and `cargo-layout/1`."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tetris_approx.cargo.fields import checked_matrix, checked_vector
from tetris_approx.cargo.job import Box, Hull, Item, Job, Objective, Plane, centroid
from tetris_approx.cargo.layout import Layout, Placement, Unplaced
from tetris_approx.cargo.rotations import AXIS_NAMES, ROTATIONS
from tetris_approx.support.documents import check_format, dumps, present
from tetris_approx.support.errors import InputError
from tetris_approx.support.files import located
from tetris_approx.support.results import Stage, Status
from tetris_approx.support.schema import Record, validated

JOB_FORMAT = "cargo-job/1"
LAYOUT_FORMAT = "cargo-layout/1"

_Vector = Annotated[list[float], Field(min_length=3, max_length=3)]


class _Box(Record):
    min: _Vector = Field(default_factory=lambda: [0.0, 0.0, 0.0])
    size: _Vector


class _Container(Record):
    min: _Vector | None = None
    size: _Vector | None = None
    vertices: list[_Vector] | None = None


class _Fixed(Record):
    rotation: list[_Vector]
    offset: _Vector | None = None


class _Item(Record):
    name: str
    boxes: list[_Box]
    quantity: float = 1
    mass: float | None = None
    centre: _Vector | None = None
    up: list[str] = Field(default_factory=lambda: list(AXIS_NAMES))
    fixed: _Fixed | None = None


class _Plane(Record):
    axis: str
    range: list[float]


class _Job(Record):
    format: Literal["cargo-job/1"] = "cargo-job/1"
    name: str = ""
    objective: Objective = "volume"
    units: str | None = None
    container: _Container
    forbidden: list[_Box] = Field(default_factory=list)
    gap: float = 0.0
    balance: _Box | None = None
    planes: list[_Plane] = Field(default_factory=list)
    max_mass: float | None = None
    items: list[_Item]


class _Placement(Record):
    item: str
    rotation: list[_Vector]
    offset: _Vector


class _Unplaced(Record):
    item: str
    quantity: int
    reason: str = ""


class _Stage(Record):
    name: str
    seconds: float
    objective: float


class _Layout(Record):
    format: Literal["cargo-layout/1"] = "cargo-layout/1"
    job: dict[str, Any]
    placements: list[_Placement]
    planes: list[float] = Field(default_factory=list)
    unplaced: list[_Unplaced] = Field(default_factory=list)
    status: Status = "feasible"
    objective: float | None = None
    bound: float | None = None
    utilization: float | None = None
    stages: list[_Stage] = Field(default_factory=list)


def job_arguments(document: Any) -> dict[str, Any]:
    check_format(document, JOB_FORMAT)
    record = validated(_Job, document)
    arguments = {name: value for name, value in record if name != "format"}
    for field, build in (("items", _item), ("forbidden", _box), ("planes", _plane)):
        arguments[field] = _each(field, arguments[field], build)
    with located("container"):
        arguments["container"] = _container(record.container)
    with located("balance"):
        arguments["balance"] = record.balance and _box(record.balance)
    return arguments


def layout_from_document(document: Any) -> Layout:
    check_format(document, LAYOUT_FORMAT)
    record = validated(_Layout, document)
    with located("job"):
        job = Job(**job_arguments(record.job))
    return Layout(
        job,
        tuple(_each("placements", record.placements, lambda at: _placement(job, at))),
        planes=tuple(record.planes),
        unplaced=tuple(Unplaced(**dict(entry)) for entry in record.unplaced),
        status=record.status,
        bound=record.bound,
        stages=tuple(Stage(**dict(stage)) for stage in record.stages),
    )


def _each(field: str, records: list[Any], build: Any) -> list[Any]:
    built = []
    for index, record in enumerate(records):
        with located(f"{field}[{index}]"):
            built.append(build(record))
    return built


def _box(record: _Box) -> Box:
    return Box(record.size, min=record.min)


def _plane(record: _Plane) -> Plane:
    return Plane(record.axis, record.range)


def _container(record: _Container) -> Box | Hull:
    if record.vertices is not None and record.size is None and record.min is None:
        return Hull(record.vertices)
    if record.size is not None and record.vertices is None:
        return Box(record.size, min=record.min or (0, 0, 0))
    raise InputError("give either its size or its vertices")


def _item(record: _Item) -> Item:
    fields: dict[str, Any] = dict(record) | {"boxes": _each("boxes", record.boxes, _box)}
    if fixed := fields.pop("fixed"):
        fields |= {"fixed_rotation": fixed.rotation, "fixed_offset": fixed.offset}
    return Item(**fields)


def _placement(job: Job, record: _Placement) -> Placement:
    # A matrix that is no rotation is kept, for `verify` to name.
    matrix: Any = checked_matrix("rotation", record.rotation)
    rotation = ROTATIONS[ROTATIONS.index(matrix)] if matrix in ROTATIONS else matrix
    return Placement(job.item(record.item).name, rotation, checked_vector("offset", record.offset))


def job_text(job: Job) -> str:
    return dumps(_job_document(job))


def layout_text(layout: Layout) -> str:
    return dumps(
        {
            "format": LAYOUT_FORMAT,
            "status": layout.status,
            "objective": layout.objective,
            "bound": layout.bound,
            "utilization": layout.utilization,
            "unplaced": [vars(entry) for entry in layout.unplaced],
            "planes": layout.planes,
            "placements": [at._asdict() for at in layout.placements],
            "job": _job_document(layout.job),
            "stages": [vars(stage) for stage in layout.stages],
        }
    )


def _job_document(job: Job) -> dict[str, Any]:
    container = vars(job.container)
    if isinstance(job.container, Box) and not any(job.container.min):
        container = {"size": job.container.size}
    return present(
        format=JOB_FORMAT,
        name=job.name or None,
        objective=job.objective,
        units=job.units,
        container=container,
        forbidden=[_box_document(box) for box in job.forbidden] or None,
        gap=job.gap or None,
        balance=job.balance and _box_document(job.balance),
        planes=[vars(plane) for plane in job.planes] or None,
        max_mass=job.max_mass,
        items=[_item_document(item) for item in job.items],
    )


def _box_document(box: Box) -> dict[str, Any]:
    return {"min": box.min, "size": box.size}


def _item_document(item: Item) -> dict[str, Any]:
    return present(
        name=item.name,
        boxes=[_box_document(box) for box in item.boxes],
        quantity=None if item.quantity == 1 else item.quantity,
        mass=None if item.mass == item.volume else item.mass,
        centre=None if item.centre == centroid(item) else item.centre,
        up=None if item.up == AXIS_NAMES else item.up,
        fixed=item.fixed_rotation and present(rotation=item.fixed_rotation, offset=item.fixed_offset),
    )
