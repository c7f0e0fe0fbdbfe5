"""From the arguments of `solve` to runs that the stages can work on."""

from typing import NamedTuple

import numpy as np

from nesting.errors import InputError
from nesting.job import Job
from nesting.layout import Layout, SheetLayout
from nesting.run.keeper import Run
from nesting.run.locks import Keep, check_sheets, locked_and_start
from nesting.run.materials import MaterialRun, by_material
from nesting.run.options import Options


class Opening(NamedTuple):
    """The run of the user's job, its branch for each material, and the valid sheets that the user starts from."""

    run: Run
    materials: list[MaterialRun]
    start: tuple[SheetLayout, ...]

    def begin(self, started: float) -> None:
        """Set the clocks, and take the start."""
        for run in (self.run, *self.materials):
            run.started = started
        for branch in self.materials if self.start else ():
            branch.offer(branch.own_sheets(self.start), checked=True)


def open_run(job: Job, options: Options, start: Layout | None, keep: Keep) -> Opening:
    """Refuse contradictions, and work out what is left to place."""
    if not isinstance(job, Job):
        raise InputError(f"job must be a nesting.Job, not {type(job).__name__}; nesting.read makes one from a file")
    check_sheets(job)
    locked, sheets = locked_and_start(job, start, bool(keep) if isinstance(keep, np.bool_) else keep)
    run = Run(job, options, locked)
    return Opening(run, by_material(run), sheets)
