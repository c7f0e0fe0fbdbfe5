"""The blocks that a problem's items can form."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from tetris_approx.blocks.data import AXES, TOTALS, Blocks, Moves
from tetris_approx.core.problem import LEFT_OUT, Floats, Ints, Orientation, Problem, Solution

_MOST_BLOCKS = 6000
Triple = tuple[int, int, int]


class Stack(NamedTuple):
    """Copies of one kind of item in one orientation, in rows along each axis."""

    kind: int
    orientation: int
    rows: Triple


@dataclass(frozen=True)
class BlockList:
    """`blocks` for the kernels, and what each stands for."""

    problem: Problem
    kinds: list[Ints]  # the copies of each movable item
    stacks: list[Stack]
    blocks: Blocks

    @cached_property
    def kind_of(self) -> Ints:
        """The kind of each movable item."""
        kinds = np.zeros(len(self.problem.items), dtype=np.int64)
        for kind, copies in enumerate(self.kinds):
            kinds[copies] = kind
        return kinds

    @cached_property
    def worth(self) -> Floats:
        """The value of one item of each kind, on the kernels' scale."""
        return _worth(self.problem, self.kinds)

    @cached_property
    def valued_by_volume(self) -> bool:
        items = [self.problem.items[copies[0]] for copies in self.kinds]
        densities = [item.value / item.orientations[0].least_volume for item in items]
        return bool(max(densities) <= min(densities) * (1 + 1e-6))

    def unpack(self, start: Solution, moves: Moves) -> Solution:
        """The solution that adds the items of these moves to `start`."""
        problem = self.problem
        orientations, offsets = start.orientations.copy(), start.offsets.copy()
        for move in moves:
            kind, orientation, rows = self.stacks[move["block"]]
            copies = self.kinds[kind]
            pose = problem.items[copies[0]].orientations[orientation]
            steps = np.indices(rows).reshape(AXES, -1).T * (pose.size + problem.gap)
            taken = copies[orientations[copies] == LEFT_OUT][: len(steps)]
            orientations[taken] = orientation
            offsets[taken] = problem.domain.bounds[0] + move["at"] + steps - pose.bounds[0]
        return Solution(orientations, offsets, start.planes)


def list_blocks(problem: Problem) -> BlockList:
    kinds = [np.array(copies) for copies in problem.copies.values() if problem.movable[copies[0]]]
    room = np.diff(problem.domain.bounds, axis=0)[0] + problem.gap + problem.tolerance / 4
    poses = [
        (kind, index, pose)
        for kind, copies in enumerate(kinds)
        for index, pose in enumerate(problem.items[copies[0]].orientations)
    ]
    allowance = max(_MOST_BLOCKS // max(len(poses), 1), 8)
    stacks = []
    for kind, index, pose in poses:
        stock = len(kinds[kind]) if len(pose.boxes) == 1 else 1
        most = np.minimum(room // (pose.size + problem.gap), stock).astype(int).tolist()
        stacks += [Stack(kind, index, rows) for rows in _row_counts(most, stock, allowance)]
    return BlockList(problem, kinds, stacks, _as_arrays(problem, kinds, stacks))


def _row_counts(most: list[int], stock: int, allowance: int) -> list[Triple]:
    """Every stack that fits, or, if they are too many, those whose rows are near a power of some ratio or full."""
    if stock == 1:
        return [(1, 1, 1)] if all(most) else []
    for ratio in (1.0, 1.2, 1.5, 2.0, 3.0, 5.0, np.inf):
        options = product(*(_ladder(count, ratio) for count in most))
        found = list(islice(((x, y, z) for x, y, z in options if x * y * z <= stock), allowance + 1))
        if len(found) <= allowance:
            break
    return found


def _ladder(most: int, ratio: float) -> Iterator[int]:
    count = 1.0
    while count < most:
        yield int(count)
        count = max(count + 1, count * ratio)
    if most:
        yield most


def _as_arrays(problem: Problem, kinds: list[Ints], stacks: list[Stack]) -> Blocks:
    items = [problem.items[kinds[stack.kind][0]] for stack in stacks]
    poses = [item.orientations[stack.orientation] for item, stack in zip(items, stacks, strict=True)]
    rows = np.array([stack.rows for stack in stacks], dtype=np.int64).reshape(-1, AXES)
    pitches = np.array([pose.size for pose in poses]).reshape(-1, AXES) + problem.gap
    sizes, counts = rows * pitches, rows.prod(axis=1)
    centres = np.array([pose.centre - pose.bounds[0] for pose in poses]).reshape(-1, AXES) + (sizes - pitches) / 2
    masses = counts * [item.mass for item in items]
    values = counts * _worth(problem, kinds)[[stack.kind for stack in stacks]]
    grown = np.array([[0.0], [problem.gap]])
    boxes = [
        pose.boxes - pose.bounds[0] + grown if len(pose.boxes) > 1 else np.array([[np.zeros(AXES), size]])
        for pose, size in zip(poses, sizes, strict=True)
    ]
    surfaces = 2 * (sizes * np.roll(sizes, 1, axis=1)).sum(axis=1)
    for block, pose in enumerate(poses):
        if len(pose.boxes) > 1:
            surfaces[block] = _surface(pose, problem)
    return Blocks(
        sizes=sizes,
        totals=np.column_stack([values, masses, masses[:, None] * centres]).reshape(-1, TOTALS),
        surfaces=surfaces,
        box_starts=np.cumsum([0, *map(len, boxes)]),
        boxes=np.concatenate([np.empty((0, 2, AXES)), *boxes]),
        kinds=np.array([stack.kind for stack in stacks], dtype=np.int64),
        copies=counts,
    )


def _worth(problem: Problem, kinds: list[Ints]) -> Floats:
    """Never zero: an item without value is still worth loading when there is room."""
    return np.asarray(np.maximum(problem.values[[copies[0] for copies in kinds]] / (problem.values.max() or 1.0), 1e-7))


def _surface(pose: Orientation, problem: Problem) -> float:
    """The area of the components' faces, less the parts at which they join."""
    boxes = pose.boxes
    shared: Floats = np.minimum(boxes[:, None, 1], boxes[None, :, 1]) - np.maximum(boxes[:, None, 0], boxes[None, :, 0])
    lengths = np.where(shared > problem.tolerance, shared + problem.gap, 0)
    areas = np.roll(lengths, 1, axis=2) * np.roll(lengths, 2, axis=2)
    return float(2 * np.trace(areas).sum() - areas[np.abs(shared) <= problem.tolerance].sum())
