"""A kind of stock. It is immutable, and checked when it is made."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import shapely
from shapely import MultiPolygon, Polygon

from nesting import checks as check
from nesting.checks import Ring
from nesting.errors import InputError
from tetris_approx.support.files import located


@dataclass(frozen=True, init=False)
class Sheet:
    """A kind of stock: a rectangle from the origin, a strip (`height` alone) or an `outline`.

    `holes` are defects. `quantity` defaults to one, or to no limit for the `bins` objective, and `cost` to the
    area. `balance` is a convex ring that must hold the centre of mass of the parts on each copy. It takes only
    parts of the same `material`.
    """

    width: float | None
    height: float | None
    outline: Polygon | None
    holes: tuple[Polygon, ...]
    name: str
    quantity: int | None
    cost: float | None
    balance: Polygon | None
    material: str | None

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
            vars(self).update(
                width=None if width is None else check.positive("width", width),
                height=None if height is None else check.positive("height", height),
                outline=None if outline is None else check.ring("outline", outline),
                holes=tuple(check.holes_of(outline, holes)),
                name=check.text("name", name),
                quantity=None if quantity is None else check.whole("quantity", quantity),
                cost=None if cost is None else check.non_negative("cost", cost),
                balance=None if balance is None else _convex_ring("balance", balance),
                material=None if material is None else check.text("material", material),
            )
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


def _convex_ring(name: str, points: Ring) -> Polygon:
    shape = check.ring(name, points)
    if not is_convex(shape):
        raise InputError(f"{name} must be convex")
    return shape


def is_convex(shape: Polygon) -> bool:
    return shape.convex_hull.area <= shape.area * (1 + 1e-9)


def is_endless(sheet: Sheet) -> bool:
    """Whether it is a strip with no limit to its length."""
    return sheet.outline is None and sheet.width is None


def sheet_cost(sheet: Sheet) -> float:
    return sheet.region().area if sheet.cost is None else sheet.cost
