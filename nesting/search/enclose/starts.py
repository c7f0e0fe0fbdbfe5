"""Fresh layouts for an enclosing board: at random, with the enclosure's symmetry, or cut from a lattice."""

import math
from collections.abc import Sequence

import numpy as np

from nesting.geometry.angles import turned
from nesting.geometry.convex import half_planes
from nesting.search.board import Board
from nesting.search.enclose.enclosure import Enclosure
from nesting.search.starts.lattice import Crystal
from tetris_approx.support.settings import Tuning

_FOLDS = (2, 3, 4)


class _Tuned(Tuning):
    samples = 5
    # A cut from a lattice may be this much wider or narrower than the enclosure, for pressure to even out.
    stretch = 0.04


def folds(enclosure: Enclosure, board: Board, copies: np.ndarray) -> list[int]:
    """The orders of the enclosure's symmetries under which most parts can be grouped with their images."""
    if not all(kind.turns_freely for kind in board.kinds):
        return []

    def maps_onto_itself(fold: int) -> bool:
        apart = np.linalg.norm(turned(enclosure.ring, 360 / fold)[:, None] - enclosure.ring, axis=2)
        return bool(apart.min(axis=1).max() < 1e-6)

    return [fold for fold in _FOLDS if maps_onto_itself(fold) and (copies % fold).sum() <= 1 < copies.sum()]


def scatter(board: Board, copies: np.ndarray, size: float, fold: int = 1) -> None:
    """Drop the parts one by one, the largest first. With a `fold`, each comes with its images about the centre."""
    board.poses, board.size = board.poses[:0], size
    board.keep_symmetry(1, 0)
    board.forget()
    by_size = sorted(range(len(copies)), key=lambda kind: -board.kinds[kind].area)
    for kind in np.repeat(by_size, copies[by_size] // fold):
        board.insert(kind, far=_Tuned.samples)
        if fold > 1:
            board.poses = np.append(board.poses, board.poses[-1:].repeat(fold - 1))
            board.keep_symmetry(fold, board.count)
    for kind in np.repeat(by_size, copies[by_size] % fold):
        board.insert(kind, far=0, near=_Tuned.samples)


def cut_from_lattice(
    board: Board, enclosure: Enclosure, crystals: Sequence[Crystal], count: int, random: np.random.Generator
) -> None:
    """Put so many members of one of the lattices on the board: those that are furthest inside the enclosure."""
    crystal = crystals[int(len(crystals) * random.random() ** 3)]
    normals, offsets = half_planes(enclosure.ring)
    size = math.sqrt(count * crystal.area_per_part / enclosure.area)
    centres, angles = crystal.members(2 * size * float(np.hypot(*enclosure.ring.T).max()))
    if board.kinds[0].turns_freely:
        # Rows run along one of the sides.
        turn = math.degrees(math.atan2(*random.choice(normals)[::-1]))
        centres, angles = turned(centres, turn), angles + turn
    centres = centres + random.uniform(-2, 2, 2)
    stretch = random.lognormal(0, _Tuned.stretch, 2)
    inside = np.argsort(((centres * stretch) @ normals.T / offsets).max(axis=1))[:count]
    centres = centres[inside] - centres[inside].mean(axis=0)
    board.keep_symmetry(1, 0)
    board.poses, board.size = board.poses_at(0, centres * stretch / math.sqrt(stretch.prod()), angles[inside]), size
