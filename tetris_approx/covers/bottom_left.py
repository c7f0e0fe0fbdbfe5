"""The constructive start in 2D: each item goes to the leftmost, then lowest, place that any of its covers has.

Each pair of a cover's box and a placed box forbids an open rectangle of offsets. A sweep along x keeps, for each
height, the frontier up to which offsets are known to be forbidden. Coordinates are exact, so grids fit exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import LEFT_OUT, volumes
from tetris_approx.support.arrays import Floats1, Floats2, Floats3, Ints1
from tetris_approx.support.jit import entry, kernel

_NOWHERE = 1e300


class Covers(NamedTuple):
    """The covers of several kinds of item, end to end."""

    boxes: Floats3  # (b, 2, 2)
    first_box: Ints1  # for each cover, and one past the last
    first_cover: Ints1  # likewise for each kind
    envelopes: Floats3  # (covers, 2, 2)
    penalties: Floats1  # for each cover, added to its x when covers are compared

    @staticmethod
    def of(kinds: Sequence[Sequence[np.ndarray]]) -> "Covers":
        """From a list, for each kind, of its covers' boxes."""
        covers = [boxes for kind in kinds for boxes in kind]
        boxes = np.concatenate([np.zeros((0, 2, 2)), *covers])
        first_box = np.cumsum([0, *map(len, covers)])
        starts = first_box[:-1]
        envelopes = np.stack([np.minimum.reduceat(boxes[:, 0], starts), np.maximum.reduceat(boxes[:, 1], starts)], 1)
        areas = volumes(boxes)
        area = np.add.reduceat(areas, starts)
        centre = np.add.reduceat(areas * boxes[:, :, 0].mean(axis=1), starts) / area
        # A good place has its weight and its far end to the left, and a cover that wastes little.
        penalties = (centre + envelopes[:, 1, 0]) / 2 + 2 * np.sqrt(area)
        return Covers(boxes, first_box, np.cumsum([0, *map(len, kinds)]), envelopes, penalties)


class _Sweep(NamedTuple):
    placed: Floats3  # boxes, in order of their left edge
    heights: Floats1  # where each step of the frontier starts
    frontier: Floats1
    next_box: Ints1  # for each box of the cover, the first placed box that the sweep has not met
    floors: Floats1  # for each cover, an x left of which it has no place
    widest: float
    slack: float


def bottom_left(
    covers: Covers, sequence: np.ndarray, bounds: np.ndarray, obstacles: np.ndarray, *, lookback: float = np.inf
) -> tuple[np.ndarray, np.ndarray]:
    """Place the kinds in `sequence` within the box `bounds`. Returns each one's cover, or LEFT_OUT, and offset.

    Covers are numbered within their kind. Holes more than `lookback` behind the last item are not tried.
    """
    chosen, offsets = np.full(len(sequence), LEFT_OUT), np.zeros((len(sequence), 2))
    if not len(covers.boxes):
        return chosen, offsets
    most = int(np.diff(covers.first_box).max())
    placed = np.zeros((len(obstacles) + most * len(sequence), 2, 2))
    placed[: len(obstacles)] = obstacles[np.argsort(obstacles[:, 0, 0], kind="stable")]
    everything = np.concatenate([covers.boxes, obstacles])
    steps = 2 * most * len(placed) + 4
    sweep = _Sweep(
        placed,
        heights=np.empty(steps),
        frontier=np.empty(steps),
        next_box=np.zeros(most, np.int64),
        floors=bounds[0, 0] - covers.envelopes[:, 0, 0],
        widest=float((everything[:, 1, 0] - everything[:, 0, 0]).max()),
        slack=1e-9 * float(np.abs(covers.envelopes).max()),
    )
    _place_all(
        covers, sweep, len(obstacles), sequence.astype(np.int64), bounds, min(lookback, _NOWHERE), chosen, offsets
    )
    return chosen, offsets


@kernel
def _split(sweep: _Sweep, steps: int, step: int, height: float) -> int:
    for index in range(steps, step, -1):
        sweep.heights[index + 1], sweep.frontier[index] = sweep.heights[index], sweep.frontier[index - 1]
    sweep.heights[step + 1] = height
    return steps + 1


@kernel
def _forbid(sweep: _Sweep, steps: int, bottom: float, top: float, right: float) -> int:
    """Push the frontier to `right` between two heights. Returns the new number of steps."""
    step, high = 0, steps
    while step < high:
        middle = (step + high) // 2
        if sweep.heights[middle + 1] <= bottom:
            step = middle + 1
        else:
            high = middle
    while step < steps and sweep.heights[step] < top:
        if sweep.frontier[step] < right:
            if sweep.heights[step] < bottom:
                steps = _split(sweep, steps, step, bottom)
                step += 1
            if sweep.heights[step + 1] > top:
                steps = _split(sweep, steps, step, top)
            sweep.frontier[step] = right
        step += 1
    return steps


@kernel
def _tidy(sweep: _Sweep, steps: int) -> tuple[int, int]:
    """Join level steps. Returns their number, and the lowest of those that are furthest left."""
    kept = best = 0
    for step in range(1, steps):
        if sweep.frontier[step] != sweep.frontier[kept]:
            kept += 1
            sweep.heights[kept], sweep.frontier[kept] = sweep.heights[step], sweep.frontier[step]
            if sweep.frontier[kept] < sweep.frontier[best] - sweep.slack:
                best = kept
    sweep.heights[kept + 1] = sweep.heights[steps]
    return kept + 1, best


@kernel
def _first_from(placed: np.ndarray, count: int, x: float) -> int:
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if placed[middle, 0, 0] < x:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _leftmost(covers: Covers, sweep: _Sweep, count: int, cover: int, bounds: np.ndarray, give_up: float) -> float:
    """Move the cover's floor to its leftmost free offset and return the y there, unless that is past `give_up`."""
    boxes, placed, slack, x = covers.boxes, sweep.placed, sweep.slack, sweep.floors[cover]
    first, last = covers.first_box[cover], covers.first_box[cover + 1]
    sweep.heights[0] = bounds[0, 1] - covers.envelopes[cover, 0, 1] - slack
    sweep.heights[1] = bounds[1, 1] - covers.envelopes[cover, 1, 1] + slack
    sweep.frontier[0], steps = x, 1
    give_up = min(give_up, bounds[1, 0] - covers.envelopes[cover, 1, 0] + slack)
    for own in range(first, last):
        sweep.next_box[own - first] = _first_from(placed, count, x + boxes[own, 0, 0] - sweep.widest)
    while x <= give_up and sweep.heights[0] < sweep.heights[steps]:
        for own in range(first, last):
            other = sweep.next_box[own - first]
            while other < count and placed[other, 0, 0] - boxes[own, 1, 0] < x - slack:
                right = placed[other, 1, 0] - boxes[own, 0, 0]
                bottom, top = placed[other, 0, 1] - boxes[own, 1, 1], placed[other, 1, 1] - boxes[own, 0, 1]
                if right > x + slack and top - bottom > 2 * slack:
                    steps = _forbid(sweep, steps, bottom + slack, top - slack, right)
                other += 1
            sweep.next_box[own - first] = other
        steps, best = _tidy(sweep, steps)
        if sweep.frontier[best] <= x:
            return float(sweep.heights[best] + slack)
        x = sweep.floors[cover] = sweep.frontier[best]
    return _NOWHERE


@kernel
def _put(covers: Covers, placed: np.ndarray, count: int, cover: int, x: float, y: float) -> int:
    for own in range(covers.first_box[cover], covers.first_box[cover + 1]):
        place = _first_from(placed, count, covers.boxes[own, 0, 0] + x)
        for index in range(count, place, -1):
            for end in range(2):
                placed[index, end, 0], placed[index, end, 1] = placed[index - 1, end, 0], placed[index - 1, end, 1]
        for end in range(2):
            placed[place, end, 0], placed[place, end, 1] = covers.boxes[own, end, 0] + x, covers.boxes[own, end, 1] + y
        count += 1
    return count


@entry
def _place_all(
    covers: Covers,
    sweep: _Sweep,
    count: int,
    sequence: Ints1,
    bounds: Floats2,
    lookback: float,
    chosen: Ints1,
    offsets: Floats2,
) -> None:
    last_x = -_NOWHERE
    for item in range(len(sequence)):
        first, least = covers.first_cover[sequence[item]], _NOWHERE
        for cover in range(first, covers.first_cover[sequence[item] + 1]):
            sweep.floors[cover] = max(sweep.floors[cover], last_x - lookback)
            y = _leftmost(covers, sweep, count, cover, bounds, least - covers.penalties[cover] - sweep.slack)
            if y < _NOWHERE:
                least = sweep.floors[cover] + covers.penalties[cover]
                chosen[item], offsets[item, 0], offsets[item, 1] = cover - first, sweep.floors[cover], y
        if chosen[item] != LEFT_OUT:
            count = _put(covers, sweep.placed, count, first + chosen[item], offsets[item, 0], offsets[item, 1])
            last_x = max(last_x, offsets[item, 0])
