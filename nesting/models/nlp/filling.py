"""Hole filling and item exchange on the true shapes, by small subproblems with distant parts fixed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nesting.job import Job, most_copies, required_copies
from nesting.models.body import Body
from nesting.models.nlp.approximation import Settings
from nesting.models.nlp.holes import Fit, Grid, empty_spots
from nesting.models.nlp.subproblems import make_room
from nesting.models.scene import PosedBody, Scene
from nesting.part import Part
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    proposals = 6
    kinds_tried = 3
    most_newcomers = 3
    # The chances that a proposal takes out no part, one, two or three.
    removals = (0.15, 0.45, 0.3, 0.1)
    # A fit with less overlap than this is as good as free, so the choice among such goes by worth.
    easy = 0.0005
    # At first, a proposal with more overlap than this is not worth an NLP.
    first_overlap = 0.005
    # How far the worth may fall below its record, in mean parts, and how often a move need not gain.
    leeway = 0.15
    sideways = 0.3


class Proposal(NamedTuple):
    """A scene whose last items are newcomers, which replace those that are `gone` and may overlap the rest."""

    scene: Scene
    newcomers: int
    gone: Scene
    overlap: float


def counts(scenes: Iterable[Scene]) -> Counter[str]:
    return sum((scene.counts() for scene in scenes), Counter())


class Filling:
    """Valid scenes, and moves that bring in more of the `wanted` copies."""

    def __init__(
        self,
        job: Job,
        scenes: list[Scene],
        wanted: Mapping[str, int],
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self.job = job
        self.scenes = scenes
        self.wanted = Counter(wanted)
        self.settings = settings
        self.rng = rng
        self._mean_area = scenes[0].domain.unit ** 2
        self._mean_value = float(
            np.average([part.value for part in job.parts], weights=np.maximum(most_copies(job), 1))
        )
        # The best scenes so far. The current ones may be a little worse.
        self.best = list(scenes)
        self.record = self.worth()
        self._most_overlap = _Tuned.first_overlap

    @property
    def left_over(self) -> Counter[str]:
        return self.wanted - counts(self.scenes)

    def worth(self, placed: Counter[str] | None = None) -> float:
        placed = counts(self.scenes) if placed is None else placed
        return sum(self.worth_of(self.job.part(name), count) for name, count in placed.items())

    def worth_of(self, part: Part, count: int) -> float:
        """Of so many copies, in mean parts. Required ones outweigh all others, and count by area."""
        area = part.shape.area / self._mean_area
        if self.job.objective != "knapsack":
            return count * area
        value = part.value / (self._mean_value or 1) + 1e-9
        return count * value + 1e6 * area * min(count, required_copies(self.job, part))

    def take(self, index: int, scene: Scene) -> None:
        self.scenes[index] = scene
        if (worth := self.worth()) >= self.record:
            self.best, self.record = list(self.scenes), worth

    def move(self, index: int) -> None:
        """Solve the subproblem of the most promising of a few proposals for this scene."""
        least_gain = self.record - _Tuned.leeway - self.worth() if self.rng.random() < _Tuned.sideways else 1e-10
        proposal = self.propose(index, least_gain)
        scene = proposal and make_room(proposal.scene, proposal.newcomers, self.settings)
        if scene:
            self.take(index, scene)
        # Follow the overlap at which about a third of the subproblems succeed.
        if proposal is None:
            self._most_overlap *= 1.08
        elif not scene:
            self._most_overlap = max(0.8 * self._most_overlap, _Tuned.easy)
        elif proposal.overlap > self._most_overlap / 3:
            self._most_overlap *= 1.4
        self._most_overlap = min(self._most_overlap, 1.0)

    def propose(self, index: int, least_gain: float) -> Proposal | None:
        scene, placed = self.scenes[index], counts(self.scenes)
        spots, chances = empty_spots(scene, self.rng)
        best = None
        for spot in self.rng.choice(spots, _Tuned.proposals, p=chances):
            if self.settings.should_stop() or (best and best.overlap < _Tuned.easy):
                break
            to_beat = best.overlap if best else self._most_overlap
            best = self._exchange_at(scene, placed, spot, least_gain, to_beat) or best
        return best

    def _exchange_at(
        self, scene: Scene, placed: Counter[str], spot: np.ndarray, least_gain: float, most_overlap: float
    ) -> Proposal | None:
        """Take out a few parts around the spot, and put in others until the gain is enough."""
        taken = self._around(scene, spot)
        gone = scene.only(taken)
        before, placed = self.worth(placed), placed - gone.counts()
        scene, overlap = scene.without(taken), 0.0
        places = np.vstack([spot, gone.poses[:, :2]])
        centre, extent = places.mean(axis=0), float(np.ptp(places, axis=0).max()) / 2
        for newcomers in range(1, _Tuned.most_newcomers + 1):
            fit = self._best_fit(scene, placed, centre, extent, gone)
            if fit is None or (overlap := overlap + fit.overlap) >= most_overlap:
                return None
            scene = scene.adding(fit.item)
            placed += Scene(scene.domain, (fit.item,)).counts()
            if self.worth(placed) - before >= least_gain:
                return Proposal(scene, newcomers, gone, overlap)
        return None

    def _around(self, scene: Scene, spot: np.ndarray) -> np.ndarray:
        loose = np.flatnonzero(~scene.locked)
        distance = np.hypot(*(scene.poses[loose, :2] - spot).T) * self.rng.uniform(0.5, 1.5, len(loose))
        return loose[np.argsort(distance)[: self.rng.choice(len(_Tuned.removals), p=_Tuned.removals)]]

    def _best_fit(self, scene: Scene, placed: Counter[str], spot: np.ndarray, extent: float, gone: Scene) -> Fit | None:
        bodies = self._candidates(scene, placed)
        if not bodies:
            return None
        grid = Grid(scene, spot, extent + 1.6 * max(body.radius for body in bodies))
        fits = []
        for body in bodies:
            fit = grid.fit(body, self.rng)
            if any(_same_place(fit.item, item) for item in gone.items):
                continue
            if fit.overlap < _Tuned.easy:
                return fit
            fits.append(fit)
        return min(fits, key=lambda fit: fit.overlap / fit.item.body.shape.area, default=None)

    def _candidates(self, scene: Scene, placed: Counter[str]) -> list[Body]:
        """A few of the parts that are left, the worthiest first."""
        names = list(self.wanted - placed)
        parts = [self.job.part(names[index]) for index in self.rng.permutation(len(names))[: _Tuned.kinds_tried]]
        parts.sort(key=lambda part: self.worth_of(part, placed[part.name]) - self.worth_of(part, placed[part.name] + 1))
        return [scene.domain.body(part, part.mirror and bool(self.rng.integers(2))) for part in parts]


def _same_place(new: PosedBody, old: PosedBody) -> bool:
    turn = abs((new.angle - old.angle + 180) % 360 - 180)
    return new.body is old.body and turn < 30 and np.hypot(new.x - old.x, new.y - old.y) < 0.3 * new.body.radius
