"""The MINLP solvers: Bonmin through CasADi, and SCIP, Couenne and any other through Pyomo."""

import contextlib
import io
import shutil
import sys
from typing import Any, Protocol

from nesting.errors import SolverError
from nesting.models.backends.program import Program
from tetris_approx.support import solvers
from tetris_approx.support.solvers.answers import Answer, Limits, ModelSolver
from tetris_approx.support.solvers.scip import Scip


class Backend(Protocol):
    """A solver, with the modelling system that it reads."""

    name: str
    is_global: bool
    """Whether its bounds hold for a model that is not convex."""
    proves_infeasibility: bool

    def program(self) -> Program:
        """An empty model of the kind that this solver takes."""

    def solve(self, program: Any, limits: Limits) -> Answer:
        """Minimise, and leave the best solution in the program's variables."""


def find_backend(name: str, *, through_pyomo: bool = False) -> Backend:
    """For the solver of this name, or the AMPL executable at this path."""
    if through_pyomo and name in ("ipopt", "bonmin") and not shutil.which(name):
        raise SolverError(f"a Pyomo model needs {name!r} as an executable on the PATH; the solver 'scip' needs none")
    if name == "bonmin" and not through_pyomo:
        return Bonmin()
    return ThroughPyomo(solvers.find_solver(name, linear=False))


def try_out(backend: Backend) -> None:
    """Refuse a solver from outside that cannot take a model as small as one variable on a circle."""
    if isinstance(backend, ThroughPyomo) and not isinstance(backend.solver, Scip):
        program = backend.program()
        x, pick = program.variables("x", [0.5], 0, 2), program.binaries("pick", [1])
        program.require("circle", x * x - pick, equal=True)
        program.minimise(-x)
        backend.solve(program, Limits(seconds=2))


class ThroughPyomo:
    def __init__(self, solver: ModelSolver) -> None:
        self.solver = solver
        self.name = solver.name
        self.is_global = solver.is_global
        self.proves_infeasibility = solver.proves_infeasibility

    def program(self) -> Program:
        from nesting.models.backends.pyomo_program import PyomoProgram

        return PyomoProgram(sos=self.solver.has_sos)

    def solve(self, program: Any, limits: Limits) -> Answer:
        return self.solver.solve(program.model, limits)


class Bonmin:
    """Branch and bound over local NLP solutions. The model is not convex, so it proves nothing."""

    name = "bonmin"
    is_global = proves_infeasibility = False

    def program(self) -> Program:
        from nesting.models.backends.casadi_program import CasadiProgram

        return CasadiProgram()

    def solve(self, program: Any, limits: Limits) -> Answer:
        level, clock = 1 if limits.verbose else 0, limits.begin()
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
                status = program.solve("bonmin", options, lambda: clock.spent)
            except RuntimeError:  # Stopped or failed inside an NLP.
                return Answer()
        return Answer(found=status in ("SUCCESS", "LIMIT_EXCEEDED"))
