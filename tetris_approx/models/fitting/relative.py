"""Branch and bound on the direct model: on the orientations θ, and on the relative positions σ of equation (5).

Each pair of boxes forbids an open rectangle of offsets between their items. A relative position is one side of it,
which is a least difference between two coordinates. The longest paths between all items say which sides remain
possible, and those from the origin are a layout that is pushed into the corner.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tetris_approx.core.problem import Floats
from tetris_approx.models.fitting.question import Arrangement, Question, Verdict
from tetris_approx.support.arrays import Floats2, Floats3, Floats4, Ints1, Ints2, Ints3
from tetris_approx.support.jit import entry, inlined, kernel

_ROUNDING = 1e-10
_OPEN, _FITS, _REFUTED = (verdict.value for verdict in Verdict)
_NO_CONFLICT = -1
_SIDES = 4
_MOST_LEVELS = 2000
# A node looks at every rectangle, and counts for more than one if there are more than this.
_USUAL_RECTANGLES = 250


class NoFits(NamedTuple):
    """For each two poses, the open rectangles in which the second's corner may not lie, from the first's."""

    rectangles: Floats3  # (r, 2, 2)
    spans: Ints3  # (poses + 1, poses, 2), where each pair's begin and end; the last row is for the obstacles

    @staticmethod
    def of(poses: Sequence[Floats], obstacles: Floats, growths: Floats) -> "NoFits":
        """From each pose's boxes. Between two items, each rectangle is grown by each of the `growths` along x and y."""
        boxes = np.concatenate(poses)
        owners = np.repeat(np.arange(len(poses)), [len(pose) for pose in poses])
        grown = (boxes[:, None] + growths[:, None] * [[-1], [1]]).reshape(-1, 2, 2)
        firsts = np.append(np.repeat(owners, len(growths)), np.full(len(obstacles), len(poses)))
        rectangles = (np.concatenate([grown, obstacles])[:, None] - boxes[:, ::-1]).reshape(-1, 2, 2)
        pairs = (firsts[:, None] * len(poses) + owners).ravel()
        ends = np.cumsum(counts := np.bincount(pairs, minlength=(len(poses) + 1) * len(poses)))
        spans = np.column_stack([ends - counts, ends]).reshape(len(poses) + 1, len(poses), 2)
        return NoFits(rectangles[np.argsort(pairs, kind="stable")], spans)


class _Tree(NamedTuple):
    """The path from the root. Node 0 of the longest paths is the origin, which owns the obstacles; item i is i + 1."""

    depth: Ints1  # one entry
    paths: Floats4  # (levels, 2, nodes, nodes): the least that the second node lies beyond the first along each axis
    posed: Ints1  # at each level, how many nodes have a pose
    conflicts: Ints2  # (levels, 3): a rectangle that is entered, and its two nodes
    branches: Ints1  # at each level, how many have been tried
    poses: Ints1  # of each node
    areas: Floats2  # (poses, bounds), rescaled
    spare: Floats2  # (nodes, bounds): the rescaled area that is left if all later items take their least


class RelativeSearch:
    def __init__(self, question: Question, no_fits: NoFits, areas: Floats) -> None:
        """`areas` has a row for each pose, and columns that no layout's poses can sum to more than 1 in."""
        self._question, self._no_fits = question, no_fits
        nodes, most = len(question.kinds) + 1, np.ptp(no_fits.spans, axis=2).max(axis=1)
        self._rectangles = int(nodes * most[-1] + nodes**2 * most[:-1].max() // 2)
        # Each level gives an item its pose or settles a rectangle.
        levels = min(nodes + self._rectangles + 2, _MOST_LEVELS)
        least = np.minimum.reduceat(areas, question.first_pose[:-1])
        self._tree = tree = _Tree(
            depth=np.zeros(1, np.int64),
            paths=np.zeros((levels, 2, nodes, nodes)),
            posed=np.ones(levels, np.int64),
            conflicts=np.full((levels, 3), _NO_CONFLICT),
            branches=np.zeros(levels, np.int64),
            poses=np.full(nodes, len(areas)),
            areas=np.ascontiguousarray(areas - np.repeat(least, np.diff(question.first_pose), axis=0)),
            spare=np.zeros((nodes, areas.shape[1])),
        )
        tree.spare[0] = 1 - least[question.kinds].sum(axis=0)

    def advance(self, nodes: int) -> Verdict:
        nodes = 1 + nodes * _USUAL_RECTANGLES // max(self._rectangles, _USUAL_RECTANGLES)
        return Verdict(_advance(self._tree, self._question, self._no_fits, nodes))

    def arrangement(self) -> Arrangement:
        tree = self._tree
        return Arrangement(tree.poses[1:], tree.paths[tree.depth[0], :, 0, 1:].T)


@kernel
def _require(tree: _Tree, level: int, axis: int, before: int, after: int, distance: float) -> bool:
    """Put one node at least so far beyond another. Says whether that can be."""
    paths = tree.paths
    if distance + paths[level, axis, after, before] > _ROUNDING:
        return False
    for start in range(tree.posed[level]):
        reach = paths[level, axis, start, before] + distance
        if reach > paths[level, axis, start, after]:
            for end in range(tree.posed[level]):
                through = reach + paths[level, axis, after, end]
                paths[level, axis, start, end] = max(paths[level, axis, start, end], through)
    return True


@inlined
def _take_side(tree: _Tree, rectangles: Floats, level: int, rectangle: int, first: int, second: int, side: int) -> bool:
    """Sides 0 to 3 put the second node above, below, right of and left of the rectangle."""
    axis = 1 - side // 2
    if side % 2:
        return _require(tree, level, axis, second, first, -rectangles[rectangle, 0, axis])
    return _require(tree, level, axis, first, second, rectangles[rectangle, 1, axis])


@inlined
def _open_sides(
    tree: _Tree, rectangles: Floats, level: int, rectangle: int, first: int, second: int
) -> tuple[int, int]:
    """How many sides are possible, or -1 if one holds already, and one of them."""
    count = side = 0
    for axis in range(2):
        least, most = tree.paths[level, axis, first, second], -tree.paths[level, axis, second, first]
        low, high = rectangles[rectangle, 0, axis], rectangles[rectangle, 1, axis]
        if most <= low + _ROUNDING or least >= high - _ROUNDING:
            return -1, 0
        if most >= high - _ROUNDING:
            count, side = count + 1, 2 - 2 * axis
        if least <= low + _ROUNDING:
            count, side = count + 1, 3 - 2 * axis
    return count, side


@inlined
def _size_if_entered(tree: _Tree, rectangles: Floats, level: int, rectangle: int, first: int, second: int) -> float:
    """The rectangle's area if the layout that is pushed into the corner enters it, or else 0."""
    size = 1.0
    for axis in range(2):
        low, high = rectangles[rectangle, 0, axis], rectangles[rectangle, 1, axis]
        offset = tree.paths[level, axis, 0, second] - tree.paths[level, axis, 0, first]
        size *= (high - low) * (low + 2 * _ROUNDING < offset < high - 2 * _ROUNDING)
    return float(size)


@kernel
def _propagate(tree: _Tree, no_fits: NoFits, level: int) -> bool:
    """Take each side that is a rectangle's last, and choose the conflict to branch on. Says if a layout may remain."""
    rectangles, changed = no_fits.rectangles, True
    while changed:
        changed, most_urgent = False, 0.0
        tree.conflicts[level, 0] = _NO_CONFLICT
        for second in range(tree.posed[level] - 1, 0, -1):
            for first in range(second):
                own, other = tree.poses[first], tree.poses[second]
                for rectangle in range(no_fits.spans[own, other, 0], no_fits.spans[own, other, 1]):
                    count, side = _open_sides(tree, rectangles, level, rectangle, first, second)
                    if count == 0 or (
                        count == 1 and not _take_side(tree, rectangles, level, rectangle, first, second, side)
                    ):
                        return False
                    changed |= count == 1
                    if count > 1 and not changed:
                        urgency = _size_if_entered(tree, rectangles, level, rectangle, first, second) / count**2
                        if urgency > most_urgent:
                            most_urgent, tree.conflicts[level, 0] = urgency, rectangle
                            tree.conflicts[level, 1], tree.conflicts[level, 2] = first, second
    return True


@kernel
def _descend(tree: _Tree, level: int) -> None:
    """Begin the next level as a copy of this one."""
    tree.posed[level + 1], tree.branches[level + 1] = tree.posed[level], 0
    for axis in range(2):
        for start in range(tree.posed[level]):
            for end in range(tree.posed[level]):
                tree.paths[level + 1, axis, start, end] = tree.paths[level, axis, start, end]


@kernel
def _try_pose(tree: _Tree, question: Question, level: int, pose: int) -> bool:
    """Bring in the next item. Copies take their poses in order, and those in one pose go from left to right."""
    node, paths = tree.posed[level], tree.paths
    item = node - 1
    if item > 0 and question.kinds[item] == question.kinds[item - 1] and pose < tree.poses[node - 1]:
        return False
    if min(question.highest[item, pose, 0], question.highest[item, pose, 1]) < question.lowest - _ROUNDING:
        return False
    for bound in range(tree.spare.shape[1]):
        tree.spare[node, bound] = tree.spare[node - 1, bound] - tree.areas[pose, bound]
        if tree.spare[node, bound] < -_ROUNDING:
            return False
    _descend(tree, level)
    tree.poses[node], tree.posed[level + 1] = pose, node + 1
    for axis in range(2):
        paths[level + 1, axis, node, node] = 0.0
        for other in range(node):
            paths[level + 1, axis, other, node] = paths[level, axis, other, 0] + question.lowest
            paths[level + 1, axis, node, other] = paths[level, axis, 0, other] - question.highest[item, pose, axis]
    return pose != tree.poses[node - 1] or _require(tree, level + 1, 0, node - 1, node, 0.0)


@kernel
def _try_side(tree: _Tree, rectangles: Floats, level: int, side: int) -> bool:
    """Above and below also mean neither left nor right, so that no layout lies in two branches."""
    rectangle, first, second = tree.conflicts[level, 0], tree.conflicts[level, 1], tree.conflicts[level, 2]
    _descend(tree, level)
    if not _take_side(tree, rectangles, level + 1, rectangle, first, second, side):
        return False
    return side >= 2 or (
        _require(tree, level + 1, 0, first, second, rectangles[rectangle, 0, 0])
        and _require(tree, level + 1, 0, second, first, -rectangles[rectangle, 1, 0])
    )


@entry
def _advance(tree: _Tree, question: Question, no_fits: NoFits, nodes: int) -> int:
    for _ in range(nodes):
        level = tree.depth[0]
        if level < 0:
            return _REFUTED
        if level + 1 == len(tree.posed):
            break
        branch = tree.branches[level]
        tree.branches[level] += 1
        if tree.conflicts[level, 0] != _NO_CONFLICT:
            exhausted = branch == _SIDES
            alive = not exhausted and _try_side(tree, no_fits.rectangles, level, branch)
        elif tree.posed[level] == len(tree.poses):
            return _FITS
        else:
            kind = question.kinds[tree.posed[level] - 1]
            pose = question.first_pose[kind] + branch
            exhausted = pose == question.first_pose[kind + 1]
            alive = not exhausted and _try_pose(tree, question, level, pose)
        if exhausted:
            tree.depth[0] -= 1
        elif alive and _propagate(tree, no_fits, level + 1):
            tree.depth[0] += 1
    return _OPEN
