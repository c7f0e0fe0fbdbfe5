"""Run this project beside spyrrow and packingsolver, with the same time and cores, and print means over seeds.

    python scripts/benchmark.py JOBS... -o FOLDER --peer-python PYTHON

The runs form a study in FOLDER, so each layout is checked and saved, and the same command resumes. The tables
show every saved run of the jobs named, so one solver can be rerun beside the saved runs of the others.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from peer_solvers import PEERS, find_peer, takes

import nesting
from nesting import Job
from nesting.cli import terminal
from nesting.cli.bench import complete_aloud
from nesting.layout import used_shares
from nesting.study import Result, Study, charts, store, tables
from nesting.study.plan import StudyTask, job_files, long_name, plan
from nesting.study.results import setting_of
from nesting.study.runner import Campaign
from nesting.study.study import write_tables
from tetris_approx.support.machine import processors


class Measure(NamedTuple):
    """A figure by which runs are compared. `of` takes a run that is ok, and the study that holds it."""

    name: str
    style: str
    of: Callable[[Result, Study], float]


class Family(NamedTuple):
    """The jobs of one folder that share a measure."""

    folder: str
    measure: Measure
    jobs: list[str]


def sheets_by_length(run: Result, study: Study) -> float:
    """The sheets used, of which the one with the largest remnant counts by its used length along x or y."""
    layout = study.layout(run)
    shares = [min(used_shares(layout, index)) for index, sheet in enumerate(layout.sheets) if sheet.placements]
    return len(shares) - 1 + min(shares) if shares else 0.0


UTILIZATION = Measure("utilization %", ".2f", lambda run, _: 100 * run.utilization)
VALUE = Measure("value", ".2f", lambda run, _: run.objective)
COST = Measure("cost", ".2f", lambda run, _: run.objective)
SCALE = Measure("scale", ".6f", lambda run, _: run.objective)
SHEETS = Measure("sheets", ".2f", lambda run, _: run.sheets)
SHEETS_BY_LENGTH = Measure("sheets by length", ".3f", sheets_by_length)


def measures(job: Job) -> list[Measure]:
    if job.objective == "bins":
        return [SHEETS, SHEETS_BY_LENGTH] if len(job.sheets) == 1 else [COST]
    if job.objective == "enclose":
        return [SCALE]
    valued = job.objective == "knapsack" and any(part.value != part.shape.area for part in job.parts)
    return [VALUE if valued else UTILIZATION]


def families(jobs: dict[str, Job]) -> list[Family]:
    found: dict[tuple[str, Measure], list[str]] = {}
    for name, job in jobs.items():
        for measure in measures(job):
            found.setdefault((name.partition("/")[0], measure), []).append(name)
    return [Family(folder, measure, names) for (folder, measure), names in found.items()]


def mean_score(runs: Sequence[Result], job: str, measure: Measure, study: Study) -> float | None:
    scores = [measure.of(run, study) for run in runs if run.job == job and run.ok]
    return fmean(scores) if scores else None


def mean_over_jobs(runs: Sequence[Result], family: Family, study: Study) -> float | None:
    """None unless every job has a score, since the mean of the others would not compare."""
    scores = [mean_score(runs, job, family.measure, study) for job in family.jobs]
    return None if None in scores else fmean(scores)


def comparison(family: Family, study: Study) -> str:
    measure = family.measure
    results = [run for run in study.results if run.job in family.jobs]
    names = tables.setting_names(results)
    columns = [[run for run in results if setting_of(run) == setting] for setting in names]
    rows = [[job.partition("/")[2], *(cell(runs, job, measure, study) for runs in columns)] for job in family.jobs]
    rows.append(["mean", *(tables.figure(mean_over_jobs(runs, family, study), measure.style) for runs in columns)])
    rows.append(["runs", *(str(len(runs)) for runs in columns)])
    rows.append(["longest run, s", *(f"{max(run.seconds for run in runs):.1f}" for runs in columns)])
    return tables.markdown(tables.TextTable([f"{family.folder}: {measure.name}", *names.values()], rows, labels=1))


def cell(runs: Sequence[Result], job: str, measure: Measure, study: Study) -> str:
    faults = Counter(run.status for run in runs if run.job == job and not run.ok)
    notes = [f"({count} {status})" for status, count in sorted(faults.items())]
    return " ".join([*notes, tables.figure(mean_score(runs, job, measure, study), measure.style)])


def plot(jobs: dict[str, Job], study: Study, path: Path) -> None:
    """Each point is a mean of whole runs with that time limit, since solvers plan their work by it."""
    results = [run for run in study.results if run.job in jobs]
    lines = sorted({(run.method in PEERS, run.method, run.workers) for run in results})
    several = len({workers for *_, workers in lines}) > 1
    names = [f"{method}, workers={workers}" if several else method for _, method, workers in lines]
    groups = families(jobs)
    figure, panels = charts.panel_grid([family.folder for family in groups], names)
    limits = sorted({run.time_limit for run in results})
    for axes, family in zip(panels, groups, strict=True):
        for index, (_, method, workers) in enumerate(lines):
            runs = [run for run in results if (run.method, run.workers) == (method, workers)]
            means = {s: mean_over_jobs([run for run in runs if run.time_limit == s], family, study) for s in limits}
            known = {seconds: mean for seconds, mean in means.items() if mean is not None}
            axes.plot(list(known), list(known.values()), "o-", color=f"C{index}")
        axes.set(xscale="log", xlabel="time limit, s", ylabel=family.measure.name)
        axes.set_xticks(limits, [f"{seconds:g}" for seconds in limits])
        axes.minorticks_off()
    figure.savefig(path, dpi=140)


def planned(options: argparse.Namespace, jobs: dict[str, Job], campaign: Campaign) -> list[StudyTask]:
    if "spyrrow" in options.solvers and any(seconds % 1 for seconds in options.time):
        raise nesting.InputError("spyrrow takes whole seconds only")
    solvers = {name: find_peer(name, options.peer_python) if name in PEERS else name for name in options.solvers}
    tasks = [
        task
        for seconds, workers in product(options.time, options.workers)
        for task in plan(jobs, solvers, options.seeds, (seconds, None, workers), campaign.saved)
        if takes(task.setting.method, task.job)
    ]
    return sorted(tasks, key=lambda task: task.seed)


def forget(campaign: Campaign, tasks: Sequence[StudyTask]) -> None:
    """Delete this project's saved runs with the tasks' jobs and settings, of any seed: they are of an older version."""
    stale = {(task.name, task.setting) for task in tasks if task.setting.method not in PEERS}
    for result in campaign.saved:
        if (result.job, setting_of(result)) in stale:
            store.delete(campaign.folder, result)
    campaign.saved = store.read_results(campaign.folder)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("jobs", nargs="+", type=Path, help="folders of jobs, or single jobs")
    add("-o", "--output", required=True, type=Path, metavar="FOLDER", help="where the study is kept")
    add("--solvers", nargs="*", default=["auto", *PEERS], metavar="NAME", help="methods and peers; none only prints")
    add("--time", nargs="+", type=float, default=[30.0], metavar="S", help="time limits (default: 30)")
    add("--workers", nargs="+", type=int, default=[processors()], metavar="N", help="core counts (default: all)")
    add("--seeds", type=int, default=3, metavar="N", help="runs of each (default: 3)")
    add("--peer-python", default=sys.executable, metavar="PYTHON", help="a Python that has the peers")
    add("--rerun", action="store_true", help="replace this project's saved runs, and keep those of the peers")
    add("--retry-failed", action="store_true", help="make the runs that failed again")
    add("--plot", type=Path, metavar="FILE", help="draw each folder's mean against the time limit")
    return parser.parse_args()


def main() -> None:
    options = arguments()
    jobs = {long_name(file): nesting.read(file) for path in options.jobs for file in job_files(path)}
    campaign = Campaign(options.output)
    if options.solvers:
        tasks = planned(options, jobs, campaign)
        if options.rerun:
            forget(campaign, tasks)
        complete_aloud(campaign, tasks, scheduler=None, retry_failed=options.retry_failed)
    study = Study.load(options.output)
    write_tables(study)
    terminal.say("\n".join(comparison(family, study) for family in families(jobs)))
    if options.plot:
        plot(jobs, study, options.plot)


if __name__ == "__main__":
    try:
        main()
    except nesting.NestingError as error:
        terminal.tell(f"error: {error}")
        sys.exit(terminal.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(terminal.ABORTED)
