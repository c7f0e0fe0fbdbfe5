"""A long or tall strip: deal the parts into blocks of a like mix, nest each as a small strip, and lay them in rows.

Where parts repeat, most blocks are the same, and one search serves them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.layout import Placement, right_end
from nesting.phase1.steps import cover_builder
from nesting.run.order import Load, Order
from nesting.run.run import Run
from nesting.search.board import MOST_ON_A_BOARD
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.strategies.gathering import gather
from nesting.search.strip import start_strip
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    block_sizes = (60, 130)
    typical_density = 0.85
    # Below this, a block is not worth all the workers' while.
    seconds_for_a_race = 1.0


@dataclass
class _Block:
    site: Site
    placements: Sequence[Placement]
    copies: int

    @property
    def length(self) -> float:
        return right_end(self.site.job, self.placements) - self.site.bounds[0] + self.site.job.spacing


def tile_strip(run: Run) -> None:
    site = run.order.stocks[0].site
    rows, groups = _deal(run.order, site)
    blocks = []
    for counts, copies, full_height in groups:
        own = site if full_height else _row(site, rows)
        blocks.append(_Block(own, run.tool(cover_builder).fill(own, counts), copies))
        if len(blocks[-1].placements) < counts.sum() or run.clock.spent:
            return
    # An early pass gives the user something to see, and to keep after Ctrl-C.
    for share in (0.15, 1.0) if len(blocks) < 10 else (1.0,):
        _shorten(run.share(share), blocks)
        run.offer([Load(0, _laid_out(site, rows, blocks))])


def _deal(order: Order, site: Site) -> tuple[int, list[tuple[np.ndarray, int, bool]]]:
    """The number of rows, and for each block its counts, its copies and whether it spans all rows."""
    demand, total = order.demand, int(order.demand.sum())
    widest = (
        2 * shapely.minimum_bounding_radius([order.job.parts[index].shape for index in np.flatnonzero(demand)]).max()
    )
    side = math.sqrt(order.areas @ demand / total * np.mean(_Tuned.block_sizes) / _Tuned.typical_density)
    most_rows = max(1, int(site.size[1] / max(0.7 * side, 2 * widest)))
    grids = [
        (rows, rows * columns)
        for rows in range(max(1, round(0.6 * most_rows)), most_rows + 1)
        for columns in range(
            max(1, total // (_Tuned.block_sizes[1] * rows)), total // (_Tuned.block_sizes[0] * rows) + 2
        )
    ]
    rows, copies = min(grids, key=lambda grid: (order.areas @ (demand % grid[1]), grid))
    core = demand // copies
    if core.sum() < _Tuned.block_sizes[0] / 2:
        core, rows = 0 * core, most_rows
    groups = [(core, copies, False)] if core.any() else []
    rest = demand - copies * core
    if rest.sum() <= MOST_ON_A_BOARD / 2:
        return rows, [*groups, (rest, 1, True)] if rest.any() else groups
    count = rows * max(1, round(rest.sum() / _Tuned.block_sizes[0] / rows))
    parts = np.repeat(np.arange(len(rest)), rest)
    parts = parts[np.argsort(-order.areas[parts], kind="stable")]
    # Dealing back and forth evens out the areas.
    turn = np.arange(len(parts)) % (2 * count)
    owner = np.minimum(turn, 2 * count - 1 - turn)
    hands = (np.bincount(parts[owner == block], minlength=len(rest)) for block in range(count))
    return rows, groups + [(hand, 1, False) for hand in hands if hand.any()]


def _row(site: Site, rows: int) -> Site:
    left, bottom, right, _ = site.bounds
    return replace(site, bounds=(left, bottom, right, bottom + _pitch(site, rows) - site.job.spacing))


def _pitch(site: Site, rows: int) -> float:
    return (site.size[1] + site.job.spacing) / rows


def _shorten(run: Run, blocks: list[_Block]) -> None:
    weights = np.sqrt([block.copies * len(block.placements) for block in blocks])
    small, workers, catalogue = [], run.options.workers, run.tool(Levels).coarsest
    for block, seconds in zip(blocks, run.clock.left * weights / weights.sum(), strict=True):
        if seconds < _Tuned.seconds_for_a_race:
            small.append(block)
        else:
            _keep_shorter(block, gather(run.share(seconds=seconds), block.site, block.placements, lambda _: None))
    while small and not run.clock.spent:
        seconds = run.clock.left / math.ceil(len(small) / workers)
        each(run, [partial(_alone, catalogue=catalogue, block=block) for block in small[:workers]], seconds)
        del small[:workers]


def _alone(task: Task, *, catalogue: Catalogue, block: _Block) -> None:
    search = start_strip(task, catalogue, block.placements, site=block.site)
    task.work(search)
    if math.isfinite(search.score):
        _keep_shorter(block, search.board.placements(search.poses))


def _keep_shorter(block: _Block, placements: Sequence[Placement]) -> None:
    block.placements = min(block.placements, placements, key=partial(right_end, block.site.job))


def _laid_out(site: Site, rows: int, blocks: list[_Block]) -> tuple[Placement, ...]:
    """Each block goes at the end of the shortest row, the long ones first, and one that spans all rows last."""
    ends = np.zeros(rows)
    result: list[Placement] = []
    for block in sorted(blocks, key=lambda block: (block.site is site, -block.length)):
        length = block.length
        for _ in range(block.copies):
            row = int(ends.argmin())
            dx, dy = (ends.max(), 0.0) if block.site is site else (ends[row], row * _pitch(site, rows))
            result += [at._replace(x=at.x + float(dx), y=at.y + dy) for at in block.placements]
            ends[row] += length
    return tuple(result)
