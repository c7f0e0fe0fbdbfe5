"""The polygon MINLP as a Pyomo model that its user may edit, and whose strip can grow under those edits."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
import shapely
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from nesting.job import unit_scale
from nesting.layout import Layout, Placement
from nesting.models.backends.pyomo_program import PyomoProgram
from nesting.models.minlp import families
from nesting.models.minlp.exact import held_scene, whole_job
from nesting.models.minlp.model import Minlp
from nesting.models.necessary import circle_rows, corner_probes, vertex_rows
from nesting.models.public.edits import Edits, UserRow
from nesting.models.public.one_sheet import OneSheet
from nesting.models.public.repair import Choice
from nesting.models.public.switches import Switches
from nesting.models.scene import Domain, Scene
from tetris_approx.support.solvers.answers import assign

# The variables that a user's expressions stand on, one for each item.
_POSES = ("picked", "x", "y", "cos", "sin")
_LASTING = (*_POSES, "length")
# A strip grows in steps, since its length is the big M, which weakens the model and magnifies the solver's noise.
_GROWTH = 4
# In mean part sizes. Here that noise lets parts overlap by a hundredth.
_LONGEST = 1e4


class PyomoMinlp:
    """Fasano 2012, section 3.1, in `pyomo`. Without a `max_length` from the user, an endless strip `may_grow`."""

    def __init__(
        self, task: OneSheet, switches: Switches, *, sos: bool, max_length: float | None, start: Layout | None
    ) -> None:
        self._task, self._switches, self._sos, self.job = task, switches, sos, task.job
        placements = None if start is None else task.start_placements(start)
        self.max_length = task.greatest_length(max_length, placements)
        self.may_grow = task.endless and max_length is None
        self._selection = whole_job(held_scene(task.stated_job(self.max_length), task.locked), np.random.default_rng(0))
        scene = self._selection.scene
        task.refuse_rows(switches.rows(scene, len(scene.items) ** 2 // 2))
        self.start = None if placements is None else _taking(scene, placements)
        self.items = tuple(item.body.part.name if item.body.part else None for item in scene.items)
        self.pyomo = pyo.ConcreteModel("nesting")
        self._state(self.start or Choice(scene, np.arange(len(scene.items))))
        self._state_in_job_units()
        self.edits = Edits(self.pyomo)

    def _state(self, start: Choice) -> None:
        """Everything but the objective."""
        scene, on = start.scene, self._switches
        left_out = np.setdiff1d(np.arange(len(scene.items)), start.picked).tolist()
        self.program = PyomoProgram(sos=self._sos, model=self.pyomo)
        self._minlp = model = Minlp(self.program, scene, left_out=left_out)
        corners = corner_probes(scene, model.first, model.second)
        if on.circles:
            families.add_circles(model, circle_rows(scene, model.first, model.second, on.circles))
        if on.vertex_circles:
            families.add_circles(model, vertex_rows(scene, corners, on.vertex_circles), "vertex_circles")
        if on.slices:
            families.add_slices(model, corners)
        if on.phi:
            families.add_phi(model, model.first, model.second)
        if on.balance:
            model.add_balance()
        model.limit_copies(self._selection.least, self._selection.most)
        if self.job.objective == "strip":
            model.length()

    def _state_in_job_units(self) -> None:
        model, domain, indices = self.pyomo, self._minlp.scene.domain, range(len(self.items))
        unit, (left, bottom) = domain.unit, domain.origin.tolist()
        model.centre_x = pyo.Expression(indices, rule=lambda _, item: left + unit * model.x[item])
        model.centre_y = pyo.Expression(indices, rule=lambda _, item: bottom + unit * model.y[item])
        if self.job.objective == "strip":
            self.objective_unit = unit
            model.objective = pyo.Objective(expr=left + unit * model.length[0] + self.job.margin)
            return
        values = {item: self.job.part(name).value for item, name in enumerate(self.items) if name}
        positive = [value for value in values.values() if value] or [1.0]
        self.objective_unit = math.sqrt(min(positive)) * math.sqrt(max(positive))
        placed = pyo.quicksum(value * model.picked[item] for item, value in values.items())
        model.objective = pyo.Objective(expr=placed, sense=pyo.maximize)

    @contextmanager
    def scaled_objective(self) -> Iterator[float]:
        """Solvers' tolerances are absolute, so the job's objective goes to them in a unit that makes it about 1."""
        if not self.edits.keeps_objective:
            yield 1.0
            return
        objective, expression = self.pyomo.objective, self.pyomo.objective.expr
        objective.expr = expression / self.objective_unit
        try:
            yield self.objective_unit
        finally:
            objective.expr = expression

    def make_room(self) -> None:
        """Lengthen the strip for the constraints that plainly lie beyond its end, which takes no solver to see."""
        before = self._length
        while any(map(self._is_out_of_reach, self.edits.rules())):
            if not self.grow():
                return
        if self._length > before:
            self._lengthen(self._length + before)

    def _is_out_of_reach(self, rule: UserRow) -> bool:
        if not any(variable.parent_component().name in ("x", "length") for variable in rule.variables):
            return False
        least, most = compute_bounds_on_expr(rule.body)
        return (most is not None and most < rule.lb) or (least is not None and least > rule.ub)

    def grow(self) -> bool:
        """Lengthen the strip by one step. Returns whether that could be done."""
        return self._lengthen(_GROWTH * self._length)

    def _lengthen(self, length: float) -> bool:
        """State the model again under the user's additions, with the variables' values as its start."""
        longest = _LONGEST / unit_scale(self.job)
        if not self.may_grow or self._length >= longest or not self.edits.can_restate(_LASTING):
            return False
        self.max_length = min(length, longest)
        start = self._held_on(self.max_length)
        self.edits.restate(_LASTING, lambda: self._state(start))
        return True

    @property
    def _length(self) -> float:
        return self.max_length or math.inf

    def held(self) -> Choice:
        """What the variables hold."""
        return Choice(*self._minlp.solution())

    def held_with_room(self) -> Choice:
        """The same, on a strip that leaves a repair as much room as the user does."""
        return self._held_on(self._length + self._task.ample_length()) if self.may_grow else self.held()

    def _held_on(self, length: float) -> Choice:
        scene, picked = self.held()
        return Choice(scene.on(Domain(self._task.stated_job(length), self._task.number)), picked)

    def named(self, rules: Sequence[UserRow]) -> np.ndarray:
        """The items that the user's constraints speak of."""
        variables = (variable for rule in rules for variable in rule.variables)
        return np.array([var.index() for var in variables if var.parent_component().name in _POSES], dtype=int)

    @contextmanager
    def loaded(self, choice: Choice) -> Iterator[None]:
        """Let the variables that a user's expressions stand on hold a choice for a while."""
        (x, y, degrees), placed = choice.scene.poses.T, choice.placed
        picked = np.zeros(len(x))
        picked[choice.picked] = 1
        columns = dict(
            zip(_POSES, (picked, x, y, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))), strict=True)
        )
        if self.job.objective == "strip":
            columns["length"] = shapely.bounds(placed.shapes[~placed.virtual])[:, 2].max(initial=0, keepdims=True)
        variables: list[Any] = [variable for name in columns for variable in self.pyomo.component(name).values()]
        before = [variable.value for variable in variables]
        assign(variables, np.concatenate(list(columns.values())).tolist())
        try:
            yield
        finally:
            assign(variables, before)


def _taking(scene: Scene, placements: Sequence[Placement]) -> Choice:
    """The scene with a candidate at each of these placements, and the others left out."""
    items, picked = list(scene.items), np.flatnonzero(scene.locked).tolist()
    for item in map(scene.domain.item, placements):
        kind = item.body.part, item.body.mirror
        index = next(
            index
            for index, other in enumerate(items)
            if index not in picked and (other.body.part, other.body.mirror) == kind
        )
        items[index] = item
        picked.append(index)
    return Choice(Scene(scene.domain, tuple(items)), np.sort(np.array(picked, dtype=int)))
