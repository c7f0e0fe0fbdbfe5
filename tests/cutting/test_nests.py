"""Nests as a cutter wants them: square, in the corner, with common lines and one remnant."""

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout
from nesting.layout import used_shares
from scripts.random_jobs import faults


def panels(count, seed=0):
    sizes = np.random.default_rng(seed).integers([20, 8], [90, 50], (count, 2))
    return [Part(box(0, 0, *size), quantity=3) for size in sizes]


def solved(job, iterations=300, **options):
    layout = nesting.solve(job, iterations=iterations, workers=2, **options)
    assert faults(layout) == []
    return layout


@pytest.mark.parametrize("count", [3, 12])
def test_panels_lie_exactly_square_and_against_their_neighbours(count):
    layout = solved(Job(panels(count), Sheet(244, 122), objective="bins", spacing=1, margin=2))
    assert {at.angle % 90 for at in layout.placements} == {0}
    for sheet in range(len(layout.sheets)):
        boxes = shapely.bounds(layout.shapes(sheet))
        for axis in (0, 1):
            stops = np.append(boxes[:, 2 + axis] + 1, 2)
            assert np.abs(boxes[:, axis, None] - stops).min(axis=1).max() < 1e-9


def test_a_part_that_is_drawn_askew_and_starts_askew_ends_square():
    job = Job([Part(affinity.rotate(box(0, 0, 4, 1), 20, origin=(0, 0)), name="bar")], Sheet(9, 9))
    layout = solved(job, 20, start=Layout(job, (SheetLayout(0, (Placement("bar", 3, 3, 5),)),)))
    assert sorted(layout.shapes()[0].bounds) == pytest.approx((0, 0, 1, 4), abs=1e-9)


def test_a_part_is_tilted_where_that_saves_a_sheet():
    layout = solved(Job([Part(box(0, 0, 1, 1), quantity=5)], Sheet(2.75, 2.75), objective="bins"), 600)
    assert (len(layout.sheets), sum(at.angle % 90 == 0 for at in layout.placements)) == (1, 4)


def test_the_last_sheet_is_gathered_the_way_that_leaves_more():
    parts = [
        Part(box(0, 0, 1634, 400), quantity=2, rotations=[0]),
        Part(box(0, 0, 300, 200), quantity=9, rotations=[0]),
    ]
    layout = solved(Job(parts, Sheet(2800, 2070), objective="bins"))
    assert used_shares(layout, 0)[1] == pytest.approx(800 / 2070)


@pytest.mark.parametrize("objective", ["bins", "strip", "knapsack"])
def test_common_lines_save_a_quarter_of_the_cut(objective):
    """The paths half a kerf outside the parts run together just where a cut is shared."""
    sheet = Sheet(None if objective == "strip" else 244, 122 * (1 + (objective == "knapsack")))
    parts = [*panels(8), Part(shapely.Point(0, 0).buffer(9), quantity=2)]
    layout = solved(Job(parts, sheet, objective=objective, spacing=3, kerf=1, common_line=5), 400)
    apart = together = 0.0
    for index in range(len(layout.sheets)):
        paths = shapely.boundary(shapely.buffer(layout.shapes(index), 0.5, join_style="mitre"))
        apart, together = (
            apart + shapely.length(paths).sum(),
            together + shapely.union_all(paths, grid_size=1e-4).length,
        )
    assert (layout.unplaced, nesting.verify(layout)) == ((), [])
    assert 1 - together / apart > 0.25
