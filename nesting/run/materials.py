"""A job as the stages see it: one material at a time, with the kerf in the spacing and no forbidden holes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from nesting.job import Job, clearance, copies_in_stock, derived_job, most_copies
from nesting.layout import SheetLayout
from nesting.part import without_holes
from nesting.run.bounds import full_value, simple_bound
from nesting.run.branch import Branch
from nesting.run.keeper import Run
from nesting.run.order import Order


class MaterialRun(Branch):
    """The run of one material. `fellows` is the list of all such runs of the trunk, this one included."""

    def __init__(self, trunk: Run, material: str | None, fellows: list["MaterialRun"]) -> None:
        self._numbers = [index for index, sheet in enumerate(trunk.job.sheets) if sheet.material == material]
        self._fellows = fellows
        own = _changed(
            trunk.job,
            parts=tuple(part for part in trunk.job.parts if part.material == material),
            sheets=tuple(trunk.job.sheets[number] for number in self._numbers),
        )
        super().__init__(trunk, _for_stages(own), self.own_sheets(trunk.locked), lambda _: _merged(fellows))
        loosest = _loosest(own, self.job)
        self._is_exact = loosest is self.job
        relaxed = self.order if self._is_exact else Order(loosest, self.locked)
        self.misfits, self.bound, self.full_value = relaxed.misfits, simple_bound(relaxed), full_value(relaxed)

    def own_sheets(self, sheets: Iterable[SheetLayout]) -> tuple[SheetLayout, ...]:
        """Those of the trunk's sheets that are of this material, numbered as in this run's job."""
        numbers = self._numbers
        return tuple(replace(sheet, sheet=numbers.index(sheet.sheet)) for sheet in sheets if sheet.sheet in numbers)

    def trunk_sheets(self) -> list[SheetLayout]:
        return [replace(sheet, sheet=self._numbers[sheet.sheet]) for sheet in self.best.sheets]

    def tighten(self, bound: float) -> None:
        # What holds for the stages' job need not hold for the user's, if that allows more.
        if self._is_exact:
            super().tighten(bound)
            self.trunk.tighten(sum(fellow.bound or 0.0 for fellow in self._fellows))

    def prove_last_sheet(self) -> None:
        if self._is_exact:
            super().prove_last_sheet()
            if all(fellow.last_sheet_proved for fellow in self._fellows):
                self.trunk.prove_last_sheet()


def by_material(trunk: Run) -> list[MaterialRun]:
    """A run for each material that has parts, in the order of the sheets. The trunk gets their bounds and misfits."""
    job, runs = trunk.job, list[MaterialRun]()
    wanted = {part.material for part in job.parts}
    stocked = {sheet.material for sheet in job.sheets if copies_in_stock(job, sheet)}
    for material in dict.fromkeys(sheet.material for sheet in job.sheets):
        if material in wanted & stocked:
            runs.append(MaterialRun(trunk, material, runs))
            trunk.misfits |= runs[-1].misfits
    trunk.tighten(sum(run.bound or 0.0 for run in runs))
    trunk.full_value = sum(run.full_value for run in runs)
    return runs


def in_turn(runs: list[MaterialRun]) -> Iterator[MaterialRun]:
    """Each run with its share of the time that is left, by its number of parts. The small ones go first."""
    waiting = sorted(runs, key=_size)
    for number, run in enumerate(waiting):
        if len(runs) > 1:
            run.allot(run.trunk.seconds_left * _size(run) / sum(map(_size, waiting[number:])))
        yield run


def _size(run: Run) -> int:
    return max(sum(most_copies(run.job)), 1)


def _merged(runs: list[MaterialRun]) -> list[SheetLayout]:
    return [sheet for run in runs for sheet in run.trunk_sheets()]


def _changed(job: Job, **fields: object) -> Job:
    """The job itself if it has these fields already."""
    return job if all(getattr(job, name) == value for name, value in fields.items()) else derived_job(job, **fields)


def _for_stages(job: Job) -> Job:
    parts = job.parts if job.fill_holes else tuple(map(without_holes, job.parts))
    return _changed(job, parts=parts, spacing=clearance(job))


def _loosest(job: Job, for_stages: Job) -> Job:
    """A job without common lines that allows every layout of this one."""
    # A hole that takes no part can still lie around a defect.
    parts = job.parts if any(sheet.holes for sheet in job.sheets) else for_stages.parts
    return _changed(for_stages, parts=parts, spacing=for_stages.spacing if job.common_line is None else job.kerf)
