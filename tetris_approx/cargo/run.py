"""The state that a solve's stages share: the clock, the options and the best layout so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from tetris_approx.cargo.bounds import simple_bound
from tetris_approx.cargo.layout import Layout, Unplaced, loaded_counts
from tetris_approx.cargo.translation import ItemKind, Translation
from tetris_approx.cargo.verify import geometric_faults, violations
from tetris_approx.core.check import faults, is_valid
from tetris_approx.core.planes import with_free_planes
from tetris_approx.core.problem import Solution
from tetris_approx.support.clock import Clock
from tetris_approx.support.errors import InputError
from tetris_approx.support.results import Stage, Status
from tetris_approx.support.running import BaseRun, RunOptions

_CLOSING_SECONDS_PER_ITEM = 2e-5  # to check the last solution


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    solver: str = "highs"


class Run(BaseRun[Layout, Stage]):
    """Takes solutions from any stage, and keeps the best one that passes the exact check."""

    options: Options

    def __init__(self, translation: Translation, options: Options, clock: Clock | None = None) -> None:
        super().__init__(options, clock or Clock(options.time_limit))
        self.translation, self.job, self.problem = translation, translation.job, translation.problem
        self.rng = np.random.default_rng(options.seed)
        closing = min(_CLOSING_SECONDS_PER_ITEM * len(self.problem.items), options.time_limit / 2)
        self.clock = self.clock.ending_early(closing).until(lambda: self.settled)
        # The stages that have raised an exception, and are not to be run again.
        self.failed: set[str] = set()
        self.bound = simple_bound(translation)
        self.fixed = self._fixed_items()
        # Until other items are found to balance the fixed ones, there is no valid solution.
        self.best: Solution | None = None
        self._layout = Layout(self.job, planes=tuple(self.fixed.planes.tolist()))
        self.value = -np.inf
        if is_valid(self.problem, self.fixed):
            self._accept(self.fixed, translation.layout(self.fixed))

    @property
    def current(self) -> Solution:
        return self.fixed if self.best is None else self.best

    @property
    def settled(self) -> bool:
        """Whether there is provably nothing left to gain."""
        return self.value >= self.bound * (1 - 1e-9) - 1e-300

    def offer(self, solution: Solution | None) -> bool:
        """Keep a solution if it is valid and no worse than the best. Says whether it was better."""
        if solution is None or solution is self.best:
            return False
        gain = np.inf if self.best is None else self.problem.gain(solution, self.best)
        if gain < 0:
            return False
        if gain == 0 and len(solution.loaded) <= len(self.current.loaded):
            # An equal solution is no news, but it lets the search move on.
            if is_valid(self.problem, solution):
                self.best = solution
            return False
        layout = self.translation.layout(solution)
        if violations(layout, self.problem.tolerance):
            return False
        self._accept(solution, layout)
        self.announce()
        return True

    def tighten(self, bound: float) -> None:
        """Take a solver's bound, which is minus infinity if nothing is valid. One that `best` refutes is ignored."""
        if bound >= self.value * (1 - 1e-6):
            self.bound = min(self.bound, bound)

    @contextmanager
    def guarded(self, name: str) -> Iterator[None]:
        with super().guarded(name):
            try:
                yield
            except Exception:
                self.failed.add(name)
                raise

    def stage_record(self, name: str, seconds: float) -> Stage:
        return Stage(name, seconds, self._layout.objective)

    def result(self) -> Layout:
        bound = self._layout.objective if self.settled else self.bound
        return replace(
            self._layout, unplaced=tuple(self._unplaced()), status=self._status, bound=bound, stages=self.stages
        )

    @property
    def _status(self) -> Status:
        if self.best is None:
            return "incomplete"
        return "optimal" if self.settled else "feasible"

    def _unplaced(self) -> Iterator[Unplaced]:
        loaded, spare_mass = loaded_counts(self._layout), self.problem.max_mass - self._layout.mass
        for name, kind in self.translation.kinds.items():
            if left := kind.item.quantity - loaded[name]:
                yield Unplaced(name, left, self._reason(kind, spare_mass))

    def _accept(self, solution: Solution, layout: Layout) -> None:
        self.best, self._layout, self.value = solution, layout, self.problem.value(solution)

    def _fixed_items(self) -> Solution:
        fixed = with_free_planes(self.problem, self.problem.empty())
        if any(fault.condition != "balance" for fault in faults(self.problem, fixed)):
            found = geometric_faults(self.translation.layout(fixed), self.problem.tolerance)
            causes = [violation.message for violation in found if violation.kind != "balance"]
            raise InputError(f"the fixed items cannot stand as given: {'; '.join(causes[:5])}")
        return fixed

    def _reason(self, kind: ItemKind, spare_mass: float) -> str:
        if kind.misfit:
            return kind.misfit
        if self.best is None:
            return f"no load {'balances' if self.settled else 'was found that balances'} the fixed items"
        if kind.item.mass > spare_mass:
            return "one more would exceed max_mass"
        if self.settled:
            return "the best possible load has no room for more"
        if self.interrupted:
            return "the run was stopped before room was found"
        if self.failed:
            return "a stage failed before room was found"
        return f"no room was found{' in balance' if self.job.balance else ''}"
