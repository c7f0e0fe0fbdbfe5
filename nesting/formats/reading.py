"""`read`: one job from any number of files, with the caller's options laid over them."""

import codecs
import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from shapely import Polygon

from nesting import checks as check
from nesting.errors import InputError
from nesting.fields import options_among
from nesting.formats import units as unit_names
from nesting.formats.contents import Contents, Names, Reading
from nesting.formats.inputs import input_files
from nesting.formats.notation import Quantity
from nesting.formats.notices import notice, tell
from nesting.formats.stock import choose_stock
from nesting.job import SETTINGS, Job, Objective
from nesting.part import PART_FIELDS, Part
from nesting.sheet import Sheet
from tetris_approx.support.files import StrPath
from tetris_approx.support.wording import option

Stock = Sheet | Polygon | tuple[float, float] | StrPath
AnyRotations = Literal["free"] | Iterable[float | Sequence[float]]

_MOST_FAULTS_LISTED = 200


class BrokenDrawingError(InputError):
    """Contours cannot be read. A picture of the reading shows where."""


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
    kerf: float | None = None,
    common_line: float | None = None,
    fill_holes: bool | None = None,
    units: str | None = None,
    drawing_units: str | None = None,
    layers: Sequence[str] | None = None,
    tolerance: float | None = None,
    gap: float | None = None,
    frame: bool = False,
    skip_broken: bool = False,
    strict: bool = False,
    encoding: str | None = None,
) -> Job:
    """Read a job from job files, DXF and SVG drawings, folders of them, cut lists and benchmark files.

    Any option that is given overrides the files. `sheet` is `(width, height)`, a polygon, a `Sheet`, the path of a
    file, or a list of these; `strip` is a strip's height. A size, a polygon or a strip is stocked in each material of
    the parts. `quantity` is the copies of each part, or of each drawing's set of parts. `units` names the job's unit,
    which is otherwise that of the first file to declare one. Others are fields of `Job` and `Part`.

    In drawings, `drawing_units` is the unit of their numbers whatever they declare, `layers` are those that are
    cut, `gap` is the widest gap to close between loose ends, and `tolerance` is how far a polygon may stand off its
    curve. `frame` takes the outermost contour as a frame round the parts, `skip_broken` goes on without the contours
    that cannot be read, and `strict` refuses cuts that cross and gaps beyond `gap`. `encoding` is the code page of
    files that are not Unicode. Whatever is assumed or left out is reported as a `NestingWarning`.
    """
    options = {name: value for name, value in locals().items() if name != "paths"}
    if not paths:
        raise InputError("there is no file to read")
    return read_contents(paths, **options).job()


def read_contents(paths: Sequence[StrPath], **options: Any) -> Contents:
    """What `read` finds, before it is checked as a whole. It may still lack a sheet."""
    reading, given = start_reading(options)
    contents = gathered(paths, given, reading)
    refuse_faults(contents, reading)
    return contents


def start_reading(options: dict[str, Any]) -> tuple[Reading, dict[str, Any]]:
    """The state of one call, and the options that are given."""
    given = {name: value for name, value in options.items() if value is not None}
    if "rotations" in given:
        given["rotations"] = check.angle_ranges(given["rotations"])
    return _reading(given), given


def gathered(paths: Sequence[StrPath], given: dict[str, Any], reading: Reading) -> Contents:
    """All that is sound in the files. Their broken contours are left in `reading.faults`."""
    from nesting.formats.recognition import read_file

    if not paths and "sheet" not in given:
        raise InputError("there is no file to read")
    with _no_collection():
        files = [(path, read_file(path, reading)) for path in input_files(paths)]
        contents = _merged(files, given) if files else Contents([])
        choose_stock(contents, given, reading)
    _check_layers_exist(reading)
    reading.report_missing_units()
    contents.source = f"{paths[0]} and {len(paths) - 1} more" if len(paths) > 1 else "".join(map(str, paths))
    contents.units = reading.units
    contents.settings |= {name: given[name] for name in SETTINGS if name in given}
    contents.parts = [_overridden(part, contents.repeats.get(part.name, 1), given) for part in contents.parts]
    return contents


def refuse_faults(contents: Contents, reading: Reading) -> None:
    """One error for the broken contours of all the files, or a notice for each if they are to be skipped."""
    faults = list(dict.fromkeys(reading.faults))
    if reading.skip_broken and contents.parts:
        for fault in faults:
            tell(fault._replace(message=f"{fault.message}; it is skipped, with all that it holds"))
    elif faults:
        lines = [str(fault) for fault in faults[:_MOST_FAULTS_LISTED]]
        if len(faults) > len(lines):
            lines.append(f"and {len(faults) - len(lines):,} more")
        advice = f"mend the drawing, close wider gaps with {option('gap')}, or choose the cuts with {option('layers')}"
        if contents.parts:
            advice += f"; {option('skip_broken', True)} goes on with the sound parts"
        raise BrokenDrawingError("\n  ".join([*lines, advice]))


def _reading(given: dict[str, Any]) -> Reading:
    layers = given.get("layers")
    reading = Reading(
        units=_unit(given, "units"),
        drawing_units=_unit(given, "drawing_units"),
        layers=[layers] if isinstance(layers, str) else layers and [check.text("layers", name) for name in layers],
        tolerance=check.positive("tolerance", given["tolerance"]) if "tolerance" in given else None,
        gap=check.non_negative("gap", given["gap"]) if "gap" in given else None,
        encoding=given.get("encoding"),
        frame=check.flag("frame", given.get("frame", False)),
        skip_broken=check.flag("skip_broken", given.get("skip_broken", False)),
        strict=check.flag("strict", given.get("strict", False)),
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


def _merged(files: list[tuple[Path, Contents]], given: dict[str, Any]) -> Contents:
    """All the files' parts, with each setting from the first file that has it."""
    (first_path, whole), *rest = files
    names = Names(part.name for _, contents in files for part in contents.parts)
    seen = {part.name for part in whole.parts}
    for path, contents in rest:
        whole.sheets = whole.sheets or contents.sheets
        whole.settings = contents.settings | whole.settings
        for setting in _unused(contents, whole, given):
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


def _unused(contents: Contents, whole: Contents, given: dict[str, Any]) -> Iterator[str]:
    """What a file states in vain, unless an option overrides it in every file."""
    if contents.sheets and contents.sheets != whole.sheets and not given.keys() & {"sheet", "strip"}:
        yield "sheets"
    for name, value in contents.settings.items():
        if value != whole.settings[name] and name not in given:
            yield name


def _check_layers_exist(reading: Reading) -> None:
    for name in reading.layers or ():
        if name not in reading.layers_seen:
            notice(option("layers"), f"no drawing has anything on a layer {name!r}")


def _overridden(part: Part, repeats: int, given: dict[str, Any]) -> Part:
    """A fixed part stays as its file has it."""
    changes = {name: given[name] for name in ("rotations", *options_among(PART_FIELDS)) if name in given}
    if "quantity" in given:
        copies = None if given["quantity"] == "unlimited" else repeats * check.whole("quantity", given["quantity"])
        changes["quantity"] = copies
        if copies is None and part.required is True:
            changes["required"] = part.quantity
        elif copies is not None and part.required and part.required is not True:
            changes["required"] = min(part.required, copies)
    return replace(part, **changes) if changes and not part.fixed else part
