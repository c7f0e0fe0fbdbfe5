"""The files that a caller's paths stand for."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from nesting.errors import InputError
from nesting.formats.drawing.entities import SHEET_LAYER
from nesting.formats.dxf import APPLICATION
from nesting.formats.notices import notice
from nesting.formats.stamp import is_stamped
from nesting.formats.svg import PART
from tetris_approx.support.files import StrPath, count_as_read, files_read, read_bytes


def input_files(paths: Sequence[StrPath]) -> Iterator[Path]:
    """A folder stands for its drawings, but for those that we wrote into it."""
    for entry in paths:
        if not isinstance(entry, str | os.PathLike):
            raise InputError(f"a path must be text or a Path, not {entry!r:.60}")
        path = Path(entry)
        if not os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises on a name that is too long
            yield path
            continue
        drawings = sorted(file for file in path.glob("[!.]*") if file.suffix.lower() in (".dxf", ".svg", ".svgz"))
        parts = [file for file in drawings if not _is_own_output(file)]
        if not parts:
            exception = " but our own output" if drawings else ""
            raise InputError(f"{path}: the folder holds no DXF or SVG file{exception}")
        yield from parts


def _is_own_output(file: Path) -> bool:
    """Only an output that nobody has worked on since is no input, so that a new nest may replace it."""
    with files_read():
        data = read_bytes(file)
    if is_stamped(data):
        notice(file, "skipped, as it is a nest or another output of ours; name the file itself to read it")
        return True
    if SHEET_LAYER.encode() in data and (APPLICATION.encode() in data or PART.encode() in data):
        count_as_read(file)
        notice(file, "skipped, as it holds a nest; name the file itself to read it")
        return True
    return False
