"""Making one run, checking its layout and noting where it ran."""

import pickle
import platform
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, cast

from nesting.layout import Improvement, Layout, malformations, missing_copies, placed_counts
from nesting.run.options import Method
from nesting.solve import prepare, solve
from nesting.study.plan import StudyTask
from nesting.study.results import Result
from nesting.verify import verify
from tetris_approx.support.machine import processors

_PACKAGES = ("polygon-nesting", "numpy", "scipy", "shapely", "numba", "casadi", "pyomo", "highspy", "pyscipopt")


class Finished(NamedTuple):
    """A result, with the text of its layout's file if the solver returned one."""

    result: Result
    layout: str | None = None


def execute(task: StudyTask, default_workers: int) -> Finished:
    workers = task.setting.workers or default_workers
    noted = {**environment(), "workers": str(workers), "started": datetime.now(UTC).isoformat(timespec="seconds")}
    options: dict[str, Any] = {"time_limit": task.setting.time_limit, "seed": task.seed, "workers": workers}
    if task.setting.iterations:
        options["iterations"] = task.setting.iterations
    begun = time.perf_counter()
    try:
        load_kernels(task)
        solver = _loaded(task.solver)
        if version := getattr(solver, "version", None):
            noted["solver"] = str(version)
        begun = time.perf_counter()
        returned = solver(task.job, **options)
        seconds = time.perf_counter() - begun
        layout = _adopted(task, returned)
        return _finished(replace(_judged(task, layout, seconds), environment=noted), layout)
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - begun
        return Finished(task.result("failed", error=_described(error), seconds=seconds, environment=noted))


def load_kernels(task: StudyTask) -> None:
    """Compiling must not count as a solver's time. One of the user's may well call ours, on any job."""
    if isinstance(task.solver, str):
        prepare(task.job, method=cast(Method, task.solver))
    else:
        prepare()


def _loaded(solver: str | bytes) -> Callable[..., object]:
    return partial(solve, method=cast(Method, solver)) if isinstance(solver, str) else pickle.loads(solver)


def _adopted(task: StudyTask, returned: object) -> Layout:
    """The layout as one of the study's own job, so that a solver cannot pass by changing the job.

    The check can confirm no proof, so only a built-in method's bound and claim to be optimal are kept.
    """
    if not isinstance(returned, Layout):
        raise TypeError(f"the solver returned {returned!r:.60}, where a Layout is needed")
    layout = replace(returned, job=task.job)
    if not isinstance(task.solver, str):
        layout = replace(layout, status="feasible", bound=None, history=_borne_out(layout))
    return replace(layout, status="incomplete") if missing_copies(layout) else layout


def _borne_out(layout: Layout) -> tuple[Improvement, ...]:
    """The history, without the points that claim more than the layout holds."""
    if list(malformations(layout.job, layout.sheets)):
        return ()
    sign = 1 if layout.job.objective == "knapsack" else -1
    best = sign * layout.objective + 1e-9 * abs(layout.objective)
    return tuple(point for point in layout.history if not point.complete or sign * point.objective <= best)


def _finished(result: Result, layout: Layout) -> Finished:
    from nesting.formats.native import layout_text

    try:
        return Finished(result, layout_text(layout))
    except (LookupError, ValueError):
        if result.status != "invalid":
            raise
        # With a part that the job lacks, say, there is no layout to save. The check's reason says more than the error.
        return Finished(replace(result, status="failed"))


def _judged(task: StudyTask, layout: Layout, seconds: float) -> Result:
    if violations := verify(layout):
        more = f", and {len(violations) - 1} more" if len(violations) > 1 else ""
        return task.result("invalid", error=f"{violations[0]}{more}", seconds=seconds)
    fills = [fill for fill in layout.sheet_utilizations if fill]
    missing = sum(missing_copies(layout).values())
    last = Improvement(seconds, layout.objective, layout.utilization, complete=not missing)
    return task.result(
        layout.status,
        objective=layout.objective,
        bound=layout.bound,
        utilization=layout.utilization,
        sheets=len(fills) - 1 + min(fills) if fills and task.job.objective == "bins" else float(len(fills)),
        placed=placed_counts(layout).total(),
        seconds=seconds,
        error=f"{missing} required part(s) are not placed" if missing else "",
        history=layout.history or (last,),
    )


def _described(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error!s:.1000} ({Path(frame.filename).name}, line {frame.lineno})"


@cache
def environment() -> dict[str, str]:
    noted = {
        "host": platform.node(),
        "cpu": _cpu_model(),
        "cores": str(processors()),
        "system": platform.platform(),
        "python": platform.python_version(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            noted[package] = metadata.version(package)
    return noted


def _cpu_model() -> str:
    # On Linux, `platform` knows only the architecture.
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text(errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
