"""The CSV of runs, and the summary in Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from nesting.report.wording import OBJECTIVE_NAMES, printable
from nesting.study.results import Result, Setting, key_of, setting_of
from tetris_approx.support.tables import inert

_CSV_FIELDS = (
    *("job", "method", "seed", "time_limit", "iterations", "status", "goal"),
    *("objective", "bound", "utilization", "sheets", "placed", "seconds", "error"),
)
_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
BLANK = "–"


class TextTable(NamedTuple):
    """Plain text in cells. The first `labels` columns are names, and the others figures."""

    heads: list[str]
    rows: list[list[str]]
    labels: int


def setting_names(results: Iterable[Result]) -> dict[Setting, str]:
    """Each setting by its method and by whatever of its budget tells it from the others."""
    settings = sorted({setting_of(run) for run in results}, key=lambda s: (s.method, *(part or 0 for part in s[1:])))
    units = {"time_limit": "{:g} s", "iterations": "{} iterations", "workers": "workers={}"}
    varied = [name for name in units if len({getattr(setting, name) for setting in settings}) > 1]

    def name(setting: Setting) -> str:
        budget = [units[field].format(value) for field in varied if (value := getattr(setting, field))]
        return ", ".join([setting.method, *budget])

    return {setting: name(setting) for setting in settings}


def grouped(results: Sequence[Result]) -> dict[str, dict[str, list[Result]]]:
    """The runs by job, and then by the name of their setting."""
    names = setting_names(results)
    order = {setting: index for index, setting in enumerate(names)}
    groups: dict[str, dict[str, list[Result]]] = {}
    for run in sorted(results, key=lambda run: (run.job, order[setting_of(run)])):
        groups.setdefault(run.job, {}).setdefault(names[setting_of(run)], []).append(run)
    return groups


def gap(run: Result, best_known: Mapping[str, float]) -> float | None:
    """How far the run falls short of the best known objective, in percent of that. Below zero, it beats it."""
    known = best_known.get(run.job)
    if known is None or run.objective is None or not run.ok:
        return None
    return 100 * (known - run.objective if run.goal == "knapsack" else run.objective - known) / known


def runs_csv(results: Sequence[Result], best_known: Mapping[str, float]) -> str:
    noted = list(dict.fromkeys(name for run in results for name in run.environment))
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow([*_CSV_FIELDS, "best_known", "gap_percent", *map(_inert, noted), "layout"])
    for run in results:
        cells = [*(getattr(run, name) for name in _CSV_FIELDS), best_known.get(run.job), gap(run, best_known)]
        cells += [run.environment.get(name) for name in noted]
        writer.writerow([*map(_inert, cells), "" if run.status == "failed" else f"layouts/{key_of(run)}.json"])
    return file.getvalue()


def _inert(cell: object) -> object:
    """Text that a spreadsheet will not run as a formula."""
    return inert(cell) if isinstance(cell, str) else cell


def summary(results: Sequence[Result], best_known: Mapping[str, float]) -> TextTable:
    """A row for each job and setting, and then each setting's mean over the jobs."""
    heads = ["Job", "Method", "Objective", "Runs", "Best", "Mean", "SD", "Used %", "Time s"]
    heads += ["Best known", "Best gap %", "Mean gap %"]
    groups = grouped(results)
    rows = [
        [job, name, *_job_cells(runs, best_known)] for job, by_name in groups.items() for name, runs in by_name.items()
    ]
    for name in setting_names(results).values() if len(groups) > 1 else ():
        per_job = [by_name.get(name, []) for by_name in groups.values()]
        rows.append(["Mean", name, *_mean_cells(per_job, best_known)])
    width = len(heads) if any(job in best_known for job in groups) else -3
    return TextTable(heads[:width], [row[:width] for row in rows], labels=3)


def _job_cells(runs: Sequence[Result], best_known: Mapping[str, float]) -> list[str]:
    values = [run.objective or 0.0 for run in runs if run.ok]
    best = max if runs[0].goal == "knapsack" else min
    # Records of the least scale differ in the later digits.
    style = ".9g" if runs[0].goal == "enclose" else ".6g"
    used, seconds, *gaps = (figure(rate, ".2f") for rate in _rates(runs, best_known))
    return [
        OBJECTIVE_NAMES[runs[0].goal],
        _count(runs),
        figure(best(values, default=None), style),
        figure(fmean(values) if values else None, style),
        figure(float(f"{stdev(values):.3g}") if len(values) > 1 else None),
        used,
        seconds,
        figure(best_known.get(runs[0].job), style),
        *gaps,
    ]


def _mean_cells(per_job: Sequence[Sequence[Result]], best_known: Mapping[str, float]) -> list[str]:
    runs = [run for runs in per_job for run in runs]
    columns = zip(*(_rates(runs, best_known) for runs in per_job), strict=True)
    # A mean that left out the jobs where a method failed would flatter it.
    whole = all(any(run.ok for run in runs) for runs in per_job)
    means = [figure(_mean(column) if whole else None, ".2f") for column in columns]
    return ["", _count(runs), "", "", "", *means[:2], "", *means[2:]]


def _rates(runs: Sequence[Result], best_known: Mapping[str, float]) -> list[float | None]:
    """The figures that can be compared between jobs: utilization, time, the best gap and the mean gap."""
    good = [run for run in runs if run.ok]
    gaps = [value for run in good if (value := gap(run, best_known)) is not None]
    used = _mean(100 * (run.utilization or 0) for run in good)
    return [used, _mean(run.seconds for run in good), min(gaps, default=None), _mean(gaps)]


def _mean(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return fmean(present) if present else None


def _count(runs: Sequence[Result]) -> str:
    good = sum(run.ok for run in runs)
    return str(good) if good == len(runs) else f"{good} of {len(runs)}"


def figure(value: float | None, style: str = ".6g") -> str:
    if value is None:
        return BLANK
    return format(value, ".0f" if 1e5 <= abs(value) < 1e12 else f"z{style}")


def markdown(table: TextTable) -> str:
    lines = [[_markdown_text(cell) for cell in row] for row in (table.heads, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ("-" if at < table.labels else ":") for at, width in enumerate(widths)])

    def padded(at: int, cell: str) -> str:
        return cell.ljust(widths[at]) if at < table.labels else cell.rjust(widths[at])

    return "".join("| " + " | ".join(padded(*cell) for cell in enumerate(line)) + " |\n" for line in lines)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~]|\b_|_\b", r"\\\g<0>", printable(text))


def latex(table: TextTable) -> str:
    """A `tabular` with the rules of the booktabs package."""
    head, *rows = (
        " & ".join(printable(cell).translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in (table.heads, *table.rows)
    )
    columns = "l" * table.labels + "r" * (len(table.heads) - table.labels)
    preamble = [r"% Needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*preamble, head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])
