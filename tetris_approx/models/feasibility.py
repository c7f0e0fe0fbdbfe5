"""The models in which every item is loaded, and whose relaxations give the heuristic its approximate start."""

from collections.abc import Iterator

import numpy as np

from tetris_approx.core.problem import envelope
from tetris_approx.models.linear import Expression, total, weighted
from tetris_approx.models.pairs import near_pairs
from tetris_approx.models.placement import HIGH, LOW, Placement
from tetris_approx.models.scope import Scope
from tetris_approx.support.clock import UNLIMITED, Clock


class _AllLoaded(Placement):
    def __init__(self, scope: Scope, name: str) -> None:
        super().__init__(scope.loading_all(), name)
        self.pairs = near_pairs(self.scope)
        parts = self.pairs.components
        bounds = envelope(np.concatenate([parts.least, parts.most, self.problem.domain.bounds[None]]))
        self.spans: list[float] = ((bounds[1] - bounds[0] + self.problem.gap) / self.unit).tolist()  # D
        self.sides = range(2 * len(self.axes))
        self.faces = self.add_faces(parts)

    def _each_pair(self, clock: Clock) -> Iterator[tuple[int, int, int, float]]:
        """Its number, its components and their gap."""
        for pair, gap in enumerate((self.pairs.gaps / self.unit).tolist()):
            clock.check()
            yield pair, int(self.pairs.first[pair]), int(self.pairs.second[pair]), gap

    def _in_position(self, first: int, second: int, side: int) -> tuple[int, int, int]:
        """The component that a relative position puts before the other, that other, and the axis."""
        behind, axis = divmod(side, len(self.axes))
        return (second, first, axis) if behind else (first, second, axis)


class FeasibilityModel(_AllLoaded):
    """Fasano 2012, (7) to (10). If `relaxed`, σ is dropped as in section 2.2, and items may intersect."""

    def __init__(self, scope: Scope, *, relaxed: bool = False, clock: Clock = UNLIMITED) -> None:
        super().__init__(scope, "relaxed" if relaxed else "feasibility")
        model, spans = self.model, self.spans * 2  # for each side
        all_distances = []
        for pair, first, second, gap in self._each_pair(clock):
            distances = [model.variable("distance", (pair, side), high=spans[side]) for side in self.sides]
            all_distances += distances
            for side in self.sides:  # (7)
                before, after, axis = self._in_position(first, second, side)
                clearance = self.faces.at(after, LOW, axis) - self.faces.at(before, HIGH, axis)
                model.add("non_intersection", clearance - gap >= distances[side] - spans[side])
            if relaxed:
                model.add("non_intersection", weighted(1 / np.array(spans), distances) >= 1)
                continue
            possible = np.flatnonzero(self.pairs.possible[pair]).tolist()
            apart = [model.binary("apart", (pair, side)) for side in possible]
            for side, sigma in zip(possible, apart, strict=True):  # (8)
                model.add("non_intersection", distances[side] >= spans[side] * sigma)
            model.add("non_intersection", total(apart).equals(1))  # (9)
        model.objective = total(all_distances)  # (10)


class ElasticModel(_AllLoaded):
    """Fasano 2015, (27) to (29): each side may shrink to its component's shortest, and all are kept as long as can be.

    σ is relaxed too. The domain and the side conditions hold for the items at their true size.
    """

    def __init__(self, scope: Scope, *, clock: Clock = UNLIMITED) -> None:
        super().__init__(scope, "elastic")
        model, parts = self.model, self.pairs.components
        own = [
            self.scope.shapes[item].boxes[0, slot]
            for item, slot in zip(parts.owners, parts.slots[: parts.free_count], strict=False)
        ]
        sides = [((box[1] - box[0]) / self.unit).tolist() for box in own]
        self._lengths = [
            [model.variable("side", (part, axis), low=min(lengths), high=max(lengths)) for axis in self.axes]
            for part, lengths in enumerate(sides)
        ]  # (27)
        for pair, first, second, gap in self._each_pair(clock):
            apart = [model.variable("apart", (pair, side), high=1) for side in self.sides]
            for side in self.sides:  # (28)
                before, after, axis = self._in_position(first, second, side)
                distance = self._middle(after, axis) - self._middle(before, axis)
                needed = total([self._side(first, axis), self._side(second, axis)]) / 2 + gap
                model.add("non_intersection", distance >= needed - self.spans[axis] * (1 - apart[side]))
            model.add("non_intersection", total(apart) >= 1)
        weights = [float(np.prod(lengths)) / sum(lengths) for lengths in sides]
        model.objective = weighted(weights, map(total, self._lengths))  # (29)

    def _middle(self, part: int, axis: int) -> Expression:
        return (self.faces.at(part, LOW, axis) + self.faces.at(part, HIGH, axis)) / 2

    def _side(self, part: int, axis: int) -> Expression | float:
        parts = self.pairs.components
        if part < parts.free_count:
            return self._lengths[part][axis]
        return float(parts.least[part, HIGH, axis] - parts.least[part, LOW, axis]) / self.unit
