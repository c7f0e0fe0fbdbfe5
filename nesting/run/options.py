"""The options of `solve`, checked."""

import math
from dataclasses import dataclass
from typing import Any, Literal, get_args

from nesting import checks as check
from nesting.errors import InputError
from tetris_approx.support.clock import Clock
from tetris_approx.support.running import RunOptions, checked_run_options

Method = Literal["auto", "tetris", "minlp"]
CoverMethod = Literal["fast", "milp"]
SECONDS_PER_ITERATION = 0.005


@dataclass(frozen=True, kw_only=True)
class Options(RunOptions):
    method: Method = "auto"
    rectangles: int | None = None
    cover: CoverMethod = "fast"
    solver: str = "ipopt"
    phi: bool = True
    verbose: bool = False
    # The caller named no limit, so a run that has stalled may end.
    open_ended: bool = False

    def start_clock(self) -> Clock:
        return Clock(self.time_limit, work=(self.iterations or math.inf) * SECONDS_PER_ITERATION)


def checked_options(
    *, method: Method, rectangles: int | None, cover: CoverMethod, solver: str, phi: bool, verbose: bool, **limits: Any
) -> Options:
    for name, value, choices in (("method", method, Method), ("cover", cover, CoverMethod)):
        if value not in get_args(choices):
            raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r:.60}")
    return Options(
        **checked_run_options(**limits),
        method=method,
        rectangles=None if rectangles is None else check.whole("rectangles", rectangles, least=1),
        cover=cover,
        solver=check.text("solver", solver),
        phi=check.flag("phi", phi),
        verbose=check.flag("verbose", verbose),
        open_ended=limits["time_limit"] is None and limits["iterations"] is None,
    )
