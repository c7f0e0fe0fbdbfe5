"""A quick upper bound on the objective."""

import math

import numpy as np

from tetris_approx.cargo.job import item_value
from tetris_approx.cargo.translation import Translation
from tetris_approx.core.problem import Floats, Problem, volumes


def simple_bound(translation: Translation) -> float:
    """The least of the continuous knapsack bounds for the volume and for the mass."""
    problem, job = translation.problem, translation.job
    kinds = [kind for kind in translation.kinds.values() if kind.copies]
    counts = np.array([len(kind.copies) for kind in kinds])
    values = np.array([item_value(job, kind.item) for kind in kinds])
    bulks, masses = np.array([kind.item.volume for kind in kinds]), np.array([kind.item.mass for kind in kinds])
    bound = min(
        _knapsack(counts * values, counts * bulks, job.volume - _lost_volume(problem)),
        _knapsack(counts * values, counts * masses, problem.max_mass),
    )
    if len(values) == 1 and values[0]:
        return float(math.floor(bound / values[0] + 1e-6) * values[0])
    # Every load is worth a multiple of what whole values have in common.
    if (values % 1 == 0).all() and (step := math.gcd(*map(int, values.tolist()))):
        return float(math.floor(bound / step + 1e-6) * step)
    return bound


def _knapsack(values: Floats, weights: Floats, capacity: float) -> float:
    if weights.sum() <= capacity:
        return float(values.sum())
    heavy = weights > 0
    order = np.argsort(-values[heavy] / weights[heavy])
    filled, gained = (np.concatenate([[0], column[heavy][order].cumsum()]) for column in (weights, values))
    return float(values[~heavy].sum() + np.interp(capacity, filled, gained))


def _lost_volume(problem: Problem) -> float:
    """No more than the forbidden boxes take from the container."""
    zones = np.clip(problem.zones, *problem.domain.bounds)
    zones = zones[problem.domain.excess(zones) <= 0]
    total = volumes(zones).sum()
    for index, zone in enumerate(zones):
        total -= volumes(np.clip(zones[:index], *zone)).sum()
    return float(max(total, volumes(zones).max(initial=0.0)))
