"""The beam search: keep the few partial loads whose greedy finishes are best, and extend each by its best moves."""

from typing import NamedTuple

import numpy as np

from tetris_approx.blocks.block_list import BlockList
from tetris_approx.blocks.data import MOVE, MOVES, VALUE, Hold, Load, Moves
from tetris_approx.blocks.rollout import Desk, carve, expand
from tetris_approx.blocks.setup import Style, empty_load, root_load, scratch_for, taste_of
from tetris_approx.core.problem import Floats, Ints, Solution


class Finding(NamedTuple):
    """What one search found. Both solutions meet every condition, except that `promising` may be out of balance."""

    balanced: Solution
    promising: Solution
    outlook: float


class Beam:
    """Runs one search at a time. Setting `halt[0]` from any thread ends it with what it has."""

    def __init__(self, block_list: BlockList, hold: Hold, halt: Ints) -> None:
        self.block_list, self.hold = block_list, hold
        self.desk = Desk(*(empty_load(block_list) for _ in Desk._fields))
        self.scratch = scratch_for(self.desk.trial, halt)

    def search(self, start: Solution, style: Style, width: int, window: Floats | None = None) -> Finding:
        """Add items to `start`, within a box if `window` is one. A width of 0 is one greedy pass."""
        block_list, desk = self.block_list, self.desk
        taste = taste_of(block_list, self.hold, style)
        root = root_load(
            block_list, self.hold, taste, start, block_list.problem.domain.bounds if window is None else window
        )
        carve(block_list.blocks, self.hold, root, self.scratch)
        for record in (desk.balanced, desk.promising):
            record.totals[:], record.counts[:] = 0, 0
        full = root.totals[VALUE] + block_list.worth @ root.stock
        paths, outlook = [np.zeros(0, dtype=MOVE)], 0.0
        branches = max(width, 1) ** 2
        while paths and not self.scratch.halt[0] and desk.balanced.totals[VALUE] < full * (1 - 1e-12):
            children: dict[float, tuple[Moves, Moves]] = {}
            for path in paths:
                picks = np.zeros(branches, dtype=MOVE)
                found = expand(block_list.blocks, self.hold, taste, root, path, desk, self.scratch, picks)
                # Equal outlooks nearly always mean the same finished load, so one of them is enough.
                for index, score in enumerate(picks["score"][:found].round(9).tolist()):
                    children.setdefault(score, (path, picks[index : index + 1]))
            outlook = max([outlook, *children])
            paths = [np.concatenate(children[score]) for score in sorted(children, reverse=True)[:width]]
            branches = max(width, 2)
        return Finding(self._solution(start, desk.balanced), self._solution(start, desk.promising), outlook)

    def _solution(self, start: Solution, load: Load) -> Solution:
        return self.block_list.unpack(start, load.moves[: load.counts[MOVES]])
