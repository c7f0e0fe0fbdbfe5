import threading

import pytest
import shapely

from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout, SolverError, solve, verify
from scripts.trial import only

WEDGE = [(0, 0), (2, 0), (0, 1)]
ELL = [(0, 0), (2, 0), (2, 0.7), (0.7, 0.7), (0.7, 1.5), (0, 1.5)]
SQUARE = shapely.box(0, 0, 1, 1)
EQUILATERAL = [(0, 0), (1, 0), (0.5, 0.75**0.5)]


def refined(job, sheets=(), **options):
    """The procedure alone, so that all that it returns is its own work."""
    start = Layout(job, tuple(sheets)) if sheets else None
    with only("compact", "solve_whole", "fill", "finish_by_phi"):
        layout = solve(job, method="minlp", start=start, **{"iterations": 800, **options})
    assert verify(layout) == []
    return layout


@pytest.mark.parametrize("phi", [True, False])
def test_it_places_wedges_that_no_covers_could(phi, capfd):
    job = Job([Part(WEDGE, quantity=4)], Sheet(2.2, 2.2))
    layout = solve(job, method="minlp", phi=phi, rectangles=1, iterations=4000)
    assert layout.status == "optimal"
    assert layout.stages[0].objective == 2
    assert layout.objective == 4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("phi", [True, False])
def test_a_strip_is_compacted(phi):
    job = Job([Part(WEDGE, name="w", quantity=2)], Sheet(height=1), objective="strip")
    apart = SheetLayout(0, (Placement("w", 0, 0), Placement("w", 2.6, 1, 180)), length=2.6)
    assert refined(job, [apart], phi=phi, iterations=1).objective == pytest.approx(2, abs=1e-4)


def test_a_part_is_exchanged_for_a_worthier_one():
    job = Job([Part(SQUARE, name="cheap", value=1), Part(EQUILATERAL, name="dear", value=5)], Sheet(1.1, 1.1))
    layout = refined(job, [SheetLayout(0, (Placement("cheap", 0, 0),))])
    assert [at.part for at in layout.placements] == ["dear"]


def test_a_required_part_ousts_a_worthier_one():
    parts = [Part(SQUARE, name="dear", value=9), Part(EQUILATERAL, name="needed", required=True)]
    layout = refined(Job(parts, Sheet(1.1, 1.1)), [SheetLayout(0, (Placement("dear", 0, 0),))], iterations=200)
    assert [at.part for at in layout.placements] == ["needed"]


@pytest.mark.parametrize("phi", [True, False])
def test_every_feature_of_a_sheet_at_once(phi):
    frame = Part(shapely.box(0, 0, 3, 3), holes=[shapely.box(0.5, 0.5, 2.5, 2.5)], name="frame", fixed=(0.1, 0.1))
    parts = [frame, Part(ELL, quantity=2, mirror=True, rotations=[[-10, 10], 90]), Part(SQUARE, quantity=2)]
    outline = [(0, 0), (7, 0), (7, 2.5), (5.5, 2.5), (5.5, 4), (0, 4)]
    sheet = Sheet(outline=outline, holes=[shapely.box(4, 1.8, 4.2, 2)], balance=shapely.box(1, 1, 4, 3))
    job = Job(parts, sheet, spacing=0.08, margin=0.05)
    layout = refined(job, phi=phi, iterations=2000)
    assert len(layout.placements) == 5
    assert layout.placements[0] == Placement("frame", 0.1, 0.1)


def test_bins_lose_their_last_sheet():
    job = Job([Part(WEDGE, name="w", quantity=2)], Sheet(2.2, 1.2), objective="bins")
    assert len(refined(job, [SheetLayout(0, (Placement("w", 0, 0),))] * 2, iterations=300).sheets) == 1


def test_a_knapsack_opens_further_sheets():
    job = Job([Part(SQUARE, quantity=2)], Sheet(1.2, 1.2, quantity=3))
    assert len(refined(job, iterations=2000).sheets) == 2


def test_a_seed_repeats():
    job = Job([Part(ELL, quantity=9)], Sheet(4, 4))
    first, second = (refined(job, seed=3, iterations=200) for _ in range(2))
    assert first.placements
    assert first.sheets == second.sheets


def test_it_stops_when_told():
    stop = threading.Event()
    job = Job([Part(ELL, quantity=30)], Sheet(4, 4))
    assert len(refined(job, iterations=10**9, stop=stop, callback=lambda _: stop.set()).placements) == 1


@pytest.mark.parametrize(("solver", "side", "count"), [("scip", 1.3, 2), ("bonmin", 1.49, 3)])
def test_a_solver_takes_a_small_job_whole(solver, side, count, capfd):
    job = Job([Part(EQUILATERAL, quantity=count)], Sheet(side, side))
    layout = refined(job, solver=solver, iterations=5000)
    assert len(layout.placements) == count
    assert layout.stages[-1].name == f"minlp-{solver}"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("phi", [True, False])
def test_scip_proves_that_two_squares_need_a_side_of_two(phi):
    part = Part(SQUARE, quantity=2, rotations="free" if phi else [0])
    layout = refined(Job([part], Sheet(1.9, 1.5)), solver="scip", phi=phi, iterations=5000)
    assert (layout.status, layout.objective, layout.bound) == ("optimal", 1, 1)


def test_scip_bounds_a_strip():
    job = Job([Part(SQUARE, name="s", quantity=2, rotations=[0])], Sheet(height=2), objective="strip", margin=0.1)
    start = SheetLayout(0, (Placement("s", 0.1, 0.1), Placement("s", 1.5, 0.1)), length=2.6)
    layout = refined(job, [start], solver="scip", iterations=200)
    assert layout.bound == pytest.approx(2.2, abs=1e-5)
    assert layout.status == "optimal"


def test_a_local_solver_proves_nothing():
    layout = refined(Job([Part(SQUARE, quantity=2)], Sheet(1.5, 1.5)), solver="bonmin", iterations=40)
    assert (layout.status, layout.objective, layout.bound) == ("feasible", 1, 2)


@pytest.mark.parametrize("solver", ["scip", "bonmin"])
def test_a_solver_fills_a_hole_of_a_large_job(solver):
    job = Job([Part(SQUARE, name="s", quantity=8)], Sheet(4.2, 2.1))
    seven = SheetLayout(0, tuple(Placement("s", index // 2, index % 2) for index in range(7)))
    # The first move is the solver's, and there is no second.
    assert len(refined(job, [seven], solver=solver, iterations=25).placements) == 8


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("couenne", "not on the PATH.*'scip'"),
        ("no-such-solver", "not installed or not known"),
        ("./no/such/file", "not an executable file"),
        ("highs", "could not solve the nonlinear model"),
    ],
)
def test_an_unusable_solver_is_refused_before_the_solve(solver, message, monkeypatch, tmp_path, capfd):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SolverError, match=message):
        solve(Job([SQUARE], Sheet(2, 2)), method="minlp", solver=solver, callback=pytest.fail)
    assert capfd.readouterr() == ("", "")


def test_round_defects_and_slanted_runs_of_corners():
    slanted = [(x, 3 + x / 7) for x in (7, 5.1, 3.3, 0.9, 0)]
    defects = [shapely.Point(x, 1.5).buffer(0.3, quad_segs=sides) for x, sides in ((2, 2), (5, 16))]
    job = Job([Part(ELL, quantity=9)], Sheet(outline=[(0, 0), (7, 0), *slanted], holes=defects), margin=0.05)
    assert len(refined(job, iterations=200).placements) >= 2
