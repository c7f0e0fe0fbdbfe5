"""The only judge of layouts."""

import math
from collections.abc import Callable, Iterable

from nesting.job import Job
from nesting.layout import Layout, SheetLayout, lacks_only
from nesting.run.bounds import Bound
from nesting.run.ranking import Standing, Tilts
from nesting.verify import Checker

# Steps are held to half of the tolerance, so that any other check at the full tolerance agrees.
STRICTNESS = 0.5


class Keeper:
    """Keeps the best layout of a job that has passed the exact check, and tells `on_better` of each.

    `locked` holds the sheets that are already begun, with the placements that must stay. They come first in every
    layout, in this order. They can be out of balance by themselves, and then nothing is `found` at first.
    """

    def __init__(
        self, checker: Checker, locked: tuple[SheetLayout, ...], on_better: Callable[[Layout], object]
    ) -> None:
        self.checker, self.locked, self._on_better = checker, locked, on_better
        self.job: Job = checker.job
        self.best = Layout(self.job, locked)
        self.found = checker.accepts(self.best)
        self.bound: Bound | None = None
        # The value that a knapsack has when it is full. The bound is a little higher, for the tolerance.
        self.full_value = math.inf
        # Parts that cannot be placed at all, and why.
        self.misfits: dict[str, str] = {}
        self._tilts = Tilts(self.job)
        self.standing = Standing(self.best, self._tilts)
        self._shortest = math.inf

    def offer(self, sheets: Iterable[SheetLayout]) -> bool:
        """Keep these sheets if they are valid and better than the best. Call it from one thread only."""
        layout = Layout(self.job, tuple(sheet for sheet in sheets if sheet.placements))
        if layout.sheets == self.best.sheets:
            return False
        standing = Standing(layout, self._tilts)
        shortest = self.shortest if self.found and standing.aim == self.standing.aim else math.inf
        if self.found and not standing.beats(self.standing, shortest):
            return False
        if not all(_begins_one_of(layout.sheets, held) for held in self.locked) or not self.checker.accepts(layout):
            return False
        self._shortest = shortest
        self.best, self.standing, self.found = layout, standing, True
        self._on_better(layout)
        return True

    @property
    def shortest(self) -> float:
        """The least length of any layout kept that is otherwise as good as the best."""
        return min(self._shortest, self.standing.length)

    def tighten(self, bound: Bound) -> None:
        """Take a bound that holds for the true shapes."""
        known = self.bound or bound
        if math.isclose(known.objective, bound.objective, rel_tol=1e-13):
            self.bound = known._replace(last_share=max(known.last_share, bound.last_share))
        else:
            self.bound = min(known, bound) if self.job.objective == "knapsack" else max(known, bound)

    @property
    def settled(self) -> bool:
        """Whether there is provably nothing left to gain."""
        if self.bound is None or not self.found or not lacks_only(self.best, self.misfits):
            return False
        return self.best.objective >= self.full_value or self.bound.is_met_by(self.best)


def _begins_one_of(sheets: Iterable[SheetLayout], held: SheetLayout) -> bool:
    """Whether the parts that must stay are still where they were."""
    count = len(held.placements)
    return not count or any(at.sheet == held.sheet and at.placements[:count] == held.placements for at in sheets)
