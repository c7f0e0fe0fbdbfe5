"""Phase 2's NLP for its users: solving it with IPOPT, and checking what comes of that."""

import contextlib
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

import casadi

from nesting import checks as check
from nesting.errors import InputError, SolverError
from nesting.job import Job
from nesting.layout import Layout
from nesting.models.backends.casadi_program import Watch
from nesting.models.backends.program import Vector
from nesting.models.nlp.approximation import Settings
from nesting.models.public.nlp_start import first_scene
from nesting.models.public.one_sheet import OneSheet
from nesting.models.public.opti_nlp import OptiNlp
from nesting.models.public.repair import Choice, repairs, rounded, spread_out
from nesting.models.public.results import Outcome, OutcomeStatus, checked
from nesting.models.public.switches import Switches
from nesting.verify import verify
from tetris_approx.support.clock import Clock

# Of the time limit, for IPOPT. The rest is for a repair.
_SOLVER_SHARE = 0.9
_IPOPT = {
    "tol": 1e-10,
    "constr_viol_tol": 1e-10,
    "mu_init": 1e-3,
    # Parts must not overlap even by IPOPT's usual 1e-8, and a start that touches is not to be pushed far.
    "bound_relax_factor": 0.0,
    "bound_push": 1e-4,
    "slack_bound_push": 1e-4,
    "bound_mult_init_method": "mu-based",
    # Parts that the objective does not care about would drift far out along an endless strip.
    "kappa_d": 1.0,
    "max_iter": 3000,
    "option_file_name": "",
    "sb": "yes",
    "print_level": 0,
}


class PolygonNlp:
    """The NLP of Fasano 2012, section 3.2, for a knapsack, strip or enclose job on one sheet.

    It moves and turns parts, and takes every discrete choice from its start: the copies, their sides up, their
    ranges of angles and their slices. So its optimum is local.

    `opti` is the `casadi.Opti`. `items` names the part of each entry of the variables `centre_x`, `centre_y` and
    `angle`: its centroid in the job's coordinates, and its rotation in degrees. The objective is the variable
    `length`, which the parts and the margin stay within, or for `enclose` the variable `scale`; the other is None.
    `outcome` is what IPOPT found in the last `solve`.

    Args:
        start: The layout to begin at, whose parts may overlap. By default, every copy begins at a random pose.
        seed: For those random poses.
        reach: How far a centroid may move from its start along each axis, and a corner by turning. Only the pieces
            that can then meet get conditions, which makes a large job tractable.
        circles: The inner circles of each part in (16) and (17).
        vertex_circles: The inner circles that other parts' vertices stay out of, Proposition 4.
        slices: Keep each vertex in the slice of another part that it starts in, (18) and (19).
        phi: Φ-functions: a free line between each two convex pieces.
        balance: Keep the sheet's balance, if it has one.
    """

    def __init__(
        self,
        job: Job,
        *,
        start: Layout | None = None,
        seed: int = 0,
        reach: float | None = None,
        circles: int = 0,
        vertex_circles: int = 0,
        slices: bool = False,
        phi: bool = True,
        balance: bool = True,
    ) -> None:
        switches = Switches(circles=circles, vertex_circles=vertex_circles, slices=slices, phi=phi, balance=balance)
        self._task = OneSheet(job, "the polygon NLP", ("knapsack", "strip", "enclose"))
        reach = None if reach is None else check.positive("reach", reach)
        scene = first_scene(self._task, start, check.whole("seed", seed))
        self._model = model = OptiNlp(self._task, switches, scene, reach)
        self.job, self.opti = job, model.opti
        self.items = tuple(item.body.part.name for item in scene.items if item.body.part)
        self.centre_x, self.centre_y, self.angle = model.centre_x, model.centre_y, model.angle
        self.length: Vector = None if job.objective == "enclose" else model.size
        self.scale: Vector = model.size if job.objective == "enclose" else None
        self.outcome: Outcome | None = None
        self._use_ipopt({})

    def solve(
        self, *, time_limit: float = 30.0, verbose: bool = False, options: Mapping[str, Any] | None = None
    ) -> Layout:
        """Solve `opti` as it stands with IPOPT, and return a valid layout that keeps the user's constraints.

        Parts that still overlap are moved apart, or in a relaxation left out. If the start is such a layout too,
        the result is no worse. `options` are IPOPT's own.

        Raises:
            SolverError: No such layout was found.
        """
        clock = Clock(check.positive("time_limit", time_limit))
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dict of IPOPT's options, not {options!r:.60}")
        level = 5 if check.flag("verbose", verbose) else 0
        self.outcome = None
        ending = self._run({"max_wall_time": _SOLVER_SHARE * clock.seconds, "print_level": level, **(options or {})})

        point, is_solution = self._model.solution(), self._model.keeps_rows([], first_row=0)
        status: OutcomeStatus = "locally optimal" if ending == "Solve_Succeeded" else "feasible"
        self.outcome = Outcome(status, float(self.opti.value(self.opti.f))) if is_solution else Outcome("unknown")
        settings = Settings(phi=True, verbose=False, should_stop=lambda: clock.expired)
        mended = spread_out(point) if self.job.objective == "enclose" else repairs(point, self._model.named(), settings)
        if not is_solution:
            # To leave parts out would hide that the model may have no solution.
            mended = takewhile(lambda choice: len(choice.picked) == len(point.picked), mended)
        found = self._first_valid(mended, point), self._first_valid([Choice(self._model.scene, point.picked)], None)
        if not (choices := [choice for choice in found if choice]):
            raise SolverError(
                f"IPOPT ended with {ending}, and no valid layout near its point keeps the model's constraints; it is "
                "a local solver that places every part of its start, so try another start or seed"
            )
        return checked(self._task, self._draft(min(choices, key=self._rank)))

    def layout(self) -> Layout:
        """The layout at which the user's own `opti.solve()` has ended, with the solver's rounding removed.

        Raises:
            SolverError: The model is unsolved, or that point is no valid layout or breaks a user's constraint.
        """
        try:
            point = self._model.solution()
        except RuntimeError:
            raise SolverError("the model has not been solved since it was last changed") from None
        if not self._model.keeps_rows([], first_row=self._model.own_rows):
            raise SolverError("the model's variables break a constraint that was added; solve it first")
        close = spread_out(point) if self.job.objective == "enclose" else rounded(point, self._model.named())
        close = (choice for choice in close if choice.is_rounding_of(point))
        return checked(self._task, self._draft(self._first_valid(close, point) or point))

    def _use_ipopt(self, options: Mapping[str, Any]) -> None:
        # CasADi keeps no reference to a callback.
        self._watch = Watch(lambda: False)
        plugin = {
            "detect_simple_bounds": True,
            "iteration_callback": self._watch,
            "print_time": False,
            "show_eval_warnings": False,
        }
        keeps_objective = casadi.is_equal(self.opti.f, self._model.size)
        scaling = {"obj_scaling_factor": 1 / self._model.size_unit if keeps_objective else 1.0}
        self.opti.solver("ipopt", plugin, _IPOPT | scaling | dict(options))

    def _run(self, options: Mapping[str, Any]) -> str:
        """IPOPT's own word for how it ended."""
        self._use_ipopt(options)
        with self._watch.deferring_interrupts():
            try:
                self.opti.solve()
            except RuntimeError as error:
                # Opti raises at every ending but success, and keeps the last point if IPOPT got to run.
                with contextlib.suppress(RuntimeError):
                    return str(self.opti.stats()["return_status"])
                cause = " ".join(str(error).split())[-300:]
                raise SolverError(f"IPOPT could not take the model: {cause}") from error
        return str(self.opti.stats()["return_status"])

    def _draft(self, choice: Choice) -> Layout:
        return self._task.draft(choice.placements, self._model.size_of(choice))

    def _first_valid(self, choices: Iterable[Choice], solved: Choice | None) -> Choice | None:
        """The first that is valid, and keeps the user's constraints or only rounds a `solved` point that does."""
        is_kept = solved is not None and self._model.keeps_rows([], first_row=self._model.own_rows)
        for choice in choices:
            rounds = solved is not None and is_kept and choice.is_rounding_of(solved)
            keeps = rounds or self._model.keeps_rows(self._model.values(choice), first_row=self._model.own_rows)
            if keeps and not verify(self._draft(choice)):
                return choice
        return None

    def _rank(self, choice: Choice) -> tuple[int, float]:
        return -len(choice.picked), float(self.opti.value(self.opti.f, self._model.values(choice)))
