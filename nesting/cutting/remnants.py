"""What is left of the sheets, as stock for a later job."""

from collections.abc import Iterator
from functools import reduce

import shapely
from shapely.geometry.base import BaseGeometry

from nesting.errors import InputError
from nesting.geometry.convex import polygons_in
from nesting.layout import Layout
from nesting.sheet import Sheet
from tetris_approx.support.values import non_negative, positive
from tetris_approx.support.wording import option

# By default, as shares of the sheet's shorter side: the least width, and the side of a square of the least area.
_WIDTH_SHARE, _SIDE_SHARE = 0.05, 0.2


def remnants(layout: Layout, *, min_width: float | None = None, lead_in: float = 0.0) -> list[Sheet]:
    """What is left of the sheets that a layout uses, as stock for another job: sheet by sheet, the largest first.

    A remnant keeps its sheet's coordinates, defects and material, and its share of the cost. It stays clear of the
    parts by the kerf, and by the `lead_in` with which they are cut. Whatever is narrower than `min_width` is left
    out. By default that is a twentieth of the sheet's shorter side, and pieces too small for the rack are left out too.
    """
    if not isinstance(layout, Layout):
        raise InputError(f"layout must be a nesting.Layout, not {type(layout).__name__}")
    width = None if min_width is None else positive(option("min_width"), min_width)
    clearance = layout.job.kerf + non_negative(option("lead_in"), lead_in)
    used = [index for index, sheet in enumerate(layout.sheets) if sheet.placements]
    return [remnant for index in used for remnant in _left_of(layout, index, clearance, width)]


def _left_of(layout: Layout, index: int, clearance: float, width: float | None) -> Iterator[Sheet]:
    material, stock = layout.region(index), layout.job.sheets[layout.sheets[index].sheet]
    left, bottom, right, top = material.bounds
    side = min(right - left, top - bottom)
    width, least_area = (width, 0.0) if width else (_WIDTH_SHARE * side, (_SIDE_SHARE * side) ** 2)
    # Mitred corners hold the round ones that the tool makes, and give the next job fewer vertices.
    gone = shapely.buffer(layout.shapes(index), clearance, join_style="mitre", mitre_limit=2.5)
    pieces = _without_slivers(material.difference(shapely.union_all(gone)), width)
    worthy = sorted((piece for piece in pieces if piece.area >= least_area), key=shapely.area)
    for number, piece in enumerate(reversed(worthy), start=1):
        name = f"{layout.job.name} sheet {index + 1} remnant {number if len(worthy) > 1 else ''}".strip()
        cost = None if stock.cost is None else stock.cost * piece.area / material.area
        holes = [shapely.Polygon(ring) for ring in piece.interiors]
        outline = shapely.Polygon(piece.exterior)
        yield Sheet(outline=outline, holes=holes, name=name, quantity=1, cost=cost, material=stock.material)


def _without_slivers(scrap: BaseGeometry, width: float) -> list[shapely.Polygon]:
    """The scrap shrunk until all that is narrower has vanished, and grown back with its corners."""
    noise = 1e-6 * width
    cores = polygons_in(scrap.buffer(noise - width / 2, join_style="mitre"))
    pieces: list[shapely.Polygon] = []
    for core in sorted(cores, key=shapely.area, reverse=True):
        grown = core.buffer(width / 2 - noise, join_style="mitre", mitre_limit=1.5).intersection(scrap)
        # Two cores may grow into the neck between them, which the larger one keeps.
        own = polygons_in(reduce(BaseGeometry.difference, filter(grown.intersects, pieces), grown))
        pieces += [max(own, key=shapely.area)] if own else []
    # Where the grown edge runs along the old one, rounding leaves hairs.
    trimmed = shapely.buffer(pieces, -noise, join_style="mitre")
    cleaned = shapely.simplify(shapely.buffer(trimmed, noise, join_style="mitre"), noise)
    return [piece for shape in cleaned for piece in polygons_in(shape)]
