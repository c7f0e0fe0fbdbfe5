"""What kind of job a run has, and which rules it uses. Both are worked out once, whatever the order of the parts."""

from collections.abc import Callable
from enum import Flag, auto
from typing import NamedTuple

import numpy as np

from nesting.geometry.angles import can_turn, is_panel, mostly_square
from nesting.geometry.shared_cuts import straight_edges
from nesting.phase1.proofs.exact_covers import exact_kinds
from nesting.run.order import TYPICAL_FILL, Order
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.sheet import is_rectangular

_LONG_RUN_SECONDS = 4.0
_MANY_KINDS = 60


class Rule(Flag):
    """What a job may demand beyond parts that do not overlap, at allowed angles, on a rectangle.

    Materials, the kerf and closed holes are not among them, since `run/materials.py` reduces them to these.
    """

    CLEARANCE = auto()
    OUTLINE = auto()
    DEFECTS = auto()
    LOCKS = auto()
    BALANCE = auto()


_USES: dict[Rule, Callable[[Order], object]] = {
    Rule.CLEARANCE: lambda order: order.job.spacing or order.job.margin,
    Rule.OUTLINE: lambda order: not all(map(is_rectangular, order.job.sheets)),
    Rule.DEFECTS: lambda order: any(sheet.holes for sheet in order.job.sheets),
    Rule.LOCKS: lambda order: order.begun,
    Rule.BALANCE: lambda order: any(stock.site.balance for stock in order.stocks),
}


class Trait(Flag):
    NONE = 0
    STRIP = auto()
    KNAPSACK = auto()
    BINS = auto()
    # A strip, or a knapsack with a single sheet.
    ONE_SHEET = auto()
    # More parts go on a sheet than a board holds.
    CROWDED = auto()
    # One sheet that is not crowded.
    ONE_BOARD = auto()
    # Many kinds of part.
    VARIED = auto()
    # Some part may lie at an angle at which it is not square.
    TILTING = auto()
    # Parts that may tilt, but mostly have square corners.
    SQUARE = auto()
    # Many sheets of rectangles that cannot tilt.
    PANELS = auto()
    # Every part is its own cover, at every angle that it may take.
    RECTILINEAR = auto()
    # Common lines are wanted, and there are edges long enough for them.
    COMMON_LINES = auto()
    # The locked parts alone are no valid layout.
    OFF_BALANCE = auto()
    # Long enough to pay for loading a solver.
    LONG_RUN = auto()
    # The options `cover="milp"` and `phi`, and a `solver` that makes discrete choices.
    MILP_COVERS = auto()
    PHI = auto()
    MINLP_SOLVER = auto()


class Traits(NamedTuple):
    traits: Trait
    rules: Rule

    @staticmethod
    def of(run: Run) -> "Traits":
        order, job, options = run.order, run.job, run.options
        parts = [job.parts[index] for index in np.flatnonzero(order.demand)]
        one_sheet = job.objective != "bins" and order.copies.sum() == 1
        crowded = parts_on_a_sheet(run) > MOST_ON_A_BOARD
        holds = {
            Trait.STRIP: job.objective == "strip",
            Trait.KNAPSACK: job.objective == "knapsack",
            Trait.BINS: job.objective == "bins",
            Trait.ONE_SHEET: one_sheet,
            Trait.CROWDED: crowded,
            Trait.ONE_BOARD: one_sheet and not crowded,
            Trait.VARIED: len(parts) >= _MANY_KINDS,
            Trait.TILTING: any(map(can_turn, parts)),
            Trait.SQUARE: mostly_square(job.parts),
            Trait.PANELS: not one_sheet and all(not can_turn(part) and is_panel(part.shape) for part in parts),
            Trait.RECTILINEAR: job.objective != "enclose" and exact_kinds(order),
            Trait.COMMON_LINES: _can_share_cuts(order),
            Trait.OFF_BALANCE: not run.keeper.found,
            Trait.LONG_RUN: options.start_clock().seconds > _LONG_RUN_SECONDS,
            Trait.MILP_COVERS: options.cover == "milp",
            Trait.PHI: options.phi,
            Trait.MINLP_SOLVER: options.solver != "ipopt",
        }
        traits = Trait(sum(trait.value for trait, held in holds.items() if held))
        return Traits(traits, Rule(sum(rule.value for rule, uses in _USES.items() if uses(order))))


def parts_on_a_sheet(run: Run) -> float:
    """About how many the largest sheet takes."""
    order = run.order
    copies, area = float(order.demand.sum()), float(order.areas @ order.demand)
    if run.job.objective in ("strip", "enclose") or not copies:
        return copies
    return copies * min(TYPICAL_FILL * float(order.rooms.max()) / area, 1.0)


def _can_share_cuts(order: Order) -> bool:
    job = order.job
    if job.common_line is None:
        return False
    edges, owner = straight_edges(np.array([part.shape for part in job.parts], dtype=object), job.tolerance)
    long = np.hypot(*(edges[:, 1] - edges[:, 0]).T) >= job.common_line
    return bool(order.demand[np.unique(owner[long])].sum() > 1)
