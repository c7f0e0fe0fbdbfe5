"""What the table says of each step."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from nesting.kernels import Kernels
from nesting.plan.traits import Rule, Trait, Traits
from nesting.run.run import Run


@dataclass(frozen=True)
class Step:
    """A function of a run, which hands its layouts to the run's keeper.

    It applies to a job that has all of the traits `when` and none of `unless`, and no rule but those that it
    `honours`. Its `share` is of the time that is left once the finishing steps' time is set aside; a finishing step's
    is of the whole. Whatever it does not use is left for the steps after it.
    """

    work: Callable[[Run], Iterable[Run] | None]
    share: float | Callable[[Run], float]
    honours: Rule
    # The name under which a layout's `stages` record it.
    stage: str | Callable[[Run], str]
    kernels: Kernels
    _: KW_ONLY
    when: Trait = Trait.NONE
    unless: Trait = Trait.NONE
    # It is an alternative to the steps above it, as `elif` is: it applies only if they do not.
    otherwise: bool = False
    # Asked when its turn comes.
    needed: Callable[[Run], object] = lambda _: True
    # It is so seldom needed that its kernels are not compiled in advance.
    rare: bool = False
    # Limits on its seconds. The most depends on the number of parts.
    least: float = 0.0
    most: Callable[[int], float] = lambda _: math.inf
    # Its work yields further runs, and this plan is followed for each.
    then: "Plan | None" = None

    @property
    def name(self) -> str:
        return self.work.__name__

    def seconds(self, run: Run, available: float) -> float:
        """What it is due of so much time. However short a run is, its `least` takes no more than a tenth."""
        share = self.share(run) if callable(self.share) else self.share
        return min(max(share * available, min(self.least, available / 10)), self.most(int(run.order.demand.sum())))


class Plan(NamedTuple):
    """`start` is followed even when the time is up, `improve` until a proof ends it, and `finish` even then."""

    start: Sequence[Step] = ()
    improve: Sequence[Step] = ()
    finish: Sequence[Step] = ()

    def for_job(self, traits: Traits) -> "Plan":
        return Plan(*(_applying(steps, traits) for steps in self))

    @property
    def steps(self) -> list[Step]:
        return [*self.start, *self.improve, *self.finish]


def _applying(steps: Sequence[Step], job: Traits) -> list[Step]:
    chosen: list[Step] = []
    taken = False
    for step in steps:
        taken = taken and step.otherwise
        if not taken and step.when in job.traits and not step.unless & job.traits and job.rules in step.honours:
            chosen.append(step)
            taken = True
    return chosen
