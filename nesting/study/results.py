"""One run of a study: what was asked, and what came of it."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nesting.job import Objective
from nesting.layout import Improvement

RunStatus = Literal["optimal", "feasible", "incomplete", "invalid", "failed"]


class Setting(NamedTuple):
    """A method with its budget. Runs that differ only in job and seed share one."""

    method: str
    time_limit: float | None
    iterations: int | None
    workers: int | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """A run's settings and figures.

    `status` is the layout's, or `"invalid"` if it broke the job, or `"failed"` if there was none; `error` then
    says why, and the figures are None. `goal` is the job's objective and `fingerprint` a digest of the job.
    `sheets` counts the emptiest sheet by its fill in a `bins` job. `workers` is None if it was left to the
    machine; `environment` has the number used, with the versions and the hardware.
    """

    job: str
    method: str
    seed: int
    time_limit: float | None
    iterations: int | None
    workers: int | None
    status: RunStatus
    goal: Objective
    objective: float | None = None
    bound: float | None = None
    utilization: float | None = None
    sheets: float | None = None
    placed: int | None = None
    seconds: float = 0.0
    error: str = ""
    fingerprint: str
    history: tuple[Improvement, ...] = field(default=(), repr=False)
    environment: Mapping[str, str] = field(default_factory=dict, repr=False, hash=False)

    @property
    def ok(self) -> bool:
        """Whether the layout is valid and complete. Only such runs enter means."""
        return self.status in ("optimal", "feasible")


def setting_of(result: Result) -> Setting:
    return Setting(result.method, result.time_limit, result.iterations, result.workers)


def key_of(result: Result) -> str:
    return run_key(result.job, setting_of(result), result.seed)


def run_key(job: str, setting: Setting, seed: int) -> str:
    """A file name that is safe on any system, and that no other run has."""
    readable = "_".join(re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] for name in (job, setting.method))
    digest = hashlib.sha256(json.dumps([job, *setting, seed]).encode()).hexdigest()
    return f"{readable}_{seed}_{digest[:10]}"
