"""The caller's side of a solve: what goes in is checked, and what comes out is the keeper's."""

from dataclasses import replace

import numpy as np

from nesting.errors import InputError
from nesting.job import Job
from nesting.layout import Improvement, Layout, Stage, missing_copies, unplaced_copies
from nesting.run.keeper import STRICTNESS, Keeper
from nesting.run.locks import Keep, check_sheets, locked_and_start
from nesting.run.materials import Materials
from nesting.run.options import Options
from nesting.verify import Checker
from tetris_approx.support.results import Status
from tetris_approx.support.running import BaseRun


class WholeRun(BaseRun[Layout, Stage]):
    """Refuses contradictions, takes the caller's start, and records the stages and each better layout."""

    options: Options

    def __init__(self, job: Job, options: Options, start: Layout | None = None, keep: Keep = False) -> None:
        super().__init__(options, options.start_clock())
        if not isinstance(job, Job):
            raise InputError(f"job must be a nesting.Job, not {type(job).__name__}; nesting.read makes one from a file")
        check_sheets(job)
        locked, sheets = locked_and_start(job, start, bool(keep) if isinstance(keep, np.bool_) else keep)
        self._history: list[Improvement] = []
        # The user's own placements may use all of the tolerance.
        self.keeper = Keeper(Checker(job, job.tolerance * (1 if locked or sheets else STRICTNESS)), locked, self._note)
        # When the best layout last became clearly better, and how it stood then.
        self.last_progress, self._milestone = 0.0, self.keeper.standing
        self.materials = Materials(self.keeper, options, self.clock)
        self.keeper.offer(sheets)
        self.materials.offer(sheets)

    def _note(self, best: Layout) -> None:
        if self.keeper.standing.is_far_ahead_of(self._milestone):
            self.last_progress, self._milestone = self.clock.elapsed, self.keeper.standing
        complete = not missing_copies(best)
        self._history.append(Improvement(self.clock.elapsed, best.objective, best.utilization, complete=complete))
        self.announce()

    def stage_record(self, name: str, seconds: float) -> Stage:
        best = self.keeper.best
        return Stage(name, seconds, best.objective, sheets=best.sheets if self.keeper.found else None)

    def result(self) -> Layout:
        keeper, best = self.keeper, self.keeper.best
        if not keeper.found:
            cause = "the run was stopped before a" if self.interrupted else "no"
            raise InputError(f"{cause} layout was found that brings the fixed or kept parts into balance")
        self.materials.merge_bounds()
        assert keeper.bound
        bound = keeper.bound.objective
        if not missing_copies(best):
            # The tolerance lets a layout pass its bound by a hair.
            bound = max(bound, best.objective) if best.job.objective == "knapsack" else min(bound, best.objective)
            bound = best.objective if best.objective >= keeper.full_value else bound
        status: Status = "incomplete" if missing_copies(best) else "optimal" if keeper.settled else "feasible"
        unplaced, history = unplaced_copies(best, keeper.misfits, self._general_reason()), tuple(self._history)
        return replace(best, unplaced=unplaced, status=status, bound=bound, stages=self.stages, history=history)

    def _general_reason(self) -> str:
        job = self.keeper.job
        if self.interrupted:
            return "the run was stopped before room was found"
        if not self.clock.wall_left and len(self.stages) <= 1:
            return "the time ran out before room was found"
        balanced = " in balance" if any(sheet.balance for sheet in job.sheets) else ""
        return f"no room was found{balanced}" + (" on the sheets in stock" if job.objective == "bins" else "")
