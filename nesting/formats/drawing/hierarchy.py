"""How contours lie to each other. Those that cross are united, and the rest may touch or lie in one another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import shapely

from nesting.formats.drawing.contours import SNAP, Contour, is_thin
from nesting.formats.drawing.findings import CrossingPoint
from nesting.formats.drawing.flatten import ROUGH
from nesting.formats.drawing.tangles import filled, welded
from nesting.formats.limits import MAX_PAIRS
from nesting.geometry.links import lowest_linked
from tetris_approx.support.values import within

# A contour that touches one whose size is this many times its own is a loop at that one's corner.
_LOOP_RATIO = 20

Relation = Literal["apart", "inside", "same", "crossing"]


@dataclass
class _Relations:
    """Contours by their place in a list."""

    containers: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    repeats: set[int] = field(default_factory=set)
    crossing: list[tuple[int, int]] = field(default_factory=list)


def outermost(contours: list[Contour], gap: float, *, unite_loops: bool = True) -> tuple[list[Contour], int]:
    """The contours that lie in no other, each with its children; and the number dropped as they repeat another."""
    doubled = 0
    while True:
        relations = _relations(contours, gap, unite_loops)
        doubled += len(relations.repeats)
        if not relations.crossing:
            break
        pairs = [pair for pair in relations.crossing if relations.repeats.isdisjoint(pair)]
        repeats = {contours[index] for index in relations.repeats}
        contours = [contour for contour in united(contours, pairs, gap) if contour not in repeats]
    tops: list[Contour] = []
    for index, contour in enumerate(contours):
        if index not in relations.repeats:
            around = [contours[other] for other in relations.containers[index] if other not in relations.repeats]
            siblings = min(around, key=lambda other: other.polygon.area).children if around else tops
            siblings.append(contour)
    return tops, doubled


def groups(count: int, pairs: Iterable[Sequence[int]]) -> list[list[int]]:
    """The numbers below `count`, in the groups that the pairs connect."""
    first, second = np.array(list(pairs), dtype=int).reshape(-1, 2).T
    found: dict[int, list[int]] = defaultdict(list)
    for member, lowest in enumerate(lowest_linked(count, first, second).tolist()):
        found[lowest].append(member)
    return list(found.values())


def united(contours: list[Contour], pairs: list[tuple[int, int]], gap: float) -> list[Contour]:
    """The contours, with one tangle in place of each group that the pairs connect."""
    partners = {second: first for first, second in pairs}
    result = []
    for group in groups(len(contours), pairs):
        members = [contours[index] for index in group]
        meetings = [(contours[partners[index]], contours[index]) for index in group if index in partners]
        result.append(_tangle(members, meetings, gap) if meetings else members[0])
    return result


def _tangle(contours: list[Contour], meetings: list[tuple[Contour, Contour]], gap: float) -> Contour:
    contours = sorted(contours, key=lambda contour: -contour.polygon.area)
    main = contours[0]
    crossings = [_meeting(*pair) for pair in meetings]
    return Contour(
        [chain for contour in contours for chain in contour.chains],
        welded(filled([contour.polygon for contour in contours]), max(gap, SNAP * main.size) / 2),
        is_simple=False,
        is_plain=main.is_plain and all(other.size * _LOOP_RATIO < main.size for other in contours[1:]),
        crossings=crossings + [spot for contour in contours for spot in contour.crossings],
        links=[link for contour in contours for link in contour.links],
        members=[member for contour in contours for member in contour.members or [contour]],
    )


def _meeting(first: Contour, second: Contour) -> CrossingPoint:
    x, y = shapely.shortest_line(first.polygon.exterior, second.polygon.exterior).coords[0]
    return CrossingPoint(complex(x, y), (first.style.layer, second.style.layer))


def _relations(contours: list[Contour], gap: float, unite_loops: bool) -> _Relations:
    found = _Relations()
    for large, small, plainly_inside in _close_pairs(contours, gap):
        if large in found.repeats or small in found.repeats:
            continue
        outer, inner = contours[large], contours[small]
        if unite_loops and _is_loop_on(outer, inner, gap):
            relation = "crossing"
        else:
            relation = "inside" if plainly_inside else _relation(outer, inner, gap)
        if relation == "inside":
            found.containers[small].append(large)
        elif relation == "same":
            found.repeats.add(small)
        elif relation == "crossing":
            found.crossing.append((large, small))
    return found


def _is_loop_on(outer: Contour, inner: Contour, gap: float) -> bool:
    return inner.size * _LOOP_RATIO < outer.size and bool(outer.edge.dwithin(inner.polygon, gap + SNAP * outer.size))


def _close_pairs(contours: list[Contour], gap: float) -> Iterator[tuple[int, int, bool]]:
    """Each larger and smaller contour that may meet, and whether the rough polygons leave no doubt."""
    if len(contours) < 2:
        return
    shapes = np.array([contour.polygon for contour in contours], dtype=object)
    areas, lengths = shapely.area(shapes), shapely.length(shapes)
    sags = np.array([contour.sag for contour in contours])
    boxes = shapely.box(*(shapely.bounds(shapes) + (sags[:, None] + gap / 2) * [-1, -1, 1, 1]).T)
    tree = shapely.STRtree(boxes)
    shapely.prepare(shapes)
    count = 0
    for first in range(0, len(shapes), 200):
        large, small = tree.query(boxes[first : first + 200])
        large += first
        ordered = (areas[large] > areas[small]) | ((areas[large] == areas[small]) & (large < small))
        large, small = large[ordered], small[ordered]
        count += len(large)
        within(count, MAX_PAIRS, "pairs of contours that lie over or in each other")
        sag = sags[large] + sags[small] + gap
        inside = shapely.contains_properly(shapes[large], shapes[small])
        close = inside.copy()
        close[~inside] = shapely.dwithin(shapes[large[~inside]], shapes[small[~inside]], sag[~inside])
        plain = inside & (areas[large] - areas[small] > sag * lengths[large])
        yield from zip(large[close].tolist(), small[close].tolist(), plain[close].tolist(), strict=True)


def _relation(outer: Contour, inner: Contour, gap: float) -> Relation:
    band = (outer.sag + inner.sag + gap) * inner.polygon.length
    if band < outer.polygon.intersection(inner.polygon).area < inner.polygon.area - band:
        return "crossing"
    slack = min(gap, ROUGH * inner.size) + 2 * (outer.error + inner.error) + SNAP * inner.size
    common = outer.fine.intersection(inner.fine)
    if common.area < inner.fine.area / 2:
        return "crossing" if common.area and not is_thin(common, slack) else "apart"
    beyond = inner.fine.difference(outer.fine)
    # A spike is thin, however far it reaches.
    tips = shapely.points(shapely.get_coordinates(beyond))
    if not (is_thin(beyond, slack) and shapely.dwithin(outer.edge, tips, 2 * (slack + outer.sag)).all()):
        return "crossing"
    alike = outer.fine.area - common.area <= slack * outer.fine.length
    if not (alike and is_thin(outer.fine.difference(inner.fine), slack)):
        return "inside"
    # Tangles with one boundary may still differ within it.
    return "same" if outer.is_plain and inner.is_plain else "crossing"
