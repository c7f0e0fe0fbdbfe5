"""All that the continuous models share: orthogonality, domain and side conditions, but not non-intersection.

Equation numbers are those of Fasano 2012, section 2.1. An item's position is the low corner of its
bounding box, measured from the low corner of its reach. It is zero when the item is left out, which
keeps the moments linear (2008, section 2.1).
"""

import math
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import LEFT_OUT, Floats, Ints, Plane, Solution, support
from tetris_approx.models.linear import Expression, LinearModel, Variable, total, weighted
from tetris_approx.models.pairs import Components
from tetris_approx.models.scope import Scope

LOW, HIGH = 0, 1
NO_COLUMN = -1


class Faces(NamedTuple):
    """The coordinate of each face of some components: the variable in its column, if it has one, plus a constant."""

    columns: Ints  # (c, 2, d)
    constants: Floats  # (c, 2, d)

    def at(self, part: int, end: int, axis: int) -> Expression:
        column = int(self.columns[part, end, axis])
        return Expression({} if column == NO_COLUMN else {column: 1.0}, float(self.constants[part, end, axis]))

    def clearances(self, first: Ints, second: Ints, sides: Ints) -> tuple[Ints, Floats]:
        """The room between components in relative positions, as in `configuration.clearances`.

        Each is the variable in one column, less that in a second, plus a constant.
        """
        behind, axes = np.divmod(sides, self.columns.shape[2])
        before, after = np.where(behind, [second, first], [first, second])
        columns = np.column_stack([self.columns[after, LOW, axes], self.columns[before, HIGH, axes]])
        return columns, self.constants[after, LOW, axes] - self.constants[before, HIGH, axes]


def unit_for(typical: float) -> float:
    """1 for numbers that suit a solver's tolerances, else a power of two, which divides exactly."""
    return 1.0 if 1 <= typical <= 1e4 or not typical else 2.0 ** round(math.log2(typical) - 5)


class Placement:
    """A linear model, `model`, of items that may still intersect. Its lengths are in multiples of `unit`."""

    def __init__(self, scope: Scope, name: str) -> None:
        self.scope, self.problem = scope, scope.problem
        self.unit = unit_for(self.problem.item_size)
        self.axes = range(self.problem.dimension)
        self.model = model = LinearModel(name)
        self.loaded = {
            item: model.binary("loaded", item, low=int(not own.optional)) for item, own in scope.free.items()
        }  # χ
        self.oriented = {item: self._add_orthogonality(item) for item in scope.free}  # θ
        self.position = {item: self._add_position(item) for item in scope.free}  # o
        for item in scope.free:
            self._add_domain(item)
        self._beyond: dict[tuple[int, int], Variable] = {}
        # Each is measured from the low end of its range.
        self.planes = [self._add_plane(index, plane) for index, plane in enumerate(self.problem.planes)]
        self._add_balance()
        self._add_mass_limit()

    def point(self, item: int, axis: int, coordinates: Floats) -> Expression:
        """Equation (2): where a point of an item lies within its reach, given its coordinate in each orientation."""
        return weighted([1.0, *(coordinates / self.unit).tolist()], [self.position[item][axis], *self.oriented[item]])

    def add_faces(self, parts: Components) -> Faces:
        """The faces w of the components. One that depends on the orientation gets a variable, to keep rows short."""
        columns, constants = np.full(parts.least.shape, NO_COLUMN), parts.least.copy()
        for item, shapes in self.scope.shapes.items():
            own = np.flatnonzero(parts.owners[: parts.free_count] == item)
            columns[own] = [variable.column for variable in self.position[item]]
            if len(self.oriented[item]) == 1:
                continue
            constants[own] = self.scope.free[item].reach[0]
            for slot, end, axis in np.argwhere(shapes.boxes.any(axis=0)).tolist():
                face = self.model.variable("face", (item, slot, end, axis))
                self.model.add("faces", face.equals(self.point(item, axis, shapes.boxes[:, slot, end, axis])))
                columns[own[slot], end, axis] = face.column
        return Faces(columns, (constants - self.problem.domain.bounds[0]) / self.unit)

    def start_from(self, solution: Solution) -> None:
        """Give the binary variables their values in `solution`. Solvers work out the continuous ones."""
        for item, freedom in self.scope.free.items():
            self.model[self.loaded[item]] = solution.orientations[item] != LEFT_OUT
            for orientation, variable in zip(freedom.orientations, self.oriented[item], strict=True):
                self.model[variable] = solution.orientations[item] == orientation
        middles = dict(zip(solution.loaded, self.problem.envelopes(solution).mean(axis=1), strict=True))
        for (index, item), variable in self._beyond.items():
            axis = self.problem.planes[index].axis
            self.model[variable] = item in middles and middles[item][axis] > solution.planes[index]

    def solution(self) -> Solution:
        """The solution that the variables' values stand for."""
        base, model = self.scope.rest, self.model
        orientations, offsets = base.orientations.copy(), base.offsets.copy()
        for item, freedom in self.scope.free.items():
            if model[self.loaded[item]] > 0.5:
                chosen = freedom.orientations[np.argmax([model[variable] for variable in self.oriented[item]])]
                position = np.array([model[variable] for variable in self.position[item]]) * self.unit
                orientations[item] = chosen
                offsets[item] = freedom.reach[0] + position - self.problem.items[item].orientations[chosen].bounds[0]
        planes = [plane.low + model[at] * self.unit for plane, at in zip(self.problem.planes, self.planes, strict=True)]
        return Solution(orientations, offsets, np.array(planes))

    def _add_orthogonality(self, item: int) -> list[Variable]:
        """Equation (1). Returns the variable of each orientation."""
        orientations, loaded = self.scope.free[item].orientations, self.loaded[item]
        if len(orientations) == 1:
            return [loaded]
        oriented = [self.model.binary("oriented", (item, orientation)) for orientation in orientations]
        self.model.add("orthogonality", total(oriented).equals(loaded))
        return oriented

    def _add_position(self, item: int) -> list[Variable]:
        most = self.scope.shapes[item].play.max(axis=0) / self.unit
        return [self.model.variable("position", (item, axis), high=most[axis]) for axis in self.axes]

    def _add_domain(self, item: int) -> None:
        """Equations (3) and (4), as half-spaces: the same condition without the multipliers λ."""
        shapes, freedom, domain = self.scope.shapes[item], self.scope.free[item], self.problem.domain
        position, oriented = self.position[item], self.oriented[item]
        if freedom.optional or len(oriented) > 1:  # Else the limits of the position say the same.
            for axis in self.axes:
                self.model.add("domain", position[axis] <= weighted(shapes.play[:, axis] / self.unit, oriented))
        for normal, offset in zip(domain.normals, domain.offsets, strict=True):
            if support(freedom.reach[None], normal[None]).item() > offset:
                extents = np.array([support(boxes, normal[None]).max() for boxes in shapes.boxes])
                slack = (offset - normal @ freedom.reach[0] - extents) / self.unit
                self.model.add("domain", weighted(normal, position) <= weighted(slack, oriented))

    def _add_plane(self, index: int, plane: Plane) -> Variable:
        """Each item lies wholly before the plane or wholly beyond it."""
        model, axis, span, tolerance = self.model, plane.axis, plane.high - plane.low, self.problem.tolerance / 2
        at = model.variable("plane", index, high=span / self.unit)
        for item, freedom in self.scope.free.items():
            start, end = (freedom.reach[:, axis] - plane.low).tolist()
            if start < span and end > 0:
                beyond = self._beyond[index, item] = model.binary("beyond", (index, item))
                low = self.position[item][axis] + start / self.unit
                high = self.point(item, axis, self.scope.shapes[item].sizes[:, axis]) + start / self.unit
                model.add("separation", high <= at + end / self.unit * (beyond + 1 - self.loaded[item]))
                model.add("separation", low >= at - (span - start) / self.unit * (1 - beyond))
        extents = self.problem.envelopes(self.scope.rest)[:, :, axis] - plane.low
        for item, (start, end) in zip(self.scope.rest.loaded.tolist(), extents.tolist(), strict=True):
            if start < span - tolerance and end > tolerance:
                beyond = self._beyond[index, item] = model.binary("beyond", (index, item))
                model.add("separation", at >= end / self.unit * (1 - beyond))
                model.add("separation", at <= (span - (span - start) * beyond) / self.unit)
        return at

    def _add_balance(self) -> None:
        """The moment of the load about each face of the balance region turns inwards."""
        problem, rest = self.problem, self.scope.rest
        if problem.balance is None or not problem.masses.any():
            return
        masses = problem.masses / problem.masses.max() / self.unit
        centres = problem.centres(rest)
        for normal, offset in zip(*problem.balance.halfspaces(), strict=True):
            moments: list[Expression | float] = [float(masses[rest.loaded] @ (centres @ normal - offset))]
            for item, freedom in self.scope.free.items():
                arms = (freedom.reach[0] + self.scope.shapes[item].centres) @ normal - offset
                moments.append(weighted(masses[item] * arms, self.oriented[item]))
                moments.append(weighted(masses[item] * self.unit * normal, self.position[item]))
            self.model.add("balance", total(moments) <= 1e-12)

    def _add_mass_limit(self) -> None:
        problem, free = self.problem, list(self.scope.free)
        spare = float(problem.max_mass - problem.masses[self.scope.rest.loaded].sum())
        if problem.masses[free].sum() > spare:
            unit = unit_for(problem.masses.max())
            self.model.add("mass_limit", weighted(problem.masses[free] / unit, self.loaded.values()) <= spare / unit)
