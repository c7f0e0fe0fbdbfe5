"""Phase 1's orthogonal MIP in Pyomo, and the way back from it to a layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from nesting import checks as check
from nesting.errors import InputError, SolverError
from nesting.geometry.poses import centre_of
from nesting.job import Job, derived_job, part_numbers
from nesting.layout import Layout, Placement
from nesting.models.public.one_sheet import OneSheet
from nesting.models.public.results import checked
from nesting.part import without_holes
from nesting.phase1.covers import CoverStore
from nesting.phase1.mip import sheet_problem
from nesting.run.order import Order
from nesting.verify import verify
from tetris_approx.core.check import is_valid
from tetris_approx.core.problem import LEFT_OUT, Solution
from tetris_approx.heuristic.improve import pair_count
from tetris_approx.models import highs
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.scope import whole
from tetris_approx.support.solvers.answers import holds

# How far the removal of rounding may move a part, at each try, in mean part sizes.
_NUDGES = (1e-6, 1e-5, 1e-4, 1e-3)
_START_ADVICE = 'start from a layout of tetris_layout, or of method="tetris", with the same rectangles'


def tetris_model(
    job: Job, *, rectangles: int | None = None, max_length: float | None = None, start: Layout | None = None
) -> Any:
    """Phase 1's orthogonal MIP over the job's covers (Fasano 2012, section 2.1), as a Pyomo `ConcreteModel`.

    Its `part` names the part of each index of `loaded`, `centre_x` and `centre_y`. The last two give a loaded item's
    centroid in the job's coordinates; all else is in scaled units. `tetris_layout` reads a solution back.

    Args:
        rectangles: The most rectangles in a cover.
        max_length: The greatest length of a strip that has no width. By default it holds all parts in single file.
        start: A layout of these covers, which gives every variable its initial value.
    """
    task = OneSheet(job, "the phase 1 MIP")
    rectangles = None if rectangles is None else check.whole("rectangles", rectangles, least=1)
    placements = None if start is None else task.start_placements(start)
    length = task.greatest_length(max_length, placements)
    covers = _CoverMip(task, rectangles, length)
    if placements is not None:
        # Unless it is given `rectangles`, the method "tetris" divides its covers further.
        if rectangles is None and not is_valid(covers.direct.problem, covers.solution_of(placements)):
            covers = _CoverMip(task, rectangles, length, refined=True)
        covers.start_from(placements)
    model, variables = covers.direct.model.in_pyomo()
    covers.state_in_job_units(model, variables)
    model.nesting_source = _Source(covers, variables)
    return model


def tetris_layout(model: Any) -> Layout:
    """The layout that a solver has left in a model from `tetris_model`.

    An optimum for the covers proves nothing for the parts, so the layout's `status` and `bound` owe it nothing.

    Raises:
        SolverError: The variables hold no solution.
    """
    source = getattr(model, "nesting_source", None)
    if not isinstance(source, _Source):
        raise InputError(f"model must come from tetris_model, and this {type(model).__name__} does not")
    covers = source.covers
    if not all(map(holds, model.component_data_objects(pyo.Constraint, active=True))):
        end = f"; its strip ends at max_length={covers.length:g}, so give a greater one if it needs more"
        raise SolverError(f"the model's variables hold no solution; solve it first{end if covers.length else ''}")
    # A variable that is in no row comes back without a value.
    values = np.array(
        [(variable.lb or 0) if variable.value is None else variable.value for variable in source.variables]
    )
    draft = covers.draft(values)
    for nudge in _NUDGES:
        if not verify(draft):
            break
        draft = covers.draft(covers.without_noise(values, nudge))
    return checked(covers.task, draft)


class _CoverMip:
    """The MIP of a job's covers, with the ways between its values and placements."""

    def __init__(self, task: OneSheet, rectangles: int | None, length: float | None, *, refined: bool = False) -> None:
        job = task.stated_job(length)
        if not job.fill_holes:
            job = derived_job(job, parts=tuple(map(without_holes, job.parts)))
        order = Order(job, task.locked)
        self.task, self.length = task, length
        self.site, self.store = order.stocks[0].site, CoverStore(job, rectangles)
        if refined:
            self.store.refine(np.inf)
        problem, self.parts = sheet_problem(order, self.store, self.site, order.demand, order.required)
        task.refuse_rows(7 * pair_count(problem))
        # `whole` ends a strip where the covers need no more, which a balance or a user's constraint may.
        scope = whole(problem)
        free = {item: own._replace(reach=problem.domain.bounds) for item, own in scope.free.items()}
        self.direct = DirectModel(replace(scope, free=free))

    def placement(self, item: int, orientation: int, offset: np.ndarray) -> Placement:
        index = self.parts[item]
        return self.store.placement(self.site, index, self.store.covers(index, self.site)[orientation], offset)

    def draft(self, values: np.ndarray) -> Layout:
        self.direct.model.values = values.tolist()
        solution = self.direct.solution()
        loaded = [item for item in range(len(self.parts)) if solution.orientations[item] != LEFT_OUT]
        placements = (self.placement(item, solution.orientations[item], solution.offsets[item]) for item in loaded)
        return self.task.draft((*self.task.fixed, *placements))

    def without_noise(self, values: np.ndarray, nudge: float) -> np.ndarray:
        """The nearby values that meet the rows exactly. A big M magnifies a solver's tolerance for integers."""
        matrix = self.direct.model.matrix()
        near = np.clip([values - nudge, values + nudge], *matrix.limits)
        return highs.polished(matrix._replace(limits=np.where(matrix.integer, matrix.limits, near)), values)

    def solution_of(self, placements: Sequence[Placement]) -> Solution:
        solution, free = self.direct.problem.empty(), list(self.direct.scope.free)
        for at in placements:
            index, pose = part_numbers(self.task.job)[at.part], self.store.pose_of(self.site, at)
            item = next((item for item in free if self.parts[item] == index), None)
            if pose is None or item is None:
                raise InputError(f"start: {at.part!r} has no cover at {at.angle:g} degrees; {_START_ADVICE}")
            free.remove(item)
            solution = solution.placing(item, pose, self.store.offset(self.site, at))
        return solution

    def start_from(self, placements: Sequence[Placement]) -> None:
        """Take the start's abstract configuration, and find the positions that go with it by the Packing model."""
        self.direct.start_from(self.solution_of(placements))
        matrix = self.direct.model.matrix()
        # `polished` solves only a model that has a choice, and leaves the positions unknown if there are none.
        with_choices = matrix._replace(limits=np.where(matrix.integer, [[0], [1]], matrix.limits))
        values = highs.polished(with_choices, matrix.start)
        if np.isnan(values).any():
            raise InputError(f"start: its parts' covers do not fit in the order in which they lie; {_START_ADVICE}")
        self.direct.model.values = values.tolist()

    def state_in_job_units(self, model: Any, variables: Sequence[Any]) -> None:
        direct, job = self.direct, self.task.job
        items = list(direct.scope.free)

        def centre(item: int, axis: int) -> Any:
            """(2) for the centroid."""
            freedom, centroid = direct.scope.free[item], job.parts[self.parts[item]].shape.centroid
            centre = direct.unit / self.store.scale * variables[direct.position[item][axis].column]
            for orientation, chosen in zip(freedom.orientations, direct.oriented[item], strict=True):
                corner = freedom.reach[0] - direct.problem.items[item].orientations[orientation].bounds[0]
                in_corner = centre_of(self.placement(item, orientation, corner), (centroid.x, centroid.y))
                centre += in_corner[axis] * variables[chosen.column]
            return centre

        model.part = pyo.Param(
            items, initialize={item: job.parts[self.parts[item]].name for item in items}, within=pyo.Any
        )
        model.centre_x = pyo.Expression(items, rule=lambda _, item: centre(item, 0))
        model.centre_y = pyo.Expression(items, rule=lambda _, item: centre(item, 1))


@dataclass(frozen=True)
class _Source:
    """What a Pyomo model carries for `tetris_layout`: its MIP, and its variables in the order of that one's columns."""

    covers: _CoverMip
    variables: list[Any]
