import json

import pytest
import shapely
from pytest import approx
from shapely import Point, box
from typer.testing import CliRunner

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout
from nesting.cli import app

OAK = "oak 18/A"


@pytest.fixture
def cut():
    """Two panels on oak, with a thin gap between them and a knot beyond, and one on a sheet that is nearly full."""
    parts = [
        Part(box(0, 0, 300, 400), name="door", quantity=2, material=OAK),
        Part(box(0, 0, 590, 590), name="back", material="ply"),
    ]
    oak = Sheet(1000, 600, holes=[Point(850, 300).buffer(20)], cost=60, material=OAK)
    job = Job(parts, [oak, Sheet(600, 600, material="ply")], objective="bins", kerf=4, units="mm", name="shelf")
    doors = (Placement("door", 10, 10), Placement("door", 330, 10))
    return Layout(job, (SheetLayout(0, doors), SheetLayout(1, (Placement("back", 5, 5),))))


def test_a_remnant_is_the_sheet_without_parts_kerf_and_slivers(cut):
    (remnant,) = nesting.remnants(cut)
    expected = cut.region(0) - box(0, 0, 634, 414)
    assert remnant.region().symmetric_difference(expected).area < 1e-3
    assert len(remnant.outline.exterior.coords) == 7
    assert (remnant.material, remnant.quantity, remnant.name) == (OAK, 1, "shelf sheet 1 remnant")
    assert remnant.cost == approx(60 * expected.area / cut.region(0).area)


def test_the_least_width_and_the_lead_in_are_heeded(cut):
    wide = shapely.union_all([sheet.region() for sheet in nesting.remnants(cut, min_width=185, lead_in=6)])
    assert wide.distance(shapely.union_all(cut.shapes(0))) == approx(10, abs=1e-3)
    assert not wide.contains(Point(200, 500))
    assert nesting.remnants(cut, min_width=400) == []
    assert nesting.remnants(cut, min_width=10)[0].region().contains(Point(320, 200))
    with pytest.raises(nesting.InputError, match="min_width"):
        nesting.remnants(cut, min_width=0)


@pytest.mark.parametrize("seed", range(3))
def test_remnants_of_ragged_nests_are_free_apart_and_nowhere_thin(seed):
    ell = Part(box(0, 0, 40, 30) - box(10, 10, 40, 30), quantity=4, rotations=[20, 135])
    job = Job([ell, Part(Point(0, 0).buffer(14, 4), quantity=3)], Sheet(200, 100), kerf=1)
    layout = nesting.solve(job, iterations=2, seed=seed, workers=1)
    regions = [sheet.region() for sheet in nesting.remnants(layout, min_width=8)]
    everything = shapely.union_all(regions)
    assert everything.area == approx(sum(shapely.area(regions)))
    assert everything.area > 0.5 * layout.region(0).area
    assert everything.distance(shapely.union_all(layout.shapes())) >= 1 - 1e-5
    assert layout.region(0).buffer(1e-5).covers(everything)
    assert everything.buffer(-3.9).buffer(12).covers(everything)


@pytest.mark.filterwarnings("ignore:.*does not hold the remnants' costs")
@pytest.mark.parametrize("suffix", [".json", ".dxf", ".svg"])
def test_a_second_job_is_cut_from_the_remnant_of_the_first(cut, tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    cut.save("first.json")
    shelves = [Part(box(0, 0, 170, 300), name="shelf", quantity=9, material=OAK, rotations=[0, 90])]
    Job(shelves, Sheet(1, 1, material=OAK), objective="bins", kerf=4, units="mm").save("shelves.json")
    assert "1 remnant" in CliRunner().invoke(app, f"draw first.json --remnant left{suffix}").output
    done = CliRunner().invoke(app, f"solve shelves.json --sheet left{suffix} --iterations 5 --workers 1 -o second.json")
    # There is only one such piece, and it cannot hold all nine.
    assert done.exit_code == 1, done.output
    second = Layout.load("second.json")
    assert len(second.sheets) == 1 and len(second.placements) >= 3
    assert second.region(0).area == approx(nesting.remnants(cut)[0].region().area)
    if suffix == ".json":
        assert shapely.union_all(second.shapes()).distance(shapely.union_all(cut.shapes(0))) >= 4 - 1e-3


def test_when_nothing_is_left_the_file_says_so(cut, tmp_path):
    full = Layout(cut.job, cut.sheets[1:], status="incomplete")
    assert nesting.write_remnants(full, tmp_path / "left.json") == []
    assert json.loads((tmp_path / "left.json").read_text())["sheets"] == []


@pytest.mark.parametrize("name", ["left.png", "left.cut.dxf", "left"])
def test_a_file_that_is_no_stock_is_refused(cut, tmp_path, name):
    with pytest.raises(nesting.OutputError, match=r"must be \.json, \.dxf or \.svg"):
        nesting.write_remnants(cut, tmp_path / name)
