"""An executable that reads AMPL's .nl files. Couenne is the one that this is made for."""

import math
import os
import re
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tetris_approx.support.clock import Clock
from tetris_approx.support.errors import SolverError
from tetris_approx.support.solvers.answers import (
    NO_SOLUTION,
    Answer,
    Limits,
    accept_values,
    assign,
    nl_file,
    objective_of,
    optimum,
)

# AMPL's result codes come in hundreds.
_SOLVED, _STOPPED = range(100), range(400, 500)
# A solver that is killed leaves no result, so it is told to stop by itself before its time is up.
_OWN_SHARE = 0.9
_POLL_SECONDS = 0.05
_PRINTED_BOUNDS = re.compile(r"^Lower bound: +(\S+)\nUpper bound: +(\S+)", re.MULTILINE)
_PRINTED_PRECISION = 1e-5
_COUENNE_INFINITY = 1e12


class _Result(NamedTuple):
    code: int
    values: list[float]


class Ampl:
    """Couenne is believed only about values that meet the rows: it has called feasible models infeasible."""

    proves_infeasibility = has_sos = False

    def __init__(self, executable: Path) -> None:
        self._executable = executable
        self.is_global = "couenne" in executable.name.lower()
        self.name = "couenne" if self.is_global else executable.stem

    def solve(self, model: Any, limits: Limits) -> Answer:
        clock, written = limits.begin(), nl_file(model)
        if written is None:
            return NO_SOLUTION
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            path.write_text(written.text, encoding="utf-8")
            log = self._run(path, clock)
            if log is None:
                return Answer()
            code, values = self._read(path.with_suffix(".sol"))
        if limits.verbose:
            print(log, end="")
        complete = len(values) == len(written.variables)
        found = complete and accept_values(model, lambda: assign(written.variables, values))
        if self.is_global and found and code in _SOLVED:
            return optimum(model)
        if self.is_global and code in _STOPPED and objective_of(model).is_minimizing():
            return Answer(found, bound=_printed_bound(log))
        return Answer(found)

    def _run(self, path: Path, clock: Clock) -> str | None:
        """The solver's log, or None if it had to be ended."""
        options = self._write_options(path.parent, clock) if self.is_global else []
        command = [str(self._executable), str(path), "-AMPL", *options]
        environment = os.environ | ({"couenne_options": " ".join(options)} if options else {})
        log_path = path.with_suffix(".log")
        with log_path.open("wb") as log:
            try:
                child = subprocess.Popen(
                    command, cwd=path.parent, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
                )
            except OSError as error:
                raise SolverError(f"solver {self.name!r} could not be started: {error.strerror}") from error
            status = _wait(child, clock)
        text = log_path.read_text(encoding="utf-8", errors="replace")
        if status:
            last_words = " ".join(text.split())[-200:]
            raise SolverError(f"solver {self.name!r} failed with exit status {status}: {last_words!r}")
        return None if status is None else text

    @staticmethod
    def _write_options(folder: Path, clock: Clock) -> list[str]:
        """Write Couenne's options file. Returns the same options as arguments, which carry Bonmin's prefix."""
        settings: dict[str, float] = {}
        if clock.timed:
            settings["time_limit"] = max(round(_OWN_SHARE * clock.wall_left, 3), 0.001)
        if clock.nodes:
            settings["node_limit"] = clock.nodes
        lines = "".join(f"{key} {value}\n" for key, value in settings.items())
        (folder / "couenne.opt").write_text(lines, encoding="utf-8")
        return [f"bonmin.{key}={value}" for key, value in settings.items()]

    def _read(self, path: Path) -> _Result:
        from pyomo.opt.plugins.sol import ResultsReader_sol

        try:
            results = ResultsReader_sol()(str(path))
        except (OSError, ValueError, IndexError) as error:
            raise SolverError(f"solver {self.name!r} left no result that can be read") from error
        columns = results.solution(0).variable.values() if len(results.solution) else ()
        return _Result(results.solver.id, [column["Value"] for column in columns])


def _wait(child: subprocess.Popen[bytes], clock: Clock) -> int | None:
    """The child's exit status, or None if the clock ran out first."""
    try:
        while not clock.spent:
            with suppress(subprocess.TimeoutExpired):
                return child.wait(_POLL_SECONDS)
        return None
    finally:
        child.kill()
        child.wait()


def _printed_bound(log: str) -> float:
    """The lower bound in Couenne's summary, less its rounding.

    Couenne prints the upper bound in place of a lower one that it lacks, so only one that is below it counts.
    """
    summary = _PRINTED_BOUNDS.search(log)
    try:
        lower, upper = map(float, summary.groups() if summary else ())
    except ValueError:
        return -math.inf
    if not -_COUENNE_INFINITY < lower < min(upper, _COUENNE_INFINITY):
        return -math.inf
    return lower - _PRINTED_PRECISION * max(abs(lower), 1.0)
