"""Which of two layouts is the better."""

import shapely

from nesting.layout import Layout, missing_copies, placed_counts, used_shares

Rank = tuple[float, ...]

# Lengths that differ by less than this share are as good as each other.
TIE = 1e-7


def rank(layout: Layout) -> Rank:
    """Smaller is better: first the area of the required parts that are missing, then the objective.

    Bins of equal cost go by the fill of the emptiest sheet, and then by how much of it one straight cut leaves.
    """
    job = layout.job
    lacking = missing_copies(layout)
    missing = (
        float(shapely.area([job.part(name).shape for name in lacking]) @ list(lacking.values())) if lacking else 0.0
    )
    if job.objective == "knapsack":
        return missing, -_rounded(layout.objective), -placed_counts(layout).total(), len(layout.sheets)
    if job.objective != "bins":
        return missing, layout.objective
    fills, last = layout.sheet_utilizations, last_sheets(layout)
    return (
        missing,
        _rounded(layout.objective),
        _rounded(sum(fills[sheet] for sheet in last)),
        sum(min(used_shares(layout, sheet)) for sheet in last),
    )


def last_sheets(layout: Layout) -> list[int]:
    """The emptiest sheet of each material."""
    fills, emptiest = layout.sheet_utilizations, dict[str | None, int]()
    for index, sheet in enumerate(layout.sheets):
        material = layout.job.sheets[sheet.sheet].material
        if material not in emptiest or fills[index] < fills[emptiest[material]]:
            emptiest[material] = index
    return list(emptiest.values())


def decisive_sheet(layout: Layout) -> tuple[int | None, int]:
    """In a layout of one material, the sheet whose used length counts, if any does, and the axis of that length."""
    if layout.job.objective == "strip":
        return 0, 0
    if layout.job.objective != "bins":
        return None, 0
    last = last_sheets(layout)[0]
    along_x, along_y = used_shares(layout, last)
    return last, int(along_y < along_x)


def as_good(objective: str, first: Rank, second: Rank, leeway: float) -> bool:
    """Whether the first is worse by no more than this share in a length, or in what it uses of the last sheet."""
    strict = 2 if objective in ("bins", "knapsack") else 1
    if first[:strict] != second[:strict]:
        return first < second
    return not clearly_better(second, first, leeway)


def clearly_better(first: Rank, second: Rank, share: float) -> bool:
    """Whether the first figure in which two ranks differ by more than this share is smaller in the first."""
    for own, other in zip(first, second, strict=False):
        if abs(own - other) > share * abs(own):
            return own < other
    return False


def _rounded(total: float) -> float:
    """A sum without the noise that depends on the order of its terms."""
    return float(f"{total:.12e}")
