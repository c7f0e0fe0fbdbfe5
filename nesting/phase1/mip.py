"""One sheet of a layout of covers as a problem for the orthogonal MIP (Fasano 2012, sections 2.1 and 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nesting.geometry.convex import half_planes, hull_ring
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.phase1.covers import CoverStore
from nesting.run.order import Load, Order
from tetris_approx.core.problem import LEFT_OUT, Cluster, Orientation, Problem, Region, Solution
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # On a sheet of more parts, only those at its right end move.
    most_moving = 200
    most_spare_kinds = 40
    most_spare_copies = 120


class SheetProblem(NamedTuple):
    """One sheet's problem. `parts` has the job's part for each item; any further items are masses that stay."""

    problem: Problem
    parts: list[int]


def sheet_problem(
    order: Order, store: CoverStore, site: Site, counts: np.ndarray, required: np.ndarray
) -> SheetProblem:
    job, items, parts = order.job, [], []
    mean_value = order.values.mean() or 1
    for index in np.flatnonzero(counts).tolist():
        orientations = tuple(Orientation(entry.boxes, np.zeros(2)) for entry in store.covers(index, site))
        item = Cluster(orientations, value=order.values[index] / mean_value, mass=job.parts[index].mass)
        musts = int(min(required[index], counts[index]))
        items += [replace(item, required=True)] * musts + [item] * int(counts[index] - musts)
        parts += [index] * int(counts[index])
    bounds, balance = store.bounds(site), None
    if site.balance:
        region = store.balance(site)
        balance = Region.cut(np.reshape(region.bounds, (2, 2)), *half_planes(hull_ring(region)))
        mass, *moments = site.locked_moments
        if mass:
            items.append(_point_mass(mass, np.divide(moments, mass) * store.scale, bounds[0]))
    problem = Problem(
        tuple(items),
        Region.box(*bounds),
        objective="length" if job.objective == "strip" else "value",
        forbidden=tuple(store.obstacles(site)),
        balance=balance,
    )
    return SheetProblem(problem, parts)


@dataclass(frozen=True)
class SheetStep:
    """The problem of improving one of the loads, and the way back from its solutions.

    The sheet may take parts that are not placed. A bin takes those of the last one, and the last is made short.
    """

    order: Order
    store: CoverStore
    loads: Sequence[Load]
    number: int
    draws_on_last: bool
    held: Sequence[Placement]
    model: SheetProblem
    start: Solution

    @staticmethod
    def of(
        order: Order, store: CoverStore, loads: Sequence[Load], number: int, random: np.random.Generator
    ) -> "SheetStep | None":
        """None if a part of the load lies at an angle that has no cover."""
        load, site = loads[number], order.stocks[loads[number].stock].site
        held, moving = _split(store, site, load.placements)
        own, placed = order.counts(moving), order.total(loads)
        spare, required = order.demand - placed, np.maximum(order.required - (placed - own), 0)
        is_complete_bin = order.job.objective == "bins" and not spare.any()
        draws_on_last = is_complete_bin and number < len(loads) - 1
        if order.job.objective == "bins":
            required = own
        offered = _sample(order.counts(loads[-1].placements) if draws_on_last else spare, required > own, random)
        model = sheet_problem(order, store, site, own + offered, required)
        problem = replace(model.problem, objective="length") if is_complete_bin and not draws_on_last else model.problem
        beside_held = _beside(problem, order, store, site, held) if held else problem
        if beside_held is None:
            return None
        model = model._replace(problem=beside_held)
        start = _solution(order, store, site, model, moving)
        return None if start is None else SheetStep(order, store, loads, number, draws_on_last, held, model, start)

    def loads_after(self, solution: Solution) -> list[Load]:
        order, store, loads = self.order, self.store, list(self.loads)
        before, site = loads[self.number], order.stocks[loads[self.number].stock].site
        moved = (
            store.placement(site, index, store.covers(index, site)[solution.orientations[item]], solution.offsets[item])
            for item, index in enumerate(self.model.parts)
            if solution.orientations[item] != LEFT_OUT
        )
        loads[self.number] = after = Load(before.stock, (*self.held, *moved))
        if self.draws_on_last:
            loads[-1] = order.trimmed(loads[-1], order.total([loads[-1], before]) - order.total([after]))
        return loads


def _split(store: CoverStore, site: Site, placements: Sequence[Placement]) -> tuple[list[Placement], list[Placement]]:
    """Those that are held, from left to right, and those that may move."""
    if len(placements) <= _Tuned.most_moving:
        return [], list(placements)
    ordered = sorted(placements, key=lambda at: store.offset(site, at)[0])
    return ordered[: -_Tuned.most_moving], ordered[-_Tuned.most_moving :]


def _sample(spare: np.ndarray, urgent: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Some of the spare copies: of the urgent kinds first, and evenly of each."""
    kinds = random.permutation(np.flatnonzero(spare))
    kinds = kinds[np.argsort(~urgent[kinds], kind="stable")][: _Tuned.most_spare_kinds]
    sample = np.zeros_like(spare)
    sample[kinds] = np.minimum(spare[kinds], _Tuned.most_spare_copies // max(len(kinds), 1))
    return sample


def _beside(problem: Problem, order: Order, store: CoverStore, site: Site, held: Sequence[Placement]) -> Problem | None:
    """The problem of the sheet's right end, where the held parts are obstacles and a mass."""
    centres = np.array([store.offset(site, at) for at in held])
    bounds, obstacles = problem.domain.bounds.copy(), []
    bounds[0, 0] = max(bounds[0, 0], centres[-1, 0] - store.reach)
    for near in np.flatnonzero(centres[:, 0] > bounds[0, 0] - store.reach).tolist():
        pose = store.pose_of(site, held[near])
        if pose is None:
            return None
        obstacles += list(store.covers(part_numbers(order.job)[held[near].part], site)[pose].boxes + centres[near])
    items, masses = problem.items, np.array([order.job.part(at.part).mass for at in held])
    if site.balance and masses.any():
        # The locked parts' mass has stood in the old corner.
        items = tuple(item if item.fixed_offset is None else _moved_to(item, bounds[0]) for item in items)
        items += (_point_mass(masses.sum(), masses @ centres / masses.sum(), bounds[0]),)
    return replace(problem, items=items, domain=Region.box(*bounds), forbidden=(*problem.forbidden, *obstacles))


def _point_mass(mass: float, centre: np.ndarray, corner: np.ndarray) -> Cluster:
    """An item without extent in a corner of the domain, whose mass acts at `centre`."""
    return Cluster((Orientation(np.zeros((1, 2, 2)), centre - corner),), value=0.0, mass=mass, fixed_offset=corner)


def _moved_to(point: Cluster, corner: np.ndarray) -> Cluster:
    assert point.fixed_offset is not None
    return _point_mass(point.mass, point.orientations[0].centre + point.fixed_offset, corner)


def _solution(
    order: Order, store: CoverStore, site: Site, model: SheetProblem, placements: Sequence[Placement]
) -> Solution | None:
    solution = model.problem.empty()
    next_item = {index: model.parts.index(index) for index in set(model.parts)}
    for at in placements:
        index, pose = part_numbers(order.job)[at.part], store.pose_of(site, at)
        if pose is None:
            return None
        solution = solution.placing(next_item[index], pose, store.offset(site, at))
        next_item[index] += 1
    return solution
