"""A NumPy scalar serves wherever a number does, without a warning."""

import numpy as np
import pytest

import nesting
import tetris_approx as ta
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout

TYPES = [np.float16, np.float32, np.float64, np.longdouble, np.int8, np.uint8, np.int64, np.uint64]

pytestmark = pytest.mark.filterwarnings("error")


def flat_job(n):
    outline = [(n(0), n(0)), (n(20), n(0)), (n(0), n(30))]
    part = Part(
        outline, name="a", quantity=n(2), required=n(2), value=n(3), mass=n(4), rotations=[n(0), (n(80), n(90))]
    )
    pin = Part(outline, name="pin", fixed=(n(50), n(50), n(0)))
    sheet = Sheet(n(120), n(100), quantity=n(1), cost=n(5))
    return Job([part, pin], sheet, objective="strip", spacing=n(2), margin=n(1), kerf=n(1), common_line=n(9))


def cargo_job(n):
    item = ta.Item("a", [ta.Box([n(20), n(30), n(40)], min=[n(0)] * 3)], quantity=n(2), mass=n(3), centre=[n(9)] * 3)
    planes = [ta.Plane("z", (n(50), n(100)))]
    return ta.Job(ta.Box([n(100)] * 3), [item], gap=n(1), max_mass=n(100), planes=planes)


@pytest.mark.parametrize("n", TYPES)
def test_a_job_keeps_plain_numbers(n, tmp_path):
    for make in (flat_job, cargo_job):
        make(n).save(tmp_path / "numpy.json")
        make(int).save(tmp_path / "plain.json")
        assert (tmp_path / "numpy.json").read_text() == (tmp_path / "plain.json").read_text()


@pytest.mark.parametrize("n", TYPES)
def test_a_layout_is_checked_and_written(n, tmp_path):
    placements = tuple(Placement(name, n(x), n(50), n(0), np.False_) for name, x in [("a", 1), ("a", 25), ("pin", 50)])
    layout = Layout(flat_job(int), (SheetLayout(np.int64(0), placements, length=n(71)),), bound=n(20))
    assert nesting.verify(layout) == []
    for suffix in ("json", "svg", "dxf", "csv", "html"):
        layout.save(tmp_path / f"flat.{suffix}")
    assert Layout.load(tmp_path / "flat.json") == layout

    load = ta.Layout(cargo_job(int), [ta.Placement("a", np.eye(3, dtype=n), np.ones(3, dtype=n))], planes=[n(60)])
    assert ta.verify(load) == []
    load.save(tmp_path / "cargo.json")
    assert ta.Layout.load(tmp_path / "cargo.json").placements[0].offset == (1, 1, 1)


@pytest.mark.parametrize("n", [np.float32, np.uint8])
def test_the_limits_of_a_run(n):
    limits = {"time_limit": n(60), "iterations": n(1), "workers": n(1), "seed": n(3)}
    assert nesting.solve(Job([[(0, 0), (2, 0), (0, 1)]], Sheet(5, 5)), **limits).placements
    assert ta.solve(cargo_job(n), **limits).placements


@pytest.mark.parametrize("value", [np.float32("inf"), np.float16("nan"), np.float32(-1), np.True_])
def test_a_wrong_one_is_refused(value):
    with pytest.raises(nesting.InputError, match="width must be"):
        Sheet(value, 1)
