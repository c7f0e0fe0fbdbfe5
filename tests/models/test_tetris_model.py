import pyomo.environ as pyo
import pytest
import shapely

from nesting import InputError, Job, Layout, Part, Placement, Sheet, SheetLayout, SolverError, solve, verify
from nesting.models import tetris_layout, tetris_model

SQUARE = shapely.box(0, 0, 10, 10)
WEDGE = shapely.Polygon([(0, 0), (20, 0), (0, 10)])
ELL = shapely.Polygon([(0, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20)])


def solved(model, solver="highs"):
    pyo.SolverFactory(solver).solve(model)
    return tetris_layout(model)


def layout_of(job, *placements):
    return Layout(job, (SheetLayout(0, tuple(Placement(*at) for at in placements)),))


@pytest.mark.parametrize("solver", ["highs", "scip_direct"])
def test_any_solver_leads_back_to_a_layout(solver):
    job = Job([Part(ELL, quantity=2, rotations=[0, 180])], Sheet(outline=shapely.box(100, 200, 130, 220)))
    model = tetris_model(job)
    assert type(model) is pyo.ConcreteModel
    layout = solved(model.clone(), solver)
    assert layout.job == job
    assert shapely.union_all(layout.shapes()).area == pytest.approx(600)


def test_an_optimum_for_the_covers_is_no_bound():
    job = Job([Part(WEDGE, quantity=2, rotations=[0, 180])], Sheet(height=10), objective="strip")
    layout = solved(tetris_model(job, rectangles=1))
    assert (layout.objective, layout.status) == (pytest.approx(40), "feasible")
    assert layout.bound <= 20


def test_a_users_constraint_is_in_the_jobs_units_and_within_the_greatest_length():
    parts = [Part(SQUARE, name="held", fixed=(1, 1)), Part(WEDGE, name="w", rotations=[0, 180], mirror=True)]
    job = Job(parts, Sheet(height=14), objective="strip", kerf=1, margin=1)
    model = tetris_model(job, max_length=600)
    (wedge,) = (item for item in model.part if model.part[item] == "w")
    model.far = pyo.Constraint(expr=model.centre_x[wedge] >= 500)
    layout = solved(model)
    centre = layout.shapes()[1].centroid
    assert (centre.x, centre.y) == pytest.approx((500, pyo.value(model.centre_y[wedge])))
    assert layout.objective == pytest.approx(500 + 20 / 3 + 1)


def test_a_strip_reaches_its_balance():
    job = Job([Part(SQUARE, rotations=[0])], Sheet(height=10, balance=shapely.box(30, 0, 40, 10)), objective="strip")
    assert solved(tetris_model(job)).objective == pytest.approx(35)


def test_a_solvers_rounding_is_removed():
    model = tetris_model(Job([Part(SQUARE, quantity=2)], Sheet(height=10), objective="strip"))
    solved(model)
    model.position[0, 0].value *= 1 - 2e-6
    assert verify(tetris_layout(model)) == []


def test_a_start_gives_every_variable_a_value():
    job = Job([Part(ELL, name="l", quantity=3, rotations=[0, 180])], Sheet(height=20), objective="strip")
    model = tetris_model(job, start=layout_of(job, ("l", 0, 0), ("l", 35, 20, 180), ("l", 40, 0)))
    assert all(variable.value is not None for variable in model.component_data_objects(pyo.Var))
    assert tetris_layout(model).objective == pytest.approx(50)


def test_what_does_not_suit_is_refused():
    job = Job([Part(WEDGE, name="w", quantity=2)], Sheet(20, 10))
    with pytest.raises(InputError, match=r"^start: its parts' covers do not fit"):
        tetris_model(job, start=layout_of(job, ("w", 0, 0), ("w", 20, 10, 180)))
    roomy = Job(job.parts, Sheet(50, 50))
    with pytest.raises(InputError, match=r"^start: 'w' has no cover at 17 degrees"):
        tetris_model(roomy, start=layout_of(roomy, ("w", 10, 10, 17)))
    with pytest.raises(SolverError, match=r"solve it first.*max_length"):
        tetris_layout(tetris_model(Job(job.parts, Sheet(height=10), objective="strip")))
    with pytest.raises(InputError, match="tetris_model"):
        tetris_layout(pyo.ConcreteModel())


def test_a_layout_of_the_tetris_method_is_a_start_that_gets_no_longer():
    parts = [Part([(0, 0), (3 + step, 0), (1, 2 + step / 2)]) for step in range(5)]
    job = Job(parts, Sheet(height=6), objective="strip")
    start = solve(job, method="tetris", iterations=200, workers=1)
    assert tetris_layout(tetris_model(job, start=start)).objective <= start.objective + 1e-6
