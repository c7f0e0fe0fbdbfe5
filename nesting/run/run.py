"""What a step of the plan works with."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from nesting.job import Job
from nesting.layout import Layout, lacks_only
from nesting.run.bounds import Bound, least_last_share
from nesting.run.keeper import Keeper
from nesting.run.options import Options
from nesting.run.order import Load, Order
from tetris_approx.support.clock import Clock

Tool = TypeVar("Tool")


@dataclass(frozen=True)
class Run:
    """An order of one material, the keeper of its layouts, and a share of the time.

    The order's job may be stricter than the keeper's, which is the user's. A step plans by `clock`. Work that would
    be lost if it were broken off may go on until the `limit`.
    """

    order: Order
    keeper: Keeper
    options: Options
    clock: Clock
    limit: Clock
    random: np.random.Generator
    # Whether the order's job allows every layout that the keeper's does.
    exact: bool = False
    # Good loads that steps have met, for later ones to plan with.
    patterns: list[Load] = field(default_factory=list)
    tools: dict[object, Any] = field(default_factory=dict)

    @property
    def job(self) -> Job:
        return self.order.job

    @property
    def best(self) -> Layout:
        return self.keeper.best

    @property
    def loads(self) -> list[Load]:
        """Those of the best layout."""
        return self.order.loads(self.best)

    @property
    def complete(self) -> bool:
        """Whether the best layout holds every required part that can fit."""
        return self.keeper.found and lacks_only(self.best, self.order.misfits)

    def offer(self, loads: Iterable[Load]) -> bool:
        return self.keeper.offer(self.order.sheets(loads))

    def tighten(self, objective: float, last_share: float = 0.0) -> None:
        """Take a bound that holds for the order's job."""
        if self.exact:
            self.keeper.tighten(Bound(objective, max(last_share, least_last_share(self.order, objective))))

    def share(self, fraction: float = 1.0, *, seconds: float = np.inf) -> "Run":
        """The same run with a share of the time that is left."""
        return replace(self, clock=self.clock.share(fraction, seconds=seconds))

    def tool(self, make: Callable[["Run"], Tool]) -> Tool:
        """Something that several steps need, made for the first that asks."""
        if make not in self.tools:
            self.tools[make] = make(self)
        return cast(Tool, self.tools[make])
