"""Kerf, closed holes and materials: in the job, in its file, in the check and in a run."""

from dataclasses import replace

import pytest
from shapely import box

import nesting
from nesting import InputError, Job, Layout, Part, Placement, Sheet, SheetLayout
from scripts.random_jobs import faults

SQUARE = box(0, 0, 1, 1)
FRAME = box(0, 0, 3, 3) - box(0.5, 0.5, 2.5, 2.5)


def kinds_of_fault(job, *corners):
    placements = tuple(Placement(job.parts[min(n, len(job.parts) - 1)].name, *at) for n, at in enumerate(corners))
    return [fault.kind for fault in nesting.verify(Layout(job, (SheetLayout(0, placements),)))]


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([(0, 0), (1.1, 0)], []),
        ([(0, 0), (1.1, 0.5)], []),
        ([(0, 0), (1.1, 0.6)], ["spacing"]),  # too short a run
        ([(0, 0), (1.2, 0)], ["spacing"]),  # not a kerf apart
        ([(0, 0), (1.05, 0)], ["spacing"]),
        ([(0, 0), (1.1, 0), (1.1, 1.1)], []),  # linked through the second
        ([(0, 0), (1.1, 0), (0.8, 1.15)], ["spacing", "spacing"]),
    ],
)
def test_only_parts_that_common_lines_link_may_be_closer_than_the_spacing(corners, expected):
    job = Job([Part(SQUARE, quantity=3)], Sheet(5, 5), spacing=0.3, kerf=0.1, common_line=0.5)
    assert kinds_of_fault(job, *corners) == expected


def test_the_kerf_holds_whatever_the_spacing():
    job = Job([Part(SQUARE, quantity=3)], Sheet(3.1, 1), kerf=0.1)
    assert kinds_of_fault(job, (0, 0), (1.05, 0)) == ["spacing"]
    assert len(nesting.solve(job, iterations=20).placements) == 2


@pytest.mark.parametrize("fill_holes", [True, False])
def test_holes_are_filled_only_if_allowed(fill_holes):
    job = Job([FRAME, SQUARE], Sheet(3, 3), fill_holes=fill_holes)
    assert kinds_of_fault(job, (0, 0), (1, 1)) == ([] if fill_holes else ["hole"])
    assert nesting.solve(job, iterations=40).objective == 5 + fill_holes


@pytest.mark.parametrize("objective", ["bins", "knapsack", "strip"])
def test_each_part_goes_on_its_own_material(objective):
    parts = [Part(SQUARE, material="oak", quantity=3), Part(SQUARE, quantity=2), Part(FRAME, material="ply")]
    width = None if objective == "strip" else 3
    job = Job(parts, [Sheet(width, 3, material=name) for name in ("ply", "steel", None, "oak")], objective=objective)
    seen = []
    layout = nesting.solve(job, iterations=60, callback=seen.append)
    assert [(sheet.sheet, len(sheet.placements)) for sheet in layout.sheets] == [(0, 1), (2, 2), (3, 3)]
    assert layout.objective == pytest.approx({"bins": 27, "knapsack": 10, "strip": 5}[objective])
    assert (layout.bound >= layout.objective) if objective == "knapsack" else (layout.bound <= layout.objective)
    assert [fault for entry in (*seen, layout) for fault in faults(entry)] == []
    assert kinds_of_fault(
        replace(job, objective="knapsack", sheets=[replace(sheet, width=3) for sheet in job.sheets]), (0, 0)
    ) == ["material"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kerf": -1}, "kerf must not be negative"),
        ({"common_line": 0}, "common_line must be positive"),
        ({"fill_holes": "no"}, "fill_holes must be true or false"),
        ({"parts": [Part(SQUARE, name="lid", material="oak")]}, "'lid'.*'oak'.*no sheet"),
        ({"objective": "enclose", "sheets": [Sheet(outline=FRAME)]}, "convex sheet"),
    ],
)
def test_bad_values_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Job(**{"parts": [SQUARE], "sheets": Sheet(2, 2), **fields})


def test_the_fields_are_saved_only_when_they_are_used(tmp_path):
    """A release that does not know a field refuses the file, and so opens every other."""
    path, plain = tmp_path / "job.json", Job([SQUARE], Sheet(2, 2))
    plain.save(path)
    assert not any(field in path.read_text() for field in ("kerf", "common_line", "fill_holes", "material"))
    job = Job([Part(SQUARE, material="oak")], Sheet(2, 2, material="oak"), kerf=0.1, common_line=1, fill_holes=False)
    job.save(path)
    assert Job.load(path) == job


def test_a_copy_with_another_shape_keeps_only_what_was_given():
    part = replace(Part(SQUARE, mass=7, drawing={"curves": 1}), name="lid")
    assert (part.value, part.drawing) == (1, {"curves": 1})
    larger = replace(part, shape=box(0, 0, 2, 3))
    assert (larger.value, larger.mass, larger.drawing) == (6, 7, None)
    assert replace(Part(SQUARE, value=1), shape=FRAME).value == 1
