"""Whole searches, on several threads: trying styles, widening the beam, and rebuilding parts of a load."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tetris_approx.blocks.beam import Beam, Finding
from tetris_approx.blocks.block_list import list_blocks
from tetris_approx.blocks.setup import Style, hold_of
from tetris_approx.core.balancing import slid_towards_balance
from tetris_approx.core.check import imbalance
from tetris_approx.core.planes import with_free_planes
from tetris_approx.core.problem import Floats, Ints, Problem, Solution, envelope, separation
from tetris_approx.support.budget import Budget

Result = TypeVar("Result")
_POLL_SECONDS = 0.02
_FAVOURITES = 8
_MOST_REMOVED = 60
_FEW_ITEMS = 150  # up to which rebuilding looks at every empty space, not just those nearby


class Recipe(NamedTuple):
    """A style and positions for the planes, with the outlook that they last gave."""

    style: Style
    planes: Floats
    outlook: float = 0.0


class Builder:
    """Each call runs one task on every worker. With the same workers and no deadline, a seed repeats."""

    def __init__(self, problem: Problem, rng: np.random.Generator, workers: int = 1) -> None:
        self.problem, self.rng = problem, rng
        blocks = list_blocks(problem)
        hold, self._halt = hold_of(blocks), np.zeros(1, dtype=np.int64)
        self._beams = [Beam(blocks, hold, self._halt) for _ in range(workers)]
        self._favourites: list[Recipe] = []

    def try_recipes(self, start: Solution, width: int, budget: Budget) -> list[Finding]:
        """Search with new recipes, the very first of them the default one, and remember the best."""
        recipes = [self._draw_recipe(self.rng) for _ in self._beams]
        if not self._favourites:
            recipes[0] = Recipe(Style(), start.planes)
        return self._cook(start, recipes, width, budget)

    def warm_up(self) -> None:
        """Call every kernel from this thread, so that Ctrl-C can end their compilation."""
        self._beams[0].search(self.problem.empty(), Style(), 0)

    def forget(self) -> None:
        """Outlooks from one start say nothing about another."""
        self._favourites.clear()

    def widen(self, start: Solution, width: int, budget: Budget) -> list[Finding]:
        """Search again with the best recipes so far."""
        count = len(self._beams)
        recipes, self._favourites = self._favourites[:count], self._favourites[count:]
        recipes += [self._draw_recipe(self.rng) for _ in range(count - len(recipes))]
        return self._cook(start, recipes, width, budget)

    def rebuild(self, solution: Solution, steps: int, budget: Budget) -> list[Solution]:
        """On each worker, take out and refill `steps` regions in turn, keeping each result that is no worse."""
        streams = self.rng.spawn(len(self._beams))
        return self._run(
            [
                partial(self._rebuild, beam, rng, solution, steps)
                for beam, rng in zip(self._beams, streams, strict=True)
            ],
            budget,
        )

    def _cook(self, start: Solution, recipes: list[Recipe], width: int, budget: Budget) -> list[Finding]:
        tasks = [
            partial(beam.search, with_free_planes(self.problem, start, recipe.planes), recipe.style, width)
            for beam, recipe in zip(self._beams, recipes, strict=True)
        ]
        findings = self._run(list(tasks), budget)
        self._favourites += [
            recipe._replace(outlook=found.outlook) for recipe, found in zip(recipes, findings, strict=True)
        ]
        self._favourites = sorted(self._favourites, key=lambda recipe: -recipe.outlook)[: _FAVOURITES * len(recipes)]
        return findings

    def _run(self, tasks: list[Callable[[], Result]], budget: Budget) -> list[Result]:
        self._halt[0] = 0
        with ThreadPoolExecutor(len(tasks)) as pool:
            try:
                futures = [pool.submit(task) for task in tasks]
                while wait(futures, timeout=_POLL_SECONDS).not_done and not budget.spent:
                    pass
            finally:
                self._halt[0] = 1
        return [future.result() for future in futures]

    def _rebuild(self, beam: Beam, rng: np.random.Generator, solution: Solution, steps: int) -> Solution:
        problem = self.problem
        for _ in range(steps):
            if self._halt[0]:
                break
            recipe, (items, window) = self._draw_recipe(rng), self._draw_region(solution, rng)
            start = with_free_planes(problem, solution.without(items), recipe.planes)
            found = beam.search(start, recipe.style, int(rng.integers(1, 4)), window)
            for candidate in (found.balanced, found.promising):
                if problem.gain(candidate, solution) >= 0:
                    candidate = slid_towards_balance(problem, candidate)
                    solution = candidate if imbalance(problem, candidate) <= problem.tolerance else solution
        return solution

    def _draw_region(self, solution: Solution, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """The items nearest to a random point, by a measure that is stretched at random, and a box to refill."""
        problem, bounds = self.problem, self.problem.domain.bounds
        stretch, point = np.exp(rng.normal(0, 0.5, problem.dimension)), rng.uniform(*bounds)
        boxes, movable = problem.envelopes(solution), problem.movable[solution.loaded]
        distances = separation((boxes[movable] - point) * stretch, np.zeros_like(bounds))
        count = int(math.exp(rng.uniform(math.log(3), math.log(np.clip(0.4 * len(boxes), 6, _MOST_REMOVED)))))
        nearest = np.argsort(distances, kind="stable")[:count]
        if len(boxes) > _FEW_ITEMS:
            around = envelope(np.concatenate([boxes[movable][nearest], [[point, point]]]))
            bounds = np.clip(around + 0.5 * problem.item_size * np.array([[-1], [1]]), *bounds)
        return solution.loaded[movable][nearest], bounds

    def _draw_recipe(self, rng: np.random.Generator) -> Recipe:
        problem = self.problem
        choosy = problem.max_mass < problem.masses.sum() or not self._beams[0].block_list.valued_by_volume
        style = Style(
            anchors=tuple(rng.choice([0, -1, 1], 3, p=[0.5, 0.3, 0.2]).tolist()),
            closeness=rng.uniform(0.01, 0.1),
            steering=float(rng.choice([0, 2, 6, 20])) if problem.balance else 0.0,
            thrift=float(rng.choice([0, 1, 2, 4, 8, 16])) if choosy else 0.0,
            fineness=rng.uniform(0, 0.4),
            boldness=float(rng.choice([0, 0, 0.3, 0.7, 1.5])),
            whim=float(rng.choice([0, 0.2, 0.7])),
            seed=int(rng.integers(2**31)),
        )
        # The ends of a range and whole numbers within it are the likeliest to leave no thin layer over.
        planes = [
            rng.uniform(1.1 * plane.low - 0.1 * plane.high, 1.1 * plane.high - 0.1 * plane.low)
            for plane in problem.planes
        ]
        return Recipe(style, np.array(planes).round() if rng.random() < 0.3 else np.array(planes))
