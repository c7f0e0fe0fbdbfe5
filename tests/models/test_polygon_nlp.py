import math

import casadi
import pytest
import shapely

from nesting import InputError, Job, Layout, Part, Placement, Sheet, SheetLayout, SolverError, verify
from nesting.models import PolygonNlp

SQUARE = shapely.box(0, 0, 10, 10)
WEDGE = shapely.Polygon([(0, 0), (20, 0), (0, 10)])


def layout_of(job, *placements, **fields):
    return Layout(job, (SheetLayout(0, tuple(Placement(*at) for at in placements), **fields),))


def two_squares(height=10, **fields):
    job = Job([Part(SQUARE, name="s", quantity=2, rotations=[0])], Sheet(height=height), objective="strip", **fields)
    return job, layout_of(job, ("s", 3, 0), ("s", 20, 0))


@pytest.mark.parametrize("size", [1e-4, 1, 1e4])
def test_two_wedges_close_to_a_rectangle_in_any_unit(size):
    wedge = shapely.transform(WEDGE, lambda points: points * size)
    job = Job(
        [Part(wedge, name="w", quantity=2, rotations=[[-5, 5], [175, 185]])], Sheet(height=10 * size), objective="strip"
    )
    model = PolygonNlp(job, start=layout_of(job, ("w", size, 0, 3), ("w", 30 * size, 10 * size, 176)))
    layout = model.solve()
    assert (layout.objective / size, layout.status) == (pytest.approx(20), "optimal")
    assert (model.outcome.status, model.outcome.bound) == ("locally optimal", None)
    assert model.outcome.objective / size == pytest.approx(20)


def test_five_squares_reach_their_known_least_scale():
    job = Job([Part(SQUARE, name="s", quantity=5)], Sheet(1, 1), objective="enclose")
    corners = [("s", x, y) for x in (0, 20) for y in (0, 20)]
    layout = PolygonNlp(job, start=layout_of(job, *corners, ("s", 15, 8, 44), scale=30)).solve()
    assert layout.objective == pytest.approx(10 * (2 + math.sqrt(0.5)), rel=1e-8)
    assert (layout.status, layout.bound, verify(layout)) == ("feasible", pytest.approx(10 * math.sqrt(5)), [])


def test_a_sheet_round_the_origin_is_scaled_with_its_margin():
    job = Job([Part(SQUARE, rotations=[0])], Sheet(outline=shapely.box(-1, -2, 3, 2)), objective="enclose", margin=1)
    assert PolygonNlp(job).solve().objective == pytest.approx(3)


def test_variables_are_in_the_jobs_units_and_a_users_constraints_hold():
    sheet = Sheet(outline=shapely.box(1000, 2000, 1080, 2030), holes=[shapely.box(1030, 2000, 1035, 2005)])
    parts = [Part(SQUARE, name="held", fixed=(1001, 2001)), Part(WEDGE, name="w"), Part(SQUARE, name="s")]
    model = PolygonNlp(Job(parts, sheet, spacing=1, margin=1))
    assert model.items == ("held", "w", "s")
    model.opti.subject_to([model.angle[2] == 30, model.centre_y[2] >= 2020])
    model.opti.minimize(casadi.sumsqr(model.centre_x[1:] - casadi.DM([1030, 1060])))
    layout = model.solve()
    held, wedge, square = (shape.centroid for shape in layout.shapes())
    assert (held.x, wedge.x, square.x, layout.placements[2].angle) == pytest.approx((1006, 1030, 1060, 30), abs=1e-4)
    assert square.y >= 2020
    assert verify(layout) == []


def test_a_strip_has_no_end_and_a_constrained_optimum_is_not_the_jobs():
    job, start = two_squares(height=12)
    model = PolygonNlp(job, start=start)
    model.opti.subject_to(model.centre_x[1] >= 5000)
    layout = model.solve()
    assert (layout.objective, layout.status) == (pytest.approx(5005), "feasible")
    assert layout.bound <= 20


def test_the_kerf_the_margin_and_the_balance_are_kept():
    job, start = two_squares(height=14, kerf=1, margin=2)
    assert PolygonNlp(job, start=start).solve().objective == pytest.approx(25)
    job = Job(job.parts, Sheet(height=12, balance=shapely.box(30, 0, 40, 12)), objective="strip")
    assert PolygonNlp(job, start=start).solve().objective == pytest.approx(40)


def test_a_range_of_angles_holds():
    job = Job([Part(shapely.box(0, 0, 20, 2), name="b", rotations=[[0, 30], 90])], Sheet(height=30), objective="strip")
    layout = PolygonNlp(job, start=layout_of(job, ("b", 5, 5, 20))).solve()
    assert layout.objective == pytest.approx(20 * math.cos(math.pi / 6) + 1)


@pytest.mark.parametrize(
    ("options", "length"), [({"circles": 1}, 10 + 84**0.5), ({"vertex_circles": 1, "slices": True}, 20)], ids=str
)
def test_a_relaxation_has_its_known_optimum_and_a_valid_layout(options, length):
    job, _ = two_squares(height=14)
    model = PolygonNlp(job, start=layout_of(job, ("s", 0, 1), ("s", 20, 3)), phi=False, **options)
    layout = model.solve()
    assert model.outcome.objective == pytest.approx(length, abs=0.03)
    assert (layout.objective, verify(layout)) == (pytest.approx(20, abs=0.1), [])


def test_a_reach_holds_the_parts_and_spares_rows():
    job, start = two_squares(height=12)
    near = PolygonNlp(job, start=start, reach=2)
    assert near.solve().objective == pytest.approx(28)
    assert near.opti.ng < PolygonNlp(job).opti.ng


def test_it_can_be_solved_by_its_user_and_read_back():
    job, start = two_squares(height=12)
    model = PolygonNlp(job, start=start)
    with pytest.raises(SolverError, match="not been solved"):
        model.layout()
    least = model.opti.parameter()
    model.opti.subject_to(model.centre_x[0] >= least)
    for x in (10, 12):
        model.opti.set_value(least, x)
        assert model.opti.solve().value(model.length) == pytest.approx(x + 15)
        assert model.layout().objective == pytest.approx(x + 15) == model.solve().objective


def test_a_solve_that_is_cut_short_is_no_worse_than_its_start():
    job, start = two_squares(height=12)
    assert PolygonNlp(job, start=start).solve(options={"max_iter": 1}).objective <= 30


def test_what_cannot_be_met_is_never_a_layout(capfd):
    model = PolygonNlp(Job([SQUARE], Sheet(20, 20)))
    model.opti.subject_to(model.centre_x[0] + model.centre_y[0] >= 100)
    with pytest.raises(SolverError, match="IPOPT ended with Infeasible"):
        model.solve()
    assert model.outcome.status == "unknown"
    with pytest.raises(SolverError, match="IPOPT ended"):
        PolygonNlp(Job([Part(SQUARE, quantity=2)], Sheet(15, 15))).solve(time_limit=5)
    assert capfd.readouterr() == ("", "")
    with pytest.raises(SolverError, match="no_such_option"):
        model.solve(options={"no_such_option": 1})


def test_what_it_cannot_take_is_refused_by_name():
    job, start = two_squares()
    with pytest.raises(InputError, match=r"start must be a nesting\.Layout"):
        PolygonNlp(job, start=start.placements)
    with pytest.raises(InputError, match=r"^start: .*turned by 45"):
        PolygonNlp(job, start=layout_of(job, ("s", 0, 0), ("s", 20, 0, 45)))
    with pytest.raises(InputError, match="bins"):
        PolygonNlp(Job([SQUARE], Sheet(20, 20), objective="bins"))
    with pytest.raises(InputError, match="unlimited"):
        PolygonNlp(Job([Part(SQUARE, quantity=None)], Sheet(20, 20)))
    with pytest.raises(InputError, match=r"rows.*reach"):
        PolygonNlp(Job([Part(SQUARE, quantity=900)], Sheet(2000, 2000)))
