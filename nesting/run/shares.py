"""How the default method divides what is left of a run after phase 1."""

from typing import NamedTuple

from nesting.run.branch import Branch

# The finish needs about this long to load IPOPT and solve once, and gets a small share of longer runs.
_LEAST_FINISH_SECONDS = 0.35
_FINISH_SHARE = 0.012
_SHORTEST_RUN_TO_FINISH = 4.0
# A strip is pressed tight, so few of its tilted parts can be set square.
_SQUARING_SHARES = {"strip": 0.01, "knapsack": 0.02, "bins": 0.03}
_LEAST_SQUARING_SECONDS = 0.1
_COMMON_LINE_SHARE = 0.45


class Seconds(NamedTuple):
    search: float
    finish: float
    squaring: float
    common_lines: float


def plan(run: Branch) -> Seconds:
    left = max(run.seconds_left, 0.0)
    common_lines = _COMMON_LINE_SHARE * left if run.job.common_line else 0.0
    finish = 0.0
    if max(left, run.trunk.seconds_left) > _SHORTEST_RUN_TO_FINISH:
        finish = min(max(_LEAST_FINISH_SECONDS, _FINISH_SHARE * left), left / 4)
    squaring = max(_SQUARING_SHARES[run.job.objective] * left, min(_LEAST_SQUARING_SECONDS, 0.1 * left))
    if run.settled:
        return Seconds(0.0, 0.0, left - common_lines, common_lines)
    return Seconds(left - finish - squaring - common_lines, finish, squaring, common_lines)
