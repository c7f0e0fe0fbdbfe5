"""What `PolygonModel.solve` returns and claims, whatever the user has done to the model."""

import pyomo.environ as pyo
import pyscipopt
import pytest
import shapely

from nesting import InputError, Job, Layout, NestingWarning, Part, Placement, Sheet, SheetLayout, SolverError, verify
from nesting.models import Outcome, PolygonModel
from tetris_approx.support.solvers.answers import Limits, holds
from tetris_approx.support.solvers.scip import Scip

SQUARE = shapely.box(0, 0, 10, 10)
ELL = shapely.Polygon([(0, 0), (10, 0), (10, 4), (4, 4), (4, 10), (0, 10)])


def squares(count=2, height=14, **fields):
    return Job(
        [Part(SQUARE, name="s", quantity=count, rotations=[0])], Sheet(height=height), objective="strip", **fields
    )


def layout_of(job, *placements):
    return Layout(job, (SheetLayout(0, tuple(Placement(*at) for at in placements)),))


def centres(layout):
    return [shape.centroid.x for shape in layout.shapes()]


def scip_of(model, tmp_path):
    model.write(tmp_path / "model.nl")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    return scip


@pytest.mark.parametrize("size", [1e-5, 1, 1e4])
def test_an_untouched_model_proves_its_optimum_in_any_unit(size):
    part = Part(shapely.box(0, 0, 10 * size, 10 * size), quantity=3, rotations=[0])
    strip = PolygonModel(Job([part], Sheet(height=24 * size), objective="strip")).solve()
    assert (strip.status, strip.objective / size, strip.bound / size) == (
        "optimal",
        pytest.approx(20),
        pytest.approx(20),
    )
    model = PolygonModel(Job([part], Sheet(28 * size, 18 * size)))
    full = model.solve()
    assert (full.status, len(full.placements), full.bound) == ("optimal", 2, full.objective)
    assert [(entry.part, entry.quantity) for entry in full.unplaced] == [("part-1", 1)]
    assert model.outcome.status == "optimal"
    assert model.outcome.bound / size**2 == pytest.approx(200) == model.outcome.objective / size**2


@pytest.mark.parametrize("options", [{}, {"slices": True, "sos": True}, {"phi": False, "circles": 1}], ids=str)
def test_the_strip_grows_for_a_users_constraint(options):
    model = PolygonModel(squares(), **options)
    model.pyomo.far = pyo.Constraint(expr=model.pyomo.centre_x[1] >= 500)
    layout = model.solve()
    assert verify(layout) == []
    assert (layout.objective, centres(layout)[1]) == pytest.approx((505, 500), abs=1e-3)
    assert model.outcome == Outcome("optimal", pytest.approx(505), pytest.approx(505))
    # The job itself has a layout of length 20.
    assert layout.status == "feasible"
    assert layout.bound <= 20


def test_the_strip_grows_for_constraints_that_need_it_only_together():
    model = PolygonModel(squares(3))
    x = model.pyomo.centre_x
    model.pyomo.gap = pyo.Var(bounds=(30, 100))
    model.pyomo.apart = pyo.Constraint([0, 1], rule=lambda own, item: x[item + 1] - x[item] >= own.gap)
    model.pyomo.y[0].fix(0.9)
    layout = model.solve()
    assert centres(layout) == pytest.approx([5, 35, 65], abs=1e-3)
    assert layout.shapes()[0].centroid.y == pytest.approx(9)


def test_the_strip_grows_for_a_users_objective():
    model = PolygonModel(squares())
    model.pyomo.objective.expr = (model.pyomo.centre_x[0] - 300) ** 2
    layout = model.solve()
    assert centres(layout)[0] == pytest.approx(300, abs=0.01)
    assert layout.status == "feasible"
    assert layout.bound <= 20
    model.pyomo.objective.expr = -model.pyomo.centre_x[0]
    with pytest.warns(NestingWarning, match="max_length"):
        assert verify(model.solve()) == []


def test_the_strip_does_not_grow_for_ever_under_an_objective_that_ignores_it():
    model = PolygonModel(squares())
    first = model.max_length
    model.pyomo.objective.expr = model.pyomo.centre_y[0] - model.pyomo.centre_y[1]
    assert verify(model.solve()) == []
    assert (model.outcome.objective, model.max_length <= 4 * first) == (pytest.approx(-4), True)


def test_a_written_model_has_room_too(tmp_path):
    model = PolygonModel(squares())
    model.pyomo.far = pyo.Constraint([0, 1], rule=lambda own, item: own.centre_x[item] >= 500)
    scip = scip_of(model, tmp_path)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(515, abs=0.01)


def test_a_light_part_goes_far_out_to_balance_a_fixed_one():
    parts = [Part(SQUARE, fixed=(0, 0), mass=19), Part(SQUARE, mass=1, rotations=[0])]
    layout = PolygonModel(Job(parts, Sheet(height=10, balance=shapely.box(30, 0, 31, 10)), objective="strip")).solve()
    assert (layout.status, layout.objective) == ("optimal", pytest.approx(20 * 30 - 19 * 5 + 5))


def test_the_greatest_length_is_kept_and_named():
    model = PolygonModel(squares(), max_length=100)
    model.pyomo.far = pyo.Constraint(expr=model.pyomo.centre_x[1] >= 500)
    with pytest.raises(SolverError, match=r"no solution.*max_length=100\b"):
        model.solve()
    assert (model.outcome, model.max_length) == (Outcome("infeasible"), 100)
    with pytest.raises(SolverError, match="max_length"):
        model.layout()
    with pytest.raises(InputError, match="max_length is 12"):
        PolygonModel(squares(), max_length=12)
    with pytest.raises(InputError, match="max_length is for a strip"):
        PolygonModel(Job([SQUARE], Sheet(20, 20)), max_length=12)


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: model.picked[0].fix(0),
        lambda model: model.picked[0].setub(0),
        lambda model: model.quantities.add(model.picked[0] <= 0),
        lambda model: model.add_component("one", pyo.SOSConstraint(var=model.picked, sos=1)),
        lambda model: model.objective.set_value(-((model.picked[0] + model.picked[1] - 1) ** 2)),
    ],
)
def test_an_edited_model_proves_nothing_of_the_job(edit):
    model = PolygonModel(Job([Part(SQUARE, quantity=2, rotations=[0])], Sheet(25, 10)))
    edit(model.pyomo)
    layout = model.solve()
    assert (layout.objective, layout.status, layout.bound, model.outcome.status) == (100, "feasible", 200, "optimal")


def test_the_kerf_and_closed_holes_are_kept_and_common_lines_rule_out_a_proof():
    cut = PolygonModel(squares(kerf=1)).solve()
    assert (cut.status, cut.objective) == ("optimal", pytest.approx(21))
    shared = PolygonModel(squares(kerf=1, spacing=3, common_line=5)).solve()
    assert (shared.status, shared.objective) == ("feasible", pytest.approx(23))
    assert shared.bound <= 21
    parts = [Part(SQUARE, holes=[shapely.box(1, 1, 7, 7)], rotations=[0]), Part(shapely.box(0, 0, 4, 4), rotations=[0])]
    for fill_holes, length in [(True, 10), (False, 14)]:
        layout = PolygonModel(Job(parts, Sheet(height=10), objective="strip", fill_holes=fill_holes)).solve()
        assert (layout.status, layout.objective) == ("optimal", pytest.approx(length))


def test_a_relaxation_gives_a_valid_layout_with_its_bound():
    model = PolygonModel(squares(), phi=False, circles=1)
    strip = model.solve()
    assert (strip.status, verify(strip)) == ("feasible", [])
    assert strip.objective == pytest.approx(20, abs=0.1)
    assert strip.bound == pytest.approx(10 + 84**0.5, abs=0.03) == model.outcome.bound
    piled = PolygonModel(squares(5, height=10), phi=False).solve()
    assert (len(piled.placements), piled.objective) == (5, pytest.approx(50, abs=0.5))
    full = PolygonModel(Job([Part(SQUARE, quantity=2)], Sheet(15, 15)), phi=False).solve()
    assert (full.status, full.objective, full.bound) == ("feasible", 100, 200)


def test_a_model_without_balance_gives_a_balanced_layout():
    job = Job([Part(SQUARE, rotations=[0])], Sheet(height=10, balance=shapely.box(30, 0, 40, 10)), objective="strip")
    layout = PolygonModel(job, balance=False).solve()
    assert (layout.objective, layout.bound) == pytest.approx((35, 10), abs=1e-3)


def test_a_repair_keeps_the_users_constraints_or_says_that_it_cannot():
    model = PolygonModel(squares(3, height=10), phi=False)
    model.pyomo.here = pyo.Constraint(expr=model.pyomo.centre_x[2] == 8)
    layout = model.solve()
    assert (len(layout.placements), centres(layout)[2]) == (3, pytest.approx(8))
    model = PolygonModel(Job([Part(SQUARE, quantity=2)], Sheet(15, 15)), phi=False)
    model.pyomo.both_of_them = pyo.Constraint(expr=sum(model.pyomo.picked.values()) >= 2)
    with pytest.raises(SolverError, match="no repair keeps"):
        model.solve()
    assert model.outcome.bound == pytest.approx(200)


@pytest.mark.parametrize("spacing", [0, 0.5])
@pytest.mark.parametrize("options", [{}, {"slices": True, "circles": 2, "vertex_circles": 1}], ids=str)
def test_a_start_is_a_solution_that_reaches_the_solver(options, spacing, tmp_path):
    parts = [Part(ELL, name="l", quantity=3, rotations=[0, [170, 190]], mirror=True), Part(SQUARE, fixed=(20, 0))]
    job = Job(parts, Sheet(height=16, holes=[shapely.box(17, 2, 18, 3)]), objective="strip", spacing=spacing)
    start = layout_of(job, ("l", 0, 0), ("l", 14.6, 14.6, 180), ("l", 45, 1, 0, True))
    model = PolygonModel(job, start=start, **options)
    assert all(map(holds, model.pyomo.component_data_objects(pyo.Constraint)))
    assert model.layout().objective == pytest.approx(45)
    scip = scip_of(model, tmp_path)
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParam("limits/solutions", 1)
    scip.setParam("limits/time", 10)
    scip.optimize()
    assert (scip.getNNodes(), scip.getObjVal()) == (0, pytest.approx(45))
    assert model.solve(time_limit=0.01).objective <= 45 + 1e-9


@pytest.mark.parametrize("goal", [lambda length: length, lambda length: length**2 + 7], ids=["length", "square"])
def test_a_start_outlives_a_constant_in_the_objective(goal):
    job = squares(6, margin=1)
    model = PolygonModel(job, start=layout_of(job, *(("s", 1 + 11 * copy, 2) for copy in range(6))))
    model.pyomo.objective.expr = goal(model.pyomo.objective.expr)
    at_once = Scip(linear=False).solve(model.pyomo, Limits(seconds=0, warm=True))
    assert (at_once.found, pyo.value(model.pyomo.objective)) == (True, pytest.approx(goal(67)))


def test_a_named_solver_is_asked_for_a_warm_start_and_proves_nothing(monkeypatch):
    asked, real = [], pyo.SolverFactory("scip_direct")

    class Warm:
        def available(self, exception_flag):
            return True

        def warm_start_capable(self):
            return True

        def solve(self, model, warmstart=False, **options):
            asked.append(warmstart)
            return real.solve(model, **options)

    monkeypatch.setattr(pyo, "SolverFactory", lambda name: Warm())
    job = squares()
    model = PolygonModel(job, start=layout_of(job, ("s", 0, 0), ("s", 15, 0)))
    layout = model.solve(solver="other")
    assert asked == [True]
    assert (layout.status, model.outcome) == ("feasible", Outcome("feasible", pytest.approx(20)))


def test_a_start_that_breaks_a_users_constraint_is_not_returned():
    job = squares()
    model = PolygonModel(job, start=layout_of(job, ("s", 0, 0), ("s", 10, 0)))
    model.pyomo.far = pyo.Constraint(expr=model.pyomo.centre_x[0] >= 100)
    with pytest.raises(SolverError, match="constraint"):
        model.layout()
    assert model.solve().objective == pytest.approx(105)


@pytest.mark.parametrize(
    ("placements", "cause"),
    [
        ([("s", 0, 0), ("t", 10, 0)], "'t', which is not a part"),
        ([("s", 0, 0), ("s", 5, 0)], "overlap"),
        ([("s", 0, 0), ("s", 30, 0, 90)], "turned by 90"),
        ([("s", 0, 0), ("s", float("nan"), 0)], "not finite"),
        ([("s", 0, 0)], "lacks 1 of 's'"),
        ([("s", 0, 0), ("s", 10, 0), ("s", 20, 0)], "placed 3 times"),
        ([("s", 0, 0), ("s", 100, 0)], "max_length"),
    ],
)
def test_a_start_that_does_not_suit_the_job_is_refused(placements, cause):
    with pytest.raises(InputError, match=f"^start: .*{cause}"):
        PolygonModel(squares(), start=layout_of(squares(), *placements), max_length=50)
