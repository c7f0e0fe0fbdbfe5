"""The strategies that only many parts call for."""

import numpy as np
import pytest
import shapely

import nesting
from nesting import Job, Layout, Part, Sheet, SheetLayout
from nesting.geometry.site import Site
from nesting.search.starts.lattice import lattice_placements
from nesting.search.strategies import front
from tetris_approx.support.clock import UNLIMITED

TRIANGLE = [(0, 0), (3, 0), (1, 2)]
KITE = [(0, 0), (2, 1), (3, 3), (1, 2.5)]
HOOK = [(0, 0), (3, 0), (3, 1), (1, 1), (1.5, 3), (0, 2)]


def solved(job, iterations):
    layout = nesting.solve(job, iterations=iterations, workers=2)
    assert nesting.verify(layout) == []
    return layout


def mix(copies):
    return [Part(shape, quantity=copies + extra) for extra, shape in enumerate((TRIANGLE, KITE, HOOK))]


def distinct(count):
    random = np.random.default_rng(0)
    return [shapely.multipoints(random.uniform(0, 3, (6, 2))).convex_hull for _ in range(count)]


@pytest.mark.parametrize("shape", [TRIANGLE, KITE, HOOK, shapely.Point(0, 0).buffer(1, 3)])
@pytest.mark.parametrize("rotations", ["free", [0], [30, 210]])
def test_a_lattice_is_valid_and_dense(shape, rotations):
    sheet = Sheet(40, 30, holes=[shapely.box(9, 9, 10, 10)])
    job = Job([Part(shape, quantity=None, rotations=rotations)], sheet, spacing=0.05, margin=0.1)
    placements = lattice_placements(Site.of_sheet(job, 0), job.parts[0], UNLIMITED)
    layout = Layout(job, (SheetLayout(0, tuple(placements)),))
    assert nesting.verify(layout) == []
    assert layout.utilization > (0.4 if rotations == [0] else 0.65)


def test_a_band_of_turned_rectangles_completes_the_grid():
    job = Job([Part(shapely.box(0, 0, 3, 2), quantity=None)], Sheet(23, 12))
    assert len(lattice_placements(Site.of_sheet(job, 0), job.parts[0], UNLIMITED)) == 46


@pytest.mark.parametrize(
    ("job", "iterations"),
    [
        (Job(mix(200), Sheet(height=50), objective="strip", spacing=0.1, name="repeated blocks"), 150),
        (Job(distinct(300), Sheet(height=25), objective="strip", name="distinct blocks"), 60),
        (Job(distinct(300), Sheet(height=20, holes=[shapely.box(5, 5, 7, 7)]), objective="strip", name="defect"), 200),
        (Job(mix(200), Sheet(40, 40), name="windows"), 200),
        (Job(mix(200), Sheet(15, 12), objective="bins", name="patterns"), 200),
        (Job(mix(40), Sheet(12, 10, quantity=3), name="several knapsacks"), 100),
        (Job(distinct(200), Sheet(10, 10), objective="bins", name="sheet by sheet"), 200),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_search_beats_the_first_layout(job, iterations):
    layout = solved(job, iterations)
    assert layout.status != "incomplete"
    assert layout.utilization > layout.history[0].utilization + 0.01


@pytest.mark.parametrize(("objective", "sheet"), [("strip", Sheet(height=25)), ("knapsack", Sheet(30, 30))])
def test_a_front_with_a_faulty_part_is_mended(objective, sheet, monkeypatch):
    advanced, offered = front._advanced, []

    def slipping(*arguments, **options):
        first, second, *others = advanced(*arguments, **options)
        offered.append(set(others))
        return [first, second._replace(x=-5.0), *others]

    monkeypatch.setattr(front, "_advanced", slipping)
    seen = []
    layout = nesting.solve(
        Job(distinct(500), sheet, objective=objective), iterations=150, workers=1, callback=seen.append
    )
    assert nesting.verify(layout) == []
    assert any(offered[0] <= set(found.placements) for found in seen)
