"""`--method minlp`: the step-by-step procedure of Fasano 2012, section 3.2, from the tetris layout."""

import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from nesting.errors import NestingWarning, SolverError
from nesting.job import copies_in_stock
from nesting.layout import missing_copies
from nesting.models.backends.solvers import Backend, find_backend, try_out
from nesting.models.minlp.exact import copies
from nesting.models.minlp.solver_steps import is_small, solve_hole, solve_whole
from nesting.models.nlp.approximation import Settings
from nesting.models.nlp.filling import Filling, counts
from nesting.models.nlp.finish import finish
from nesting.models.nlp.subproblems import gathered, swept, window
from nesting.models.scene import Domain, Scene
from nesting.run.keeper import Run
from nesting.run.options import Options
from tetris_approx.support.solvers.answers import Limits

_LOCAL_SOLVER = "ipopt"
# Shares of the time that is left.
_COMPACTION_SHARE = 0.15
_WHOLE_MODEL_SHARE = 0.8
_FINISH_SHARE = 0.08

_MOVES_PER_GATHERING = 20
_GATHERED_PARTS = 30
# The moves without a gain after which a strip's target length, or an attempt on the last bin, is given up.
_PATIENCE = 40
_FIRST_CUT, _LEAST_CUT = 0.025, 0.003
_HOLE_SECONDS = 2.0
_MOVES_PER_HOLE = 25
# What an iteration, about 5 ms of work, buys.
_MOVES_PER_ITERATION = 1 / 25
_NODES_PER_ITERATION = 2
_ITERATIONS_PER_HOLE = 200


def check(options: Options) -> None:
    """Refuse a solver that is missing or takes no nonlinear models. Every feature of a job is handled."""
    if options.solver != _LOCAL_SOLVER:
        try_out(find_backend(options.solver))


def refine(run: Run) -> None:
    """Compact the best layout, then fill holes and exchange items, then refine with Φ-functions."""
    procedure = _Procedure(run)
    with run.stage("minlp-compaction"):
        procedure.compact()
    if procedure.solver and not run.over and is_small(run):
        with run.stage(f"minlp-{procedure.solver.name}"):
            procedure.solve_whole()
    if not run.over:
        with run.stage("minlp-filling"):
            procedure.fill()
    if run.options.phi and run.job.objective != "knapsack" and not run.over:
        with run.stage("minlp-phi"):
            procedure.finish()


class _Procedure:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.job = job = run.job
        self.rng = np.random.default_rng(run.options.seed)
        self.solver: Backend | None = None if run.options.solver == _LOCAL_SOLVER else find_backend(run.options.solver)
        self.settings = Settings(run.options.phi, run.options.verbose, self._must_stop)
        self.domain = cache(lambda sheet: Domain(job, sheet, coarse=True))
        self.scenes = self._best_scenes()
        self._deadline = math.inf
        self._moves = 0

    def _best_scenes(self) -> list[Scene]:
        held = (len(sheet.placements) for sheet in self.run.locked)
        return [self.domain(sheet.sheet).scene(sheet.placements, next(held, 0)) for sheet in self.run.best.sheets]

    def _allow(self, share: float) -> None:
        """Give the next step a share of the time that is left."""
        self._deadline = math.inf if self.run.options.iterations else time.monotonic() + share * self.run.remaining

    def _must_stop(self) -> bool:
        return self.run.over or time.monotonic() > self._deadline

    @property
    def _spent(self) -> bool:
        return self._must_stop() or self._moves >= _MOVES_PER_ITERATION * (self.run.options.iterations or math.inf)

    def _offer(self, scenes: Iterable[Scene]) -> bool:
        return self.run.offer(scene.sheet_layout() for scene in scenes)

    def _limits(self, seconds: float, iterations: int) -> Limits:
        options = self.run.options
        nodes = _NODES_PER_ITERATION * iterations if options.iterations else None
        seconds = min(
            math.inf if options.iterations else seconds, self._deadline - time.monotonic(), self.run.remaining
        )
        return Limits(seconds, nodes, options.seed, options.verbose, self._must_stop)

    def compact(self) -> None:
        self._allow(_COMPACTION_SHARE)
        self.scenes = [swept(scene, self.settings) for scene in self.scenes]
        self._offer(self.scenes)

    def solve_whole(self) -> None:
        assert self.solver
        self._allow(_WHOLE_MODEL_SHARE)
        # A solution that comes at the solver's deadline must still be repaired.
        settings = Settings(self.settings.phi, self.settings.verbose, lambda: self.run.over)

        def offer(scene: Scene) -> None:
            if self._offer([scene]):
                if self.job.objective == "strip" and settings.phi:
                    self.finish()
                self.scenes = self._best_scenes()

        limits = self._limits(math.inf, self.run.options.iterations or 0)
        self._with_solver(lambda solver: solve_whole(self.run, solver, settings, limits, self.rng, offer))

    def _with_solver(self, step: Callable[[Backend], None]) -> None:
        """A solver that fails costs only its own steps."""
        try:
            if self.solver:
                step(self.solver)
        except SolverError as error:
            warnings.warn(f"{error}; going on with IPOPT alone", NestingWarning, stacklevel=2)
            self.solver = None

    def fill(self) -> None:
        is_knapsack = self.job.objective == "knapsack"
        self._allow(1 if is_knapsack or not self.settings.phi else 1 - _FINISH_SHARE)
        if is_knapsack or missing_copies(self.run.best):
            self._place_more()
        cut = _FIRST_CUT
        while not is_knapsack and self.scenes and not self._spent:
            self._moves += 1
            if len(self.scenes) > 1:
                self._empty_last_sheet()
            elif self.scenes[0].locked.all():
                return
            elif not self._shorten(cut):
                cut = cut / 2 if cut > _LEAST_CUT else _FIRST_CUT

    def _place_more(self) -> None:
        wanted = copies(self.job)
        for name in self.run.misfits:
            del wanted[name]
        while not self._spent and wanted - counts(self.scenes):
            scenes = self.scenes + self._unopened()
            filling = Filling(self.job, scenes, wanted, self.settings, self.rng)
            # With stock to spare, look again now and then for a sheet to open.
            self._work(filling, math.inf if len(scenes) == len(self.scenes) else _PATIENCE, self._offer)
            self.scenes = [scene for scene in filling.best if scene.counts()]

    def _unopened(self) -> list[Scene]:
        """An empty sheet of each kind that is still in stock."""
        used = Counter(scene.domain.sheet for scene in self.scenes)
        kinds = [kind for kind, sheet in enumerate(self.job.sheets) if used[kind] < copies_in_stock(self.job, sheet)]
        return [self.domain(kind).scene(()) for kind in kinds]

    def _work(
        self,
        filling: Filling,
        patience: float,
        on_gain: Callable[[list[Scene]], object] | None = None,
        most_moves: float = math.inf,
    ) -> None:
        """Move until every wanted copy is placed, or so many moves in a row have gained nothing."""
        idle, last_move = 0, self._moves + most_moves
        while idle < patience and self._moves < last_move and filling.left_over and not self._spent:
            index, record = int(self.rng.integers(len(filling.scenes))), filling.record
            if self.solver and self._moves % _MOVES_PER_HOLE == 0:
                self._solve_hole(filling, index)
            elif self._moves % _MOVES_PER_GATHERING == _MOVES_PER_GATHERING - 1:
                filling.take(index, self._shaken(filling.scenes[index]))
            else:
                filling.move(index)
            self._moves += 1
            idle = 0 if filling.record > record else idle + 1
            if on_gain and not idle:
                on_gain(filling.best)

    def _solve_hole(self, filling: Filling, index: int) -> None:
        self._with_solver(
            lambda solver: solve_hole(filling, index, solver, self._limits(_HOLE_SECONDS, _ITERATIONS_PER_HOLE))
        )

    def _shaken(self, scene: Scene) -> Scene:
        """Draw the parts around a random spot roughly to the left."""
        movable = window(
            scene,
            self.rng.random((1, 2)) * [scene.domain.width, scene.domain.height],
            _GATHERED_PARTS,
        )
        bearing = self.rng.normal(math.pi, 0.5)
        return gathered(scene, movable, np.array([math.cos(bearing), math.sin(bearing)]), 3, self.settings)

    def _shorten(self, share: float) -> bool:
        """Cut a share off the length, and find room for the parts that stuck out."""
        scene = self.scenes[0]
        end = scene.right_end - min(share * scene.right_end, 0.5)
        beyond = np.unique(scene.hulls.owner[scene.world(scene.hulls)[:, 0] > end])
        rest = scene.without(beyond[~scene.locked[beyond]]).on(scene.domain.cut(end))
        filling = Filling(self.job, [rest], scene.counts(), self.settings, self.rng)
        self._work(filling, _PATIENCE)
        if filling.left_over:
            return False
        self.scenes = [filling.scenes[0].on(scene.domain)]
        self._offer(self.scenes)
        self.scenes = [swept(self.scenes[0], self.settings)]
        return self._offer(self.scenes)

    def _empty_last_sheet(self) -> None:
        """Move parts from the emptiest sheet to the others, or trade them for smaller ones."""
        scenes, last = self.scenes, _emptiest(self.scenes)
        tail = scenes[last]
        held = tail.only(np.flatnonzero(tail.locked)).counts()
        others = Filling(
            self.job,
            scenes[:last] + scenes[last + 1 :],
            counts(scenes) - held,
            self.settings,
            self.rng,
        )
        self._work(others, _PATIENCE, most_moves=2 * _PATIENCE)
        wanted = counts(scenes) - counts(others.best)
        rest = Filling(self.job, [_at_most(tail, wanted)], wanted, self.settings, self.rng)
        self._work(rest, _PATIENCE)
        moved = [*others.best[:last], swept(rest.scenes[0], self.settings), *others.best[last:]]
        if self._offer(moved):
            self.scenes = [scene for scene in moved if scene.counts()]

    def finish(self) -> None:
        """The Φ-function NLP on the true shapes of the sheet whose length counts."""
        finish(self.run, rounds=10)


def _emptiest(scenes: list[Scene]) -> int:
    areas = [sum(item.body.shape.area for item in scene.items if item.body.part) for scene in scenes]
    return int(np.argmin([area / scene.domain.region.area for area, scene in zip(areas, scenes, strict=True)]))


def _at_most(scene: Scene, wanted: Counter[str]) -> Scene:
    """The scene without the copies beyond those wanted. Locked ones come first, and so stay."""
    seen: Counter[str] = Counter()
    surplus = []
    for index, item in enumerate(scene.items):
        if item.body.part:
            seen[item.body.part.name] += 1
            if seen[item.body.part.name] > wanted[item.body.part.name]:
                surplus.append(index)
    return scene.without(surplus)
