import csv
import io
from pathlib import Path

import pytest

from nesting import InputError
from nesting.study import Result, Study, charts, store, tables

SAMPLES = Path(__file__).parent.parent / "samples"


def result(job, objective, *, goal="strip", method="auto", seed=0, time_limit=10.0):
    figures = {"status": "feasible", "objective": objective, "utilization": 0.8} if objective else {"status": "failed"}
    budget = {"time_limit": time_limit, "iterations": None, "workers": None}
    return Result(job=job, method=method, seed=seed, goal=goal, fingerprint="", seconds=2, **budget, **figures)


def rows(results, best_known):
    table = tables.summary(results, best_known)
    return {(row[0], row[1]): dict(zip(table.heads, row, strict=True)) for row in table.rows}


def test_gaps_are_positive_when_worse_whichever_way_the_objective_points():
    results = [result("roll", 110), result("roll", 130, seed=1)]
    results += [result("bag", 90, goal="knapsack"), result("bag", 102, goal="knapsack", seed=1)]
    found = rows(results, {"roll": 100, "bag": 100})
    columns = ("Best", "Mean", "SD", "Best gap %", "Mean gap %")
    assert [found["roll", "auto"][name] for name in columns] == ["110", "120", "14.1", "10.00", "20.00"]
    assert [found["bag", "auto"][name] for name in columns] == ["102", "96", "8.49", "-2.00", "4.00"]
    assert found["Mean", "auto"]["Mean gap %"] == "12.00"


def test_a_method_that_fails_on_a_job_gets_no_mean():
    mean = rows([result("easy", 10), result("hard", None)], {"easy": 10})["Mean", "auto"]
    assert (mean["Runs"], mean["Used %"], mean["Mean gap %"]) == ("1 of 2", tables.BLANK, tables.BLANK)


def test_runs_with_different_budgets_are_not_averaged():
    found = rows([result("roll", 12, time_limit=3.0), result("roll", 10)], {})
    assert {name: row["Mean"] for (_, name), row in found.items()} == {"auto, 3 s": "12", "auto, 10 s": "10"}


@pytest.mark.filterwarnings("error")
def test_names_stay_text():
    results = [result(r"=$\a$|50%_", 10, method="_m&")]
    table = tables.summary(results, {})
    assert r"=\$\\a\$\|50%\_" in tables.markdown(table)
    assert r"=\$\textbackslash{}a\$\textbar{}50\%\_ & \_m\&" in tables.latex(table)
    assert next(csv.DictReader(io.StringIO(tables.runs_csv(results, {}))))["job"].startswith("'=")
    figure = charts.convergence(results, {})
    assert charts.png(figure).startswith(b"\x89PNG")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_m&"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", b"job,length\nfu,30.8\nswim, 5600\n"),
        ("a.csv", "fu;30.8\r\n\r\nswim;5600;\r\n".encode("utf-16")),
        ("a.json", b'{"fu": 30.8, "swim": 5600}'),
    ],
)
def test_best_known_values_are_read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert store.read_best_known(tmp_path / name) == {"fu": 30.8, "swim": 5600}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("fu;30,8", "line 1: '30,8' is not a number"),
        ("fu,30,8", "line 1: needs two columns"),
        ("fu,1\nfu,2", "line 2: 'fu' is given twice"),
        ("fu,0", "'fu' must be positive"),
        ("", "must pair each job's name with a number"),
    ],
)
def test_bad_best_known_values_are_refused(tmp_path, content, message):
    (tmp_path / "known.csv").write_text(content)
    with pytest.raises(InputError, match=f"known.csv: .*{message}"):
        store.read_best_known(tmp_path / "known.csv")


def test_a_study_saved_by_the_first_release_opens():
    study = Study.load(SAMPLES / "study-1")
    (run,) = study.results
    assert (run.job, run.method, run.seed, run.objective) == ("squares", "row", 1, 4)
    assert study.layout(run).objective == 4
    assert "33.33" in study.summary()


def test_a_damaged_record_is_named(tmp_path):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/cut.json").write_text('{"format": "nesting-run/1", "job"')
    with pytest.raises(InputError, match=r"(?s)cut\.json: line 1.*Delete the file"):
        Study.load(tmp_path)
