"""Ending a small job once more time is unlikely to help it."""

from collections.abc import Iterator
from dataclasses import replace

from nesting.job import most_copies
from nesting.run.branch import Branch

_TINY_JOB = 3
_LEAST_ROUND_SECONDS = 1.4
_SECONDS_PER_SQUARED_PART = 0.1
_MOST_TINY_ROUNDS = 2


def rounds(run: Branch) -> Iterator[int]:
    """Give the stages all of the time at once, or, if the run may end early, round after round until it stalls.

    Stages plan for the time that they have, and polish at its end, so they are not simply cut short.
    """
    options, parts = run.options, sum(most_copies(run.job))
    tiny = parts <= _TINY_JOB
    seconds = max(_LEAST_ROUND_SECONDS, _SECONDS_PER_SQUARED_PART * parts**2)
    may_stall = options.open_ended or (tiny and options.method == "auto" and not options.iterations)
    if not may_stall or run.remaining < 2 * seconds:
        yield 0
        return
    end = run.trunk.elapsed + run.remaining
    for number in range(_MOST_TINY_ROUNDS if tiny else int(run.remaining / seconds)):
        run.allot(min(seconds, end - run.trunk.elapsed))
        run.options = replace(run.options, seed=options.seed + number)
        yield number
        if run.interrupted or run.settled or run.last_progress < seconds / 3:
            return
