"""The first layout: covers placed bottom-left, sheet after sheet."""

import itertools

import numpy as np

from nesting.geometry.site import Site
from nesting.layout import Placement
from nesting.phase1.covers import CoverStore
from nesting.run.order import TYPICAL_FILL, Load, Order
from tetris_approx.core.problem import LEFT_OUT
from tetris_approx.covers.balancing import Balancing, Placed
from tetris_approx.covers.bottom_left import Covers, bottom_left
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Of more kinds than this, a sheet is offered only a sample.
    many_kinds = 200
    # The time to place a part grows with the height of the sheet, so a tall one for very many is filled in bands.
    many_parts = 1200
    band_height = 25.0
    varied_band_height = 12.0
    lookback = 6.0
    density_weight = 5
    most_stocks_tried, price_spread = 6, 1.2


class Builder:
    def __init__(self, order: Order, store: CoverStore) -> None:
        self.order = order
        self.store = store

    def priority(self, values: np.ndarray, thrift: float = 0.0) -> np.ndarray:
        """Value for the area comes first, then size. `thrift` counts the waste in a cover against a part."""
        areas = self.order.areas
        density = np.log(np.maximum(values / areas, 1e-300))
        if thrift:
            cover_areas = np.array([self.store.least_area(index) for index in range(len(areas))])
            density -= thrift * np.log(cover_areas / areas)
        return np.asarray(np.log(areas) + _Tuned.density_weight * density)

    def layout(
        self, demand: np.ndarray, copies: np.ndarray, clock: Clock, priority: np.ndarray | None = None
    ) -> list[Load]:
        """Loads for the demand from so many copies of each stock; after the first, until the clock has expired."""
        order, demand, copies = self.order, demand.copy(), copies.copy()
        optional = order.demand - order.required
        loads: list[Load] = []
        while demand.any() and copies.any() and not (loads and clock.expired):
            required = np.maximum(demand - optional, 0)
            candidates = []
            for stock in self._next_stocks(demand, copies):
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

    def _next_stocks(self, demand: np.ndarray, copies: np.ndarray) -> list[int]:
        """Only bins have a choice of stock, and only once the sheets that are begun are full."""
        order, available = self.order, np.flatnonzero(copies)
        if order.job.objective != "bins" or available[0] < order.begun:
            return [int(available[0])]
        # Of many kinds, a few sizes are tried, among those that cost least for the area that they can take.
        rooms = np.minimum(order.rooms[available], order.areas @ demand / TYPICAL_FILL)
        prices, most = order.costs[available] / np.maximum(rooms, 1e-300), _Tuned.most_stocks_tried
        cheap = available[prices <= max(_Tuned.price_spread * prices.min(), np.sort(prices)[:most][-1])]
        by_size = cheap[np.argsort(order.rooms[cheap], kind="stable")]
        return sorted(set(by_size[np.linspace(0, len(cheap) - 1, most).round().astype(int)].tolist()))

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

        def placed_in(box: np.ndarray) -> Placed:
            chosen, offsets = _in_bands(table, kinds, box.take(axes, -1), obstacles.take(axes, -1))
            items = np.flatnonzero(chosen != LEFT_OUT)
            envelopes = table.envelopes[table.first_cover[kinds[items]] + chosen[items]] + offsets[items, None]
            return Placed(items, chosen[items], offsets[items][:, axes], envelopes[..., axes])

        placed = placed_in(bounds)
        if site.balance:
            mass, *moments = site.locked_moments
            masses, region, held = self.order.masses[sequence], self.store.balance(site), np.array(moments)
            balancing = Balancing(masses, bounds, region, mass, held * self.store.scale, len(obstacles) > 0)
            placed = balancing.balanced(placed, placed_in)
        return tuple(
            self.store.placement(site, sequence[item], covers[kinds[item]][choice], offset)
            for item, choice, offset in zip(placed.items, placed.choices, placed.centres, strict=True)
        )

    def _sequence(self, site: Site, demand: np.ndarray, required: np.ndarray | int, priority: np.ndarray) -> np.ndarray:
        areas = self.order.areas
        demand = np.minimum(demand, np.ceil(site.room / areas)).astype(int)
        required = np.minimum(required, demand)
        ranked = np.argsort(-priority, kind="stable")
        sequence = np.append(np.repeat(ranked, required[ranked]), np.repeat(ranked, (demand - required)[ranked]))
        if np.count_nonzero(demand) > _Tuned.many_kinds:
            # Enough to fill the sheet, and an even sample of the smaller parts for its gaps.
            ample = int(np.searchsorted(np.cumsum(areas[sequence]), site.room)) + 1
            rest = sequence[ample:]
            sequence = np.append(sequence[:ample], rest[:: max(1, len(rest) // max(ample, 40))])
        return sequence


def _in_bands(
    table: Covers, kinds: np.ndarray, bounds: np.ndarray, obstacles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`bottom_left`, with shortcuts that keep very large jobs quick."""
    varied = len(table.first_cover) > 2 * _Tuned.many_kinds
    tallest = float(np.ptp(table.envelopes, axis=1).max())
    band_height = max(_Tuned.varied_band_height, 2 * tallest) if varied else max(_Tuned.band_height, 8 * tallest)
    hurried = varied or len(kinds) > _Tuned.many_parts
    bands = max(int(np.ptp(bounds[:, 1]) / band_height), 1) if hurried else 1
    edges = np.linspace(bounds[0, 1], bounds[1, 1], bands + 1)
    chosen, offsets = np.zeros(len(kinds), int), np.zeros((len(kinds), 2))
    for band, (bottom, top) in enumerate(itertools.pairwise(edges)):
        own = slice(band, None, bands)
        near = obstacles[(obstacles[:, 0, 1] < top) & (obstacles[:, 1, 1] > bottom)]
        box = np.array([[bounds[0, 0], bottom], [bounds[1, 0], top]])
        chosen[own], offsets[own] = bottom_left(
            table, kinds[own], box, near, lookback=_Tuned.lookback if hurried else np.inf
        )
    return chosen, offsets
