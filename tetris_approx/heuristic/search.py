"""What the modules share: the problem, random numbers, the solver, and the rule for accepting a result."""

from dataclasses import dataclass

import numpy as np

from tetris_approx.core.check import is_valid
from tetris_approx.core.problem import Floats, Ints, Problem, Solution, separation
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.pairs import near_pairs
from tetris_approx.models.scope import Scope
from tetris_approx.models.solver import HIGHS, SMALL_MODEL, maximise
from tetris_approx.support.clock import Clock, OutOfTime

# Of a step's time: the solver needs the larger share.
BUILD_SHARE = 0.3
_SECONDS_PER_PAIR = 1e-5


@dataclass(frozen=True)
class HeuristicRun:
    """One run of the heuristic."""

    problem: Problem
    rng: np.random.Generator
    solver: str = HIGHS

    def solve(
        self, scope: Scope, clock: Clock, *, start: Solution | None = None, pull: Floats | None = None
    ) -> Solution | None:
        """A valid solution of the direct model over `scope`, if one is found in time."""
        if not scope.free or clock.spent:
            return None
        pairs, seed = near_pairs(scope), int(self.rng.integers(2**31))
        if len(pairs.first) * _SECONDS_PER_PAIR > clock.wall_left:
            return None
        try:
            direct = DirectModel(scope, pull=pull, pairs=pairs, clock=clock.share(BUILD_SHARE))
            if start is not None:
                direct.start_from(start)
            tuning = SMALL_MODEL if self.problem.dimension == 2 else {}
            outcome = maximise(direct.model, clock, solver=self.solver, seed=seed, gap=1e-4, **tuning)
        except OutOfTime:
            return None
        return result if outcome.found and is_valid(self.problem, result := direct.solution()) else None

    def keep(self, current: Solution, candidate: Solution | None) -> Solution:
        """The candidate unless it is worse. Equally good ones are taken, as they open other moves."""
        return candidate if candidate is not None and self.problem.gain(candidate, current) >= 0 else current

    def pull(self) -> Floats:
        """A direction to gather the items in: in a strip, always towards its start."""
        weights = self.rng.choice([-1.0, 1.0], self.problem.dimension) * self.rng.uniform(
            0.2, 1, self.problem.dimension
        )
        if self.problem.objective == "length":
            weights *= 0.1
            weights[0] = 1.0
        return np.asarray(weights)

    def nearest(self, solution: Solution, box: Floats, count: int) -> Ints:
        """The movable loaded items closest to a box, the closest first."""
        distances = separation(self.problem.envelopes(solution), box)
        items = solution.loaded[np.argsort(distances, kind="stable")]
        return items[self.problem.movable[items]][:count]

    def waiting(self, solution: Solution) -> Ints:
        """One copy of each item that is left out."""
        absent = self.problem.movable & (solution.orientations < 0)
        firsts = (next((item for item in copies if absent[item]), None) for copies in self.problem.copies.values())
        return np.array([item for item in firsts if item is not None], dtype=np.int64)
