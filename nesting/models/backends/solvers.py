"""The MINLP solvers: Bonmin through CasADi, and SCIP, Couenne and any other through Pyomo."""

import contextlib
import io
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from nesting.errors import SolverError
from nesting.models.backends.program import Program

_COUENNE_MISSING = (
    "solver 'couenne' is not on the PATH. It is in no package registry: build it from github.com/coin-or/Couenne or "
    "take AMPL's open-source binaries, then put it on the PATH or give its path as the solver. "
    "The solver 'scip' is global too, and is already installed"
)


@dataclass(frozen=True)
class Limits:
    """When a solver must stop, and whether it may print."""

    seconds: float = math.inf
    nodes: int | None = None
    seed: int = 0
    verbose: bool = False
    should_stop: Callable[[], bool] = lambda: False


class Outcome(NamedTuple):
    """Whether the variables hold a solution, and a proved bound on the minimum: infinite if there is no solution."""

    found: bool = False
    bound: float = -math.inf


class Solver(Protocol):
    name: str
    # Whether its bounds hold for a model that is not convex.
    is_global: bool

    def program(self) -> Program:
        """An empty model of the kind that this solver takes."""

    def solve(self, program: Any, limits: Limits) -> Outcome:
        """Minimise, and leave the best solution in the program's variables."""


def find_solver(name: str, *, through_pyomo: bool = False) -> Solver:
    """The solver of this name, or the AMPL executable at this path."""
    if through_pyomo and name in ("ipopt", "bonmin") and not shutil.which(name):
        raise SolverError(f"a Pyomo model needs {name!r} as an executable on the PATH; the solver 'scip' needs none")
    if name == "bonmin" and not through_pyomo:
        return Bonmin()
    if name == "scip":
        return Scip()
    path = os.path.expanduser(name)  # noqa: PTH111 (Path would drop a leading "./")
    is_path = Path(path).name != path
    if is_path or name == "couenne":
        executable = shutil.which(path)
        if executable is None:
            raise SolverError(f"solver {name!r} is not an executable file" if is_path else _COUENNE_MISSING)
        return Ampl(Path(executable).absolute())
    return Named(name)


def try_out(solver: Solver) -> None:
    """Refuse a solver from outside that cannot take a model as small as one variable on a circle."""
    if isinstance(solver, Named):
        program = solver.program()
        x, pick = program.variables("x", [0.5], 0, 2), program.binaries("pick", [1])
        program.require("circle", x * x - pick, equal=True)
        program.minimise(-x)
        solver.solve(program, Limits(seconds=2))


class Bonmin:
    """Branch and bound over local NLP solutions. The model is not convex, so it proves nothing."""

    name = "bonmin"
    is_global = False

    def program(self) -> Program:
        from nesting.models.backends.casadi_program import CasadiProgram

        return CasadiProgram()

    def solve(self, program: Any, limits: Limits) -> Outcome:
        level = int(limits.verbose)
        options = {
            "algorithm": "B-BB",
            # Strong branching is slow here, and Cbc's own "most-fractional" rule can crash the process.
            "variable_selection": "osi-simple",
            "time_limit": min(limits.seconds, 1e9),
            "node_limit": limits.nodes or 2**31 - 1,
            "max_iter": 300,
            "nlp_failure_behavior": "fathom",
            "expect_infeasible_problem": "no",
            "bb_log_level": level,
            "nlp_log_level": level,
            "print_level": 0,
            "sb": "yes",
        }
        # CasADi sends Bonmin's messages to sys.stdout whatever their level.
        with contextlib.redirect_stdout(sys.stdout if limits.verbose else io.StringIO()):
            try:
                status = program.solve("bonmin", options, _timed(limits))
            except RuntimeError:  # Stopped or failed inside an NLP.
                return Outcome()
        return Outcome(found=status in ("SUCCESS", "LIMIT_EXCEEDED"))


def _timed(limits: Limits) -> Callable[[], bool]:
    deadline = time.monotonic() + limits.seconds
    return lambda: time.monotonic() > deadline or limits.should_stop()


class _ThroughPyomo:
    has_sos = False

    def program(self) -> Program:
        from nesting.models.backends.pyomo_program import PyomoProgram

        return PyomoProgram(sos=self.has_sos)


class Scip(_ThroughPyomo):
    """PySCIPOpt on the model's .nl file. Pyomo's direct interface takes over the process's output and cannot stop."""

    name = "scip"
    is_global = True
    has_sos = True

    def solve(self, program: Any, limits: Limits) -> Outcome:
        import pyscipopt

        over = _timed(limits)
        scip = pyscipopt.Model()
        scip.hideOutput(not limits.verbose)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            text, variables = program.as_nl()
            path.write_text(text, encoding="utf-8")
            path.with_suffix(".col").write_text("".join(f"v{index}\n" for index in range(len(variables))))
            scip.readProblem(str(path))
        # The MIP heuristics take most of the time here and find nothing; local NLP solves find the layouts.
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.setParams(
            {
                "limits/time": min(limits.seconds, 1e9),
                "limits/totalnodes": limits.nodes or -1,
                "randomization/randomseedshift": limits.seed % 2**31,
                "heuristics/subnlp/freq": 1,
                "misc/catchctrlc": False,
                # Tighter LP tolerances than SoPlex allows make it print warnings.
                "constraints/nonlinear/tightenlpfeastol": False,
            }
        )
        _optimize(scip, over)
        if scip.getNSols():
            columns = {column.name: column for column in scip.getVars()}
            for index, variable in enumerate(variables):
                variable.set_value(scip.getSolVal(scip.getBestSol(), columns[f"v{index}"]), skip_validation=True)
        if scip.getStatus() == "infeasible":
            return Outcome(bound=math.inf)
        bound = scip.getDualbound()
        return Outcome(scip.getNSols() > 0, -math.inf if scip.isInfinity(abs(bound)) else bound)


def _optimize(scip: Any, over: Callable[[], bool]) -> None:
    """Solve in another thread, so that this one can see Ctrl-C and the order to stop."""
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(scip.optimizeNogil)
        try:
            while not solving.done() and not over():
                wait([solving], timeout=0.05)
        finally:
            while not solving.done():
                # SCIP refuses this between two of its stages, with a plain Exception.
                with contextlib.suppress(Exception):
                    scip.interruptSolve()
                wait([solving], timeout=0.02)
        solving.result()


class Named(_ThroughPyomo):
    """Any solver that Pyomo knows. Its claims are not taken as proofs, since it may be a local one."""

    is_global = False

    def __init__(self, name: str) -> None:
        from tetris_approx.models.other_solvers import find

        self.name = name
        try:
            self._interface = find(name)
        except SolverError:
            raise SolverError(
                f"solver {name!r} is not installed or not known to Pyomo; 'ipopt', 'bonmin' and 'scip' are built in"
            ) from None

    def solve(self, program: Any, limits: Limits) -> Outcome:
        return self._run(program.model, limits, timelimit=limits.seconds)

    def _run(self, model: Any, limits: Limits, *, timelimit: float, **options: Any) -> Outcome:
        from pyomo.common.log import LoggingIntercept
        from pyomo.opt import TerminationCondition

        if math.isfinite(timelimit):
            options["timelimit"] = timelimit
        with LoggingIntercept(module="pyomo"):
            try:
                results = self._interface.solve(model, load_solutions=False, tee=limits.verbose, **options)
            except subprocess.TimeoutExpired:
                return Outcome()
            except Exception as error:  # Each of Pyomo's interfaces has exceptions of its own.
                cause = " ".join(str(error).split())[:200]
                raise SolverError(f"solver {self.name!r} could not solve the nonlinear model: {cause}") from error
            ending = results.solver.termination_condition
            if ending == TerminationCondition.infeasible:
                return Outcome(bound=math.inf if self.is_global else -math.inf)
            try:
                found = len(results.solution) > 0
                model.solutions.load_from(results)
            except ValueError:  # It ended without a usable solution.
                return Outcome()
        proved = found and self.is_global and ending == TerminationCondition.optimal
        return Outcome(found, float(model.objective()) if proved else -math.inf)


class Ampl(Named):
    """An executable behind Pyomo's AMPL interface, run in a folder of its own. Couenne is the one it is made for."""

    def __init__(self, executable: Path) -> None:
        import pyomo.environ  # noqa: F401 (registers the readers and writers)
        from pyomo.solvers.plugins.solvers.ASL import ASL

        self.is_global = "couenne" in executable.name.lower()
        self.name = "couenne" if self.is_global else executable.stem
        self._folder = ""
        solver = self

        class InFolder(ASL):  # type: ignore[misc]
            def create_command_line(self, *arguments: Any) -> Any:
                command = super().create_command_line(*arguments)
                command.cwd = solver._folder
                return command

            def available(self, exception_flag: bool = True) -> bool:
                return True

        self._interface = InFolder(executable=str(executable), options={"solver": self.name})

    def solve(self, program: Any, limits: Limits) -> Outcome:
        settings: dict[str, float] = {}
        if self.is_global and math.isfinite(limits.seconds):
            # Pyomo's own limit kills a solver without a result, so Couenne must stop by itself before that.
            settings["time_limit"] = round(0.9 * limits.seconds, 3)
        if self.is_global and limits.nodes:
            settings["node_limit"] = limits.nodes
        with tempfile.TemporaryDirectory() as self._folder:
            # Couenne reads its options file by these names; on the command line they carry Bonmin's prefix.
            lines = "".join(f"{key} {value}\n" for key, value in settings.items())
            Path(self._folder, "couenne.opt").write_text(lines, encoding="utf-8")
            options = {f"bonmin.{key}": value for key, value in settings.items()}
            return self._run(program.model, limits, timelimit=limits.seconds, options=options)
