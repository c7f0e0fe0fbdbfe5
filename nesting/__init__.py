"""Nest 2D polygons densely, with continuous rotation. The public API is what `__all__` lists."""

import importlib
from types import ModuleType

from nesting.cutting.plan import CutTotals
from nesting.cutting.remnants import remnants
from nesting.errors import InputError, NestingError, NestingWarning, OutputError, SolverError
from nesting.formats import Notice, Survey, cut_totals, read, survey, write, write_remnants
from nesting.job import Job
from nesting.layout import Improvement, Layout, Placement, SheetLayout, Stage, Unplaced
from nesting.part import Part, Pose
from nesting.sheet import Sheet
from nesting.solve import solve
from nesting.verify import Violation, verify

__all__ = [
    "CutTotals",
    "Improvement",
    "InputError",
    "Job",
    "Layout",
    "NestingError",
    "NestingWarning",
    "Notice",
    "OutputError",
    "Part",
    "Placement",
    "Pose",
    "Sheet",
    "SheetLayout",
    "SolverError",
    "Stage",
    "Survey",
    "Unplaced",
    "Violation",
    "cut_totals",
    "read",
    "remnants",
    "solve",
    "survey",
    "verify",
    "write",
    "write_remnants",
]


def __getattr__(name: str) -> ModuleType:
    """The public subpackages are imported on first use."""
    if name in ("geometry", "models", "study"):
        return importlib.import_module(f"nesting.{name}")
    raise AttributeError(f"module 'nesting' has no attribute {name!r}")
