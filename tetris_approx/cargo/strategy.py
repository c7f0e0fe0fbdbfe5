"""The default method: blocks for a dense start, then rebuilding and the paper's modules in turn."""

from collections import deque
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

from tetris_approx.blocks.beam import BeamResult
from tetris_approx.blocks.portfolio import Portfolio
from tetris_approx.cargo.run import Run
from tetris_approx.core.balancing import balanced
from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Solution
from tetris_approx.heuristic.improve import pair_count
from tetris_approx.support.clock import Clock

if TYPE_CHECKING:
    from tetris_approx.heuristic.schedule import Move
    from tetris_approx.heuristic.search import HeuristicRun

_SMALL_PAIRS = 150  # of components: up to here the direct model has a fair chance
_MOST_TRIALS = 60
_WIDEST = 400
_IMPORT_SECONDS = 4.0  # With less time than this left, loading Pyomo is not worth it.


class Strategy:
    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, run.problem
        self.portfolio = Portfolio(run.problem, run.rng, run.options.workers)
        # The latest load that would be the best, were it in balance.
        self._unbalanced: Solution | None = None
        self._models_are_loaded = False

    def start(self, clock: Clock, trials: int = _MOST_TRIALS) -> None:
        """Complete the warm start, if any, then try variants on the empty container."""
        run = self.run
        with run.stage("blocks"):
            if len(run.current.loaded) > len(run.fixed.loaded):
                self._consider(self.portfolio.try_variants(run.current, 1, run.clock))
                self.portfolio.forget()
            self._consider(self.portfolio.try_variants(run.fixed, 0, run.clock))
            for _ in range(trials):
                if clock.spent:
                    break
                self._consider(self.portfolio.try_variants(run.fixed, 1, clock))

    def solve(self) -> None:
        """An iteration is one round of widening, rebuilding and modules. Each takes longer than the last."""
        run, iterations = self.run, self.run.options.iterations
        self.start(run.clock.share(0.1), trials=_MOST_TRIALS if iterations is None else 4)
        if pair_count(self.problem) <= _SMALL_PAIRS and self._can_use_models():
            from tetris_approx.cargo.exact import solve_direct

            self._rebuild(30, run.clock.share(0.05))
            solve_direct(run, run.clock.share(0.6, nodes=2000))
        width = 2.0
        for _ in count() if iterations is None else range(iterations):
            if run.clock.spent or {"blocks", "rebuilding"} <= run.failed:
                break
            begun = run.clock.elapsed
            self._widen(round(width), run.clock.share(0.75))
            seconds = run.clock.elapsed - begun
            self._rebuild(5 * round(width), run.clock.share(0.9, seconds=max(seconds, 0.1)))
            self._apply_modules(run.clock.share(seconds=max(0.15 * seconds, 0.3), nodes=30))
            width = min(width * 1.5, _WIDEST)

    def _can_use_models(self) -> bool:
        """Only this run's own past counts, so that what the process has imported changes no result."""
        clock = self.run.clock
        self._models_are_loaded |= clock.wall_left > _IMPORT_SECONDS
        return self._models_are_loaded and not clock.spent

    @cached_property
    def _search(self) -> "HeuristicRun":
        from tetris_approx.heuristic.search import HeuristicRun

        return HeuristicRun(self.problem, self.run.rng, self.run.options.solver)

    @cached_property
    def _moves(self) -> deque[tuple[str, "Move"]]:
        """The modules, in the order of their next turns."""
        from tetris_approx.heuristic.schedule import moves_for

        return deque(moves_for(self.problem))

    def _consider(self, results: list[BeamResult]) -> None:
        run, problem = self.run, self.problem
        # Checking a large load takes time, so the best go first.
        for found in sorted(results, key=lambda found: -problem.value(found.balanced)):
            run.offer(found.balanced)
        promising = max(results, key=lambda found: found.outlook).promising
        if problem.balance is not None and self._would_gain(promising):
            run.offer(balanced(problem, promising, run.clock.share(0.3), above=run.value))
            self._unbalanced = promising

    def _would_gain(self, solution: Solution) -> bool:
        return self.run.best is None or self.problem.gain(solution, self.run.best) > 0

    def _widen(self, width: int, clock: Clock) -> None:
        if "blocks" not in self.run.failed:
            with self.run.stage("blocks"):
                self._consider(self.portfolio.widen(self.run.fixed, width, clock))

    def _rebuild(self, steps: int, clock: Clock) -> None:
        """Until the clock is spent if it has a deadline, else for some steps."""
        if "rebuilding" in self.run.failed:
            return
        with self.run.stage("rebuilding"):
            while not clock.spent:
                solutions = self.portfolio.rebuild(self.run.current, 30 if clock.timed else steps, clock)
                for solution in sorted(solutions, key=self.problem.value, reverse=True):
                    self.run.offer(solution)
                if not clock.timed:
                    break

    def _apply_modules(self, clock: Clock) -> None:
        """Balance the best load that lacks it by Packing, then go on through the modules."""
        run = self.run
        if not self._can_use_models():
            return
        if self._unbalanced is not None and self._would_gain(self._unbalanced) and "packing" not in run.failed:
            from tetris_approx.heuristic.packing import pack

            with run.stage("packing"):
                configuration = Configuration(self.problem, self._unbalanced)
                run.offer(pack(self._search, configuration, run.clock.share(0.1, nodes=30), turn=False))
        self._unbalanced = None
        failures = 0
        while run.best is not None and self._moves and not clock.spent and (clock.timed or failures < 3):
            name, move = self._moves.popleft()
            if name in run.failed:
                continue
            self._moves.append((name, move))
            with run.stage(name):
                if not run.offer(move(self._search, run.best, clock)):
                    failures += 1
