"""The figures of a layout in words, the same in every kind of picture."""

import unicodedata
from collections.abc import Sequence

from nesting.layout import Layout, placed_counts

OBJECTIVE_NAMES = {"knapsack": "value", "strip": "length", "bins": "cost"}


def printable(text: str, longest: int = 200) -> str:
    """A user's text on one line, without the characters that XML and fonts refuse."""
    shown = "".join(
        "\ufffd" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text[: longest + 1]
    )
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_units(layout: Layout, text: str) -> str:
    return f"{text} {printable(layout.job.units, 12)}" if layout.job.units else text


def title(layout: Layout) -> str:
    return printable(layout.job.name, 70) or "Layout"


def objective_text(layout: Layout, value: float) -> str:
    return with_units(layout, number(value)) if layout.job.objective == "strip" else number(value)


def headline(layout: Layout) -> str:
    facts = [f"{layout.utilization:.2%} used", counted(placed_counts(layout).total(), "part")]
    if len(layout.sheets) > 1:
        facts[-1] += f" on {counted(len(layout.sheets), 'sheet')}"
    facts.append(f"{OBJECTIVE_NAMES[layout.job.objective]} {objective_text(layout, layout.objective)}")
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
