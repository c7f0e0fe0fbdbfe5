"""When each part is due at an advancing front, and what it is worth there."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.ragged import firsts
from nesting.job import unit_scale
from nesting.run.order import TYPICAL_FILL, Order
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Merit for each unit of a part's area, and of the hollows in its hull: such parts are the harder to place.
    area_merit = 0.3
    hollow_merit = 0.45
    # How much earlier in the queue large and hollow parts are, where the whole queue has a length of 1.
    large_lead = 0.15
    hollow_lead = 0.2
    # What a part takes from the others besides its area, for each unit of its hollows and of its outline.
    hollow_bulk = 0.25
    outline_bulk = 0.02
    # The best parts for their bulk, up to this share of the room, are placed in any case.
    sure_share = 0.42
    value_merit = 1.25
    slender = 2.0


class Queue(NamedTuple):
    """An entry for each copy, in kernel lengths. One is `due` when so much area is placed; an optional one never is."""

    parts: np.ndarray
    areas: np.ndarray
    due: np.ndarray
    bonus: np.ndarray
    # About how much area will be placed in the end.
    total: float

    def share(self, number: int, count: int) -> "Queue":
        """One of so many like shares."""
        own = np.lexsort((self.bonus, self.due))[number::count]
        return Queue(self.parts[own], self.areas[own], self.due[own] / count, self.bonus[own], self.total / count)


def queue_for(order: Order, room: float | None, random: np.random.Generator) -> Queue:
    """All that is wanted, or with a `room`, a choice by value."""
    job, scale = order.job, unit_scale(order.job)
    parts = np.repeat(np.arange(len(job.parts)), order.demand)
    shapes = np.array([part.shape for part in job.parts], dtype=object)
    areas = order.areas[parts] * scale**2
    hollows = shapely.area(shapely.convex_hull(shapes))[parts] * scale**2 - areas
    bonus = _Tuned.area_merit * areas + _Tuned.hollow_merit * hollows
    places = random.random(len(parts)) - _Tuned.large_lead * np.log(areas) - _Tuned.hollow_lead * hollows / areas
    # Slender parts that cannot turn fit best beside those of a like slope, so they come in order of it.
    slopes, slenderness = _slopes(shapes)
    rigid = np.array([all(low == high and low % 180 == 0 for low, high in part.rotations) for part in job.parts])
    places = np.where((rigid & (slenderness > _Tuned.slender))[parts], slopes[parts] - 4, places)
    sure, total = np.ones(len(parts), bool), float(areas.sum())
    if room is not None:
        bulks = areas + _Tuned.hollow_bulk * hollows + _Tuned.outline_bulk * shapely.length(shapes)[parts] * scale
        sure, gains = _chosen(order, parts, bulks, room * scale**2)
        bonus, total = bonus + np.where(sure, 0, _Tuned.value_merit * gains), min(total, TYPICAL_FILL * room * scale**2)
    due, ranked = np.full(len(parts), np.inf), np.flatnonzero(sure)[np.argsort(places[sure], kind="stable")]
    due[ranked] = np.cumsum(areas[ranked]) / areas[ranked].sum() * total * (1 if room is None else 0.9)
    return Queue(parts, areas, due, bonus, total)


def _chosen(order: Order, parts: np.ndarray, bulks: np.ndarray, room: float) -> tuple[np.ndarray, np.ndarray]:
    """Which copies are sure to be placed, and the area that each is worth beyond its bulk, at the marginal price."""
    values = order.values[parts]
    required = np.arange(len(parts)) - firsts(order.demand)[parts] < order.required[parts]
    ranked = np.lexsort((-values / bulks, ~required))
    filled = np.cumsum(bulks[ranked])
    marginal = ranked[min(int(np.searchsorted(filled, room)), len(ranked) - 1)]
    price = values[marginal] / bulks[marginal] or values.max() / bulks.mean() or 1.0
    sure = required.copy()
    sure[ranked[filled < _Tuned.sure_share * room]] = True
    return sure, np.minimum(values / price - bulks, bulks)


def _slopes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The direction in [0, π) in which each shape's vertices spread most, and how many times further than across."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    x, y = (points - shapely.get_coordinates(shapely.centroid(shapes))[owner]).T
    xx, xy, yy = (np.bincount(owner, products) for products in (x * x, x * y, y * y))
    mean, swing = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.arctan2(2 * xy, xx - yy) / 2 % np.pi, np.sqrt((mean + swing) / np.maximum(mean - swing, 1e-12 * mean))
