"""A shape to place. It is immutable, and checked when it is made."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from shapely import Polygon

from nesting import checks as check
from nesting.checks import AngleRanges, Ring
from nesting.errors import InputError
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


@dataclass(frozen=True, init=False)
class Part:
    """A shape to place, in one or more copies.

    `shape` is a Shapely polygon or a list of points. `quantity=None` asks a knapsack for as many as fit, and
    `required` makes all copies (`True`) or a number of them come before any optional one. `value` and `mass`
    default to the area. `rotations` is `"free"` or a list of degrees and `(low, high)` ranges.
    It goes only on a sheet of the same `material`. `drawing` is the file readers' record of the original curves.
    """

    shape: Polygon
    name: str
    quantity: int | None
    required: bool | int | None
    value: float
    mass: float
    rotations: AngleRanges
    mirror: bool
    fixed: Pose | None
    material: str | None
    drawing: Mapping[str, Any] | None = field(repr=False, hash=False)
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
                shape=polygon,
                name=check.text("name", name),
                quantity=None if quantity is None else check.whole("quantity", quantity),
                required=required if isinstance(required, bool | None) else check.whole("required", required),
                value=check.non_negative("value", by_area.get("value", value)),
                mass=check.non_negative("mass", by_area.get("mass", mass)),
                rotations=check.angle_ranges(rotations),
                mirror=check.flag("mirror", mirror),
                fixed=None if fixed is None else _checked_pose(fixed),
                material=None if material is None else check.text("material", material),
                drawing=given["drawing"],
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


def _still_valid(fields: dict[str, Any], shape: Polygon, origin: _Origin | None) -> dict[str, Any]:
    """The fields of a copy, without the areas that were only defaults, and without the curves of another shape."""
    if origin is None:
        return fields
    stale = {name for name in ("value", "mass") if name in origin.derived and fields[name] == origin.derived[name]}
    if fields["drawing"] is origin.derived["drawing"] and shape != origin.shape:
        stale.add("drawing")
    return {name: None if name in stale else value for name, value in fields.items()}


def _checked_pose(pose: Iterable[float]) -> Pose:
    values = check.listed("fixed", pose)
    if not 2 <= len(values) <= 4:
        raise InputError("fixed must be (x, y) or (x, y, angle)")
    x, y, angle, mirror = Pose(*values)
    return Pose(
        check.finite("fixed.x", x),
        check.finite("fixed.y", y),
        check.finite("fixed.angle", angle, limit=1e6),
        check.flag("fixed.mirror", mirror),
    )


def without_holes(part: Part) -> Part:
    """The part with its holes closed, and its value and mass as they were."""
    return (
        replace(part, shape=Polygon(part.shape.exterior), drawing=None, _origin=None) if part.shape.interiors else part
    )
