import json
from pathlib import Path

import pytest
from shapely import box

from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout
from nesting.study import Study, store
from nesting.study.execute import execute
from nesting.study.plan import plan


@pytest.fixture(autouse=True)
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")


def test_jobs_are_built_from_the_sources_that_are_there(tmp_path):
    from benchmark_jobs import build, recipes

    shape = {"type": "simple_polygon", "data": [[0, 0], [3, 0], [0, 2]]}
    source = {"items": [{"id": 0, "demand": 3, "allowed_orientations": [0], "shape": shape}], "strip_height": 60}
    (tmp_path / "sparrow/data/input").mkdir(parents=True)
    (tmp_path / "sparrow/data/input/dagli.json").write_text(json.dumps(source))
    lacking = build(recipes(), tmp_path, tmp_path / "jobs")
    assert {recipe.name for recipe in lacking} >= {"albano", "TA001", "br1-1"}
    assert len(lacking) + len(list(tmp_path.glob("jobs/*/*.json"))) == len(recipes())

    def facts(folder):
        job = Job.load(tmp_path / "jobs" / folder / "dagli.json")
        return job.objective, job.sheets[0].width, job.sheets[0].height, job.parts[0].quantity, job.parts[0].allows(7)

    assert facts("strip-listed") == ("strip", None, 60, 3, False)
    assert facts("strip-free") == ("strip", None, 60, 3, True)
    assert facts("knapsack") == ("knapsack", 45.98, 60, 3, True)
    assert facts("bins") == ("bins", 36.3, 36.3, 6, True)
    hexagons = Job.load(tmp_path / "jobs/records/hexagons-in-hexagon-11.json")
    assert hexagons.parts[0].shape.length == hexagons.sheets[0].outline.length == pytest.approx(6)


@pytest.mark.parametrize(
    ("objective", "sheets", "expected"),
    [
        # The second sheet is the emptier, but the first has the larger remnant, at its top.
        (
            "bins",
            (SheetLayout(0, (Placement("a", 0, 0), Placement("a", 3, 0))), SheetLayout(0, (Placement("a", 1, 3),))),
            {"sheets": 1 + 1 / 20, "sheets by length": 1 + 1 / 5},
        ),
        ("enclose", (SheetLayout(0, tuple(Placement("a", x, 0) for x in range(3)), scale=0.75),), {"scale": 0.75}),
    ],
)
def test_each_objective_has_its_measures(tmp_path, objective, sheets, expected):
    from benchmark import measures

    job = Job([Part(box(0, 0, 1, 1), name="a", quantity=3)], Sheet(4, 5), objective=objective)
    (task,) = plan(job, {"given": lambda job, **_: Layout(job, sheets)}, 1, (1, None, None), [])
    result, layout = execute(task, 1)
    store.create(tmp_path)
    store.save(tmp_path, result, layout)
    assert {measure.name: measure.of(result, Study.load(tmp_path)) for measure in measures(job)} == pytest.approx(
        expected
    )
