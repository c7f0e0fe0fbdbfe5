"""From a drawing's entities to figures: each outline with its holes and the marks that lie on it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from nesting.errors import InputError
from nesting.formats.drawing.chains import Chain, chained
from nesting.formats.drawing.contours import Contour, sorted_contours
from nesting.formats.drawing.entities import Curve, Dot, Drawing, Entity, Figure, Hatch, Polyline, Text, extent
from nesting.formats.drawing.flatten import Points, joined, line_strings, polygons, traced
from nesting.formats.drawing.overlaps import strokes_of
from tetris_approx.support.wording import option

# An open contour whose gaps are below this share of its size was meant to be closed.
_NEARLY_CLOSED = 0.1


@dataclass
class Found:
    """A figure with the area and the length of its contours, and the size of its outline."""

    figure: Figure
    area: float
    length: float
    size: float


@dataclass
class Assembler:
    """Finds figures, and gathers what there is to tell about the rest.

    Gaps up to `gap` are closed, and those wider than `bridged` are drawn in, so that a cutter sees none.
    """

    drawing: Drawing
    size: float
    gap: float
    bridged: float
    doubled: int = 0
    overlapping_letters: bool = False
    open_inside: list[Chain] = field(default_factory=list)
    open_outside: list[Chain] = field(default_factory=list)
    stray_marks: list[Entity] = field(default_factory=list)

    def figures(self, cuts: list[Curve], marks: list[Entity]) -> list[Found]:
        chains = chained(strokes_of(cuts), self.gap, self.size)
        contours = sorted_contours(chains.closed, self.gap, self.drawing)
        self.doubled += chains.doubled + contours.doubled
        self.overlapping_letters |= contours.overlapping_letters
        outlines = contours.outlines
        found = [self._found(outline) for outline in outlines]
        unclosed = chains.open + contours.slivers
        paths = [[point for stroke in chain.strokes for point in stroke.points] for chain in unclosed]
        outside = []
        for chain, owner in zip(unclosed, self._owners(outlines, paths, wholly=True), strict=True):
            if owner is None:
                outside.append(chain)
            else:
                self.open_inside.append(chain)
                found[owner].figure.marks += chain.curves
        self._refuse_broken_outline(outside, outlines)
        self.open_outside += outside
        for mark, owner in zip(marks, self._owners(outlines, footprints(marks), wholly=False), strict=True):
            (self.stray_marks if owner is None else found[owner].figure.marks).append(mark)
        return found

    def describe(self, chain: Chain) -> str:
        return f"on layer {chain.layer!r} from {self.drawing.place(chain.start)} to {self.drawing.place(chain.end)}"

    def _found(self, outline: Contour) -> Found:
        contours = [self._closed(contour, anticlockwise=contour is outline) for contour in [outline, *outline.holes]]
        holes = [hole.polygon for hole in outline.holes]
        area = outline.polygon.area - sum(hole.area for hole in holes)
        return Found(Figure(contours), area, outline.polygon.length + sum(hole.length for hole in holes), outline.size)

    def _closed(self, contour: Contour, *, anticlockwise: bool) -> list[Curve]:
        if self.gap <= self.bridged:
            return contour.curves(anticlockwise=anticlockwise)
        strokes = (contour.chain if contour.anticlockwise == anticlockwise else contour.chain.reversed()).strokes
        curves: list[Curve] = []
        for stroke, following in pairwise([*strokes, strokes[0]]):
            curves.append(stroke.curve)
            if abs(following.points[0] - stroke.points[-1]) > self.bridged:
                curves.append(Polyline(stroke.curve.style, [stroke.points[-1], following.points[0]]))
        return curves

    def _owners(self, outlines: list[Contour], paths: list[Points], *, wholly: bool) -> list[int | None]:
        """For each path, the smallest outline around it; failing that, unless `wholly`, the one with most of it."""
        if not paths or not outlines:
            return [None] * len(paths)
        lines = line_strings(paths)
        shapes = np.array([outline.polygon for outline in outlines], dtype=object)
        reach = np.array([outline.sag for outline in outlines]) + self.gap + 1e-9 * self.size
        near, member = shapely.STRtree(shapely.envelope(lines)).query(shapes, "dwithin", reach)
        roomy = shapes.copy()
        roomy[np.unique(near)] = shapely.buffer(shapes[np.unique(near)], reach[np.unique(near)], quad_segs=2)
        shapely.prepare(roomy)
        covered = shapely.covers(roomy[near], lines[member]).tolist()
        claims: dict[int, list[tuple[float, float, int]]] = defaultdict(list)
        for outline, index, is_covered in zip(near.tolist(), member.tolist(), covered, strict=True):
            if is_covered:
                claims[index].append((0, shapes[outline].area, outline))
            elif not wholly and (length := roomy[outline].intersection(lines[index]).length):
                claims[index].append((1, -length, outline))
        return [min(claims[index])[2] if index in claims else None for index in range(len(paths))]

    def _refuse_broken_outline(self, chains: list[Chain], outlines: list[Contour]) -> None:
        """The holes of an outline that does not close must not pass for parts."""
        if not chains or not outlines:
            return
        tree = shapely.STRtree([outline.polygon for outline in outlines])
        paths = [[point for stroke in chain.strokes for point in stroke.points] for chain in chains]
        for chain, hull in zip(chains, shapely.convex_hull(line_strings(paths)), strict=True):
            if len(tree.query(hull, "contains")) and _turns_round(chain):
                raise InputError(self.open_message([chain]))
        wide = _NEARLY_CLOSED * extent([point for path in paths for point in path])
        whole = strokes_of([Polyline(chain.curves[0].style, path) for chain, path in zip(chains, paths, strict=True)])
        for loop in chained(whole, wide, self.size).closed:
            if len(
                tree.query(
                    shapely.make_valid(polygons([joined([stroke.points for stroke in loop.strokes], 0)])[0]), "contains"
                )
            ):
                ends = {point for stroke in loop.strokes for point in (stroke.points[0], stroke.points[-1])}
                raise InputError(self.open_message([chain for chain in chains if chain.start in ends]))

    def open_message(self, chains: Sequence[Chain]) -> str:
        longest = sorted(chains, key=lambda chain: -sum(stroke.length for stroke in chain.strokes))[:3]
        lines = [f"a contour is open: it runs {self.describe(chain)}" for chain in longest]
        advice = f"gaps up to {self.gap:.3g} are closed; mend the drawing, or raise {option('gap')}"
        return "\n  ".join([*lines, advice])


def _turns_round(chain: Chain) -> bool:
    return abs(chain.end - chain.start) < sum(stroke.length for stroke in chain.strokes) / 2


def footprints(entities: Sequence[Entity]) -> list[Points]:
    """For each entity, a path of two or more points that shows where it is."""
    paths = iter(traced([entity for entity in entities if isinstance(entity, Curve)]))
    return [next(paths) if isinstance(entity, Curve) else _footprint(entity) for entity in entities]


def _footprint(entity: Text | Dot | Hatch) -> Points:
    if isinstance(entity, Hatch):
        return max(entity.rings, key=extent)
    if isinstance(entity, Dot):
        return [entity.anchor, entity.anchor]
    # The font is not known, so the first half letter stands for the text.
    inwards = entity.along * (1 - entity.align) + entity.up * (1, 1, 0, -1)[entity.hang]
    return [entity.anchor, entity.anchor + inwards / 2]
