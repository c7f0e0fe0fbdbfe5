"""Load tetris-like items, clusters of axis-parallel boxes, into a convex container.

The public API is what `__all__` lists. The models behind it are written for any dimension, and also give the polygon
nester its first phase.
"""

from tetris_approx.cargo.job import Box, Hull, Item, Job, Plane
from tetris_approx.cargo.layout import Layout, Placement, Unplaced
from tetris_approx.cargo.modules import (
    AbstractConfiguration,
    Sketch,
    abstract_configuration,
    build_model,
    construct,
    exchange_items,
    fill_holes,
    initialize,
    pack,
    reduce_overlap,
)
from tetris_approx.cargo.solve import solve
from tetris_approx.cargo.verify import verify
from tetris_approx.support.errors import InputError, NestingError, NestingWarning, OutputError, SolverError
from tetris_approx.support.results import Stage, Violation

__all__ = [
    "AbstractConfiguration",
    "Box",
    "Hull",
    "InputError",
    "Item",
    "Job",
    "Layout",
    "NestingError",
    "NestingWarning",
    "OutputError",
    "Placement",
    "Plane",
    "Sketch",
    "SolverError",
    "Stage",
    "Unplaced",
    "Violation",
    "abstract_configuration",
    "build_model",
    "construct",
    "exchange_items",
    "fill_holes",
    "initialize",
    "pack",
    "reduce_overlap",
    "solve",
    "verify",
]
