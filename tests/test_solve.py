"""Whole solves, limited by iterations so that they do the same on any machine."""

import math
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import box

import nesting
from nesting import InputError, Job, Layout, Part, Placement, Sheet
from nesting.layout import sheet_layout
from scripts.random_jobs import faults, random_job, with_shop_rules

INSTANCES = Path(__file__).parent.parent / "instances"
SQUARE = box(0, 0, 1, 1)
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


def solved(job, iterations=400, **options):
    layout = nesting.solve(job, iterations=iterations, **{"workers": 2, **options})
    assert faults(layout) == []
    return layout


def stage_names(layout):
    return [stage.name for stage in layout.stages]


def example(name):
    return Job.load(INSTANCES / f"{name}.json")


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_features_gives_a_valid_layout(seed):
    job = with_shop_rules(random_job(seed), seed) if seed % 2 else random_job(seed)
    clamps = [Placement(part.name, *part.fixed) for part in job.parts if part.fixed]
    alone = Layout(job, (sheet_layout(job, 0, clamps),), status="incomplete")
    if clamps and {fault.kind for fault in nesting.verify(alone)} - {"balance"}:
        with pytest.raises(InputError, match="the fixed parts cannot stand in this job"):
            solved(job, 12)
    else:
        assert nesting.verify(solved(job, 12, method="tetris" if seed % 6 == 3 else "auto")) == []


def test_every_part_of_the_papers_case_study_is_placed():
    layout = solved(example("fasano-table4"))
    assert (len(layout.placements), layout.status) == (17, "optimal")


@pytest.mark.parametrize(
    "job",
    [
        Job([box(0, 0, 114, 2)], Sheet(100, 60), name="diagonal"),
        Job([Part(SQUARE, quantity=5)], Sheet(2.7072, 2.7072), name="five squares, within 0.004% of the least side"),
        Job([Part(SQUARE, quantity=10)], Sheet(3.7145, 3.7145), name="ten squares"),
        Job([Part(box(0, 0, 200, 100), quantity=20)], Sheet(1030, 425), spacing=5, margin=5, name="exact grid"),
        Job([Part(ELL, quantity=12, rotations=[0, 90, 180, 270])], Sheet(6, 6), name="trominoes"),
        Job([Part([(0, 0), (12, 0), (0, 5)], quantity=2, mirror=True)], shapely.Polygon([(-12, 0), (12, 0), (0, 5)])),
        Job([Part(SQUARE, quantity=2, rotations=[0])], Sheet(2.7, 2.75), spacing=1, name="a round corner"),
        Job(
            [box(0, 0, size, size) - box(0.5, 0.5, size - 0.5, size - 0.5) for size in (9, 7, 5, 3)],
            Sheet(9, 9),
            spacing=0.5,
        ),
    ],
    ids=lambda job: job.name,
)
def test_tight_fits_are_found(job):
    layout = solved(job, 3000)
    assert (layout.unplaced, layout.status) == ((), "optimal")


@pytest.mark.parametrize(("seed", "rotations"), [(0, [0]), (1, "free"), (2, [0, 90, 180, 270])])
def test_sheets_that_were_cut_up_are_put_together_again(seed, rotations):
    random, sheet, parts = np.random.default_rng(seed), box(0, 0, 10, 8), []
    for _ in range(3):
        cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, 8, (6, 2))), extend_to=sheet)
        for piece in shapely.intersection(cells.geoms, sheet):
            turn = random.uniform(0, 360) if rotations == "free" else random.choice(rotations)
            parts.append(Part(shapely.affinity.rotate(piece, turn), rotations=rotations))
    layout = solved(Job(parts, Sheet(10, 8), objective="bins"), 2000)
    assert (len(layout.sheets), layout.status, "search" in stage_names(layout)) == (3, "optimal", False)


def test_a_strip_that_can_be_full_is_proved_optimal():
    layout = solved(Job([Part(ELL, quantity=4), Part(SQUARE, quantity=3)], Sheet(height=3), objective="strip"))
    assert (layout.status, layout.objective, layout.bound) == ("optimal", pytest.approx(5), pytest.approx(5))


def test_both_phases_run_and_the_search_improves_on_the_covers():
    layout = solved(replace(example("strip"), parts=example("strip").parts[:3]), 1000)
    assert stage_names(layout) == ["tetris-start", "tetris-sweep", "tetris-mip", "search", "nlp", "square-up"]
    lengths = [stage.objective for stage in layout.stages]
    assert lengths[3] < 0.94 * lengths[2]
    assert layout.bound > 0.7 * layout.objective


def test_the_tetris_method_stops_after_phase_1():
    layout = solved(example("fasano-table4"), 100, method="tetris", rectangles=1)
    assert [stage.name for stage in layout.stages] == ["tetris-start", "tetris-sweep", "tetris-mip"]


def test_values_beat_areas_and_required_parts_beat_values():
    parts = [Part(box(0, 0, 2, 2), name="large", value=1), Part(box(0, 0, 1.5, 1.5), name="dear", value=5)]
    assert [at.part for at in solved(Job(parts, Sheet(2, 2)), 20).placements] == ["dear"]
    parts[0] = replace(parts[0], required=True)
    assert [at.part for at in solved(Job(parts, Sheet(2, 2)), 20).placements] == ["large"]


def test_as_many_as_fit_go_beside_the_required_copies():
    parts = [Part(ELL, name="ell", quantity=5, required=2, value=0.1), Part(SQUARE, name="filler", quantity=None)]
    names = [at.part for at in solved(Job(parts, Sheet(4, 3)), 100).placements]
    assert (names.count("ell"), names.count("filler")) == (2, 6)


def test_bins_choose_the_cheapest_stock():
    sheets = [Sheet(4, 4, cost=10), Sheet(3, 2, cost=5), Sheet(2, 1, cost=0.5, quantity=1)]
    layout = solved(Job([Part(SQUARE, quantity=23)], sheets, objective="bins"), 200)
    assert (layout.objective, sorted(sheet.sheet for sheet in layout.sheets)) == (15.5, [0, 1, 2])


def test_the_last_sheet_is_emptied_and_gathered():
    layout = solved(Job([Part(ELL, quantity=6)], Sheet(4, 3), objective="bins"), 300)
    assert [len(sheet.placements) for sheet in layout.sheets] == [4, 2]
    assert shapely.total_bounds(layout.shapes(1)).tolist() == pytest.approx([0, 0, 2, 3])


def test_when_stock_runs_out_the_rest_is_reported():
    layout = solved(Job([Part(SQUARE, quantity=10)], Sheet(2, 2, quantity=2), objective="bins"), 20)
    assert (layout.status, layout.unplaced[0].quantity) == ("incomplete", 2)
    assert "in stock" in layout.unplaced[0].reason


@pytest.mark.parametrize("objective", ["knapsack", "strip", "bins"])
def test_a_part_that_fits_nowhere_is_reported_and_the_rest_are_nested(objective):
    parts = [Part(box(0, 0, 9, 1), name="rod", rotations=[90]), Part(SQUARE, quantity=4)]
    layout = solved(Job(parts, Sheet(height=4) if objective == "strip" else Sheet(4, 4), objective=objective), 20)
    assert len(layout.placements) == 4
    assert [(entry.part, "fits on no sheet" in entry.reason) for entry in layout.unplaced] == [("rod", True)]


@pytest.mark.parametrize("objective", ["knapsack", "strip", "bins"])
def test_an_off_centre_balance_holds_every_part(objective):
    sheet = Sheet(None if objective == "strip" else 8, 4, balance=box(5, 1, 5.1, 1.1))
    parts = [Part(SQUARE, name="lead", mass=20), Part(ELL, quantity=3, mass=1)]
    layout = solved(Job(parts, sheet, objective=objective), 100)
    assert (layout.unplaced, len(layout.sheets)) == ((), 1)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e12, 0), (1, 1e8), (1e-3, -1e4)])
def test_scale_and_distance_from_the_origin_do_not_matter(scale, offset):
    untidy = [(0, 0), (0, 0), (0, 2), (1, 2), (1, 1), (2, 1), (2, 0), (1, 0), (0, 0)]
    sheet = Sheet(outline=np.array([(0, 0), (4.1, 0), (4.1, 3.1), (0, 3.1)]) * scale + offset)
    assert solved(Job([Part(np.array(untidy) * scale - offset, quantity=4)], sheet)).unplaced == ()


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            Job([Part(SQUARE, name="a", fixed=(0, 0)), Part(SQUARE, name="b", fixed=(0.5, 0))], Sheet(4, 4)),
            "'a'.*'b'.*overlap",
        ),
        (Job([Part(SQUARE, fixed=(3.5, 0))], Sheet(4, 4)), "leaves the sheet"),
        (Job([SQUARE], Sheet(4, 4), margin=2), "margin of 2 leaves nothing"),
        (Job([SQUARE], Sheet(4, 4, balance=box(5, 5, 6, 6))), "balance region lies off the sheet"),
        (Job([Part(SQUARE, fixed=(0, 0))], Sheet(4, 4, balance=box(2, 2, 3, 3))), "into balance"),
    ],
)
def test_contradictions_are_refused(job, message):
    with pytest.raises(InputError, match=message):
        nesting.solve(job, iterations=5)


@pytest.mark.parametrize(
    "options", [{"time_limit": -1}, {"time_limit": math.nan}, {"workers": 0}, {"method": "x"}, {"keep": True}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        nesting.solve(Job([SQUARE], Sheet(2, 2)), **options)


@pytest.mark.parametrize("name", ["strip", "offcut", "stock"])
def test_a_seed_repeats(name):
    first, again, other = (solved(example(name), 60, seed=seed).sheets for seed in (1, 1, 2))
    assert first == again != other


def test_the_callback_gets_each_improvement_and_can_stop_the_run(capfd):
    seen = []

    def watch(layout):
        seen.append(layout)
        return len(seen) == 3

    layout = solved(example("strip"), 10**6, callback=watch)
    assert len(seen) == 3
    assert seen[0].objective > seen[1].objective > seen[2].objective >= layout.objective
    assert all(faults(entry) == [] for entry in seen)
    assert capfd.readouterr() == ("", "")


def test_a_run_that_is_stopped_at_once_still_has_a_layout():
    stop = threading.Event()
    stop.set()
    assert solved(example("strip"), 10**6, stop=stop).status == "feasible"


def test_a_saved_layout_starts_a_run_that_is_no_worse(tmp_path):
    first = solved(example("fixed"), 100)
    first.save(tmp_path / "first.json")
    assert solved(first.job, 1, start=nesting.Layout.load(tmp_path / "first.json")).objective >= first.objective
    with pytest.raises(InputError, match="start"):
        nesting.solve(replace(first.job, spacing=20), start=first, iterations=1)


def test_topping_up_leaves_the_old_parts_where_they_are():
    job = Job([Part(box(0, 0, 3, 3), name="plate", quantity=2)], Sheet(4, 4), objective="bins")
    first = solved(job, 20)
    more = solved(replace(job, parts=[*job.parts, Part(box(0, 0, 0.9, 0.9), quantity=7)]), 50, start=first, keep=True)
    assert (len(more.sheets), len(more.placements)) == (2, 9)
    assert [sheet.placements[0] for sheet in more.sheets] == list(first.placements)


def test_a_start_that_uses_most_of_the_tolerance_is_kept():
    job = Job([Part(SQUARE, name="a", quantity=2)], Sheet(2 - 1.2e-6, 1))
    placements = (nesting.Placement("a", 0, 0), nesting.Placement("a", 1 - 1.2e-6, 0))
    start = nesting.Layout(job, (nesting.SheetLayout(0, placements),))
    assert nesting.solve(job, iterations=1, start=start).placements == placements


def test_fixed_parts_belong_on_the_jobs_first_sheet():
    job = Job([Part(SQUARE, name="clamp", fixed=(0, 0))], [Sheet(2, 2), Sheet(3, 3)])
    start = nesting.Layout(job, (nesting.SheetLayout(1, (nesting.Placement("clamp", 0, 0),)),))
    for keep in (False, True):
        with pytest.raises(InputError, match="first sheet"):
            nesting.solve(job, iterations=1, start=start, keep=keep)


def test_a_tilted_start_is_kept_and_built_on():
    """Two small squares go in the corners that the five of Göbel's packing leave."""
    side = 2 + math.sqrt(0.5) + 1e-9
    corners = [nesting.Placement("a", x, y) for x in (0, side - 1) for y in (0, side - 1)]
    five = (*corners, nesting.Placement("a", side / 2, side / 2 - math.sqrt(0.5), 45))
    job = Job([Part(SQUARE, name="a", quantity=5), Part(box(0, 0, 0.6, 0.6), quantity=9)], Sheet(side, side))
    layout = solved(job, 100, start=nesting.Layout(job, (nesting.SheetLayout(0, five),)))
    assert layout.objective > 5.3


def test_chosen_parts_stay_and_those_at_fault_are_placed_anew():
    job = Job([Part(SQUARE, name="a", quantity=7)], Sheet(2.5, 2.5), objective="bins")
    here, there = nesting.Placement("a", 1.5, 1.5), nesting.Placement("a", 0.25, 0.25)
    sheets = nesting.SheetLayout(0, (there, there._replace(x=0.5))), nesting.SheetLayout(0, (there._replace(y=9), here))
    layout = solved(job, 40, start=nesting.Layout(job, sheets), keep=[here])
    assert (layout.sheets[0].placements[0], len(layout.placements), len(layout.sheets)) == (here, 7, 2)
    with pytest.raises(InputError, match="not one of the start's"):
        nesting.solve(job, start=nesting.Layout(job, sheets), keep=[here._replace(x=0)])


@pytest.mark.parametrize("rotations", ["free", [0]])
def test_a_knapsack_that_is_exactly_full_is_optimal(rotations):
    triangles = [
        Part([(0, 0), (2, 0), (0, 1)], quantity=3, rotations=rotations),
        Part([(2, 0), (2, 1), (0, 1)], quantity=3, rotations=rotations),
    ]
    layout = solved(Job([*triangles, Part(box(0, 0, 1.7, 1.7))], Sheet(2, 2)), 10**6)
    assert (layout.status, layout.bound) == ("optimal", pytest.approx(4, abs=1e-12))


def test_a_part_of_slight_value_is_not_lost_in_the_bound():
    parts = [Part(box(0, 0, 2, 2), value=1e9), Part(box(0, 0, 1.2, 1.2), value=1)]
    assert solved(Job(parts, Sheet(3, 3)), 20).status == "feasible"


@pytest.mark.parametrize("seed", range(24))
def test_nearly_degenerate_shapes_are_nested(seed):
    random = np.random.default_rng(seed)

    def regular(corners, radius):
        angles = random.choice([0, np.pi / 2]) + np.arange(corners) * math.tau / corners
        return radius * np.column_stack([np.cos(angles), np.sin(angles)])

    def rough(ring):
        """With points in the middle of its edges, each a hair off the line."""
        points = shapely.get_coordinates(shapely.segmentize(shapely.LinearRing(ring), np.ptp(ring) / 3))[:-1]
        return points + random.choice([0, 1, -1], points.shape) * 10.0 ** random.integers(-17, -9)

    sheet = regular(3 + seed % 10, 10)
    frame = Part(rough(regular(6, 3)), holes=[rough(regular(4, 1.5 * math.sqrt(3) - 1e-8))], quantity=2)
    parts = [frame, Part(rough(2 * np.array(ELL)), quantity=30)]
    job = Job(parts, Sheet(outline=rough(sheet) if seed >= 10 else sheet, holes=[rough(regular(4, 1))] * (seed >= 16)))
    assert solved(job, 3, workers=1).utilization > 0.3
