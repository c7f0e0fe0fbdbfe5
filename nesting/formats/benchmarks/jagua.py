"""The JSON instances and solutions of jagua-rs and sparrow."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import shapely
from pydantic import Field
from shapely import Polygon

from nesting import checks as check
from nesting.errors import InputError, OutputError
from nesting.formats.benchmarks import Foreign, Point, item_ids, part_name
from nesting.formats.contents import Contents
from nesting.formats.notices import notice
from nesting.job import Job, most_copies
from nesting.layout import Layout, Placement
from nesting.part import Part
from nesting.sheet import Sheet, sheet_cost
from tetris_approx.support.files import located
from tetris_approx.support.schema import validated
from tetris_approx.support.wording import counted, option


class _Shape(Foreign):
    type: Literal["rectangle", "simple_polygon", "polygon"]
    data: Any


class _Rectangle(Foreign):
    x_min: float = 0.0
    y_min: float = 0.0
    width: Annotated[float, Field(gt=0)]
    height: Annotated[float, Field(gt=0)]


class _Polygon(Foreign):
    outer: list[Point]
    inner: list[list[Point]] = Field(default_factory=list)


class _Rotation(Foreign):
    mode: Literal["discrete", "stepped", "continuous"]
    angles: list[float] = Field(default_factory=list)
    step: Annotated[float, Field(ge=0.005, le=360)] = 360.0


class _Orientation(Foreign):
    rotation: _Rotation
    reflection_axes: list[float] = Field(default_factory=list)


class _Item(Foreign):
    id: Annotated[int, Field(ge=0)] | None = None
    demand: int
    shape: _Shape
    allowed_orientations: list[float] | None = None
    orientation: _Orientation | None = None


class _Zone(Foreign):
    shape: _Shape


class _Bin(Foreign):
    id: int | None = None
    shape: _Shape
    stock: int | None = None
    cost: float | None = None
    zones: list[_Zone] = Field(default_factory=list)


class _Instance(Foreign):
    name: str = ""
    items: list[_Item]
    strip_height: float | None = None
    bins: list[_Bin] = Field(default_factory=list)


def read_instance(path: Path, document: Any) -> Contents:
    instance = validated(_Instance, document)
    contents = Contents([], name=instance.name)
    for index, item in enumerate(instance.items):
        with located(f"items[{index}]"):
            outline, holes = _rings(item.shape)
            name = part_name(index if item.id is None else item.id)
            contents.parts.append(
                Part(outline, holes=holes, name=name, quantity=item.demand, rotations=_rotations(item))
            )
    for index, stock in enumerate(instance.bins):
        with located(f"bins[{index}]"):
            outline, holes = _rings(stock.shape)
            holes += [_rings(zone.shape)[0] for zone in stock.zones]
            name = f"bin {index if stock.id is None else stock.id}"
            contents.sheets.append(
                Sheet(outline=outline, holes=holes, name=name, quantity=stock.stock, cost=stock.cost)
            )
            contents.settings["objective"] = "bins"
    if instance.strip_height is not None:
        contents.sheets = [Sheet(height=check.positive("strip_height", instance.strip_height))]
        contents.settings["objective"] = "strip"
    if zones := sum(len(stock.zones) for stock in instance.bins):
        notice(path, f"no part may cover its {counted(zones, 'quality zone')}, as zones are treated as defects")
    if any(item.orientation and item.orientation.reflection_axes for item in instance.items):
        notice(path, f"its reflection axes are not used; {option('mirror', True)} lets parts be flipped")
    return contents


def _rings(shape: _Shape) -> tuple[Any, list[Any]]:
    with located("shape"):
        if shape.type == "rectangle":
            box = validated(_Rectangle, shape.data)
            right, top = (
                check.finite("its far corner", end) for end in (box.x_min + box.width, box.y_min + box.height)
            )
            return shapely.box(box.x_min, box.y_min, right, top), []
        polygon = validated(_Polygon, shape.data if shape.type == "polygon" else {"outer": shape.data})
        return polygon.outer, list(polygon.inner)


def _rotations(item: _Item) -> Literal["free"] | list[float]:
    if item.orientation is None:
        return "free" if item.allowed_orientations is None else item.allowed_orientations or [0.0]
    rotation = item.orientation.rotation
    if rotation.mode == "stepped":
        count = round(360 / rotation.step)
        return [index * 360 / count for index in range(count)]
    if rotation.mode == "discrete" and not rotation.angles:
        raise InputError("orientation.rotation has no angles")
    return "free" if rotation.mode == "continuous" else rotation.angles


def check_job(job: Job) -> None:
    if job.objective == "knapsack":
        raise OutputError("this format has strip and bins solutions, and the objective is knapsack")
    for part in job.parts:
        if part.mirror:
            raise OutputError(f"this format has no mirroring, which part {part.name!r} allows")
        if any(low != high for low, high in part.rotations) and part.rotations != check.FREE:
            raise OutputError(f"this format has no ranges of rotation, which part {part.name!r} has")


def solution_text(layout: Layout) -> str:
    """The instance with its solution, as sparrow writes them."""
    job = layout.job
    check_job(job)
    numbers = item_ids(job)
    bins = [
        int(name) if (name := sheet.name.removeprefix("bin ")).isdecimal() else index
        for index, sheet in enumerate(job.sheets)
    ]
    if len(set(bins)) < len(bins):
        bins = list(range(len(bins)))
    layouts = [
        {
            "container_id": bins[sheet.sheet],
            "placed_items": [_placed(numbers, at) for at in sheet.placements],
            "density": fill,
        }
        for sheet, fill in zip(layout.sheets, layout.sheet_utilizations, strict=True)
    ]
    document: dict[str, Any] = {"name": job.name, "items": [_item(numbers[part.name], part) for part in job.parts]}
    if job.objective == "strip":
        _, bottom, _, top = job.sheets[0].region(1.0).bounds
        document["strip_height"] = job.sheets[0].height or top - bottom
        empty = {"container_id": 0, "placed_items": [], "density": 0.0}
        solution = {"strip_width": layout.objective, "layout": layouts[0] if layouts else empty}
    else:
        document["bins"] = [_bin(job, number, sheet) for number, sheet in zip(bins, job.sheets, strict=True)]
        solution = {"cost": round(layout.objective), "layouts": layouts}
    seconds = round(sum(stage.seconds for stage in layout.stages))
    return (
        json.dumps({**document, "solution": {**solution, "density": layout.utilization, "run_time_sec": seconds}})
        + "\n"
    )


def _placed(numbers: dict[str, int], at: Placement) -> dict[str, Any]:
    return {"item_id": numbers[at.part], "transformation": {"rotation": at.angle, "translation": [at.x, at.y]}}


def _shape(outline: Polygon, holes: list[Any]) -> dict[str, Any]:
    outer, *inner = (shapely.get_coordinates(ring).tolist() for ring in [outline.exterior, *holes])
    return (
        {"type": "polygon", "data": {"outer": outer, "inner": inner}}
        if inner
        else {"type": "simple_polygon", "data": outer}
    )


def _item(number: int, part: Part) -> dict[str, Any]:
    angles = {} if part.rotations == check.FREE else {"allowed_orientations": [low for low, _ in part.rotations]}
    return {"id": number, "demand": part.quantity, **angles, "shape": _shape(part.shape, list(part.shape.interiors))}


def _bin(job: Job, number: int, sheet: Sheet) -> dict[str, Any]:
    outline = sheet.outline or shapely.box(0, 0, sheet.width or 0, sheet.height or 0)
    stock = sum(most_copies(job)) if sheet.quantity is None else sheet.quantity
    return {"id": number, "stock": stock, "cost": round(sheet_cost(sheet)), "shape": _shape(outline, list(sheet.holes))}
