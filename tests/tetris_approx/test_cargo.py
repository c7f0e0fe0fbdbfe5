import threading
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tetris_approx as ta
from tetris_approx import Box, Hull, Item, Job, Layout, Placement, Plane
from tetris_approx.cargo.bounds import simple_bound
from tetris_approx.cargo.rotations import IDENTITY
from tetris_approx.cargo.translation import Translation

INSTANCES = Path(__file__).parents[2] / "instances" / "cargo"
CUBE = Item("cube", (1, 1, 1), quantity=9)
HALF_TURN = ((-1, 0, 0), (0, -1, 0), (0, 0, 1))


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(seed=st.integers(0, 10_000))
def test_the_constructive_start_meets_every_condition_by_itself(seed, random_job, assert_valid):
    from tetris_approx.blocks.portfolio import Portfolio
    from tetris_approx.support.clock import UNLIMITED

    translation = Translation(random_job(seed))
    portfolio = Portfolio(translation.problem, np.random.default_rng(seed), workers=2)
    for found in portfolio.try_variants(translation.problem.empty(), 1, UNLIMITED):
        assert len(found.promising.loaded) >= 4
        if len(found.balanced.loaded) > 1:
            assert_valid(translation.layout(found.balanced))


@pytest.mark.parametrize("seed", range(3))
def test_the_heuristic_is_valid_within_its_bound_and_repeats(seed, random_job, assert_valid, capfd):
    job = random_job(seed)
    layout = ta.solve(job, iterations=1, seed=seed, workers=2)
    assert_valid(layout)
    assert 0 < layout.objective <= layout.bound
    left_over = sum(entry.quantity for entry in layout.unplaced)
    assert len(layout.placements) + left_over == sum(item.quantity for item in job.items)
    assert ta.solve(job, iterations=1, seed=seed, workers=2).placements == layout.placements
    assert capfd.readouterr() == ("", "")


def test_the_papers_table_2_is_solved(assert_valid):
    layout = ta.solve(Job.load(INSTANCES / "fasano-table2.json"), time_limit=120, workers=2)
    assert_valid(layout)
    assert (layout.status, layout.objective, round(layout.utilization, 4)) == ("optimal", 1398, 0.9776)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-7, 0), (1e9, 0), (0.1, 1e6)])
def test_exact_fits_with_a_gap_are_found_at_any_scale(scale, shift):
    container = Box(np.array([8, 5, 2]) * scale, min=[shift] * 3)
    job = Job(container, [Item("cube", [2 * scale] * 3, quantity=6)], gap=scale)
    assert ta.solve(job, iterations=1).status == "optimal"


def test_a_light_load_is_moved_to_a_balance_box_in_a_corner(assert_valid):
    layout = ta.solve(Job((20, 20, 20), [CUBE], balance=Box((0.1, 0.1, 0.1), min=(15, 4, 9))), iterations=2)
    assert_valid(layout)
    assert len(layout.placements) == 9


def test_a_huge_quantity_fills_the_container():
    layout = ta.solve(Job((20, 10, 10), [Item("cube", (1, 1, 1), quantity=10**12)]), iterations=1)
    assert (layout.status, len(layout.placements)) == ("optimal", 2000)


def test_each_item_left_out_has_its_reason():
    items = [Item("pole", (9, 1, 1)), Item("anvil", (1, 1, 1), mass=50), CUBE]
    layout = ta.solve(Job((3, 3, 3), items, max_mass=4), iterations=1)
    assert [(entry.quantity, entry.reason.split()[:2]) for entry in layout.unplaced] == [
        (1, ["too", "large"]),
        (1, ["heavier", "than"]),
        (5, ["one", "more"]),
    ]
    assert ta.solve(Job((3, 3, 3), items[:1])).placements == ()


def test_fixed_items_that_nothing_can_balance_leave_the_layout_incomplete():
    anvil = Item("anvil", (1, 1, 1), mass=500, fixed_rotation=IDENTITY, fixed_offset=(0, 0, 0))
    layout = ta.solve(Job((3, 1, 1), [anvil, CUBE], balance=Box((1, 1, 1), min=(1, 0, 0))), iterations=1)
    assert (layout.status, layout.placements, ta.verify(layout)) == ("incomplete", (), [])


def test_fixed_items_that_collide_are_refused():
    twins = [Item(name, (2, 2, 2), fixed_rotation=IDENTITY, fixed_offset=(0, 0, 0)) for name in "ab"]
    with pytest.raises(ta.InputError, match=r"'a'.* and 'b'.* overlap by 2"):
        ta.solve(Job((5, 5, 5), twins))


def test_a_callback_or_an_event_stops_the_run(random_job):
    seen, stop = [], threading.Event()
    layout = ta.solve(random_job(4), time_limit=600, callback=lambda better: seen.append(better) or True)
    assert len(seen) == 1
    assert layout.objective >= seen[0].objective > 0
    stop.set()
    assert not ta.verify(ta.solve(random_job(4), time_limit=600, stop=stop))


def test_a_warm_start_is_kept_and_what_no_longer_suits_is_announced(random_job):
    job, stop = random_job(5), threading.Event()
    start = ta.construct(job)
    stop.set()
    assert ta.solve(job, start=start, stop=stop).objective >= start.objective
    with pytest.warns(ta.NestingWarning, match="do not suit this job"):
        assert not ta.verify(ta.solve(Job((5, 5, 5), job.items[:3]), start=start, stop=stop))


@pytest.mark.parametrize(
    ("boxes", "options", "count"),
    [
        ((1, 1, 1), {}, 1),
        ((1, 2, 3), {}, 6),
        ((1, 2, 3), {"up": "z"}, 2),
        ((1, 2, 3), {"centre": (0.1, 0.1, 0.1)}, 24),
        ([Box((1, 2, 2)), Box((1, 2, 2), min=(1, 0, 0))], {}, 1),
        ([Box((2, 1, 1)), Box((1, 1, 1), min=(0, 1, 0))], {}, 12),
        ([Box((3, 1, 1)), Box((1, 1, 1), min=(0, 1, 0))], {}, 24),
    ],
)
def test_rotations_are_without_duplicates(boxes, options, count):
    job = Job((9, 9, 9), [Item("a", boxes, **options)], balance=Box((9, 9, 9)))
    assert len(Translation(job).kinds["a"].rotations) == count


@pytest.mark.parametrize(
    ("conditions", "second", "kind"),
    [
        ({}, (IDENTITY, (0.5, 0, 0)), "overlap"),
        ({}, (IDENTITY, (3.5, 0, 0)), "outside"),
        ({}, (IDENTITY, (np.nan, 0, 0)), "outside"),
        ({}, (((-1, 0, 0), (0, 1, 0), (0, 0, 1)), (3, 0, 0)), "rotation"),
        ({"gap": 1}, (IDENTITY, (1.5, 1.5, 0)), "gap"),
        ({"forbidden": [Box((1, 1, 1), min=(2.5, 0, 0))]}, (IDENTITY, (2, 0, 0)), "forbidden"),
        ({"planes": [Plane("x", (2, 3))]}, (IDENTITY, (2, 0, 0)), "plane"),
        ({"max_mass": 1.5}, (IDENTITY, (2, 0, 0)), "mass"),
        ({"balance": Box((1, 1, 1))}, (IDENTITY, (2, 0, 0)), "balance"),
    ],
)
def test_verify_names_each_violation(conditions, second, kind):
    job = Job((4, 4, 4), [CUBE], **conditions)
    layout = Layout(job, (Placement("cube", IDENTITY, (0, 0, 0)),), planes=(2.5,) * len(job.planes))
    assert ta.verify(layout) == []
    broken = replace(layout, placements=(*layout.placements, Placement("cube", *second)))
    assert [violation.kind for violation in ta.verify(broken)] == [kind]


@pytest.mark.parametrize(
    ("options", "placements", "claims", "kind"),
    [
        ({}, [(IDENTITY, (0, 0, 0)), (IDENTITY, (2, 0, 0))], {}, "quantity"),
        ({}, [(IDENTITY, (0, 0, 0))], {"bound": 0.99}, "claim"),
        ({"up": "xy"}, [(IDENTITY, (0, 0, 0))], {}, "rotation"),
        ({"fixed_rotation": HALF_TURN}, [(IDENTITY, (0, 0, 0))], {}, "fixed"),
        ({"fixed_rotation": IDENTITY, "fixed_offset": (1, 0, 0)}, [(IDENTITY, (1.001, 0, 0))], {}, "fixed"),
        ({"fixed_rotation": IDENTITY, "fixed_offset": (1, 0, 0)}, [], {}, "fixed"),
    ],
)
def test_verify_holds_a_layout_to_its_items_and_claims(options, placements, claims, kind):
    job = Job((4, 4, 4), [Item("cube", (1, 1, 1), **options)])
    layout = Layout(job, tuple(Placement("cube", *at) for at in placements), **claims)
    assert [violation.kind for violation in ta.verify(layout)] == [kind]


def test_the_centre_of_mass_weighs_each_item_where_it_stands():
    job = Job((9, 9, 9), [Item("light", (2, 2, 2), mass=1), Item("heavy", (2, 2, 2), mass=3, centre=(0.5, 0, 0))])
    layout = Layout(job, (Placement("light", IDENTITY, (0, 0, 0)), Placement("heavy", HALF_TURN, (6.5, 5, 1))))
    assert layout.centre_of_mass == pytest.approx((4.75, 4, 1))


def test_the_bound_counts_the_volume_of_overlapping_forbidden_boxes_once():
    zones = [Box((2, 1, 1), min=(x, 0, 0)) for x in (0, 1)]
    job = Job((8, 1, 1), [CUBE], forbidden=zones)
    assert simple_bound(Translation(job)) == 5


def test_a_start_keeps_its_place_in_a_rotation_that_looks_like_another():
    start = Layout(Job((5, 5, 5), [Item("slab", (3, 2, 1))]), (Placement("slab", HALF_TURN, (4, 4, 2)),))
    assert ta.solve(start.job, start=start).boxes()[0].tolist() == [[[1, 2, 2], [4, 4, 3]]]


def test_verify_finds_the_same_pairs_as_a_test_of_all():
    offsets = np.random.default_rng(0).uniform(0, 14, (400, 3))
    job = Job((15, 15, 15), [Item("cube", (1, 1, 1), quantity=400)], gap=0.2)
    layout = Layout(job, tuple(Placement("cube", IDENTITY, tuple(offset)) for offset in offsets))
    assert len(ta.verify(layout)) == sum(np.abs(a - b).max() < 1.2 for a, b in combinations(offsets, 2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Item("a", [Box((2, 2, 2)), Box((2, 2, 2), min=(1, 1, 1))]), r"'a': boxes\[0\] and boxes\[1\] overlap"),
        (lambda: Item("a", (1, 0, 1)), "flat"),
        (lambda: Item("a", (1, -1, 1)), r"size\[1\] must not be negative"),
        (lambda: Item("a", (1, 1, 1), mass=np.nan), "mass must be finite"),
        (lambda: Item("a", (1, 1, 1), up=["w"]), "up must name"),
        (lambda: Item("a", (1, 1, 1), fixed_rotation=-np.eye(3)), "not one of the 24"),
        (lambda: Item("a", (1, 1, 1), up="x", fixed_rotation=IDENTITY), "which up forbids"),
        (lambda: Job((1, 1, 0), [CUBE]), "container: it is flat"),
        (lambda: Hull([(0, 0, 0), (1, 0, 1), (0, 1, 0), (1, 1, 1)]), "flat"),
        (lambda: Job((1, 1, 1), [CUBE, CUBE]), "'cube' is used 2 times"),
        (lambda: Job((1, 1, 1), [CUBE], balance=Box((1, 1, 1), min=(5, 5, 5))), "balance lies outside"),
        (lambda: Plane("z", (3, 1)), r"\[low, high\]"),
        (lambda: ta.solve(Job((1, 1, 1), [CUBE]), time_limit=-1), "time_limit must be positive"),
        (lambda: ta.solve(Job((99, 99, 99), [Item("a", (1, 1, 1), quantity=10**6)])), "which is the limit"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ta.InputError, match=message):
        make()


def test_a_copy_with_other_boxes_works_out_its_own_defaults():
    larger = {"boxes": (2, 4, 6)}
    plain, weighed = replace(CUBE, **larger), replace(replace(CUBE, mass=5, centre=(0, 0, 0)), **larger)
    assert (plain.mass, plain.centre) == (48, (1, 2, 3))
    assert (weighed.mass, weighed.centre) == (5, (0, 0, 0))
    assert replace(plain, boxes=(1, 1, 1)) == CUBE == Item("cube", (1, 1, 1), quantity=9, mass=1)
