"""Telling whether two figures are the same part: the same curves, marks and looks, in another place."""

import bisect
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nesting.formats.drawing.entities import Arc, Dot, Entity, Polyline, Spline, Text

# As a share of a part's size: above the rounding in files, and below the finest fit that a drawing tells apart.
_ALIKE = 2e-5
_MOST_TURNS_TRIED = 64

# A point that any rigid motion carries along, what it is a point of, and a length that belongs to it.
Landmark = tuple[complex, Hashable, float]


def landmarks(entities: Sequence[Entity]) -> Iterator[Landmark]:
    for entity in entities:
        look = entity.style.look()
        if isinstance(entity, Polyline):
            for piece in entity.pieces():
                yield from _piece_landmarks(piece, look)
        elif isinstance(entity, Arc):
            yield from _piece_landmarks(entity, look)
        elif isinstance(entity, Spline):
            inner_knots = np.diff(entity.knots) / (entity.knots[-1] - entity.knots[0]) if entity.knots else ()
            shape = (
                look,
                entity.degree,
                *(round(float(x), 5) for x in (*sorted(entity.weights), *sorted(inner_knots))),
            )
            label = hash(shape)
            yield from ((point, label, 0.0) for point in entity.points)
        elif isinstance(entity, Text):
            for index, offset in enumerate((0, entity.along, entity.up)):
                yield entity.anchor + offset, (look, entity.content, entity.align, entity.hang, index), 0.0
        elif isinstance(entity, Dot):
            yield entity.anchor, (look, "dot"), 0.0
        else:
            yield from ((point, (look, entity.pattern), 0.0) for ring in entity.rings for point in ring)


def _piece_landmarks(piece: Polyline | Arc, look: Hashable) -> list[Landmark]:
    if isinstance(piece, Arc) and piece.is_whole:
        if piece.is_circular:
            return [(piece.centre, look, piece.radius)]
        major, minor, _ = piece.axes()
        return [(piece.centre + major, look, minor), (piece.centre - major, look, minor)]
    start, end = piece.start, piece.end
    middle = piece.at(piece.sweep / 2) if isinstance(piece, Arc) else (start + end) / 2
    return [(start, look, 0.0), (middle, look, abs(end - start)), (end, look, 0.0)]


class Fingerprint:
    """A figure's landmarks about their mean, in units of their spread."""

    def __init__(self, entities: Sequence[Entity], labels: dict[Hashable, int]) -> None:
        points, names, self._lengths = zip(*landmarks(entities), strict=True)
        self._labels = [labels.setdefault(name, len(labels)) for name in names]
        self.census = tuple(sorted(self._labels))
        mean = sum(points) / len(points)
        self._points = [point - mean for point in points]
        self.spread = math.hypot(*map(abs, self._points), *self._lengths) / math.sqrt(len(points))

    @cached_property
    def table(self) -> np.ndarray:
        """A row for each landmark: its point, and its label and length as one more point."""
        scale = 1 / (self.spread or 1)
        return np.column_stack(
            [np.multiply(self._points, scale + 0j), np.multiply(self._lengths, scale * 1j) + self._labels]
        )

    def matches(self, other: "Fingerprint", *, turn: bool, flip: bool) -> bool:
        """Whether `other` is this figure shifted and, where that is allowed, turned or flipped."""
        if np.abs(self.table - other.table).max() <= _ALIKE:
            return True
        if np.abs(self.radii - other.radii).max() > 2 * _ALIKE:
            return False
        drawn = other.table[:, 0]
        for points in [drawn, -drawn.conj()] if flip else [drawn]:
            for rotation in self._rotations(points) if turn else [1]:
                moved = np.column_stack([points * rotation, other.table[:, 1]]).view(float)
                if all(self._holds(rows) for rows in (moved[:: 1 + len(moved) // 16], moved)):
                    return True
        return False

    def _holds(self, rows: np.ndarray) -> bool:
        return bool(np.isfinite(self._tree.query(rows, distance_upper_bound=2 * _ALIKE)[0]).all())

    def _rotations(self, points: np.ndarray) -> list[complex]:
        """The turns that bring one of the points onto our farthest one."""
        farthest = self.table[np.abs(self.table[:, 0]).argmax(), 0]
        if abs(farthest) <= 10 * _ALIKE:
            return [1]
        candidates = np.unique(points[np.abs(np.abs(points) - abs(farthest)) <= 2 * _ALIKE].round(9))
        turns = farthest / candidates[:_MOST_TURNS_TRIED]
        return [1, *(turns / np.abs(turns)).tolist()]

    @cached_property
    def radii(self) -> np.ndarray:
        return np.sort(np.abs(self.table[:, 0]))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.ascontiguousarray(self.table).view(float))


class KnownShapes:
    """The distinct figures seen so far, numbered in that order."""

    def __init__(self, *, turn: bool, flip: bool) -> None:
        self._turn, self._flip = turn, flip
        self._labels: dict[Hashable, int] = {}
        self._shelves: dict[Hashable, list[tuple[float, int]]] = defaultdict(list)
        self._prints: list[Fingerprint] = []

    def number(self, entities: Sequence[Entity], name: str | None = None) -> int:
        """The number of the figure that these entities repeat under the same name, or else a new one."""
        new = Fingerprint(entities, self._labels)
        shelf = self._shelves[name, new.census]
        low, high = (bisect.bisect(shelf, (new.spread * (1 + side * _ALIKE), side * math.inf)) for side in (-1, 1))
        for _, number in shelf[low:high][:_MOST_TURNS_TRIED]:
            if self._prints[number].matches(new, turn=self._turn, flip=self._flip):
                return number
        bisect.insort(shelf, (new.spread, len(self._prints)))
        self._prints.append(new)
        return len(self._prints) - 1
