"""The first layout: covers placed bottom-left, sheet after sheet."""

import itertools
from collections.abc import Callable

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.layout import Placement
from nesting.phase1.covers import CoverStore
from nesting.run.order import Load, Order
from tetris_approx.core.problem import LEFT_OUT
from tetris_approx.covers.bottom_left import Covers, bottom_left

# Of more kinds than this, a sheet is offered only a sample.
_MANY_KINDS = 200
# The time to place a part grows with the height of the sheet, so a tall one for very many is filled in bands.
_MANY_PARTS = 1200
_BAND_HEIGHT = 25.0
_VARIED_BAND_HEIGHT = 12.0
_LOOKBACK = 6.0
_DENSITY_WEIGHT = 5


class Builder:
    def __init__(self, order: Order, store: CoverStore) -> None:
        self.order = order
        self.store = store
        self._masses = np.array([part.mass for part in order.job.parts])

    def priority(self, values: np.ndarray, thrift: float = 0.0) -> np.ndarray:
        """Value for the area comes first, then size. `thrift` counts the waste in a cover against a part."""
        areas = self.order.areas
        density = np.log(np.maximum(values / areas, 1e-300))
        if thrift:
            cover_areas = np.array([self.store.least_area(index) for index in range(len(areas))])
            density -= thrift * np.log(cover_areas / areas)
        return np.asarray(np.log(areas) + _DENSITY_WEIGHT * density)

    def layout(
        self, demand: np.ndarray, copies: list[float], stopped: Callable[[], bool], priority: np.ndarray | None = None
    ) -> list[Load]:
        """Loads for the demand from so many copies of each stock. A load repeats while its parts last."""
        order, demand, copies = self.order, demand.copy(), list(copies)
        optional = order.demand - order.required
        loads: list[Load] = []
        while demand.any() and any(copies) and not (loads and stopped()):
            required = np.maximum(demand - optional, 0)
            candidates = []
            for stock in self._next_stocks(copies):
                if placements := self.fill(order.stocks[stock].site, demand, required, priority=priority):
                    candidates.append(Load(stock, placements))
                else:
                    copies[stock] = 0
            if not candidates:
                continue
            load = min(candidates, key=lambda load: order.stocks[load.stock].cost / order.area(load))
            repeats = order.repeats(load, demand, copies[load.stock])
            if required.any():
                repeats = min(repeats, max(1, order.repeats(load, required, repeats)))
            loads += [load] * repeats
            demand -= repeats * order.counts(load.placements)
            copies[load.stock] -= repeats
        return loads

    def _next_stocks(self, copies: list[float]) -> list[int]:
        """Only bins have a choice of stock, and only once the sheets that are begun are full."""
        available = [stock for stock, count in enumerate(copies) if count > 0]
        has_choice = self.order.job.objective == "bins" and available[0] >= self.order.begun
        return available if has_choice else available[:1]

    def fill(
        self,
        site: Site,
        demand: np.ndarray,
        required: np.ndarray | int = 0,
        *,
        priority: np.ndarray | None = None,
        axis: int = 0,
    ) -> tuple[Placement, ...]:
        """Place what fits, as low along the axis as can be: required copies first, and then by falling priority."""
        if priority is None:
            priority = self.priority(self.order.values)
        sequence = self._sequence(site, demand, required, priority)
        parts, kinds = np.unique(sequence, return_inverse=True)
        covers = [self.store.covers(index, site) for index in parts.tolist()]
        if not any(covers):
            return ()
        # To fill along y, x and y trade places.
        axes = [axis, 1 - axis]
        table = Covers.of([[entry.boxes.take(axes, -1) for entry in own] for own in covers])
        bounds, obstacles = self.store.bounds(site), self.store.obstacles(site)
        chosen, offsets = _in_bands(table, kinds, bounds.take(axes, -1), obstacles.take(axes, -1))
        offsets = offsets[:, axes]
        kept = np.flatnonzero(chosen != LEFT_OUT)
        if site.balance:
            envelopes = table.envelopes[table.first_cover[kinds[kept]] + chosen[kept]][..., axes] + offsets[kept, None]
            staying, shift = self._balanced(site, sequence[kept], offsets[kept], None if len(obstacles) else envelopes)
            kept, offsets = kept[staying], offsets + shift
        return tuple(
            self.store.placement(site, sequence[item], covers[kinds[item]][chosen[item]], offsets[item])
            for item in kept
        )

    def _sequence(self, site: Site, demand: np.ndarray, required: np.ndarray | int, priority: np.ndarray) -> np.ndarray:
        areas = self.order.areas
        demand = np.minimum(demand, np.ceil(site.room / areas)).astype(int)
        required = np.minimum(required, demand)
        ranked = np.argsort(-priority, kind="stable")
        sequence = np.append(np.repeat(ranked, required[ranked]), np.repeat(ranked, (demand - required)[ranked]))
        if np.count_nonzero(demand) > _MANY_KINDS:
            # Enough to fill the sheet, and an even sample of the smaller parts for its gaps.
            ample = int(np.searchsorted(np.cumsum(areas[sequence]), site.room)) + 1
            rest = sequence[ample:]
            sequence = np.append(sequence[:ample], rest[:: max(1, len(rest) // max(ample, 40))])
        return sequence

    def _balanced(
        self, site: Site, parts: np.ndarray, centres: np.ndarray, envelopes: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which parts stay, and how far they all shift, for the balance to hold. Obstacles forbid the shift."""
        scale, bounds, region = self.store.scale, self.store.bounds(site), self.store.balance(site)
        locked_mass, *locked_moments = site.locked_moments
        masses = self._masses[parts]
        staying = np.arange(len(parts))
        while len(staying) and (mass := locked_mass + masses[staying].sum()) > 0:
            moments = masses[staying, None] * centres[staying]
            total = moments.sum(axis=0) + np.multiply(locked_moments, scale)
            play = np.zeros((2, 2))
            if envelopes is not None and not locked_mass:
                play = bounds - [envelopes[staying, 0].min(axis=0), envelopes[staying, 1].max(axis=0)]
            centre = total / mass
            lowest, highest = centre + play
            reach = shapely.box(*(lowest - 1e-9), *(highest + 1e-9)).intersection(region)
            if not reach.is_empty:
                nearest = shapely.shortest_line(reach, shapely.Point(centre)).coords[0]
                return staying, np.clip(nearest - centre, *play)
            # Leave out the part without which the centre is nearest to the region.
            without = (total - moments) / np.maximum(mass - masses[staying], 1e-12 * mass)[:, None]
            staying = np.delete(staying, shapely.distance(shapely.points(without), region).argmin())
        return staying, np.zeros(2)


def _in_bands(
    table: Covers, kinds: np.ndarray, bounds: np.ndarray, obstacles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`bottom_left`, with shortcuts that keep very large jobs quick."""
    varied = len(table.first_cover) > 2 * _MANY_KINDS
    tallest = float(np.ptp(table.envelopes, axis=1).max())
    band_height = max(_VARIED_BAND_HEIGHT, 2 * tallest) if varied else max(_BAND_HEIGHT, 8 * tallest)
    hurried = varied or len(kinds) > _MANY_PARTS
    bands = max(int(np.ptp(bounds[:, 1]) / band_height), 1) if hurried else 1
    edges = np.linspace(bounds[0, 1], bounds[1, 1], bands + 1)
    chosen, offsets = np.zeros(len(kinds), int), np.zeros((len(kinds), 2))
    for band, (bottom, top) in enumerate(itertools.pairwise(edges)):
        own = slice(band, None, bands)
        near = obstacles[(obstacles[:, 0, 1] < top) & (obstacles[:, 1, 1] > bottom)]
        box = np.array([[bounds[0, 0], bottom], [bounds[1, 0], top]])
        chosen[own], offsets[own] = bottom_left(table, kinds[own], box, near, lookback=_LOOKBACK if hurried else np.inf)
    return chosen, offsets
