"""The state that a solve's stages share: the clock, the options and the best layout so far."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from tetris_approx.cargo.bounds import simple_bound
from tetris_approx.cargo.layout import Layout, Stage, Unplaced, loaded_counts
from tetris_approx.cargo.translation import ItemKind, Translation
from tetris_approx.cargo.verify import geometric_faults, violations
from tetris_approx.core.check import faults, is_valid
from tetris_approx.core.planes import with_free_planes
from tetris_approx.core.problem import Solution
from tetris_approx.support.budget import Budget
from tetris_approx.support.errors import InputError

Callback = Callable[[Layout], bool | None]

_CLOSING_SECONDS_PER_ITEM = 2e-5  # to check the last solution


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked options of `solve`. Without a time limit, stages count their work and so repeat exactly."""

    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    solver: str = "highs"
    callback: Callback | None = None
    stop: threading.Event | None = None


class Run:
    """Takes solutions from any stage, and keeps the best one that passes the exact check."""

    def __init__(self, translation: Translation, options: Options, started: float | None = None) -> None:
        self.translation, self.options = translation, options
        self.job, self.problem = translation.job, translation.problem
        self.rng = np.random.default_rng(options.seed)
        started = time.monotonic() if started is None else started
        seconds = options.time_limit or np.inf
        seconds = max(seconds - _CLOSING_SECONDS_PER_ITEM * len(self.problem.items), seconds / 2)
        self.budget = Budget(started + seconds, lambda: self.interrupted or self.settled)
        self.bound = simple_bound(translation)
        self.fixed = self._fixed_items()
        # Until other items are found to balance the fixed ones, there is no valid solution.
        self.best: Solution | None = None
        self._layout = Layout(self.job, planes=tuple(self.fixed.planes.tolist()))
        self.value = -np.inf
        self._declined = False
        self._stages: dict[str, Stage] = {}
        if is_valid(self.problem, self.fixed):
            self._accept(self.fixed, translation.layout(self.fixed))

    @property
    def current(self) -> Solution:
        return self.fixed if self.best is None else self.best

    @property
    def interrupted(self) -> bool:
        return self._declined or (self.options.stop is not None and self.options.stop.is_set())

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
            self.best = solution if is_valid(self.problem, solution) else self.best
            return False
        layout = self.translation.layout(solution)
        if violations(layout, self.problem.tolerance):
            return False
        self._accept(solution, layout)
        if self.options.callback and not self._declined and self.options.callback(self.result()):
            self._declined = True
        return True

    def extend(self, seconds: float) -> None:
        self.budget = replace(self.budget, deadline=self.budget.deadline + seconds)

    def tighten(self, bound: float) -> None:
        """Take a solver's bound, which is minus infinity if nothing is valid. One that `best` refutes is ignored."""
        if bound >= self.value * (1 - 1e-6):
            self.bound = min(self.bound, bound)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a stage. One that runs again adds to its earlier time."""
        begun = time.monotonic()
        yield
        earlier = self._stages[name].seconds if name in self._stages else 0.0
        self._stages[name] = Stage(name, earlier + time.monotonic() - begun, self._layout.objective)

    def result(self) -> Layout:
        layout = self._layout
        missing = (
            (kind, kind.item.quantity - loaded_counts(layout)[name]) for name, kind in self.translation.kinds.items()
        )
        spare_mass = self.problem.max_mass - layout.mass
        return replace(
            layout,
            unplaced=tuple(
                Unplaced(kind.item.name, count, self._reason(kind, spare_mass)) for kind, count in missing if count
            ),
            status="incomplete" if self.best is None else "optimal" if self.settled else "feasible",
            bound=layout.objective if self.settled else self.bound,
            stages=tuple(self._stages.values()),
        )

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
        return f"no room was found{' in balance' if self.job.balance else ''}"
