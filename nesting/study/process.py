"""Runs are made in a second process, so that a solver that crashes or overruns its time costs only its own run.

`multiprocessing` would import the user's script again, which then needs a main guard. This child does not.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

from nesting.study.execute import Finished, environment, execute, load_kernels
from nesting.study.plan import StudyTask
from tetris_approx.support.streams import guard_standard_streams

# A run is given up after twice its time limit and this long, counted from when its kernels are ready.
_PATIENCE = 180.0
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from nesting.study.process import serve; serve()"


class Process:
    """Makes one run at a time in a child, which is kept for the next run and replaced when it dies."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def execute(self, task: StudyTask, default_workers: int) -> Finished:
        child = self._child = self._child or _started()
        assert child.stdin
        assert child.stdout
        limit = task.setting.time_limit
        allowed = min(2 * limit + _PATIENCE, threading.TIMEOUT_MAX) if limit else threading.TIMEOUT_MAX
        watchdog = threading.Timer(allowed, child.kill)
        watchdog.daemon = True
        begun = time.monotonic()
        try:
            pickle.dump((task, default_workers), child.stdin)
            child.stdin.flush()
            pickle.load(child.stdout)
            begun = time.monotonic()
            watchdog.start()
            finished: Finished = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            seconds, code = time.monotonic() - begun, child.wait()
            self.close()
            cause = f"was stopped after {seconds:.0f} s" if seconds >= allowed else f"crashed with exit code {code}"
            return Finished(task.result("failed", error=f"the run {cause}", seconds=seconds, environment=environment()))
        finally:
            watchdog.cancel()
        return finished

    def close(self) -> None:
        if self._child:
            with suppress(OSError), self._child:
                self._child.kill()
            self._child = None


def _started() -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-c", _SERVE, *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def serve() -> None:
    """The child's side: answer each task on standard input, until the parent closes it or dies."""
    # Ctrl-C is the parent's to handle; a run that it cut short must not be saved as a failure.
    signal.signal(signal.SIGINT, lambda *_: None)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    guard_standard_streams()
    tasks: queue.SimpleQueue[tuple[StudyTask, int]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(1)

    def answer(message: str | Finished) -> None:
        sys.stdout.flush()
        pickle.dump(message, answers)
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, default_workers = tasks.get()
        # The run meets any error again, and reports it.
        with suppress(Exception):
            load_kernels(task)
        answer("ready")
        answer(execute(task, default_workers))
