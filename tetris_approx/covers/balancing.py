"""Bringing a layout of covers into balance: by placing it elsewhere as one block, or else by leaving parts out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

_CORRECTIONS = 4


class Placed(NamedTuple):
    """Which items are placed, and for each its choice of cover, its centroid and its box."""

    items: np.ndarray
    choices: np.ndarray
    centres: np.ndarray
    envelopes: np.ndarray


@dataclass(frozen=True)
class Balancing:
    """The centre of all mass must lie in `region`. `masses` has an entry for each item, and the rest is locked."""

    masses: np.ndarray
    bounds: np.ndarray
    region: shapely.Polygon
    locked_mass: float
    locked_moments: np.ndarray
    has_obstacles: bool

    def balanced(self, placed: Placed, place_in: Callable[[np.ndarray], Placed]) -> Placed:
        """`place_in` fills a box from its low corner, as it has filled the bounds."""
        if not self.masses[placed.items].any():
            return placed
        return self._shifted(placed) or self._moved(placed, place_in) or self._thinned(placed)

    def _mass(self, placed: Placed) -> float:
        return float(self.locked_mass + self.masses[placed.items].sum())

    def _centre(self, placed: Placed) -> np.ndarray:
        return np.asarray((self.locked_moments + self.masses[placed.items] @ placed.centres) / self._mass(placed))

    def _shifted(self, placed: Placed) -> Placed | None:
        """By as little as the balance needs, if there is room for that. Obstacles forbid any shift."""
        centre, play = self._centre(placed), np.zeros((2, 2))
        if not self.has_obstacles and not self.locked_mass:
            play = self.bounds - [placed.envelopes[:, 0].min(axis=0), placed.envelopes[:, 1].max(axis=0)]
        reach = shapely.box(*(centre + play[0] - 1e-9), *(centre + play[1] + 1e-9)).intersection(self.region)
        if reach.is_empty:
            return None
        nearest = shapely.shortest_line(reach, shapely.Point(centre)).coords[0]
        return placed._replace(centres=placed.centres + np.clip(nearest - centre, *play))

    def _moved(self, placed: Placed, place_in: Callable[[np.ndarray], Placed]) -> Placed | None:
        """As a tall, a square or a flat block, whose corner follows what the balance still lacks."""
        low, high = self.bounds
        target = np.array(self.region.centroid.coords[0])
        sides = np.ptp(placed.envelopes, axis=1)
        area, (widest, tallest) = sides.prod(axis=1).sum(), sides.max(axis=0)
        for height in dict.fromkeys(np.clip(np.sqrt(area) * np.array([np.inf, 1.2, 0.5]), tallest, high[1] - low[1])):
            corner, furthest = low, high - [max(np.ceil(area / height / widest), 1) * widest, height]
            for _ in range(_CORRECTIONS):
                block = place_in(np.array([corner, [high[0], corner[1] + height]]))
                if len(block.items) < len(placed.items) or not self.masses[block.items].any():
                    break
                if shifted := self._shifted(block):
                    return shifted
                lacking = (target - self._centre(block)) * self._mass(block) / self.masses[block.items].sum()
                corner = np.clip(corner + lacking, low, np.maximum(furthest, low))
        return None

    def _thinned(self, placed: Placed) -> Placed:
        """Leave out, one by one, the part without which the centre is nearest to the region."""
        while self.masses[placed.items].any():
            if shifted := self._shifted(placed):
                return shifted
            masses, mass = self.masses[placed.items], self._mass(placed)
            moments = self._centre(placed) * mass - masses[:, None] * placed.centres
            without = moments / np.maximum(mass - masses, 1e-12 * mass)[:, None]
            worst = shapely.distance(shapely.points(without), self.region).argmin()
            placed = Placed(*(np.delete(column, worst, axis=0) for column in placed))
        return placed
