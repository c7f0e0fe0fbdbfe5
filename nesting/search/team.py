"""The worker threads and their clock.

Workers meet only between tasks, and each task has its own random numbers. Under a count of iterations the
clock counts work in place of seconds, so the same strategies then repeat exactly.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from nesting.geometry.site import Site
from nesting.run.keeper import Run
from nesting.search.board import Board
from nesting.search.kinds import Catalogue, Kind
from nesting.search.walls import Walls

Result = TypeVar("Result")

_SECONDS_PER_EVALUATION = 6e-7
_SECONDS_PER_STEP = 2e-4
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
    """One task's time on one worker."""

    def __init__(self, team: "Team", seconds: float, number: int) -> None:
        self.seconds = seconds
        self.random = np.random.default_rng([team.run.options.seed, number])
        self.halt = team.halt
        self._team = team
        self._begun = time.monotonic()
        self._counted = 0.0

    def begin(self) -> "Task":
        self._begun = time.monotonic()
        return self

    @property
    def elapsed(self) -> float:
        return self._counted if self._team.counting else time.monotonic() - self._begun

    @property
    def over(self) -> bool:
        return self.elapsed >= self.seconds or bool(self.halt[0])

    def charge(self, seconds: float) -> None:
        """Count work that no board has counted."""
        self._counted += seconds

    def charge_step(self, evaluations: int) -> None:
        self.charge(evaluations * _SECONDS_PER_EVALUATION + _SECONDS_PER_STEP)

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
        self.charge(5 * _SECONDS_PER_STEP)
        return Board(catalogue, site, parts, capacity, self.seed(), self.halt, walls, kinds)

    def work(self, search: Search, seconds: float | None = None, progress: tuple[float, float] = (0.0, 1.0)) -> None:
        """Advance a search for so long, or to the end of the task, over this stretch of its progress."""
        begun = self.elapsed
        seconds = self.seconds - begun if seconds is None else seconds
        while not (search.done or self.over) and (spent := self.elapsed - begun) < seconds:
            before = search.evaluations
            search.step(progress[0] + (progress[1] - progress[0]) * spent / seconds)
            self.charge_step(search.evaluations - before)


class Team:
    def __init__(self, run: Run, pool: ThreadPoolExecutor) -> None:
        self.run = run
        self.workers = run.options.workers
        self.counting = run.options.iterations is not None
        self.random = np.random.default_rng([run.options.seed, 0])
        # Kernels watch this flag, so that even a long step ends on time.
        self.halt = np.zeros(1, np.int64)
        self._pool = pool
        self._tasks = 0
        # The last layout must still be checked within the limit.
        self._reserve = 0.01 + 6e-5 * max((len(sheet.placements) for sheet in run.best.sheets), default=0)

    @property
    def remaining(self) -> float:
        return self.run.seconds_left - (0.0 if self.counting else self._reserve)

    @property
    def out_of_time(self) -> bool:
        return self.remaining <= 0 or self.run.remaining <= self._reserve or self.run.interrupted

    @property
    def over(self) -> bool:
        return self.out_of_time or self.run.over

    def charge(self, seconds: float) -> None:
        """Count work that is done between tasks."""
        self.run.counted += seconds

    def each(self, routines: Sequence[Callable[[Task], Result]], seconds: float) -> list[Result]:
        """Run the routines, giving each so many seconds once it starts."""
        tasks = [Task(self, seconds, self._tasks + number + 1) for number in range(len(routines))]
        self._tasks += len(routines)
        futures = [
            self._pool.submit(lambda work, task: work(task.begin()), work, task)
            for work, task in zip(routines, tasks, strict=True)
        ]
        # Waiting in short spells lets the main thread see Ctrl-C.
        while wait(futures, min(_POLL_SECONDS, max(self.run.remaining - self._reserve, 0.005))).not_done:
            if self.run.remaining <= self._reserve or self.run.interrupted:
                self.halt[0] = 1
        self.charge(sum(task.elapsed for task in tasks) / max(1, min(self.workers, len(routines))) + _SECONDS_PER_STEP)
        return [future.result() for future in futures]


class Course:
    """A stretch of a team's time, through which some searches advance in spells."""

    def __init__(self, team: Team, seconds: float, meetings: int) -> None:
        self._team, self._seconds, self._meetings = team, seconds, meetings
        self._end = team.remaining - seconds

    @property
    def progress(self) -> float:
        return 1 - (self._team.remaining - self._end) / self._seconds if self._seconds > 0 else 1.0

    def meetings(self, searches: Sequence[Search], until: float = 1.0) -> Iterator[float]:
        """Yield the progress before the first spell and after each. The caller may change the list meanwhile.

        The first spells are short, since gains come fast. More searches than workers take turns.
        """
        team = self._team
        while True:
            yield (now := self.progress)
            if now >= until or team.out_of_time:
                return
            spell = float(np.clip(min(1 / self._meetings, now) * self._seconds, *_SPELL_SECONDS))
            spell = min(spell, (until - now) * self._seconds)
            stretch, turns = (now, now + spell / self._seconds), math.ceil(len(searches) / team.workers)
            team.each([partial(Task.work, search=search, progress=stretch) for search in searches], spell / turns)


@contextmanager
def assembled(run: Run) -> Iterator[Team]:
    with ThreadPoolExecutor(run.options.workers, thread_name_prefix="nesting") as pool:
        team = Team(run, pool)
        try:
            yield team
        finally:
            team.halt[0] = 1
