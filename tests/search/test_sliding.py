"""The sliding kernels beside Shapely."""

import numpy as np
import pytest
import shapely
from numba import njit

from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout, solve
from nesting.geometry.site import Site
from nesting.layout import placed
from nesting.search.kernels.sliding.grid import lay_out, lift
from nesting.search.kernels.sliding.lines import Line, find_free_spans
from nesting.search.kernels.sliding.records import worktop_at
from nesting.search.kinds import Catalogue
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.worktop import Lot, Worktop
from scripts.random_jobs import faults

SHAPES = [[(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], [(0, 0), (3, 0), (1, 1)], shapely.Point(1, 1).buffer(1, 3)]


def scattered(seed, **fields):
    random = np.random.default_rng(seed)
    job = Job(
        [Part(shape, quantity=16, mirror=True) for shape in SHAPES],
        Sheet(32, 32, holes=[shapely.box(7.5, 7.5, 8.5, 8.5)]),
        **fields,
    )
    placements = [
        Placement(job.parts[random.integers(3)].name, 4 + 8 * x, 4 + 8 * y, random.uniform(0, 360), bool(x % 2))
        for x, y in np.ndindex(4, 4)
    ]
    return job, Worktop(Forms(Catalogue(job)), [Lot(Site.of_sheet(job, 0), placements)]), placements


@njit
def slide_last(address, dx, dy):
    top = worktop_at(address)
    slot = len(top.slots) - 1
    pose = top.poses[slot]
    lift(top, slot)
    lay_out(top, slot, pose.form, 0.0, 0.0, pose.angle)
    find_free_spans(top, slot, Line(pose.x, pose.y, dx, dy, 0.0, 20.0), False)


@pytest.mark.parametrize("seed", range(6))
def test_the_free_spans_of_a_line_are_those_that_shapely_finds(seed):
    job, worktop, (*others, at) = scattered(seed)
    dx, dy = -np.cos(0.02 * seed + np.pi / 4 * (seed % 3)), -np.sin(0.02 * seed + np.pi / 4 * (seed % 3))
    slide_last(worktop.memory.address, dx, dy)
    spans, steps = worktop.memory["spans"][: worktop.memory["span_count"]], np.linspace(0.01, 19.99, 300)
    moved = [
        at._replace(x=at.x + step * dx / worktop.forms.scale, y=at.y + step * dy / worktop.forms.scale)
        for step in steps
    ]
    rest = shapely.union_all([*placed([job.part(other.part).shape for other in others], others), *job.sheets[0].holes])
    free = ~shapely.intersects(placed([job.part(at.part).shape] * len(moved), moved), rest)
    assert 0 < free.sum() < len(free)
    assert ((steps[:, None] >= spans["low"]) & (steps[:, None] <= spans["high"])).any(axis=1).tolist() == free.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_pushed_parts_keep_their_clearances(seed):
    job, worktop, _ = scattered(seed, spacing=0.2 * (seed % 2), margin=0.1 * seed)
    worktop.push_to_corner()
    layout = Layout(job, (SheetLayout(0, tuple(worktop.placements(worktop.poses)[0])),))
    assert [fault for fault in faults(layout) if "add up" not in fault] == []
    assert shapely.total_bounds(layout.shapes())[2:].prod() < 0.4 * 32**2


@pytest.mark.parametrize("objective", ["strip", "knapsack"])
def test_a_front_nests_many_different_parts_densely(objective):
    random = np.random.default_rng(0)
    parts = [shapely.multipoints(random.uniform(0, random.uniform(1, 3), (5, 2))).convex_hull for _ in range(420)]
    sheet = Sheet(None if objective == "strip" else 20, 18, holes=[shapely.box(5, 5, 6, 7)])
    layout = solve(Job(parts, sheet, objective=objective, spacing=0.01, margin=0.02), iterations=200, workers=2)
    assert faults(layout) == []
    assert layout.utilization > 0.78
