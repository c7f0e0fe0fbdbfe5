"""The one way to hand a Pyomo model to a solver, for the polygon MINLP and for the orthogonal models."""

import os
import shutil
from pathlib import Path

from tetris_approx.support.errors import SolverError
from tetris_approx.support.solvers.ampl import Ampl
from tetris_approx.support.solvers.answers import ModelSolver
from tetris_approx.support.solvers.named import Named
from tetris_approx.support.solvers.scip import Scip

_COUENNE_MISSING = (
    "solver 'couenne' is not on the PATH. It is in no package registry: build it from github.com/coin-or/Couenne or "
    "take AMPL's open-source binaries, then put it on the PATH or give its path as the solver. "
    "The solver 'scip' is global too, and is already installed"
)


def find_solver(name: str, *, linear: bool) -> ModelSolver:
    """The solver of this name, or the AMPL executable at this path, for models that are `linear` or not."""
    if name == "scip":
        return Scip(linear=linear)
    path = os.path.expanduser(name)  # noqa: PTH111 (Path would drop a leading "./")
    is_path = Path(path).name != path
    if not is_path and name != "couenne":
        return Named(name, linear=linear)
    executable = shutil.which(path)
    if executable is None:
        raise SolverError(f"solver {name!r} is not an executable file" if is_path else _COUENNE_MISSING)
    return Ampl(Path(executable).absolute())
