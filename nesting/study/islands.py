"""One solve on a Dask cluster. Each worker is an island. They search apart, then go on from the best layout."""

import inspect
import math
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from nesting import checks as check
from nesting.errors import InputError, NestingError, NestingWarning, SolverError
from nesting.job import Job
from nesting.layout import Layout, last_sheets
from nesting.run.bounds import Bound
from nesting.run.locks import Keep
from nesting.run.options import Options
from nesting.run.whole_run import WholeRun
from nesting.solve import prepare, solve
from nesting.study import cluster, worker
from nesting.study.plan import checked_budget
from tetris_approx.support.clock import Clock
from tetris_approx.support.running import checked_run_options

# How long the islands may take to hand in their layouts once a round is over.
_GRACE_SECONDS = 0.7
_SHORTEST_SEARCH = 0.05
# The islands' variety lies in the first round, and its winner shows only once each has been searched out.
_FIRST_ROUND_SHARE = 0.75
_SHORTEST_RUN_TO_SHARE = 9.0


def solve_on_cluster(
    job: Job,
    scheduler: str,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    rounds: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    start: Layout | None = None,
    keep: Keep = False,
    callback: Callable[[Layout], bool | None] | None = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Layout:
    """Like `nesting.solve`, whose other options it passes on, but on every worker of a Dask scheduler.

    The budget is cut into `rounds`, of which the first gets most. `workers` is the threads on each island, by
    default those of its Dask worker. Workers may die or join at any time, and if all are lost the best layout so
    far, or `start`, is returned with a warning. The time in which the workers load their kernels is not counted.
    """
    # A misspelt option is refused here, and not by each worker.
    inspect.signature(solve).bind(job, **options)
    if not isinstance(job, Job):
        raise InputError(f"job must be a nesting.Job, not {type(job).__name__}")
    time_limit, iterations, workers = checked_budget(time_limit, iterations, workers)
    rounds = _default_rounds(time_limit, iterations) if rounds is None else check.whole("rounds", rounds, least=1)
    # A search can either start from the best layout or keep another in place, so these islands work apart.
    rounds = 1 if keep else min(rounds, iterations or rounds)
    limits = Options(
        **checked_run_options(time_limit=time_limit, iterations=iterations, seed=seed, callback=callback, stop=stop)
    )
    run = WholeRun(job, limits, start, keep)
    with cluster.connected(scheduler) as client:
        spent = min(run.clock.elapsed, limits.time_limit / 2)
        islands = _Archipelago(client, {**options, "workers": workers, "start": start, "keep": keep})
        # The first round meets the loss again, and knows whether there is a layout to return.
        with suppress(cluster.LostError):
            islands.load_kernels(job, limits.stop, everywhere=bool(iterations))
        run.clock.leave_out(run.clock.elapsed - spent)
        return islands.solve(run, rounds)


def _default_rounds(time_limit: float | None, iterations: int | None) -> int:
    """Few, since a search that starts again loses its weights and its schedule."""
    return 2 if iterations or (time_limit or 0) >= _SHORTEST_RUN_TO_SHARE else 1


def _share_before(number: int, rounds: int) -> float:
    """The share of the budget that the rounds before this one get."""
    if number in (0, rounds):
        return number / rounds
    return _FIRST_ROUND_SHARE + (1 - _FIRST_ROUND_SHARE) * (number - 1) / (rounds - 1)


def _is_over(run: WholeRun) -> bool:
    return run.clock.expired or run.keeper.settled


class _Archipelago:
    """The client's side. Whatever an island sends passes the exact check here again."""

    def __init__(self, client: Any, keywords: dict[str, Any]) -> None:
        from distributed import Event, Queue

        self._client = client
        self._keywords = keywords
        self._roster = cluster.Roster(client)
        self._name = f"nesting-{uuid.uuid4().hex}"
        self._news, self._halt = Queue(self._name, client), Event(self._name, client)
        self._searches: dict[str, Any] = {}
        self._heard = False
        self._failures: dict[str, str] = {}  # why each of these workers is given no more searches
        self._notes: list[str] = []

    def load_kernels(self, job: Job, stop: threading.Event, *, everywhere: bool) -> None:
        """Unless it must be `everywhere`, a worker that is slow or busy does not hold up the others."""
        load = partial(prepare, method=self._keywords.get("method", "auto"))
        loading: dict[str, Any] = {}
        clock = Clock(stop=stop.is_set)
        while not clock.spent:
            alive = self._roster.alive()
            loading.update({at: self._submit(at, load, job) for at in alive if at not in loading})
            if alive and all(loading[at].done() for at in alive):
                break
            if not everywhere and any(loading[at].done() for at in alive):
                clock = clock if clock.timed else Clock(_GRACE_SECONDS, stop=stop.is_set)
            time.sleep(cluster.POLL_SECONDS / 2)
        for address, future in loading.items():
            if future.status == "error":
                raise SolverError(f"the worker at {address} cannot load the search: {future.exception()!r}")

    def solve(self, run: WholeRun, rounds: int) -> Layout:
        """A cluster that fails is an error only while there is no layout to return."""
        try:
            trouble = self._rounds(run, rounds)
        finally:
            self._release()
        if not trouble and not self._heard and not run.clock.wall_left:
            trouble = "no worker returned a layout in time; the cluster may be busy with other work"
        if trouble and not self._heard and self._keywords["start"] is None:
            raise SolverError(trouble)
        notes = [*self._notes, *(f"{cause}; the search goes on" for cause in self._failures.values() if not trouble)]
        for note in dict.fromkeys(notes):
            warnings.warn(note, NestingWarning, stacklevel=3)
        if trouble:
            warnings.warn(f"{trouble}; this is the best layout so far", NestingWarning, stacklevel=3)
        return run.result()

    def _rounds(self, run: WholeRun, rounds: int) -> str | None:
        """Returns what went wrong with the cluster, if that ended them."""
        refusal = None
        for number in range(rounds):
            with run.stage(f"round-{number + 1}"):
                try:
                    self._round(run, number, rounds)
                    if _is_over(run) or number == rounds - 1:
                        self._wind_down(run)
                        break
                except cluster.LostError as error:
                    return str(error)
                except InputError as error:
                    # The islands have refused the caller's own options, which is no failure of the stage.
                    refusal = error
            if refusal:
                raise refusal
        return None

    def _round(self, run: WholeRun, number: int, rounds: int) -> None:
        """Start a search on each idle worker, and follow them until all have ended or the round's time is up."""
        counted = run.options.iterations
        before, after = _share_before(number, rounds), _share_before(number + 1, rounds)
        seconds = run.clock.wall_left * (1 if counted else (after - before) / (1 - before))
        searching, listening = Clock(seconds), Clock(seconds + _GRACE_SECONDS)
        started: list[str] = []
        finished = 0
        while not _is_over(run) and not listening.spent:
            alive = self._roster.alive()
            idle = [address for address in alive if address not in (*started, *self._searches, *self._failures)]
            for address in () if searching.spent else idle:
                keywords = self._keywords_for(run, (number, len(started)), rounds, searching.wall_left)
                keywords["workers"] = keywords["workers"] or alive[address]
                self._searches[address] = self._submit(address, worker.search, run.keeper.job, keywords, self._name)
                started.append(address)
            finished += self._collect(run, alive)
            if alive and alive.keys() <= self._failures.keys():
                raise cluster.LostError(self._failures[min(alive)])
            if finished and not self._searches:
                return
            time.sleep(cluster.POLL_SECONDS / 2)

    def _keywords_for(self, run: WholeRun, place: tuple[int, int], rounds: int, seconds: float) -> dict[str, Any]:
        keywords = dict(self._keywords)
        keywords["seed"] = int(np.random.SeedSequence(run.options.seed, spawn_key=place).generate_state(1)[0] // 2)
        keywords["time_limit"] = max(seconds, _SHORTEST_SEARCH) if math.isfinite(seconds) else None
        if run.options.iterations:
            before, after = (round(run.options.iterations * _share_before(place[0] + end, rounds)) for end in (0, 1))
            keywords["iterations"] = max(after - before, 1)
        if self._heard and run.keeper.best.sheets and not keywords["keep"]:
            keywords["start"] = run.keeper.best
        return keywords

    def _submit(self, address: str, *call: Any) -> Any:
        return self._client.submit(*call, workers=[address], pure=False)

    def _collect(self, run: WholeRun, alive: Iterable[str]) -> int:
        """Take in the news and the searches that have ended, and return the number of those."""
        with self._roster.watching():
            messages = self._news.get(batch=True)
        running = {future.key for future in self._searches.values()}
        for key, sheets, bound in map(pickle.loads, messages):
            if key in running:
                self._take(run, Layout(run.keeper.job, sheets, bound=bound))
        for address in self._searches.keys() - alive:
            del self._searches[address]
            warnings.warn(f"the worker at {address} was lost; the search goes on", NestingWarning, stacklevel=5)
        ended = [address for address, future in self._searches.items() if future.done()]
        # Equal layouts must arrive in the same order for a run by iterations to repeat.
        if run.options.iterations and len(ended) < len(self._searches) and not _is_over(run):
            return 0
        for address in ended:
            # On a timeout its worker has died, which the next look at the roster shows.
            with suppress(TimeoutError):
                self._conclude(run, address)
                del self._searches[address]
        return len(ended)

    def _conclude(self, run: WholeRun, address: str) -> None:
        future = self._searches[address]
        try:
            layout, notes = future.result(timeout=_GRACE_SECONDS)
        except (InputError, TimeoutError):
            raise
        except Exception as error:
            cause = error if isinstance(error, NestingError) else repr(error)
            self._failures[address] = f"the search failed on the worker at {address}: {cause}"
        else:
            self._notes += notes
            self._take(run, layout)

    def _take(self, run: WholeRun, layout: Layout) -> None:
        self._heard = True
        if layout.bound is not None:
            proved = sum(last.share for last in last_sheets(layout)) if layout.status == "optimal" else 0.0
            run.keeper.tighten(Bound(layout.bound, proved))
        run.keeper.offer(layout.sheets)

    def _wind_down(self, run: WholeRun) -> None:
        """Wait a moment for the last layouts. Searches whose time is up end by themselves."""
        clock = Clock(_GRACE_SECONDS)
        if run.clock.wall_left:
            with self._roster.watching():
                self._halt.set()
        while self._searches and not clock.spent:
            time.sleep(cluster.POLL_SECONDS / 2)
            self._collect(run, self._roster.alive())

    def _release(self) -> None:
        with suppress(cluster.LostError), self._roster.watching():
            self._halt.clear()
            self._news.close()
