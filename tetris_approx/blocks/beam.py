"""The beam search: keep the few partial loads whose greedy finishes are best, and extend each by its best moves."""

from typing import NamedTuple

import numpy as np

from tetris_approx.blocks.block_list import BlockList
from tetris_approx.blocks.conversion import Parameters, criteria_of, empty_load, root_load, scratch_for
from tetris_approx.blocks.data import MOVE, MOVES, VALUE, Container, Moves, PartialLoad
from tetris_approx.blocks.rollout import WorkingLoads, carve, expand
from tetris_approx.core.problem import Floats, Ints, Solution


class BeamResult(NamedTuple):
    """What one search found. Both solutions meet every condition, except that `promising` may be out of balance."""

    balanced: Solution
    promising: Solution
    outlook: float  # the value of `promising`, less what restoring its balance might cost


class Beam:
    """Runs one search at a time. Setting `halt[0]` from any thread ends it with what it has."""

    def __init__(self, block_list: BlockList, container: Container, halt: Ints) -> None:
        self.block_list, self.container = block_list, container
        self.loads = WorkingLoads(*(empty_load(block_list) for _ in WorkingLoads._fields))
        self.scratch = scratch_for(self.loads.trial, halt)

    def search(self, start: Solution, parameters: Parameters, width: int, window: Floats | None = None) -> BeamResult:
        """Add items to `start`, within a box if `window` is one. A width of 0 is one greedy pass."""
        block_list, loads = self.block_list, self.loads
        criteria = criteria_of(block_list, self.container, parameters)
        if window is None:
            window = block_list.problem.domain.bounds
        root = root_load(block_list, self.container, criteria, start, window)
        carve(block_list.blocks, self.container, root, self.scratch)
        for record in (loads.balanced, loads.promising):
            record.totals[:], record.counts[:] = 0, 0
        full = root.totals[VALUE] + block_list.worth @ root.stock
        paths, outlook = [np.zeros(0, dtype=MOVE)], 0.0
        branches = max(width, 1) ** 2
        while paths and not self.scratch.halt[0] and loads.balanced.totals[VALUE] < full * (1 - 1e-12):
            children: dict[float, tuple[Moves, Moves]] = {}
            for path in paths:
                picks = np.zeros(branches, dtype=MOVE)
                found = expand(block_list.blocks, self.container, criteria, root, path, loads, self.scratch, picks)
                # Equal outlooks nearly always mean the same finished load, so one of them is enough.
                for index, score in enumerate(picks["score"][:found].round(9).tolist()):
                    children.setdefault(score, (path, picks[index : index + 1]))
            outlook = max([outlook, *children])
            paths = [np.concatenate(children[score]) for score in sorted(children, reverse=True)[:width]]
            branches = max(width, 2)
        return BeamResult(self._solution(start, loads.balanced), self._solution(start, loads.promising), outlook)

    def _solution(self, start: Solution, load: PartialLoad) -> Solution:
        return self.block_list.unpack(start, load.moves[: load.counts[MOVES]])
