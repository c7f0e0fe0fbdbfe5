"""From contours within contours to pieces: each outline with its holes, and with what else travels with it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import shapely

from nesting.formats.drawing.belonging import drawn_in
from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.contours import Contour
from nesting.formats.drawing.entities import Colour, Curve, Entity, Figure, Polyline, Tangle, reversed_contour
from nesting.formats.drawing.findings import Findings
from nesting.formats.drawing.flatten import Points, line_strings
from nesting.formats.drawing.tangles import PlanarMap, banks, ring_around

# From a figure's area, the length of its contours and its size, to how far its polygon may stand off its curves.
Tolerance = Callable[[float, float, float], float]


@dataclass
class Found:
    """A figure, the size of its outline, its tolerance, and the holes among its contours that take no part."""

    figure: Figure
    size: float
    tolerance: float
    kept_clear: set[int]


@dataclass
class Piece:
    outline: Contour
    holes: list[Contour] = field(default_factory=list)
    cuts: list[Chain] = field(default_factory=list)
    # Open cuts that reach out over the outline.
    whiskers: list[Chain] = field(default_factory=list)
    marks: list[Entity] = field(default_factory=list)
    footprints: list[Points] = field(default_factory=list)
    # Holes that may not be mere scrap.
    slugs: list[Contour] = field(default_factory=list)

    def found(self, tolerance_of: Tolerance, gap: float, findings: Findings) -> Found:
        shapes = [contour.polygon for contour in [self.outline, *self.holes]]
        area = 2 * shapes[0].area - float(shapely.area(shapes).sum())
        tolerance = tolerance_of(area, float(shapely.length(shapes).sum()), self.outline.size)
        figure = Figure([], self.marks, [curve for chain in self.cuts for curve in chain.curves])
        self._add_outline(figure, tolerance, gap)
        crossing = [] if self.outline.is_plain else self.outline.chains
        paths = [chain.path for chain in self.cuts + self.whiskers + crossing] + self.footprints
        doubtful, kept_clear = drawn_in(self.holes, paths, gap).union(self.slugs), set()
        for hole in self.holes:
            if _add_hole(figure, hole, tolerance, gap) and hole in doubtful:
                kept_clear.add(len(figure.contours) - 1)
                findings.doubtful_holes.append(hole.chains[0].start)
        return Found(figure, self.outline.size, tolerance, kept_clear)

    def _add_outline(self, figure: Figure, tolerance: float, gap: float) -> None:
        outline = self.outline
        if outline.is_simple and not self.whiskers:
            figure.contours.append(_curves(outline, anticlockwise=True))
            return
        chains = [chain.curves for chain in outline.chains + self.whiskers]
        lines = [*banks(chains, tolerance / 2, gap), *line_strings(outline.links)]
        shape = PlanarMap(lines, snapped=len(outline.chains) > 1 or not outline.is_plain).envelope(
            min(tolerance, gap or tolerance) / 2
        )
        if shape.area < outline.polygon.area - (outline.sag + gap) * outline.polygon.length:
            # Ends that met the rough lines have missed the finer ones.
            rough = outline.polygon.buffer(outline.sag, join_style="mitre", mitre_limit=1.5).exterior
            shape = PlanarMap([*lines, rough]).envelope(tolerance / 2)
        _add_tangle(figure, ring_around(shape, outline.style, anticlockwise=True), chains, tolerance)


def _add_hole(figure: Figure, hole: Contour, tolerance: float, gap: float) -> bool:
    """Returns whether it makes a contour; one whose loops leave no room is just a cut."""
    if hole.is_simple:
        figure.contours.append(_curves(hole, anticlockwise=False))
        return True
    chains = [chain.curves for chain in hole.chains]
    shape = PlanarMap(banks(chains, tolerance / 2, gap)).clearing(tolerance / 4)
    if shape.area < hole.polygon.area / 2:
        figure.cuts += hole.curves
        return False
    _add_tangle(figure, ring_around(shape, hole.style, anticlockwise=False), chains, tolerance)
    return True


def _add_tangle(figure: Figure, ring: Polyline, chains: list[list[Curve]], reach: float) -> None:
    figure.tangles[len(figure.contours)] = Tangle([curve for chain in chains for curve in chain], reach)
    figure.contours.append([ring])


def _curves(contour: Contour, *, anticlockwise: bool) -> list[Curve]:
    return contour.curves if contour.is_anticlockwise == anticlockwise else reversed_contour(contour.curves)


def pieces_of(outlines: list[Contour], hole_colour: str | None, findings: Findings) -> list[Piece]:
    """A piece for each outline, and for each island in a hole."""
    pieces = [Piece(outline) for outline in outlines]
    outline_pens = {outline.style.pen for outline in outlines}
    for piece in pieces:
        findings.tangled += piece.outline.crossings[:1]
        for child in piece.outline.children:
            is_hole = child.is_plain and _is_in_one_member(child, piece.outline)
            if is_hole and not _holds_more_of_the_part(child, outline_pens, hole_colour):
                piece.holes.append(child)
                pieces += map(Piece, child.children)
                continue
            if is_hole:
                piece.holes.append(child)
                piece.slugs.append(child)
            else:
                piece.cuts += child.chains
                findings.crossing_inside += child.crossings[:1]
            piece.cuts += [chain for inner in child.descendants() for chain in inner.chains]
    return pieces


def _is_in_one_member(child: Contour, outline: Contour) -> bool:
    """Where outlines overlap or leave a void between them, a contour may be a part as well as a hole."""
    point = child.polygon.point_on_surface() if outline.members else None
    return point is None or sum(member.polygon.intersects(point) for member in outline.members) == 1


def _holds_more_of_the_part(hole: Contour, outline_pens: set[tuple[str, Colour]], hole_colour: str | None) -> bool:
    """Whether the pens show that a hole is no mere hole, but a pocket round a bore or a slug that is wanted."""
    pens = {child.style.pen for child in hole.children}
    if hole_colour:
        return hole.style.shown_colour != hole_colour or hole.style.pen in pens
    return not pens <= {hole.style.pen, *outline_pens}


def drop_painted_over(outlines: list[Contour], findings: Findings) -> None:
    """Take out each subpath that has the fill of its path on both sides, by the nonzero rule (SVG 2, 13.4.2)."""
    stack = [(outline, 0) for outline in outlines]
    while stack:
        contour, around = stack.pop()
        waiting = [(child, around + _winding(contour)) for child in contour.children[::-1]]
        contour.children = []
        while waiting:
            child, winding = waiting.pop()
            shared = child.style.fill_rule == "nonzero" and child.style.path and child.style.path == contour.style.path
            if shared and child.is_simple and winding and winding + _winding(child):
                findings.painted_over += child.chains
                waiting += [(inner, winding + _winding(child)) for inner in child.children[::-1]]
            else:
                contour.children.append(child)
                stack.append((child, winding if shared else 0))


def _winding(contour: Contour) -> int:
    if contour.style.fill_rule != "nonzero":
        return 0
    return 1 if contour.is_anticlockwise else -1
