"""What the MIP's stage gains, when it runs, and that every stage keeps to a time limit."""

import time
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy import optimize
from shapely import box

import nesting
from nesting import Job, Part, Sheet
from nesting.solve import prepare
from scripts.trial import only
from tetris_approx.covers.fast import cover, refined
from tetris_approx.models import highs
from tetris_approx.support.settings import varied

TABLE_4 = Job.load(Path(__file__).parents[2] / "instances" / "fasano-table4.json")
PARTS = [Part(part.shape, quantity=2) for part in TABLE_4.parts[:9]]
SIDE = sum(2 * part.shape.area for part in PARTS) ** 0.5
JOBS = {
    "strip": Job(PARTS, Sheet(height=SIDE), objective="strip"),
    "knapsack": Job(PARTS, Sheet(SIDE, SIDE)),
    "bins": Job(PARTS, Sheet(0.8 * SIDE, 0.8 * SIDE), objective="bins"),
    "one bin": Job(PARTS, Sheet(2 * SIDE, SIDE), objective="bins"),
}
SIZES = np.random.default_rng(0).uniform(3, 9, (18, 2))
PANELS = Job([Part(box(0, 0, *size), rotations=[0, 90]) for size in SIZES], Sheet(height=20), objective="strip")


def phase_1(job, **options):
    steps = "least_area_covers", "place_covers", "shuffle_covers", "refine_covers", "sweep_covers", "solve_mips"
    with only(*steps, "take_turns", "prove"):
        layout = nesting.solve(job, **options)
    assert nesting.verify(layout) == []
    return layout


@pytest.fixture
def clock(monkeypatch):
    """Each look at it takes two milliseconds."""
    prepare()
    now = [0.0]

    def monotonic():
        now[0] += 0.002
        return now[0]

    monkeypatch.setattr(time, "monotonic", monotonic)
    return now


@pytest.mark.parametrize("name", JOBS)
def test_a_default_run_hands_highs_a_model_for_each_objective(name, monkeypatch):
    rows, run = [], highs.run
    monkeypatch.setattr(highs, "run", lambda matrix, *rest: rows.append(len(matrix.starts)) or run(matrix, *rest))
    assert [stage.name for stage in phase_1(JOBS[name], iterations=2000).stages] == [
        "tetris-start",
        "tetris-sweep",
        "tetris-mip",
    ]
    assert max(rows) > 10


def test_phase_1_shortens_a_strip_by_two_percent_and_repeats():
    layout, again = (phase_1(JOBS["strip"], method="tetris", iterations=250) for _ in range(2))
    assert layout.objective < 0.98 * layout.stages[0].objective
    assert layout.sheets == again.sheets


@pytest.mark.parametrize("balance", [None, box(0, 0.4 * SIDE, 9 * SIDE, 0.6 * SIDE)])
def test_on_a_crowded_sheet_the_right_end_moves_and_the_rest_stay(balance):
    job = Job(PARTS, Sheet(height=SIDE, balance=balance), objective="strip")
    with varied({"phase1.mip.most_moving": 10}):
        layout = phase_1(job, method="tetris", iterations=150)
    assert layout.objective < layout.stages[0].objective
    assert len(set(layout.placements) & set(layout.stages[0].sheets[0].placements)) >= 8


@pytest.mark.parametrize("part", TABLE_4.parts[::4])
def test_a_refined_cover_holds_the_part_and_lies_in_the_coarse_one(part):
    rings = [np.array(part.shape.exterior.coords)[:-1]]
    coarse = cover(rings, 3)
    outer, inner = (shapely.union_all(shapely.box(*b.reshape(-1, 4).T)) for b in (coarse, refined(rings, coarse, 9)))
    assert (part.shape - inner).area + (inner - outer).area < 1e-9
    assert inner.area - part.shape.area <= 0.7 * (outer.area - part.shape.area) + 1e-9


@pytest.mark.parametrize("iterations", [None, 10**7])
@pytest.mark.parametrize("job", [JOBS["strip"], JOBS["bins"], PANELS], ids=["strip", "bins", "proof"])
def test_each_stage_keeps_to_the_limit(clock, job, iterations):
    layout = phase_1(job, method="tetris", time_limit=1.0 if iterations is None else 2.5, iterations=iterations)
    assert "tetris-sweep" in [stage.name for stage in layout.stages]
    assert clock[0] < (1.1 if iterations is None else 2.6)


def test_milp_covers_keep_to_the_limit_under_a_count_of_iterations(clock, monkeypatch):
    def slow_milp(*_, options, **__):
        clock[0] += min(options["time_limit"], 60)
        return optimize.OptimizeResult(x=None)

    monkeypatch.setattr(optimize, "milp", slow_milp)
    assert phase_1(JOBS["strip"], cover="milp", iterations=100, time_limit=2).status == "feasible"
    assert 0.6 < clock[0] < 2.1


def test_the_minlp_method_spends_little_on_the_mip_of_a_tiny_job(clock):
    triangles = Job([Part([(0, 0), (1, 0), (0.5, 0.866)], quantity=3)], Sheet(1.4, 1.4))
    assert sum(stage.seconds for stage in phase_1(triangles, method="minlp", time_limit=120).stages[1:]) < 0.5
