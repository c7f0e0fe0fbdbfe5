"""Run HiGHS on a matrix: in this process if it is small, else in a child process.

HiGHS can go for minutes without looking at the clock while it presolves a large model, and only a process can be
ended at such a time. Run as a program, this module is that child.
"""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

import highspy
import numpy as np

from tetris_approx.core.problem import Floats
from tetris_approx.models.linear import Matrix
from tetris_approx.support.clock import Clock

_LARGE = 40_000  # coefficients
_CHILD_SECONDS = 0.5  # to start, and to report
_POLL_SECONDS = 0.05


class Outcome(NamedTuple):
    """What a solver made of a model."""

    values: Floats | None = None
    closed: bool = False  # the values are optimal, or else there are none
    bound: float = math.inf

    @property
    def found(self) -> bool:
        return self.values is not None


def run(matrix: Matrix, clock: Clock, options: dict[str, Any]) -> Outcome:
    options = options | ({"mip_max_nodes": clock.nodes} if clock.nodes else {})
    if len(matrix.columns) < _LARGE or clock.wall_left < 2 * _CHILD_SECONDS:
        stop = (lambda: clock.spent) if clock.can_be_stopped else None
        return _run_here(matrix, options | {"time_limit": clock.wall_left}, should_stop=stop)
    return _run_apart(matrix, options | {"time_limit": clock.wall_left - _CHILD_SECONDS}, clock)


def polished(matrix: Matrix, values: Floats) -> Floats:
    """Round the integers and solve again for the rest, since big-M rows magnify the integrality tolerance."""
    if not matrix.undecided.any():
        return values
    limits = np.where(matrix.integer, np.round(values), matrix.limits)
    outcome = _run_here(matrix._replace(limits=limits), {})
    return values if outcome.values is None else outcome.values


def _run_here(
    matrix: Matrix,
    options: dict[str, Any],
    *,
    should_stop: Callable[[], bool] | None = None,
    on_solution: Callable[[Outcome], None] | None = None,
) -> Outcome:
    highs, mixed = _load(matrix), bool(matrix.undecided.any())
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if should_stop:
        (highs.cbMipInterrupt if mixed else highs.cbSimplexInterrupt).subscribe(
            lambda event: event.interrupt(should_stop())
        )
    if on_solution:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(Outcome(np.array(event.data_out.mip_solution)))
        )
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Outcome(closed=True, bound=-math.inf)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    optimal = found and status == highspy.HighsModelStatus.kOptimal
    if mixed:
        # Stopped before its first node, HiGHS reports a placeholder for the bound.
        bound = info.mip_dual_bound if optimal or info.mip_node_count > 0 else math.inf
    else:
        bound = info.objective_function_value if optimal else math.inf
    return Outcome(np.array(highs.getSolution().col_value) if found else None, optimal, bound)


def _load(matrix: Matrix) -> Any:
    highs = highspy.Highs()
    highs.silent()
    sizes = len(matrix.costs), len(matrix.starts) - 1, len(matrix.columns)
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize)
    limits = *matrix.limits, *matrix.row_limits
    rows = matrix.starts, matrix.columns, matrix.coefficients
    highs.passModel(*sizes, *form, matrix.constant, matrix.costs, *limits, *rows, matrix.undecided.astype(np.int32))
    given = np.flatnonzero(matrix.undecided & ~np.isnan(matrix.start)).astype(np.int32)
    if len(given):
        highs.setSolution(len(given), given, matrix.start[given])
    return highs


def _run_apart(matrix: Matrix, options: dict[str, Any], clock: Clock) -> Outcome:
    """The last outcome that a child reports before it ends, or is ended."""
    reports = [Outcome()]
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, bufsize=0, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
    ) as child:
        talk = threading.Thread(target=_converse, args=(child, (tuple(matrix), options), reports), daemon=True)
        try:
            talk.start()
            while talk.is_alive() and not clock.spent:
                talk.join(_POLL_SECONDS)
        finally:
            child.kill()
            talk.join()
    return reports[-1]


def _converse(child: Any, task: object, reports: list[Outcome]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        with open(child.stdin.fileno(), "wb", closefd=False) as requests:
            pickle.dump(task, requests)
        with open(child.stdout.fileno(), "rb", closefd=False) as replies:
            while True:
                reports[0] = Outcome(*pickle.load(replies))


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    def reply(outcome: Outcome) -> None:
        pickle.dump(tuple(outcome), replies)
        replies.flush()

    def end_with_parent() -> None:
        requests.read()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    fields, options = pickle.load(requests)
    threading.Thread(target=end_with_parent, daemon=True).start()
    reply(_run_here(Matrix(*fields), options, on_solution=reply))
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.stdin.buffer, sys.stdout.buffer)
