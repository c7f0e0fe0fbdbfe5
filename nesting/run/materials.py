"""A job as the steps see it: one material at a time, with the kerf in the spacing and no forbidden holes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nesting.errors import InputError
from nesting.job import Job, clearance, derived_job
from nesting.layout import Layout, SheetLayout
from nesting.part import without_holes
from nesting.run.bounds import Bound, full_value, least_last_share, simple_bound
from nesting.run.keeper import Keeper
from nesting.run.options import Options
from nesting.run.order import Order
from nesting.run.run import Run
from nesting.verify import Checker
from tetris_approx.support.clock import Clock


class Materials:
    """A run for each material that has parts, in the order of the sheets. Together, their layouts go to `whole`."""

    def __init__(self, whole: Keeper, options: Options, clock: Clock) -> None:
        self._whole, wanted = whole, {part.material for part in whole.job.parts}
        self._numbers: dict[str | None, list[int]] = {}
        for number, sheet in enumerate(whole.job.sheets):
            if sheet.material in wanted:
                self._numbers.setdefault(sheet.material, []).append(number)
        self.runs = [self._run(material, options, clock) for material in self._numbers]
        self.merge_bounds()
        whole.full_value = sum(run.keeper.full_value for run in self.runs)
        whole.misfits = {name: reason for run in self.runs for name, reason in run.keeper.misfits.items()}

    def _run(self, material: str | None, options: Options, clock: Clock) -> Run:
        whole, numbers = self._whole, self._numbers[material]
        parts = tuple(part for part in whole.job.parts if part.material == material)
        job = _changed(whole.job, parts=parts, sheets=tuple(whole.job.sheets[number] for number in numbers))
        keeper = whole
        if job is not whole.job:
            keeper = Keeper(Checker(job, whole.checker.tolerance), _own(whole.locked, numbers), self._merge)
        order = Order(_for_steps(job), keeper.locked)
        loosest = _loosest(job, order.job)
        relaxed = order if loosest is order.job else Order(loosest, keeper.locked)
        if sum(stock.site.least_counterweight for stock in order.stocks) > order.masses @ relaxed.demand * (1 + 1e-6):
            raise InputError("the other parts are too light to bring the fixed or kept parts into balance")
        keeper.misfits, keeper.full_value, bound = relaxed.misfits, full_value(relaxed), simple_bound(relaxed)
        keeper.tighten(Bound(bound, least_last_share(relaxed, bound)))
        return Run(order, keeper, options, clock, clock, np.random.default_rng(options.seed), exact=relaxed is order)

    def offer(self, sheets: tuple[SheetLayout, ...]) -> None:
        """Hand each run its own of the whole job's sheets."""
        for run, numbers in zip(self.runs, self._numbers.values(), strict=True):
            run.keeper.offer(_own(sheets, numbers))

    def merge_bounds(self) -> None:
        bounds = [run.keeper.bound or Bound(0.0) for run in self.runs]
        self._whole.tighten(Bound(*map(sum, zip(*bounds, strict=True))))

    def _merge(self, _: Layout) -> None:
        pairs = zip(self.runs, self._numbers.values(), strict=True)
        self._whole.offer(replace(at, sheet=numbers[at.sheet]) for run, numbers in pairs for at in run.best.sheets)


def _own(sheets: Iterable[SheetLayout], numbers: list[int]) -> tuple[SheetLayout, ...]:
    """Those of the sheets that have these numbers in the whole job, numbered among themselves."""
    return tuple(replace(sheet, sheet=numbers.index(sheet.sheet)) for sheet in sheets if sheet.sheet in numbers)


def _changed(job: Job, **fields: object) -> Job:
    """The job itself if it has these fields already."""
    return job if all(getattr(job, name) == value for name, value in fields.items()) else derived_job(job, **fields)


def _for_steps(job: Job) -> Job:
    parts = job.parts if job.fill_holes else tuple(map(without_holes, job.parts))
    return _changed(job, parts=parts, spacing=clearance(job))


def _loosest(job: Job, for_steps: Job) -> Job:
    """A job without common lines that allows every layout of this one."""
    # A hole that takes no part can still lie around a defect.
    parts = job.parts if any(sheet.holes for sheet in job.sheets) else for_steps.parts
    return _changed(for_steps, parts=parts, spacing=for_steps.spacing if job.common_line is None else job.kerf)
