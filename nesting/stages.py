"""The stages that `solve` runs. Importing them loads Numba, so `solve` does that only when it is called."""

from nesting.cutting.common_lines import share_cuts
from nesting.cutting.squaring import square_up
from nesting.phase1.stages import construct, cover_builder, improve_by_mip
from nesting.phase1.top_up import top_up
from nesting.run.keeper import Run
from nesting.search.enclose.stages import can_hop, enclose_covers, hop_basins, smaller_sheets
from nesting.search.levels import Levels
from nesting.search.stages import search

__all__ = [
    "Levels",
    "can_hop",
    "construct",
    "cover_builder",
    "enclose_covers",
    "finish_by_nlp",
    "hop_basins",
    "improve_by_mip",
    "search",
    "share_cuts",
    "smaller_sheets",
    "solve_minlp",
    "square_up",
    "top_up",
]

_LEAST_FINISH_SECONDS = 0.1


def finish_by_nlp(run: Run) -> None:
    """CasADi is loaded only if there is time to use it."""
    if not run.over and run.seconds_left > _LEAST_FINISH_SECONDS:
        with run.stage("nlp"):
            from nesting.models.nlp.finish import finish

            finish(run, rounds=1 if run.options.iterations else 3)


def solve_minlp(run: Run) -> None:
    if not run.over:
        from nesting.models.minlp import procedure

        procedure.refine(run)
