"""The compiled kernels in groups, so that a run waits only for those that its steps call.

Importing this does not import Numba.
"""

import enum
import threading
from collections.abc import Callable

from tetris_approx.support.compiling import CompilationStopped, in_use, load_modules

__all__ = ["CompilationStopped", "Kernels", "load", "loaded", "modules"]


class Kernels(enum.Flag):
    """No group includes another. `Kernels(0)` is none of them, and `~Kernels(0)` is all."""

    # Covers of parts and obstacles, and their bottom-left sweep: `CoverStore`, `Builder` and the MIP's refilling.
    COVERS = enum.auto()
    # The exact searches of `phase1/proofs`: `RelativeSearch.advance` and `CellSearch.advance`.
    PROOFS = enum.auto()
    # Any `Board`: making one, `separate`, `settle` and `shake`.
    OVERLAP = enum.auto()
    # `Board.insert`, which the fill search and the starts for `enclose` call. The strip search does not.
    INSERT = enum.auto()
    # Any `Worktop`: making one, giving it poses, and `push_to_corner`.
    PUSH = enum.auto()
    # `Annealing.step`, for `refilled` and for common lines. Its worktop needs PUSH.
    REBUILD = enum.auto()
    # `Advance`, for the front of a large job. Its worktop needs PUSH.
    FRONT = enum.auto()


# The slowest to compile come first, so that the cores finish together.
_MODULES = {
    "nesting.search.kernels.separate": Kernels.OVERLAP,
    "nesting.search.kernels.sliding.rebuild": Kernels.REBUILD,
    "nesting.search.kernels.sliding.front": Kernels.FRONT,
    "nesting.search.kernels.insertion": Kernels.INSERT,
    "nesting.search.kernels.sliding.pushing": Kernels.PUSH,
    "tetris_approx.models.fitting.relative": Kernels.PROOFS,
    "tetris_approx.covers.fast": Kernels.COVERS,
    "tetris_approx.covers.bottom_left": Kernels.COVERS,
    "tetris_approx.models.fitting.cells": Kernels.PROOFS,
    "nesting.search.kernels.symmetry": Kernels.OVERLAP,
}


def load(
    kernels: Kernels, *, stop: threading.Event | None = None, on_compile: Callable[[], None] | None = None
) -> float:
    """Load these groups, and return the seconds spent compiling them or waiting for that: zero if all were cached.

    `on_compile` is called before any such wait.

    Raises:
        CompilationStopped: `stop` is set, and there is something to compile.
    """
    return load_modules(modules(kernels), stop=stop, on_compile=on_compile)


def loaded() -> Kernels:
    """The groups of which this process has any entry point, whether `load` brought it or a call did."""
    found = Kernels(0)
    for module, group in _MODULES.items():
        if in_use(module):
            found |= group
    return found


def modules(kernels: Kernels) -> list[str]:
    """The modules that hold these groups' entry points."""
    return [module for module, group in _MODULES.items() if group in kernels]
