"""How the fields of `Job`, `Part` and `Sheet` are described.

Each attribute is annotated with a `Field`, and its default is that of the constructor's keyword. The checks, the JSON
files, the conversion of units, the options of `read` and of the commands, and the studio all follow from that.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import shapely
from shapely import Polygon

from nesting import checks as check


class ValueKind(NamedTuple):
    """A kind of value. `check` takes the field's name and what was given, and returns what is kept."""

    type: Any
    check: Callable[[str, Any], Any]
    scales_with_unit: bool = False


FLAG = ValueKind(bool, check.flag)
TEXT = ValueKind(str, check.text)
COUNT = ValueKind(int, check.whole)
AMOUNT = ValueKind(float, check.non_negative)
DISTANCE = ValueKind(float, check.distance, scales_with_unit=True)
SIZE = ValueKind(float, check.positive, scales_with_unit=True)
RING = ValueKind(Polygon, check.ring, scales_with_unit=True)
RINGS = ValueKind(tuple[Polygon, ...], check.rings, scales_with_unit=True)


class Field(NamedTuple):
    """A field whose default is None may be None.

    With `help`, a field of a job or a part is also an option, which overrides the files. A field is saved only where
    it differs from its default, unless `always_saved`, since a release refuses a file with a field that it does not
    know.
    """

    kind: ValueKind
    help: str = ""
    always_saved: bool = False
    # `fields_of` takes it from the constructor.
    default: Any = None


Fields = Mapping[str, Field]


def fields_of(owner: type) -> Fields:
    """The described attributes of a class, in the order of its files: the name, then the rest as they are declared."""
    keywords = inspect.signature(owner).parameters
    found = {
        name: hint.__metadata__[0]._replace(default=keywords[name].default)
        for name, hint in inspect.get_annotations(owner).items()
        if hasattr(hint, "__metadata__")
    }
    return {"name": found["name"]} | found


def options_among(fields: Fields) -> Fields:
    return {name: field for name, field in fields.items() if field.help}


def plain_among(fields: Fields) -> Fields:
    """The numbers, flags and texts, which a form can hold as they are."""
    return {name: field for name, field in fields.items() if field.kind.type in (bool, int, float, str)}


def defaults(fields: Fields) -> dict[str, Any]:
    return {name: field.default for name, field in fields.items()}


def values_of(fields: Fields, owner: object) -> dict[str, Any]:
    return {name: getattr(owner, name) for name in fields}


def checked(fields: Fields, given: Mapping[str, Any]) -> dict[str, Any]:
    """What is kept of each of the fields that are among `given`."""
    return {
        name: None if given[name] is None and field.default is None else field.kind.check(name, given[name])
        for name, field in fields.items()
        if name in given
    }


def scaled_lengths(fields: Fields, values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """Those of the values that follow the unit, multiplied by the factor."""
    return {
        name: scaled(values[name], factor)
        for name, field in fields.items()
        if field.kind.scales_with_unit and values.get(name) is not None
    }


def scaled(value: Any, factor: float) -> Any:
    """A length, a shape or a tuple of them, scaled about the origin."""
    if isinstance(value, shapely.Geometry):
        return shapely.transform(value, lambda points: points * factor)
    if isinstance(value, tuple):
        return tuple(scaled(member, factor) for member in value)
    return value * factor
