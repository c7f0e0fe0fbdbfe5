"""`write`: a layout in the format that a file's suffix names. Also what is left of its sheets."""

import importlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from nesting import checks as check
from nesting.cutting.plan import CutTotals, SheetPlan, totals
from nesting.cutting.remnants import remnants
from nesting.errors import InputError, OutputError
from nesting.formats.notices import notice
from nesting.formats.stamp import stamped
from nesting.job import SETTINGS, Job, most_copies
from nesting.layout import Layout
from nesting.sheet import Sheet
from tetris_approx.support.files import StrPath, check_writable, write_atomically
from tetris_approx.support.wording import option


class _Format(NamedTuple):
    """A writer, by name so that its libraries load only when it is used, and a generous guess at its speed.

    After the layout it takes its `arguments`, and as keywords those attributes of an `Export` that it `needs`.
    """

    module: str
    function: str
    seconds: float = 0.0
    seconds_per_copy: float = 0.0
    seconds_per_vertex: float = 0.0
    arguments: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


_DXF, _SVG, _REPORT = "nesting.formats.dxf.writer", "nesting.formats.svg.writer", "nesting.report"
# Longer suffixes come first.
_FORMATS = {
    ".sparrow.json": _Format("nesting.formats.benchmarks.jagua", "solution_text", 0.0, 1e-5),
    ".cgshop.json": _Format("nesting.formats.benchmarks.cgshop", "solution_text", 1.0, 1e-3),
    ".cut.dxf": _Format(_DXF, "cut_text", 0.1, 5e-5, 5e-6, needs=("plans", "labels")),
    ".cut.svg": _Format(_SVG, "cut_text", 0.1, 5e-5, 5e-6, needs=("plans", "labels")),
    ".cut.png": _Format(_REPORT, "order_picture", 0.5, 2e-4, 2e-6, ("png",), ("plans",)),
    ".cut.pdf": _Format(_REPORT, "order_picture", 0.5, 2e-3, 4e-6, ("pdf",), ("plans",)),
    ".dxf": _Format(_DXF, "dxf_text", 0.1, 1e-4, 5e-6, needs=("labels",)),
    ".svg": _Format(_SVG, "svg_text", 0.1, 1e-4, 5e-6, needs=("labels",)),
    ".csv": _Format("nesting.formats.cutlist", "placements_text", 0.0, 1e-5),
    ".json": _Format("nesting.formats.native", "layout_text", 0.0, 4e-5),
    ".png": _Format(_REPORT, "picture", 0.3, 5e-5, 1e-6, ("png",)),
    ".pdf": _Format(_REPORT, "picture", 0.4, 2e-3, 2e-6, ("pdf",)),
    ".html": _Format(_REPORT, "html", 0.1, 1e-4),
}
# Work that is done besides, for the cuts and for the labels or the remnants.
_PLANNING, _EXTRA = _Format("", "", 0.0, 6e-4, 1e-5), _Format("", "", 0.0, 3e-4)
_DRAWINGS = (".dxf", ".svg")
_BENCHMARKS = (".sparrow.json", ".cgshop.json")


def write(
    layout: Layout, path: StrPath, *, split: bool = False, labels: bool = False, lead_in: float = 0.0
) -> list[Path]:
    """Write a layout, and return the files made.

    The suffix picks the format: `.json`; `.dxf` or `.svg` at true size, with the parts' original curves; `.cut.dxf`
    or `.cut.svg` with the tool's paths, and `.cut.png` or `.cut.pdf` with their order; `.csv`; `.png`, `.pdf` or
    `.html`; and `.sparrow.json` or `.cgshop.json` for those benchmarks' solutions.

    With `split`, each sheet of a DXF or SVG goes to a numbered file of its own, and with `labels` each part in one
    bears its name. `lead_in` is the length of the cut from the pierce in the scrap to each closed tool path.
    """
    return Export(layout, labels, lead_in).write(Path(path), split=split)


def cut_totals(layout: Layout, *, lead_in: float = 0.0) -> CutTotals:
    """The cut length, the travel and the pierces of a layout's cut file."""
    return totals(Export(layout, lead_in=lead_in).plans)


def write_remnants(
    layout: Layout, path: StrPath, *, min_width: float | None = None, lead_in: float = 0.0
) -> list[Sheet]:
    """Write the layout's `remnants` as stock that `read(sheet=path)` takes, and return them.

    The suffix is `.json`, or else `.dxf` or `.svg`, which do not hold the remnants' names and costs.
    """
    from nesting.formats import remnant_file

    target, sheets = Path(path), remnants(layout, min_width=min_width, lead_in=lead_in)
    check_remnant_output(target)
    if _suffix(target) == ".json":
        text = remnant_file.stock_text(layout.job, sheets)
    else:
        writer = importlib.import_module(_FORMATS[_suffix(target)].module)
        text = stamped(writer.linework_text(remnant_file.linework(layout.job, sheets)))
        if any(sheet.cost is not None for sheet in sheets):
            notice(target, "a drawing does not hold the remnants' costs; a .json file does")
    write_atomically(target, text)
    return sheets


@dataclass(frozen=True)
class Export:
    """A layout with the choices of how to write it. Its cuts are planned once, for all the files that show them."""

    layout: Layout
    labels: bool = False
    lead_in: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.layout, Layout):
            kind = type(self.layout).__name__
            raise InputError(f"layout must be a nesting.Layout, not {kind}; a job has its own save method")
        check.flag(option("labels"), self.labels)
        check.non_negative(option("lead_in"), self.lead_in)

    @cached_property
    def plans(self) -> list[SheetPlan]:
        from nesting.formats.drawing.cut_file import planned

        return planned(self.layout, self.lead_in)

    def write(self, path: Path, *, split: bool = False) -> list[Path]:
        suffix, sheets = _suffix(path), self.layout.sheets
        _check_job(path, self.layout.job)
        _tell_what_is_lost(path, self.layout.job)
        needs = {name: getattr(self, name) for name in _FORMATS[suffix].needs}
        if not (split and suffix.endswith(_DRAWINGS) and sheets):
            _write(self.layout, path, needs)
            return [path]
        stem, ending, digits = path.name[: -len(suffix)], path.name[-len(suffix) :], len(str(len(sheets)))
        files = [path.with_name(f"{stem}-{index + 1:0{digits}}{ending}") for index in range(len(sheets))]
        for index, (sheet, file) in enumerate(zip(sheets, files, strict=True)):
            own = needs | {"plans": [self.plans[index]]} if "plans" in needs else needs
            _write(replace(self.layout, sheets=(sheet,)), file, own)
        return files


def _write(layout: Layout, path: Path, needs: dict[str, Any]) -> None:
    entry = _FORMATS[_suffix(path)]
    try:
        content = getattr(importlib.import_module(entry.module), entry.function)(layout, *entry.arguments, **needs)
    except OutputError as error:
        raise OutputError(f"{path}: cannot be written: {error}") from None
    write_atomically(path, stamped(content) if _suffix(path).endswith(_DRAWINGS) else content)


def check_output(path: Path, job: Job) -> None:
    """Raise before a solve the `OutputError` that writing its layout would raise."""
    _check_job(path, job)
    check_writable(path)
    if _suffix(path).endswith((".png", ".pdf")):
        # Matplotlib takes longer to load than to draw, and at first builds a list of fonts. Now that can be timed.
        importlib.import_module("nesting.report.figure")


def check_remnant_output(path: Path) -> None:
    if not path.name.lower().endswith((".json", *_DRAWINGS)) or _suffix(path) not in (".json", *_DRAWINGS):
        raise OutputError(f"{path}: cannot be written: the suffix for remnants must be .json, .dxf or .svg")
    check_writable(path)


def _check_job(path: Path, job: Job) -> None:
    check_job = getattr(importlib.import_module(_FORMATS[_suffix(path)].module), "check_job", None)
    try:
        if job.objective == "enclose" and _suffix(path) in _BENCHMARKS:
            raise OutputError("this format has no enclose objective")
        if job.objective == "strip" and len(job.sheets) > 1 and _suffix(path) in _BENCHMARKS:
            raise OutputError("this format has one strip, and the job has one for each material")
        if check_job:
            check_job(job)
    except OutputError as error:
        raise OutputError(f"{path}: cannot be written: {error}") from None


def _tell_what_is_lost(path: Path, job: Job) -> None:
    """Other programs' formats lack some of a job's rules, and those who read the file will not keep them."""
    wording = {"common_line": "common lines", "fill_holes": "ban on filling holes"}
    lost = [
        wording.get(name, name.replace("_", " "))
        for name, field in SETTINGS.items()
        if name != "objective" and getattr(job, name) != field.default
    ]
    if any(sheet.material is not None for sheet in job.sheets):
        lost.append("materials")
    if _suffix(path) in _BENCHMARKS and lost:
        notice(path, f"this format does not hold the job's {', '.join(lost)}")
    if _suffix(path) == ".csv" and job.objective == "enclose":
        notice(path, "this format does not hold the sheet's scale")


def shows_cuts(path: Path) -> bool:
    return "plans" in _FORMATS[_suffix(path)].needs


def shows_names(path: Path) -> bool:
    """Whether the parts bear their names in this format, at least when labels are asked for."""
    return "labels" in _FORMATS[_suffix(path)].needs or _suffix(path) in (".png", ".pdf", ".html")


def seconds_to_write(job: Job, paths: list[Path], *, labels: bool = False, remnants: bool = False) -> float:
    entries = [_FORMATS[_suffix(path)] for path in paths]
    if any(map(shows_cuts, paths)):
        entries.append(_PLANNING)
    entries += [_EXTRA for asked in (labels, remnants) if asked]
    copies = sum(most_copies(job))
    vertices = int(shapely.get_num_coordinates([part.shape for part in job.parts]) @ most_copies(job))
    return sum(each.seconds + each.seconds_per_copy * copies + each.seconds_per_vertex * vertices for each in entries)


def _suffix(path: Path) -> str:
    for suffix in _FORMATS:
        if path.name.lower().endswith(suffix):
            return suffix
    raise OutputError(f"{path}: cannot be written: the suffix must be one of {', '.join(sorted(_FORMATS))}")
