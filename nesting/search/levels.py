"""Which catalogue a search uses when: coarse outlines first, and finer ones to finish."""

from typing import NamedTuple

import shapely

from nesting.job import unit_scale
from nesting.part import typical_parts
from nesting.run.run import Run
from nesting.search.kinds import Catalogue
from nesting.search.sliding.forms import Forms
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning

_SECONDS_PER_VERTEX = 5e-5


class _Tuned(Tuning):
    coarseness = (3e-3, 3e-4, 0.0)
    # A level is worth having if it has at most this share of the vertices of the next finer one.
    vertex_share = 0.75
    # Of the time: for the only finer level, or for each of two.
    one_finer, two_finer = (0.17,), (0.22, 0.07)
    short_search_seconds = 0.5


class Level(NamedTuple):
    catalogue: Catalogue
    until: float  # the share of the time at which it ends


class Levels:
    def __init__(self, run: Run) -> None:
        job, scale = run.job, unit_scale(run.job)
        shapes = [shapely.transform(part.shape, lambda points: points * scale) for part in typical_parts(job.parts)]
        self._details: list[tuple[Catalogue, float]] = []
        for coarseness in reversed(_Tuned.coarseness):
            catalogue = Catalogue(job, coarseness)
            vertices = shapely.get_num_coordinates([catalogue.coarsened(shape) for shape in shapes]).mean()
            if not self._details or vertices < _Tuned.vertex_share * self._details[0][1]:
                self._details.insert(0, (catalogue, vertices))
        self._kinds = min(len(job.parts), 300)
        self.coarsest, self.exact = self._details[0][0], self._details[-1][0]
        self.forms = Forms(self.exact)

    def schedule(self, seconds: float) -> list[Level]:
        """The levels for a search of this length. Each finer one must leave most of its time after it is prepared."""
        if seconds < _Tuned.short_search_seconds:
            return [Level(self.coarsest, 1.0)]
        preparing = [
            (entry, vertices * self._kinds * _SECONDS_PER_VERTEX / seconds) for entry, vertices in self._details
        ]
        finer = [(entry, share) for entry, share in preparing[1:] if share < 0.05]
        shares = _Tuned.two_finer if len(finer) > 1 else _Tuned.one_finer
        levels, end = list[Level](), 1.0
        for (catalogue, preparation), share in reversed(list(zip(finer, shares, strict=False))):
            levels.insert(0, Level(catalogue, end))
            end -= share + preparation
        return [Level(self.coarsest, end), *levels]

    def seconds_to_prepare(self, kinds: int) -> float:
        """About how long so many exact kinds take."""
        return kinds * self._details[-1][1] * _SECONDS_PER_VERTEX

    def now(self, clock: Clock) -> Catalogue:
        """The catalogue for a short search, at this point of a strategy that lasts as long as the clock."""
        schedule = self.schedule(clock.seconds)
        return next((level.catalogue for level in schedule if clock.progress < level.until), schedule[-1].catalogue)
