"""Refilling holes in a 2D rectangle, where a sweep finds them exactly: take a few items out, and put items in."""

from dataclasses import replace

import numpy as np

from tetris_approx.core.check import imbalance, is_valid
from tetris_approx.core.problem import LEFT_OUT, Ints, Problem, Solution, volumes
from tetris_approx.covers.bottom_left import Covers, bottom_left
from tetris_approx.heuristic.search import HeuristicRun
from tetris_approx.models.scope import room
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    attempts = 12
    most_at_the_end = 30
    most_in_a_hole = 7
    most_newcomers = 12
    # The share of attempts that also look for holes to the left of the items that have left.
    whole_sweeps = 0.25
    order_noise = 0.4
    # In the sizes of a typical item: the noise on where each cover would rather be,
    place_noise = 0.15
    # and how far the load's weight may drift to the right in a step that gains nothing.
    drift = 0.02


class Refilling:
    """A move that keeps the table of its problem's covers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # A gap on the high sides of every box keeps any two apart.
        self._gap = np.array([[0], [problem.gap]])
        self._kinds = np.zeros(len(problem.items), dtype=np.int64)
        for kind, copies in enumerate(problem.copies.values()):
            self._kinds[copies] = kind
        poses = [item.orientations if item.fixed_offset is None else () for item in problem.copies]
        self._covers = Covers.of([[pose.boxes + self._gap for pose in own] for own in poses])
        areas = [min((volumes(pose.boxes).sum() for pose in own), default=0.0) for own in poses]
        self._areas = np.array(areas)[self._kinds]
        self._typical = float(np.sqrt(self._areas[problem.movable].mean()))

    def __call__(self, search: HeuristicRun, solution: Solution, clock: Clock) -> Solution:
        start = solution
        for _ in range(_Tuned.attempts):
            if clock.spent:
                break
            candidate = self._refilled(search, solution, self._leaving(search, solution))
            if self._is_accepted(search, candidate, solution):
                solution = candidate
        return solution if solution is start or is_valid(self.problem, solution) else start

    def _leaving(self, search: HeuristicRun, solution: Solution) -> Ints:
        """The items at the far end, those around a random one, or some of both."""
        rng, movable = search.rng, self.problem.movable[solution.loaded]
        items, boxes = solution.loaded[movable], self.problem.envelopes(solution)[movable]
        if not len(items):
            return items
        last_first = items[np.argsort(-boxes[:, 1, 0] + rng.normal(0, 0.3 * self._typical, len(items)))]
        if rng.random() < 0.5:
            count = np.exp(rng.uniform(np.log(2), np.log(min(len(items), _Tuned.most_at_the_end) + 1)))
            return np.asarray(last_first[: int(count)])
        middle = boxes[rng.integers(len(items))].mean(axis=0)
        around = search.nearest(solution, np.array([middle, middle]), int(rng.integers(2, _Tuned.most_in_a_hole + 1)))
        return np.union1d(around, last_first[: rng.integers(1, 4)]) if rng.random() < 0.5 else around

    def _refilled(self, search: HeuristicRun, solution: Solution, leaving: Ints) -> Solution:
        """Required items go in first, and then those that are large and worth the most for their size."""
        problem, rng, rest = self.problem, search.rng, solution.without(leaving)
        absent = np.flatnonzero(problem.movable & (solution.orientations == LEFT_OUT))
        items = np.append(leaving, rng.permutation(absent)[: _Tuned.most_newcomers])
        priority = np.log(self._areas[items]) + rng.normal(0, _Tuned.order_noise, len(items))
        if problem.objective == "value":
            priority += 3 * np.log(np.maximum(problem.values[items] / self._areas[items], 1e-300))
        items = items[np.lexsort([-priority, ~problem.required[items]])]
        bounds = room(problem, solution) + self._gap
        if len(leaving) and rng.random() > _Tuned.whole_sweeps:
            emptied_from = problem.envelopes(solution)[np.isin(solution.loaded, leaving), 0, 0].min()
            bounds[0, 0] = max(bounds[0, 0], emptied_from - self._typical)
        noise = rng.normal(0, _Tuned.place_noise * self._typical, len(self._covers.penalties))
        chosen, offsets = bottom_left(
            self._covers._replace(penalties=self._covers.penalties + noise),
            self._kinds[items],
            bounds,
            np.concatenate([problem.components(rest)[0] + self._gap, problem.zones]),
        )
        result = replace(rest, offsets=rest.offsets.copy())
        result.orientations[items], result.offsets[items] = chosen, offsets
        return result

    def _is_accepted(self, search: HeuristicRun, candidate: Solution, current: Solution) -> bool:
        problem = self.problem
        gain, noise = problem.gain(candidate, current), problem.tolerance if problem.objective == "length" else 0.0
        if gain < -noise or imbalance(problem, candidate) > problem.tolerance:
            return False
        drift = _Tuned.drift * self._typical * search.rng.exponential()
        return gain > noise or self._mean_end(candidate) <= self._mean_end(current) + drift

    def _mean_end(self, solution: Solution) -> float:
        areas = self._areas[solution.loaded]
        return float(self.problem.envelopes(solution)[:, 1, 0] @ areas / (areas.sum() or 1.0))
