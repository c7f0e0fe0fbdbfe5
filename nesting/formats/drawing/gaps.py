"""Open chains that follow each other round across gaps: a contour that is all but closed, or one that is broken."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from nesting.formats.drawing.chains import Chain, enclosed_area
from nesting.formats.drawing.entities import Polyline, extent
from nesting.formats.drawing.flatten import Points, coordinates, line_strings
from nesting.formats.drawing.overlaps import Stroke

# A gap is small up to the first share of its contour's size, or up to the second if it is within a millimetre.
_SMALL_SHARE, _SHARE_WITHIN_A_MILLIMETRE = 0.01, 0.05
# So are gaps that come to this share between them.
_SHARE_MISSING = 0.02
# The slits of a living hinge lie end to end as well, but enclose a band that is no wider than their gaps.
_SHARE_OF_WIDTH = 0.4


def small_gap(size: float, millimetre: float) -> float:
    """The widest gap that is small for a contour of this size."""
    return max(_SMALL_SHARE * size, min(_SHARE_WITHIN_A_MILLIMETRE * size, millimetre))


@dataclass
class Loop:
    """Chains that each start near the end of the last."""

    chains: list[Chain]
    # Their places in the list that they came from.
    members: list[int]

    @cached_property
    def gaps(self) -> list[tuple[complex, complex]]:
        return [(chain.end, following.start) for chain, following in pairwise([*self.chains, self.chains[0]])]

    @cached_property
    def ring(self) -> Points:
        return [*(point for chain in self.chains for point in chain.path), self.chains[0].start]

    @cached_property
    def length(self) -> float:
        return sum(chain.length for chain in self.chains)

    @property
    def missing(self) -> float:
        return sum(abs(start - end) for end, start in self.gaps)

    @property
    def widest_gap(self) -> float:
        return max(abs(start - end) for end, start in self.gaps)

    @property
    def is_roomy(self) -> bool:
        """Whether it encloses much more than its gaps are wide."""
        return self.widest_gap < _SHARE_OF_WIDTH * 2 * abs(enclosed_area(self.ring)) / self.length

    @property
    def overshoots(self) -> bool:
        """Whether two ends lie apart because they have run across each other, so that nothing is missing there."""
        for (end, start), chain, following in zip(
            self.gaps, self.chains, [*self.chains[1:], self.chains[0]], strict=True
        ):
            reach = 3 * abs(start - end)
            tails = line_strings([_head(chain.path[::-1], reach), _head(following.path, reach)])
            if reach and (meeting := tails[0].intersection(tails[1])) and not meeting.length:
                return True
        return False

    def has_small_gaps(self, millimetre: float) -> bool:
        size = extent(self.ring)
        return (
            self.widest_gap <= small_gap(size, millimetre) or self.missing <= _SHARE_MISSING * size
        ) and self.is_roomy

    def closed(self, bridged: float) -> Chain:
        """One chain, with a line across each gap that is wider than `bridged`."""
        strokes: list[Stroke] = []
        for chain, (end, start) in zip(self.chains, self.gaps, strict=True):
            strokes += chain.strokes
            if abs(start - end) > bridged:
                strokes.append(Stroke(Polyline(chain.style, [end, start]), [end, start]))
        return Chain(strokes)


def _head(path: Points, length: float) -> Points:
    """The path up to its first point beyond this distance from its start."""
    beyond = (index for index, point in enumerate(path) if abs(point - path[0]) > length)
    return path[: next(beyond, len(path)) + 1]


def loops(chains: list[Chain], reach: float) -> Iterator[Loop]:
    """The ways round that arise when ends within `reach` are paired, the nearest first.

    End 2i is the start of chain i, and end 2i + 1 its finish.
    """
    partner = _partners(chains, reach)
    seen: set[int] = set()
    for first in range(0, 2 * len(chains), 2):
        walk: list[int] = []
        end: int | None = first
        while end is not None and end // 2 not in seen:
            seen.add(end // 2)
            walk.append(end)
            end = partner.get(end ^ 1)
        if walk and end == first:
            members = [chains[entry // 2].reversed() if entry % 2 else chains[entry // 2] for entry in walk]
            yield Loop(members, [entry // 2 for entry in walk])


def _partners(chains: list[Chain], reach: float) -> dict[int, int]:
    if not chains:
        return {}
    from scipy.spatial import KDTree

    points = coordinates([point for chain in chains for point in (chain.start, chain.end)])
    distances, nearest = map(np.asarray, KDTree(points).query(points, k=5, distance_upper_bound=reach))
    ends, ranks = np.nonzero(np.isfinite(distances))
    pairs = sorted(zip(distances[ends, ranks].tolist(), ends.tolist(), nearest[ends, ranks].tolist(), strict=True))
    partner: dict[int, int] = {}
    for distance, end, other in pairs:
        doubles_back = other == end ^ 1 and chains[end // 2].length < 2 * distance
        if end != other and end not in partner and other not in partner and not doubles_back:
            partner[end], partner[other] = other, end
    return partner
