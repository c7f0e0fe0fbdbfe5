"""The instances and solutions of the CG:SHOP 2024 challenge: a knapsack of polygons that may only be shifted."""

import json
from typing import Any

import numpy as np
import shapely

from nesting.errors import InputError, OutputError
from nesting.formats.benchmarks import Foreign, item_ids, part_name
from nesting.formats.contents import Contents
from nesting.formats.notices import notice
from nesting.job import Job, copies_in_stock
from nesting.layout import Layout
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import located
from tetris_approx.support.schema import validated
from tetris_approx.support.wording import counted

# Shifted coordinates stay exact in floating point.
_LARGEST_COORDINATE = 2**50


class _Ring(Foreign):
    x: list[float]
    y: list[float]

    def points(self) -> list[tuple[float, float]]:
        if len(self.x) != len(self.y):
            raise InputError(f"it has {len(self.x)} x and {len(self.y)} y coordinates")
        return list(zip(self.x, self.y, strict=True))


class _Item(_Ring):
    value: float
    quantity: int = 1


class _Instance(Foreign):
    instance_name: str = ""
    container: _Ring
    items: list[_Item]


def read_instance(document: Any) -> Contents:
    instance = validated(_Instance, document)
    with located("container"):
        container = Sheet(outline=instance.container.points())
        contents = Contents([], [container], {"objective": "knapsack"}, name=instance.instance_name)
    for index, item in enumerate(instance.items):
        with located(f"items[{index}]"):
            name = part_name(index)
            contents.parts.append(
                Part(item.points(), name=name, quantity=item.quantity, value=item.value, rotations=[0])
            )
    return contents


def check_job(job: Job) -> None:
    if job.objective != "knapsack" or len(job.sheets) > 1 or copies_in_stock(job, job.sheets[0]) > 1:
        raise OutputError("CG:SHOP solutions are for a knapsack with one sheet")
    for part in job.parts:
        if part.mirror or any(low != high or low % 360 for low, high in part.rotations):
            raise OutputError(f"CG:SHOP allows no rotation or mirroring, which part {part.name!r} has")
    corners = shapely.get_coordinates([job.sheets[0].region(), *(part.shape for part in job.parts)])
    if (corners != np.rint(corners)).any() or np.abs(corners).max() > _LARGEST_COORDINATE:
        raise OutputError("CG:SHOP needs whole numbers for all coordinates")


def solution_text(layout: Layout) -> str:
    from nesting.formats.benchmarks.whole_numbers import whole_shifts

    job = layout.job
    check_job(job)
    shifts = whole_shifts(layout)
    if lost := len(layout.placements) - len(shifts):
        notice("CG:SHOP solution", f"left out {counted(lost, 'part')} for which whole-number shifts gave no room")
    numbers, placements = item_ids(job), layout.placements
    document = {
        "type": "cgshop2024_solution",
        "instance_name": job.name,
        "num_included_items": len(shifts),
        "meta": {"approach": "polygon-nesting"},
        "item_indices": [numbers[placements[index].part] for index in shifts],
        "x_translations": [x for x, _ in shifts.values()],
        "y_translations": [y for _, y in shifts.values()],
    }
    return json.dumps(document) + "\n"
