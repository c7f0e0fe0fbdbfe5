"""What comes back from a public model: a checked layout with its claims on the job, and the solver's own outcome."""

from dataclasses import dataclass, replace
from typing import Literal

from nesting.errors import SolverError
from nesting.layout import Layout, missing_copies, unplaced_copies
from nesting.models.public.one_sheet import OneSheet
from nesting.verify import verify
from tetris_approx.support.results import Status

OutcomeStatus = Literal["optimal", "locally optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Outcome:
    """What a solver found for a model as it stood, with the caller's constraints and objective.

    `status` is `"optimal"` or `"infeasible"` if a global solver has proved that, `"locally optimal"` if IPOPT has
    converged, `"feasible"` for any other solution, and `"unknown"` without one. `objective` is the model's, at the
    solver's solution. No solution of the model is better than `bound`.
    """

    status: OutcomeStatus
    objective: float | None = None
    bound: float | None = None


def checked(task: OneSheet, draft: Layout, bound: float | None = None, noise: float = 0.0) -> Layout:
    """The draft as the caller gets it. `bound` is a solver's for the whole job, which is exact to within `noise`."""
    layout = _with_claims(task, draft, bound, noise)
    if violations := verify(layout):
        raise SolverError(f"the model's variables hold no valid layout ({violations[0]}); solve it first")
    return layout


def _with_claims(task: OneSheet, draft: Layout, proved: float | None, noise: float) -> Layout:
    """The one place that gives a model's layout its `unplaced`, `status` and `bound`."""
    job, unplaced = task.job, unplaced_copies(draft, task.misfits, "no room was found by the model")
    # With this sign, less is better.
    sign = -1 if job.objective == "knapsack" else 1
    bounds = [sign * task.simple_bound] if proved is None else [sign * task.simple_bound, sign * proved]
    if missing_copies(draft):
        return replace(draft, unplaced=unplaced, status="incomplete", bound=sign * max(bounds))
    own = sign * draft.objective
    rounding = max(noise, job.tolerance if job.objective == "strip" else 1e-12 * abs(own))
    # A solver's bound that the layout refutes is dropped.
    bound = min(own, max((bound for bound in bounds if bound <= own + rounding), default=own))
    status: Status = "optimal" if own <= bound + rounding else "feasible"
    return replace(draft, unplaced=unplaced, status=status, bound=sign * bound)
