"""A job's contents in another unit."""

from dataclasses import replace

from nesting.fields import scaled, scaled_lengths
from nesting.formats.contents import Contents
from nesting.formats.drawing import record
from nesting.formats.drawing.entities import Affine
from nesting.job import SETTINGS
from nesting.part import PART_FIELDS, Part
from nesting.sheet import SHEET_FIELDS


def rescaled(contents: Contents, factor: float) -> Contents:
    """Values, masses and costs that were given stay as they are; those that stand for an area follow it."""
    if factor == 1:
        return contents
    return replace(
        contents,
        parts=[_part(part, factor) for part in contents.parts],
        sheets=[replace(sheet, **scaled_lengths(SHEET_FIELDS, vars(sheet), factor)) for sheet in contents.sheets],
        settings=contents.settings | scaled_lengths(SETTINGS, contents.settings, factor),
    )


def _part(part: Part, factor: float) -> Part:
    changes = scaled_lengths(PART_FIELDS, vars(part), factor)
    if part.fixed:
        changes["fixed"] = part.fixed._replace(x=part.fixed.x * factor, y=part.fixed.y * factor)
    if part.drawing is not None:
        figure, reach = record.decoded(part.drawing)
        changes["drawing"] = record.encoded(figure.moved(Affine.scaling(factor)), reach * factor)
    return replace(part, shape=scaled(part.shape, factor), **changes)
