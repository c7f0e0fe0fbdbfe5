"""Print what each phase adds on each folder of jobs, as the table in docs/method.md.

    python scripts/phase_gains.py FOLDER... [--time 10] [--methods tetris auto]

Each figure is a mean over a folder's jobs, in points of utilization. The emptiest of a job's bins counts by its fill.
"""

import argparse
from pathlib import Path
from statistics import fmean

import nesting
from nesting import Job, Layout
from nesting.layout import sheet_areas

PHASES = ("Start", "MIP", "Search", "NLP")


def phase_of(stage: str) -> str:
    if stage == "tetris-start":
        return "Start"
    return "MIP" if "mip" in stage else "NLP" if "nlp" in stage else "Search"


def utilization(layout: Layout) -> float:
    if layout.job.objective != "bins" or not layout.sheets:
        return 100 * layout.utilization
    *others, (last, _) = sorted(sheet_areas(layout), key=lambda areas: -areas[0] / areas[1])
    return 100 * (sum(covered for covered, _ in others) + last) / (sum(material for _, material in others) + last)


def gains(layout: Layout) -> dict[str, float]:
    gained, before = dict.fromkeys(PHASES, 0.0), 0.0
    for stage in layout.stages:
        after = utilization(Layout(layout.job, stage.sheets))
        gained[phase_of(stage.name)] += after - before
        before = after
    return gained


def row(folder: Path, method: str, seconds: float) -> str:
    jobs = [Job.load(path) for path in sorted(folder.glob("*.json"))]
    layouts = [nesting.solve(job, method=method, time_limit=seconds) for job in jobs]
    ran = {phase_of(stage.name) for layout in layouts for stage in layout.stages}
    start, *later = (fmean(gains(layout)[phase] for layout in layouts) for phase in PHASES)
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
