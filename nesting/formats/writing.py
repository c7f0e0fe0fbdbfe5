"""`write`: a layout in the format that a file's suffix names."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import shapely

from nesting.errors import InputError, OutputError
from nesting.job import Job, most_copies
from nesting.layout import Layout
from tetris_approx.support.files import StrPath, check_writable, write_atomically


class _Format(NamedTuple):
    """A writer, by name so that its libraries load only when it is used, and a generous guess at its speed."""

    module: str
    function: str
    seconds: float = 0.0
    seconds_per_copy: float = 0.0
    seconds_per_vertex: float = 0.0
    arguments: tuple[str, ...] = ()


# Longer suffixes come first.
_FORMATS = {
    ".sparrow.json": _Format("nesting.formats.benchmarks.jagua", "solution_text", 0.0, 1e-5),
    ".cgshop.json": _Format("nesting.formats.benchmarks.cgshop", "solution_text", 1.0, 1e-3),
    ".dxf": _Format("nesting.formats.dxf.writer", "dxf_text", 0.1, 1e-4, 5e-6),
    ".svg": _Format("nesting.formats.svg.writer", "svg_text", 0.1, 1e-4, 5e-6),
    ".csv": _Format("nesting.formats.cutlist", "placements_text", 0.0, 1e-5),
    ".json": _Format("nesting.formats.native", "layout_text", 0.0, 4e-5),
    ".png": _Format("nesting.report", "picture", 0.3, 5e-5, 1e-6, ("png",)),
    ".pdf": _Format("nesting.report", "picture", 0.9, 2.5e-4, 2e-6, ("pdf",)),
    ".html": _Format("nesting.report", "html", 0.1, 1e-4),
}
_SPLITTABLE = (".dxf", ".svg")


def write(layout: Layout, path: StrPath, *, split: bool = False) -> list[Path]:
    """Write a layout, and return the files made.

    The suffix picks the format: `.json`; `.dxf` or `.svg` at true size, with the parts' original curves; `.csv`;
    `.png`, `.pdf` or `.html`; and `.sparrow.json` or `.cgshop.json` for those benchmarks' solutions. With `split`,
    each sheet of a DXF or SVG goes to a numbered file of its own.
    """
    if not isinstance(layout, Layout):
        raise InputError(f"layout must be a nesting.Layout, not {type(layout).__name__}; a job has its own save method")
    target = Path(path)
    render = _writer(target)
    files = {target: layout}
    if split and _suffix(target) in _SPLITTABLE and layout.sheets:
        digits = len(str(len(layout.sheets)))
        files = {
            target.with_stem(f"{target.stem}-{number:0{digits}}"): replace(layout, sheets=(sheet,))
            for number, sheet in enumerate(layout.sheets, start=1)
        }
    for file, piece in files.items():
        try:
            content = render(piece)
        except OutputError as error:
            raise OutputError(f"{file}: cannot be written: {error}") from None
        write_atomically(file, content)
    return list(files)


def check_output(path: Path, job: Job) -> None:
    """Raise before a solve the `OutputError` that writing its layout would raise."""
    check_job = getattr(importlib.import_module(_FORMATS[_suffix(path)].module), "check_job", None)
    check_writable(path)
    try:
        if check_job:
            check_job(job)
    except OutputError as error:
        raise OutputError(f"{path}: cannot be written: {error}") from None


def _writer(path: Path) -> Callable[[Layout], bytes | str]:
    entry = _FORMATS[_suffix(path)]
    render: Callable[..., bytes | str] = getattr(importlib.import_module(entry.module), entry.function)
    return lambda layout: render(layout, *entry.arguments)


def seconds_to_write(job: Job, path: Path) -> float:
    entry = _FORMATS[_suffix(path)]
    vertices = int(shapely.get_num_coordinates([part.shape for part in job.parts]) @ most_copies(job))
    return entry.seconds + entry.seconds_per_copy * sum(most_copies(job)) + entry.seconds_per_vertex * vertices


def _suffix(path: Path) -> str:
    for suffix in _FORMATS:
        if path.name.lower().endswith(suffix):
            return suffix
    raise OutputError(f"{path}: cannot be written: the suffix must be one of {', '.join(sorted(_FORMATS))}")
