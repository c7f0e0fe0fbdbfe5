"""Reaching a Dask cluster, and running a study's tasks on it."""

import logging
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nesting.errors import InputError, SolverError
from nesting.study.execute import Finished
from nesting.study.plan import StudyTask
from nesting.study.process import Process

POLL_SECONDS = 0.1
CONNECT_SECONDS = 5
# How long a cluster may be without a worker, which is time for one to start or restart.
WORKERLESS_SECONDS = 60.0

_this_thread = threading.local()


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A Dask client."""
    try:
        import distributed
    except ImportError:
        raise SolverError('a scheduler needs Dask: install the extra, as in pip install ".[distributed]"') from None
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {scheduler!r:.60}")
    try:
        client: Any = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SolverError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    # Dask logs a traceback when it loses its scheduler, which `Roster` reports in a line.
    log = logging.getLogger("distributed.client")
    log.addFilter(_has_no_traceback)
    try:
        yield client
    finally:
        client.close()
        log.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class LostError(SolverError):
    """The scheduler, or every worker that could search, is gone."""


class Roster:
    """The workers that are alive, with their threads."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._address = client.scheduler.address
        self._last_seen = time.monotonic()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Turn a broken connection to the scheduler into a `LostError`."""
        try:
            if self._client.status != "running":
                raise ConnectionError
            yield
        except (OSError, AttributeError, RuntimeError):
            raise LostError(f"the Dask scheduler at {self._address} no longer answers") from None

    def alive(self) -> dict[str, int]:
        with self.watching():
            workers: dict[str, int] = self._client.nthreads()
        if workers:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > WORKERLESS_SECONDS:
            raise LostError(f"the Dask scheduler at {self._address} has had no worker for {WORKERLESS_SECONDS:g} s")
        return dict(sorted(workers.items()))


def run_tasks(tasks: Sequence[StudyTask], scheduler: str) -> Generator[Finished, None, None]:
    """The runs as they end. Dask gives the task of a worker that dies to another."""
    with connected(scheduler) as client:
        roster, waiting = Roster(client), list(reversed(tasks))
        running: dict[Any, StudyTask] = {}
        while waiting or running:
            # Few tasks are handed out ahead, so that little is wasted if the study is stopped.
            slots = sum(roster.alive().values())
            while waiting and len(running) < slots:
                task = waiting.pop()
                running[client.submit(_execute_on_worker, task, pure=False)] = task
            ended = [future for future in running if future.status in ("finished", "error", "cancelled")]
            for future in ended:
                if finished := _collected(future):
                    del running[future]
                    yield finished
            time.sleep(POLL_SECONDS)


def _collected(future: Any) -> Finished | None:
    """The run, or None if its worker has just died with it. Faults of the cluster are not the run's to be saved."""
    try:
        finished: Finished = future.result(timeout=CONNECT_SECONDS)
    except TimeoutError:
        return None
    except Exception as error:
        raise SolverError(f"the cluster could not make a run: {type(error).__name__}: {error}") from None
    return finished


def _execute_on_worker(task: StudyTask) -> Finished:
    if not hasattr(_this_thread, "process"):
        _this_thread.process = Process()
    process: Process = _this_thread.process
    # Dask runs a task on each of a worker's threads.
    return process.execute(task, default_workers=1)
