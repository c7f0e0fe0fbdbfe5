"""Which catalogue a search uses when: coarse outlines first, and finer ones to finish."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.angles import is_panel, squareness
from nesting.job import Job, most_copies, unit_scale
from nesting.search.kinds import Catalogue
from nesting.search.sliding.forms import Forms

_COARSENESS = (3e-3, 3e-4, 0.0)
# A level is worth having if it has at most this share of the vertices of the next finer one.
_VERTEX_SHARE = 0.75
_FINER_LEVEL_SHARES = {1: [], 2: [0.17], 3: [0.22, 0.07]}
_UPRIGHT_SHARE = 0.15
_UPRIGHT_SECONDS_PER_PART = 0.1
_SECONDS_PER_VERTEX = 5e-5
_SQUARE_JOB = 0.6
_SAMPLE = 30
_SHORT_SEARCH_SECONDS = 0.5


class Level(NamedTuple):
    catalogue: Catalogue
    until: float  # the share of the time at which it ends


class Levels:
    def __init__(self, job: Job) -> None:
        sample = job.parts[:: 1 + len(job.parts) // _SAMPLE]
        shapes = [shapely.transform(part.shape, lambda points: points * unit_scale(job)) for part in sample]
        self._details: list[tuple[Catalogue, float]] = []
        for coarseness in reversed(_COARSENESS):
            catalogue = Catalogue(job, coarseness)
            vertices = shapely.get_num_coordinates([catalogue.coarsened(shape) for shape in shapes]).mean()
            if not self._details or vertices < _VERTEX_SHARE * self._details[0][1]:
                self._details.insert(0, (catalogue, vertices))
        self._kinds = min(len(job.parts), 300)
        self.coarsest, self.exact = self._details[0][0], self._details[-1][0]
        # Parts with square corners lock into rows at right angles, which free rotation is slow to find.
        turning = any(high > low for part in sample for low, high in part.rotations)
        self.square = turning and bool(np.mean([squareness(part.shape) for part in sample]) > _SQUARE_JOB)
        # Panels that lie square pack better edge to edge than by overlapping.
        self.panels = not turning and all(is_panel(part.shape) for part in sample)
        self.forms = Forms(self.exact)
        self._upright_seconds = _UPRIGHT_SECONDS_PER_PART * sum(most_copies(job))
        self._upright = self.coarsest.upright() if self.square else None

    def schedule(self, seconds: float, *, upright: bool = True) -> list[Level]:
        """The levels for a search of this length. Each finer one must leave most of its time after it is prepared."""
        if seconds < _SHORT_SEARCH_SECONDS:
            return [Level(self.coarsest, 1.0)]
        preparing = [
            (entry, vertices * self._kinds * _SECONDS_PER_VERTEX / seconds) for entry, vertices in self._details
        ]
        finer = [(entry, share) for entry, share in preparing[1:] if share < 0.05]
        levels, end = list[Level](), 1.0
        for (catalogue, preparation), share in reversed(
            list(zip(finer, _FINER_LEVEL_SHARES[len(finer) + 1], strict=True))
        ):
            levels.insert(0, Level(catalogue, end))
            end -= share + preparation
        first = (
            [Level(self._upright, min(_UPRIGHT_SHARE, self._upright_seconds / seconds))]
            if self._upright and upright
            else []
        )
        return [*first, Level(self.coarsest, end), *levels]

    def seconds_to_prepare(self, kinds: int) -> float:
        """About how long so many exact kinds take."""
        return kinds * self._details[-1][1] * _SECONDS_PER_VERTEX

    def at(self, progress: float, seconds: float) -> Catalogue:
        """The catalogue for a short search at this stage of a strategy that lasts so long."""
        return next(level.catalogue for level in self.schedule(seconds) if progress < level.until or level.until == 1)
