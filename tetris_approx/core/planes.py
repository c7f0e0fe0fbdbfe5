"""Positions for the separation planes that cut through no loaded item."""

from dataclasses import replace

import numpy as np

from tetris_approx.core.problem import Floats, Problem, Solution


def with_free_planes(problem: Problem, solution: Solution, wishes: Floats | None = None) -> Solution:
    """Put each plane where it crosses the fewest items, fixed ones above all, as near as can be to its wish."""
    if not problem.planes:
        return solution
    boxes, positions = problem.envelopes(solution), []
    weights = np.where(problem.movable[solution.loaded], 1, len(boxes) + 1)
    for plane, wish in zip(problem.planes, solution.planes if wishes is None else wishes, strict=True):
        starts, ends = boxes[:, :, plane.axis].T
        options = np.unique(np.clip([wish, *starts, *ends], plane.low, plane.high))
        tolerance = problem.tolerance / 2
        crossed = _weight_below(starts + tolerance, weights, options) - _weight_below(
            ends - tolerance, weights, options
        )
        positions.append(options[np.lexsort([np.abs(options - wish), crossed])[0]])
    return replace(solution, planes=np.array(positions))


def _weight_below(points: Floats, weights: np.ndarray, limits: Floats) -> Floats:
    order = np.argsort(points)
    return np.asarray(np.concatenate([[0], weights[order].cumsum()])[np.searchsorted(points[order], limits)])
