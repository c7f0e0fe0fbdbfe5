import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest
import shapely

from nesting import InputError, Job, OutputError, Part, Sheet, SolverError, verify
from nesting.models import PolygonModel, tetris_model, write_model

SQUARE = shapely.box(0, 0, 10, 10)
WEDGE = [(0, 0), (20, 0), (0, 10)]


def optimum(model, tmp_path):
    """From the model's .nl file, by a solver that knows nothing else of it."""
    model.write(tmp_path / "model.nl")
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize(
    ("families", "length"),
    [
        ({}, 10),
        # Circles of radius 5, whose centres are at most 4 apart in y.
        ({"circles": 1}, 10 + 84**0.5),
        ({"slices": True}, 10),
        ({"phi": True}, 20),
    ],
)
def test_each_family_gives_its_known_bound(families, length, tmp_path):
    job = Job([Part(SQUARE, quantity=2, rotations=[0])], Sheet(height=14), objective="strip")
    assert optimum(PolygonModel(job, **{"phi": False, **families}), tmp_path) == pytest.approx(length, abs=0.03)


@pytest.mark.parametrize("family", [{"vertex_circles": 1}, {"slices": True}, {"slices": True, "sos": True}])
def test_a_vertex_condition_keeps_a_small_part_out_of_a_large_one(family, tmp_path):
    small = Part(shapely.box(0, 0, 4, 4), rotations=[0])
    job = Job([Part(SQUARE, fixed=(0, 0)), small], Sheet(11, 10))
    assert optimum(PolygonModel(job, phi=False), tmp_path) == pytest.approx(116)
    assert optimum(PolygonModel(job, phi=False, **family), tmp_path) == pytest.approx(100)


def test_a_users_constraint_holds_in_the_layout():
    job = Job([Part(WEDGE, name="w"), Part(SQUARE, name="s")], Sheet(outline=shapely.box(100, 200, 150, 212)))
    model = PolygonModel(job)
    square = model.items.index("s")
    model.pyomo.mine = pyo.Constraint(expr=model.pyomo.centre_x[square] == 140)
    layout = model.solve()
    assert verify(layout) == []
    assert layout.objective == pytest.approx(pyo.value(model.pyomo.objective)) == 200
    assert layout.shapes()[1].centroid.x == pytest.approx(140, abs=1e-3)


def test_it_can_be_solved_by_any_means_and_read_back():
    job = Job([Part(WEDGE, quantity=2, rotations=[0, 180])], Sheet(20, 10))
    model = PolygonModel(job)
    pyo.SolverFactory("scip_direct").solve(model.pyomo)
    assert model.layout().utilization == pytest.approx(1)


@pytest.mark.parametrize(("mirror", "count"), [(False, 0), (True, 1)])
def test_mirroring_is_a_choice(mirror, count):
    job = Job([Part(WEDGE, rotations=[0], mirror=mirror)], Sheet(outline=[(0, 0), (21, 0), (21, 11)]))
    assert len(PolygonModel(job).solve().placements) == count


def test_ranges_of_angles_spacing_and_defects():
    parts = [Part(SQUARE, quantity=3, rotations=[[85, 90], 45])]
    job = Job(parts, Sheet(35, 11.2, holes=[shapely.box(24, 5, 25, 6)]), spacing=1, margin=0.5)
    layout = PolygonModel(job).solve()
    assert len(layout.placements) == 2
    assert verify(layout) == []


@pytest.mark.parametrize(("balance", "length"), [(True, 35), (False, 10)])
def test_balance_can_be_switched(balance, length, tmp_path):
    job = Job([Part(SQUARE, rotations=[0])], Sheet(height=10, balance=shapely.box(30, 0, 40, 10)), objective="strip")
    assert optimum(PolygonModel(job, balance=balance), tmp_path) == pytest.approx(length)


def test_an_invalid_point_is_never_a_layout():
    model = PolygonModel(Job([Part(SQUARE, quantity=2)], Sheet(15, 15)), phi=False)
    model.solve()
    with pytest.raises(SolverError, match="no valid layout"):
        model.layout()
    with pytest.raises(SolverError, match="has no solution"):
        PolygonModel(Job([Part(SQUARE, required=True)], Sheet(30, 9))).solve()


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_tetris_mip_solves_from_its_file(suffix, tmp_path):
    job = Job([Part(SQUARE, quantity=4)], Sheet(25, 18))
    write_model(job, tmp_path / f"mip{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"mip{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2)


def test_what_the_models_cannot_take_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="bins"):
        PolygonModel(Job([SQUARE], Sheet(20, 20), objective="bins"))
    with pytest.raises(InputError, match="enclose"):
        PolygonModel(Job([SQUARE], Sheet(20, 20), objective="enclose"))
    with pytest.raises(InputError, match="one sheet"):
        tetris_model(Job([SQUARE], Sheet(20, 20, quantity=2)))
    with pytest.raises(InputError, match="rows"):
        PolygonModel(Job([Part(SQUARE, quantity=900)], Sheet(2000, 2000)))
    with pytest.raises(OutputError, match=r"\.nl"):
        write_model(Job([SQUARE], Sheet(20, 20)), tmp_path / "model.txt")
