"""The polygon MINLP for its users: solving it, and what a solver's answer then says of the job."""

import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from nesting import checks as check
from nesting.errors import InputError, NestingWarning, OutputError, SolverError
from nesting.job import Job
from nesting.layout import Layout, missing_copies
from nesting.models.backends.solvers import Backend, find_backend
from nesting.models.minlp.exact import SOLVER_NOISE
from nesting.models.nlp.approximation import Settings
from nesting.models.public.edits import UserRow
from nesting.models.public.one_sheet import OneSheet
from nesting.models.public.pyomo_minlp import PyomoMinlp
from nesting.models.public.repair import Choice, repairs, rounded
from nesting.models.public.results import Outcome, checked
from nesting.models.public.switches import Switches
from nesting.verify import verify
from tetris_approx.support.clock import Clock
from tetris_approx.support.files import StrPath, write_atomically
from tetris_approx.support.solvers.answers import Answer, Limits, holds, nl_file

_NO_SOLUTION = "the model has no solution"
# Of the time limit, for the solver of a relaxation. The rest is for the repair.
_SOLVER_SHARE = 0.85


class PolygonModel:
    """The polygon MINLP of Fasano 2012, section 3.1, for a knapsack or strip job on one sheet.

    `pyomo` is the `ConcreteModel`. `items` names the part of each index of its `picked`, `cos`, `sin`, `centre_x`
    and `centre_y`; the last two give an item's centroid in the job's coordinates. Its `objective` is the job's.
    `outcome` is what the solver found in the last `solve`, and `max_length` is where an endless strip now ends.

    The options switch on the families of conditions. With `phi` the model is exact. Without it, it is a
    relaxation: its optimum is a bound, and its parts may overlap.

    Args:
        circles: The inner circles of each part in (16) and (17).
        vertex_circles: The inner circles that other parts' vertices stay out of, Proposition 4.
        slices: Keep vertices in other parts' slices, (18) to (20).
        sos: State the slices by special ordered sets, (21).
        phi: Φ-functions.
        balance: Keep the sheet's balance, if it has one.
        max_length: The greatest length of a strip that has no width. By default the job has ample room, and
            `solve` and `write` add what the user's constraints need.
        start: A valid layout, which gives every variable its initial value.
    """

    def __init__(
        self,
        job: Job,
        *,
        circles: int = 0,
        vertex_circles: int = 0,
        slices: bool = False,
        sos: bool = False,
        phi: bool = True,
        balance: bool = True,
        max_length: float | None = None,
        start: Layout | None = None,
    ) -> None:
        self._switches = Switches(
            circles=circles, vertex_circles=vertex_circles, slices=slices, phi=phi, balance=balance
        )
        if check.flag("sos", sos) and not slices:
            raise InputError("sos is a form of the slice conditions, so it needs slices=True")
        self._task = OneSheet(job, "the polygon MINLP")
        self._model = PyomoMinlp(self._task, self._switches, sos=sos, max_length=max_length, start=start)
        self.job, self.pyomo, self.items = job, self._model.pyomo, self._model.items
        self.outcome: Outcome | None = None

    @property
    def max_length(self) -> float | None:
        return self._model.max_length

    def solve(self, *, solver: str = "scip", time_limit: float = 30.0, verbose: bool = False) -> Layout:
        """Solve `pyomo` as it stands, and return a valid layout that keeps the user's constraints.

        The solver is a name or an executable's path. Parts that a relaxation lets overlap are moved apart or left
        out. The layout's `status` and `bound` speak of the job, and `outcome` speaks of the model.

        Raises:
            SolverError: There is no such layout, or none was found.
        """
        clock, verbose = Clock(check.positive("time_limit", time_limit)), check.flag("verbose", verbose)
        backend = find_backend(check.text("solver", solver), through_pyomo=True)
        self.outcome = None
        self._model.make_room()
        is_exact = self._switches.phi and self._switches.balance
        answer = self._run(backend, clock if is_exact else clock.share(_SOLVER_SHARE), verbose)

        rules, found = self._model.edits.rules(), []
        if answer.found:
            point = self._model.held_with_room()
            settings = Settings(phi=True, verbose=False, should_stop=lambda: clock.expired)
            found.append(self._first_valid(repairs(point, self._model.named(rules), settings), rules, point))
        if self._model.start:
            found.append(self._first_valid([self._model.start], rules, None))
        if not (choices := [choice for choice in found if choice]):
            raise SolverError(self._failure(solver, answer))
        return checked(self._task, self._draft(min(choices, key=self._rank)), *self._bound_on_job(answer))

    def layout(self) -> Layout:
        """The layout that the variables hold, with a solver's rounding removed.

        Raises:
            SolverError: It is not valid or breaks a user's constraint, since the model is unsolved or a relaxation.
        """
        point, rules = self._model.held_with_room(), self._model.edits.rules()
        if not all(map(holds, rules)):
            fault = "it breaks a constraint that was added"
        elif choice := self._first_valid(rounded(point, self._model.named(rules)), rules, point):
            return checked(self._task, self._draft(choice))
        else:
            fault = str(verify(self._draft(point))[0])
        raise SolverError(
            f"the model's variables hold no valid layout ({fault}); solve it first, with phi and balance on"
            + self._length_advice()
        )

    def write(self, path: StrPath) -> None:
        """Write the model in AMPL's .nl format."""
        if Path(path).suffix.lower() != ".nl":
            raise OutputError(f"{path}: the polygon MINLP is nonlinear, and is written as .nl")
        self._model.make_room()
        written = nl_file(self.pyomo)
        if written is None:
            raise OutputError(f"{path}: {_NO_SOLUTION}, since a condition without any free variable is false")
        write_atomically(path, written.text)

    def _run(self, backend: Backend, clock: Clock, verbose: bool) -> Answer:
        """The solver's answer on a strip that is long enough, with its bound in the units of the objective."""
        goals = list(self.pyomo.component_data_objects(pyo.Objective, active=True))
        if len(goals) != 1:
            raise InputError(f"the model needs one active objective, and has {len(goals)}")
        goal, warm, least = goals[0], self._model.start is not None, math.inf
        while True:
            limits = Limits(max(clock.wall_left, 0.01), verbose=verbose, warm=warm)
            with self._model.scaled_objective() as unit:
                answer = backend.solve(self._model.program, limits)
            answer = answer._replace(bound=answer.bound * unit)
            self.outcome = _outcome(answer, goal)
            if answer.found:
                # A part that the objective does not care about can lie at the end too, but gains nothing there.
                before, least = least, goal.sense * pyo.value(goal)
                if least + 1e-6 * abs(least) >= before:
                    return answer
            if not self._is_cramped(answer, backend):
                return answer
            if clock.expired or not self._model.grow():
                if answer.found:
                    message = f"a part lies at the end of the model{self._length_advice()}"
                    warnings.warn(message, NestingWarning, stacklevel=3)
                return answer

    def _is_cramped(self, answer: Answer, backend: Backend) -> bool:
        """Whether the end of the strip may have decided the answer. A least length within it is the least of all."""
        if not self._model.may_grow:
            return False
        if not answer.found:
            return (answer.closed or not backend.proves_infeasibility) and self._may_need_more_length()
        placed = self._model.held().placed
        near_end = placed.right_end > placed.domain.width - placed.domain.margin - placed.radii[~placed.locked].max()
        return near_end and not self._model.edits.keeps_objective

    def _may_need_more_length(self) -> bool:
        """The job's own model has ample room, unless its user has chosen the length or a balance asks for more."""
        is_ample = self._model.may_grow and self._model.edits.is_untouched and self._task.sheet.balance is None
        return self._task.endless and not is_ample

    def _length_advice(self) -> str:
        if not self._may_need_more_length():
            return ""
        return f"; its strip ends at max_length={self._model.max_length:g}, so give a greater one if it needs more"

    def _bound_on_job(self, answer: Answer) -> tuple[float | None, float]:
        """The solver's bound and its noise, if the model was the job's or a relaxation of it."""
        if not (answer.found and math.isfinite(answer.bound) and self._model.edits.is_untouched):
            return None, 0.0
        if not self._task.is_stated_fully:
            return None, 0.0
        if self.job.objective == "strip":
            return answer.bound, SOLVER_NOISE * self._model.objective_unit
        return self._draft(self._model.held()).objective if answer.closed else -answer.bound, 0.0

    def _failure(self, solver: str, answer: Answer) -> str:
        if answer.found:
            cause = "the parts of the model's solution overlap or are out of balance"
            return f"{cause}, and no repair keeps the constraints that were added; solve it with phi and balance on"
        cause = _NO_SOLUTION if answer.closed else f"solver {solver!r} found no solution in time"
        return cause + self._length_advice()

    def _draft(self, choice: Choice) -> Layout:
        return self._task.draft(choice.placements)

    def _first_valid(self, choices: Iterable[Choice], rules: Sequence[UserRow], solved: Choice | None) -> Choice | None:
        """The first that is valid, and keeps the user's rules as well as the `solved` values of the variables do."""
        allowed = [max(rule.excess(), 0.0) if solved else 0.0 for rule in rules]
        for choice in choices:
            with self._model.loaded(choice):
                keeps = all(rule.excess() <= most for rule, most in zip(rules, allowed, strict=True))
            if (keeps or (solved and choice.is_rounding_of(solved))) and not verify(self._draft(choice)):
                return choice
        return None

    def _rank(self, choice: Choice) -> tuple[int, float]:
        goal = next(self.pyomo.component_data_objects(pyo.Objective, active=True))
        with self._model.loaded(choice):
            value = pyo.value(goal, exception=False)
        return sum(missing_copies(self._draft(choice)).values()), math.inf if value is None else goal.sense * value


def _outcome(answer: Answer, goal: Any) -> Outcome:
    bound = float(goal.sense * answer.bound) if math.isfinite(answer.bound) else None
    if answer.found:
        return Outcome("optimal" if answer.closed else "feasible", float(pyo.value(goal)), bound)
    return Outcome("infeasible" if answer.closed else "unknown", None, bound)
