"""Short ways through points, for the travel between cuts: nearest neighbour, then 2-opt and single moves."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

# The work grows with the square of the points, so more than these are halved first.
MOST_AT_ONCE = 400
_TOO_FEW_TO_IMPROVE = 4
_MOST_PASSES, _MOST_TRIES = 6, 3


def tour(points: np.ndarray, start: complex) -> np.ndarray:
    """An order in which to visit the points from `start`. It ends anywhere."""
    if len(points) > MOST_AT_ONCE:
        along = points.real if np.ptp(points.real) >= np.ptp(points.imag) else points.imag
        halves = np.array_split(np.argsort(along, kind="stable"), 2)
        first, second = sorted(halves, key=lambda half: abs(points[half].mean() - start))
        first = first[tour(points[first], start)]
        return np.append(first, second[tour(points[second], points[first[-1]])])
    order = _nearest_first(points, start)
    return order if len(order) <= _TOO_FEW_TO_IMPROVE else shortened(order, points, start)


def _nearest_first(points: np.ndarray, start: complex) -> np.ndarray:
    left, order = points.copy(), []
    for _ in points:
        order.append(int(np.abs(left - start).argmin()))
        start, left[order[-1]] = points[order[-1]], np.inf
    return np.array(order, dtype=int)


def shortened(
    order: np.ndarray, points: np.ndarray, start: complex, allowed: Callable[[np.ndarray], bool] = lambda _: True
) -> np.ndarray:
    """The order after all the changes that shorten it and are `allowed`."""
    for _ in range(_MOST_PASSES):
        before = order
        for place in range(len(order)):
            order = next(filter(allowed, _shorter(order, np.append(start, points[order]), place)), order)
        if order is before:
            break
    return order


def _shorter(order: np.ndarray, way: np.ndarray, place: int) -> Iterator[np.ndarray]:
    """The best orders that reverse a stretch from `place` on, or move the point there. `way` begins at the start."""
    legs = np.append(np.abs(np.diff(way)), 0)
    from_here, from_before = np.append(np.abs(way - way[place + 1]), 0), np.append(np.abs(way - way[place]), 0)
    by_reversing = legs[place] + legs - from_before[:-1] - from_here[1:]
    by_reversing[: place + 2] = 0
    by_moving = legs[place] + legs[place + 1] - from_before[place + 2] + legs - from_here[:-1] - from_here[1:]
    by_moving[place : place + 2] = 0
    gains = np.append(by_reversing, by_moving)
    good = np.flatnonzero(gains > 1e-9 * legs.sum())
    for change in good[np.argsort(-gains[good], kind="stable")[:_MOST_TRIES]].tolist():
        is_move, other = divmod(change, len(way))
        if is_move:
            yield np.insert(np.delete(order, place), other - 1 if other > place else other, order[place])
        else:
            yield np.concatenate([order[:place], order[place:other][::-1], order[other:]])


def cheapest(entries: Sequence[np.ndarray], exits: Sequence[np.ndarray], start: complex) -> list[int]:
    """For steps in a fixed order that each offer several ways in and out, the choices of least travel (Viterbi)."""
    costs, here, back = np.zeros(1), np.array([start]), []
    for ways_in, ways_out in zip(entries, exits, strict=True):
        totals = costs[:, None] + np.abs(here[:, None] - ways_in)
        back.append(totals.argmin(axis=0))
        costs, here = totals.min(axis=0), ways_out
    choices = [int(costs.argmin())]
    for previous in back[:0:-1]:
        choices.append(int(previous[choices[-1]]))
    return choices[::-1][: len(entries)]
