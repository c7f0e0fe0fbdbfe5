"""Filling a sheet from left to right, with a choice of many parts for every notch."""

import math

import numpy as np

from nesting.search.kernels.sliding.front import advance, stamp_placed
from nesting.search.sliding.queue import Queue
from nesting.search.sliding.worktop import Worktop
from tetris_approx.support.settings import Tuning

_MOST_PIXELS = 3e7


class _Tuned(Tuning):
    pixel = 0.06
    tries = (20, 100_000)
    tries_per_step = 4000
    # With the notches that are given up, and for parts of area 1.
    seconds_per_try = 3e-6
    notches = (0.11, 0.24)
    # The kernels' `window`, `urgency`, `pull` and `optional_rate`. Among optional parts, due ones are pressed harder.
    all_due = (800, 0.12 / 800, 0.08, 0.0)
    some_optional = (280, 0.55 / 280, 0.1, 0.46)


class Advance:
    """Spreads its tries so that it ends when its progress reaches 1, which takes about so many seconds."""

    def __init__(self, worktop: Worktop, queue: Queue, seconds: float) -> None:
        self.worktop, self.done, self._total = worktop, False, queue.total
        memory, order = worktop.memory, np.argsort(queue.due, kind="stable")
        moves = memory["moves"][: len(order)]
        moves["slot"], moves["priority"], moves["bonus"] = (
            order + memory["first_part"],
            queue.due[order],
            queue.bonus[order],
        )
        # Notches are worth filling down to the size of the small parts.
        notch = float(np.clip(0.35 * math.sqrt(np.quantile(queue.areas, 0.1)), *_Tuned.notches))
        due = np.isfinite(queue.due)
        numbers = {"notch": notch, "least_grasp": 1.55 * notch, "halo": notch + 0.2, "optional_from": due.sum()}
        choice = _Tuned.all_due if due.all() else _Tuned.some_optional
        numbers |= zip(("window", "urgency", "pull", "optional_rate"), choice, strict=True)
        for name, value in (numbers | {"move_count": len(order)}).items():
            memory[name] = value
        self._draw_field()
        self._tries = float(np.clip(seconds / _Tuned.seconds_per_try / queue.total, *_Tuned.tries))
        # The mean of the tries for each notch so far, times the share of the parts that is placed.
        self._effort = 0.0

    def _draw_field(self) -> None:
        memory = self.worktop.memory
        width, height = memory["sheets"][0]["right"], memory["sheets"][0]["top"]
        pixel = max(_Tuned.pixel, math.sqrt(width * height / _MOST_PIXELS))
        xs, ys = (np.arange(int(side / pixel) + 3) * pixel for side in (width, height))
        to_sides, to_ends = np.minimum(xs, width - xs), np.minimum(np.minimum(ys, height - ys), memory["halo"])
        field = np.minimum(to_sides[:, None], to_ends, dtype=np.float32)
        memory.attach(field=field.ravel(), closed=np.zeros(field.size, np.uint8))
        memory["pixel"], memory["field_columns"], memory["field_rows"] = pixel, len(xs), len(ys)
        stamp_placed(memory.address)

    @property
    def evaluations(self) -> int:
        return self.worktop.evaluations

    def step(self, progress: float) -> None:
        memory = self.worktop.memory
        before = memory["filled"] / self._total
        if before > 0.02 and progress > 0:
            affordable = self._effort * max(1 - progress, 0) / progress / max(1 - before, 0.03)
            self._tries = float(np.clip(affordable, _Tuned.tries[0], min(_Tuned.tries[1], 1.5 * self._tries)))
        notches = 1 + int(min(_Tuned.tries_per_step / self._tries, self._total / 100))
        self.done = not advance(memory.address, notches, int(self._tries))
        self._effort += self._tries * (memory["filled"] / self._total - before)
