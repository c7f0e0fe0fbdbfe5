"""The exact check of a solution, and a plain way to make any solution pass it."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from tetris_approx.core.problem import Floats, Ints, Problem, Solution, separation
from tetris_approx.core.proximity import intersecting

Condition = Literal["fixed", "domain", "forbidden", "overlap", "gap", "plane", "plane-range", "mass", "balance"]

_MANY_ZONES = 10


class Fault(NamedTuple):
    """A condition that a solution breaks."""

    condition: Condition
    items: tuple[int, ...] = ()
    amount: float = 0.0  # a length, or a mass for "mass"
    number: int = 0  # of the forbidden box or the plane


def faults(problem: Problem, solution: Solution, tolerance: float | None = None) -> Iterator[Fault]:
    """Every broken condition. Required items that are left out are no fault."""
    tolerance = problem.tolerance if tolerance is None else tolerance
    boxes, owners = problem.components(solution)
    yield from _fixed_faults(problem, solution, tolerance)
    for item, excess in _worst_by_item(owners, problem.domain.excess(boxes), tolerance):
        yield Fault("domain", (item,), excess)
    for index in _entered_zones(boxes, problem.zones, tolerance):
        for item, depth in _worst_by_item(owners, -separation(boxes, problem.zones[index]), tolerance):
            yield Fault("forbidden", (item,), depth, index)
    yield from _plane_faults(problem, solution, tolerance)
    yield from _pair_faults(boxes, owners, problem.gap, tolerance)
    mass = float(problem.masses[solution.loaded].sum())
    if mass > problem.max_mass * (1 + 1e-10):
        yield Fault("mass", amount=mass - problem.max_mass)
    if (distance := imbalance(problem, solution)) > tolerance:
        yield Fault("balance", amount=distance)


def is_valid(problem: Problem, solution: Solution) -> bool:
    return next(faults(problem, solution), None) is None


def imbalance(problem: Problem, solution: Solution) -> float:
    """How far the centre of mass lies outside the balance region."""
    if problem.balance is None or (centre := problem.centre_of_mass(solution)) is None:
        return 0.0
    return max(float(problem.balance.excess(np.array([[centre, centre]]))[0]), 0.0)


def drop_until_valid(problem: Problem, solution: Solution) -> Solution:
    """Leave items out, the less valuable first, until no fault remains that doing so could mend."""
    for fault in faults(problem, solution):
        culprits = [item for item in fault.items if problem.movable[item]]
        if culprits and np.isin(fault.items, solution.loaded).all():
            solution = solution.without([min(culprits, key=lambda i: (problem.required[i], problem.values[i]))])
    while (movable := problem.movable[solution.loaded]).any():
        masses = problem.masses[solution.loaded]
        if masses.sum() > problem.max_mass * (1 + 1e-10):
            relief = masses
        elif imbalance(problem, solution) > problem.tolerance:
            relief = balance_relief(problem, solution)
        else:
            break
        merit = relief / np.maximum(problem.values[solution.loaded], 1e-9 * problem.values.max() or 1.0)
        solution = solution.without([solution.loaded[np.argmax(np.where(movable, merit, -np.inf))]])
    return solution


def balance_relief(problem: Problem, solution: Solution) -> Floats:
    """How much each loaded item's removal lessens the moments that push the load out of balance."""
    assert problem.balance is not None
    normals, offsets = problem.balance.halfspaces()
    moments = problem.masses[solution.loaded, None] * (problem.centres(solution) @ normals.T - offsets)
    total = moments.sum(axis=0)
    return np.asarray(np.maximum(total, 0).sum() - np.maximum(total - moments, 0).sum(axis=1))


def _worst_by_item(owners: Ints, amounts: Floats, tolerance: float) -> Iterator[tuple[int, float]]:
    for item in np.unique(owners[~(amounts <= tolerance)]):  # so written that NaN is a fault
        yield int(item), float(amounts[owners == item].max())


def _entered_zones(boxes: Floats, zones: Floats, tolerance: float) -> list[int]:
    """The forbidden boxes that may be at fault, of which the outline of a sheet can make thousands."""
    if len(zones) < _MANY_ZONES:
        return list(range(len(zones)))
    is_zone = np.repeat([0, 1], [len(boxes), len(zones)])
    _, entered = intersecting(np.concatenate([boxes, zones]) - np.array([[0], [tolerance]]), is_zone)
    return list((np.unique(entered) - len(boxes)).tolist())


def _fixed_faults(problem: Problem, solution: Solution, tolerance: float) -> Iterator[Fault]:
    for index in np.flatnonzero(~problem.movable):
        wanted = problem.items[index].fixed_offset
        if wanted is None:
            continue
        if solution.orientations[index] != 0 or np.abs(solution.offsets[index] - wanted).max() > tolerance:
            yield Fault("fixed", (int(index),))


def _plane_faults(problem: Problem, solution: Solution, tolerance: float) -> Iterator[Fault]:
    for index, (plane, position) in enumerate(zip(problem.planes, solution.planes, strict=True)):
        if not plane.low - tolerance <= position <= plane.high + tolerance:
            yield Fault("plane-range", number=index)
        low, high = problem.envelopes(solution)[:, :, plane.axis].T
        for item, depth in _worst_by_item(solution.loaded, np.minimum(position - low, high - position), tolerance):
            yield Fault("plane", (item,), depth, index)


def _pair_faults(boxes: Floats, owners: Ints, gap: float, tolerance: float) -> Iterator[Fault]:
    first, second = intersecting(boxes + np.array([[0], [gap - tolerance]]), owners)
    distances = separation(boxes[first], boxes[second])
    closest: dict[tuple[int, int], float] = {}
    for a, b, distance in zip(owners[first].tolist(), owners[second].tolist(), distances.tolist(), strict=True):
        closest[a, b] = min(closest.get((a, b), gap), distance)
    for pair, distance in sorted(closest.items()):
        yield Fault("overlap", pair, -distance) if distance < -tolerance else Fault("gap", pair, gap - distance)
