"""The state that a solve's stages share: the clock, the options and the best layout so far."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from nesting.errors import InputError
from nesting.job import Job, required_copies
from nesting.layout import Improvement, Layout, SheetLayout, Stage, Unplaced, missing_copies, placed_counts, right_end
from nesting.verify import Checker

Callback = Callable[[Layout], bool | None]

# Solvers are held to half of the tolerance, so that any other check at the full tolerance agrees.
_STRICTNESS = 0.5
_FULL = 1 - 1e-6


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked options of `solve`. With `iterations`, stages count their work and ignore the clock."""

    time_limit: float = math.inf
    iterations: int | None = None
    seed: int = 0
    workers: int = 1
    rectangles: int | None = None
    cover: str = "fast"
    solver: str = "ipopt"
    phi: bool = True
    verbose: bool = False
    callback: Callback | None = None
    stop: threading.Event = field(default_factory=threading.Event)


class Run:
    """Takes layouts from any stage, and keeps the best one that passes the exact check.

    `locked` holds the sheets that are already begun, with the placements that must stay. They come first in
    every layout, in this order.
    """

    def __init__(self, job: Job, options: Options, locked: tuple[SheetLayout, ...] = ()) -> None:
        self.job = job
        self.options = options
        self.locked = locked
        self.started = time.monotonic()
        self.bound: float | None = None
        # Parts that cannot be placed at all, and why.
        self.misfits: dict[str, str] = {}
        self.best = Layout(job, locked)
        # Locked parts are the user's, and may use all of the tolerance.
        self._checker = Checker(job, job.tolerance * (1 if locked else _STRICTNESS))
        # Locked parts alone can be out of balance.
        self._rank = rank(self.best) if self._checker.accepts(self.best) else (math.inf,)
        self._declined = False
        self._stages: list[Stage] = []
        self._history: list[Improvement] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return self.options.time_limit - self.elapsed

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked to stop."""
        return self._declined or self.options.stop.is_set()

    @property
    def over(self) -> bool:
        """Whether the time is up, the user has asked to stop, or there is provably nothing left to gain."""
        return self.remaining <= 0 or self.interrupted or self._settled

    def offer(self, sheets: Iterable[SheetLayout], *, checked: bool = False) -> bool:
        """Keep these sheets if they are valid and better than the best. Call it from one thread only.

        `checked` is for the user's own start, which has passed the check at the full tolerance.
        """
        layout = Layout(self.job, tuple(sheet for sheet in sheets if sheet.placements))
        standing = rank(layout)
        if standing >= self._rank or not (checked or self._checker.accepts(layout)):
            return False
        self.best, self._rank = layout, standing
        point = Improvement(self.elapsed, layout.objective, layout.utilization, complete=not missing_copies(layout))
        self._history.append(point)
        if self.options.callback and not self._declined and self.options.callback(self.result()):
            self._declined = True
        return True

    def tighten(self, bound: float) -> None:
        """Take a bound on the objective that holds for the true shapes."""
        stronger = min if self.job.objective == "knapsack" else max
        self.bound = bound if self.bound is None else stronger(self.bound, bound)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        begun = self.elapsed
        yield
        self._stages.append(Stage(name, self.elapsed - begun, self.best.objective, sheets=self.best.sheets))

    def result(self) -> Layout:
        if self._rank == (math.inf,):
            raise InputError("no layout was found that brings the fixed or kept parts into balance")
        best = self.best
        bound = self.bound
        if bound is not None and not missing_copies(best):
            # The tolerance lets a layout pass its bound by a hair.
            bound = max(bound, best.objective) if self.job.objective == "knapsack" else min(bound, best.objective)
        return replace(
            best,
            unplaced=tuple(self._unplaced()),
            status="incomplete" if missing_copies(best) else "optimal" if self._meets_bound else "feasible",
            bound=bound,
            stages=tuple(self._stages),
            history=tuple(self._history),
        )

    @property
    def _meets_bound(self) -> bool:
        if self.bound is None:
            return False
        gap = self.best.objective - self.bound
        if self.job.objective == "strip":
            return gap <= self.job.tolerance
        if self.job.objective == "knapsack":
            return -gap <= 1e-12 * self.bound
        # The cost is only the first aim: the last sheet must also be as empty as can be.
        others = self.best.sheet_utilizations[:-1]
        return gap <= 1e-12 * self.bound and all(fill >= _FULL for fill in others)

    @property
    def _settled(self) -> bool:
        if (
            self._rank == (math.inf,)
            or not self._meets_bound
            or any(name not in self.misfits for name in missing_copies(self.best))
        ):
            return False
        # A last sheet that is not full can still gather its parts at one end.
        return self.job.objective != "bins" or min(self.best.sheet_utilizations, default=1) >= _FULL

    def _unplaced(self) -> Iterator[Unplaced]:
        for part in self.job.parts:
            count = placed_counts(self.best)[part.name]
            wanted = max(required_copies(self.job, part), 1) if part.quantity is None else part.quantity
            if count < wanted:
                yield Unplaced(part.name, wanted - count, self.misfits.get(part.name) or self._general_reason())

    def _general_reason(self) -> str:
        if self.interrupted:
            return "the run was stopped before room was found"
        balanced = " in balance" if any(sheet.balance for sheet in self.job.sheets) else ""
        if self.job.objective == "bins":
            return f"no room was found{balanced} on the sheets in stock"
        return f"no room was found{balanced}"


def rank(layout: Layout) -> tuple[float, ...]:
    """Smaller is better: first the area of the required parts that are missing, then the objective."""
    job = layout.job
    missing = sum(job.part(name).shape.area * count for name, count in missing_copies(layout).items())
    if job.objective == "knapsack":
        return missing, -_rounded(layout.objective), -placed_counts(layout).total(), len(layout.sheets)
    if job.objective == "strip" or not layout.sheets:
        return missing, layout.objective
    fills = layout.sheet_utilizations
    emptiest = fills.index(min(fills))
    return (
        missing,
        _rounded(layout.objective),
        _rounded(fills[emptiest]),
        right_end(job, layout.sheets[emptiest].placements),
    )


def _rounded(total: float) -> float:
    """A sum without the noise that depends on the order of its terms."""
    return float(f"{total:.12e}")
