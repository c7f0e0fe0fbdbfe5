"""A study's files: a `nesting-run/1` record for each run, and tables of best known values."""

import csv
import io
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from pydantic import Field

from nesting import checks as check
from nesting.errors import InputError, OutputError
from nesting.formats.native import ImprovementRecord
from nesting.job import Objective
from nesting.layout import Improvement
from nesting.study.results import Result, RunStatus, key_of
from tetris_approx.support.documents import check_format, dumps
from tetris_approx.support.files import (
    StrPath,
    check_writable,
    located,
    parse_json,
    read_json,
    read_text,
    write_atomically,
)
from tetris_approx.support.schema import Record, validated

RUN_FORMAT = "nesting-run/1"
BEST_KNOWN = "best-known.json"


class _Run(Record):
    format: Literal["nesting-run/1"]
    job: str
    method: str
    seed: int
    time_limit: float | None
    iterations: int | None
    workers: int | None
    status: RunStatus
    goal: Objective
    objective: float | None
    bound: float | None
    utilization: float | None
    sheets: float | None
    placed: int | None
    seconds: float
    error: str
    fingerprint: str
    history: list[ImprovementRecord] = Field(default_factory=list)
    environment: dict[str, str] = Field(default_factory=dict)


def create(folder: Path) -> None:
    for inner in (folder / "runs", folder / "layouts"):
        try:
            inner.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"{folder}: cannot be made a study's folder: {error.strerror or error}") from None
        check_writable(inner / "run.json")
    check_writable(folder / "runs.csv")


def layout_path(folder: Path, result: Result) -> Path:
    return folder / "layouts" / f"{key_of(result)}.json"


def save(folder: Path, result: Result, layout: str | None) -> None:
    # The record comes last: once it exists, the run is whole.
    if layout:
        write_atomically(layout_path(folder, result), layout)
    write_atomically(folder / "runs" / f"{key_of(result)}.json", dumps({"format": RUN_FORMAT, **asdict(result)}))


def delete(folder: Path, result: Result) -> None:
    (folder / "runs" / f"{key_of(result)}.json").unlink(missing_ok=True)
    layout_path(folder, result).unlink(missing_ok=True)


def read_results(folder: Path) -> list[Result]:
    results = {key_of(result): result for result in map(read_result, sorted((folder / "runs").glob("[!.]*.json")))}
    return sorted(results.values(), key=lambda run: (run.job, run.method, run.time_limit or 0, run.seed))


def read_result(path: Path) -> Result:
    try:
        document = read_json(path)
        with located(path):
            check_format(document, RUN_FORMAT)
            record = validated(_Run, document)
            fields = {name: value for name, value in record if name != "format"}
            result = Result(**{**fields, "history": tuple(Improvement(**dict(point)) for point in record.history)})
            if result.ok and None in (result.objective, result.utilization, result.sheets):
                raise InputError(f"a run that is {result.status} needs its objective, utilization and sheets")
    except InputError as error:
        raise InputError(f"{error}\nDelete the file to have the run made again.") from None
    return result


def read_best_known(source: Mapping[str, float] | StrPath) -> dict[str, float]:
    """A mapping, a JSON object, or CSV lines of a job's name and its value."""
    if isinstance(source, Mapping):
        return _checked_values(source)
    text = read_text(source)
    with located(source):
        is_json = Path(source).suffix.lower() == ".json"
        return _checked_values(parse_json(text) if is_json else _csv_values(text))


def write_best_known(folder: Path, values: Mapping[str, float]) -> None:
    write_atomically(folder / BEST_KNOWN, json.dumps(dict(values), indent=2) + "\n")


def _checked_values(values: object) -> dict[str, float]:
    if not isinstance(values, Mapping) or not values:
        raise InputError("best known values must pair each job's name with a number")
    return {check.text("a job's name", name): check.positive(repr(name), value) for name, value in values.items()}


def _csv_values(text: str) -> dict[str, float]:
    first = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [
            (reader.line_num, [cell.strip() for cell in row if cell.strip()]) for row in reader if "".join(row).strip()
        ]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    values: dict[str, float] = {}
    for line, cells in rows:
        if len(cells) != 2:
            raise InputError(f"line {line}: needs two columns, a job's name and its value")
        name, figure = cells
        if name in values:
            raise InputError(f"line {line}: {name!r} is given twice")
        try:
            values[name] = float(figure)
        except ValueError:
            is_heading = line == rows[0][0] and figure[:1].isalpha()
            if not is_heading:
                raise InputError(f"line {line}: {figure!r:.60} is not a number with a decimal point") from None
    return values
