"""A run within a run, with a job and a clock of its own."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

from nesting.job import Job
from nesting.layout import SheetLayout, Stage
from nesting.run.keeper import Run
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

    def allot(self, seconds: float, share: float = 1.0) -> None:
        """Start the clock anew, with so many seconds, and this share of the trunk's iterations."""
        iterations = self.trunk.options.iterations and math.ceil(share * self.trunk.options.iterations)
        self.options = replace(self.options, time_limit=min(seconds, self.trunk.remaining), iterations=iterations)
        self.started, self.last_progress = time.monotonic(), 0.0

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
