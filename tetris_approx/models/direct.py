"""The direct MILP (Fasano 2012, section 2.1; 2015, section 2), and with an abstract configuration the Packing model."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations

import numpy as np

from tetris_approx.core.configuration import clearances
from tetris_approx.core.problem import Floats, Ints, Solution, envelope, volumes
from tetris_approx.models.linear import Expression, Variable, total, weighted
from tetris_approx.models.pairs import Pairs, boxes_in, near_pairs
from tetris_approx.models.placement import NO_COLUMN, Placement, unit_for
from tetris_approx.models.scope import Scope
from tetris_approx.support.clock import UNLIMITED, Clock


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
        clock: Clock = UNLIMITED,
    ) -> None:
        super().__init__(scope, "direct")
        self.formulation = formulation
        self.pairs = near_pairs(scope) if pairs is None else pairs
        self.value_unit = unit_for(self.problem.values.max(initial=0.0))
        self._ordered: list[list[int]] = []
        clock.check()
        self._apart = self._add_choices()
        self._add_non_intersection()
        if formulation.tightening and scope.free:
            self._add_volume_limit()
            self._order_copies()
        if formulation.transitivity:
            self._add_transitivity(clock)
        self.model.objective = self._goal() + self._attraction(pull)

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
        chosen = self._apart != NO_COLUMN
        for column, value in zip(self._apart[chosen].tolist(), holds[chosen].tolist(), strict=True):
            self.model.values[column] = float(value)

    def _add_choices(self) -> Ints:
        """Equation (6), and the column of each σ. A pair with one possible relative position needs none (2008)."""
        possible = self.pairs.possible
        open_pairs = possible.sum(axis=1) != 1
        choices = possible & open_pairs[:, None]
        apart = np.full(possible.shape, NO_COLUMN)
        apart[choices] = self.model.binaries("apart", list(map(tuple, np.argwhere(choices).tolist())))
        sigmas, optional = apart[open_pairs], self._optional_owners[open_pairs]
        counts, ones = (optional != NO_COLUMN).sum(axis=1), [1.0] * possible.shape[1]
        self.model.add_rows("non_intersection", np.hstack([sigmas, optional]), [*ones, -1, -1], low=1 - counts)
        if self._limits_choices:
            self.model.add_rows("tightening", sigmas[counts == 0], 1.0, high=1)
            for loaded in optional.T:
                rows = np.column_stack([sigmas, loaded])[loaded != NO_COLUMN]
                self.model.add_rows("tightening", rows, [*ones, -1], high=0)
        return apart

    def _add_non_intersection(self) -> None:
        """Equation (5). A row is in force while its σ is 1 or, if it has none, while both items are loaded."""
        pairs, (pair, side) = self.pairs, np.nonzero(self.pairs.possible)
        faces, room = self.add_faces(pairs.components).clearances(pairs.first[pair], pairs.second[pair], side)
        sigma = self._apart[pair, side]
        switches = np.column_stack(
            [sigma, np.where(sigma[:, None] == NO_COLUMN, self._optional_owners[pair], NO_COLUMN)]
        )
        big_m = np.where(switches == NO_COLUMN, 0, pairs.big_m[pair, side, None] / self.unit)
        self.model.add_rows(
            "non_intersection",
            np.hstack([faces, switches]),
            np.hstack([np.broadcast_to([1, -1], faces.shape), -big_m]),
            low=pairs.gaps[pair] / self.unit - room - big_m.sum(axis=1),
        )

    @cached_property
    def _optional_owners(self) -> Ints:
        """For both components of each pair, the column of the owner's χ if it may be left out."""
        parts, free = self.pairs.components, self.scope.free
        columns = np.full(len(parts.owners), NO_COLUMN)
        for item in (item for item in free if free[item].optional):
            columns[parts.owners == item] = self.loaded[item].column
        return np.column_stack([columns[self.pairs.first], columns[self.pairs.second]])

    @property
    def _limits_choices(self) -> bool:
        """Transitivity can call for two relative positions of one pair at once, which (6-2) and (6-3) forbid."""
        return self.formulation.tightening and not self.formulation.transitivity

    def _add_volume_limit(self) -> None:
        free, items = self.scope.free, self.problem.items
        space = float(volumes(envelope(np.array([freedom.reach for freedom in free.values()]))))
        least = [min(items[i].orientations[o].least_volume for o in free[i].orientations) / space for i in free]
        if sum(least) > 1:
            self.model.add("tightening", weighted(least, self.loaded.values()) <= 1 + 1e-6)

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
                self.model.add("tightening", self.loaded[earlier] >= self.loaded[later])
                self.model.add("tightening", self.position[earlier][0] >= self.position[later][0])

    def _in_order(self, solution: Solution) -> Solution:
        starts = np.full(len(self.problem.items), -np.inf)
        starts[solution.loaded] = self.problem.envelopes(solution)[:, 0, 0]
        order = np.arange(len(starts))
        for copies in self._ordered:
            order[copies] = sorted(copies, key=lambda item: -starts[item])
        return Solution(solution.orientations[order], solution.offsets[order], solution.planes)

    def _add_transitivity(self, clock: Clock) -> None:
        """2008 (14): a component before a second, which is before a third, is before the third."""
        precedes: list[dict[int, dict[int, Expression]]] = [defaultdict(dict) for _ in self.axes]
        for pair, side in np.argwhere(self._apart != NO_COLUMN).tolist():
            behind, axis = divmod(side, len(self.axes))
            ends = int(self.pairs.first[pair]), int(self.pairs.second[pair])
            precedes[axis][ends[behind]][ends[1 - behind]] = Variable(int(self._apart[pair, side]))
        for along in precedes:
            for successors in list(along.values()):
                clock.check()
                for middle, last in permutations(successors, 2):
                    if last in along[middle]:
                        self.model.add("transitivity", successors[last] >= successors[middle] + along[middle][last] - 1)

    def _goal(self) -> Expression:
        problem, free = self.problem, list(self.scope.free)
        wanted = problem.required[free] & [freedom.optional for freedom in self.scope.free.values()]
        if problem.objective == "length":
            length, longest = self._add_length()
            return weighted(wanted * (2 * longest + 1), self.loaded.values()) - length
        worth = (problem.values[free] + wanted * 2 * problem.values[free].sum()) / self.value_unit + wanted
        if not self.formulation.side_objective:
            return weighted(worth, self.loaded.values())
        # In (9) a component's sides over all axes sum to its own three sides, so each θ gets the item's whole worth.
        return total(float(w) * theta for w, i in zip(worth, free, strict=True) for theta in self.oriented[i])

    def _add_length(self) -> tuple[Variable, float]:
        """The length, and the most that it can be."""
        origin, least = self.problem.domain.bounds[0, 0], self.problem.length(self.scope.rest)
        most = max((freedom.reach[1, 0] for freedom in self.scope.free.values()), default=least)
        longest = float(max(most, least) - origin) / self.unit
        length = self.model.variable("length", low=(least - origin) / self.unit, high=longest)
        for item, freedom in self.scope.free.items():
            if freedom.reach[1, 0] > least:
                end = self.point(item, 0, self.scope.shapes[item].sizes[:, 0] + freedom.reach[0, 0] - origin)
                self.model.add("domain", end <= length)
        return length, longest

    def _attraction(self, pull: Floats | None) -> Expression:
        """A tie-break that gathers free space: positive weights lower high faces, negative ones lift low faces."""
        if pull is None:
            return Expression({})
        if self.problem.objective == "length":
            scale = 0.1 / len(self.scope.free)
        else:
            worth = self.problem.values[list(self.scope.free)].mean() / self.value_unit or 1.0
            scale = 1e-3 * worth * self.unit / self.problem.item_size / len(self.scope.free)
        return total(
            -float(scale * weight) * self.point(item, axis, np.where(weight > 0, shapes.sizes[:, axis], 0.0))
            for item, shapes in self.scope.shapes.items()
            for axis, weight in enumerate(pull)
        )
