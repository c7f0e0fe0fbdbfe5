"""Open cuts that enclose something between them: lines that overshoot their corners, or a tab on an outline."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.ops import substring

from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.contours import Contour, is_thin
from nesting.formats.drawing.entities import Polyline, extent
from nesting.formats.drawing.findings import Spot
from nesting.formats.drawing.flatten import Points, line_strings, point_array
from nesting.formats.drawing.gaps import small_gap
from nesting.formats.drawing.hierarchy import groups, united
from nesting.formats.drawing.overlaps import Stroke
from nesting.formats.drawing.tangles import Arrangement, filled
from nesting.formats.limits import MAX_PAIRS
from tetris_approx.support.values import within


@dataclass
class Webs:
    """The contours with the webs among them, the chains that are still open, and the gaps that were closed."""

    contours: list[Contour]
    open: list[Chain]
    gaps: list[tuple[complex, complex]]


class Weaver:
    """Ends reach across `gap` or, if `generous` and outside all contours, across any gap that is small for them."""

    def __init__(
        self, chains: list[Chain], contours: list[Contour], gap: float, millimetre: float | None, *, generous: bool
    ) -> None:
        self._chains, self._contours, self._gap = chains, contours, gap
        self._lines = line_strings([chain.path for chain in chains])
        self._slack = np.array([gap + max(stroke.sag for stroke in chain.strokes) for chain in chains])
        self._reach = self._slack.copy()
        self._hosts: dict[int, list[Contour]] = {}
        self._woven: set[int] = set()
        self._gaps: list[tuple[complex, complex]] = []
        inside = self._find_hosts()
        for index in set(range(len(chains))) - inside if generous else ():
            self._reach[index] = max(self._slack[index], small_gap(extent(chains[index].path), millimetre))

    def _find_hosts(self) -> set[int]:
        """Note the contours of its own pen that each chain meets from outside. Returns the chains inside any."""
        if not self._contours or not self._chains:
            return set()
        shapes = np.array([contour.polygon for contour in self._contours], dtype=object)
        shapely.prepare(shapes)
        reach = np.array([contour.sag for contour in self._contours]) + self._gap
        near, chain = shapely.STRtree(self._lines).query(shapes, "dwithin", reach)
        covered = shapely.covers(shapes[near], self._lines[chain])
        for host, index in zip(near[~covered].tolist(), chain[~covered].tolist(), strict=True):
            if self._contours[host].style.pen == self._chains[index].style.pen:
                self._hosts.setdefault(index, []).append(self._contours[host])
        return set(chain[covered].tolist())

    def webs(self) -> Webs:
        """Each web is united with the contours that it is attached to."""
        contours, ties = list(self._contours), []
        numbers = {contour: number for number, contour in enumerate(contours)}
        for members in self._candidates():
            for web, hosts in self._webs_of(members):
                ties += [(numbers[host], len(contours)) for host in hosts]
                contours.append(web)
        still_open = [chain for index, chain in enumerate(self._chains) if index not in self._woven]
        return Webs(united(contours, ties, self._gap), still_open, self._gaps)

    def _candidates(self) -> Iterator[list[int]]:
        """The groups of chains that are in touch, but for lone ones that cannot enclose anything."""
        if not self._chains:
            return
        pairs = shapely.STRtree(self._lines).query(self._lines, "dwithin", self._reach)
        within(pairs.shape[1], MAX_PAIRS // 10, "pairs of open cuts that meet")
        for members in groups(len(self._chains), pairs.T.tolist()):
            chain = self._chains[members[0]]
            if len(members) > 1 or members[0] in self._hosts or chain.length > 1.5 * abs(chain.end - chain.start):
                yield members

    def _webs_of(self, members: list[int]) -> Iterator[tuple[Contour, list[Contour]]]:
        hosts = list(dict.fromkeys(host for index in members for host in self._hosts.get(index, ())))
        lines, rings = self._lines[members], [host.polygon.exterior for host in hosts]
        links = self._links(members, hosts)
        faces = Arrangement(
            [*lines, *rings, *line_strings([_overlong(end, target) for end, target in links])], snapped=True
        ).faces
        for host in hosts:
            faces = faces[~shapely.contains(host.polygon, shapely.point_on_surface(faces))]
        slack = float(self._slack[members].max())
        for piece in filled(faces):
            if is_thin(piece, 2 * slack):
                continue
            band = piece.exterior.buffer(slack, quad_segs=2)
            used = [index for index in members if index not in self._woven and self._runs_along(index, band, slack)]
            joined = [host for host in hosts if host.polygon.distance(piece) <= slack]
            solid = shapely.union_all([piece, band, *(host.polygon for host in joined)])
            # A long line with a small loop in it is no outline.
            if used and shapely.length(shapely.difference(self._lines[used], solid)).sum() <= piece.length:
                outer_links = [link for link in links if band.covers(line_strings([link])[0])]
                yield self._web(used, piece, joined, outer_links), joined

    def _runs_along(self, index: int, band: shapely.Polygon, slack: float) -> bool:
        line = self._lines[index]
        return bool(line.intersects(band) and line.intersection(band).length >= min(8 * slack, 0.9 * line.length))

    def _web(self, used: list[int], piece: shapely.Polygon, hosts: list[Contour], links: list[Points]) -> Contour:
        chains = [self._chains[index] for index in used]
        slack = float(self._slack[used].max()) + max((host.sag for host in hosts), default=0.0)
        # Two ends that face each other give the same link twice.
        gaps = list({frozenset(link): (link[0], link[1]) for link in links if abs(link[1] - link[0]) > slack}.values())
        bridges = [Chain([Stroke(Polyline(chains[0].style, list(gap)), list(gap))]) for gap in gaps]
        corner = shapely.shortest_line(piece.exterior, shapely.Point(chains[0].end.real, chains[0].end.imag)).coords[0]
        where = Spot(complex(*corner), tuple(dict.fromkeys(chain.layer for chain in chains)))
        ties = [_overlong(end, target, slack - self._gap) for end, target in links]
        self._woven.update(used)
        self._gaps += gaps
        return Contour(chains + bridges, piece, is_simple=False, is_plain=False, crossings=[where], links=ties)

    def _links(self, members: list[int], hosts: list[Contour]) -> list[Points]:
        """From each end to the nearest point of whatever it just misses."""
        tree = shapely.STRtree(self._lines[members])
        links = []
        for index in members:
            chain, reach = self._chains[index], float(self._reach[index])
            for at, tip in enumerate(point_array([chain.start, chain.end])):
                others = [members[near] for near in tree.query(tip, "dwithin", reach) if members[near] != index]
                targets = [*self._lines[others]]
                rings = [host for host in hosts if host in self._hosts.get(index, ())]
                targets += [h.polygon.exterior for h in rings if h.polygon.distance(tip) <= h.sag + self._gap]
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
