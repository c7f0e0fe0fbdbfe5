"""Whole searches, on several threads: trying variants, widening the beam, and rebuilding parts of a load."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tetris_approx.blocks.beam import Beam, BeamResult
from tetris_approx.blocks.block_list import list_blocks
from tetris_approx.blocks.conversion import Parameters, container_of
from tetris_approx.core.balancing import slid_towards_balance
from tetris_approx.core.check import imbalance
from tetris_approx.core.planes import with_free_planes
from tetris_approx.core.problem import Floats, Ints, Problem, Solution, envelope, separation
from tetris_approx.support.clock import Clock

Result = TypeVar("Result")
_POLL_SECONDS = 0.02
_ELITE = 8
_MOST_REMOVED = 60
_FEW_ITEMS = 150  # up to which rebuilding looks at every empty space, not just those nearby


class Variant(NamedTuple):
    """Parameters and positions for the planes, with the outlook that they last gave."""

    parameters: Parameters
    planes: Floats
    outlook: float = 0.0


class Portfolio:
    """Each call runs one task on every worker. With the same workers and no deadline, a seed repeats."""

    def __init__(self, problem: Problem, rng: np.random.Generator, workers: int = 1) -> None:
        self.problem, self.rng = problem, rng
        blocks = list_blocks(problem)
        container, self._halt = container_of(blocks), np.zeros(1, dtype=np.int64)
        self._beams = [Beam(blocks, container, self._halt) for _ in range(workers)]
        self._elite: list[Variant] = []

    def try_variants(self, start: Solution, width: int, clock: Clock) -> list[BeamResult]:
        """Search with new variants, the very first of them the default one, and remember the best."""
        variants = [self._draw_variant(self.rng) for _ in self._beams]
        if not self._elite:
            variants[0] = Variant(Parameters(), start.planes)
        return self._search_each(start, variants, width, clock)

    def forget(self) -> None:
        """Outlooks from one start say nothing about another."""
        self._elite.clear()

    def widen(self, start: Solution, width: int, clock: Clock) -> list[BeamResult]:
        """Search again with the best variants so far."""
        count = len(self._beams)
        variants, self._elite = self._elite[:count], self._elite[count:]
        variants += [self._draw_variant(self.rng) for _ in range(count - len(variants))]
        return self._search_each(start, variants, width, clock)

    def rebuild(self, solution: Solution, steps: int, clock: Clock) -> list[Solution]:
        """On each worker, take out and refill `steps` regions in turn, keeping each result that is no worse."""
        streams = self.rng.spawn(len(self._beams))
        workers = zip(self._beams, streams, strict=True)
        return self._run([partial(self._rebuild, beam, rng, solution, steps) for beam, rng in workers], clock)

    def _search_each(self, start: Solution, variants: list[Variant], width: int, clock: Clock) -> list[BeamResult]:
        tasks = [
            partial(beam.search, with_free_planes(self.problem, start, variant.planes), variant.parameters, width)
            for beam, variant in zip(self._beams, variants, strict=True)
        ]
        results = self._run(tasks, clock)
        self._elite += [
            variant._replace(outlook=found.outlook) for variant, found in zip(variants, results, strict=True)
        ]
        self._elite = sorted(self._elite, key=lambda variant: -variant.outlook)[: _ELITE * len(variants)]
        return results

    def _run(self, tasks: Sequence[Callable[[], Result]], clock: Clock) -> list[Result]:
        self._halt[0] = 0
        with ThreadPoolExecutor(len(tasks)) as pool:
            try:
                futures = [pool.submit(task) for task in tasks]
                while wait(futures, timeout=_POLL_SECONDS).not_done and not clock.spent:
                    pass
            finally:
                self._halt[0] = 1
        return [future.result() for future in futures]

    def _rebuild(self, beam: Beam, rng: np.random.Generator, solution: Solution, steps: int) -> Solution:
        problem = self.problem
        for _ in range(steps):
            if self._halt[0]:
                break
            variant = self._draw_variant(rng)
            items, window = self._draw_region(solution, rng)
            start = with_free_planes(problem, solution.without(items), variant.planes)
            found = beam.search(start, variant.parameters, int(rng.integers(1, 4)), window)
            for candidate in (found.balanced, found.promising):
                if problem.gain(candidate, solution) >= 0:
                    candidate = slid_towards_balance(problem, candidate)
                    if imbalance(problem, candidate) <= problem.tolerance:
                        solution = candidate
        return solution

    def _draw_region(self, solution: Solution, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """The items nearest to a random point, by a measure that is stretched at random, and a box to refill."""
        problem, bounds = self.problem, self.problem.domain.bounds
        stretch, point = np.exp(rng.normal(0, 0.5, problem.dimension)), rng.uniform(*bounds)
        boxes, movable = problem.envelopes(solution), problem.movable[solution.loaded]
        distances = separation((boxes[movable] - point) * stretch, np.zeros_like(bounds))
        most = np.clip(0.4 * len(boxes), 6, _MOST_REMOVED)
        count = int(math.exp(rng.uniform(math.log(3), math.log(most))))
        nearest = np.argsort(distances, kind="stable")[:count]
        if len(boxes) > _FEW_ITEMS:
            around = envelope(np.concatenate([boxes[movable][nearest], [[point, point]]]))
            bounds = np.clip(around + 0.5 * problem.item_size * np.array([[-1], [1]]), *bounds)
        return solution.loaded[movable][nearest], bounds

    def _draw_variant(self, rng: np.random.Generator) -> Variant:
        problem = self.problem
        selective = problem.max_mass < problem.masses.sum() or not self._beams[0].block_list.valued_by_volume
        parameters = Parameters(
            anchors=tuple(rng.choice([0, -1, 1], 3, p=[0.5, 0.3, 0.2]).tolist()),
            closeness=rng.uniform(0.01, 0.1),
            steering=float(rng.choice([0, 2, 6, 20])) if problem.balance else 0.0,
            efficiency_power=float(rng.choice([0, 1, 2, 4, 8, 16])) if selective else 0.0,
            copies_power=rng.uniform(0, 0.4),
            bulk_power=float(rng.choice([0, 0, 0.3, 0.7, 1.5])),
            noise=float(rng.choice([0, 0.2, 0.7])),
            seed=int(rng.integers(2**31)),
        )
        # The ends of a range and whole numbers within it are the likeliest to leave no thin layer over.
        planes = [
            rng.uniform(1.1 * plane.low - 0.1 * plane.high, 1.1 * plane.high - 0.1 * plane.low)
            for plane in problem.planes
        ]
        return Variant(parameters, np.array(planes).round() if rng.random() < 0.3 else np.array(planes))
