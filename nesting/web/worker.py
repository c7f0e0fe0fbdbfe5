"""The process that solves, so that a search never slows the page and a crash never takes the work with it.

It reads pickled messages on standard input and writes them on standard output, and ends when its input does.
"""

import os
import pickle
import queue
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import fields
from typing import IO, Any, Literal, NamedTuple

import nesting
from nesting.kernels import CompilationStopped
from nesting.solve import prepare
from nesting.web.wording import VOICE
from tetris_approx.support.streams import guard_standard_streams
from tetris_approx.support.wording import speaking

# The least pause between two reports, and what each placement adds to it.
_PAUSE, _PAUSE_PER_PLACEMENT = 0.1, 2e-4
_NICENESS = 5


class Request(NamedTuple):
    """Solve with these keywords of `nesting.solve`. A request without any stops the run of its number."""

    run: int
    keywords: dict[str, Any] | None = None


class Report(NamedTuple):
    """`layout` has the fields of one but for its job, which the server has already."""

    run: int
    kind: Literal["began", "better", "done", "failed"]
    layout: dict[str, Any] | None = None
    message: str = ""


class _Waiting(NamedTuple):
    run: int
    keywords: dict[str, Any]
    stop: threading.Event


def send(stream: IO[bytes], message: Request | Report) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


class _Outbox:
    """Sends reports from a thread of its own, and of layouts that come in a burst only the last."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._waiting: queue.SimpleQueue[Report] = queue.SimpleQueue()
        threading.Thread(target=self._deliver, daemon=True).start()

    def post(self, report: Report) -> None:
        self._waiting.put(report)

    def _deliver(self) -> None:
        while True:
            report = self._waiting.get()
            if report.kind == "better" and not self._waiting.empty():
                continue
            send(self._stream, report)
            if report.kind == "better" and report.layout:
                time.sleep(_PAUSE + _PAUSE_PER_PLACEMENT * sum(len(s.placements) for s in report.layout["sheets"]))


def _without_job(layout: nesting.Layout) -> dict[str, Any]:
    return {field.name: getattr(layout, field.name) for field in fields(layout) if field.name != "job"}


def _solve(run: int, keywords: dict[str, Any], stop: threading.Event, outbox: _Outbox) -> None:
    def report(layout: nesting.Layout) -> None:
        outbox.post(Report(run, "better", _without_job(layout)))

    try:
        with speaking(VOICE):
            # The page's clock starts with the report. After a stop, `solve` returns at once.
            with suppress(CompilationStopped):
                prepare(keywords["job"], stop=stop)
            outbox.post(Report(run, "began"))
            layout = nesting.solve(**keywords, callback=report, stop=stop)
        outbox.post(Report(run, "done", _without_job(layout)))
    except nesting.NestingError as error:
        outbox.post(Report(run, "failed", message=str(error)))
    except Exception as error:
        traceback.print_exc()
        outbox.post(Report(run, "failed", message=f"the solver failed with {error!r:.200}; the terminal has more"))


def _listen(runs: queue.SimpleQueue[_Waiting]) -> None:
    stop = threading.Event()
    try:
        while True:
            request: Request = pickle.load(sys.stdin.buffer)
            # Whatever is asked, the run before it is over.
            stop.set()
            if request.keywords:
                stop = threading.Event()
                runs.put(_Waiting(request.run, request.keywords, stop))
    finally:
        os._exit(0)


def main() -> None:
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    # Whatever a solver prints must not get among the reports.
    os.dup2(2, 1)
    guard_standard_streams()
    # The search takes every core, and the page must still answer.
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    runs: queue.SimpleQueue[_Waiting] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[runs], daemon=True).start()
    # A small job loads, or compiles, what every real one needs, while the user is still setting one up.
    triangles = nesting.Job([[(0, 0), (2, 0), (0, 1)]] * 3, nesting.Sheet(height=2), objective="strip")
    nesting.solve(triangles, iterations=1, callback=lambda _: not runs.empty())
    while True:
        _solve(*runs.get(), outbox)
