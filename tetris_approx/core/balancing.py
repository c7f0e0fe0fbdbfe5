"""Bring a load into balance without a solver: slide its items, and leave some out if that is not enough."""

from dataclasses import replace

import numpy as np

from tetris_approx.core.check import balance_relief, imbalance
from tetris_approx.core.problem import Floats, Problem, Solution, support
from tetris_approx.core.proximity import intersecting
from tetris_approx.support.clock import Clock

_FREE_TRAVEL_UP_TO = 1500  # components; with more, each would have too many others in its way


def balanced(problem: Problem, solution: Solution, clock: Clock, *, above: float = -np.inf) -> Solution | None:
    """A balanced part of a load that meets all other conditions, unless its value would not be `above` some level."""
    batch = max(len(solution.loaded) / 200, 1)
    while problem.value(solution) > above and not clock.spent:
        solution = slid_towards_balance(problem, solution)
        if imbalance(problem, solution) <= problem.tolerance:
            return solution
        movable = problem.movable[solution.loaded]
        if not movable.any():
            break
        merits = balance_relief(problem, solution) / (
            problem.values[solution.loaded] + 1e-9 * problem.values.max() + 1e-300
        )
        solution = solution.without(solution.loaded[movable][np.argsort(-merits[movable], kind="stable")[: int(batch)]])
        batch = max(min(1.3 * batch, movable.sum() / 20), 1)
    return None


def slid_towards_balance(problem: Problem, solution: Solution) -> Solution:
    """Move the centre of mass towards the balance region's bounding box, along one axis at a time.

    If every item can travel some distance, it can also travel the same share of that distance as all the others. So
    the centre can be put exactly on any point up to the furthest.
    """
    centre, masses = problem.centre_of_mass(solution), problem.masses[solution.loaded]
    if problem.balance is None or centre is None:
        return solution
    for axis, shortfall in enumerate((np.clip(centre, *problem.balance.bounds) - centre).tolist()):
        if shortfall:
            travel = _travel(problem, solution, axis, shortfall)[solution.loaded]
            if furthest := masses @ travel / masses.sum():
                offsets = solution.offsets.copy()
                offsets[solution.loaded, axis] += travel * np.clip(shortfall / furthest, -1, 1)
                solution = replace(solution, offsets=offsets)
    return solution


def _travel(problem: Problem, solution: Solution, axis: int, shortfall: float) -> Floats:
    """How far each item can go in the direction of `shortfall`, if those in its way go as far as they can."""
    boxes, owners = problem.components(solution)
    sign, slack = np.sign(shortfall), problem.tolerance / 4
    room = _room_ahead(problem, solution, boxes, axis, sign)
    if len(boxes) > _FREE_TRAVEL_UP_TO:
        room = np.minimum(room, max(2 * abs(shortfall), problem.item_size))
    travel = np.where(problem.movable, np.inf, 0.0)
    np.minimum.at(travel, owners, np.maximum(room, 0))
    backs, fronts = np.sort(sign * boxes[:, :, axis], axis=1).T
    swept = boxes + np.array([[slack], [problem.gap - slack]])
    swept[:, int(sign > 0), axis] += sign * travel[owners]
    pairs = np.array(intersecting(swept, owners))
    behind, ahead = np.where(backs[pairs[0]] < backs[pairs[1]], pairs, pairs[::-1])
    play = np.maximum(backs[ahead] - fronts[behind] - problem.gap, 0)
    while True:  # Bellman and Ford's shortest paths
        before = travel.copy()
        np.minimum.at(travel, owners[behind], travel[owners[ahead]] + play)
        if (travel == before).all():
            return travel


def _room_ahead(problem: Problem, solution: Solution, boxes: Floats, axis: int, sign: float) -> Floats:
    """The distance from each box to the next wall, plane or forbidden box."""
    normals, offsets = problem.domain.halfspaces()
    facing = sign * normals[:, axis] > 1e-12
    room = ((offsets[facing] - support(boxes, normals[facing])) / np.abs(normals[facing, axis])).min(axis=1)
    fronts, slack = (sign * boxes[:, :, axis]).max(axis=1), problem.tolerance / 4
    across = np.arange(problem.dimension) != axis
    barriers = [
        (sign * at, np.True_) for plane, at in zip(problem.planes, solution.planes, strict=True) if plane.axis == axis
    ]
    for zone in problem.zones:
        in_line = (np.maximum(zone[0] - boxes[:, 1], boxes[:, 0] - zone[1])[:, across] < -slack).all(axis=1)
        barriers.append(((sign * zone[:, axis]).min(), in_line))
    for position, in_line in barriers:
        room = np.where(in_line & (fronts <= position + problem.tolerance), np.minimum(room, position - fronts), room)
    return np.asarray(room)
