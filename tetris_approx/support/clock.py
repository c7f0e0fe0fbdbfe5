"""The one way to keep time: a budget that hands out shares of itself, in wall time or in counted work."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

Condition = Callable[[], bool]


class OutOfTime(Exception):
    """A model could not be built soon enough to be solved as well. Never leaves the package."""


@dataclass
class _Ledger:
    """What a clock and all of its shares have in common, in seconds."""

    paused: float = 0.0
    worked: float = 0.0


class Clock:
    """So many `seconds` of wall time, and a way to be told to stop.

    With `work`, the clock plans by the seconds that it is charged, which are about what a desktop core takes. Steps
    then repeat exactly, and `seconds` only cuts them short. `nodes` limits the branch and bound of each MIP.

    A share runs on the same time as the clock that gave it, so whatever it does not use is left to that clock.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        *,
        work: float = math.inf,
        stop: Condition | None = None,
        nodes: int | None = None,
    ) -> None:
        self.nodes = nodes
        self._ledger = _Ledger()
        self._conditions: tuple[Condition, ...] = () if stop is None else (stop,)
        self._started = self._now()
        self._deadline, self._work_end = self._started + seconds, work
        # The length of this clock's budget, in the measure that it plans by.
        self.seconds = work if self.counts else seconds

    def _now(self) -> float:
        return time.monotonic() - self._ledger.paused

    @property
    def counts(self) -> bool:
        """Whether it plans by counted work."""
        return self._work_end < math.inf

    @property
    def timed(self) -> bool:
        """Whether it plans by a deadline."""
        return not self.counts and self._deadline < math.inf

    @property
    def can_be_stopped(self) -> bool:
        return bool(self._conditions)

    @property
    def elapsed(self) -> float:
        """The wall time since the first of the clocks was started."""
        return self._now() - self._started

    @property
    def worked(self) -> float:
        """All that the clock and its shares have been charged."""
        return self._ledger.worked

    @property
    def wall_left(self) -> float:
        """The limit for a solver that knows only wall time."""
        return max(self._deadline - self._now(), 0.0)

    @property
    def left(self) -> float:
        """The seconds to plan with."""
        return max(self._work_end - self._ledger.worked, 0.0) if self.counts else self.wall_left

    @property
    def progress(self) -> float:
        """The share of the budget that is gone, from 0 to 1."""
        return 1 - min(self.left / self.seconds, 1.0) if self.seconds > 0 else 1.0

    @property
    def expired(self) -> bool:
        """Whether work must be broken off: the deadline has come, or a condition says to stop."""
        return not self.wall_left or any(condition() for condition in self._conditions)

    @property
    def spent(self) -> bool:
        """Whether no more work is to be begun."""
        return self._ledger.worked >= self._work_end or self.expired

    def check(self) -> None:
        if self.spent:
            raise OutOfTime

    def charge(self, seconds: float) -> None:
        """Count work that has been done."""
        self._ledger.worked += seconds

    def leave_out(self, seconds: float) -> None:
        """Take back wall time that is not to count, such as that of compiling."""
        self._ledger.paused += seconds

    def share(self, fraction: float = 1.0, *, seconds: float = math.inf, nodes: int | None = None) -> "Clock":
        """A fraction of what is left, and `seconds` at most. Unless the clock is timed, `nodes` limits the work."""
        share = copy.copy(self)
        if self.counts:
            share = self.counting(min(fraction * self.left, seconds))
        elif self.timed:
            now = self._now()
            share.seconds = max(min(fraction * (self._deadline - now), seconds), 0.0)
            share._deadline = min(now + share.seconds, self._deadline)
        if not self.timed:
            share.nodes = nodes or self.nodes
        return share

    def counting(self, seconds: float) -> "Clock":
        """So much work until the same deadline, even if this clock is timed or its own work is done."""
        share = copy.copy(self)
        share.seconds = max(seconds, 0.0)
        share._work_end = self._ledger.worked + share.seconds
        return share

    def ending_early(self, seconds: float) -> "Clock":
        """All but the last seconds of wall time, which are kept for closing."""
        share = copy.copy(self)
        share._deadline -= seconds
        return share.share()

    def until(self, condition: Condition) -> "Clock":
        """The same budget, which also ends once the condition holds."""
        share = copy.copy(self)
        share._conditions = (*self._conditions, condition)
        return share


UNLIMITED = Clock()
