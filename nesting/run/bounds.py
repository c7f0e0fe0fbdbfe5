"""Simple bounds that hold for the true shapes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from nesting.checks import FREE
from nesting.geometry.convex import hull_ring
from nesting.geometry.fit import extents
from nesting.layout import Layout, last_sheets, right_end
from nesting.part import Part
from nesting.run.order import Load, Order, Stock

# A proof holds to within the tolerances of all the parts in a row.
_SAME_SHARE = 1e-5


class Bound(NamedTuple):
    """No complete layout has a better `objective`. No bins of just that cost use less of their last sheet."""

    objective: float
    last_share: float = 0.0

    def is_met_by(self, layout: Layout) -> bool:
        job, objective = layout.job, layout.objective
        if job.objective == "knapsack":
            return objective >= self.objective * (1 - 1e-12)
        if job.objective == "strip":
            return objective <= self.objective + job.tolerance
        if job.objective == "enclose":
            return objective <= self.objective * (1 + 1e-9)
        if objective > self.objective * (1 + 1e-12):
            return False
        return sum(last.share - _SAME_SHARE for last in last_sheets(layout)) <= self.last_share


def simple_bound(order: Order) -> float:
    """No layout that holds every required part that can fit has a better objective."""
    by_objective = {"knapsack": _most_value, "strip": _least_length, "bins": _least_cost, "enclose": _least_scale}
    return by_objective[order.job.objective](order)


def full_value(order: Order) -> float:
    """The most that a knapsack can hold if no part makes use of the tolerance."""
    if order.job.objective != "knapsack":
        return math.inf
    return _value_in(order, sum(stock.copies * stock.site.room for stock in order.stocks) * (1 - 1e-11))


def _room(order: Order, stock: Stock) -> float:
    """The free area, and what parts can gain by using the tolerance."""
    perimeters = np.array([part.shape.length for part in order.job.parts])
    return stock.site.room * (1 + min(0.5, order.job.tolerance * float((perimeters / order.areas).max())))


def _most_value(order: Order) -> float:
    """The continuous knapsack on area; whole copies where all parts are alike."""
    wanted = np.flatnonzero(order.demand)
    if len(wanted) and np.ptp(order.areas[wanted]) == 0:
        area = order.areas[wanted[0]]
        room = area * sum(stock.copies * (_room(order, stock) // area) for stock in order.stocks)
    else:
        room = sum(stock.copies * _room(order, stock) for stock in order.stocks)
    return _value_in(order, room)


def _value_in(order: Order, room: float) -> float:
    value = sum(order.job.part(at.part).value for stock in order.stocks for at in stock.site.locked)
    wanted = np.flatnonzero(order.demand)
    for index in wanted[np.argsort(-order.values[wanted] / order.areas[wanted])]:
        copies = min(order.demand[index], max(room, 0) / order.areas[index])
        value += copies * order.values[index]
        room -= copies * order.areas[index]
    return float(value)


def _least_length(order: Order) -> float:
    """By area, by the thickest part, and by the locked parts."""
    job, site = order.job, order.stocks[0].site
    if not order.demand.any() and not order.begun:
        return 0.0
    height = site.size[1] + job.spacing
    # Half a spacing around each part is its own, and adds at least that to an outline of the least perimeter.
    grown = (np.sqrt(order.areas) + math.sqrt(math.pi) * job.spacing / 2) ** 2
    solid = np.array([not part.shape.interiors for part in job.parts])
    by_area = float(np.where(solid, grown, order.areas) @ (order.demand + order.counts(site.locked))) / height
    wanted = np.flatnonzero(order.demand)
    largest = wanted[np.argsort(-order.areas[wanted])[:50]]
    span = max([by_area - job.spacing, *(_least_width(job.parts[index]) for index in largest)])
    return max(site.bounds[0] + span, right_end(job, site.locked) if site.locked else -math.inf) + job.margin


def _least_width(part: Part) -> float:
    ring = hull_ring(part.shape)
    if all(low == high for low, high in part.rotations):
        angles = np.array([low for low, _ in part.rotations])
        return float(extents(ring, np.append(angles, -angles) if part.mirror else angles)[0].min())
    # Over all angles, the width is least with an edge of the hull upright.
    edges = np.roll(ring, -1, axis=0) - ring
    return (
        float(extents(ring, 90 - np.degrees(np.arctan2(edges[:, 1], edges[:, 0])))[0].min()) if len(ring) < 2000 else 0
    )


def _least_cost(order: Order) -> float:
    """Buy room where it is cheapest; in whole sheets if there is one kind to buy."""
    begun, fresh = order.stocks[: order.begun], order.stocks[order.begun :]
    fresh = [stock for stock in fresh if stock.site.room > 0]
    cost = sum(stock.cost for stock in begun)
    needed = float(order.areas @ order.demand) - sum(_room(order, stock) for stock in begun)
    if needed <= 0 or not fresh:
        return cost
    if len(fresh) == 1:
        return cost + fresh[0].cost * math.ceil(needed / _room(order, fresh[0]))
    bought = 0.0
    for stock in sorted(fresh, key=lambda stock: stock.cost / stock.site.room):
        copies = min(stock.copies, max(needed, 0) / _room(order, stock))
        bought, needed = bought + copies * stock.cost, needed - copies * _room(order, stock)
    return cost + max(bought, min(stock.cost for stock in fresh))


def least_last_share(order: Order, cost: float) -> float:
    """The last bin is at least as full as the waste that this cost can buy allows. An only one holds every part."""
    if order.job.objective != "bins":
        return 0.0
    begun, fresh = order.stocks[: order.begun], order.stocks[order.begun :]
    funds = max(cost - sum(stock.cost for stock in begun), 0.0) + 1e-12 * cost
    fresh = [stock for stock in fresh if stock.cost <= funds and stock.site.room > 0]
    only_one = not begun and all(2 * stock.cost > funds for stock in fresh)
    waste = sum(stock.site.room for stock in begun) - float(order.areas @ order.demand)
    for stock in sorted(fresh, key=lambda stock: stock.cost / stock.site.room):
        copies = min(stock.copies, funds / stock.cost) if stock.cost else stock.copies
        waste, funds = waste + copies * stock.site.room, funds - (copies * stock.cost if stock.cost else 0.0)
    largest = order.job.parts[int(np.argmax(np.where(order.demand > 0, order.areas, 0.0)))]
    reach = order.job.margin + _least_width(replace(largest, rotations=FREE, fixed=None)) if only_one else 0.0

    def least(stock: Stock) -> float:
        covered, box = order.area(Load(0, stock.site.locked)) + stock.site.room - waste, stock.site.region.envelope
        return float(max(covered / box.area, reach / (max(stock.site.size) + 2 * order.job.margin), 0.0))

    return min(map(least, begun + fresh), default=0.0)


def _least_scale(order: Order) -> float:
    """By area, and by the largest circle round a part."""
    sheet = order.job.sheets[0].region()
    shapes = [order.job.parts[index].shape for index in np.flatnonzero(order.demand)]
    widest = np.max(shapely.minimum_bounding_radius(shapes), initial=0) / shapely.minimum_bounding_radius(sheet)
    return max(math.sqrt(order.areas @ order.demand / sheet.area), float(widest))
