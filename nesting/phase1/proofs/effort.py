"""The work that a proof may take."""

import math
from dataclasses import dataclass

from tetris_approx.support.budget import Budget

# An iteration is about 5 ms of work.
NODES_PER_ITERATION = 12_000


@dataclass
class Effort:
    """A budget, and a count of nodes that lets a run without a clock repeat."""

    budget: Budget
    nodes: float = math.inf

    @property
    def spent(self) -> bool:
        return self.nodes <= 0 or self.budget.spent
