"""`survey`: what `read` would make of some files, as data to show, even where it would refuse them."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nesting import checks as check
from nesting.errors import InputError, OutputError
from nesting.formats.contents import Contents
from nesting.formats.notices import Notice, listening
from nesting.formats.reading import gathered, read, refuse_faults, start_reading
from nesting.formats.stamp import stamped
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import StrPath, count_as_read, files_read, write_atomically

if TYPE_CHECKING:
    from nesting.formats.drawing.sketch import DrawingView

PICTURE_SUFFIXES = (".svg", ".png")


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """The reading of some files.

    `settings` has the keywords of `Job` that are stated, such as `objective` and `spacing`, but for its name and unit.
    `error` is what `read` would raise, but for the lack of a sheet; the sound parts beside a broken contour are
    still in `parts`. `files` are all that were read. Each of `drawings` has a `file`, its `units`, its `layers` as
    `(name, colour, cut)`, and its `strokes` as `(points, layer, role)`.
    """

    name: str
    parts: tuple[Part, ...]
    sheets: tuple[Sheet, ...]
    units: str | None
    settings: Mapping[str, Any]
    notices: tuple[Notice, ...]
    error: str | None
    files: tuple[Path, ...]
    drawings: tuple["DrawingView", ...] = field(repr=False)

    def svg(self) -> str:
        """A picture of each drawing's parts, holes and marks, with each fault circled."""
        from nesting.formats.picture import as_svg, compose

        return stamped(as_svg(compose(self.drawings, self.notices)))

    def save(self, path: StrPath) -> None:
        """Write the picture, as .svg or .png."""
        from nesting.formats.picture import as_png, compose

        suffix = Path(path).suffix.lower()
        if suffix not in PICTURE_SUFFIXES:
            raise OutputError(f"{path}: cannot be written: the picture of a reading is .svg or .png")
        write_atomically(path, self.svg() if suffix == ".svg" else as_png(compose(self.drawings, self.notices)))


def survey(*paths: StrPath, confined: bool = False, **options: Any) -> Survey:
    """Read as `read` does, with its options, but return the notices and any error in place of raising them.

    No sheet is needed, and with `sheet` no path. If `confined`, a cut list finds its drawings by their bare names
    in its own folder, and nowhere else.
    """
    return surveyed(paths, confined, options)[0]


def surveyed(paths: tuple[StrPath, ...], confined: bool, options: dict[str, Any]) -> tuple[Survey, Contents]:
    inspect.signature(read).bind(**options)
    reading, given = start_reading(options)
    reading.confined, reading.sketches = check.flag("confined", confined), []
    contents, error = Contents([]), None
    with listening() as notices, files_read() as files:
        try:
            contents = gathered(paths, given, reading)
            refuse_faults(contents, reading)
        except InputError as refusal:
            error = str(refusal)
    count_as_read(*files)
    told = {(entry.file, entry.places) for entry in notices if entry.fault}
    return Survey(
        name=contents.name,
        parts=tuple(contents.parts),
        sheets=tuple(contents.sheets),
        units=reading.units,
        settings=dict(contents.settings),
        notices=(*notices, *(fault for fault in reading.faults if (fault.file, fault.places) not in told)),
        error=error,
        files=tuple(dict.fromkeys(files)),
        drawings=tuple({sketch.file: sketch for sketch in reading.sketches}.values()),
    ), contents
