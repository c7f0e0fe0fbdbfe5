"""The figures of a layout in words, the same in every kind of picture and in the summary."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import shapely

from nesting.cutting.plan import CutTotals
from nesting.geometry.shared_cuts import cut_saved
from nesting.job import Job, part_numbers
from nesting.layout import Layout, placed_counts
from nesting.part import Part
from tetris_approx.support.wording import counted

OBJECTIVE_NAMES = {"knapsack": "value", "strip": "length", "bins": "cost", "enclose": "scale"}


def printable(text: str, longest: int = 200) -> str:
    """A user's text on one line, without the characters that XML and fonts refuse."""
    shown = "".join(
        "\ufffd" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text[: longest + 1]
    )
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"


def with_units(layout: Layout, text: str) -> str:
    return f"{text} {printable(layout.job.units, 12)}" if layout.job.units else text


def title(layout: Layout) -> str:
    return printable(layout.job.name, 70) or "Layout"


def objective_text(layout: Layout, value: float) -> str:
    if layout.job.objective == "enclose":
        return f"{value:#.9g}"
    return with_units(layout, number(value)) if layout.job.objective == "strip" else number(value)


def part_number(job: Job, name: str) -> str:
    """What stands for a part where its name has no room."""
    return f"#{part_numbers(job)[name] + 1}"


def part_size(part: Part) -> str:
    """Its width and height as it is drawn or, if it is drawn askew, the sides of the least rectangle round it."""
    left, bottom, right, top = part.shape.bounds
    sides = [right - left, top - bottom]
    if part.shape.area < 0.9 * sides[0] * sides[1]:
        frame = shapely.get_coordinates(shapely.oriented_envelope(part.shape))[:3]
        least = sorted(np.hypot(*np.diff(frame, axis=0).T).tolist(), reverse=True)
        sides = least if least[0] * least[1] < 0.9 * sides[0] * sides[1] else sides
    # The polygon of a curved part stands off it, by about the fifth digit.
    digits = 4 if part.drawing is not None and len(part.shape.exterior.coords) > 12 and max(sides) < 1e4 else 5
    return " × ".join(f"{side:.{digits}g}" for side in sides)


def settings(layout: Layout) -> list[str]:
    """The job's rules for the cutter, where they are not the defaults."""
    job = layout.job
    lengths = {"kerf": job.kerf, "spacing": job.spacing, "margin": job.margin, "common lines from": job.common_line}
    facts = [f"{name} {with_units(layout, number(length))}" for name, length in lengths.items() if length]
    return facts if job.fill_holes else [*facts, "no parts in holes"]


def cut_facts(layout: Layout, totals: CutTotals) -> str:
    length, travel = (with_units(layout, number(float(f"{value:.5g}"))) for value in (totals.length, totals.travel))
    return f"Cut length {length}, travel {travel}, {counted(totals.pierces, 'pierce')}"


def by_material(layout: Layout) -> dict[str | None, list[int]]:
    """The indices of the layout's sheets, by their material."""
    groups: dict[str | None, list[int]] = {}
    for index, entry in enumerate(layout.sheets):
        groups.setdefault(layout.job.sheets[entry.sheet].material, []).append(index)
    return groups


def has_materials(job: Job) -> bool:
    return any(sheet.material is not None for sheet in job.sheets)


def material_name(material: str | None) -> str:
    return "No material" if material is None else printable(material, 60)


def of_material(layout: Layout, material: str | None) -> Layout:
    return Layout(layout.job, tuple(layout.sheets[index] for index in by_material(layout)[material]))


def material_totals(layout: Layout, material: str | None) -> str:
    own = of_material(layout, material)
    sheets = counted(len(own.sheets), "sheet")
    return f"{counted(len(own.placements), 'part')} on {sheets}, {own.utilization:.2%} used"


def headline(layout: Layout) -> str:
    facts = [f"{layout.utilization:.2%} used", counted(placed_counts(layout).total(), "part")]
    if len(layout.sheets) > 1:
        facts[-1] += f" on {counted(len(layout.sheets), 'sheet')}"
    facts.append(f"{OBJECTIVE_NAMES[layout.job.objective]} {objective_text(layout, layout.objective)}")
    if layout.job.common_line is not None:
        facts.append(f"{cut_saved(layout):.1%} of the cut saved")
    if layout.unplaced:
        facts.append(f"{sum(entry.quantity for entry in layout.unplaced):,} left over")
    return " · ".join([*facts, layout.status])


def sheet_numbers(indices: Sequence[int]) -> str:
    """Such as "Sheet 3" or "Sheets 1–4 (×4)", counted from one."""
    first, last, count = indices[0] + 1, indices[-1] + 1, len(indices)
    if count == 1:
        return f"Sheet {first}"
    if last - first + 1 == count:
        return f"Sheets {first}–{last} (×{count})"
    listed = ", ".join(str(index + 1) for index in indices[:4])
    return f"Sheets {listed}{', …' if count > 4 else ''} (×{count})"
