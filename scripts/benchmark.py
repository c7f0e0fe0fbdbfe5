"""Run this project beside spyrrow and packingsolver, with the same time and cores, and print means over seeds.

    python scripts/benchmark.py JOBS... -o FOLDER --peer-python PYTHON

The runs form a study in FOLDER, so each layout is checked and saved, and the same command resumes. The tables
show every saved run of the jobs named, so one solver can be rerun beside the saved runs of the others.
"""

import argparse
import json
import math
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import shapely

import nesting
from nesting import Job, Layout, Placement, Sheet
from nesting.cli import terminal
from nesting.cli.bench import complete_aloud
from nesting.job import copies_in_stock, is_endless, most_copies
from nesting.layout import sheet_layout
from nesting.study import Result, charts, store, tables
from nesting.study.plan import StudyTask, job_files, long_name, plan
from nesting.study.results import setting_of
from nesting.study.runner import Campaign
from nesting.study.study import write_tables
from tetris_approx.support.machine import processors

PEERS = ("spyrrow", "packingsolver")
ADAPTERS = Path(__file__).resolve().with_name("peers.py")


@dataclass(frozen=True)
class Peer:
    """A study's solver that runs `peers.py` in another Python."""

    name: str
    python: str
    version: str
    adapters: Path = ADAPTERS

    def __call__(self, job: Job, *, time_limit: float, seed: int, workers: int) -> Layout:
        request = json.dumps({**spelled_out(job), "seconds": time_limit, "seed": seed, "workers": workers})
        command = [self.python, str(self.adapters), self.name]
        done = subprocess.run(command, input=request, capture_output=True, text=True, timeout=2 * time_limit + 30)
        if done.returncode:
            raise RuntimeError(f"{self.name} ended with code {done.returncode}: {done.stderr.strip()[-300:]}")
        parts = [part for part in job.parts if part.quantity != 0]
        sheets = (
            sheet_layout(job, sheet["sheet"], [Placement(parts[kind].name, *at) for kind, *at in sheet["placements"]])
            for sheet in json.loads(done.stdout)
        )
        return Layout(job, tuple(sheets))


def find_peer(name: str, python: str) -> Peer:
    probe = f"from importlib.metadata import version; print(version({name!r}))"
    try:
        version = subprocess.run([python, "-c", probe], capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        raise nesting.InputError(f"{python} does not have {name}; name one that does with --peer-python") from None
    return Peer(name, python, f"{name} {version}")


def takes(solver: str, job: Job) -> bool:
    """Whether the solver can be told all of the job's rules."""
    if solver not in PEERS:
        return True
    if any(part.fixed or part.required for part in job.parts) or any(sheet.balance for sheet in job.sheets):
        return False
    if solver == "packingsolver":
        return True
    plain_strip = job.objective == "strip" and is_endless(job.sheets[0]) and not job.sheets[0].holes
    listed_or_free = all(high - low in (0, 360) for part in job.parts for low, high in part.rotations)
    return plain_strip and listed_or_free and not job.spacing and not job.margin


def spelled_out(job: Job) -> dict[str, Any]:
    parts = [
        {
            "outline": ring(part.shape.exterior),
            "holes": [ring(hole) for hole in part.shape.interiors],
            "copies": copies,
            **{field: getattr(part, field) for field in ("value", "rotations", "mirror")},
        }
        for part, copies in zip(job.parts, most_copies(job), strict=True)
        if part.quantity != 0
    ]
    sheets = [
        {
            "outline": ring(blank(job, sheet).exterior),
            "holes": [ring(hole.exterior) for hole in sheet.holes],
            "copies": min(copies_in_stock(job, sheet), sum(most_copies(job))),
            "cost": sheet.cost,
        }
        for sheet in job.sheets
    ]
    return {"objective": job.objective, "spacing": job.spacing, "margin": job.margin, "parts": parts, "sheets": sheets}


def blank(job: Job, sheet: Sheet) -> shapely.Polygon:
    """A strip is given three times the length that the parts' area needs, and room for the longest part."""
    if sheet.outline:
        return sheet.outline
    area = sum(part.shape.area * copies for part, copies in zip(job.parts, most_copies(job), strict=True))
    longest = max(math.dist(part.shape.bounds[:2], part.shape.bounds[2:]) for part in job.parts)
    return shapely.box(0, 0, sheet.width or max(3 * area / sheet.height, longest + 2 * job.margin), sheet.height)


def ring(points: shapely.LinearRing) -> list[list[float]]:
    """Anticlockwise, and without the collinear points that the peers refuse."""
    return shapely.get_coordinates(shapely.orient_polygons(shapely.Polygon(points).simplify(0)))[:-1].tolist()


def measure(job: Job) -> str:
    if job.objective == "bins":
        return "sheets" if len(job.sheets) == 1 else "cost"
    valued = job.objective == "knapsack" and any(part.value != part.shape.area for part in job.parts)
    return "value" if valued else "utilization %"


def mean_score(runs: Sequence[Result], job: Job) -> float | None:
    field, factor = {"utilization %": ("utilization", 100), "sheets": ("sheets", 1)}.get(measure(job), ("objective", 1))
    scores = [factor * getattr(run, field) for run in runs if run.ok]
    return fmean(scores) if scores else None


def mean_over_jobs(jobs: dict[str, Job], runs: Sequence[Result]) -> float | None:
    """None unless every job has a score, since the mean of the others would not compare."""
    scores = [mean_score([run for run in runs if run.job == name], job) for name, job in jobs.items()]
    return None if None in scores else fmean(scores)


def families(jobs: dict[str, Job]) -> dict[str, dict[str, Job]]:
    """The jobs by their folder and measure."""
    found: dict[str, dict[str, Job]] = {}
    for name, job in jobs.items():
        found.setdefault(f"{name.partition('/')[0]}: {measure(job)}", {})[name] = job
    return found


def comparison(title: str, jobs: dict[str, Job], results: Sequence[Result]) -> str:
    results = [run for run in results if run.job in jobs]
    names = tables.setting_names(results)
    columns = [[run for run in results if setting_of(run) == setting] for setting in names]
    rows = [
        [name.partition("/")[2], *(cell([run for run in runs if run.job == name], job) for runs in columns)]
        for name, job in jobs.items()
    ]
    rows.append(["mean", *(tables.figure(mean_over_jobs(jobs, runs), ".2f") for runs in columns)])
    rows.append(["runs", *(str(len(runs)) for runs in columns)])
    rows.append(["longest run, s", *(f"{max(run.seconds for run in runs):.1f}" for runs in columns)])
    return tables.markdown(tables.TextTable([title, *names.values()], rows, labels=1))


def cell(runs: Sequence[Result], job: Job) -> str:
    faults = [run.status for run in runs if not run.ok]
    notes = [f"({faults.count(status)} {status})" for status in sorted(set(faults))]
    return " ".join([*notes, tables.figure(mean_score(runs, job), ".2f")])


def plot(jobs: dict[str, Job], results: Sequence[Result], path: Path) -> None:
    """Each point is a mean of whole runs with that time limit, since solvers plan their work by it."""
    results = [run for run in results if run.job in jobs]
    lines = sorted({(run.method in PEERS, run.method, run.workers) for run in results})
    several = len({workers for *_, workers in lines}) > 1
    names = [f"{method}, workers={workers}" if several else method for _, method, workers in lines]
    groups = families(jobs)
    figure, panels = charts.panel_grid([title.rpartition(":")[0] for title in groups], names)
    limits = sorted({run.time_limit for run in results})
    for axes, (title, family) in zip(panels, groups.items(), strict=True):
        for index, (_, method, workers) in enumerate(lines):
            runs = [run for run in results if (run.method, run.workers) == (method, workers)]
            means = {s: mean_over_jobs(family, [run for run in runs if run.time_limit == s]) for s in limits}
            known = {seconds: mean for seconds, mean in means.items() if mean is not None}
            axes.plot(list(known), list(known.values()), "o-", color=f"C{index}")
        axes.set(xscale="log", xlabel="time limit, s", ylabel=title.rpartition(": ")[2])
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
    study = nesting.study.Study.load(options.output)
    write_tables(study)
    terminal.say("\n".join(comparison(title, family, study.results) for title, family in families(jobs).items()))
    if options.plot:
        plot(jobs, study.results, options.plot)


if __name__ == "__main__":
    try:
        main()
    except nesting.NestingError as error:
        terminal.tell(f"error: {error}")
        sys.exit(terminal.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(terminal.ABORTED)
