"""The least-area cover of a polygon by a given number of rectangles, as an MILP (Fasano 2015, section 5).

The polygon is laid on a grid through its corners. Any block of cells may become a component, which is the box of
the polygon within that block. With a binary y for each block:

    minimise    Σ area(block) y
    subject to  Σ y ≤ rectangles
                Σ y over the blocks that hold a cell = 1 if the polygon enters the cell, and ≤ 1 otherwise.

Unlike the fast cover, it may cut along both axes at once. It is optimal for its grid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy import optimize, sparse

from tetris_approx.core.problem import volumes
from tetris_approx.covers.fast import cover
from tetris_approx.support.clock import UNLIMITED, Clock

_GRID_LINES = 14
_SECONDS_EACH, _TYPICAL_SECONDS = 3.0, 0.5
_NODES = 200


class _Blocks(NamedTuple):
    """Blocks from grid line `low` to grid line `high` on each axis, and the polygon's box within each."""

    low: np.ndarray
    high: np.ndarray
    boxes: np.ndarray


def milp_cover(rings: Sequence[np.ndarray], rectangles: int, clock: Clock = UNLIMITED) -> np.ndarray:
    """Like `cover`, and never larger. Once the clock is spent, it is the fast cover."""
    fast, polygon = cover(rings, rectangles), shapely.Polygon(rings[0], rings[1:])
    if rectangles == 1 or clock.spent or volumes(fast).sum() <= polygon.area * (1 + 1e-9) or not polygon.is_valid:
        return fast
    corners = np.concatenate(rings)
    x, y = (_grid_lines(corners[:, axis], fast[..., axis].ravel()) for axis in (0, 1))
    cells = shapely.intersection(polygon, shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]))
    entered = shapely.area(cells) > 0
    blocks = _blocks(np.where(entered[..., None], shapely.bounds(cells), np.nan))
    chosen = _solve(blocks, entered, rectangles, clock.share(seconds=_SECONDS_EACH))
    clock.charge(_TYPICAL_SECONDS)
    better = chosen is not None and volumes(blocks.boxes[chosen]).sum() < volumes(fast).sum()
    return blocks.boxes[chosen] if better else fast


def _grid_lines(corners: np.ndarray, fast_sides: np.ndarray) -> np.ndarray:
    """The ends, then the fast cover's sides, the corners and even steps: each time the one furthest from the rest."""
    lines = [corners.min(), corners.max()]
    near = 1e-3 * (lines[1] - lines[0])
    for candidates in (fast_sides, corners, np.linspace(lines[0], lines[1], 4 * _GRID_LINES + 1)):
        while len(lines) < _GRID_LINES:
            gaps = np.abs(candidates[:, None] - lines).min(axis=1)
            if gaps.max() < near:
                break
            lines.append(candidates[gaps.argmax()])
    return np.sort(lines)


def _blocks(bounds: np.ndarray) -> _Blocks:
    """The blocks in which the polygon reaches all four outer rows of cells. `bounds` is NaN in empty cells."""
    columns, rows = np.indices(bounds.shape[:2])
    places = np.stack([columns, rows, columns + 1, rows + 1], axis=2) + 0 * bounds
    # With the lower ends negated, every extent is a running maximum.
    signs = np.tile([-1, -1, 1, 1], 2)
    extents = np.concatenate([bounds, places], axis=2) * signs
    found = []
    for column, row in np.ndindex(bounds.shape[:2]):
        grown = np.fmax.accumulate(np.fmax.accumulate(extents[column:, row:], axis=0), axis=1) * signs
        found.append(grown[(grown[..., 4] == column) & (grown[..., 5] == row)])
    table = np.concatenate(found)
    table = table[np.unique(table[:, 4:], axis=0, return_index=True)[1]]
    return _Blocks(table[:, 4:6].astype(int), table[:, 6:].astype(int), table[:, :4].reshape(-1, 2, 2))


def _solve(blocks: _Blocks, entered: np.ndarray, rectangles: int, clock: Clock) -> np.ndarray | None:
    cells = np.indices(entered.shape).reshape(2, -1).T[:, None]
    holds = sparse.csr_array(((blocks.low <= cells) & (cells < blocks.high)).all(axis=2).astype(float))
    areas = volumes(blocks.boxes)
    result = optimize.milp(
        areas / areas.max(),
        integrality=np.ones(len(areas), dtype=int),
        bounds=optimize.Bounds(0, 1),
        constraints=[
            optimize.LinearConstraint(holds, entered.ravel().astype(float), 1),
            optimize.LinearConstraint(np.ones((1, len(areas))), 0, rectangles),
        ],
        # Presolve takes longer than the rest, since the relaxation is nearly always whole.
        options={"time_limit": clock.wall_left, "node_limit": _NODES, "presolve": False},
    )
    return None if result.x is None else np.asarray(result.x > 0.5)
