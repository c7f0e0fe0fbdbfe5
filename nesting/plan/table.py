"""Every step of every method: its share of the time, the rules that it honours, its stage and when it applies.

`Step` explains the columns. A step is skipped for a job with a rule that it does not honour, so a new rule is safe
from its first day, and fast where a step takes it on.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nesting.finishing.common_lines import share_cuts
from nesting.finishing.squaring import can_prepare, push_to_origin, turn_square
from nesting.job import Job
from nesting.kernels import Kernels
from nesting.phase1 import steps as covers
from nesting.phase1.proofs.prover import prove
from nesting.plan import nonlinear
from nesting.plan.step import Plan, Step
from nesting.plan.traits import Rule, Trait, parts_on_a_sheet
from nesting.run.options import Method
from nesting.run.run import Run
from nesting.search.enclose import steps as enclose
from nesting.search.strategies import filling, gathering, planner, repeats, row, square, tiling
from nesting.search.strategies.blocks import tile_strip
from nesting.search.strategies.counterweights import add_counterweights
from nesting.search.strategies.front import advance_front

STRIP, KNAPSACK, BINS, ONE_SHEET, ONE_BOARD = Trait.STRIP, Trait.KNAPSACK, Trait.BINS, Trait.ONE_SHEET, Trait.ONE_BOARD
CROWDED, VARIED, SQUARE, RECTILINEAR = Trait.CROWDED, Trait.VARIED, Trait.SQUARE, Trait.RECTILINEAR

# A new rule is in none of these sets until it is added by hand.
ANY_SHEET = Rule.CLEARANCE | Rule.OUTLINE | Rule.DEFECTS | Rule.LOCKS
BALANCED = ANY_SHEET | Rule.BALANCE

NONE, COVERS, PUSH = Kernels(0), Kernels.COVERS, Kernels.PUSH
SQUEEZE = Kernels.COVERS | Kernels.OVERLAP
FILL = SQUEEZE | Kernels.INSERT
REBUILD = Kernels.PUSH | Kernels.REBUILD


def _ramp(measure: Callable[[Run], float], shares: dict[int, float]) -> Callable[[Run], float]:
    """A share that goes evenly from each of these values of the measure to the next."""
    return lambda run: float(np.interp(measure(run), list(shares), list(shares.values())))


def _per_part(seconds: float) -> Callable[[int], float]:
    return lambda parts: seconds * parts


def _per_pair(seconds: float, *, least: float = 0.04) -> Callable[[int], float]:
    return lambda parts: max(seconds * parts**2 / 2, least)


def _complete(run: Run) -> bool:
    return run.complete


def _all_but_the_row(run: Run) -> float:
    return 1 - row.row_share(run) if run.job.objective == "bins" else 1.0


# The search needs little time where proofs succeed.
_PROOF_SHARE = _ramp(lambda run: run.order.demand.sum(), {14: 0.3, 15: 0.1, 20: 0.1, 21: 0.015})
_LATTICE_SHARE = _ramp(lambda run: int(np.count_nonzero(run.order.demand)), {1: 0.5, 2: 0.08})
# Windows mend a front's layout only if there are few enough parts for them to come round often.
_FRONT_SHARE = _ramp(parts_on_a_sheet, {300: 0.4, 1500: 0.85})

# fmt: off
#        work                       share   honours     stage           kernels   when it applies, and further limits
_MILP_COVERS = (
    Step(covers.least_area_covers,  1 / 3,  BALANCED,   "tetris-start", COVERS,   when=Trait.MILP_COVERS),
)
_FIRST_LAYOUT = (
    *_MILP_COVERS,
    Step(covers.top_up,             1,      BALANCED,   "tetris-start", COVERS,   needed=covers.can_top_up),
    Step(covers.place_covers,       1,      BALANCED,   "tetris-start", COVERS),
    Step(add_counterweights,        0.5,    BALANCED,   "balancing",    FILL,     when=Trait.OFF_BALANCE,
         needed=lambda run: not run.keeper.found),
)

_SEARCH = (
    # One sheet or strip. An endless strip rarely lacks a part.
    Step(filling.fill_sheet,        1,      BALANCED,   "search",       FILL,     when=STRIP,
         needed=lambda run: not run.complete, rare=True),
    Step(advance_front,       _FRONT_SHARE, ANY_SHEET,  "search",       COVERS | PUSH | Kernels.FRONT,
         when=ONE_SHEET | CROWDED | VARIED),
    Step(tile_strip,                0.95,   Rule.CLEARANCE, "search",   SQUEEZE,  when=STRIP | CROWDED, otherwise=True),
    Step(filling.absorb_tail,       0.8,    BALANCED,   "search",       FILL,     when=STRIP | CROWDED, otherwise=True,
         needed=_complete),
    Step(gathering.shorten_strip,   1,      BALANCED,   "search",       SQUEEZE,  when=STRIP, needed=_complete),
    Step(filling.fill_sheet,        1,      BALANCED,   "search",       FILL,     when=KNAPSACK | ONE_SHEET),
    # Many sheets.
    Step(filling.fill_sheet_by_sheet, lambda run: 0.9 if planner.is_crowded(run) else 0.6,
                                            BALANCED,   "search",       FILL,     unless=ONE_SHEET,
         needed=filling.suits_sheet_by_sheet),
    Step(planner.plan_panel_patterns, _all_but_the_row,
                                            ANY_SHEET,  "search",       FILL | REBUILD, when=Trait.PANELS,
         needed=planner.can_plan),
    Step(planner.plan_patterns, _all_but_the_row,
                                            BALANCED,   "search",       FILL,     unless=ONE_SHEET, otherwise=True,
         needed=planner.can_plan),
    Step(row.shorten_row,           1,      ANY_SHEET,  "search",       SQUEEZE,  when=BINS,
         needed=lambda run: run.complete and row.row_share(run)),
    Step(gathering.shorten_last_sheet, 1,   BALANCED,   "search",       SQUEEZE,  when=BINS),
)
_HELD_SQUARE = Plan((
    Step(covers.top_up,             1,      BALANCED,   "search",       COVERS,   needed=covers.can_top_up),
    Step(covers.place_covers,       1,      BALANCED,   "search",       COVERS),
    Step(covers.shuffle_covers,     0.02,   BALANCED,   "search",       COVERS),
), _SEARCH)

_AUTO = Plan(_FIRST_LAYOUT, (
    # Phase 1. The search overtakes it within a second, so it only tightens the search's start.
    Step(covers.shuffle_covers,     0.015,  BALANCED,   "tetris-start", COVERS),
    Step(covers.sweep_covers,       0.003,  BALANCED,   "tetris-sweep", COVERS,   when=Trait.LONG_RUN,
         unless=CROWDED, least=0.04, most=_per_pair(0.01)),
    Step(covers.solve_mips,         0.002,  BALANCED,   "tetris-mip",   COVERS,   when=Trait.LONG_RUN,
         least=0.04, most=_per_pair(0.01)),
    Step(prove,               _PROOF_SHARE, BALANCED,   "mip-proof",    Kernels.PROOFS, when=RECTILINEAR),
    # Layouts of a special form.
    Step(tiling.tile_exactly,       0.15,   Rule.OUTLINE | Rule.DEFECTS,
                                                        "jigsaw",       NONE,     unless=STRIP,
         needed=tiling.sheets_without_waste),
    Step(repeats.lay_lattices, _LATTICE_SHARE, ANY_SHEET, "lattice",    COVERS,   needed=repeats.lattice_candidates),
    Step(square.hold_square,        0.15,   BALANCED,   "search",       SQUEEZE,  when=SQUARE | ONE_BOARD,
         most=_per_part(0.1), then=_HELD_SQUARE),
    # On many sheets, or a crowded one, square parts and then free ones get a trial, and the winner gets the rest.
    Step(square.hold_square,        0.2,    BALANCED,   "search",       FILL | REBUILD, when=SQUARE, unless=ONE_BOARD,
         then=_HELD_SQUARE),
    Step(square.try_tilts,          0.2,    BALANCED,   "search",       FILL,     when=SQUARE, unless=ONE_BOARD,
         then=Plan(improve=_SEARCH)),
    Step(square.hold_square,        1,      BALANCED,   "search",       FILL | REBUILD, when=SQUARE, unless=ONE_BOARD,
         needed=square.lies_square, then=_HELD_SQUARE),
    # A knapsack that lacks a single part after a while is a puzzle.
    Step(filling.fill_sheet,        0.2,    Rule.CLEARANCE | Rule.OUTLINE,
                                                        "search",       FILL,     when=KNAPSACK | ONE_BOARD,
         needed=enclose.may_be_a_puzzle),
    Step(enclose.solve_puzzle,      0.8,    Rule.CLEARANCE | Rule.OUTLINE,
                                                        "nlp-hopping",  FILL,     when=KNAPSACK | ONE_BOARD,
         needed=enclose.lacks_one_part),
    *_SEARCH,
), (
    # IPOPT needs about so long to load and to solve once.
    Step(nonlinear.finish_by_nlp,   0.012,  BALANCED,   "nlp",          NONE,     when=Trait.LONG_RUN, least=0.35,
         needed=lambda run: not run.keeper.settled and run.clock.left > 0.1),
    # A strip is pressed tight, so few of its tilted parts can be set square.
    Step(turn_square,               0.007,  BALANCED,   "square-up",    SQUEEZE,  when=STRIP | Trait.TILTING,
         least=0.07, needed=can_prepare),
    Step(turn_square,               0.02,   BALANCED,   "square-up",    SQUEEZE,  when=Trait.TILTING, unless=STRIP,
         least=0.07, needed=can_prepare),
    Step(push_to_origin,            0.005,  ANY_SHEET,  "square-up",    PUSH,     least=0.03, needed=can_prepare),
    Step(share_cuts,                0.45,   ANY_SHEET,  "common-lines", REBUILD,  when=Trait.COMMON_LINES,
         most=_per_pair(0.04)),
))

_TURN = Plan(improve=(
    Step(covers.sweep_covers,       0.8,    BALANCED,   "tetris-sweep", COVERS),
    Step(covers.solve_mips,         1,      BALANCED,   "tetris-mip",   COVERS),
))
_TETRIS = Plan(_FIRST_LAYOUT, (
    Step(covers.shuffle_covers,     0.1,    BALANCED,   "tetris-start", COVERS),
    Step(covers.refine_covers,      0.2,    BALANCED,   "tetris-start", COVERS),
    # A proof needs only a fair layout to begin with.
    Step(covers.sweep_covers,       0.01,   BALANCED,   "tetris-sweep", COVERS,   when=RECTILINEAR,
         least=0.08, most=_per_pair(0.02)),
    Step(prove,                     0.5,    BALANCED,   "mip-proof",    Kernels.PROOFS, when=RECTILINEAR),
    Step(covers.take_turns,         1,      BALANCED,   "tetris-sweep", COVERS,   most=_per_pair(0.5), then=_TURN),
))

# The procedure of Fasano 2012, section 3.2, from the best that phase 1 finds.
_MINLP = Plan(_FIRST_LAYOUT, (
    Step(covers.shuffle_covers,     0.03,   BALANCED,   "tetris-start", COVERS),
    Step(covers.refine_covers,      0.1,    BALANCED,   "tetris-start", COVERS),
    Step(covers.take_turns,         0.3,    BALANCED,   "tetris-sweep", COVERS,   most=_per_pair(0.04), then=_TURN),
    Step(prove,               _PROOF_SHARE, BALANCED,   "mip-proof",    Kernels.PROOFS, when=RECTILINEAR),
    Step(nonlinear.compact,         0.15,   BALANCED,   "minlp-compaction", NONE),
    Step(nonlinear.solve_whole,     0.8,    BALANCED,   nonlinear.solver_stage, NONE, when=Trait.MINLP_SOLVER,
         needed=nonlinear.is_small),
    Step(nonlinear.fill,            1,      BALANCED,   "minlp-filling", NONE),
), (
    Step(nonlinear.finish_by_phi,   0.06,   BALANCED,   "minlp-phi",    NONE,     when=Trait.PHI, unless=KNAPSACK,
         needed=lambda run: not run.keeper.settled),
))

_FIRST_ENCLOSURE = (
    *_MILP_COVERS,
    Step(enclose.enclose_covers,    0.05,   BALANCED,   "tetris-start", COVERS),
)
_SMALLER_SHEETS = (
    Step(enclose.smaller_sheets,    1,      BALANCED,   "search",       COVERS)
)
_HOPPING = (
    Step(enclose.one_smaller_sheet, 0.012,  BALANCED,   "tetris-start", COVERS,   unless=CROWDED, then=_TETRIS),
    Step(enclose.hop_basins,        1,      BALANCED,   "nlp-hopping",  FILL,     unless=CROWDED),
    replace(_SMALLER_SHEETS, otherwise=True, kernels=FILL | PUSH, then=_AUTO),
)
# fmt: on

PLANS: dict[str, Plan] = {
    "auto": _AUTO,
    "tetris": _TETRIS,
    "minlp": _MINLP,
    # The smallest enclosing sheet: hop between the NLP's basins, or let the usual steps fill ever smaller sheets.
    "auto, enclose": Plan(_FIRST_ENCLOSURE, _HOPPING),
    "tetris, enclose": Plan(_FIRST_ENCLOSURE, [replace(_SMALLER_SHEETS, then=_TETRIS)]),
    "minlp, enclose": Plan(_FIRST_ENCLOSURE, [replace(_SMALLER_SHEETS, then=_MINLP)]),
}


def plan_for(job: Job, method: Method) -> Plan:
    return PLANS[f"{method}, enclose" if job.objective == "enclose" else method]
