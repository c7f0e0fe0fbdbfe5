"""A job's models in Pyomo, for those who add constraints of their own or bring their own solver."""

import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nesting import checks as check
from nesting.errors import InputError, OutputError, SolverError
from nesting.job import Job, sheets_in_stock
from nesting.layout import Layout, SheetLayout
from nesting.run.keeper import Run
from nesting.run.options import Options
from tetris_approx.support.files import StrPath, check_writable, write_atomically

if TYPE_CHECKING:
    from nesting.models.minlp.exact import Selection

MODEL_SUFFIXES = (".nl", ".lp", ".mps")
# Beyond about this many rows, Pyomo needs gigabytes.
_MOST_ROWS = 1_000_000
_NO_SOLUTION = "the model has no solution"


class PolygonModel:
    """The polygon MINLP of Fasano 2012, section 3.1, for a knapsack or strip job on one sheet.

    `pyomo` is the `ConcreteModel`. `items` names the part of each index of its `picked`, `cos`, `sin`, `centre_x`
    and `centre_y`; the last two give an item's centroid in the job's coordinates. Its `objective` is the job's.

    The options switch on the families of conditions. With `phi` the model is exact. Without it, it is a
    relaxation: its optimum is a bound, and its parts may overlap.

    Args:
        circles: The inner circles of each part in (16) and (17).
        vertex_circles: The inner circles that other parts' vertices stay out of, Proposition 4.
        slices: Keep vertices in other parts' slices, (18) to (20).
        sos: State the slices by special ordered sets, (21).
        phi: Φ-functions.
        balance: Keep the sheet's balance, if it has one.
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
    ) -> None:
        from nesting.models.backends.pyomo_program import PyomoProgram
        from nesting.models.minlp.exact import held_scene, whole_job
        from nesting.models.minlp.model import Minlp

        circles, vertex_circles = check.whole("circles", circles), check.whole("vertex_circles", vertex_circles)
        if check.flag("sos", sos) and not slices:
            raise InputError("sos is a form of the slice conditions, so it needs slices=True")
        self._locked = _fixed_on_one_sheet(job, "the polygon MINLP")
        task = whole_job(held_scene(job, self._locked), np.random.default_rng(0))
        _check_size(task, circles**2, vertex_circles + slices, phi)
        self._program = PyomoProgram(sos=sos)
        self._minlp = Minlp(self._program, task.scene)
        self._add_families(circles, vertex_circles, check.flag("slices", slices), check.flag("phi", phi))
        if check.flag("balance", balance):
            self._minlp.add_balance()
        task.pose(self._minlp)
        self.job = job
        self.pyomo = self._program.model
        self.items = tuple(item.body.part.name if item.body.part else None for item in task.scene.items)
        self._state_in_job_units()

    def _add_families(self, circles: int, vertex_circles: int, slices: bool, phi: bool) -> None:
        from nesting.models.minlp import families
        from nesting.models.necessary import circle_rows, corner_probes, vertex_rows

        model, scene = self._minlp, self._minlp.scene
        corners = corner_probes(scene, model.first, model.second)
        if circles:
            families.add_circles(model, circle_rows(scene, model.first, model.second, circles))
        if vertex_circles:
            families.add_circles(model, vertex_rows(scene, corners, vertex_circles), "vertex_circles")
        if slices:
            families.add_slices(model, corners)
        if phi:
            families.add_phi(model, model.first, model.second)

    def _state_in_job_units(self) -> None:
        import pyomo.environ as pyo

        model, scene = self.pyomo, self._minlp.scene
        unit, (left, bottom) = scene.domain.unit, scene.domain.origin.tolist()
        model.centre_x = pyo.Expression(range(len(self.items)), rule=lambda _, item: left + unit * model.x[item])
        model.centre_y = pyo.Expression(range(len(self.items)), rule=lambda _, item: bottom + unit * model.y[item])
        if self.job.objective == "strip":
            model.objective.expr = left + unit * model.length[0] + self.job.margin
        else:
            held = sum(self.job.part(at.part).value for sheet in self._locked for at in sheet.placements)
            model.objective.expr, model.objective.sense = held - model.objective.expr, pyo.maximize

    def solve(self, *, solver: str = "scip", time_limit: float = 30.0, verbose: bool = False) -> Layout:
        """Solve `pyomo` as it stands, and return its `layout()`. The solver is a name or an executable's path."""
        from nesting.models.backends.solvers import find_backend
        from tetris_approx.support.solvers.answers import Limits

        deadline = time.monotonic() + check.positive("time_limit", time_limit)
        backend = find_backend(check.text("solver", solver), through_pyomo=True)
        answer = backend.solve(self._program, Limits(max(deadline - time.monotonic(), 0.01), verbose=verbose))
        if not answer.found:
            raise SolverError(_NO_SOLUTION if answer.closed else f"solver {solver!r} found no solution in time")
        return self.layout()

    def layout(self) -> Layout:
        """The layout that the variables hold, with a solver's rounding removed.

        Raises:
            SolverError: It is not valid, since the model is unsolved or a relaxation.
        """
        from nesting.models.minlp.exact import without_noise
        from nesting.verify import verify

        point, picked = self._minlp.solution()
        sheets = [without_noise(point.only(picked)).sheet_layout()]
        run = Run(self.job, Options())
        run.best = Layout(self.job, tuple(sheet for sheet in sheets if sheet.placements))
        layout = run.result()
        if violations := verify(layout):
            raise SolverError(
                f"the model's variables hold no valid layout ({violations[0]}); solve it first, with phi and balance on"
            )
        return layout

    def write(self, path: StrPath) -> None:
        """Write the model in AMPL's .nl format."""
        from tetris_approx.support.solvers.answers import nl_file

        if Path(path).suffix.lower() != ".nl":
            raise OutputError(f"{path}: the polygon MINLP is nonlinear, and is written as .nl")
        written = nl_file(self.pyomo)
        if written is None:
            raise OutputError(f"{path}: {_NO_SOLUTION}, since a condition without any free variable is false")
        write_atomically(path, written.text)


def tetris_model(job: Job, *, rectangles: int | None = None) -> Any:
    """Phase 1's orthogonal MIP over the job's covers, as a Pyomo `ConcreteModel` in scaled units."""
    from nesting.phase1.covers import CoverStore
    from nesting.phase1.mip import sheet_problem
    from nesting.run.order import Order
    from tetris_approx.heuristic.improve import full_model, pair_count

    order = Order(job, _fixed_on_one_sheet(job, "the phase 1 MIP"))
    store = CoverStore(job, None if rectangles is None else check.whole("rectangles", rectangles, least=1))
    problem = sheet_problem(order, store, order.stocks[0].site, order.demand, order.required).problem
    _refuse_rows("the phase 1 MIP", 7 * pair_count(problem))
    return full_model(problem)


def write_model(job: Job, path: StrPath) -> None:
    """Write the exact polygon MINLP as .nl, or phase 1's MIP as .lp or .mps."""
    suffix = Path(path).suffix.lower()
    if suffix not in MODEL_SUFFIXES:
        raise OutputError(f"{path}: a model is written as .nl, .lp or .mps")
    check_writable(path)
    if suffix == ".nl":
        PolygonModel(job).write(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{suffix}")
        tetris_model(job).write(str(draft), io_options={"symbolic_solver_labels": True})
        write_atomically(path, draft.read_bytes())


def _fixed_on_one_sheet(job: Job, model: str) -> tuple[SheetLayout, ...]:
    """The job's fixed parts, after a check that the model can take the job."""
    from nesting.run.locks import check_sheets, locked_sheets

    if not isinstance(job, Job):
        raise InputError(f"job must be a nesting.Job, not {type(job).__name__}")
    if job.objective == "bins":
        raise InputError(f"{model} does not take the bins objective, only knapsack and strip")
    if sheets_in_stock(job) > 1:
        raise InputError(f"{model} takes one sheet, but the job has several")
    if all(part.fixed or part.quantity == 0 for part in job.parts):
        raise InputError(f"{model} needs a part that is not fixed")
    check_sheets(job)
    return locked_sheets(job, ())


def _check_size(task: "Selection", per_pair: int, per_corner: int, phi: bool) -> None:
    bodies = [item.body for item in task.scene.items]
    vertices = sum(len(ring) for body in bodies for ring in body.pieces)
    _refuse_rows(
        "the polygon MINLP",
        len(bodies) ** 2 * (5 + per_pair) // 2 + vertices * len(bodies) * per_corner + phi * vertices**2,
    )


def _refuse_rows(model: str, rows: int) -> None:
    if rows > _MOST_ROWS:
        raise InputError(f"{model} of this job would have about {rows:,} rows; the limit is {_MOST_ROWS:,}")
