"""Remnants as a file of stock: a job without parts, or a drawing with a layer for each material."""

import re
from collections.abc import Sequence
from urllib.parse import quote

import shapely

from nesting.formats.drawing.entities import Affine, Entity, Style
from nesting.formats.drawing.nest import Linework, ring_of, side_by_side
from nesting.job import Job
from nesting.sheet import Sheet

_NOT_IN_LAYER_NAMES = re.compile(r'[%<>/\\":;?*|=`,\x00-\x1f\x7f-\x9f\u2028\u2029]|^ | $')


def stock_text(job: Job, sheets: Sequence[Sheet]) -> str:
    from nesting.formats.native import JOB_FORMAT, sheet_document
    from tetris_approx.support.documents import dumps, present

    return dumps(present(format=JOB_FORMAT, units=job.units, sheets=list(map(sheet_document, sheets)), parts=[]))


def linework(job: Job, sheets: Sequence[Sheet]) -> Linework:
    shapes = [sheet.region() for sheet in sheets]
    shifts, low, high = side_by_side(shapes or [shapely.box(0, 0, 1, 1)])
    entities: list[Entity] = [
        ring_of(ring, Style(_layer(sheet.material))).moved(Affine(shift=shift))
        for sheet, shape, shift in zip(sheets, shapes, shifts, strict=False)
        for ring in shapely.get_rings(shape)
    ]
    return Linework(f"{job.name or 'Nest'}: remnants", job.units, low, high, entities)


def _layer(material: str | None) -> str:
    if material is None:
        return "REMNANT"
    return f"REMNANT {_NOT_IN_LAYER_NAMES.sub(lambda found: quote(found[0], safe=''), material)}"
