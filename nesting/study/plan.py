"""From what the user asks for to a list of tasks."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, get_args

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats import read
from nesting.job import Job
from nesting.layout import Layout
from nesting.run.options import Method
from nesting.study.results import Result, RunStatus, Setting, run_key
from tetris_approx.support.files import StrPath
from tetris_approx.support.running import DEFAULT_SECONDS


class Solver(Protocol):
    """Anything that nests a job. In a study by iterations it is given `iterations` as well."""

    def __call__(self, job: Job, /, *, time_limit: float | None, seed: int, workers: int) -> Layout: ...


Jobs = Job | StrPath | Iterable[Job | StrPath] | Mapping[str, Job | StrPath]
Methods = str | Solver | Iterable[str | Solver] | Mapping[str, str | Solver]


@dataclass(frozen=True)
class StudyTask:
    """A run that is still to be made. `solver` is a built-in method's name, or a pickled `Solver`."""

    name: str
    job: Job
    fingerprint: str
    setting: Setting
    solver: str | bytes
    seed: int

    @property
    def key(self) -> str:
        return run_key(self.name, self.setting, self.seed)

    def result(self, status: RunStatus, **figures: Any) -> Result:
        identity: dict[str, Any] = {"job": self.name, "fingerprint": self.fingerprint, **self.setting._asdict()}
        return Result(**identity, seed=self.seed, goal=self.job.objective, status=status, **figures)


def plan(
    jobs: Jobs,
    methods: Methods,
    seeds: int | Iterable[int],
    budget: tuple[float | None, int | None, int | None],
    saved: Sequence[Result],
    read: Callable[[StrPath], Job] = read,
) -> list[StudyTask]:
    """Seed by seed, so that a study that is cut short still compares every method on every job."""
    solvers, numbers, budget = _solvers(methods), _seeds(seeds), checked_budget(*budget)
    named = _named_jobs(list(_entries(jobs, read)), saved)
    return [
        StudyTask(name, job, digest, Setting(method, *budget), solver, seed)
        for seed in numbers
        for name, (job, digest) in named.items()
        for method, solver in solvers.items()
    ]


def checked_budget(
    time_limit: float | None, iterations: int | None, workers: int | None
) -> tuple[float | None, int | None, int | None]:
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    return (
        None if time_limit is None else float(check.positive("time_limit", time_limit)),
        None if iterations is None else check.whole("iterations", iterations, least=1),
        None if workers is None else check.whole("workers", workers, least=1),
    )


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(check.whole("seeds", seeds, least=1)))
    numbers = [check.whole("a seed", seed) for seed in seeds]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError("seeds must be a number, or a list without repeats")
    return numbers


def _solvers(methods: Methods) -> dict[str, str | bytes]:
    if isinstance(methods, Mapping):
        pairs = list(methods.items())
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else check.listed("methods", methods)
        pairs = [(_default_name(method), method) for method in listed]
    if not pairs:
        raise InputError("methods: there is no method")
    for name, count in Counter(check.text("a method's name", name) for name, _ in pairs).items():
        if count > 1:
            raise InputError(f"methods: {name!r} is given twice")
    return {name: _portable(name, method) for name, method in pairs}


def _default_name(method: object) -> str:
    name = method if isinstance(method, str) else getattr(method, "__name__", "")
    if not name or name == "<lambda>":
        raise InputError(f"methods: {method!r:.60} has no name; pass a dict of names and solvers")
    return name


def _portable(name: str, method: object) -> str | bytes:
    import cloudpickle

    if isinstance(method, str) and method in get_args(Method):
        return method
    if not callable(method):
        raise InputError(f"methods: {method!r:.60} is neither a function nor one of {', '.join(get_args(Method))}")
    try:
        return bytes(cloudpickle.dumps(method))
    except Exception as error:
        raise InputError(f"methods: {name!r} cannot be sent to the process that runs it: {error}") from None


def _named_jobs(entries: Sequence[tuple[str, str, Job]], saved: Sequence[Result]) -> dict[str, tuple[Job, str]]:
    """Each job with its fingerprint. A file goes by its stem, or by folder and stem where stems are repeated."""
    if not entries:
        raise InputError("jobs: there is no job")
    repeats = Counter(short for short, _, _ in entries)
    earlier = {result.job: result.fingerprint for result in saved}
    named: dict[str, tuple[Job, str]] = {}
    for short, long, job in entries:
        digest = fingerprint(job)
        # A job keeps the name under which it has runs, whichever jobs are listed with it this time.
        resumed = [name for name in (long, short) if earlier.get(name) == digest and name not in named]
        name = resumed[0] if resumed else short if repeats[short] == 1 else long
        if name in named:
            raise InputError(f"jobs: two are called {name!r}")
        if earlier.get(name, digest) != digest:
            raise InputError(f"the folder has runs of a different job called {name!r}; rename it or use a new folder")
        named[name] = job, digest
    return named


def _entries(jobs: Jobs, read: Callable[[StrPath], Job]) -> Iterator[tuple[str, str, Job]]:
    if isinstance(jobs, Mapping):
        for name, job in jobs.items():
            yield check.text("a job's name", name), name, job if isinstance(job, Job) else read(job)
        return
    for index, job in enumerate([jobs] if isinstance(jobs, Job | str | os.PathLike) else check.listed("jobs", jobs)):
        if isinstance(job, Job):
            name = job.name or f"job-{index + 1}"
            yield name, name, job
        elif isinstance(job, str | os.PathLike):
            for path in job_files(job):
                yield path.stem, long_name(path), read(path)
        else:
            raise InputError(f"jobs[{index}] must be a Job or a path, not {job!r:.60}")


def job_files(path: StrPath) -> list[Path]:
    """A folder stands for the JSON and XML jobs in it. One that has none is itself a job, made of its drawings."""
    found = [file for file in sorted(Path(path).glob("[!.]*")) if file.suffix.lower() in (".json", ".xml")]
    return found or [Path(path)]


def long_name(path: Path) -> str:
    return f"{path.resolve().parent.name}/{path.stem}"


def fingerprint(job: Job) -> str:
    from nesting.formats.native import job_document

    return hashlib.sha256(json.dumps(job_document(job), sort_keys=True).encode()).hexdigest()[:16]
