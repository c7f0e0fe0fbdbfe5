"""A job's contents in another unit."""

from dataclasses import replace
from typing import Any

import shapely

from nesting.formats.contents import LENGTHS, Contents
from nesting.formats.drawing import record
from nesting.formats.drawing.entities import Affine
from nesting.part import Part
from nesting.sheet import Sheet


def rescaled(contents: Contents, factor: float) -> Contents:
    """Values, masses and costs that were given stay as they are; those that stand for an area follow it."""
    if factor == 1:
        return contents
    return replace(
        contents,
        parts=[_part(part, factor) for part in contents.parts],
        sheets=[_sheet(sheet, factor) for sheet in contents.sheets],
        **{name: _times(getattr(contents, name), factor) for name in LENGTHS},
    )


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, shapely.Geometry):
        return shapely.transform(value, lambda points: points * factor)
    return None if value is None else value * factor


def _part(part: Part, factor: float) -> Part:
    changes: dict[str, Any] = {}
    if part.fixed:
        changes["fixed"] = part.fixed._replace(x=part.fixed.x * factor, y=part.fixed.y * factor)
    if part.drawing is not None:
        figure, reach = record.decoded(part.drawing)
        changes["drawing"] = record.encoded(figure.moved(Affine.scaling(factor)), reach * factor)
    return replace(part, shape=_times(part.shape, factor), **changes)


def _sheet(sheet: Sheet, factor: float) -> Sheet:
    sizes = {name: _times(getattr(sheet, name), factor) for name in ("width", "height", "outline", "balance")}
    return replace(sheet, holes=tuple(_times(hole, factor) for hole in sheet.holes), **sizes)
