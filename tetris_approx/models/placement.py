"""All that the continuous models share: orthogonality, domain and side conditions, but not non-intersection.

Equation numbers are those of Fasano 2012, section 2.1. An item's position is the low corner of its
bounding box, measured from the low corner of its reach. It is zero when the item is left out, which
keeps the moments linear (2008, section 2.1).
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from tetris_approx.core.problem import LEFT_OUT, Floats, Plane, Solution, support
from tetris_approx.models.pairs import Components
from tetris_approx.models.scope import Scope

Expression = Any  # Pyomo has no type annotations
LOW, HIGH = 0, 1


class Face(NamedTuple):
    """The coordinate of a face along its axis: `variable * unit + constant`."""

    variable: Expression
    constant: float


def unit_for(typical: float) -> float:
    """1 for numbers that suit a solver's tolerances, else a power of two, which divides exactly."""
    return 1.0 if 1 <= typical <= 1e4 or not typical else 2.0 ** round(math.log2(typical) - 5)


def weighted(weights: Iterable[float], variables: Iterable[Expression]) -> Expression:
    return pyo.quicksum(float(weight) * variable for weight, variable in zip(weights, variables, strict=True) if weight)


def require(constraints: Any, relation: Expression) -> None:
    """Add a constraint that may turn out to hold no variable."""
    if not isinstance(relation, bool | np.bool_):
        constraints.add(relation)
    elif not relation:
        constraints.add(constraints.model().zero >= 1)


class Placement:
    """A Pyomo model, `model`, of items that may still intersect. Its lengths are in multiples of `unit`."""

    def __init__(self, scope: Scope, name: str) -> None:
        self.scope, self.problem = scope, scope.problem
        self.unit = unit_for(self.problem.item_size)
        self.axes = range(self.problem.dimension)
        self.model = model = pyo.ConcreteModel(name)
        model.zero = pyo.Var(bounds=(0, 0))
        model.loaded = pyo.Var(list(scope.free), domain=pyo.Binary)  # χ
        model.oriented = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)  # θ
        model.position = pyo.Var(list(scope.free), self.axes, domain=pyo.NonNegativeReals)  # o
        model.face = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)  # w
        model.plane = pyo.Var(range(len(self.problem.planes)))  # from the low end of its range
        model.beyond = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        for group in ("orthogonality", "faces", "domain", "separation", "balance", "mass_limit"):
            model.add_component(group, pyo.ConstraintList())
        self.oriented = {item: self._add_orthogonality(item) for item in scope.free}
        self._faces: dict[tuple[int, int, int], Face] = {}
        for item in scope.free:
            self._add_domain(item)
        for index, plane in enumerate(self.problem.planes):
            self._add_plane(index, plane)
        self._add_balance()
        self._add_mass_limit()

    def point(self, item: int, axis: int, coordinates: Floats) -> Expression:
        """Equation (2): where a point of an item lies within its reach, given its coordinate in each orientation."""
        return self.model.position[item, axis] + weighted(coordinates / self.unit, self.oriented[item])

    def face(self, parts: Components, part: int, end: int, axis: int) -> Face:
        """A component's low or high face. A variable of its own keeps the many rows that use it short."""
        key = part, end, axis
        if key not in self._faces:
            self._faces[key] = self._new_face(parts, part, end, axis)
        return self._faces[key]

    def clearance(self, parts: Components, first: int, second: int, side: int) -> Expression:
        """The room between two components in a relative position, as in `configuration.clearances`."""
        behind, axis = divmod(side, len(self.axes))
        before, after = (second, first) if behind else (first, second)
        high, low = self.face(parts, before, HIGH, axis), self.face(parts, after, LOW, axis)
        return low.variable - high.variable + (low.constant - high.constant) / self.unit

    def start_from(self, solution: Solution) -> None:
        """Give the binary variables their values in `solution`. Solvers work out the continuous ones."""
        for item, freedom in self.scope.free.items():
            self.model.loaded[item].value = int(solution.orientations[item] != LEFT_OUT)
            for orientation, variable in zip(freedom.orientations, self.oriented[item], strict=True):
                variable.value = int(solution.orientations[item] == orientation)
        middles = dict(zip(solution.loaded, self.problem.envelopes(solution).mean(axis=1), strict=True))
        for (index, item), variable in self.model.beyond.items():
            axis = self.problem.planes[index].axis
            variable.value = int(item in middles and middles[item][axis] > solution.planes[index])

    def solution(self) -> Solution:
        """The solution that the variables' values stand for."""
        base = self.scope.rest
        orientations, offsets = base.orientations.copy(), base.offsets.copy()
        for item, freedom in self.scope.free.items():
            if self.model.loaded[item].value > 0.5:
                chosen = freedom.orientations[np.argmax([variable.value for variable in self.oriented[item]])]
                position = np.array([self.model.position[item, axis].value for axis in self.axes]) * self.unit
                orientations[item] = chosen
                offsets[item] = freedom.reach[0] + position - self.problem.items[item].orientations[chosen].bounds[0]
        planes = [
            plane.low + (self.model.plane[i].value or 0) * self.unit for i, plane in enumerate(self.problem.planes)
        ]
        return Solution(orientations, offsets, np.array(planes))

    def _add_orthogonality(self, item: int) -> list[Expression]:
        """Equation (1). Returns the variable of each orientation."""
        freedom, loaded = self.scope.free[item], self.model.loaded[item]
        loaded.setlb(int(not freedom.optional))
        if len(freedom.orientations) == 1:
            return [loaded]
        oriented = [self.model.oriented[item, orientation] for orientation in freedom.orientations]
        self.model.orthogonality.add(pyo.quicksum(oriented) == loaded)
        return oriented

    def _add_domain(self, item: int) -> None:
        """Equations (3) and (4), as half-spaces: the same condition without the multipliers λ."""
        shapes, reach, domain = self.scope.shapes[item], self.scope.free[item].reach, self.problem.domain
        position = [self.model.position[item, axis] for axis in self.axes]
        for axis in self.axes:
            play = shapes.play[:, axis] / self.unit
            position[axis].setub(float(play.max()))
            self.model.domain.add(position[axis] <= weighted(play, self.oriented[item]))
        cutting = support(reach[None], domain.normals)[0] > domain.offsets
        for normal, offset in zip(domain.normals[cutting], domain.offsets[cutting], strict=True):
            extents = np.array([support(boxes, normal[None]).max() for boxes in shapes.boxes])
            slack = (offset - normal @ reach[0] - extents) / self.unit
            self.model.domain.add(weighted(normal, position) <= weighted(slack, self.oriented[item]))

    def _new_face(self, parts: Components, part: int, end: int, axis: int) -> Face:
        if part >= parts.free_count:
            return Face(0, float(parts.least[part, end, axis]))
        item, slot = int(parts.owners[part]), int(parts.slots[part])
        coordinates = self.scope.shapes[item].boxes[:, slot, end, axis]
        origin = float(self.scope.free[item].reach[0, axis])
        if len(coordinates) == 1 or not coordinates.any():
            return Face(self.model.position[item, axis], origin + float(coordinates[0]))
        variable = self.model.face[item, slot, end, axis]
        self.model.faces.add(variable == self.point(item, axis, coordinates))
        return Face(variable, origin)

    def _add_plane(self, index: int, plane: Plane) -> None:
        """Each item lies wholly before the plane or wholly beyond it."""
        axis, span, tolerance = plane.axis, plane.high - plane.low, self.problem.tolerance / 2
        at, rows = self.model.plane[index], self.model.separation
        at.bounds = 0, span / self.unit
        for item, freedom in self.scope.free.items():
            start, end = (freedom.reach[:, axis] - plane.low).tolist()
            if start < span and end > 0:
                beyond, loaded = self.model.beyond[index, item], self.model.loaded[item]
                low = self.model.position[item, axis] + start / self.unit
                high = self.point(item, axis, self.scope.shapes[item].sizes[:, axis]) + start / self.unit
                rows.add(high <= at + end / self.unit * (beyond + 1 - loaded))
                rows.add(low >= at - (span - start) / self.unit * (1 - beyond))
        extents = self.problem.envelopes(self.scope.rest)[:, :, axis] - plane.low
        for item, (start, end) in zip(self.scope.rest.loaded.tolist(), extents.tolist(), strict=True):
            if start < span - tolerance and end > tolerance:
                beyond = self.model.beyond[index, item]
                rows.add(at >= end / self.unit * (1 - beyond))
                rows.add(at <= (span - (span - start) * beyond) / self.unit)

    def _add_balance(self) -> None:
        """The moment of the load about each face of the balance region turns inwards."""
        problem, rest = self.problem, self.scope.rest
        if problem.balance is None or not problem.masses.any():
            return
        masses = problem.masses / problem.masses.max() / self.unit
        centres = problem.centres(rest)
        for normal, offset in zip(*problem.balance.halfspaces(), strict=True):
            moment: Expression = float(masses[rest.loaded] @ (centres @ normal - offset))
            for item, freedom in self.scope.free.items():
                arms = (freedom.reach[0] + self.scope.shapes[item].centres) @ normal - offset
                position = [self.model.position[item, axis] for axis in self.axes]
                moment += weighted(masses[item] * arms, self.oriented[item])
                moment += weighted(masses[item] * self.unit * normal, position)
            require(self.model.balance, moment <= 1e-12)

    def _add_mass_limit(self) -> None:
        problem, free = self.problem, list(self.scope.free)
        spare = float(problem.max_mass - problem.masses[self.scope.rest.loaded].sum())
        if problem.masses[free].sum() > spare:
            unit = unit_for(problem.masses.max())
            load = weighted(problem.masses[free] / unit, self.model.loaded.values())
            require(self.model.mass_limit, load <= spare / unit)
