"""The placements that must stay, those that a run starts from, and the contradictions that they can hold."""

import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from nesting.errors import InputError, NestingWarning
from nesting.geometry.region import has_room, usable_region
from nesting.job import Job, copies_in_stock, part_numbers
from nesting.layout import Layout, Placement, SheetLayout, placed_counts, sheet_layout
from nesting.verify import Checker
from tetris_approx.support.wording import option

Sheets = tuple[SheetLayout, ...]
Keep = bool | Collection[Placement]


def check_sheets(job: Job) -> None:
    """A sheet that the margin leaves nothing of is passed over, if its material has another."""
    stocked = [(index, sheet) for index, sheet in enumerate(job.sheets) if copies_in_stock(job, sheet)]
    narrow = [index for index, sheet in stocked if not has_room(job, sheet)]
    lacking = {part.material for part in job.parts} - {
        sheet.material for index, sheet in stocked if index not in narrow
    }
    for index, sheet in stocked:
        if index in narrow and sheet.material in lacking:
            raise InputError(f"sheets[{index}]: a margin of {job.margin:g} leaves nothing of it")
        within = usable_region(job, sheet).buffer(-job.margin) if sheet.balance and index not in narrow else None
        if within and not within.convex_hull.intersects(sheet.balance):
            raise InputError(f"sheets[{index}]: its balance region lies off the sheet, so no load can be in balance")


def note_unused_sheets(job: Job) -> None:
    narrow = [
        index for index, sheet in enumerate(job.sheets) if copies_in_stock(job, sheet) and not has_room(job, sheet)
    ]
    if narrow:
        more = f" and {len(narrow) - 1} more" if len(narrow) > 1 else ""
        note = f"sheets[{narrow[0]}]{more}: not used, since a margin of {job.margin:g} leaves no room"
        warnings.warn(note, NestingWarning, stacklevel=3)


def locked_and_start(job: Job, start: Layout | None, keep: Keep) -> tuple[Sheets, Sheets]:
    """The sheets with what must stay, and valid sheets to start from, which begin with those.

    With a collection to `keep`, the start is a draft: its other parts are left out where they break the job.
    """
    if start is None:
        if keep:
            raise InputError(f"{option('keep')} needs {option('start')}, the layout whose parts are to stay")
        return locked_sheets(job), ()
    sheets = _start_sheets(job, start)
    if keep and job.objective == "enclose":
        raise InputError(f"{option('keep')}: no part can stay in place on a sheet whose size is yet to be found")
    if keep is True:
        return locked_sheets(job, sheets), ()
    if keep is False:
        _refuse_violations(Layout(job, sheets), "start: the layout", ignoring=None)
    kept, loose = _split(job, sheets, () if keep is False else keep)
    begun = [number for number, sheet in enumerate(kept) if sheet.placements]
    if any(part.fixed for part in job.parts) and sheets and 0 not in begun:
        begun.insert(0, 0)
    locked = locked_sheets(job, tuple(kept[number] for number in begun))
    joined = [_with(job, kept[number], loose[number]) for number in range(len(sheets)) if number not in begun]
    joined[:0] = [_with(job, sheet, loose[number]) for sheet, number in zip(locked, begun, strict=False)]
    return locked, tuple(joined) if keep is False else _without_faults(job, joined, locked)


def locked_sheets(job: Job, kept: Sheets = ()) -> Sheets:
    """The kept sheets, with the job's fixed parts on the first."""
    fixed = [Placement(part.name, *part.fixed) for part in job.parts if part.fixed]
    sheets = list(kept)
    if fixed:
        first = sheets.pop(0) if sheets else SheetLayout(0, ())
        present = {at.part for at in first.placements}
        sheets.insert(0, _with(job, first, [at for at in fixed if at.part not in present]))
    result = tuple(sheet_layout(job, sheet.sheet, sheet.placements) for sheet in sheets)
    # Parts that are yet to come may mend the balance.
    _refuse_violations(Layout(job, result), "the kept parts" if kept else "the fixed parts", ignoring="balance")
    return result


def _start_sheets(job: Job, start: Layout) -> Sheets:
    """The sheets of a layout, which may come from an earlier form of the job, as sheets of this job."""
    if not isinstance(start, Layout):
        raise InputError(f"start must be a nesting.Layout, not {type(start).__name__}")
    sheets = [sheet for sheet in start.sheets if sheet.placements]
    for name in placed_counts(start):
        if name not in part_numbers(job):
            raise InputError(f"start: it places {name!r}, which is not a part of this job")
    for sheet in sheets:
        if not 0 <= sheet.sheet < len(job.sheets):
            raise InputError(f"start: it uses sheets[{sheet.sheet}], which this job does not have")
    return tuple(_with(job, sheet, []) for sheet in sheets)


def _with(job: Job, sheet: SheetLayout, more: list[Placement]) -> SheetLayout:
    entry = sheet_layout(job, sheet.sheet, (*sheet.placements, *more))
    return replace(entry, scale=sheet.scale or 1.0) if job.objective == "enclose" else entry


def _split(job: Job, sheets: Sheets, keep: Collection[Placement]) -> tuple[list[SheetLayout], list[list[Placement]]]:
    """Each sheet with only its kept parts, and its other parts, without the fixed ones.

    Equal placements can lie on several sheets, so the very objects that were given count first.
    """
    if not isinstance(keep, Collection) or not all(isinstance(at, Placement) for at in keep):
        raise InputError(f"keep must be true, false or a collection of the start's placements, not {keep!r:.60}")
    places = {(number, index): at for number, sheet in enumerate(sheets) for index, at in enumerate(sheet.placements)}
    identities, wanted, chosen = set(map(id, keep)), Counter(keep), set()
    for place, at in sorted(places.items(), key=lambda entry: id(entry[1]) not in identities):
        if wanted[at] > 0:
            wanted[at] -= 1
            chosen.add(place)
    if strangers := list(wanted.elements()):
        raise InputError(f"keep: {strangers[0]} is not one of the start's placements")
    kept, loose = [], []
    for number, sheet in enumerate(sheets):
        own = [((number, index) in chosen, at) for index, at in enumerate(sheet.placements)]
        kept.append(replace(sheet, placements=tuple(at for stays, at in own if stays)))
        loose.append([at for stays, at in own if not stays and not job.part(at.part).fixed])
    return kept, loose


def _without_faults(job: Job, sheets: list[SheetLayout], locked: Sheets) -> Sheets:
    """The sheets without the unlocked parts that break the job, or none if that does not mend them."""
    held, checker = dict(enumerate(len(sheet.placements) for sheet in locked)), Checker(job, job.tolerance)
    while faults := list(checker.violations(Layout(job, tuple(sheets)))):
        culprits = {(fault.sheet, max(fault.placements)) for fault in faults if fault.placements}
        culprits = {(number, index) for number, index in culprits if index >= held.get(number or 0, 0)}
        if not culprits:
            return ()
        for number, sheet in enumerate(sheets):
            rest = tuple(at for index, at in enumerate(sheet.placements) if (number, index) not in culprits)
            sheets[number] = _with(job, replace(sheet, placements=rest), [])
    return tuple(sheet for sheet in sheets if sheet.placements)


def _refuse_violations(layout: Layout, subject: str, *, ignoring: str | None) -> None:
    found = [fault for fault in Checker(layout.job, layout.job.tolerance).violations(layout) if fault.kind != ignoring]
    if found:
        more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
        raise InputError(f"{subject} cannot stand in this job: {found[0]}{more}")
