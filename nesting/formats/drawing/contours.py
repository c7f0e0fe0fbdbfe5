"""Closed contours, and what each one encloses even if it crosses itself."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from shapely import Polygon
from shapely.geometry.base import BaseGeometry

from nesting.formats.drawing.chains import Chain, enclosed_area
from nesting.formats.drawing.entities import Curve, Style, extent
from nesting.formats.drawing.findings import CrossingPoint
from nesting.formats.drawing.flatten import (
    FINE,
    ROUGH,
    Points,
    flattened,
    is_curl,
    joined,
    line_strings,
    polygons,
    traced,
    without_curls,
)
from nesting.formats.drawing.tangles import PlanarMap
from nesting.geometry.convex import polygons_in

# Rounding in a file, as a share of a contour's size.
SNAP = 2e-7
# A contour whose loops take no more than this share of its area still leaves no doubt of what falls out.
_MINOR_LOOPS = 0.05


@dataclass(eq=False)
class Contour:
    """Cuts that enclose one piece of the sheet, and the rough polygon around them.

    A simple contour is one closed chain that does not cross itself. Any other is a tangle, which says where its cuts
    cross, and may have `links`: lines that are not drawn, across the gaps between its chains.
    """

    chains: list[Chain]
    polygon: Polygon
    is_simple: bool = True
    # Whether it encloses one face, but for small loops.
    is_plain: bool = True
    crossings: list[CrossingPoint] = field(default_factory=list)
    links: list[Points] = field(default_factory=list)
    # The contours that cross to make this one.
    members: list["Contour"] = field(default_factory=list)
    # Those that lie directly in it.
    children: list["Contour"] = field(default_factory=list)

    @property
    def style(self) -> Style:
        return self.chains[0].style

    @property
    def curves(self) -> list[Curve]:
        return [curve for chain in self.chains for curve in chain.curves]

    @cached_property
    def size(self) -> float:
        left, bottom, right, top = self.polygon.bounds
        return abs(complex(right - left, top - bottom))

    @cached_property
    def edge(self) -> shapely.LinearRing:
        """The polygon's boundary, made ready for many questions."""
        edge = self.polygon.exterior
        shapely.prepare(edge)
        return edge

    @cached_property
    def sag(self) -> float:
        return max(stroke.sag for chain in self.chains for stroke in chain.strokes)

    @cached_property
    def is_anticlockwise(self) -> bool:
        return enclosed_area(self.chains[0].path) > 0

    @property
    def error(self) -> float:
        """How far `fine` may be from the curves."""
        return self.sag * FINE / ROUGH if self.is_simple else self.sag

    @cached_property
    def fine(self) -> Polygon:
        if not (self.sag and self.is_simple):
            return self.polygon
        return largest_piece(polygons([joined(traced(without_curls(self.curves), FINE))])[0])

    def all_curves(self) -> list[Curve]:
        """Its own, and those of all that it holds."""
        return [curve for contour in (self, *self.descendants()) for curve in contour.curves]

    def descendants(self) -> Iterator["Contour"]:
        stack = self.children[::-1]
        while stack:
            yield (contour := stack.pop())
            stack += contour.children[::-1]


def largest_piece(polygon: Polygon) -> Polygon:
    """A ring that may cross itself a little, as a simple polygon."""
    if polygon.is_valid:
        return polygon
    pieces = polygons_in(shapely.make_valid(polygon, method="structure"))
    return Polygon(max(pieces, key=lambda piece: piece.area).exterior) if pieces else Polygon()


def is_thin(shape: BaseGeometry, width: float) -> bool:
    return shape.is_empty or shape.buffer(-width / 2, quad_segs=2).is_empty


def contours_of(chains: list[Chain], gap: float, longest_curl: float) -> tuple[list[Contour], list[Chain]]:
    """A contour for each closed chain that has an area, and the chains that have none.

    Programs that allow for the kerf put a curl in each inner corner. Short ones leave a contour simple.
    """
    shapes = polygons([_ring(chain, longest_curl) for chain in chains])
    contours, flat = [], []
    for chain, shape, is_valid in zip(chains, shapes, shapely.is_valid(shapes).tolist(), strict=True):
        contour = Contour([chain], shape) if is_valid else _crossing_itself(chain, gap)
        if contour and 2 * contour.polygon.area > min(gap / 4, contour.size * 1e-4) * contour.polygon.length:
            contours.append(contour)
        else:
            flat.append(chain)
    return contours, flat


def _ring(chain: Chain, longest_curl: float) -> Points:
    paths = [stroke.points for stroke in chain.strokes if stroke.length > longest_curl or not is_curl(stroke.curve)]
    return joined(paths or [chain.path])


def _crossing_itself(chain: Chain, gap: float) -> Contour | None:
    """Ends that overshoot by less than the gap, and chords that cross where curves only come close, make no tangle."""
    size = extent(chain.path)
    slack = min(gap, ROUGH * size) + 2 * FINE * size
    ring = joined(flattened(chain.curves, [max(slack / 8, FINE * size)] * len(chain.curves)))
    arrangement = PlanarMap(line_strings([ring]))
    main = arrangement.largest_face()
    if main.is_empty:
        return None
    edge = main.exterior
    shapely.prepare(edge)
    corners = shapely.get_coordinates(arrangement.edges)
    astray = corners[~shapely.dwithin(edge, shapely.points(corners), slack)]
    if not len(astray):
        return Contour([chain], Polygon(edge))
    envelope = arrangement.envelope(slack / 2)
    sample = astray[:: 1 + len(astray) // 200]
    farthest = sample[shapely.distance(edge, shapely.points(sample)).argmax()]
    where = CrossingPoint(_nearest_node(arrangement, complex(*farthest)), (chain.layer,))
    is_plain = main.area >= (1 - _MINOR_LOOPS) * envelope.area
    return Contour([chain], envelope, is_simple=False, is_plain=is_plain, crossings=[where])


def _nearest_node(arrangement: PlanarMap, point: complex) -> complex:
    """The nearest place where three or more edges meet."""
    ends = shapely.get_coordinates([shapely.get_point(arrangement.edges, at) for at in (0, -1)]).view(complex)
    nodes, degrees = np.unique(ends, return_counts=True)
    forks = nodes[degrees > 2]
    return complex(forks[np.abs(forks - point).argmin()]) if len(forks) else point
