"""Open cuts that enclose something between them: lines that overshoot their corners, or a tab on an outline."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.ops import substring

from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.contours import Contour, is_thin
from nesting.formats.drawing.entities import Polyline
from nesting.formats.drawing.findings import CrossingPoint, Gap
from nesting.formats.drawing.flatten import Points, line_strings, point_array
from nesting.formats.drawing.gaps import small_gap
from nesting.formats.drawing.hierarchy import groups, united
from nesting.formats.drawing.overlaps import Stroke
from nesting.formats.drawing.tangles import PlanarMap, filled, welded
from nesting.formats.limits import MAX_PAIRS
from tetris_approx.support.values import within

# A chain that stays by a boundary for less than this many times its slack only crosses it.
_LEAST_RUN = 8


@dataclass
class Webs:
    """The contours with the webs among them, the chains that are still open, and the gaps that were closed."""

    contours: list[Contour]
    open: list[Chain]
    gaps: list[Gap]


def woven(chains: list[Chain], contours: list[Contour], gap: float, farthest: float, millimetre: float) -> Webs:
    """Find what the chains enclose outside all contours, and unite it with any contour that it is attached to.

    Ends reach across `gap` and, up to `farthest`, across gaps that are small for all that they are in touch with.
    """
    hosts, inside = _hosts(chains, contours, gap)
    weaver = _Weaver([chain for chain in chains if chain not in inside], hosts, gap)
    if farthest:
        weaver.reach_further(farthest, millimetre)
    found, ties = list(contours), []
    numbers = {contour: number for number, contour in enumerate(contours)}
    for web, attached in weaver.webs():
        ties += [(numbers[host], len(found)) for host in attached]
        found.append(web)
    used = {chain for web in found[len(contours) :] for chain in web.chains}
    return Webs(united(found, ties, gap), [chain for chain in chains if chain not in used], weaver.gaps)


def _hosts(chains: list[Chain], contours: list[Contour], gap: float) -> tuple[dict[Chain, list[Contour]], set[Chain]]:
    """The contours of its own pen that each chain meets from outside, and the chains that lie inside any."""
    hosts: dict[Chain, list[Contour]] = defaultdict(list)
    if not contours or not chains:
        return hosts, set()
    lines = line_strings([chain.path for chain in chains])
    shapes = np.array([contour.polygon for contour in contours], dtype=object)
    shapely.prepare(shapes)
    near, member = shapely.STRtree(lines).query(shapes, "dwithin", [contour.sag + gap for contour in contours])
    covered = shapely.covers(shapes[near], lines[member])
    for host, index in zip(near[~covered].tolist(), member[~covered].tolist(), strict=True):
        if contours[host].style.pen == chains[index].style.pen:
            hosts[chains[index]].append(contours[host])
    return hosts, {chains[index] for index in member[covered].tolist()}


class _Weaver:
    """Chains by their place in the list. `gaps` gathers those that had to be closed."""

    def __init__(self, chains: list[Chain], hosts: dict[Chain, list[Contour]], gap: float) -> None:
        self._chains, self._gap = chains, gap
        self._hosts = [hosts.get(chain, []) for chain in chains]
        self._lines = line_strings([chain.path for chain in chains])
        self._slack = np.array([gap + max(stroke.sag for stroke in chain.strokes) for chain in chains])
        self._reach = self._slack.copy()
        self.gaps: list[Gap] = []

    def reach_further(self, farthest: float, millimetre: float) -> None:
        """Twice, as short pieces between gaps only show their contour's size once they have found each other."""
        for _ in range(2):
            for members in self._groups():
                left, bottom, right, top = shapely.total_bounds(self._lines[members]).tolist()
                reach = min(small_gap(math.hypot(right - left, top - bottom), millimetre), farthest)
                self._reach[members] = np.maximum(self._slack[members], reach)

    def webs(self) -> Iterator[tuple[Contour, list[Contour]]]:
        """Each web, with the contours that it is attached to."""
        for members in self._groups():
            chain = self._chains[members[0]]
            if len(members) > 1 or self._hosts[members[0]] or chain.length > 1.5 * abs(chain.end - chain.start):
                yield from self._webs_of(members)

    def _groups(self) -> list[list[int]]:
        """The chains that are within reach of each other."""
        if not self._chains:
            return []
        pairs = shapely.STRtree(self._lines).query(self._lines, "dwithin", self._reach)
        within(pairs.shape[1], MAX_PAIRS // 10, "pairs of open cuts that meet")
        return groups(len(self._chains), pairs.T.tolist())

    def _webs_of(self, members: list[int]) -> Iterator[tuple[Contour, list[Contour]]]:
        hosts = list(dict.fromkeys(host for index in members for host in self._hosts[index]))
        links, slack = self._links(members), float(self._slack[members].max())
        lines = [*self._lines[members], *line_strings([_overlong(end, target) for end, target in links])]
        faces = PlanarMap([*lines, *(host.edge for host in hosts)], snapped=True).faces
        for host in hosts:
            faces = faces[~shapely.contains(host.polygon, shapely.point_on_surface(faces))]
        pieces = [piece for piece in filled(faces) if not is_thin(piece, 2 * slack)]
        bands = np.array([piece.exterior.buffer(slack, quad_segs=2) for piece in pieces], dtype=object)
        for chosen, used in self._bounded_together(members, bands, slack):
            area, band = shapely.MultiPolygon([pieces[at] for at in chosen]), shapely.union_all(bands[chosen])
            attached = [host for host in hosts if host.polygon.dwithin(area, slack)]
            solid = shapely.union_all([area, band, *(host.polygon for host in attached)])
            # A long line with a small loop in it is no outline.
            if shapely.length(shapely.difference(self._lines[used], solid)).sum() <= area.length:
                outer_links = [link for link in links if band.covers(line_strings([link])[0])]
                yield self._web(used, welded(list(area.geoms), slack / 2), attached, outer_links), attached

    def _bounded_together(
        self, members: list[int], bands: np.ndarray, slack: float
    ) -> Iterator[tuple[list[int], list[int]]]:
        """The groups of bands that chains run along and so tie together, each with those chains."""
        lines, count = self._lines[members], len(bands)
        band, line = shapely.STRtree(lines).query(bands, "intersects")
        shared = shapely.length(shapely.intersection(lines[line], bands[band]))
        along = shared >= np.minimum(_LEAST_RUN * slack, 0.9 * shapely.length(lines[line]))
        for group in groups(count + len(members), np.column_stack([band, count + line])[along].tolist()):
            if len(group) > 1:
                yield [at for at in group if at < count], [members[at - count] for at in group if at >= count]

    def _web(self, used: list[int], shape: shapely.Polygon, hosts: list[Contour], links: list[Points]) -> Contour:
        chains = [self._chains[index] for index in used]
        slack = float(self._slack[used].max()) + max((host.sag for host in hosts), default=0.0)
        # Two ends that face each other give the same link twice.
        gaps = list({frozenset(link): (link[0], link[1]) for link in links if abs(link[1] - link[0]) > slack}.values())
        self.gaps += gaps
        bridges = [Chain([Stroke(Polyline(chains[0].style, list(gap)), list(gap))]) for gap in gaps]
        corner = shapely.shortest_line(shape.exterior, point_array([chains[0].end])[0]).coords[0]
        where = CrossingPoint(complex(*corner), tuple(dict.fromkeys(chain.layer for chain in chains)))
        ties = [_overlong(end, target, slack - self._gap) for end, target in links]
        return Contour(chains + bridges, shape, is_simple=False, is_plain=False, crossings=[where], links=ties)

    def _links(self, members: list[int]) -> list[Points]:
        """From each end to the nearest point of whatever it just misses."""
        tree = shapely.STRtree(self._lines[members])
        links = []
        for index in members:
            chain, reach = self._chains[index], float(self._reach[index])
            for at, tip in enumerate(point_array([chain.start, chain.end])):
                others = [members[near] for near in tree.query(tip, "dwithin", reach) if members[near] != index]
                targets = [*self._lines[others]]
                targets += [host.edge for host in self._hosts[index] if host.edge.dwithin(tip, host.sag + self._gap)]
                if len(chain.path) > 3 and chain.length > 8 * reach:
                    span = (0, chain.length - 4 * reach) if at else (4 * reach, chain.length)
                    targets.append(substring(self._lines[index], *span))
                ways = [way for way in shapely.shortest_line(tip, targets) if way.length <= reach + self._gap]
                # An end that touches one line may still have to reach the next.
                links += [[complex(*way.coords[0]), complex(*way.coords[1])] for way in ways if way.length]
        return links


def _overlong(end: complex, target: complex, extra: float = 0.0) -> Points:
    """A line that surely crosses whatever the target lies on, whatever the rounding."""
    beyond = (target - end) / abs(target - end) * (extra + 1e-3 * abs(target - end) + 1e-12 * abs(target))
    return [end, target + beyond]
