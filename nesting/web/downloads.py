"""The files that the page offers. No layout leaves without the exact check."""

import io
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

import nesting
from nesting import InputError, OutputError
from nesting.formats.notices import listening
from nesting.web.wording import VOICE, sentence
from nesting.web.work import Work
from tetris_approx.support.schema import Record
from tetris_approx.support.wording import counted, speaking


class Wish(Record):
    """`ending` is that of the file's name, and the rest are keywords of `nesting.write`."""

    ending: Literal[".json", ".dxf", ".svg", ".cut.dxf", ".cut.svg", ".pdf", "-remnant.dxf"]
    split: bool = False
    labels: bool = False
    lead_in: Annotated[float, Field(ge=0)] = 0.0


class Download(NamedTuple):
    name: str
    content: bytes
    notices: list[str]


def made(work: Work, wish: Wish) -> Download:
    """Several files come as one archive."""
    with tempfile.TemporaryDirectory(prefix="nesting-download-") as folder, speaking(VOICE), listening() as heard:
        path = Path(folder, _stem(work) + wish.ending)
        try:
            files = _written(work, wish, path)
        except OutputError as error:
            raise OutputError(str(error).replace(str(path), "the file")) from None
        notices = [sentence(notice.message) for notice in heard]
        if len(files) == 1:
            return Download(files[0].name, files[0].read_bytes(), notices)
        return Download(f"{path.name}.zip", _zipped(files), notices)


def _written(work: Work, wish: Wish, path: Path) -> list[Path]:
    if wish.ending == ".json" and not work.beds:
        work.draft.whole_job().save(path)
        return [path]
    layout = _checked(work)
    if wish.ending != "-remnant.dxf":
        return nesting.write(layout, path, split=wish.split, labels=wish.labels, lead_in=wish.lead_in)
    if not nesting.write_remnants(layout, path, lead_in=wish.lead_in):
        raise InputError("no piece that is worth keeping is left of the sheets")
    return [path]


def _checked(work: Work) -> nesting.Layout:
    if not work.beds:
        raise InputError("nothing is placed yet")
    if faults := work.violations:
        raise InputError(
            f"the layout has {counted(len(faults), 'fault')}, so it cannot be downloaded. "
            f"{sentence(faults[0].message)}. Move the red parts, undo, or nest again"
        )
    return work.layout


def _stem(work: Work) -> str:
    """It differs from that of the user's own files, which lie in the same folder as often as not."""
    files = [Path(source.name).stem for source in work.draft.sources if not source.as_sheets]
    name = work.draft.settings["name"] or (files[0] if len(files) == 1 else "")
    name = re.sub(r"\W+", "-", name).strip("-")[:50].removesuffix("-nest")
    return f"{name}-nest" if name not in ("", "nest") else "nest"


def _zipped(files: list[Path]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    return stream.getvalue()
