"""The models in which every item is loaded, and whose relaxations give the heuristic its approximate start."""

import numpy as np
import pyomo.core as pyo

from tetris_approx.core.problem import envelope
from tetris_approx.models.pairs import near_pairs
from tetris_approx.models.placement import HIGH, LOW, Expression, Placement
from tetris_approx.models.scope import Scope
from tetris_approx.support.budget import UNLIMITED, Budget


class _AllLoaded(Placement):
    def __init__(self, scope: Scope, name: str) -> None:
        super().__init__(scope.loading_all(), name)
        self.pairs = near_pairs(self.scope)
        parts = self.pairs.components
        bounds = envelope(np.concatenate([parts.least, parts.most, self.problem.domain.bounds[None]]))
        self.spans: list[float] = ((bounds[1] - bounds[0] + self.problem.gap) / self.unit).tolist()  # D
        self.sides = range(2 * len(self.axes))
        self.model.non_intersection = pyo.ConstraintList()

    def _listed_pairs(self, budget: Budget) -> list[tuple[int, int, float]]:
        budget.check()
        pairs = self.pairs
        return list(zip(pairs.first.tolist(), pairs.second.tolist(), (pairs.gaps / self.unit).tolist(), strict=True))


class FeasibilityModel(_AllLoaded):
    """Fasano 2012, (7) to (10). If `relaxed`, σ is dropped as in section 2.2, and items may intersect."""

    def __init__(self, scope: Scope, *, relaxed: bool = False, budget: Budget = UNLIMITED) -> None:
        super().__init__(scope, "relaxed" if relaxed else "feasibility")
        model, rows = self.model, self.model.non_intersection
        spans = self.spans * 2  # for each side
        model.distance = pyo.Var(range(len(self.pairs.first)), self.sides, bounds=lambda _, __, side: (0, spans[side]))
        model.apart = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        for pair, (first, second, gap) in enumerate(self._listed_pairs(budget)):
            budget.check()
            distances = [model.distance[pair, side] for side in self.sides]
            for side in self.sides:  # (7)
                rows.add(
                    self.clearance(self.pairs.components, first, second, side) - gap >= distances[side] - spans[side]
                )
            if relaxed:
                rows.add(sum(distance / span for distance, span in zip(distances, spans, strict=True)) >= 1)
                continue
            possible = np.flatnonzero(self.pairs.possible[pair]).tolist()
            for side in possible:  # (8)
                rows.add(distances[side] >= spans[side] * model.apart[pair, side])
            rows.add(sum((model.apart[pair, side] for side in possible), model.zero) == 1)  # (9)
        model.objective = pyo.Objective(
            expr=pyo.quicksum(model.distance.values()) + model.zero, sense=pyo.maximize
        )  # (10)


class ElasticModel(_AllLoaded):
    """Fasano 2015, (27) to (29): each side may shrink to its component's shortest, and all are kept as long as can be.

    σ is relaxed too. The domain and the side conditions hold for the items at their true size.
    """

    def __init__(self, scope: Scope, *, budget: Budget = UNLIMITED) -> None:
        super().__init__(scope, "elastic")
        model, parts, rows = self.model, self.pairs.components, self.model.non_intersection
        own = [
            self.scope.shapes[item].boxes[0, slot]
            for item, slot in zip(parts.owners, parts.slots[: parts.free_count], strict=False)
        ]
        sides = [((box[1] - box[0]) / self.unit).tolist() for box in own]
        model.side = pyo.Var(
            range(len(own)), self.axes, bounds=lambda _, part, __: (min(sides[part]), max(sides[part]))
        )  # (27)
        model.apart = pyo.Var(range(len(self.pairs.first)), self.sides, bounds=(0, 1))
        for pair, (first, second, gap) in enumerate(self._listed_pairs(budget)):
            budget.check()
            for side in self.sides:  # (28)
                behind, axis = divmod(side, len(self.axes))
                distance = (self._middle(second, axis) - self._middle(first, axis)) * (-1 if behind else 1)
                needed = (self._side(first, axis) + self._side(second, axis)) / 2 + gap
                rows.add(distance >= needed - self.spans[axis] * (1 - model.apart[pair, side]))
            rows.add(sum(model.apart[pair, side] for side in self.sides) >= 1)
        weights = [float(np.prod(lengths)) / sum(lengths) for lengths in sides]
        total = pyo.quicksum(weights[part] * side for (part, _), side in model.side.items())
        model.objective = pyo.Objective(expr=total + model.zero, sense=pyo.maximize)  # (29)

    def _middle(self, part: int, axis: int) -> Expression:
        low, high = (self.face(self.pairs.components, part, end, axis) for end in (LOW, HIGH))
        origin = float(self.problem.domain.bounds[0, axis])
        return (low.variable + high.variable) / 2 + ((low.constant + high.constant) / 2 - origin) / self.unit

    def _side(self, part: int, axis: int) -> Expression:
        parts = self.pairs.components
        if part < parts.free_count:
            return self.model.side[part, axis]
        return float(parts.least[part, HIGH, axis] - parts.least[part, LOW, axis]) / self.unit
