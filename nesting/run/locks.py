"""The placements that must stay, and the contradictions that they or the sheets can hold."""

from dataclasses import replace

from nesting.errors import InputError
from nesting.geometry.region import usable_region
from nesting.job import Job, part_numbers
from nesting.layout import Layout, Placement, SheetLayout, placed_counts, sheet_layout
from nesting.verify import Checker


def check_sheets(job: Job) -> None:
    for index, sheet in enumerate(job.sheets):
        usable = usable_region(job, sheet).buffer(-job.margin)
        if usable.is_empty:
            raise InputError(f"sheets[{index}]: a margin of {job.margin:g} leaves nothing of it")
        if sheet.balance and not sheet.balance.intersects(usable.convex_hull):
            raise InputError(f"sheets[{index}]: its balance region lies off the sheet, so no load can be in balance")


def locked_sheets(job: Job, kept: tuple[SheetLayout, ...] = ()) -> tuple[SheetLayout, ...]:
    """The kept sheets, with the job's fixed parts on the first."""
    fixed = [Placement(part.name, *part.fixed) for part in job.parts if part.fixed]
    sheets = list(kept)
    if fixed:
        first = sheets.pop(0) if sheets else SheetLayout(0, ())
        present = {at.part for at in first.placements}
        sheets.insert(
            0, replace(first, placements=(*first.placements, *(at for at in fixed if at.part not in present)))
        )
    result = tuple(sheet_layout(job, sheet.sheet, sheet.placements) for sheet in sheets)
    # Parts that are yet to come may mend the balance.
    _refuse_violations(Layout(job, result), "the kept parts" if kept else "the fixed parts", ignoring="balance")
    return result


def start_sheets(job: Job, start: Layout) -> tuple[SheetLayout, ...]:
    """The sheets of a layout, which may come from an earlier form of the job, as sheets of this job."""
    sheets = [sheet for sheet in start.sheets if sheet.placements]
    for name in placed_counts(start):
        if name not in part_numbers(job):
            raise InputError(f"start: it places {name!r}, which is not a part of this job")
    for sheet in sheets:
        if not 0 <= sheet.sheet < len(job.sheets):
            raise InputError(f"start: it uses sheets[{sheet.sheet}], which this job does not have")
    return tuple(sheet_layout(job, sheet.sheet, sheet.placements) for sheet in sheets)


def with_locked_first(job: Job, sheets: tuple[SheetLayout, ...]) -> tuple[SheetLayout, ...]:
    """A start that is valid for the job, with the fixed parts listed first as the stages expect them."""
    _refuse_violations(Layout(job, sheets), "start: the layout", ignoring=None)
    fixed = locked_sheets(job)
    if not fixed:
        return sheets
    free = [at for at in sheets[0].placements if not job.part(at.part).fixed]
    return (sheet_layout(job, sheets[0].sheet, (*fixed[0].placements, *free)), *sheets[1:])


def _refuse_violations(layout: Layout, subject: str, *, ignoring: str | None) -> None:
    found = [fault for fault in Checker(layout.job, layout.job.tolerance).violations(layout) if fault.kind != ignoring]
    if found:
        more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        raise InputError(f"{subject} cannot stand in this job: {found[0]}{more}")
