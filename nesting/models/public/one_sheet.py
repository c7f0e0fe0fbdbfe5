"""A job as the public models take it: what they refuse, how long its strip may be, and what a start must meet."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from nesting import checks as check
from nesting.errors import InputError
from nesting.geometry.region import ample_length
from nesting.job import Job, clearance, copies_in_stock, derived_job, part_numbers, sheets_in_stock
from nesting.layout import Layout, Placement, missing_copies, right_end, sheet_layout
from nesting.run.bounds import simple_bound
from nesting.run.locks import check_sheets, locked_sheets
from nesting.run.order import Order
from nesting.sheet import is_endless
from nesting.verify import verify

# Beyond about this many rows, a model needs gigabytes.
_MOST_ROWS = 1_000_000


class OneSheet:
    """The caller's `job`, checked for the `model` that is named, with the `fixed` parts on its sheet of `number`."""

    def __init__(self, job: Job, model: str, objectives: Sequence[str] = ("knapsack", "strip")) -> None:
        if not isinstance(job, Job):
            raise InputError(f"job must be a nesting.Job, not {type(job).__name__}")
        if job.objective not in objectives:
            taken = f"{', '.join(objectives[:-1])} and {objectives[-1]}"
            raise InputError(f"{model} does not take the {job.objective} objective, only {taken}")
        if sheets_in_stock(job) > 1:
            raise InputError(f"{model} takes one sheet, but the job has several")
        if all(part.fixed or part.quantity == 0 for part in job.parts):
            raise InputError(f"{model} needs a part that is not fixed")
        check_sheets(job)
        self.job = job
        self.model = model
        self.number = next(index for index, sheet in enumerate(job.sheets) if copies_in_stock(job, sheet))
        self.sheet = job.sheets[self.number]
        self.endless = is_endless(self.sheet)
        self.locked = locked_sheets(job, ())
        self.fixed = tuple(at for sheet in self.locked for at in sheet.placements)
        # Parts that share cuts may come as close as the kerf.
        loosest = derived_job(job, spacing=job.kerf if job.common_line else clearance(job))
        order = Order(loosest, self.locked)
        self.misfits, self.simple_bound = order.misfits, simple_bound(order)

    @property
    def is_stated_fully(self) -> bool:
        """Whether the models allow every layout of the job, as a bound from them needs.

        They know no common lines, and they close a hole that takes no part, though it may lie round a defect.
        """
        job = self.job
        shares_cuts = job.common_line is not None and job.spacing > job.kerf
        closes_holes = not job.fill_holes and any(part.shape.interiors for part in job.parts)
        return not shares_cuts and not (closes_holes and self.sheet.holes)

    def stated_job(self, length: float | None) -> Job:
        """The job with the kerf in its spacing, and with an endless strip cut to this length."""
        sheets = list(self.job.sheets)
        if length is not None:
            sheets[self.number] = replace(self.sheet, width=length)
        return derived_job(self.job, spacing=clearance(self.job), sheets=tuple(sheets))

    def ample_length(self) -> float:
        return ample_length(self.stated_job(None), self.sheet)

    def greatest_length(self, max_length: float | None, start: Sequence[Placement] | None) -> float | None:
        """Where a model cuts an endless strip: at the caller's `max_length`, or else beyond all that the job needs."""
        if not self.endless:
            if max_length is not None:
                raise InputError("max_length is for a strip without a width, and this job's sheet has its own end")
            return None
        taken = right_end(self.job, start) + self.job.margin if start else 0.0
        if max_length is None:
            return max(self.ample_length(), taken)
        length = check.positive("max_length", max_length)
        if length < self.simple_bound - self.job.tolerance:
            raise InputError(f"max_length is {length:g}, but the parts need at least {self.simple_bound:g}")
        if length < taken - self.job.tolerance:
            raise InputError(f"start: its length of {taken:g} is more than max_length, which is {length:g}")
        return length

    def start_placements(self, start: Layout, *, forgiving: Collection[str] = ()) -> tuple[Placement, ...]:
        """The parts of a start that are not fixed. It must be complete, and valid but for the `forgiving` kinds."""
        if not isinstance(start, Layout):
            raise InputError(f"start must be a nesting.Layout, not {type(start).__name__}")
        used = [sheet for sheet in start.sheets if sheet.placements]
        if len(used) > 1:
            raise InputError(f"start: it uses {len(used)} sheets, and {self.model} takes one")
        for at in start.placements:
            if at.part not in part_numbers(self.job):
                raise InputError(f"start: it places {at.part!r}, which is not a part of this job")
            if not all(map(math.isfinite, (at.x, at.y, at.angle))):
                raise InputError(f"start: a placement of {at.part!r} is not finite")
        named = {at.part for at in start.placements}
        placements = (*(at for at in self.fixed if at.part not in named), *start.placements)
        draft = self.draft(placements, used[0].scale if used else None)
        for fault in verify(draft):
            if fault.kind not in forgiving:
                raise InputError(f"start: the layout cannot stand in this job: {fault}")
        for name, count in missing_copies(draft).items():
            raise InputError(f"start: it lacks {count} of {name!r}, which {self.model} must place")
        return tuple(at for at in placements if not self.job.part(at.part).fixed)

    def draft(self, placements: Sequence[Placement], scale: float | None = None) -> Layout:
        """These placements as a layout of the caller's job, which is not checked and claims nothing."""
        sheet = sheet_layout(self.job, self.number, placements)
        if self.job.objective == "enclose":
            sheet = replace(sheet, scale=scale or 1.0)
        return Layout(self.job, (sheet,) if placements else (), status="incomplete")

    def refuse_rows(self, rows: int, advice: str = "") -> None:
        if rows > _MOST_ROWS:
            size = f"about {rows:,} rows; the limit is {_MOST_ROWS:,}"
            raise InputError(f"{self.model} of this job would have {size}{advice}")
