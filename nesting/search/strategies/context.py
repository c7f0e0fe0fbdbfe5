"""What every strategy works with."""

from collections.abc import Sequence
from dataclasses import dataclass

from nesting.layout import missing_copies
from nesting.phase1.construct import Builder
from nesting.run.order import Load, Order
from nesting.search.levels import Levels
from nesting.search.team import Team

# Above this many parts, a sheet is worked on a piece at a time.
MOST_ON_A_BOARD = 260


@dataclass(frozen=True)
class Context:
    order: Order
    builder: Builder
    team: Team
    levels: Levels

    def best(self) -> list[Load]:
        return self.order.loads(self.team.run.best)

    @property
    def complete(self) -> bool:
        """Whether the best layout holds every part that can fit."""
        return missing_copies(self.team.run.best).keys() <= self.order.misfits.keys()

    def offer(self, loads: Sequence[Load]) -> bool:
        return self.team.run.offer(self.order.sheets(loads))
