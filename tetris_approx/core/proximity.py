"""Finding the boxes that intersect without testing every pair."""

from collections.abc import Iterator

import numpy as np

from tetris_approx.core.problem import Floats, Ints

_LEAF = 192


def intersecting(boxes: Floats, owners: Ints) -> tuple[Ints, Ints]:
    """The pairs of boxes with different owners whose insides meet, each once and with the lower index first."""
    codes = [np.empty(0, dtype=np.int64)]
    for group in _neighbourhoods(boxes):
        for start in range(0, len(group), _LEAF):
            rows, columns = group[start : start + _LEAF], group[start:]
            meet = (rows[:, None] < columns) & (owners[rows, None] != owners[columns])
            for low, high in boxes.transpose(2, 1, 0):
                meet &= (low[rows, None] < high[columns]) & (low[columns] < high[rows, None])
            first, second = np.nonzero(meet)
            codes.append(rows[first] * len(boxes) + columns[second])
    return np.divmod(np.unique(np.concatenate(codes)), max(len(boxes), 1))


def _neighbourhoods(boxes: Floats) -> Iterator[Ints]:
    """Small groups of ascending indices, such that any two boxes that intersect share one. Found by halving space."""
    pending = [np.arange(len(boxes))]
    while pending:
        group = pending.pop()
        if len(group) > _LEAF:
            low, high = boxes[group, 0], boxes[group, 1]
            cuts = np.partition(low, len(group) // 2, axis=0)[len(group) // 2]
            before, beyond = low < cuts, (high > cuts) | (low >= cuts)
            larger = np.maximum(before.sum(axis=0), beyond.sum(axis=0))
            if larger[axis := larger.argmin()] < 0.8 * len(group):
                pending += [group[before[:, axis]], group[beyond[:, axis]]]
                continue
        yield group
