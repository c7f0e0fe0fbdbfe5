"""From a problem and a partial solution to the kernels' arrays."""

from typing import NamedTuple

import numpy as np

from tetris_approx.blocks.block_list import BlockList
from tetris_approx.blocks.data import AXES, MASS, MOVE, TOTALS, VALUE, WALLS, Container, Criteria, PartialLoad, Scratch
from tetris_approx.blocks.fitting import MOST_PUSHES
from tetris_approx.core.problem import LEFT_OUT, Floats, Ints, Problem, Solution, separation, volumes

_CELLS = 4096
_RATED_PER_SPACE = 400


class Parameters(NamedTuple):
    """The choices that no one setting gets right for every job. Trials decide between them."""

    anchors: tuple[int, ...] = (0, 0, 0)  # see Criteria
    closeness: float = 0.04
    steering: float = 0.0
    efficiency_power: float = 0.0  # how strongly to favour items that are valuable for their volume and mass
    copies_power: float = 0.2  # how strongly to favour blocks of few items
    bulk_power: float = 0.0  # how strongly to favour bulky items, which find no room later
    noise: float = 0.0  # the spread of a random bias for each kind of item
    seed: int = 0  # of that bias


def container_of(block_list: BlockList) -> Container:
    problem, blocks = block_list.problem, block_list.blocks
    origin, gap = problem.domain.bounds[0], problem.gap
    size = problem.domain.bounds[1] - origin + gap
    normals = problem.domain.normals
    grown = problem.domain.offsets - normals @ origin + gap * np.maximum(normals, 0).sum(axis=1)
    faces, limits = problem.balance.halfspaces() if problem.balance else (np.empty((0, AXES)), np.empty(0))
    sides = blocks.boxes[:, 1] - blocks.boxes[:, 0]
    cell = float(2.0 ** np.ceil(np.log2(size.max() / _CELLS)))
    return Container(
        size=size,
        slants=np.ascontiguousarray(np.column_stack([normals, grown])),
        balance=np.ascontiguousarray(np.column_stack([faces, limits - faces @ origin])),
        plane_count=len(problem.planes),
        max_mass=float(problem.max_mass * (1 + 1e-12)),
        thinnest=sides.min(axis=0, initial=np.inf),
        overhang=float(blocks.sizes[np.diff(blocks.box_starts) > 1].max(initial=0.0)),
        usable=np.array([_usable_lengths(sides[:, axis], cell) for axis in range(AXES)]),
        cell=cell,
        tolerance=problem.tolerance / 4,
    )


def _usable_lengths(sides: Floats, cell: float) -> Floats:
    """For each length, in cells, the longest row of these sides that fits: an unbounded subset sum."""
    reached = np.zeros(_CELLS + 2, dtype=bool)
    reached[0] = True
    for side in np.unique(np.maximum(sides / cell + 1e-6, 1).astype(int)).tolist():
        if not reached[side]:
            while side < len(reached):
                reached[side:] |= reached[:-side].copy()
                side *= 2
    return np.asarray(np.maximum.accumulate(np.arange(len(reached)) * reached) * cell)


def criteria_of(block_list: BlockList, container: Container, parameters: Parameters) -> Criteria:
    blocks = block_list.blocks
    values, masses = blocks.totals[:, VALUE], blocks.totals[:, MASS]
    bulk = np.add.reduceat(volumes(blocks.boxes), blocks.box_starts[:-1]) / container.size.prod()
    efficiency = values / (bulk + masses / (container.max_mass or np.inf))
    bias = np.random.default_rng(parameters.seed).standard_normal(len(block_list.kinds))
    merits = (
        values
        * blocks.copies**-parameters.copies_power
        * (efficiency / efficiency.max()) ** parameters.efficiency_power
        * (blocks.sizes.prod(axis=1) / blocks.copies / container.size.prod()) ** parameters.bulk_power
        * np.exp(parameters.noise * bias[blocks.kinds])
    )
    steering = parameters.steering * values.sum() / (masses.sum() or np.inf) / container.size.mean()
    return Criteria(merits, np.array(parameters.anchors), parameters.closeness, float(steering), _RATED_PER_SPACE)


def empty_load(block_list: BlockList) -> PartialLoad:
    problem = block_list.problem
    components = sum(
        len(copies) * max((len(pose.boxes) for pose in item.orientations), default=0)
        for item, copies in problem.copies.items()
    )
    obstacles = WALLS + len(problem.planes) + len(problem.forbidden) + components
    return PartialLoad(
        spaces=np.empty((1000 + 10 * min(obstacles, 3000), 2, AXES)),
        obstacles=np.empty((obstacles, 2, AXES)),
        candidates=np.empty(len(block_list.blocks.sizes), dtype=np.int64),
        moves=np.zeros(len(problem.items), dtype=MOVE),
        stock=np.empty(len(block_list.kinds), dtype=np.int64),
        totals=np.zeros(TOTALS),
        counts=np.zeros(4, dtype=np.int64),
    )


def root_load(
    block_list: BlockList, container: Container, criteria: Criteria, start: Solution, window: Floats
) -> PartialLoad:
    """The load in which the items of `start` are obstacles, yet to be carved out of the one space `window`."""
    problem, load = block_list.problem, empty_load(block_list)
    obstacles = _obstacles(problem, container, start, window)
    load.obstacles[: len(obstacles)] = obstacles
    load.spaces[0] = window - problem.domain.bounds[0] + np.array([[0], [problem.gap]])
    load.candidates[:] = np.argsort(-criteria.merits, kind="stable")
    waiting = problem.movable & (start.orientations == LEFT_OUT)
    load.stock[:] = np.bincount(block_list.kind_of[waiting], minlength=len(load.stock))
    masses = problem.masses[start.loaded]
    moment = masses @ (problem.centres(start) - problem.domain.bounds[0])
    load.totals[:] = problem.value(start) / (problem.values.max() or 1.0), masses.sum(), *moment
    load.counts[:] = 1, len(obstacles), len(load.candidates), 0
    return load


def _obstacles(problem: Problem, container: Container, start: Solution, window: Floats) -> Floats:
    """Walls, planes, forbidden boxes and items. The gap does not apply to the first three, so they shrink by it."""
    origin, gap = problem.domain.bounds[0], problem.gap
    slabs = np.tile([-container.size, 2 * container.size], (WALLS + len(problem.planes), 1, 1))
    for axis in range(AXES):
        slabs[2 * axis, 1, axis], slabs[2 * axis + 1, 0, axis] = 0, container.size[axis]
    for slab, plane, position in zip(slabs[WALLS:], problem.planes, start.planes, strict=True):
        slab[:, plane.axis] = position - origin[plane.axis] + np.array([gap, 0])
    zones = problem.zones - origin + np.array([[gap], [0]])
    boxes = problem.components(start)[0]
    boxes = boxes[separation(boxes, window) <= container.overhang + gap + container.tolerance]
    # Carved in a sweep, few spaces are open at a time.
    boxes = boxes[np.argsort(boxes[:, 0, np.argmax(container.size)], kind="stable")]
    return np.concatenate([slabs, zones, boxes - origin + np.array([[0], [gap]])])


def scratch_for(load: PartialLoad, halt: Ints) -> Scratch:
    return Scratch(
        near=np.empty_like(load.obstacles),
        direction=np.empty(AXES),
        window=np.empty((2, AXES)),
        trail=np.empty((AXES * MOST_PUSHES + 1, AXES)),
        at=np.empty(AXES),
        best=np.zeros(1, dtype=MOVE),
        halt=halt,
    )
