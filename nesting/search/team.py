"""The worker threads. They meet only between tasks, and each task has its own clock and random numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from nesting.geometry.site import Site
from nesting.run.run import Run
from nesting.search.board import Board
from nesting.search.kinds import Catalogue, Kind
from nesting.search.walls import Walls
from tetris_approx.support.clock import Clock

Result = TypeVar("Result")

# What work counts for, in a run that is limited by iterations.
_SECONDS_PER_EVALUATION, _SECONDS_PER_STEP = 6e-7, 2e-4
_POLL_SECONDS = 0.05
_SPELL_SECONDS = (0.05, 1.0)


class Search(Protocol):
    """A search that can be advanced a little at a time."""

    done: bool

    @property
    def evaluations(self) -> int:
        """How many poses it has rated: a measure of work that does not depend on the machine."""

    def step(self, progress: float) -> None: ...


class Task:
    """One routine's time on one worker."""

    def __init__(self, clock: Clock, random: np.random.Generator, halt: np.ndarray) -> None:
        self.clock, self.random, self.halt = clock.until(lambda: bool(halt[0])), random, halt

    def charge_step(self, evaluations: int) -> None:
        self.clock.charge(evaluations * _SECONDS_PER_EVALUATION + _SECONDS_PER_STEP)

    def seed(self) -> int:
        return int(self.random.integers(2**62))

    def board(
        self,
        catalogue: Catalogue,
        site: Site,
        parts: Sequence[int],
        capacity: int,
        walls: Walls | None = None,
        kinds: list[Kind] | None = None,
    ) -> Board:
        self.clock.charge(5 * _SECONDS_PER_STEP)
        return Board(catalogue, site, parts, capacity, self.seed(), self.halt, walls, kinds)

    def work(self, search: Search, seconds: float = math.inf, progress: tuple[float, float] = (0.0, 1.0)) -> None:
        """Advance a search for so long, or to the end of the task, over this stretch of its progress."""
        clock = self.clock.share(seconds=seconds)
        while not (search.done or clock.spent):
            before = search.evaluations
            search.step(progress[0] + (progress[1] - progress[0]) * clock.progress)
            self.charge_step(search.evaluations - before)


class _Team:
    """A run's threads, which end when it is dropped."""

    def __init__(self, run: Run) -> None:
        self.pool = ThreadPoolExecutor(run.options.workers, thread_name_prefix="nesting")
        # Kernels watch this flag, so that even a long step ends on time.
        self.halt = np.zeros(1, np.int64)


def each(run: Run, routines: Sequence[Callable[[Task], Result]], seconds: float) -> list[Result]:
    """Run the routines, giving each so many seconds once it starts. At the run's `limit` all are halted."""
    team, counts = run.tool(_Team), run.clock.counts

    def perform(routine: Callable[[Task], Result], random: np.random.Generator) -> tuple[Result, float]:
        task = Task(Clock(work=seconds) if counts else Clock(seconds), random, team.halt)
        return routine(task), task.clock.worked

    team.halt[0] = run.limit.expired
    randoms = run.random.spawn(len(routines))
    futures = [team.pool.submit(perform, *pair) for pair in zip(routines, randoms, strict=True)]
    try:
        # Waiting in short spells lets the main thread see Ctrl-C.
        while wait(futures, min(_POLL_SECONDS, max(run.limit.wall_left, 0.005))).not_done:
            team.halt[0] = run.limit.expired
    finally:
        team.halt[0] = 1
    results = [future.result() for future in futures]
    run.clock.charge(sum(worked for _, worked in results) / max(1, min(run.options.workers, len(routines))))
    run.clock.charge(_SECONDS_PER_STEP)
    return [result for result, _ in results]


def meetings(run: Run, searches: Sequence[Search], count: int, until: float = 1.0) -> Iterator[float]:
    """Advance the searches in about so many spells, and yield the clock's progress before the first and after each.

    The caller may change the list meanwhile. The first spells are short, since gains come fast. More searches than
    workers take turns.
    """
    clock = run.clock
    while True:
        yield (now := clock.progress)
        if now >= until or clock.spent:
            return
        spell = float(np.clip(min(1 / count, now) * clock.seconds, *_SPELL_SECONDS))
        spell = min(spell, (until - now) * clock.seconds)
        stretch, turns = (now, now + spell / clock.seconds), math.ceil(len(searches) / run.options.workers)
        each(run, [partial(Task.work, search=search, progress=stretch) for search in searches], spell / turns)
