"""A shape to place. It is immutable, and checked when it is made."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting import checks as check
from nesting.checks import AngleRanges, Ring
from nesting.errors import InputError
from nesting.fields import AMOUNT, FLAG, TEXT, Field, ValueKind, checked, fields_of
from tetris_approx.support.files import located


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


def _checked_pose(field: str, pose: Iterable[float]) -> Pose:
    values = check.listed(field, pose)
    if not 2 <= len(values) <= 4:
        raise InputError(f"{field} must be (x, y) or (x, y, angle)")
    x, y, angle, mirror = Pose(*values)
    return Pose(
        check.finite(f"{field}.x", x),
        check.finite(f"{field}.y", y),
        check.finite(f"{field}.angle", angle, limit=1e6),
        check.flag(f"{field}.mirror", mirror),
    )


def _checked_quantity(field: str, copies: object) -> int | None:
    return None if copies is None else check.whole(field, copies)


def _checked_required(field: str, copies: object) -> bool | int:
    return check.flag(field, copies) if isinstance(copies, bool | np.bool_) else check.whole(field, copies)


# Those of the type Any take several forms, and their checks explain a wrong one better than a union's errors do.
_QUANTITY = ValueKind(Any, _checked_quantity)
_REQUIRED = ValueKind(Any, _checked_required)
_ROTATIONS = ValueKind(Any, lambda _, rotations: check.angle_ranges(rotations))
_POSE = ValueKind(Pose, _checked_pose)
_DRAWING = ValueKind(dict[str, Any], lambda _, drawing: drawing)


@dataclass(frozen=True, init=False)
class Part:
    """A shape to place, in one or more copies.

    `shape` is a Shapely polygon or a list of points. `quantity=None` asks a knapsack for as many as fit, and
    `required` makes all copies (`True`) or a number of them come before any optional one. `value` and `mass`
    default to the area. `rotations` is `"free"` or a list of degrees and `(low, high)` ranges.
    It goes only on a sheet of the same `material`. `drawing` is the file readers' record of the original curves.
    """

    shape: Polygon
    name: Annotated[str, Field(TEXT)]
    quantity: Annotated[int | None, Field(_QUANTITY, always_saved=True)]
    required: Annotated[bool | int | None, Field(_REQUIRED)]
    value: Annotated[float, Field(AMOUNT)]
    mass: Annotated[float, Field(AMOUNT)]
    rotations: Annotated[AngleRanges, Field(_ROTATIONS)]
    mirror: Annotated[bool, Field(FLAG, help="Whether parts may be flipped.")]
    fixed: Annotated[Pose | None, Field(_POSE)]
    material: Annotated[str | None, Field(TEXT)]
    drawing: Annotated[Mapping[str, Any] | None, Field(_DRAWING)] = field(repr=False, hash=False)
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
                checked(PART_FIELDS, locals() | given | by_area),
                shape=polygon,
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


PART_FIELDS = fields_of(Part)


def _still_valid(fields: dict[str, Any], shape: Polygon, origin: _Origin | None) -> dict[str, Any]:
    """The fields of a copy, without the areas that were only defaults, and without the curves of another shape."""
    if origin is None:
        return fields
    stale = {name for name in ("value", "mass") if name in origin.derived and fields[name] == origin.derived[name]}
    if fields["drawing"] is origin.derived["drawing"] and shape != origin.shape:
        stale.add("drawing")
    return {name: None if name in stale else value for name, value in fields.items()}


def typical_parts(parts: Sequence[Part], most: int = 40) -> list[Part]:
    """At most so many, evenly from the smallest to the largest. The order in which they come makes no difference."""
    shapes = np.array([part.shape for part in parts], dtype=object)
    ranked = np.lexsort((shapely.get_num_coordinates(shapes), shapely.length(shapes), shapely.area(shapes)))
    return [parts[index] for index in ranked[np.linspace(0, len(parts) - 1, min(most, len(parts))).round().astype(int)]]


def without_holes(part: Part) -> Part:
    """The part with its holes closed, and its value and mass as they were."""
    return (
        replace(part, shape=Polygon(part.shape.exterior), drawing=None, _origin=None) if part.shape.interiors else part
    )
