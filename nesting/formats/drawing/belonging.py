"""Which part a mark or an open cut belongs to, and which open cuts are what is left of a broken outline."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np
import shapely

from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.contours import Contour
from nesting.formats.drawing.entities import Curve, Dot, Entity, Hatch, Text, extent
from nesting.formats.drawing.findings import Break
from nesting.formats.drawing.flatten import Points, line_strings
from nesting.formats.drawing.gaps import Loop, loops
from nesting.formats.drawing.overlaps import strokes_of
from nesting.formats.drawing.tangles import PlanarMap, filled

# Chains round other contours were meant to close if their gaps are below this share of their length; a single
# chain, if below the second.
_RUNNING_ROUND, _TURNING_ROUND = 0.2, 0.5
# So were those that hold nothing, if each gap is below this share of their size, unless they are below the second
# share of a usual part's size, as letters are.
_NEARLY_CLOSED, _LETTER_SHARE = 0.1, 0.25


@dataclass
class Claim:
    """The outline that has most of a path, and the length of the path that lies outside it."""

    outline: Contour
    outside: float = 0.0


def claims(outlines: list[Contour], paths: Sequence[Points], gap: float) -> list[Claim | None]:
    """For each path, the smallest outline around it, or else the one that it touches and leaves least."""
    found: list[Claim | None] = [None] * len(paths)
    if not paths or not outlines:
        return found
    lines = line_strings(paths)
    shapes = np.array([outline.polygon for outline in outlines], dtype=object)
    shapely.prepare(shapes)
    reach = np.array([outline.sag for outline in outlines]) + gap
    near, member = shapely.STRtree(lines).query(shapes, "dwithin", reach)
    outside = np.zeros(len(near))
    # Growing an outline is slow, so it is kept for the paths that end on an edge or cross it.
    close = np.flatnonzero(~shapely.covers(shapes[near], lines[member]))
    grown = np.unique(near[close])
    roomy = shapes.copy()
    roomy[grown] = shapely.buffer(shapes[grown], reach[grown], quad_segs=2)
    shapely.prepare(roomy)
    over = close[~shapely.covers(roomy[near[close]], lines[member[close]])]
    outside[over] = shapely.length(shapely.difference(lines[member[over]], roomy[near[over]]))
    for pair in np.lexsort((shapely.area(shapes)[near], outside))[::-1].tolist():
        found[member[pair]] = Claim(outlines[near[pair]], float(outside[pair]))
    return found


def drawn_in(holes: list[Contour], paths: Sequence[Points], gap: float) -> set[Contour]:
    """The holes that a path runs into, further than along their edge."""
    if not holes or not paths:
        return set()
    lines = line_strings(paths)
    hole, line = shapely.STRtree(lines).query([hole.polygon for hole in holes], "intersects")
    cores = {at: holes[at].polygon.buffer(-2 * (holes[at].sag + gap), quad_segs=2) for at in set(hole.tolist())}
    return {holes[at] for at, path in zip(hole.tolist(), lines[line], strict=True) if cores[at].intersects(path)}


@dataclass
class Wreckage:
    """Broken outlines, the contours that are their holes, and the open chains that are neither."""

    breaks: list[Break] = field(default_factory=list)
    holes: dict[Contour, None] = field(default_factory=dict)
    strays: list[Chain] = field(default_factory=list)


def wreckage(chains: list[Chain], outlines: list[Contour]) -> Wreckage:
    """Sort the open chains that lie on no part. The holes of an outline that does not close must not pass for parts."""
    found, rest = Wreckage(), dict(enumerate(chains))
    tree = shapely.STRtree([outline.polygon for outline in outlines])
    least = _LETTER_SHARE * median(outline.size for outline in outlines) if outlines else 0.0
    singles = [Loop([chain], [index]) for index, chain in rest.items()]
    for loop in [*loops(chains, np.inf), *singles]:
        share = loop.missing / loop.length
        if not 0 < share <= (_RUNNING_ROUND if len(loop.chains) > 1 else _TURNING_ROUND) or not rest.keys() >= {
            *loop.members
        }:
            continue
        area = shapely.MultiPolygon(filled(PlanarMap(line_strings([loop.ring])).faces))
        held = [outlines[index] for index in tree.query(area, "contains")]
        size = extent(loop.ring)
        if held or (loop.widest_gap <= _NEARLY_CLOSED * size and size >= least and loop.is_roomy):
            found.breaks.append(Break(loop.chains, [gap for gap in loop.gaps if gap[0] != gap[1]]))
            found.holes |= dict.fromkeys(held)
            for index in loop.members:
                del rest[index]
    found.strays = list(rest.values())
    if not outlines and not found.breaks:
        return Wreckage([Break([chain], [(chain.end, chain.start)]) for chain in found.strays])
    return found


def footprints(entities: Sequence[Entity], detail: float = 0.0) -> list[Points]:
    """For each entity, a path of two or more points that shows where it is."""
    strokes = iter(strokes_of([entity for entity in entities if isinstance(entity, Curve)], detail))
    return [next(strokes).points if isinstance(entity, Curve) else _footprint(entity) for entity in entities]


def _footprint(entity: Text | Dot | Hatch) -> Points:
    if isinstance(entity, Hatch):
        return max(entity.rings, key=extent)
    if isinstance(entity, Dot):
        return [entity.anchor, entity.anchor]
    # The font is not known, so the first half letter stands for the text.
    inwards = entity.along * (1 - entity.align) + entity.up * (1, 1, 0, -1)[entity.hang]
    return [entity.anchor, entity.anchor + inwards / 2]
