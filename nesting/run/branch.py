"""A run within a run, with a job and a clock of its own."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from nesting.job import Job
from nesting.layout import SheetLayout, Stage
from nesting.run.keeper import SECONDS_PER_ITERATION, Run
from nesting.run.order import Order

Lift = Callable[[tuple[SheetLayout, ...]], Iterable[SheetLayout]]


class Branch(Run):
    """Its stages count as the trunk's. With a `lift`, each better layout is turned into one for the trunk."""

    def __init__(self, trunk: Run, job: Job, locked: tuple[SheetLayout, ...] = (), lift: Lift | None = None) -> None:
        super().__init__(job, replace(trunk.options, callback=None), locked)
        self.trunk = trunk
        self.started = trunk.started
        self._lift = lift

    @cached_property
    def order(self) -> Order:
        return Order(self.job, self.locked)

    def allot(self, seconds: float) -> None:
        """Start the clock anew, with so many of the trunk's `seconds_left`."""
        trunk = self.trunk
        if trunk.options.iterations is None:
            self.options = replace(self.options, time_limit=min(seconds, trunk.remaining))
        else:
            iterations = max(math.ceil(seconds / SECONDS_PER_ITERATION), 1)
            self.options = replace(self.options, time_limit=trunk.remaining, iterations=iterations)
            trunk.counted += seconds
        self.started, self.last_progress, self.counted = time.monotonic(), 0.0, 0.0

    def within(self, seconds: float) -> "Branch":
        """A branch for one stage, which goes on from the best layout for so long."""
        branch = Branch(self, self.job, self.locked, lambda sheets: sheets)
        branch.order, branch.misfits = self.order, self.misfits
        branch.take_over(self)
        branch.allot(seconds)
        return branch

    @property
    def settled(self) -> bool:
        return super().settled or self.trunk.settled

    @property
    def interrupted(self) -> bool:
        return self.trunk.interrupted

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.trunk.stages

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        with self.trunk.stage(name):
            yield

    @contextmanager
    def guarded(self, name: str) -> Iterator[None]:
        with self.trunk.guarded(name):
            yield

    def _kept(self, *, checked: bool, leeway: float | None) -> None:
        if self._lift:
            # A layout of the trunk's own job needs no second check.
            self.trunk.offer(self._lift(self.best.sheets), checked=checked or self.job is self.trunk.job, leeway=leeway)
