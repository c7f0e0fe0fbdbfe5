"""Floors under the search's results, a point or two below what these seeded runs give."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from shapely import box

import nesting
from nesting import Job, Part, Sheet
from scripts.random_jobs import faults
from scripts.trial import only

PARTS = Job.load(Path(__file__).parents[2] / "instances" / "strip.json").parts
SIDE = math.sqrt(sum(part.shape.area * part.quantity for part in PARTS))


def solved(job, iterations, **options):
    layout = nesting.solve(job, iterations=iterations, workers=2, **options)
    assert faults(layout) == []
    return layout


@pytest.mark.parametrize(
    ("objective", "sheet", "rotations", "floor"),
    [
        ("strip", Sheet(height=0.8 * SIDE), "free", 0.835),
        ("strip", Sheet(height=0.8 * SIDE), [0, 180], 0.79),
        ("knapsack", Sheet(0.8 * SIDE, 0.8 * SIDE), "free", 0.875),
        ("bins", Sheet(0.6 * SIDE, 0.6 * SIDE), "free", 0.79),
        ("enclose", Sheet(1, 1), "free", 0.805),
    ],
)
def test_density(objective, sheet, rotations, floor):
    layout = solved(Job([replace(part, rotations=rotations) for part in PARTS], sheet, objective=objective), 250)
    # The last of several sheets is the one that is being emptied.
    assert np.mean(layout.sheet_utilizations[:-1] or layout.utilization) > floor


def regular(corners):
    angles = np.arange(corners) * math.tau / corners
    return np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * math.sin(math.pi / corners))


@pytest.mark.parametrize(
    ("part", "sheet", "fields", "least"),
    [
        (Part(box(0, 0, 1, 1), quantity=5), Sheet(1, 1), {}, 2 + math.sqrt(0.5)),
        (Part(box(0, 0, 1, 1), quantity=10), Sheet(1, 1), {}, 3 + math.sqrt(0.5)),
        (Part(regular(3), quantity=4), Sheet(outline=regular(3) + 7), {}, 2),
        (Part(regular(6), quantity=7), Sheet(outline=regular(6)), {}, 5 / math.sqrt(3)),
        (Part(box(0, 0, 1, 1), quantity=4, rotations=[0]), Sheet(2, 2), {"spacing": 0.2, "margin": 0.1}, 1.2),
    ],
)
def test_the_least_scale_is_found_to_the_last_digits(part, sheet, fields, least):
    layout = solved(Job([part], sheet, objective="enclose", **fields), 200)
    assert layout.objective == pytest.approx(least, rel=1e-9)
    assert layout.bound <= layout.objective
    assert nesting.verify(layout) == []


@pytest.mark.parametrize(("method", "copies"), [("tetris", 9), ("minlp", 4), ("auto", 300)])
def test_any_method_and_number_of_parts_can_be_enclosed(method, copies):
    job = Job([Part([(0, 0), (2, 0), (0, 1)], quantity=copies)], Sheet(outline=regular(8)), objective="enclose")
    layout = solved(job, 60, method=method)
    assert (layout.status, layout.utilization > 0.45) == ("feasible", True)


def test_an_enclosing_layout_is_saved_with_its_scale(tmp_path):
    layout = solved(Job([Part(regular(5), quantity=3)], Sheet(2, 1), objective="enclose"), 20)
    layout.save(tmp_path / "layout.json")
    again = nesting.Layout.load(tmp_path / "layout.json")
    assert again.objective == layout.objective == again.region().bounds[3]
    assert solved(again.job, 1, start=again).objective <= layout.objective


def test_a_knapsack_that_lacks_one_part_is_solved_by_hopping():
    with only("place_covers", "solve_puzzle"):
        layout = solved(Job([Part(box(0, 0, 1, 1), quantity=5)], Sheet(2.7072, 2.7072)), 400)
    assert (layout.status, "nlp-hopping" in [stage.name for stage in layout.stages]) == ("optimal", True)
