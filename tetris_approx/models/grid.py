"""The grid-based position model (Fasano 2015, section 4). The draft omits its constraints, so they are derived."""

from collections import defaultdict

import numpy as np

from tetris_approx.core.problem import Plane, Solution
from tetris_approx.models.grid_nodes import Lattice
from tetris_approx.models.linear import Expression, LinearModel, Variable, total, weighted
from tetris_approx.models.placement import unit_for
from tetris_approx.support.clock import UNLIMITED, Clock


class GridModel:
    """One binary variable for each kind of item, orientation and node. Maximises the value of the movable items."""

    def __init__(self, lattice: Lattice, *, load_all: bool = False, clock: Clock = UNLIMITED) -> None:
        self.lattice, self.problem = lattice, lattice.problem
        self.value_unit = unit_for(self.problem.values.max(initial=0.0))
        self.places = [(group, corner) for group in lattice.places() for corner in group.corners]
        self.firsts = np.array([group.copies[0] for group, _ in self.places], dtype=np.int64)  # each place's first copy
        self.model = model = LinearModel("grid")
        self.placed = [model.binary("placed", place) for place in range(len(self.places))]  # χ
        self._plane_at: dict[tuple[int, int], Variable] = {}
        for _, copies in lattice.kinds:
            count = self._count(self.firsts == copies[0])
            model.add("stock", count.equals(len(copies)) if load_all else count <= len(copies))
        self._add_non_intersection(clock)
        for index, plane in enumerate(self.problem.planes):
            self._add_plane(index, plane)
        self._add_balance()
        self._add_mass_limit()
        model.objective = weighted(self.problem.values[self.firsts] / self.value_unit, self.placed)

    def start_from(self, solution: Solution) -> None:
        """Hint at those items of a solution that stand on nodes."""
        problem = self.problem
        corners = problem.envelopes(solution)[:, 0] - self.lattice.origin
        taken = {
            (problem.items[item], solution.orientations[item], *corner.round(6))
            for item, corner in zip(solution.loaded, corners, strict=True)
        }
        for (group, corner), variable in zip(self.places, self.placed, strict=True):
            key = problem.items[group.copies[0]], group.orientation, *(corner - self.lattice.origin).round(6)
            self.model[variable] = key in taken

    def solution(self) -> Solution:
        solution = self.problem.empty()
        unused = {copies[0]: iter(copies) for _, copies in self.lattice.kinds}
        for (group, corner), variable in zip(self.places, self.placed, strict=True):
            if self.model[variable] > 0.5:
                item = next(unused[group.copies[0]])
                solution.orientations[item], solution.offsets[item] = group.orientation, corner - group.pose.bounds[0]
        for (index, position), variable in self._plane_at.items():
            if self.model[variable] > 0.5:
                solution.planes[index] = self.lattice.origin[self.problem.planes[index].axis] + position
        return solution

    def _count(self, which: np.ndarray) -> Expression:
        return total(self.placed[place] for place in np.flatnonzero(which))

    def _add_non_intersection(self, clock: Clock) -> None:
        """At most one item covers each node."""
        covering = defaultdict(list)
        for place, (group, corner) in enumerate(self.places):
            clock.check()
            for node in self.lattice.covered(group.pose, corner):
                covering[node].append(place)
        for rivals in dict.fromkeys(tuple(rivals) for rivals in covering.values() if len(rivals) > 1):
            clock.check()
            self.model.add("non_intersection", total(self.placed[place] for place in rivals) <= 1)

    def _add_plane(self, index: int, plane: Plane) -> None:
        """The plane takes one position, and no item that would cross it there is placed."""
        lattice, problem, axis = self.lattice, self.problem, plane.axis
        origin = lattice.origin[axis]
        starts = np.array([corner[axis] - origin for _, corner in self.places]).round()
        ends = starts + np.array([group.pose.size[axis] for group, _ in self.places]).round()
        fixed = (problem.envelopes(problem.empty())[:, :, axis] - origin).round()
        chosen = []
        # Nothing is lost by sliding the plane down to the end of an item.
        low, high = round(plane.low - origin), round(plane.high - origin)
        for position in np.unique(np.clip([low, *ends, *fixed[:, 1]], low, high)).astype(int).tolist():
            if not ((fixed[:, 0] < position) & (position < fixed[:, 1])).any():
                here = self._plane_at[index, position] = self.model.binary("plane", (index, position))
                crossing = (starts < position) & (position < ends)
                chosen.append(here)
                for _, copies in lattice.kinds:
                    self.model.add(
                        "separation", self._count(crossing & (self.firsts == copies[0])) <= len(copies) * (1 - here)
                    )
        self.model.add("separation", total(chosen).equals(1))

    def _add_balance(self) -> None:
        problem, fixed = self.problem, self.problem.empty()
        if problem.balance is None or not problem.masses.any():
            return
        masses = problem.masses / problem.masses.max()
        centres = np.array([corner + group.pose.centre - group.pose.bounds[0] for group, corner in self.places])
        for normal, offset in zip(*problem.balance.halfspaces(), strict=True):
            given = float(masses[fixed.loaded] @ (problem.centres(fixed) @ normal - offset))
            arms = centres.reshape(-1, problem.dimension) @ normal - offset
            self.model.add("balance", weighted(masses[self.firsts] * arms, self.placed) + given <= 1e-12)

    def _add_mass_limit(self) -> None:
        problem = self.problem
        if problem.masses.sum() > problem.max_mass:
            unit = unit_for(problem.masses.max())
            spare = float(problem.max_mass - problem.masses[problem.empty().loaded].sum())
            self.model.add("mass_limit", weighted(problem.masses[self.firsts] / unit, self.placed) <= spare / unit)
