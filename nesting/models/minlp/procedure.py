"""`--method minlp`: the step-by-step procedure of Fasano 2012, section 3.2, from the tetris layout."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from nesting.errors import NestingWarning, SolverError
from nesting.layout import missing_copies
from nesting.models.backends.solvers import Backend, find_backend, try_out
from nesting.models.minlp.exact import copies
from nesting.models.minlp.solver_steps import solve_hole, solve_whole
from nesting.models.nlp.approximation import Settings
from nesting.models.nlp.filling import Filling, counts
from nesting.models.nlp.finish import finish
from nesting.models.nlp.subproblems import gathered, swept, window
from nesting.models.scene import Domain, Scene
from nesting.run.options import Options
from nesting.run.run import Run
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning
from tetris_approx.support.solvers.answers import Limits

_LOCAL_SOLVER = "ipopt"
# What work counts for, in a run that is limited by iterations.
_SECONDS_PER_MOVE = 0.125
_NODES_PER_SECOND = 400


class _Tuned(Tuning):
    moves_per_gathering = 20
    gathered_parts = 30
    # The moves without a gain after which a strip's target length, or an attempt on the last bin, is given up.
    patience = 40
    first_cut, least_cut = 0.025, 0.003
    hole_seconds = 2.0
    moves_per_hole = 25


def check_solver(options: Options) -> None:
    """Refuse a solver that is missing or takes no nonlinear models."""
    if options.solver != _LOCAL_SOLVER:
        try_out(find_backend(options.solver))


class _Shared:
    """What the procedure's steps hand on: scenes that may be more promising than the best layout, and the solver."""

    def __init__(self, run: Run) -> None:
        job, name = run.keeper.job, run.options.solver
        self.solver: Backend | None = None if name == _LOCAL_SOLVER else find_backend(name)
        self.domain = cache(lambda sheet: Domain(job, sheet, coarse=True))
        self.scenes: list[Scene] | None = None


class Procedure:
    """Each public method is one step of the plan."""

    def __init__(self, run: Run) -> None:
        self.run, self.job, self.rng, self._shared = run, run.keeper.job, run.random, run.tool(_Shared)
        self.settings = Settings(run.options.phi, run.options.verbose, lambda: run.clock.expired)
        self.scenes, self._shared.scenes = self._shared.scenes or self._best_scenes(), None
        self._moves = 0

    def _best_scenes(self) -> list[Scene]:
        held = (len(sheet.placements) for sheet in self.run.keeper.locked)
        return [self._shared.domain(at.sheet).scene(at.placements, next(held, 0)) for at in self.run.best.sheets]

    def _offer(self, scenes: Iterable[Scene]) -> bool:
        return self.run.keeper.offer(scene.sheet_layout() for scene in scenes)

    def _limits(self, clock: Clock) -> Limits:
        options = self.run.options
        nodes = max(int(_NODES_PER_SECOND * clock.seconds), 1) if clock.counts else None
        return Limits(clock.wall_left, nodes, options.seed, options.verbose, lambda: clock.expired)

    def compact(self) -> None:
        """Draw all parts to the left, so that free space gathers."""
        self._shared.scenes = [swept(scene, self.settings) for scene in self.scenes]
        self._offer(self._shared.scenes)

    def solve_whole(self) -> None:
        # A solution that comes at the solver's deadline must still be repaired.
        late = replace(self.run, clock=self.run.limit)
        settings = Settings(self.settings.phi, self.settings.verbose, lambda: late.clock.expired)

        def offer(scene: Scene) -> None:
            if self._offer([scene]) and self.job.objective == "strip" and settings.phi:
                finish(late, rounds=10)

        self._with_solver(lambda solver: solve_whole(self.run, solver, settings, self._limits(self.run.clock), offer))

    def _with_solver(self, step: Callable[[Backend], None]) -> None:
        """A solver that fails costs only its own steps."""
        try:
            if self._shared.solver:
                step(self._shared.solver)
        except SolverError as error:
            warnings.warn(f"{error}; going on with IPOPT alone", NestingWarning, stacklevel=2)
            self._shared.solver = None

    def fill(self) -> None:
        """Hole filling and item exchange."""
        is_knapsack = self.job.objective == "knapsack"
        if is_knapsack or missing_copies(self.run.best):
            self._place_more()
        cut = _Tuned.first_cut
        while not is_knapsack and self.scenes and not self.run.clock.spent:
            self._count_move()
            if len(self.scenes) > 1:
                self._empty_last_sheet()
            elif self.scenes[0].locked.all():
                return
            elif not self._shorten(cut):
                cut = cut / 2 if cut > _Tuned.least_cut else _Tuned.first_cut

    def _place_more(self) -> None:
        wanted = copies(self.job)
        for name in self.run.keeper.misfits:
            del wanted[name]
        while not self.run.clock.spent and wanted - counts(self.scenes):
            scenes = self.scenes + self._unopened()
            filling = Filling(self.job, scenes, wanted, self.settings, self.rng)
            # With stock to spare, look again now and then for a sheet to open.
            self._work(filling, math.inf if len(scenes) == len(self.scenes) else _Tuned.patience, self._offer)
            self.scenes = [scene for scene in filling.best if scene.counts()]

    def _unopened(self) -> list[Scene]:
        """An empty sheet of each kind that is still in stock."""
        used = Counter(scene.domain.sheet for scene in self.scenes)
        used -= Counter(sheet.sheet for sheet in self.run.keeper.locked)
        fresh = self.run.order.stocks[self.run.order.begun :]
        return [self._shared.domain(stock.sheet).scene(()) for stock in fresh if used[stock.sheet] < stock.copies]

    def _work(
        self,
        filling: Filling,
        patience: float,
        on_gain: Callable[[list[Scene]], object] | None = None,
        most_moves: float = math.inf,
    ) -> None:
        """Move until every wanted copy is placed, or so many moves in a row have gained nothing."""
        idle, last_move = 0, self._moves + most_moves
        while idle < patience and self._moves < last_move and filling.left_over and not self.run.clock.spent:
            index, record = int(self.rng.integers(len(filling.scenes))), filling.record
            if self._shared.solver and self._moves % _Tuned.moves_per_hole == 0:
                self._solve_hole(filling, index)
            elif self._moves % _Tuned.moves_per_gathering == _Tuned.moves_per_gathering - 1:
                filling.take(index, self._shaken(filling.scenes[index]))
            else:
                filling.move(index)
            self._count_move()
            idle = 0 if filling.record > record else idle + 1
            if on_gain and not idle:
                on_gain(filling.best)

    def _count_move(self) -> None:
        self._moves += 1
        self.run.clock.charge(_SECONDS_PER_MOVE)

    def _solve_hole(self, filling: Filling, index: int) -> None:
        limits = self._limits(self.run.clock.share(seconds=_Tuned.hole_seconds))
        self._with_solver(lambda solver: solve_hole(filling, index, solver, limits))

    def _shaken(self, scene: Scene) -> Scene:
        """Draw the parts around a random spot roughly to the left."""
        movable = window(
            scene,
            self.rng.random((1, 2)) * [scene.domain.width, scene.domain.height],
            _Tuned.gathered_parts,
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
        self._work(filling, _Tuned.patience)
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
        self._work(others, _Tuned.patience, most_moves=2 * _Tuned.patience)
        wanted = counts(scenes) - counts(others.best)
        rest = Filling(self.job, [_at_most(tail, wanted)], wanted, self.settings, self.rng)
        self._work(rest, _Tuned.patience)
        moved = [*others.best[:last], swept(rest.scenes[0], self.settings), *others.best[last:]]
        if self._offer(moved):
            self.scenes = [scene for scene in moved if scene.counts()]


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
