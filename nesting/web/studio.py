"""The one state that every tab shows: the work, what can be undone, and the run that may be going on."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nesting import InputError, Layout
from nesting.web import loading
from nesting.web.commands import AddFiles, Command, Control, Edit, SetSeconds
from nesting.web.progress import extended
from nesting.web.solver import SolverProcess
from nesting.web.sources import Source
from nesting.web.uploads import Uploads
from nesting.web.wording import VOICE, sentence
from nesting.web.work import Work
from nesting.web.worker import Report, Request
from tetris_approx.support.wording import speaking

_MOST_UNDOS = 200
# How long a run has to hand in its last layout, once it is asked to stop.
_GRACE_SECONDS = 3.0


@dataclass(frozen=True)
class Run:
    """`start` is the work when Nest was pressed. `began` is None while the solver is still loading."""

    number: int
    start: Work
    began: float | None = None
    stage: str = ""
    stopping: bool = False


@dataclass(frozen=True)
class State:
    """`failure` says why the last run ended badly."""

    work: Work = field(default_factory=Work)
    past: tuple[Work, ...] = ()
    future: tuple[Work, ...] = ()
    seconds: float = 20.0
    run: Run | None = None
    failure: str | None = None
    revision: int = 0


class Studio:
    """Any thread may call it, and may read `state` without waiting. `listeners` are called after each change."""

    def __init__(self, inputs: Sequence[Source] = ()) -> None:
        with speaking(VOICE):
            self.state = State(loading.loaded(Work(), inputs))
        self.listeners: set[Callable[[], None]] = set()
        self.uploads = Uploads()
        self._lock = threading.RLock()
        self._runs = 0
        self.solver: SolverProcess | None = SolverProcess(self._hear, self._lose)

    def close(self) -> None:
        solver, self.solver = self.solver, None
        if solver:
            solver.close()
        self.uploads.close()

    def execute(self, command: Command) -> int:
        """Returns the revision that shows the outcome. A command that raises has changed nothing."""
        with self._lock, speaking(VOICE):
            match command:
                case Control(kind="stop"):
                    self._stop()
                case _ if self.state.run:
                    raise InputError("a run is going on; stop it first")
                case Edit():
                    self._commit(command.apply(self.state.work))
                case AddFiles():
                    sources = [replace(self.uploads.get(n), as_sheets=command.as_sheets) for n in command.uploads]
                    self._commit(loading.loaded(self.state.work, sources))
                case SetSeconds():
                    self._change(seconds=command.seconds)
                case Control(kind="example"):
                    self._commit(loading.example())
                case Control(kind="undo") if self.state.past:
                    *past, work = self.state.past
                    self._change(work=work, past=tuple(past), future=(self.state.work, *self.state.future))
                case Control(kind="redo") if self.state.future:
                    work, *future = self.state.future
                    self._change(work=work, past=(*self.state.past, self.state.work), future=tuple(future))
                case Control(kind="nest"):
                    self._nest()
            return self.state.revision

    def _change(self, **changes: Any) -> None:
        self.state = replace(self.state, revision=self.state.revision + 1, **changes)
        for listener in list(self.listeners):
            listener()

    def _commit(self, work: Work, **changes: Any) -> None:
        past = (*self.state.past, self.state.work)[-_MOST_UNDOS:]
        self._change(work=work, past=past, future=(), failure=None, **changes)

    def _nest(self) -> None:
        work = self.state.work
        self._runs += 1
        keywords = {"job": work.draft.whole_job(), "time_limit": self.state.seconds, "seed": self._runs}
        if work.beds:
            keep = [piece.at for _, piece in work.pieces.values() if piece.locked]
            keywords |= {"start": Layout(work.layout.job, work.layout.sheets), "keep": keep}
        self.solver = self.solver or SolverProcess(self._hear, self._lose)
        self.solver.ask(Request(self._runs, keywords))
        self._change(run=Run(self._runs, work), failure=None)

    def _stop(self) -> None:
        run = self.state.run
        if run is None or run.stopping or self.solver is None:
            return
        self.solver.ask(Request(run.number))
        self._change(run=replace(run, stopping=True) if run.began else None)
        timer = threading.Timer(_GRACE_SECONDS, self._abandon, [run.number])
        timer.daemon = True
        timer.start()

    def _abandon(self, number: int) -> None:
        """End a run that does not stop. Its best layout is here already."""
        with self._lock:
            if self.state.run and self.state.run.number == number and self.solver:
                stuck, self.solver = self.solver, SolverProcess(self._hear, self._lose)
                stuck.close()
                self._change(run=None)

    def _hear(self, report: Report) -> None:
        with self._lock:
            run = self.state.run
            if run is None or report.run != run.number:
                return
            if report.kind == "began":
                self._change(run=replace(run, began=time.monotonic()))
            elif report.layout is None:
                self._change(run=None, failure=sentence(report.message))
            else:
                self._take(run, Layout(run.start.draft.whole_job(), **report.layout), last=report.kind == "done")

    def _take(self, run: Run, layout: Layout, *, last: bool) -> None:
        """A whole run is one step to undo."""
        going_on = None if last else replace(run, stage=layout.stages[-1].name if layout.stages else "")
        if self.state.work is run.start:
            self._commit(run.start.with_solution(layout, extended((), layout)), run=going_on)
        else:
            self._change(work=run.start.with_solution(layout, extended(self.state.work.curve, layout)), run=going_on)

    def _lose(self, solver: SolverProcess) -> None:
        with self._lock:
            if solver is self.solver:
                self.solver = None
                if self.state.run:
                    self._change(run=None, failure="The solver ended unexpectedly. The best layout so far is kept")
