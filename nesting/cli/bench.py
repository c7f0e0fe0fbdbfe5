"""`nesting bench`: a study of jobs × methods × seeds."""

import importlib
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import nesting
from nesting.cli import terminal
from nesting.cli.options import JobOptions, Quiet, Time, Workers

if TYPE_CHECKING:
    from nesting.study.plan import StudyTask
    from nesting.study.results import Result
    from nesting.study.runner import Campaign


@dataclass(frozen=True)
class StudyOptions:
    """The keywords of `nesting.study.run`, as they are typed."""

    method: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="auto, tetris, minlp, or a solver of yours as MODULE:FUNCTION. May be repeated.  [default: auto]",
        ),
    ] = None
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs of each method on each job.")] = 3
    time_limit: Time = None
    iterations: Annotated[int | None, Option(metavar="N", min=1, help="Stop each run after this much work.")] = None
    workers: Workers = None
    best_known: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV or JSON file of job names and their best known objectives.")
    ] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Make the runs on this Dask cluster.")] = None
    retry_failed: Annotated[bool, Option("--retry-failed", help="Make the runs that failed again.")] = False


def bench(
    jobs: Annotated[list[Path], Argument(metavar="JOB", help="Jobs in any readable format, or folders of them.")],
    *,
    output: Annotated[Path, Option("--output", "-o", metavar="FOLDER", help="Where the study is kept.")],
    study: StudyOptions,
    job_options: JobOptions,
    quiet: Quiet = False,
) -> None:
    """Run methods on jobs over seeds, and compare them.

    Each run is checked and saved as it ends, and the same command resumes a study that was stopped. The folder gets
    runs.csv, summary.md, summary.tex, convergence.png and spread.png. The exit status is 1 if any run has no valid,
    complete layout.
    """
    from nesting.study.plan import plan
    from nesting.study.results import key_of
    from nesting.study.runner import Campaign
    from nesting.study.study import REPORTS

    names = [name.strip() for given in study.method or ["auto"] for name in given.split(",")]
    budget = (study.time_limit, study.iterations, study.workers)
    read = partial(nesting.read, **job_options.keywords())
    with terminal.protecting_inputs([output / name for name in REPORTS]):
        campaign = Campaign(output, study.best_known)
        tasks = plan(jobs, {name: _solver(name) for name in names}, study.seeds, budget, campaign.saved, read)
    complete_aloud(campaign, tasks, scheduler=study.scheduler, retry_failed=study.retry_failed, quiet=quiet)
    finished = campaign.sum_up()
    if not quiet:
        terminal.say(f"{finished.summary()}\nWrote {output}")
    asked = {task.key for task in tasks}
    if bad := [result for result in finished.results if key_of(result) in asked and not result.ok]:
        terminal.tell(f"note: {len(bad)} of {len(tasks)} runs have no valid, complete layout; runs.csv says why")
        raise Exit(terminal.NOT_MET)


def complete_aloud(
    campaign: "Campaign", tasks: "list[StudyTask]", *, scheduler: str | None, retry_failed: bool, quiet: bool = False
) -> None:
    """Make the runs that are not yet saved, with a line for each."""
    pending = campaign.pending(tasks, retry_failed)
    done = len(tasks) - len(pending)

    def report(result: "Result") -> None:
        nonlocal done
        done += 1
        figures = f"{result.objective:.6g}, {result.utilization:.2%} used" if result.ok else result.error
        line = f"{result.job}, {result.method}, seed {result.seed}: {result.status}, {result.seconds:.1f} s, {figures}"
        terminal.tell(f"[{done}/{len(tasks)}] {terminal.printable(line)}")

    if not quiet:
        terminal.tell(f"{len(pending)} run(s) to make" + (f"; {done} already saved" if done else ""))
    campaign.complete(pending, scheduler, None if quiet else report)


def _solver(name: str) -> Any:
    """A built-in method's name as it is, or the function that MODULE:FUNCTION names."""
    module, colon, function = name.partition(":")
    if not colon:
        return name
    sys.path.append(str(Path.cwd()))
    try:
        return getattr(importlib.import_module(module.removesuffix(".py")), function)
    except Exception as error:
        raise nesting.InputError(f"--method {name}: cannot be loaded: {type(error).__name__}: {error}") from None
