"""Any solver that Pyomo knows by name."""

import math
import subprocess
from collections.abc import Callable
from typing import Any, NamedTuple

from tetris_approx.support.errors import SolverError
from tetris_approx.support.solvers.answers import NO_SOLUTION, Answer, Limits, accept_values, optimum


class _Dialect(NamedTuple):
    """A solver's own names for its options. Only one whose relative gap is set to 0 is believed to prove anything."""

    time: str | None = None  # None where Pyomo's interface passes its `timelimit` on
    gap: str | None = None
    seconds: Callable[[float], float] = float


def _whole(seconds: float) -> int:
    return max(int(seconds), 1)


# Most of Pyomo's interfaces use `timelimit` only to kill an executable, and the direct ones ignore it.
_DIALECTS = {
    "baron": _Dialect("MaxTime"),
    "cbc": _Dialect(gap="ratioGap"),
    "cplex": _Dialect("timelimit", "mip_tolerances_mipgap"),
    "glpk": _Dialect(gap="mipgap", seconds=_whole),
    "gurobi": _Dialect("TimeLimit", "MIPGap"),
    "highs": _Dialect(gap="mip_rel_gap"),
    "ipopt": _Dialect("max_cpu_time"),
    "mosek": _Dialect("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap"),
    # With a positive limit, Xpress goes on until it has a solution.
    "xpress": _Dialect("maxtime", "miprelstop", lambda seconds: -_whole(seconds)),
}
_LEAST_SECONDS = 0.01  # Pyomo takes a limit of 0 for none.


class Named:
    """Its claims count as proofs only if the model is linear and the solver is known to be exact."""

    has_sos = False

    def __init__(self, name: str, *, linear: bool) -> None:
        import pyomo.environ as pyo
        from pyomo.common.log import LoggingIntercept

        self.name = name
        self._dialect = next((_DIALECTS[word] for word in name.split("_") if word in _DIALECTS), _Dialect())
        self.is_global = self.proves_infeasibility = linear and self._dialect.gap is not None
        self._kind = "linear" if linear else "nonlinear"
        with LoggingIntercept(module="pyomo"):
            self._interface = pyo.SolverFactory(name)
            if not self._interface.available(exception_flag=False):
                built_in = "'highs' and 'scip'" if linear else "'ipopt', 'bonmin' and 'scip'"
                raise SolverError(f"solver {name!r} is not installed or not known to Pyomo; {built_in} are built in")

    def solve(self, model: Any, limits: Limits) -> Answer:
        from pyomo.common.errors import InfeasibleConstraintException
        from pyomo.common.log import LoggingIntercept
        from pyomo.opt import TerminationCondition

        clock = limits.begin()
        with LoggingIntercept(module="pyomo"):
            try:
                results = self._interface.solve(model, load_solutions=False, **self._arguments(limits))
            except subprocess.TimeoutExpired:
                return Answer()
            except InfeasibleConstraintException:
                return NO_SOLUTION
            except Exception as error:  # Each of Pyomo's interfaces has exceptions of its own.
                cause = " ".join(str(error).split())[:200]
                raise SolverError(f"solver {self.name!r} could not solve the {self._kind} model: {cause}") from error
            found = _load(model, results)
        # A solver that its limit cuts short may report what it had not yet proved.
        believed, ending = self.is_global and clock.wall_left > 0, results.solver.termination_condition
        if believed and found and ending == TerminationCondition.optimal:
            return optimum(model)
        if believed and not found and ending == TerminationCondition.infeasible:
            return NO_SOLUTION
        return Answer(found)

    def _arguments(self, limits: Limits) -> dict[str, Any]:
        dialect = self._dialect
        options: dict[str, float] = {dialect.gap: 0.0} if dialect.gap else {}
        arguments = {"tee": limits.verbose, "options": options}
        if limits.warm and self._interface.warm_start_capable():
            arguments["warmstart"] = True
        if math.isinf(limits.seconds):
            return arguments
        seconds = max(limits.seconds, _LEAST_SECONDS)
        if dialect.time is None:
            return arguments | {"timelimit": dialect.seconds(seconds)}
        options[dialect.time] = dialect.seconds(seconds)
        return arguments | {"timelimit": seconds}


def _load(model: Any, results: Any) -> bool:
    """Whether the results hold a true solution. Pyomo lists an empty one for a solver that stopped without any."""
    if not len(results.solution) or not results.solution(0).variable:
        return False
    try:
        return accept_values(model, lambda: model.solutions.load_from(results))
    except ValueError:  # Pyomo refuses to load results whose status is an error.
        return False
