"""Abstract Configuration Generation (Fasano 2008, section 3.2; 2012, section 2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tetris_approx.core.problem import Bools, Floats, Ints, Problem, Solution


def clearances(first: Floats, second: Floats) -> Floats:
    """The room that each relative position of two boxes has, negative where it does not hold.

    Relative position `axis` puts the first box before the second, and `d + axis` puts it behind.
    """
    return np.concatenate([second[..., 0, :] - first[..., 1, :], first[..., 0, :] - second[..., 1, :]], axis=-1)


@dataclass(frozen=True, eq=False)
class Configuration:
    """One relative position for each pair of components of the items in `source`, which may overlap.

    Positions are worked out on demand, as a model needs only those of near pairs.
    """

    problem: Problem
    source: Solution
    undecided: frozenset[int] = frozenset()
    """Items whose relative positions are left to the model."""

    def covers(self, items: Ints) -> Bools:
        return np.isin(items, [item for item in self.source.loaded if item not in self.undecided])

    def boxes(self, items: Ints, components: Ints) -> Floats:
        """Where components stand in the source. An index past an item's last component means the last."""
        boxes, owners = self._components
        first, end = np.searchsorted(owners, items), np.searchsorted(owners, items, side="right")
        return np.asarray(boxes[np.minimum(first + components, end - 1)])

    @staticmethod
    def choose(first: Floats, second: Floats, possible: Bools) -> Ints:
        """The possible relative position with the most room, or, for boxes that intersect, the least overlap."""
        return np.asarray(np.where(possible, clearances(first, second), -np.inf).argmax(axis=-1))

    @cached_property
    def _components(self) -> tuple[Floats, Ints]:
        return self.problem.components(self.source)
