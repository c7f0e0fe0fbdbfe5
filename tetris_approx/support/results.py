"""What the layouts of polygons and of cargo have in common."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "incomplete"]


@dataclass(frozen=True)
class Stage:
    """A step of a run: the time spent in it, and the best objective when it last ended."""

    name: str
    seconds: float
    objective: float


@dataclass(frozen=True)
class Violation:
    """One way in which a layout breaks its job."""

    kind: str
    message: str

    def __str__(self) -> str:
        return self.message
