"""The direct MILP (Fasano 2012, section 2.1; 2015, section 2), and with an abstract configuration the Packing model."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np
import pyomo.core as pyo

from tetris_approx.core.configuration import clearances
from tetris_approx.core.problem import Floats, Solution, envelope, volumes
from tetris_approx.models.pairs import Pairs, boxes_in, near_pairs
from tetris_approx.models.placement import Expression, Placement, unit_for, weighted
from tetris_approx.models.scope import Scope
from tetris_approx.support.budget import UNLIMITED, Budget


@dataclass(frozen=True)
class Formulation:
    """Ways to write the model that all have the same optimum."""

    tightening: bool = True
    """2012 (6-2) and (6-3), a limit on the loaded volume, and an order among the copies of an item."""
    side_objective: bool = False
    """2015 (9): the objective in terms of the orientation variables."""
    transitivity: bool = False
    """2008 (14)."""


USUAL = Formulation()


class DirectModel(Placement):
    """Maximises the value loaded, or minus the length. A `pull`, one weight per axis, also draws items to a corner."""

    def __init__(
        self,
        scope: Scope,
        formulation: Formulation = USUAL,
        *,
        pull: Floats | None = None,
        pairs: Pairs | None = None,
        budget: Budget = UNLIMITED,
    ) -> None:
        super().__init__(scope, "direct")
        self.formulation = formulation
        self.pairs = near_pairs(scope) if pairs is None else pairs
        self.value_unit = unit_for(self.problem.values.max(initial=0.0))
        self._ordered: list[list[int]] = []
        model = self.model
        model.apart = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)  # σ
        for group in ("non_intersection", "tightening", "transitivity"):
            model.add_component(group, pyo.ConstraintList())
        for pair in range(len(self.pairs.first)):
            budget.check()
            self._add_non_intersection(pair)
        if formulation.tightening and scope.free:
            self._add_volume_limit()
            self._order_copies()
        if formulation.transitivity:
            self._add_transitivity(budget)
        model.objective = pyo.Objective(expr=self._goal() + self._attraction(pull), sense=pyo.maximize)

    def start_from(self, solution: Solution) -> None:
        solution = self._in_order(solution)
        super().start_from(solution)
        pairs = self.pairs
        boxes, loaded = boxes_in(self.scope, pairs.components, solution)
        room = np.where(pairs.possible, clearances(boxes[pairs.first], boxes[pairs.second]), -np.inf)
        holds = np.arange(room.shape[1]) == room.argmax(axis=1)[:, None]
        if self.formulation.transitivity:
            holds |= room >= pairs.gaps[:, None] - self.problem.tolerance
        holds &= (loaded[pairs.first] & loaded[pairs.second])[:, None]
        for (pair, side), variable in self.model.apart.items():
            variable.value = int(holds[pair, side])

    def _add_non_intersection(self, pair: int) -> None:
        """Equations (5) and (6). A pair with one possible relative position needs no σ (2008, Packing)."""
        pairs, rows, parts = self.pairs, self.model.non_intersection, self.pairs.components
        first, second, gap = int(pairs.first[pair]), int(pairs.second[pair]), float(pairs.gaps[pair]) / self.unit
        owners = [item for item in parts.owners[[first, second]].tolist() if item in self.scope.free]
        optional = [self.model.loaded[item] for item in owners if self.scope.free[item].optional]
        absent = len(optional) - sum(optional)
        sides = np.flatnonzero(pairs.possible[pair]).tolist()
        if len(sides) == 1:
            switches = [absent]
        else:
            apart = [self.model.apart[pair, side] for side in sides]
            switches = [1 - variable for variable in apart]
            chosen = sum(apart) if apart else self.model.zero
            rows.add(chosen + absent >= 1)
            if apart and self._limits_choices:
                for limit in optional or [1]:
                    self.model.tightening.add(chosen <= limit)
        for side, switch in zip(sides, switches, strict=True):
            big_m = float(pairs.big_m[pair, side]) / self.unit
            rows.add(self.clearance(parts, first, second, side) + big_m * switch >= gap)

    @property
    def _limits_choices(self) -> bool:
        """Transitivity can call for two relative positions of one pair at once, which (6-2) and (6-3) forbid."""
        return self.formulation.tightening and not self.formulation.transitivity

    def _add_volume_limit(self) -> None:
        free, items = self.scope.free, self.problem.items
        space = float(volumes(envelope(np.array([freedom.reach for freedom in free.values()]))))
        least = [min(items[i].orientations[o].least_volume for o in free[i].orientations) / space for i in free]
        if sum(least) > 1:
            self.model.tightening.add(weighted(least, self.model.loaded.values()) <= 1 + 1e-6)

    def _order_copies(self) -> None:
        """Copies with the same freedom are loaded in order, each no further along axis 0 than the last."""
        if self.scope.configuration is not None:
            return
        groups = defaultdict(list)
        for item, (orientations, reach, optional) in self.scope.free.items():
            groups[self.problem.items[item], orientations, reach.tobytes(), optional].append(item)
        self._ordered = [copies for copies in groups.values() if len(copies) > 1]
        for copies in self._ordered:
            for earlier, later in pairwise(copies):
                self.model.tightening.add(self.model.loaded[earlier] >= self.model.loaded[later])
                self.model.tightening.add(self.model.position[earlier, 0] >= self.model.position[later, 0])

    def _in_order(self, solution: Solution) -> Solution:
        starts = np.full(len(self.problem.items), -np.inf)
        starts[solution.loaded] = self.problem.envelopes(solution)[:, 0, 0]
        order = np.arange(len(starts))
        for copies in self._ordered:
            order[copies] = sorted(copies, key=lambda item: -starts[item])
        return Solution(solution.orientations[order], solution.offsets[order], solution.planes)

    def _add_transitivity(self, budget: Budget) -> None:
        """2008 (14): a component before a second, which is before a third, is before the third."""
        precedes: list[dict[int, dict[int, Expression]]] = [defaultdict(dict) for _ in self.axes]
        for (pair, side), variable in self.model.apart.items():
            behind, axis = divmod(side, len(self.axes))
            ends = int(self.pairs.first[pair]), int(self.pairs.second[pair])
            precedes[axis][ends[behind]][ends[1 - behind]] = variable
        for along in precedes:
            for successors in list(along.values()):
                budget.check()
                for middle, last in permutations(successors, 2):
                    if last in along[middle]:
                        self.model.transitivity.add(successors[last] >= successors[middle] + along[middle][last] - 1)

    def _goal(self) -> Expression:
        problem, free = self.problem, list(self.scope.free)
        wanted = problem.required[free] & [freedom.optional for freedom in self.scope.free.values()]
        if problem.objective == "length":
            length = self._add_length()
            return weighted(wanted * (2 * length.ub + 1), self.model.loaded.values()) - length
        worth = (problem.values[free] + wanted * 2 * problem.values[free].sum()) / self.value_unit + wanted
        if not self.formulation.side_objective:
            return weighted(worth, self.model.loaded.values())
        # In (9) a component's sides over all axes sum to its own three sides, so each θ gets the item's whole worth.
        return pyo.quicksum(float(w) * theta for w, i in zip(worth, free, strict=True) for theta in self.oriented[i])

    def _add_length(self) -> Expression:
        origin, least = self.problem.domain.bounds[0, 0], self.problem.length(self.scope.rest)
        most = max((freedom.reach[1, 0] for freedom in self.scope.free.values()), default=least)
        self.model.length = pyo.Var(
            bounds=(float(least - origin) / self.unit, float(max(most, least) - origin) / self.unit)
        )
        for item, freedom in self.scope.free.items():
            if freedom.reach[1, 0] > least:
                end = self.point(item, 0, self.scope.shapes[item].sizes[:, 0] + freedom.reach[0, 0] - origin)
                self.model.domain.add(end <= self.model.length)
        return self.model.length

    def _attraction(self, pull: Floats | None) -> Expression:
        """A tie-break that gathers free space: positive weights lower high faces, negative ones lift low faces."""
        if pull is None:
            return 0
        if self.problem.objective == "length":
            scale = 0.1 / len(self.scope.free)
        else:
            worth = self.problem.values[list(self.scope.free)].mean() / self.value_unit or 1.0
            scale = 1e-3 * worth * self.unit / self.problem.item_size / len(self.scope.free)
        return pyo.quicksum(
            -float(scale * weight) * self.point(item, axis, shapes.sizes[:, axis] * (weight > 0))
            for item, shapes in self.scope.shapes.items()
            for axis, weight in enumerate(pull)
        )
