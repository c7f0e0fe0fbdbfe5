"""A kind of stock. It is immutable, and checked when it is made."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import shapely
from shapely import MultiPolygon, Polygon

from nesting import checks as check
from nesting.checks import Ring
from nesting.errors import InputError
from nesting.fields import AMOUNT, COUNT, RING, RINGS, SIZE, TEXT, Field, checked, fields_of
from tetris_approx.support.files import located


def _convex_ring(field: str, points: Ring) -> Polygon:
    shape = check.ring(field, points)
    if not is_convex(shape):
        raise InputError(f"{field} must be convex")
    return shape


@dataclass(frozen=True, init=False)
class Sheet:
    """A kind of stock: a rectangle from the origin, a strip (`height` alone) or an `outline`.

    `holes` are defects. `quantity` defaults to one, or to no limit for the `bins` objective, and `cost` to the
    area. `balance` is a convex ring that must hold the centre of mass of the parts on each copy. It takes only
    parts of the same `material`.
    """

    width: Annotated[float | None, Field(SIZE)]
    height: Annotated[float | None, Field(SIZE)]
    outline: Annotated[Polygon | None, Field(RING)]
    holes: Annotated[tuple[Polygon, ...], Field(RINGS)]
    name: Annotated[str, Field(TEXT)]
    quantity: Annotated[int | None, Field(COUNT)]
    cost: Annotated[float | None, Field(AMOUNT)]
    balance: Annotated[Polygon | None, Field(RING._replace(check=_convex_ring))]
    material: Annotated[str | None, Field(TEXT)]

    def __init__(
        self,
        width: float | None = None,
        height: float | None = None,
        *,
        outline: Ring | None = None,
        holes: Iterable[Ring] = (),
        name: str = "",
        quantity: int | None = None,
        cost: float | None = None,
        balance: Ring | None = None,
        material: str | None = None,
    ) -> None:
        with located(f"sheet {name!r}" if name else "sheet"):
            if outline is not None and (width is not None or height is not None):
                raise InputError("give either an outline or a width and height, not both")
            if outline is None and height is None:
                raise InputError("needs a width and height, a height alone for a strip, or an outline")
            vars(self).update(checked(SHEET_FIELDS, locals() | {"holes": check.holes_of(outline, holes)}))
            if not is_endless(self) and self.region().is_empty:
                raise InputError("its holes cover all of it")

    def region(self, length: float | None = None) -> Polygon | MultiPolygon:
        """The material: the outline less the defects. A strip without a width needs its `length`."""
        if not is_endless(self):
            return self._bounded_region
        if length is None:
            raise InputError("a strip has no region without a length")
        return self._without_holes(shapely.box(0, 0, length, self.height or 0))

    @cached_property
    def _bounded_region(self) -> Polygon | MultiPolygon:
        return self._without_holes(self.outline or shapely.box(0, 0, self.width or 0, self.height or 0))

    def _without_holes(self, shape: Polygon) -> Polygon | MultiPolygon:
        rest = shape.difference(shapely.union_all(self.holes)) if self.holes else shape
        return rest if isinstance(rest, Polygon | MultiPolygon) else Polygon()


SHEET_FIELDS = fields_of(Sheet)


def is_convex(shape: Polygon) -> bool:
    return shape.convex_hull.area <= shape.area * (1 + 1e-9)


def is_rectangular(sheet: Sheet) -> bool:
    """Whether it fills its box, but for any defects."""
    return sheet.outline is None or bool(sheet.outline.equals(sheet.outline.envelope))


def is_endless(sheet: Sheet) -> bool:
    """Whether it is a strip with no limit to its length."""
    return sheet.outline is None and sheet.width is None


def sheet_cost(sheet: Sheet) -> float:
    return sheet.region().area if sheet.cost is None else sheet.cost
