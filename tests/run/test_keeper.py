"""What is better, what is optimal, and that nothing unchecked gets out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import box

import nesting
from nesting import InputError, Job, Layout, NestingWarning, Part, Placement, Sheet, SheetLayout
from nesting.run.keeper import Keeper
from nesting.verify import Checker
from scripts.random_jobs import faults, random_job, with_shop_rules

SQUARE = box(0, 0, 1, 1)
TRIANGLE = [(0, 0), (3, 0), (1, 2)]


def keeper_of(job):
    return Keeper(Checker(job, job.tolerance), (), lambda _: None)


def sheets(*loads):
    return [SheetLayout(0, tuple(Placement("a", *pose) for pose in load)) for load in loads]


def used_sheets(layout):
    """The last one counts by its used length."""
    regions = [np.reshape(layout.region(number).bounds, (2, 2)) for number in range(len(layout.sheets))]
    ends = [shapely.total_bounds(layout.shapes(number))[2:] for number in range(len(layout.sheets))]
    return (
        len(ends) - 1 + min(((end - low) / (high - low)).min() for end, (low, high) in zip(ends, regions, strict=True))
    )


def test_a_shorter_last_sheet_beats_an_emptier_one():
    keeper = keeper_of(Job([Part(SQUARE, name="a", quantity=5, rotations=[0])], Sheet(4, 4), objective="bins"))
    far = [(3, 3), (2, 3), (1, 3)]
    emptier, shorter = sheets([*far, (0, 3)], [(2, 2)]), sheets(far, [(0, 0), (0, 1)])
    assert [keeper.offer(layout) for layout in (emptier, shorter, emptier)] == [True, True, False]


def test_a_tilted_panel_must_save_half_of_its_area():
    keeper = keeper_of(Job([Part(SQUARE, name="a")], Sheet(10, 10), objective="bins"))
    reach = np.cos(np.radians(1)) + np.sin(np.radians(1))
    assert keeper.offer(sheets([(0.1, 0.1)]))
    # A twentieth of the length is half of the panel's area.
    assert not keeper.offer(sheets([(1, 1.06 - reach, 1)]))
    assert keeper.offer(sheets([(1, 1.04 - reach, 1)]))


def test_common_lines_may_cost_their_price_only_once():
    job = Job([Part(SQUARE, name="a", quantity=3, rotations=[0])], Sheet(10, 10), objective="bins", common_line=0.5)
    keeper = keeper_of(job)
    assert keeper.offer(sheets([(2, 0), (4, 0), (6, 0)]))
    assert not keeper.offer(sheets([(2, 0.004), (3, 0), (6, 0)]))
    assert keeper.offer(sheets([(2, 0.002), (3, 0), (6, 0)]))
    assert not keeper.offer(sheets([(2, 0.004), (3, 0), (4, 0)]))
    assert keeper.offer(sheets([(2, 0.0025), (3, 0), (4, 0)]))


def test_a_better_layout_that_is_invalid_is_refused():
    keeper = keeper_of(Job([Part(SQUARE, name="a", quantity=2)], Sheet(3, 3)))
    assert (keeper.offer(sheets([(0, 0), (0.5, 0)])), keeper.best.sheets) == (False, ())


@pytest.mark.parametrize("seed", range(12))
def test_the_callback_never_hears_of_bins_that_are_worse(seed):
    random = np.random.default_rng(seed)
    shapes = [shapely.multipoints(random.uniform(0, 4, (7, 2))).convex_hull for _ in range(6)]
    job, seen = Job([Part(shape, quantity=4) for shape in shapes], Sheet(9, 7), objective="bins"), []
    layout = nesting.solve(job, iterations=80, seed=seed, workers=1 + seed % 2, callback=seen.append)
    assert seen[-1].sheets == layout.sheets
    assert all(used_sheets(later) <= used_sheets(earlier) + 1e-6 for earlier, later in pairwise(seen))


@pytest.mark.parametrize("seed", range(100, 124))
def test_every_layout_that_the_caller_can_see_is_valid(seed):
    job, seen = with_shop_rules(random_job(seed), seed), []
    job = replace(job, parts=[replace(part, fixed=None) for part in job.parts])
    layout = nesting.solve(job, iterations=12, workers=1, callback=seen.append)
    staged = [Layout(job, stage.sheets, status="incomplete") for stage in layout.stages]
    assert [fault for entry in (*seen, *staged, layout) for fault in nesting.verify(entry)] == []


@pytest.mark.parametrize(
    ("parts", "status"),
    [
        ([Part(SQUARE, quantity=20)], "optimal"),
        ([Part(SQUARE)], "optimal"),
        # One sheet is the least cost, but a shorter nest is not ruled out.
        ([Part(TRIANGLE, quantity=3)], "feasible"),
    ],
)
def test_bins_are_optimal_only_if_the_last_sheet_is_as_short_as_can_be(parts, status):
    assert nesting.solve(Job(parts, Sheet(4, 4), objective="bins"), iterations=100).status == status


def clamped(seed, objective):
    """A job whose fixed part is out of balance, and for which a valid layout is known."""
    random = np.random.default_rng(seed)
    cells = [(x, y) for x in range(0, 16, 2) for y in range(0, 12, 2)]
    taken = np.array([(0, 0), *random.permutation(cells[1:])[: random.integers(1, 14)]], dtype=float)
    masses = np.append(random.uniform(0.5, 5), np.ones(len(taken) - 1))
    centre = np.average(taken + 0.5, axis=0, weights=masses)
    sheet = Sheet(None if objective == "strip" else 16, 12, balance=shapely.Point(centre).buffer(0.2, quad_segs=1))
    parts = [
        Part(SQUARE, name="clamp", mass=masses[0], fixed=(0, 0)),
        Part(SQUARE, name="tile", quantity=len(taken) - 1, rotations=["free", [0, 90]][seed % 2]),
    ]
    return Job(parts, sheet, objective=objective, spacing=random.choice([0, 0.5]))


@pytest.mark.parametrize("objective", ["knapsack", "strip", "bins"])
@pytest.mark.parametrize("seed", range(9))
def test_a_clamp_is_balanced_whenever_that_is_known_to_be_possible(seed, objective):
    job, seen = clamped(seed, objective), []
    layout = nesting.solve(job, iterations=10, method=("auto", "tetris", "minlp")[seed % 3], callback=seen.append)
    assert (layout.unplaced, len(layout.sheets)) == ((), 1)
    assert [fault for entry in (*seen, layout) for fault in faults(entry)] == []


def test_the_only_counterweight_is_found_though_it_fits_exactly():
    parts = [
        Part([(0, 0), (60, 0), (40, 50), (0, 50)], name="pin", fixed=(0, 0)),
        Part([(60, 0), (100, 0), (100, 50), (40, 50)], name="b", rotations=[0]),
        Part([(0, 0), (30, 0), (0, 40)], name="c", quantity=3),
    ]
    layout = nesting.solve(Job(parts, Sheet(100, 50, balance=box(48, 23, 52, 27))), iterations=10)
    assert [at.part for at in layout.placements] == ["pin", "b"]


def test_kept_parts_on_several_sheets_and_materials_are_all_balanced():
    parts = [Part(SQUARE, name="a", quantity=8), Part(SQUARE, name="b", material="oak")]
    job = Job(parts, [Sheet(9, 9, balance=box(4, 4, 5, 5)), Sheet(9, 9, material="oak")], objective="bins")
    start = Layout(job, tuple(sheets([(0, 0)], [(8, 0)])))
    layout = nesting.solve(job, iterations=10, start=start, keep=True)
    assert (layout.unplaced, faults(layout)) == ((), [])


@pytest.mark.parametrize("method", ["auto", "tetris", "minlp"])
def test_closed_holes_do_not_move_the_centre_of_mass(method):
    lopsided = box(0, 0, 4, 2) - box(0.1, 0.1, 2.5, 1.9)
    parts = [Part(lopsided, fixed=(0, 0)), Part(lopsided, rotations=[0])]
    job = Job(parts, Sheet(12, 8, balance=box(5.9, 3, 6, 3.1)), fill_holes=False)
    layout = nesting.solve(job, iterations=10, method=method)
    assert (len(layout.placements), faults(layout)) == (2, [])


def test_parts_too_light_for_the_clamp_are_refused_at_once():
    parts = [Part(SQUARE, mass=50, fixed=(0, 0)), Part(SQUARE, quantity=12)]
    with pytest.raises(InputError, match="too light"):
        nesting.solve(Job(parts, Sheet(20, 20, balance=box(9, 9, 11, 11))))


@pytest.mark.parametrize("objective", ["knapsack", "strip", "bins"])
@pytest.mark.parametrize("seed", range(3))
def test_a_job_far_from_the_origin_runs_to_its_end(seed, objective):
    x, y = np.random.default_rng(seed).uniform(4e5, 6e6, 2)
    # The second material's part, in a job of its own, would be too small for these numbers.
    parts = [Part(box(0, 0, 0.04, 0.04), quantity=5), Part(box(0, 0, 5e-5, 5e-5), material="foil")][: 1 + seed % 2]
    width = 0.2 if objective == "strip" else 0.1
    stock = [Sheet(outline=box(x, y, x + width, y + 0.1), material=part.material) for part in parts]
    layout = nesting.solve(Job(parts, stock, objective=objective), iterations=40)
    assert (len(layout.placements) >= 4, nesting.verify(layout)) == (True, [])


def test_few_of_very_many_offcuts_are_tried_for_each_sheet(monkeypatch):
    from nesting.phase1.construct import Builder

    fills, fill = [], Builder.fill
    monkeypatch.setattr(Builder, "fill", lambda *given, **named: fills.append(1) or fill(*given, **named))
    stock = [Sheet(*size, quantity=1) for size in np.random.default_rng(0).uniform(3.5, 4.5, (300, 2))]
    layout = nesting.solve(
        Job([Part(box(0, 0, 3, 3), quantity=60)], stock, objective="bins"), iterations=1, method="tetris"
    )
    assert (layout.unplaced, len(fills) < 10 * 60) == ((), True)
    # Each holds one part, so the smallest are the cheapest.
    assert layout.objective < 1.02 * sum(sorted(sheet.width * sheet.height for sheet in stock)[:60])


@pytest.mark.parametrize("method", ["auto", "tetris", "minlp"])
@pytest.mark.parametrize("objective", ["knapsack", "bins"])
def test_stock_that_is_narrower_than_the_margin_is_passed_over(objective, method):
    job = Job([Part(SQUARE, quantity=3)], [Sheet(50, 1.5), Sheet(5, 5), Sheet(2, 9)], objective=objective, margin=1)
    with pytest.warns(NestingWarning, match=r"sheets\[0\] and 1 more: not used"):
        layout = nesting.solve(job, iterations=20, method=method)
    assert ([sheet.sheet for sheet in layout.sheets], layout.unplaced) == ([1], ())


def test_a_material_without_parts_adds_nothing_to_a_strips_bound():
    parts = [Part(TRIANGLE, quantity=7), Part(SQUARE, quantity=0, material="oak")]
    job = Job(parts, [Sheet(height=15), Sheet(height=15, material="oak")], objective="strip", margin=5)
    first, later = (nesting.solve(job, iterations=iterations) for iterations in (1, 100))
    assert (first.status, first.bound <= later.objective < first.objective) == ("feasible", True)


def test_a_strip_far_from_the_origin_is_as_short_as_one_near_it():
    jobs = [Job([Part(TRIANGLE, quantity=9)], box(x, 0, x + 60, 5), objective="strip") for x in (0, 1e8)]
    near, far = (nesting.solve(job, iterations=100).objective - job.sheets[0].outline.bounds[0] for job in jobs)
    assert far == pytest.approx(near, rel=0.1)


def test_rounding_in_the_cost_does_not_lose_the_proof_of_the_last_sheet():
    job = Job([Part(box(0, 0, 7, 7), quantity=6, rotations=[0])], Sheet(10, 10, cost=0.1), objective="bins")
    assert nesting.solve(job, iterations=400).status == "optimal"


def test_a_layout_in_which_a_kept_part_has_moved_is_refused():
    job = Job([Part(SQUARE, name="a", quantity=2)], Sheet(3, 3))
    keeper = Keeper(Checker(job, job.tolerance), tuple(sheets([(2, 2)])), lambda _: None)
    assert [keeper.offer(sheets(load)) for load in ([(0, 0), (1, 0)], [(2, 2), (1, 0)])] == [False, True]


def test_the_callback_first_hears_of_the_whole_start():
    parts = [Part(TRIANGLE, quantity=3, material=name) for name in "ab"]
    job, seen = Job(parts, [Sheet(5, 5, material=name) for name in "ab"], objective="bins"), []
    nesting.solve(job, iterations=1, start=nesting.solve(job, iterations=1), callback=seen.append)
    assert {layout.status for layout in seen} == {"feasible"}


@pytest.mark.parametrize("method", ["auto", "tetris"])
@pytest.mark.parametrize("more", [1, 30])
def test_a_balanced_sheet_is_topped_up_before_another_is_begun(more, method):
    clamp, tile = Part(SQUARE, name="clamp", mass=20, fixed=(0, 0)), Part(SQUARE, name="tile", quantity=40)
    job = Job([clamp, tile], Sheet(33, 20, balance=box(15, 9, 18, 11)), objective="bins")
    first = nesting.solve(job, iterations=20, method=method)
    larger = replace(job, parts=[clamp, replace(tile, quantity=40 + more)])
    layout = nesting.solve(larger, iterations=20, method=method, start=first, keep=True)
    assert (len(layout.sheets), layout.unplaced, faults(layout)) == (1, (), [])


def test_many_small_counterweights_lie_square_in_one_block():
    parts = [Part(SQUARE, mass=60, fixed=(0, 0)), Part(SQUARE, quantity=400)]
    sheet = Sheet(60, 40, holes=[box(30, 18, 32, 20)], balance=box(28, 18, 32, 22))
    layout = nesting.solve(Job(parts, sheet, objective="bins", spacing=0.1), iterations=1)
    assert ({at.angle % 90 for at in layout.placements}, layout.unplaced, len(layout.sheets)) == ({0}, (), 1)
    assert shapely.box(*shapely.total_bounds(layout.shapes()[1:])).area < 1.3 * 400 * 1.1**2
