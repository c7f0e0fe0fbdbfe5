"""Which of two layouts is the better. docs/jobs.md says the same for users."""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np
import shapely

from nesting.geometry.angles import is_panel, is_square, mostly_square
from nesting.geometry.shared_cuts import cut_saved
from nesting.job import Job
from nesting.layout import Layout, Placement, boxes_of, last_sheets, missing_copies, placed_counts, sheet_areas
from nesting.part import Part

# In bins of square-cornered parts, the material that a tilt must save, as a share of the part's area.
# A panel is wanted square for the saw.
_TILT_PRICE, _PANEL_TILT_PRICE = 0.015, 0.5
# The share of the material that bins may give for common lines.
COMMON_LINE_PRICE = 0.003
# Lengths that differ by less than this share are as good as each other.
_TIE = 1e-7
_POLISH = 1e-4


class Tilts:
    """Which of a job's placements are tilted, and on which materials that has a price."""

    def __init__(self, job: Job) -> None:
        materials = {part.material for part in job.parts} if job.objective == "bins" else set()
        self.priced = {name for name in materials if mostly_square([at for at in job.parts if at.material == name])}
        self._job = job
        self._is_square = lru_cache(2**16)(lambda name, angle, mirror: is_square(job.part(name), angle, mirror))

    def among(self, placements: Iterable[Placement]) -> list[Part]:
        return [self._job.part(at.part) for at in placements if not self._is_square(at.part, at.angle, at.mirror)]


def aim(layout: Layout) -> tuple[float, ...]:
    """What nothing else makes up for, where less is better: the area that is missing, and then the objective."""
    job, lacking = layout.job, missing_copies(layout)
    missing = float(shapely.area([job.part(name).shape for name in lacking]) @ np.array(list(lacking.values())))
    if job.objective == "knapsack":
        return _rounded(missing), -_rounded(layout.objective), -placed_counts(layout).total(), len(layout.sheets)
    if job.objective == "bins":
        return _rounded(missing), _rounded(layout.objective)
    # The objective of a strip or an enclosure is its `length`.
    return (_rounded(missing),)


class Standing:
    """A layout's figures, each worked out only if a comparison comes down to it."""

    def __init__(self, layout: Layout, tilts: Tilts) -> None:
        self.layout, self.aim, self._tilts = layout, aim(layout), tilts

    def beats(self, other: "Standing", shortest: float) -> bool:
        """`shortest` is the least `length` that the other's aim has had. Every price is measured from it."""
        if self.aim != other.aim:
            return self.aim < other.aim
        shortest = min(shortest, self.length)
        pairs = zip(self._figures(shortest), other._figures(shortest), strict=True)
        return next((own < theirs for own, theirs in pairs if own != theirs), False)

    def is_far_ahead_of(self, other: "Standing") -> bool:
        """By more than polish, which is no sign that a search is getting anywhere."""
        return (self.aim, self.length * (1 + _POLISH)) < (other.aim, other.length)

    def _figures(self, shortest: float) -> Iterator[float]:
        layout, job = self.layout, self.layout.job
        # The least scale is compared with records, digit by digit.
        price = tie = 0.0 if job.objective == "enclose" else _TIE * shortest
        if job.objective == "bins" and job.common_line:
            price = COMMON_LINE_PRICE * (len(layout.sheets) - len(last_sheets(layout)) + shortest)
        yield max(self.length, shortest + price)
        yield -self._cut_saved
        yield max(self.length, shortest + tie)
        if job.objective == "bins":
            yield len(layout.sheets)
            yield _rounded(sum(layout.sheet_utilizations[last.number] for last in last_sheets(layout)))
        yield len(self._tilted)
        yield self._spread

    @cached_property
    def length(self) -> float:
        """A strip's length, a scale, or the share of the last bin that is used with the price of the tilted parts."""
        layout, job = self.layout, self.layout.job
        if job.objective == "strip":
            # From where the material begins, so that ties do not grow with the distance from the origin.
            starts = [job.sheets[sheet.sheet].outline for sheet in layout.sheets]
            return layout.objective - sum(outline.bounds[0] for outline in starts if outline)
        if job.objective != "bins":
            return layout.objective if job.objective == "enclose" else 0.0
        length = 0.0
        for last in last_sheets(layout):
            material = job.sheets[layout.sheets[last.number].sheet].material
            length += last.share
            if material in self._tilts.priced:
                tilted = [part.shape for part in self._tilted if part.material == material]
                price = sum((_PANEL_TILT_PRICE if is_panel(shape) else _TILT_PRICE) * shape.area for shape in tilted)
                length += price / sheet_areas(layout)[last.number][1]
        return length

    @cached_property
    def _cut_saved(self) -> float:
        return round(cut_saved(self.layout), 9)

    @cached_property
    def _tilted(self) -> list[Part]:
        return self._tilts.among(self.layout.placements)

    @cached_property
    def _spread(self) -> float:
        """How far the parts lie from the origin: on average, and along x at the most."""
        corners = boxes_of(self.layout.job, self.layout.placements)[:, 2:]
        return _rounded(corners.mean(axis=0).sum() + corners[:, 0].max()) if len(corners) else 0.0


def _rounded(total: float) -> float:
    """A sum without the noise that depends on the order of its terms."""
    return float(f"{total:.12e}")
