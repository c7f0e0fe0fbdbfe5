"""The MINLP on a solver that makes the discrete choices: for a whole small job, or for one hole of a large one."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from nesting.job import Job, copies_in_stock, most_copies, required_copies
from nesting.layout import SheetLayout
from nesting.models.backends.solvers import Backend
from nesting.models.body import Body
from nesting.models.minlp import families
from nesting.models.minlp.model import Minlp
from nesting.models.minlp.rotations import nearest_allowed
from nesting.models.necessary import NO_PROBES, circle_rows, corner_probes, crossing_probes, vertex_rows
from nesting.models.nlp.approximation import Approximation, Settings
from nesting.models.nlp.contacts import Contacts
from nesting.models.nlp.subproblems import repaired
from nesting.models.scene import Domain, PosedBody, Scene
from tetris_approx.support.solvers.answers import Limits

# Solvers keep their rows to about 1e-6, and a big M magnifies that.
SOLVER_NOISE = 1e-4
_MOST_CIRCLES = 5
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Selection:
    """Pick the scene's unlocked items for the most of their `values`, or without those, for the least length."""

    scene: Scene
    least: Mapping[str, int]
    most: Mapping[str, int]
    values: np.ndarray | None
    # Only a value of at least this is of interest.
    cutoff: float = -math.inf
    reach: float = math.inf

    def pose(self, model: Minlp) -> None:
        """Add the quantities and the objective."""
        model.limit_copies(self.least, self.most)
        if self.values is None:
            model.program.minimise(model.length())
            return
        value = model.value(self.values)
        model.program.minimise(-value)
        if self.cutoff > -math.inf:
            model.program.require("cutoff", value - self.cutoff)


def held_scene(job: Job, locked: tuple[SheetLayout, ...]) -> Scene:
    """The job's only sheet, with the placements that must stay."""
    placements = locked[0].placements if locked else ()
    sheet = (
        locked[0].sheet
        if locked
        else next(index for index, stock in enumerate(job.sheets) if copies_in_stock(job, stock))
    )
    return Domain(job, sheet).scene(placements, len(placements))


def whole_job(held: Scene, rng: np.random.Generator) -> Selection:
    """The task of placing every copy that is not in `held`, each from a random start. Values are the job's."""
    domain, job = held.domain, held.domain.job
    most, placed = copies(job) - held.counts(), held.counts()
    items, values = [], []
    for part in map(job.part, most):
        for mirror in (False, True) if part.mirror else (False,):
            body = domain.body(part, mirror)
            for x in np.sort(rng.uniform(0, domain.width, most[part.name])).tolist():
                items.append(
                    PosedBody(body, x, rng.uniform(0, domain.height), nearest_allowed(body, rng.uniform(0, 360)))
                )
                values.append(part.value)
    least = {name: max(required_copies(job, job.part(name)) - placed[name], 0) for name in most}
    return Selection(held.adding(*items), least, most, np.array(values) if job.objective == "knapsack" else None)


def copies(job: Job) -> Counter[str]:
    return +Counter(dict(zip((part.name for part in job.parts), most_copies(job), strict=True)))


def attainable(values: np.ndarray) -> np.ndarray:
    """Every sum of some of these values, in order. A bound or a cutoff can be rounded to one of them."""
    sums = np.zeros(1)
    for value in values:
        sums = np.union1d(sums, sums + value)
    return sums


def cutoff_above(values: np.ndarray, worth: float) -> float:
    """A number between `worth` and the next sum of some of these values."""
    sums = attainable(values)
    better = sums[sums > worth + 1e-13 * sums[-1]]
    return float(worth + better[0]) / 2 if len(better) else float(sums[-1]) + 1


def without_noise(scene: Scene) -> Scene:
    """The scene without the overlap that a solver's tolerances leave. A real overlap stays."""
    if scene.locked.all():
        return scene
    nudge = Approximation(scene, ~scene.locked, Settings(True, False, lambda: False), step=10 * SOLVER_NOISE)
    if nudge.depths.max() < 10 * SOLVER_NOISE:
        nudge.separate()
    return nudge.scene


class Refinement:
    """Successive approximation: each model is a relaxation, with conditions only for pairs seen to intersect."""

    def __init__(self, task: Selection, solver: Backend, settings: Settings) -> None:
        self.task = task
        self.solver = solver
        self.settings = settings
        # How often each kind of pair has been found intersecting.
        self._seen: Counter[tuple[int, int]] = Counter()
        self._crossings = NO_PROBES
        firsts: dict[Body, int] = {}
        self._first_like = [
            index if item.locked else firsts.setdefault(item.body, index) for index, item in enumerate(task.scene.items)
        ]

    def solutions(self, limits: Limits) -> Iterator[tuple[Scene | None, float]]:
        """For each model, a valid scene if one came of it, and the solver's bound on the minimum."""
        clock, point = limits.begin(), self.task.scene
        for _ in range(_MOST_ROUNDS):
            model = self._model(point)
            if clock.expired:
                return
            answer = self.solver.solve(model.program, replace(limits, seconds=clock.wall_left))
            if not answer.found:
                yield None, answer.bound
                return
            point, picked = model.solution()
            yield repaired(point.only(picked), self.settings), answer.bound
            if not self.learn(point, picked, -SOLVER_NOISE):
                return

    def learn(self, point: Scene, picked: np.ndarray, least_room: float) -> bool:
        """Note the picked pairs that have less room than this. Returns whether the next model will differ."""
        scene = point.only(picked)
        if scene.locked.all():
            return False
        first, second, room = Contacts(scene, np.where(scene.locked, 0.0, max(least_room, SOLVER_NOISE))).item_pairs()
        first, second = picked[first[room < least_room]], picked[second[room < least_room]]
        found = {self._kind(*pair) for pair in zip(first.tolist(), second.tolist(), strict=True)}
        if self.settings.phi:
            found -= set(self._seen)
        else:
            self._crossings = self._crossings.joined(crossing_probes(point, first, second))
        self._seen.update(found)
        return bool(found)

    def _kind(self, first: int, second: int) -> tuple[int, int]:
        """Like copies can trade places, so what holds for one pair of them is needed for all."""
        a, b = sorted((self._first_like[first], self._first_like[second]))
        return a, b

    def _model(self, start: Scene) -> Minlp:
        task = self.task
        model = Minlp(self.solver.program(), start, around=task.scene.poses[:, :2], reach=task.reach)
        pairs = zip(model.first.tolist(), model.second.tolist(), strict=True)
        seen = np.array([self._seen[self._kind(*pair)] for pair in pairs], dtype=int)
        first, second = model.first[seen > 0], model.second[seen > 0]
        plain = ~start.virtual[model.second] & (seen == 0)
        families.add_circles(model, circle_rows(start, model.first[plain], model.second[plain], 1))
        if self.settings.phi:
            families.add_phi(model, first, second, smooth=not self.solver.is_global)
        else:
            count = min(1 + int(seen.max(initial=0)), _MOST_CIRCLES)
            corners = corner_probes(start, first, second)
            families.add_circles(model, circle_rows(start, first, second, count))
            families.add_circles(model, vertex_rows(start, corners, count), "vertex_circles")
            families.add_slices(model, corners.joined(self._crossings))
        model.add_balance()
        if self.solver.is_global and task.reach == math.inf:
            model.break_symmetry()
        task.pose(model)
        return model
