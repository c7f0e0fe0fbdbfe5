"""SCIP, through PySCIPOpt and the model's .nl file. Pyomo's own interface takes over the output and cannot stop."""

import contextlib
import math
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from tetris_approx.support.clock import Clock
from tetris_approx.support.solvers.answers import NO_SOLUTION, Answer, Limits, NlFile, assign, nl_file, objective_of


class Scip:
    name = "scip"
    is_global = proves_infeasibility = has_sos = True

    def __init__(self, *, linear: bool) -> None:
        self._linear = linear

    def solve(self, model: Any, limits: Limits) -> Answer:
        clock, written = limits.begin(), nl_file(model)
        if written is None:
            return NO_SOLUTION
        scip = self._load(written, limits)
        scip.setParam("limits/time", min(clock.wall_left, 1e9))
        _optimize(scip, clock)
        if scip.getStatus() == "infeasible":
            return NO_SOLUTION
        if found := scip.getNSols() > 0:
            best, columns = scip.getBestSol(), {column.name: column for column in scip.getVars()}
            assign(written.variables, [best[columns[f"v{index}"]] for index in range(len(written.variables))])
        bound = objective_of(model).sense * scip.getDualbound()
        return Answer(found, scip.getStatus() == "optimal", -math.inf if scip.isInfinity(abs(bound)) else bound)

    def _load(self, written: NlFile, limits: Limits) -> Any:
        import pyscipopt

        scip = pyscipopt.Model()
        scip.hideOutput(not limits.verbose)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            path.write_text(written.text, encoding="utf-8")
            path.with_suffix(".col").write_text("".join(f"v{index}\n" for index in range(len(written.variables))))
            scip.readProblem(str(path))
        if limits.warm:
            _complete_start(scip)
        if not self._linear:
            # The MIP heuristics take most of the time here and find nothing; local NLP solves find the layouts.
            scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParam("heuristics/subnlp/freq", 1)
        scip.setParams(
            {
                "limits/totalnodes": limits.nodes or -1,
                "randomization/randomseedshift": limits.seed % 2**31,
                "misc/catchctrlc": False,
                # Tighter LP tolerances than SoPlex allows make it print warnings.
                "constraints/nonlinear/tightenlpfeastol": False,
            }
        )
        return scip


def _complete_start(scip: Any) -> None:
    """The reader makes a variable of the objective's constant, but leaves it at 0 in the start, which spoils that."""
    for start in scip.getSols():
        for column in scip.getVars():
            if column.name == "objconstant":
                scip.setSolVal(start, column, column.getLbOriginal())


def _optimize(scip: Any, clock: Clock) -> None:
    """Solve in another thread, so that this one can see Ctrl-C and the order to stop."""
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(scip.optimizeNogil)
        try:
            while not solving.done() and not clock.spent:
                wait([solving], timeout=0.05)
        finally:
            while not solving.done():
                # SCIP refuses this between two of its stages, with a plain Exception.
                with contextlib.suppress(Exception):
                    scip.interruptSolve()
                wait([solving], timeout=0.02)
        solving.result()
