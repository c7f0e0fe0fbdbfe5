"""Joining loose curves end to end, into closed contours and open chains."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from nesting.formats.drawing.entities import Curve, Style, cross, extent
from nesting.formats.drawing.flatten import Points, coordinates
from nesting.formats.drawing.overlaps import Stroke, trim_overlapping_ends, without_covered

# Ends that differ by this share of the drawing's size differ only by rounding.
_ROUNDING = 1.37e-9
# A subpath whose ends are within this share of its size was drawn as one contour.
_NEARLY_ROUND = 0.02


@dataclass(eq=False)
class Chain:
    """Curves that each start where the last one ends, with their rough points."""

    strokes: list[Stroke]

    @property
    def curves(self) -> list[Curve]:
        return [stroke.curve for stroke in self.strokes]

    @property
    def start(self) -> complex:
        return self.strokes[0].points[0]

    @property
    def end(self) -> complex:
        return self.strokes[-1].points[-1]

    @property
    def style(self) -> Style:
        return self.strokes[0].curve.style

    @property
    def layer(self) -> str:
        return self.style.layer

    @cached_property
    def path(self) -> Points:
        return [point for stroke in self.strokes for point in stroke.points]

    @cached_property
    def length(self) -> float:
        return sum(stroke.length for stroke in self.strokes)

    def reversed(self) -> "Chain":
        return Chain([stroke.reversed() for stroke in self.strokes[::-1]])


@dataclass
class Chains:
    closed: list[Chain] = field(default_factory=list)
    open: list[Chain] = field(default_factory=list)
    doubled: int = 0


def chained(strokes: list[Stroke], gap: float, size: float) -> Chains:
    """Sort the strokes of a drawing of this size into chains, closing gaps up to `gap`.

    Where more than two curves meet, the contour is the way around the outside, and the rest stay open.
    """
    cell = _ROUNDING * size
    strokes = [stroke for stroke in strokes if stroke.length > cell]
    result = Chains()
    strokes = _take_subpaths(strokes, max(gap, 2 * cell), cell, result)
    distinct = _without_repeats(strokes, cell)
    result.doubled = len(strokes) - len(distinct)
    loose = []
    for stroke in distinct:
        if abs(stroke.points[0] - stroke.points[-1]) <= cell and _encloses_area(stroke.points, cell):
            result.closed.append(Chain([stroke]))
        else:
            loose.append(stroke)
    # Most drawings are clean, so the search for overlaps is kept for what does not close at once.
    graph = _Graph(loose, max(gap, 2 * cell), cell)
    result.closed += graph.take_plain_loops()
    tangled = graph.remaining()
    if tangled:
        settled = [stroke for contour in result.closed for stroke in contour.strokes]
        kept = without_covered(tangled, settled, max(gap, 2 * cell))
        result.doubled += len(tangled) - len(kept)
        graph = _Graph(kept, max(gap, 2 * cell), cell)
        if trim_overlapping_ends(kept, graph.loose_ends(), max(gap, 2 * cell)):
            graph = _Graph(kept, max(gap, 2 * cell), cell)
        result.closed += graph.take_outer_loops()
        result.open += graph.take_open_chains()
    return result


def _take_subpaths(strokes: list[Stroke], gap: float, cell: float, result: Chains) -> list[Stroke]:
    """Put each subpath that comes round to its start into `result` as it was drawn, and return the other strokes."""
    rest: list[Stroke] = []
    for chain in _subpaths(strokes, cell):
        miss = abs(chain.end - chain.start)
        is_round = len(chain.strokes) > 1 and (miss <= gap or miss <= _NEARLY_ROUND * extent(chain.path))
        if not (is_round and _encloses_area(chain.path, cell)):
            rest += chain.strokes
        else:
            (result.closed if miss <= gap else result.open).append(chain)
    return rest


def _subpaths(strokes: list[Stroke], cell: float) -> Iterator[Chain]:
    run: list[Stroke] = []
    for stroke in strokes:
        if run:
            subpath, end = stroke.curve.style.path, run[-1].points[-1]
            goes_on = subpath and subpath == run[-1].curve.style.path and abs(stroke.points[0] - end) <= cell
            if not goes_on or abs(end - run[0].points[0]) <= cell:
                yield Chain(run)
                run = []
        run.append(stroke)
    if run:
        yield Chain(run)


def _cells(points: list[complex], cell: float) -> list[complex]:
    cells: list[complex] = np.round(np.array(points, dtype=complex) / cell).tolist()
    return cells


def _without_repeats(strokes: list[Stroke], cell: float) -> list[Stroke]:
    """Drops exact copies, whichever way they run."""
    ends = _cells([stroke.points[0] + stroke.points[-1] for stroke in strokes], cell)
    sums = _cells([sum(stroke.points) for stroke in strokes], cell)
    first: dict[tuple[complex, complex, int], list[Points]] = defaultdict(list)
    distinct = []
    for stroke, end_sum, total in zip(strokes, ends, sums, strict=True):
        # Only the latest few are compared, as lines through one centre all have the same sums.
        alike = first[end_sum, total, len(stroke.points)]
        if not any(_coincide(stroke.points, other, cell) for other in alike[-4:]):
            alike.append(stroke.points)
            distinct.append(stroke)
    return distinct


def _coincide(path: Points, other: Points, cell: float) -> bool:
    return any(all(abs(a - b) <= cell for a, b in zip(path, way, strict=True)) for way in (other, other[::-1]))


def enclosed_area(ring: Points) -> float:
    """Positive if the ring runs anticlockwise."""
    origin = ring[0]
    return sum(cross(a - origin, b - origin) for a, b in pairwise(ring)) / 2


def _encloses_area(ring: Points, width: float) -> bool:
    """Whether the ring is more than a line there and back. The lobes of a figure of eight do not cancel."""
    origin, last, excess = ring[0], 0j, 0.0
    for point in ring:
        ray = point - origin
        excess += abs((ray * last.conjugate()).imag) - width * abs(ray - last)
        last = ray
    return excess > 0


class _Graph:
    """Strokes between nodes. End 2i is the start of stroke i and end 2i + 1 its finish; a walk lists the ends by
    which it enters its strokes."""

    def __init__(self, strokes: list[Stroke], gap: float, cell: float) -> None:
        self._strokes = strokes
        self._gap = gap
        self._points = [point for stroke in strokes for point in (stroke.points[0], stroke.points[-1])]
        nodes: dict[complex, int] = {}
        self._node = [nodes.setdefault(key, len(nodes)) for key in _cells(self._points, cell)]
        self._ends: list[list[int]] = [[] for _ in nodes]
        for end, node in enumerate(self._node):
            self._ends[node].append(end)
        self._taken = [False] * len(strokes)
        self._close_gaps()

    def loose_ends(self) -> list[int]:
        return [ends[0] for ends in self._ends if len(ends) == 1]

    def remaining(self) -> list[Stroke]:
        return [stroke for stroke, taken in zip(self._strokes, self._taken, strict=True) if not taken]

    def _close_gaps(self) -> None:
        """Join loose ends in pairs, the nearest first, and then those that are left to any node in reach."""
        for to_any in (False, True):
            loose = self.loose_ends()
            targets = [ends[0] for ends in self._ends if ends] if to_any else loose
            for end, other in self._neighbours(loose, targets):
                here, there = self._node[end], self._node[other]
                if len(self._ends[here]) == 1 and here != there and (to_any or len(self._ends[there]) == 1):
                    span = abs(self._points[end] - self._points[other])
                    # A stroke shorter than the gap must not be closed on itself.
                    if self._node[end ^ 1] != there or self._strokes[end // 2].length > 3 * span:
                        self._ends[there].append(self._ends[here].pop())
                        self._node[end] = there

    def _neighbours(self, ends: list[int], targets: list[int]) -> Iterator[tuple[int, int]]:
        if not ends:
            return
        from scipy.spatial import KDTree

        points = coordinates(self._points)
        distance, nearest = KDTree(points[targets]).query(points[ends], k=5, distance_upper_bound=self._gap * 1.000001)
        rows, columns = np.nonzero(np.isfinite(distance))
        order = np.argsort(np.asarray(distance)[rows, columns], kind="stable")
        found = np.asarray(nearest)[rows, columns]
        for row, target in zip(rows[order].tolist(), found[order].tolist(), strict=True):
            yield ends[row], targets[target]

    def _take(self, walk: list[int]) -> Chain:
        for end in walk:
            self._taken[end // 2] = True
        return Chain([self._strokes[end // 2].reversed() if end % 2 else self._strokes[end // 2] for end in walk])

    def _path(self, walk: list[int]) -> Points:
        return [point for end in walk for point in self._strokes[end // 2].points[:: -1 if end % 2 else 1]]

    def _run(self, first: int) -> list[int]:
        """The walk from an end up to a loose end, a fork, or its own start."""
        walk = [first]
        while len(ends := self._ends[self._node[walk[-1] ^ 1]]) == 2:
            onward = ends[0] + ends[1] - (walk[-1] ^ 1)
            if onward == first:
                break
            walk.append(onward)
        return walk

    def _runs(self) -> Iterator[tuple[list[int], bool]]:
        """Every longest walk without a fork, and whether it is a loop by itself."""
        seen = list(self._taken)
        forks = [end for ends in self._ends if len(ends) != 2 for end in ends]
        for firsts, is_loop in ((forks, False), (range(0, len(self._node), 2), True)):
            for first in firsts:
                if not seen[first // 2]:
                    walk = self._run(first)
                    for end in walk:
                        seen[end // 2] = True
                    yield walk, is_loop

    def take_plain_loops(self) -> list[Chain]:
        loops = [walk for walk, is_loop in self._runs() if is_loop]
        return [self._take(walk) for walk in loops if _encloses_area(self._path(walk), self._gap)]

    def take_outer_loops(self) -> list[Chain]:
        """The way around each connected group of strokes, split where it passes a node twice."""
        following = {}
        for ends in self._ends:
            ends.sort(key=self._heading)
            # The sharpest left turn keeps a face on the left, so only the outside is walked clockwise.
            following.update({end ^ 1: ends[index - 1] for index, end in enumerate(ends)})
        loops = []
        while following:
            first, onward = following.popitem()
            walk = [first]
            while onward != first:
                walk.append(onward)
                onward = following.pop(onward)
            loops += [loop for loop in self._simple_loops(walk) if self._is_outside(loop)]
        return [self._take(loop) for loop in loops if not any(self._taken[end // 2] for end in loop)]

    def _is_outside(self, loop: list[int]) -> bool:
        ring = self._path(loop)
        there_and_back = len(loop) == 2 and loop[0] == loop[1] ^ 1
        return not there_and_back and enclosed_area(ring) <= 0 and _encloses_area(ring, self._gap / 10)

    def _heading(self, end: int) -> float:
        path = self._strokes[end // 2].points
        start, *rest = path[:-9:-1] if end % 2 else path[:8]
        return cmath.phase(next((point for point in rest if point != start), start) - start)

    def _simple_loops(self, walk: Iterable[int]) -> Iterator[list[int]]:
        stack: list[int] = []
        depth: dict[int, int] = {}
        for end in walk:
            depth[self._node[end]] = len(stack)
            stack.append(end)
            if (begin := depth.get(self._node[end ^ 1])) is not None:
                loop, stack[begin:] = stack[begin:], []
                for member in loop:
                    del depth[self._node[member]]
                yield loop

    def take_open_chains(self) -> list[Chain]:
        self._ends = [[end for end in ends if not self._taken[end // 2]] for ends in self._ends]
        return [self._take(walk) for walk, _ in list(self._runs())]
