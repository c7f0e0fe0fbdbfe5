"""Jobs and layouts in a few lines of plain text."""

from collections.abc import Iterator, Sequence

from nesting.cli.terminal import printable
from nesting.geometry.shared_cuts import cut_saved
from nesting.layout import Layout
from nesting.part import Part
from nesting.report import wording
from nesting.report.framing import blank_of
from nesting.sheet import Sheet
from tetris_approx.support.wording import counted


def state(layout: Layout) -> str:
    """The figures that matter while a search runs."""
    placed = counted(len(layout.placements), "part")
    if layout.job.objective == "strip":
        return f"{placed}, length {_length(layout, layout.objective)}, {layout.utilization:.2%} used"
    if layout.job.objective == "enclose":
        return f"{placed}, scale {wording.objective_text(layout, layout.objective)}, {layout.utilization:.2%} used"
    return f"{placed} on {counted(len(layout.sheets), 'sheet')}, {layout.utilization:.2%} used"


def summary(layout: Layout, *, stages: bool = False) -> str:
    lines = [_headline(layout), *_sheet_lines(layout)]
    lines.append(f"Utilization {layout.utilization:.2%}, {_objective(layout)}")
    if layout.job.kerf or layout.job.common_line:
        saved = f"; common lines save {cut_saved(layout):.1%} of the cut" if layout.job.common_line else ""
        lines.append(f"Kerf {_length(layout, layout.job.kerf)}{saved}")
    if layout.unplaced:
        lines.append("Left over:")
        lines += [f"  {entry.quantity} x {printable(entry.part)}: {entry.reason}" for entry in layout.unplaced]
    if stages:
        lines.append("Stages:")
        lines += [f"  {stage.name:<20}{stage.seconds:7.2f} s  {stage.objective:.9g}" for stage in layout.stages]
    return "\n".join(lines)


def parts_summary(parts: Sequence[Part], units: str | None, *, most: int = 20) -> str:
    lines = [f"{counted(len(parts), 'kind')} of part" + (f", in {printable(units)}" if units else "")]
    for part in parts[:most]:
        left, bottom, right, top = part.shape.bounds
        quantity = "unlimited" if part.quantity is None else part.quantity
        lines.append(
            f"  {quantity} x {printable(part.name)}: {right - left:.6g} x {top - bottom:.6g}, "
            f"{counted(len(part.shape.interiors), 'hole')}, area {part.shape.area:.6g}"
            + ("" if part.material is None else f", {printable(part.material)}")
        )
    if len(parts) > most:
        lines.append(f"  and {len(parts) - most:,} more")
    return "\n".join(lines)


def remnants_summary(layout: Layout, remnants: Sequence[Sheet], *, most: int = 20) -> str:
    if not remnants:
        return "No remnant is large enough to keep"
    lines = [f"{counted(len(remnants), 'remnant')}:"]
    for sheet in remnants[:most]:
        left, bottom, right, top = sheet.region().bounds
        material = "" if sheet.material is None else f", {printable(sheet.material)}"
        size = f"{right - left:.6g} x {_length(layout, top - bottom)}"
        lines.append(f"  {printable(sheet.name)}: within {size}, area {wording.number(sheet.region().area)}{material}")
    if len(remnants) > most:
        lines.append(f"  and {len(remnants) - most:,} more")
    return "\n".join(lines)


def _headline(layout: Layout) -> str:
    quantities = [part.quantity for part in layout.job.parts]
    placed = len(layout.placements)
    if None in quantities:
        parts = counted(placed, "part")
    else:
        parts = f"{placed:,} of {counted(sum(filter(None, quantities)), 'part')}"
    return f"Placed {parts} on {counted(len(layout.sheets), 'sheet')} ({layout.status})"


def _sheet_lines(layout: Layout) -> Iterator[str]:
    fills, indent = layout.sheet_utilizations, "  "
    for material, indices in wording.by_material(layout).items():
        if wording.has_materials(layout.job):
            yield f"  {printable(wording.material_name(material))}: {wording.material_totals(layout, material)}"
            indent = "    "
        for index in indices:
            parts = counted(len(layout.sheets[index].placements), "part")
            yield f"{indent}sheet {index + 1} ({_stock(layout, index)}): {parts}, {fills[index]:.2%}"


def _stock(layout: Layout, index: int) -> str:
    entry = layout.sheets[index]
    sheet = layout.job.sheets[entry.sheet]
    _, _, width, height = blank_of(layout.job, entry).bounds
    size = "irregular" if sheet.outline else f"{entry.length or width:.6g} x {_length(layout, height)}"
    return f"{printable(sheet.name)}, {size}" if sheet.name else size


def _objective(layout: Layout) -> str:
    if layout.job.objective == "enclose":
        bound = "" if layout.bound is None else f" (bound {wording.objective_text(layout, layout.bound)})"
        return f"scale {wording.objective_text(layout, layout.objective)}{bound}"
    if layout.job.objective == "strip":
        text = f"length {_length(layout, layout.objective)}"
    else:
        text = f"{'value' if layout.job.objective == 'knapsack' else 'cost'} {layout.objective:.8g}"
    return text if layout.bound is None else f"{text} (bound {layout.bound:.8g})"


def _length(layout: Layout, length: float) -> str:
    return f"{length:.6g} {printable(layout.job.units or '')}".strip()
