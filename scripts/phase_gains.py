"""Print what each phase adds on each folder of jobs, as the table in docs/method.md.

    python scripts/phase_gains.py FOLDER... [--time 10] [--methods tetris auto]

Each figure is a mean over a folder's jobs, in points of utilization. The last bin counts by its used length.
"""

import argparse
from collections import Counter
from pathlib import Path
from statistics import fmean

import nesting
from nesting import Job, Layout
from nesting.web.progress import net_utilization

PHASES = ("Start", "Sweep", "MIP", "Search", "NLP")


def phase_of(stage: str) -> str:
    named = {"tetris-start": "Start", "tetris-sweep": "Sweep"}
    return named.get(stage, "MIP" if "mip" in stage else "NLP" if "nlp" in stage else "Search")


def gains(job: Job, method: str, seconds: float) -> tuple[Counter[str], Layout]:
    """Stages take turns, so each gain goes to the one that is running when the callback hears of it."""
    gained = Counter[str]()

    def credit(layout: Layout) -> None:
        gained[phase_of(layout.stages[-1].name)] += 100 * net_utilization(layout) - gained.total()

    return gained, nesting.solve(job, method=method, time_limit=seconds, callback=credit)


def row(folder: Path, method: str, seconds: float) -> str:
    jobs = [Job.load(path) for path in sorted(folder.glob("*.json"))]
    gained, layouts = zip(*(gains(job, method, seconds) for job in jobs), strict=True)
    ran = {phase_of(stage.name) for layout in layouts for stage in layout.stages}
    start, *later = (fmean(own[phase] for own in gained) for phase in PHASES)
    cells = [f"{gain:+.2f}" if phase in ran else "" for phase, gain in zip(PHASES[1:], later, strict=True)]
    proved = sum(layout.status == "optimal" for layout in layouts)
    return f"| {folder.name} | `{method}` | {start:.2f} | {' | '.join(cells)} | {proved} of {len(jobs)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--time", type=float, default=10.0, help="the time limit of each run")
    parser.add_argument("--methods", nargs="+", default=["tetris", "auto"])
    arguments = parser.parse_args()
    print(f"| Jobs | Method | {' | '.join(PHASES)} | Proved |\n|---|---|{'--:|' * (len(PHASES) + 1)}")
    for folder in arguments.folders:
        for method in arguments.methods:
            print(row(folder, method, arguments.time), flush=True)


if __name__ == "__main__":
    main()
