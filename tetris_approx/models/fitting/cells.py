"""Branch and bound on the grid model (Fasano 2015, section 4), for items that are made of whole square cells.

The first cell that is free either takes the first cell of an item or stays empty, and only so many can stay empty.
That decides tight fits and polyominoes, for which relative positions are too many. A line of cells is one integer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import Floats, Ints
from tetris_approx.models.fitting.question import Arrangement, Question, Verdict
from tetris_approx.support.arrays import Ints1, Ints2
from tetris_approx.support.jit import entry, inlined, kernel

MOST_ACROSS = 62
MOST_CELLS = 4000

_OPEN, _FITS, _REFUTED = (verdict.value for verdict in Verdict)
# A step here takes a small part of the time of a node of the other search.
_STEPS_PER_NODE = 12


class _Pieces(NamedTuple):
    """The poses of the kinds that are asked about. Lines run across the shorter side of the grid."""

    kinds: Ints1
    lines: Ints2  # (pieces, longest): the cells of each line as bits
    lengths: Ints1  # in lines
    first_cells: Ints1  # within the first line
    highest: Ints2  # (pieces, 2): the last line and the last cell for the corner
    last_lines: Ints1  # for each kind, the last at which any of its pieces can begin


class _Tree(NamedTuple):
    depth: Ints1  # one entry
    taken: Ints1  # the cells of each line as bits
    across: int
    waiting: Ints1  # the copies of each kind
    spare: Ints1  # two entries: the cells that may yet stay empty, and the items that wait
    cells: Ints2  # (levels, 2): the line and the cell that each level decides
    branches: Ints1  # at each level: the piece, or one past the last for an empty cell; -1 before the first


class CellSearch:
    def __init__(self, question: Question, poses: Sequence[Ints], obstacles: Ints, size: Ints, pitch: float) -> None:
        """The boxes of the `poses` and `obstacles`, and the `size`, are in cells of side `pitch`."""
        self._question, self._pitch = question, pitch
        self._axes = axes = [0, 1] if size[1] <= size[0] else [1, 0]
        length, across = size[axes].tolist()
        kinds, last_items = np.unique(question.kinds[::-1], return_index=True)
        # Of several copies, only the first may have been held to a half of the sheet.
        last_items = len(question.kinds) - 1 - last_items
        self._poses, owners, highest = [], [], []
        for item in np.sort(last_items).tolist():
            kind = question.kinds[item]
            for pose in range(*question.first_pose[kind : kind + 2]):
                play = size - poses[pose][:, 1].max(axis=0)
                if play.min() >= 0:
                    self._poses.append(pose)
                    owners.append(kind)
                    highest.append(np.minimum(play, np.ceil(question.highest[item, pose] / pitch))[axes])
        lines = np.array([_lines(poses[pose][..., axes], length) for pose in self._poses], np.int64).reshape(-1, length)
        piece_kinds = np.array(owners, np.int64)
        limits, last_lines = np.array(highest, np.int64).reshape(-1, 2), np.full(kinds[-1] + 1, -1)
        np.maximum.at(last_lines, piece_kinds, limits[:, 0])
        self._pieces = _Pieces(
            kinds=piece_kinds,
            lines=lines,
            lengths=np.array([poses[pose][:, 1, axes[0]].max() for pose in self._poses], np.int64),
            first_cells=np.bitwise_count((lines[:, 0] & -lines[:, 0]) - 1).astype(np.int64),
            highest=limits,
            last_lines=last_lines,
        )
        waiting, areas = np.bincount(question.kinds), np.zeros(len(last_lines), np.int64)
        areas[piece_kinds] = np.bitwise_count(lines).sum(axis=1)
        taken = _lines(np.clip(obstacles, 0, size)[..., axes], length)
        spare = length * across - int(np.bitwise_count(taken).sum()) - int(areas @ waiting)
        self._tree = _Tree(
            depth=np.array([0 if spare >= 0 else -1]),
            taken=taken,
            across=across,
            waiting=waiting,
            spare=np.array([spare, len(question.kinds)]),
            cells=np.zeros((length * across + 2, 2), np.int64),
            branches=np.full(length * across + 2, -1),
        )

    def advance(self, nodes: int) -> Verdict:
        return Verdict(_advance(self._tree, self._pieces, _STEPS_PER_NODE * nodes))

    def arrangement(self) -> Arrangement:
        tree, pieces = self._tree, self._pieces
        levels = np.flatnonzero(tree.branches[: tree.depth[0]] < len(pieces.kinds))
        levels = levels[np.argsort(pieces.kinds[tree.branches[levels]], kind="stable")]
        levels = levels[np.argsort(np.argsort(self._question.kinds, kind="stable"))]
        chosen = tree.branches[levels]
        corners: Floats = self._pitch * (tree.cells[levels] - np.outer(pieces.first_cells[chosen], (0, 1)))
        return Arrangement(np.array(self._poses)[chosen], corners[:, self._axes])


def _lines(boxes: Ints, length: int) -> Ints:
    lines = np.zeros(length, np.int64)
    for (start, low), (end, high) in boxes.tolist():
        lines[start:end] |= (1 << high) - (1 << low)
    return lines


@inlined
def _fits(tree: _Tree, pieces: _Pieces, piece: int, line: int, cell: int) -> bool:
    shift = cell - pieces.first_cells[piece]
    if not tree.waiting[pieces.kinds[piece]] or line > pieces.highest[piece, 0]:
        return False
    if not 0 <= shift <= pieces.highest[piece, 1]:
        return False
    clash = step = 0
    while not clash and step < pieces.lengths[piece]:
        clash = tree.taken[line + step] & (pieces.lines[piece, step] << shift)
        step += 1
    return not clash


@kernel
def _toggle(tree: _Tree, pieces: _Pieces, level: int, change: int) -> None:
    """Take a level's branch, with a `change` of -1, or take it back with 1."""
    line, cell, piece = tree.cells[level, 0], tree.cells[level, 1], tree.branches[level]
    if piece == len(pieces.kinds):
        tree.taken[line] ^= 1 << cell
        tree.spare[0] += change
        return
    for step in range(pieces.lengths[piece]):
        tree.taken[line + step] ^= pieces.lines[piece, step] << (cell - pieces.first_cells[piece])
    tree.waiting[pieces.kinds[piece]] += change
    tree.spare[1] += change


@kernel
def _find_free_cell(tree: _Tree, pieces: _Pieces, level: int) -> bool:
    """Move a new level on to the first free cell. Says whether every item that waits could still begin there."""
    line, cell = tree.cells[level, 0], 0
    while tree.taken[line] == (1 << tree.across) - 1:
        line += 1
    while tree.taken[line] >> cell & 1:
        cell += 1
    tree.cells[level, 0], tree.cells[level, 1] = line, cell
    late = False
    for kind in range(len(tree.waiting)):
        late |= tree.waiting[kind] > 0 and pieces.last_lines[kind] < line
    return not late


@entry
def _advance(tree: _Tree, pieces: _Pieces, steps: int) -> int:
    empty = len(pieces.kinds)
    for _ in range(steps):
        level = tree.depth[0]
        if level < 0:
            return _REFUTED
        piece = tree.branches[level] + 1
        if piece:
            _toggle(tree, pieces, level, 1)
        elif not tree.spare[1]:
            return _FITS
        elif not _find_free_cell(tree, pieces, level):
            piece = empty + 1
        line, cell = tree.cells[level, 0], tree.cells[level, 1]
        while piece < empty and not _fits(tree, pieces, piece, line, cell):
            piece += 1
        if piece > empty or (piece == empty and not tree.spare[0]):
            tree.depth[0] -= 1
            continue
        tree.branches[level] = piece
        _toggle(tree, pieces, level, -1)
        tree.depth[0], tree.branches[level + 1], tree.cells[level + 1, 0] = level + 1, -1, line
    return _OPEN
