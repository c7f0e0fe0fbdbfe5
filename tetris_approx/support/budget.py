"""How long a step may run."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace


class OutOfTime(Exception):
    """A model could not be built soon enough to be solved as well. Never leaves the package."""


@dataclass(frozen=True)
class Budget:
    """A deadline and a way to be told to stop. Without a deadline, steps count work instead and so repeat exactly."""

    deadline: float = math.inf  # on the clock of time.monotonic
    should_stop: Callable[[], bool] | None = None
    nodes: int | None = None  # of branch and bound, for each MIP

    @classmethod
    def lasting(cls, seconds: float | None, should_stop: Callable[[], bool] | None = None) -> "Budget":
        return cls(math.inf if seconds is None else time.monotonic() + seconds, should_stop)

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        return not self.remaining or (self.should_stop is not None and self.should_stop())

    def share(self, fraction: float, *, seconds: float = math.inf, nodes: int | None = None) -> "Budget":
        """A fraction of the time left, `seconds` at most. If there is no deadline, `nodes` limits the work."""
        if not self.timed:
            return replace(self, nodes=nodes or self.nodes)
        return replace(self, deadline=time.monotonic() + min(fraction * self.remaining, seconds))

    def check(self) -> None:
        if self.spent:
            raise OutOfTime


UNLIMITED = Budget()
