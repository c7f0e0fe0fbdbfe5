"""Improving a layout of covers with the orthogonal MIP (Fasano 2012, sections 2.1 and 3.2)."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.convex import half_planes, hull_ring
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.phase1.covers import CoverStore
from nesting.run.order import Load, Order
from tetris_approx.core.problem import LEFT_OUT, Cluster, Orientation, Problem, Region, Solution
from tetris_approx.heuristic.improve import improve

_MOST_ITEMS = 400
_MOST_SPARE_COPIES = 30


class SheetProblem(NamedTuple):
    """One sheet's problem. `parts` has the job's part for each item; a last, extra item is the locked mass."""

    problem: Problem
    parts: list[int]


def sheet_problem(
    order: Order, store: CoverStore, site: Site, counts: np.ndarray, required: np.ndarray
) -> SheetProblem:
    job, items, parts = order.job, [], []
    for index in np.flatnonzero(counts).tolist():
        orientations = tuple(Orientation(entry.boxes, np.zeros(2)) for entry in store.covers(index, site))
        item = Cluster(orientations, value=order.values[index] / (order.values.mean() or 1), mass=job.parts[index].mass)
        must = int(min(required[index], counts[index]))
        items += [replace(item, required=True)] * must + [item] * int(counts[index] - must)
        parts += [index] * int(counts[index])
    bounds, balance = store.bounds(site), None
    if site.balance:
        region = shapely.transform(site.balance, lambda points: (points - site.bounds[:2]) * store.scale)
        balance = Region.cut(np.reshape(region.bounds, (2, 2)), *half_planes(hull_ring(region)))
        mass, *moments = site.locked_moments
        if mass:
            point = Orientation(np.zeros((1, 2, 2)), np.divide(moments, mass) * store.scale - bounds[0])
            items.append(Cluster((point,), value=0.0, mass=mass, fixed_offset=bounds[0]))
    problem = Problem(
        tuple(items),
        Region.box(*bounds),
        objective="length" if job.objective == "strip" else "value",
        forbidden=tuple(store.obstacles(site)),
        balance=balance,
    )
    return SheetProblem(problem, parts)


def improved_loads(
    order: Order,
    store: CoverStore,
    loads: list[Load],
    number: int,
    *,
    seconds: float | None,
    rounds: int | None,
    seed: int,
    should_stop: Callable[[], bool],
) -> list[Load]:
    """Solve for one of the loads. It may take unplaced parts and, for bins, those of the last load."""
    load, site = loads[number], order.stocks[loads[number].stock].site
    own, spare = order.counts(load.placements), order.demand - order.total(loads)
    drawing_on_last = order.job.objective == "bins" and number < len(loads) - 1 and not spare.any()
    offered = order.counts(loads[-1].placements) if drawing_on_last else spare
    required = own if order.job.objective == "bins" else order.required - (order.total(loads) - own)
    counts = own + (offered if order.job.objective == "strip" else np.minimum(offered, _MOST_SPARE_COPIES))
    if counts.sum() > _MOST_ITEMS:
        return loads
    model = sheet_problem(order, store, site, counts, np.maximum(required, 0))
    start = _solution(order, store, model, load)
    if start is None:
        return loads
    solution = improve(model.problem, start, time_limit=seconds, rounds=rounds, seed=seed, should_stop=should_stop)
    placements = tuple(
        store.placement(site, index, store.covers(index, site)[solution.orientations[item]], solution.offsets[item])
        for item, index in enumerate(model.parts)
        if solution.orientations[item] != LEFT_OUT
    )
    result = [*loads[:number], Load(load.stock, placements), *loads[number + 1 :]]
    if drawing_on_last:
        result[-1] = order.trimmed(loads[-1], offered + own - order.counts(placements))
    return result


def _solution(order: Order, store: CoverStore, model: SheetProblem, load: Load) -> Solution | None:
    """The load as covers, or None if one of its parts lies at an angle that has none."""
    site, solution = order.stocks[load.stock].site, model.problem.empty()
    free_item = {index: item for item, index in reversed(list(enumerate(model.parts)))}
    for at in load.placements:
        index = part_numbers(order.job)[at.part]
        poses = [(entry.angle, entry.mirror) for entry in store.covers(index, site)]
        if (at.angle, at.mirror) not in poses:
            return None
        solution = solution.placing(free_item[index], poses.index((at.angle, at.mirror)), store.offset(site, at))
        free_item[index] += 1
    return solution
