"""What falls out of the sheet when cuts cross, loop or overshoot: the faces into which they divide the plane."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import shapely
from shapely import Polygon
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from nesting.formats.drawing.entities import Curve, Figure, Polyline, Style
from nesting.formats.drawing.flatten import Points, flattened, is_straight, line_strings, without_curls
from nesting.geometry.convex import polygons_in

_DIGITS = 11


class PlanarMap:
    """Lines split wherever they meet: the `faces` that they enclose, and the `loose` edges that bound none.

    If `snapped`, an end that lies on another line but for rounding meets it. That takes longer.
    """

    def __init__(self, lines: Sequence[BaseGeometry] | np.ndarray, *, snapped: bool = False) -> None:
        reach = float(np.abs(shapely.total_bounds(lines)).max()) if snapped else 0.0
        grid = 10.0 ** (math.floor(math.log10(reach)) - _DIGITS) if reach else None
        self.edges = shapely.get_parts(shapely.union_all(lines, grid_size=grid))
        faces, *loose = shapely.polygonize_full(self.edges)
        self.faces = shapely.get_parts(faces)
        self.loose = shapely.get_parts(loose)

    def largest_face(self) -> Polygon:
        face: Polygon = self.faces[shapely.area(self.faces).argmax()] if len(self.faces) else Polygon()
        return face

    def _union(self) -> BaseGeometry:
        """Faces share whole edges, which allows a far quicker union. It can only fail where they meet in points."""
        with suppress(ShapelyError):
            if (union := shapely.coverage_union_all(self.faces)).is_valid:
                return union
        return shapely.union_all(self.faces)

    def envelope(self, hair: float) -> Polygon:
        """One simple polygon around all the lines. It stands off by a `hair` where it would have no width."""
        pieces = filled([self._union()])
        whiskers = self.loose
        if len(whiskers) and pieces:
            solid = shapely.multipolygons(pieces)
            shapely.prepare(solid)
            whiskers = whiskers[~shapely.covers(solid, whiskers)]
        return welded([*pieces, *whiskers], hair)

    def clearing(self, hair: float) -> Polygon:
        """A simple polygon in the largest face that no line enters, or an empty one."""
        face = self.largest_face()
        if len(self.loose):
            face = _largest(face.difference(_grown(shapely.MultiLineString(list(self.loose)), hair)))
        if face.interiors:
            face = _largest(_grown(face, -hair))
        return Polygon() if face.interiors else face


def filled(faces: Sequence[BaseGeometry] | np.ndarray) -> list[Polygon]:
    """The union's pieces without their holes, the largest first."""
    pieces = polygons_in(shapely.union_all(faces) if len(faces) != 1 else faces[0])
    return sorted((Polygon(piece.exterior) for piece in pieces), key=lambda piece: -piece.area)


def welded(pieces: Sequence[BaseGeometry], hair: float) -> Polygon:
    """One simple polygon around pieces that touch or nearly do. The first keeps its exact edges."""
    first, *rest = pieces
    if not isinstance(first, Polygon):
        first = _grown(first, hair)
    main, *apart = filled([first, *(_grown(piece, hair) for piece in rest)]) if rest else [first]
    while apart:
        nearest = apart[int(shapely.distance(main, apart).argmin())]
        main, *apart = filled([main, *apart, _grown(shapely.shortest_line(main, nearest), hair)])
    return main


def _grown(shape: BaseGeometry, distance: float) -> Polygon:
    return shape.buffer(distance, cap_style="square", join_style="mitre", mitre_limit=1.5)


def _largest(shape: BaseGeometry) -> Polygon:
    return max(polygons_in(shape), key=lambda piece: piece.area, default=Polygon())


def banks(chains: Sequence[Sequence[Curve]], tolerance: float, gap: float) -> np.ndarray:
    """Lines on both sides of each curve, within `tolerance` of it, and across the gaps in and around each chain."""
    curves = [curve for chain in chains for curve in chain]
    right = iter(flattened(curves, [tolerance] * len(curves), enclosing=True))
    bent = [curve.reversed() for curve in curves if not is_straight(curve)]
    left = iter(flattened(bent, [tolerance] * len(bent), enclosing=True))
    paths: list[Points] = []
    for chain in chains:
        path: Points = []
        for curve in chain:
            points = next(right)
            path += points
            if not is_straight(curve):
                paths.append([points[-1], *next(left)[1:-1], points[0]])
        paths.append([*path, path[0]] if abs(path[-1] - path[0]) <= gap else path)
    return line_strings(paths)


def ring_around(shape: Polygon, style: Style, *, anticlockwise: bool) -> Polyline:
    corners = shapely.get_coordinates(shape.exterior).view(complex).ravel().tolist()
    return Polyline(style, corners if shape.exterior.is_ccw == anticlockwise else corners[::-1])


def untangled(figure: Figure) -> Figure:
    """The figure for a tool that follows its contours.

    What they do not stand for in each tangle joins the `cuts`, and curls go, as the tool makes its own corners.
    """
    cuts = list(figure.cuts)
    for index, (curves, reach) in figure.tangles.items():
        (ring,) = flattened(figure.contours[index], [reach])
        band = line_strings([ring])[0].buffer(reach, quad_segs=2)
        shapely.prepare(band)
        edges = PlanarMap(line_strings(flattened(curves, [reach / 8] * len(curves)))).edges
        inner = shapely.line_merge(shapely.multilinestrings(edges[~shapely.covers(band, edges)]))
        for line in shapely.get_parts(inner) if inner else ():
            cuts.append(Polyline(curves[0].style, shapely.get_coordinates(line).view(complex).ravel().tolist()))
    return Figure(list(map(without_curls, figure.contours)), figure.marks, cuts)
