"""Bounds from dual feasible functions (Fekete and Schepers; Carlier, Clautiaux and Moukrim).

Such a function keeps the sum of any lengths that fit side by side at 1 or less. If boxes fit in a square of side 1,
so do their images under one function for each axis, and the images' area can be far more than their own.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from tetris_approx.core.problem import Floats

_STEPS = np.arange(1, 6)[:, None]
_MOST_THRESHOLDS = 12
_MOST_SUMS = 20_000
_HAIR = 1e-9


def rescaled_areas(sides: Floats, room: Floats) -> Floats:
    """The area of each box under each pair of functions, as a share of the room. `sides` has shape (boxes, 2)."""
    # The hair keeps rounding from carrying a length over a jump of a function.
    across, up = (_images(np.clip(lengths * (1 - _HAIR), 0, 1)) for lengths in (sides / room).T)
    return np.asarray((across[:, None] * up).reshape(-1, len(sides)).T)


def usable_length(choices: Iterable[Sequence[float]], length: float) -> float:
    """The most of a length that boxes in a row can fill, each with one of its `choices` of a side."""
    sums = np.zeros(1)
    for sides in choices:
        sums = np.unique(np.add.outer([0.0, *sides], sums).round(12))
        sums = sums[sums <= length * (1 + _HAIR)]
        if len(sums) > _MOST_SUMS:
            return length
    return float(sums[-1]) or length


def _images(lengths: Floats) -> Floats:
    """A row for each function."""
    thresholds = np.unique(np.minimum(lengths, 1 - lengths + _HAIR).round(12))
    thresholds = thresholds[(thresholds > 0.02) & (thresholds < 0.5)] * (1 - _HAIR / 10)
    least = thresholds[:: max(1, -(-len(thresholds) // _MOST_THRESHOLDS)), None]
    rounded = np.maximum(np.ceil((_STEPS + 1) * lengths) - 1, 0) / _STEPS
    # Lengths below a threshold count for nothing, and those that leave room for no other count in full.
    extremes = np.where(lengths > 1 - least, 1, np.where(lengths < least, 0, lengths))
    # Lengths count by the thresholds that they hold or, if over a half, by those that they leave no room for.
    slots = np.floor(1 / least)
    counted = np.where(lengths > 0.5, slots - np.floor((1 - lengths) / least), np.floor(lengths / least)) / slots
    return np.vstack([lengths, rounded, extremes, counted])
