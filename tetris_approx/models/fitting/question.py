"""What a search is asked, and what it can answer."""

from enum import IntEnum
from typing import NamedTuple, Protocol

from tetris_approx.core.problem import Floats, Ints
from tetris_approx.support.arrays import Floats3, Ints1


class Verdict(IntEnum):
    OPEN = 0
    FITS = 1
    REFUTED = 2


class Question(NamedTuple):
    """Items to be placed by the low corners of their bounding boxes. The poses of all kinds are numbered in a row."""

    kinds: Ints1  # of each item; copies follow each other, and the items that are hardest to place come first
    first_pose: Ints1  # of each kind, and one past the last
    lowest: float  # that a corner may be along either axis
    highest: Floats3  # (items, poses, 2); below `lowest` for a pose that is too large


class Arrangement(NamedTuple):
    poses: Ints  # of each item
    corners: Floats


class FitSearch(Protocol):
    def advance(self, nodes: int) -> Verdict:
        """Go on for at most so many nodes, or for as long as those would take."""

    def arrangement(self) -> Arrangement:
        """The one that was found, once the verdict is FITS."""
