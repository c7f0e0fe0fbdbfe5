"""The keeper of the best layout, to which every stage hands its own."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from nesting.errors import InputError
from nesting.job import Job, required_copies
from nesting.layout import Improvement, Layout, SheetLayout, Stage, Unplaced, missing_copies, placed_counts
from nesting.run.options import Options
from nesting.run.ranking import Rank, as_good, clearly_better, last_sheets, rank
from nesting.verify import Checker, Violation
from tetris_approx.support.running import BaseRun

# Solvers are held to half of the tolerance, so that any other check at the full tolerance agrees.
_STRICTNESS = 0.5
_FULL = 1 - 1e-6
# A smaller share than this is polish, and no sign that the search is getting anywhere.
_PROGRESS = 1e-4
# Counted time is about what a desktop core takes.
SECONDS_PER_ITERATION = 0.005
_UNBALANCED: Rank = (math.inf,)


class Run(BaseRun[Layout, Stage]):
    """Takes layouts from any stage, and keeps the best one that passes the exact check.

    `locked` holds the sheets that are already begun, with the placements that must stay. They come first in
    every layout, in this order.
    """

    options: Options

    def __init__(self, job: Job, options: Options, locked: tuple[SheetLayout, ...] = ()) -> None:
        super().__init__(options)
        self.job = job
        self.locked = locked
        self.bound: float | None = None
        # The value that a knapsack has when it is full. The bound is a little higher, for the tolerance.
        self.full_value = math.inf
        # Whether no layout of the best one's cost has an emptier last sheet.
        self.last_sheet_proved = False
        # Parts that cannot be placed at all, and why.
        self.misfits: dict[str, str] = {}
        self.best = Layout(job, locked)
        # When the best layout last became clearly better.
        self.last_progress = 0.0
        # Locked parts are the user's, and may use all of the tolerance.
        self._checker = Checker(job, job.tolerance * (1 if locked else _STRICTNESS))
        # Locked parts alone can be out of balance.
        self._rank = self._rank_at_progress = rank(self.best) if self._checker.accepts(self.best) else _UNBALANCED
        self._history: list[Improvement] = []
        # Counted time that branches and teams have used.
        self.counted = 0.0

    @property
    def seconds_left(self) -> float:
        """Under a count of iterations, work stands for time, so that the same plans repeat exactly."""
        if self.options.iterations is None:
            return self.remaining
        return self.options.iterations * SECONDS_PER_ITERATION - self.counted

    @property
    def over(self) -> bool:
        """Whether the time is up, the user has asked to stop, or there is provably nothing left to gain."""
        return self.remaining <= 0 or self.interrupted or self.settled

    def offer(self, sheets: Iterable[SheetLayout], *, checked: bool = False, leeway: float | None = None) -> bool:
        """Keep these sheets if they are valid and better than the best. Call it from one thread only.

        `checked` is for sheets that have passed the check already. Sheets that are tidier than the best come with
        a `leeway`: the share by which their length or their last sheet's reach may be worse.
        """
        layout = Layout(self.job, tuple(sheet for sheet in sheets if sheet.placements))
        standing = rank(layout)
        wanted = standing < self._rank or (
            leeway is not None and as_good(self.job.objective, standing, self._rank, leeway)
        )
        if not wanted or not (checked or self._checker.accepts(layout)):
            return False
        self.best, self._rank = layout, standing
        if clearly_better(standing, self._rank_at_progress, _PROGRESS):
            self.last_progress, self._rank_at_progress = self.elapsed, standing
        self._kept(checked=checked, leeway=leeway)
        return True

    def violations(self, layout: Layout) -> Iterator[Violation]:
        """Why `offer` would refuse a layout, however good it is."""
        return self._checker.violations(layout)

    def _kept(self, *, checked: bool, leeway: float | None) -> None:
        best = self.best
        self._history.append(
            Improvement(self.elapsed, best.objective, best.utilization, complete=not missing_copies(best))
        )
        self.announce()

    def take_over(self, other: "Run") -> None:
        """Go on from the best layout of another run of the same job."""
        self.best, self._rank, self._checker = other.best, other._rank, other._checker

    def tighten(self, bound: float) -> None:
        """Take a bound on the objective that holds for the true shapes."""
        stronger = min if self.job.objective == "knapsack" else max
        self.bound = bound if self.bound is None else stronger(self.bound, bound)

    def prove_last_sheet(self) -> None:
        """Take the proof that the best layout's last sheet is as empty as can be. It has been gathered, too."""
        self.last_sheet_proved = True

    def stage_record(self, name: str, seconds: float) -> Stage:
        return Stage(name, seconds, self.best.objective, sheets=self.best.sheets)

    def result(self) -> Layout:
        if self._rank == _UNBALANCED:
            raise InputError("no layout was found that brings the fixed or kept parts into balance")
        best, bound = self.best, self.bound
        if bound is not None and not missing_copies(best):
            # The tolerance lets a layout pass its bound by a hair.
            bound = max(bound, best.objective) if self.job.objective == "knapsack" else min(bound, best.objective)
            bound = best.objective if best.objective >= self.full_value else bound
        return replace(
            best,
            unplaced=tuple(self._unplaced()),
            status="incomplete" if missing_copies(best) else "optimal" if self._meets_bound else "feasible",
            bound=bound,
            stages=self.stages,
            history=tuple(self._history),
        )

    @property
    def settled(self) -> bool:
        """Whether there is provably nothing left to gain."""
        complete = missing_copies(self.best).keys() <= self.misfits.keys()
        if self._rank == _UNBALANCED or not complete or not self._meets_bound:
            return False
        # A last sheet that is not full can still gather its parts at one end.
        full = min(self.best.sheet_utilizations, default=1) >= _FULL
        return self.job.objective != "bins" or self.last_sheet_proved or full

    @property
    def _meets_bound(self) -> bool:
        if self.bound is None:
            return False
        objective = self.best.objective
        if self.job.objective == "knapsack":
            return objective >= min(self.bound * (1 - 1e-12), self.full_value)
        if self.job.objective == "strip":
            return objective <= self.bound + self.job.tolerance
        if self.job.objective == "enclose":
            return objective <= self.bound * (1 + 1e-9)
        # The cost is only the first aim: the last sheet must also be as empty as can be.
        last = last_sheets(self.best)
        others = (fill for index, fill in enumerate(self.best.sheet_utilizations) if index not in last)
        return objective <= self.bound * (1 + 1e-12) and (
            self.last_sheet_proved or all(fill >= _FULL for fill in others)
        )

    def _unplaced(self) -> Iterator[Unplaced]:
        counts, reason = placed_counts(self.best), self._general_reason()
        for part in self.job.parts:
            wanted = max(required_copies(self.job, part), 1) if part.quantity is None else part.quantity
            if counts[part.name] < wanted:
                yield Unplaced(part.name, wanted - counts[part.name], self.misfits.get(part.name, reason))

    def _general_reason(self) -> str:
        if self.interrupted:
            return "the run was stopped before room was found"
        if self.remaining <= 0 and len(self.stages) <= 1:
            return "the time ran out before room was found"
        balanced = " in balance" if any(sheet.balance for sheet in self.job.sheets) else ""
        if self.job.objective == "bins":
            return f"no room was found{balanced} on the sheets in stock"
        return f"no room was found{balanced}"
