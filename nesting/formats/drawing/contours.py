"""Sorting closed contours into outlines, their holes, and islands in those holes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.errors import InputError
from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.entities import Curve, Drawing, reversed_contour
from nesting.formats.drawing.flatten import FINE, ROUGH, joined, polygons, traced
from nesting.formats.limits import within
from nesting.geometry.convex import polygons_in
from tetris_approx.support.wording import option

_MOST_PAIRS = 2_000_000
_MOST_CROSSINGS_SHOWN = 3
# Rounding in a file, as a share of a contour's size.
SNAP = 2e-7


@dataclass
class Contour:
    """A closed chain, and the rough polygon inside it."""

    chain: Chain
    polygon: Polygon
    size: float
    anticlockwise: bool
    holes: list["Contour"] = field(default_factory=list)

    @cached_property
    def sag(self) -> float:
        return max(stroke.sag for stroke in self.chain.strokes)

    @cached_property
    def fine(self) -> Polygon:
        return largest_piece(_fine_polygon(self.chain)) if self.sag else self.polygon

    def curves(self, *, anticlockwise: bool) -> list[Curve]:
        return self.chain.curves if anticlockwise == self.anticlockwise else reversed_contour(self.chain.curves)


def _fine_polygon(chain: Chain) -> Polygon:
    polygon: Polygon = polygons([joined(traced(chain.curves, FINE))])[0]
    return polygon


def largest_piece(polygon: Polygon) -> Polygon:
    """A ring that may cross itself a little, as a simple polygon."""
    if polygon.is_valid:
        return polygon
    pieces = polygons_in(shapely.make_valid(polygon, method="structure"))
    return Polygon(max(pieces, key=lambda piece: piece.area).exterior) if pieces else Polygon()


@dataclass
class Sorted:
    outlines: list[Contour] = field(default_factory=list)
    # Closed chains that enclose nothing.
    slivers: list[Chain] = field(default_factory=list)
    doubled: int = 0
    overlapping_letters: bool = False


def sorted_contours(chains: list[Chain], gap: float, drawing: Drawing) -> Sorted:
    """The outlines, in the order of their chains, each with its holes. Contours may touch, but not cross."""
    result = Sorted()
    contours = []
    for contour in _contours(chains, gap, drawing):
        if contour.polygon.is_empty:
            result.slivers.append(contour.chain)
        else:
            contours.append(contour)
    containers, repeats = _relations(contours, gap, drawing, result)
    result.doubled = len(repeats)
    areas = shapely.area([contour.polygon for contour in contours]).tolist()
    is_hole: dict[int, bool] = {}
    for index in sorted(range(len(contours)), key=lambda index: -areas[index]):
        if index not in repeats:
            parent = min(
                (other for other in containers[index] if other in is_hole), key=areas.__getitem__, default=None
            )
            is_hole[index] = parent is not None and not is_hole[parent]
            if parent is not None and is_hole[index]:
                contours[parent].holes.append(contours[index])
    result.outlines = [contour for index, contour in enumerate(contours) if is_hole.get(index) is False]
    return result


def _contours(chains: list[Chain], gap: float, drawing: Drawing) -> Iterator[Contour]:
    shapes = polygons([chain.ring() for chain in chains])
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    sizes = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T).tolist()
    valid, anticlockwise = shapely.is_valid(shapes).tolist(), shapely.is_ccw(shapely.get_exterior_ring(shapes)).tolist()
    for chain, shape, size, is_valid, turn in zip(chains, shapes, sizes, valid, anticlockwise, strict=True):
        if is_valid:
            yield Contour(chain, shape, size, turn)
        else:
            yield _mended(chain, size, gap, drawing)


def _mended(chain: Chain, size: float, gap: float, drawing: Drawing) -> Contour:
    """A contour whose ends overshoot, or whose chords cross where the curves only come close, is still sound."""
    shape = _fine_polygon(chain)
    main = largest_piece(shape)
    odd = shapely.multipolygons(polygons_in(shapely.make_valid(shape)))
    doubtful = main.symmetric_difference(odd) if odd and not odd.is_empty else Polygon()
    if not _is_thin(doubtful, min(gap, ROUGH * size) + 2 * FINE * size):
        found = re.search(r"\[(\S+) (\S+)\]", str(shapely.is_valid_reason(shape)))
        where = complex(float(found[1]), float(found[2])) if found else chain.start
        raise InputError(f"a contour on layer {chain.layer!r} crosses or touches itself at {drawing.place(where)}")
    x, y = (shapely.get_coordinates(shape) - shape.bounds[:2]).T
    return Contour(chain, main, size, bool(x[:-1] @ y[1:] > x[1:] @ y[:-1]))


def _is_thin(shape: BaseGeometry, width: float) -> bool:
    return shape.is_empty or shape.buffer(-width / 2, quad_segs=2).is_empty


def _relations(
    contours: list[Contour], gap: float, drawing: Drawing, result: Sorted
) -> tuple[dict[int, list[int]], set[int]]:
    """The contours around each contour, and those that repeat another."""
    containers: dict[int, list[int]] = defaultdict(list)
    repeats: set[int] = set()
    crossings: list[str] = []
    for large, small, plainly_inside in _close_pairs(contours, gap):
        if large in repeats or small in repeats:
            continue
        outer, inner = contours[large], contours[small]
        relation = "inside" if plainly_inside else _relation(outer, inner, gap)
        if relation == "inside":
            containers[small].append(large)
        elif relation == "same":
            repeats.add(small)
        elif relation == "crossing" and _are_letters(outer, inner):
            result.overlapping_letters = True
        elif relation == "crossing":
            crossings.append(_crossing(outer, inner, drawing))
            if len(crossings) == _MOST_CROSSINGS_SHOWN:
                break
    if crossings:
        layers = sorted({contour.chain.layer for contour in contours})
        advice = f"choose the layers to cut with {option('layers')}, from {', '.join(map(repr, layers[:20]))}"
        raise InputError("\n  ".join(crossings + [advice] * (len(layers) > 1)))
    return containers, repeats


def _close_pairs(contours: list[Contour], gap: float) -> Iterator[tuple[int, int, bool]]:
    """Each larger and smaller contour that may meet, and whether the rough polygons leave no doubt."""
    if len(contours) < 2:
        return
    shapes = np.array([contour.polygon for contour in contours], dtype=object)
    areas, lengths = shapely.area(shapes), shapely.length(shapes)
    sags = np.array([contour.sag for contour in contours])
    boxes = shapely.box(*(shapely.bounds(shapes) + sags[:, None] * [-1, -1, 1, 1]).T)
    tree = shapely.STRtree(boxes)
    shapely.prepare(shapes)
    count = 0
    for first in range(0, len(shapes), 200):
        large, small = tree.query(boxes[first : first + 200])
        large += first
        ordered = (areas[large] > areas[small]) | ((areas[large] == areas[small]) & (large < small))
        large, small = large[ordered], small[ordered]
        count += len(large)
        within(count, _MOST_PAIRS, "pairs of contours that lie over or in each other")
        sag = sags[large] + sags[small]
        inside = shapely.contains_properly(shapes[large], shapes[small])
        close = inside.copy()
        close[~inside] = shapely.dwithin(shapes[large[~inside]], shapes[small[~inside]], sag[~inside])
        plain = inside & (areas[large] - areas[small] > (sag + gap) * lengths[large])
        yield from zip(large[close].tolist(), small[close].tolist(), plain[close].tolist(), strict=True)


def _relation(outer: Contour, inner: Contour, gap: float) -> str:
    slack = min(gap, ROUGH * inner.size) + 2 * (outer.sag + inner.sag) * FINE / ROUGH + SNAP * inner.size
    common = outer.fine.intersection(inner.fine)
    if common.area < inner.fine.area / 2:
        return "apart" if not common.area or _is_thin(common, slack) else "crossing"
    if not _is_thin(inner.fine.difference(outer.fine), slack):
        return "crossing"
    alike = outer.fine.area - common.area <= slack * outer.fine.length
    return "same" if alike and _is_thin(outer.fine.difference(inner.fine), slack) else "inside"


def _are_letters(first: Contour, second: Contour) -> bool:
    """Joined-up lettering is one filled path whose subpaths overlap."""
    path = first.chain.strokes[0].curve.style.filled_path
    return bool(path) and path == second.chain.strokes[0].curve.style.filled_path


def _crossing(first: Contour, second: Contour, drawing: Drawing) -> str:
    meeting = shapely.get_coordinates(first.fine.exterior.intersection(second.fine.exterior))
    where = complex(*meeting[0]) if len(meeting) else second.chain.start
    layers = first.chain.layer, second.chain.layer
    if layers[0] == layers[1]:
        return f"two contours on layer {layers[0]!r} cross at {drawing.place(where)}"
    return f"a contour on layer {layers[1]!r} crosses one on layer {layers[0]!r} at {drawing.place(where)}"
