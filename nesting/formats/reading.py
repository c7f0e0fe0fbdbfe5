"""`read`: one job from any number of files, with the caller's options laid over them."""

import codecs
import gc
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from shapely import Polygon

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats import units as unit_names
from nesting.formats.contents import Contents, Names, Reading, notice
from nesting.formats.drawing.entities import SHEET_LAYER
from nesting.formats.dxf import APPLICATION
from nesting.formats.notation import Quantity
from nesting.formats.stamp import is_stamped
from nesting.formats.svg import PART
from nesting.job import Job, Objective, Part, Sheet
from tetris_approx.support.files import StrPath, count_as_read, files_read, read_bytes
from tetris_approx.support.wording import option

Stock = Sheet | Polygon | tuple[float, float] | StrPath
AnyRotations = Literal["free"] | Iterable[float | Sequence[float]]


def read(
    *paths: StrPath,
    objective: Objective | None = None,
    sheet: Stock | Sequence[Stock] | None = None,
    strip: float | None = None,
    quantity: Quantity | None = None,
    rotations: AnyRotations | None = None,
    mirror: bool | None = None,
    spacing: float | None = None,
    margin: float | None = None,
    units: str | None = None,
    drawing_units: str | None = None,
    layers: Sequence[str] | None = None,
    tolerance: float | None = None,
    gap: float | None = None,
    encoding: str | None = None,
) -> Job:
    """Read a job from job files, DXF and SVG drawings, folders of them, cut lists and benchmark files.

    Any option that is given overrides the files. `sheet` is `(width, height)`, a `Sheet`, a polygon, the path of a
    drawing, or a list of these; `strip` is a strip's height. `quantity` is the copies of each part, or of each
    drawing's set of parts. `units` names the job's unit, which is otherwise that of the first file to declare one.

    In drawings, `drawing_units` is the unit of their numbers whatever they declare, `layers` are those that are
    cut, `gap` is the widest gap to close between loose ends, and `tolerance` is how far a polygon may stand off its
    curve. `encoding` is the code page of files that are not Unicode. Whatever is assumed or left out is reported as
    a `NestingWarning`.
    """
    options = {name: value for name, value in locals().items() if name != "paths"}
    return read_contents(paths, **options).job()


def read_contents(paths: Sequence[StrPath], **options: Any) -> Contents:
    """What `read` finds, before it is checked as a whole. It may still lack a sheet."""
    from nesting.formats.recognition import read_file

    given = {name: value for name, value in options.items() if value is not None}
    if "rotations" in given:
        given["rotations"] = check.angle_ranges(given["rotations"])
    reading = _reading(given)
    with _no_collection():
        contents = _merged([(path, read_file(path, reading)) for path in _files(paths)], given)
        _choose_sheets(contents, given, reading)
    _check_layers_exist(reading)
    reading.report_missing_units()
    contents.source = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    contents.units = reading.units
    contents.spacing = given.get("spacing", contents.spacing)
    contents.margin = given.get("margin", contents.margin)
    contents.parts = [_overridden(part, contents.repeats.get(part.name, 1), given) for part in contents.parts]
    return contents


def _reading(given: dict[str, Any]) -> Reading:
    layers = given.get("layers")
    reading = Reading(
        units=_unit(given, "units"),
        drawing_units=_unit(given, "drawing_units"),
        layers=[layers] if isinstance(layers, str) else layers and [check.text("layers", name) for name in layers],
        tolerance=check.positive("tolerance", given["tolerance"]) if "tolerance" in given else None,
        gap=check.non_negative("gap", given["gap"]) if "gap" in given else None,
        encoding=given.get("encoding"),
        may_turn=given.get("rotations", check.FREE) == check.FREE,
        may_flip=check.flag("mirror", given.get("mirror", False)),
    )
    try:
        codecs.lookup(check.text("encoding", reading.encoding or "utf-8"))
    except (LookupError, ValueError):
        raise InputError(f"the encoding {reading.encoding!r:.60} is unknown; try a name such as cp1252") from None
    return reading


def _unit(given: dict[str, Any], name: str) -> str | None:
    return unit_names.known(check.text(name, given[name])) if name in given else None


@contextmanager
def _no_collection() -> Iterator[None]:
    """Large drawings make millions of objects, and the collector would scan them again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _files(paths: Sequence[StrPath]) -> Iterator[Path]:
    if not paths:
        raise InputError("there is no file to read")
    for entry in paths:
        if not isinstance(entry, str | os.PathLike):
            raise InputError(f"a path must be text or a Path, not {entry!r:.60}")
        path = Path(entry)
        if not os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises on a name that is too long
            yield path
            continue
        drawings = sorted(file for file in path.glob("[!.]*") if file.suffix.lower() in (".dxf", ".svg", ".svgz"))
        if not drawings:
            raise InputError(f"{path}: the folder holds no DXF or SVG file")
        parts = [file for file in drawings if not _is_own_output(file)]
        if not parts:
            raise InputError(f"{path}: the folder holds no DXF or SVG file but nests that were written into it")
        yield from parts


def _is_own_output(file: Path) -> bool:
    """Only an output that nobody has worked on since is no input, so that a new nest may replace it."""
    with files_read():
        data = read_bytes(file)
    if is_stamped(data):
        notice(file, "skipped, as it was written by this program; name the file itself to read it")
        return True
    if SHEET_LAYER.encode() in data and (APPLICATION.encode() in data or PART.encode() in data):
        count_as_read(file)
        notice(file, "skipped, as it holds a nest; name the file itself to read it")
        return True
    return False


def _merged(files: list[tuple[Path, Contents]], given: dict[str, Any]) -> Contents:
    """All the files' parts, with each setting from the first file that has it."""
    (first_path, whole), *rest = files
    overridden = {*given, *(["sheets"] if given.keys() & {"sheet", "strip"} else [])}
    names = Names(part.name for _, contents in files for part in contents.parts)
    seen = {part.name for part in whole.parts}
    for path, contents in rest:
        for setting in ("sheets", "objective", "spacing", "margin"):
            ours, theirs = getattr(whole, setting), getattr(contents, setting)
            if ours in (None, []):
                setattr(whole, setting, theirs)
            elif theirs not in (None, [], ours) and setting not in overridden:
                notice(path, f"an earlier file sets the {setting}, so its own is not used")
        for part in contents.parts:
            name = names.unused(part.name) if part.name in seen else part.name
            if name != part.name:
                notice(path, f"its part {part.name!r} is named {name!r}, as an earlier file has that name")
            seen.add(name)
            whole.parts.append(part if name == part.name else replace(part, name=name))
            whole.repeats[name] = contents.repeats.get(part.name, 1)
    whole.name = whole.name or (first_path.stem if not rest else "")
    return whole


def _choose_sheets(contents: Contents, given: dict[str, Any], reading: Reading) -> None:
    if "sheet" in given and "strip" in given:
        raise InputError(f"give {option('sheet')} or {option('strip')}, not both")
    if "strip" in given:
        if given.get("objective", "strip") != "strip":
            advice = f"for {given['objective']}, give {option('sheet')}"
            raise InputError(f"{option('strip')} goes with the strip objective; {advice}")
        contents.sheets, contents.objective = [Sheet(height=check.positive("strip", given["strip"]))], "strip"
    if "sheet" in given:
        contents.sheets = list(_sheets(given["sheet"], reading))
    contents.objective = given.get("objective", contents.objective)


def _sheets(stock: Any, reading: Reading, *, alone: bool = True) -> Iterator[Sheet]:
    from nesting.formats.recognition import read_sheets

    if isinstance(stock, Sheet):
        yield stock
    elif isinstance(stock, Polygon):
        yield Sheet(outline=stock)
    elif isinstance(stock, str | os.PathLike):
        yield from read_sheets(Path(stock), reading, alone=alone)
    elif len(entries := check.listed("sheet", stock)) == 2 and not any(map(_is_stock, entries)):
        yield Sheet(*entries)
    else:
        for entry in entries:
            yield from _sheets(entry, reading, alone=alone and len(entries) == 1)


def _is_stock(entry: object) -> bool:
    return isinstance(entry, Sheet | Polygon | os.PathLike | Iterable)


def _check_layers_exist(reading: Reading) -> None:
    for name in reading.layers or ():
        if name not in reading.layers_seen:
            notice(option("layers"), f"no drawing has anything on a layer {name!r}")


def _overridden(part: Part, repeats: int, given: dict[str, Any]) -> Part:
    """A fixed part stays as its file has it."""
    changes: dict[str, Any] = {name: given[name] for name in ("rotations", "mirror") if name in given}
    if "quantity" in given:
        copies = None if given["quantity"] == "unlimited" else repeats * check.whole("quantity", given["quantity"])
        changes["quantity"] = copies
        if copies is None and part.required is True:
            changes["required"] = part.quantity
        elif copies is not None and part.required and part.required is not True:
            changes["required"] = min(part.required, copies)
    return replace(part, **changes) if changes and not part.fixed else part
