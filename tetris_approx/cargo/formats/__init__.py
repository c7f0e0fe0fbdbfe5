"""Cargo files. A job's format is told from its content, and an output's from its suffix."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from tetris_approx.cargo.formats import box_list, or_library
from tetris_approx.cargo.job import Box, Hull, Job
from tetris_approx.cargo.layout import Layout
from tetris_approx.support.errors import InputError, OutputError
from tetris_approx.support.files import (
    StrPath,
    check_writable,
    located,
    parse_json,
    read_json,
    read_text,
    write_atomically,
)
from tetris_approx.support.wording import option

# The module and function of each writer, by name so that its libraries load only when it is used.
_WRITERS = {
    ".json": ("formats.native", "layout_text"),
    ".png": ("views.picture", "picture"),
    ".svg": ("views.picture", "picture"),
    ".pdf": ("views.picture", "picture"),
    ".html": ("views.page", "page"),
    ".glb": ("views.mesh", "mesh_file"),
    ".gltf": ("views.mesh", "mesh_file"),
    ".stl": ("views.mesh", "mesh_file"),
}


def read_job(
    path: StrPath,
    *,
    container: Box | Hull | Sequence[float] | None = None,
    problem: int | None = None,
    encoding: str | None = None,
) -> Job:
    """`container` replaces the file's own."""
    text = read_text(path, encoding=encoding)
    with located(path):
        kind = _job_format(path, text)
        if problem is not None and kind != "or-library":
            raise InputError("a problem number is only for OR-Library files")
        if kind == "json":
            from tetris_approx.cargo.formats.native import job_arguments

            arguments = job_arguments(parse_json(text))
        elif kind == "or-library":
            arguments = or_library.job_arguments(text, Path(path).stem, problem)
        else:
            arguments = box_list.job_arguments(text, Path(path).stem)
        if container is not None:
            arguments["container"] = container
        if "container" not in arguments:
            example = option("container", (590, 235, 239))
            raise InputError(f"a list of boxes has no container; give one, as in {example}")
        return Job(**arguments)


def read_layout(path: StrPath) -> Layout:
    from tetris_approx.cargo.formats.native import layout_from_document

    document = read_json(path)
    with located(path):
        return layout_from_document(document)


def holds_cargo(path: Path, *, encoding: str | None = None) -> bool:
    """Whether a file looks like a cargo job or layout, rather than like a 2D one. False if it cannot be read."""
    if path.suffix.lower() in (".dxf", ".svg", ".xml"):
        return False
    try:
        text = read_text(path, encoding=encoding, quiet=True)
        kind = _job_format(path, text)
        if kind != "json":
            return or_library.is_complete(text) if kind == "or-library" else box_list.has_header(text)
        document = parse_json(text) if '"container"' in text or '"cargo-' in text else None
    except InputError:
        return False
    if not isinstance(document, dict):
        return False
    if "format" in document:
        return str(document["format"]).startswith("cargo-")
    job = document.get("job", document)
    container = job.get("container") if isinstance(job, dict) else None
    return isinstance(container, dict) and ("size" in container or "vertices" in container)


def write_job(job: Job, path: StrPath) -> None:
    from tetris_approx.cargo.formats.native import job_text

    if Path(path).suffix.lower() != ".json":
        raise OutputError(f"{path}: a job is written as .json")
    write_atomically(path, job_text(job))


def write_layout(layout: Layout, path: StrPath) -> None:
    suffix = _suffix(path)
    module, function = _WRITERS[suffix]
    render = getattr(importlib.import_module(f"tetris_approx.cargo.{module}"), function)
    write_atomically(path, render(layout) if suffix in (".json", ".html") else render(layout, suffix[1:]))


def check_output(path: StrPath) -> None:
    """Raise before a solve the `OutputError` that writing its layout would raise."""
    _suffix(path)
    check_writable(path)


def load_writer(path: StrPath) -> None:
    """Import a writer's libraries now, so that the time this takes is known before a solve."""
    importlib.import_module(f"tetris_approx.cargo.{_WRITERS[_suffix(path)][0]}")


def seconds_to_write(job: Job, path: StrPath) -> float:
    """A generous guess, once the writer is loaded."""
    boxes = sum(min(item.quantity, job.volume / item.volume) * len(item.boxes) for item in job.items)
    drawn = _WRITERS[_suffix(path)][1] == "picture"
    return 0.8 + 1e-4 * boxes if drawn else 3e-5 * boxes


def _suffix(path: StrPath) -> str:
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise OutputError(f"{path}: cannot be written: for cargo, the suffix must be one of {', '.join(_WRITERS)}")
    return suffix


def _job_format(path: StrPath, text: str) -> Literal["json", "or-library", "csv"]:
    start = text.lstrip()
    if Path(path).suffix.lower() == ".json" or not start or start[0] == "{":
        return "json"
    return "or-library" if start.partition("\n")[0].strip().isdecimal() else "csv"
