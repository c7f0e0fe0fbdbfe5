import csv
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import cloudpickle
import pytest
from shapely import box

import nesting
from nesting import Improvement, InputError, Job, Layout, OutputError, Part, Placement, Sheet, SheetLayout, study
from nesting.study import process
from nesting.study.plan import plan


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, squares, in_a_row):
    def raises(job, **_):
        raise ValueError("no licence")

    def overlaps(job, **_):
        return Layout(job, (SheetLayout(0, (Placement("square", 0, 0),) * 3, length=1),))

    def shrinks_the_parts(job, **_):
        easier = Job([Part(box(0, 0, 0.5, 1), name="square", quantity=3)], job.sheets, objective="strip")
        return Layout(easier, (SheetLayout(0, tuple(Placement("square", x / 2, 0) for x in range(3)), length=1.5),))

    def talks(job, **options):
        print("a solver's own output")
        return in_a_row()(job, **options)

    methods = {
        "crashes": lambda job, **_: os._exit(7),
        "raises": raises,
        "overlaps": overlaps,
        "shrinks": shrinks_the_parts,
        "forgets": lambda job, **_: Layout(job, (SheetLayout(0, (Placement("square", 0, 0),), length=1),)),
        "mute": lambda job, **_: None,
        "talks": talks,
        "ours": "auto",
    }
    folder = tmp_path_factory.mktemp("mixed")
    return study.run(squares, folder, methods=methods, seeds=[1], time_limit=60, best_known={"squares": 3.2})


@pytest.mark.parametrize(
    ("method", "status", "cause"),
    [
        ("crashes", "failed", "exit code 7"),
        ("raises", "failed", "ValueError: no licence"),
        ("mute", "failed", "returned None"),
        ("overlaps", "invalid", "overlap"),
        ("shrinks", "invalid", "square"),
        ("forgets", "incomplete", "2 required"),
    ],
)
def test_a_bad_run_is_recorded_with_its_cause(mixed, method, status, cause):
    (result,) = (result for result in mixed.results if result.method == method)
    assert (result.status, result.ok) == (status, False)
    assert cause in result.error


def test_good_runs_are_saved_with_their_layouts_and_environment(mixed):
    good = {result.method: result for result in mixed.results if result.ok}
    assert set(good) == {"talks", "ours"}
    assert (good["talks"].objective, good["talks"].utilization) == (4, 0.75)
    assert not nesting.verify(mixed.layout(good["ours"]))
    assert {"cpu", "cores", "python", "shapely", "workers"} <= set(good["ours"].environment)
    assert study.Study.load(mixed.folder) == mixed


def test_the_folder_gets_its_tables_and_plots(mixed):
    with (mixed.folder / "runs.csv").open(newline="", encoding="utf-8") as file:
        rows = {row["method"]: row for row in csv.DictReader(file)}
    assert len(rows) == 8
    assert float(rows["talks"]["gap_percent"]) == pytest.approx(25)
    assert Layout.load(mixed.folder / rows["talks"]["layout"]).objective == 4
    assert "25.00" in (mixed.folder / "summary.md").read_text("utf-8")
    assert "25.00" in (mixed.folder / "summary.tex").read_text("utf-8")
    assert all((mixed.folder / name).read_bytes().startswith(b"\x89PNG") for name in ("convergence.png", "spread.png"))


def test_only_failed_runs_are_retried_and_only_on_request(mixed, squares):
    campaign = study.runner.Campaign(mixed.folder)
    tasks = plan(squares, dict.fromkeys(["raises", "overlaps", "ours"], "auto"), [1], (60, None, None), campaign.saved)
    assert not campaign.pending(tasks)
    assert [task.setting.method for task in campaign.pending(tasks, retry_failed=True)] == ["raises"]


def test_a_changed_job_is_not_mixed_with_the_runs_of_the_old_one(mixed, squares):
    with pytest.raises(InputError, match="a different job called 'squares'"):
        study.run(replace(squares, spacing=0.1), mixed.folder)


def test_a_killed_study_resumes_with_nothing_lost_or_run_twice(tmp_path, squares, in_a_row, wait_for, request):
    diary, gate = tmp_path / "diary", tmp_path / "gate"
    arguments = {"jobs": squares, "folder": tmp_path / "study", "seeds": 4}
    arguments["methods"] = in_a_row(diary, hold_seed=2, until=gate)
    (tmp_path / "arguments").write_bytes(cloudpickle.dumps(arguments))
    script = "import pickle, sys; from nesting import study; study.run(**pickle.load(open(sys.argv[1], 'rb')))"
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "arguments"], stderr=subprocess.PIPE) as first:
        wait_for(lambda: first.poll() is not None or (diary.exists() and diary.read_text().count("\n") == 3))
        first.kill()
        # The pipe closes only once the process that was making the run has gone too.
        assert first.stderr.read() == b""
    gate.touch()
    request.getfixturevalue("in_this_process")
    fresh = []
    finished = study.run(**arguments, callback=fresh.append)
    assert [result.seed for result in fresh] == [2, 3]
    assert [line.split()[0] for line in diary.read_text().splitlines()] == ["0", "1", "2", "2", "3"]
    assert [result.objective for result in finished.results] == [3, 4, 5, 6]


def test_a_run_that_hangs_is_given_up(squares, monkeypatch):
    monkeypatch.setattr(process, "_PATIENCE", 0)
    (task,) = plan(squares, {"hangs": lambda job, **_: threading.Event().wait()}, 1, (0.1, None, None), [])
    assert "was stopped after" in process.Process().execute(task, 1).result.error


def test_bins_count_the_emptiest_sheet_by_its_fill():
    job = Job([Part(box(0, 0, 1, 1), name="a", quantity=4)], Sheet(4, 1), objective="bins")
    sheets = (SheetLayout(0, (Placement("a", 0, 0),)), SheetLayout(0, tuple(Placement("a", x, 0) for x in range(3))))
    (task,) = plan(job, {"given": lambda job, **_: Layout(job, sheets)}, 1, (1, None, None), [])
    assert study.execute.execute(pickle.loads(pickle.dumps(task)), 1).result.sheets == 1.25


@pytest.mark.usefixtures("in_this_process")
def test_a_study_of_least_scales_keeps_the_digits_and_counts_more_as_worse(tmp_path):
    job = Job([Part(box(0, 0, 1, 1), name="a")], Sheet(1, 1), objective="enclose", name="one")

    def loose(job, *, seed, **_):
        return Layout(job, (SheetLayout(0, (Placement("a", 0, 0),), scale=1.1000001 + seed),))

    finished = study.run(job, tmp_path, methods=loose, seeds=2, best_known={"one": 1})
    cells = [cell.strip() for cell in finished.summary().splitlines()[2].split("|")]
    assert cells[3:7] == ["scale", "2", "1.1000001", "1.6000001"]
    assert cells[-3:-1] == ["10.00", "60.00"]
    assert finished.layout(finished.results[0]).sheets[0].scale == 1.1000001


@pytest.mark.parametrize("rule", [{"kerf": 0.1}, {"common_line": 0.5}, {"fill_holes": False}, {"material": "oak"}])
def test_every_rule_makes_a_job_another_one(squares, rule):
    if "material" in rule:
        rule = {"parts": [replace(squares.parts[0], **rule)], "sheets": [replace(squares.sheets[0], **rule)]}
    (plain,), (ruled,) = (plan(job, "auto", 1, (1, None, None), []) for job in (squares, replace(squares, **rule)))
    assert ruled.fingerprint != plain.fingerprint
    assert pickle.loads(pickle.dumps(ruled)).job == ruled.job


def test_a_run_gets_its_setting_and_reports_its_layouts_figures(squares, in_a_row, monkeypatch):
    calls, history = [], (Improvement(0.1, 5, 0.6), Improvement(0.2, 3, 1.0))

    def solve(job, **options):
        calls.append(options)
        return replace(in_a_row()(job, time_limit=None, seed=0, workers=1), bound=2.5, history=history)

    monkeypatch.setattr(study.execute, "solve", solve)
    (task,) = plan(squares, "tetris", [7], (2, 50, 3), [])
    result = study.execute.execute(task, default_workers=1).result
    assert calls == [{"method": "tetris", "time_limit": 2, "iterations": 50, "workers": 3, "seed": 7}]
    assert (result.objective, result.bound, result.placed, result.history) == (3, 2.5, 3, history)


def test_runs_with_other_budgets_are_other_runs(squares):
    budgets = [(1, None, None), (2, None, None), (1, 5, None), (1, None, 2)]
    assert len({plan(squares, "auto", 1, budget, [])[0].key for budget in budgets}) == 4


@pytest.mark.usefixtures("in_this_process")
def test_an_interrupted_study_leaves_tables_of_its_runs_so_far(tmp_path, squares, in_a_row):
    def interrupt(result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(squares, tmp_path, methods=in_a_row(), callback=interrupt)
    assert len((tmp_path / "runs.csv").read_text("utf-8").splitlines()) == 2


def test_files_with_one_stem_go_by_their_folders_and_keep_their_names(tmp_path, squares):
    for folder, spacing in (("tight", 0), ("loose", 1)):
        (tmp_path / folder).mkdir()
        replace(squares, spacing=spacing).save(tmp_path / folder / "job.json")
    tasks = plan([tmp_path / "tight", tmp_path / "loose"], "auto", 1, (1, None, None), [])
    assert [task.name for task in tasks] == ["tight/job", "loose/job"]
    (alone,) = plan(tmp_path / "loose/job.json", "auto", 1, (1, None, None), [tasks[1].result("failed")])
    assert alone.key == tasks[1].key


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "atuo"}, "neither a function nor one of auto"),
        ({"methods": ["auto", "auto"]}, "given twice"),
        ({"methods": lambda job: None}, "has no name"),
        ({"methods": {"locked": threading.Lock().acquire}}, "cannot be sent"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "without repeats"),
        ({"time_limit": -1}, "time_limit must be positive"),
        ({"best_known": {"squares": "3"}}, "must be a number"),
        ({"jobs": []}, "there is no job"),
        ({"jobs": "absent.json"}, "absent.json"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, squares, options, message):
    with pytest.raises(InputError, match=message):
        study.run(**{"jobs": squares, "folder": tmp_path / "study", **options})
    assert not (tmp_path / "study").exists()


def test_a_folder_that_cannot_be_made_is_refused(tmp_path, squares):
    (tmp_path / "taken").touch()
    with pytest.raises(OutputError, match="taken"):
        study.run(squares, tmp_path / "taken")


def test_an_outside_solvers_claims_are_not_repeated(squares, in_a_row, tmp_path, in_this_process):
    true, false = Improvement(0.1, 5, 0.6), Improvement(0.2, 3, 1.0)

    def boasts(job, **options):
        return replace(in_a_row()(job, **options), status="optimal", bound=4.0, history=(true, false))

    done = study.run(squares, tmp_path, methods=[boasts], seeds=[1], time_limit=1)
    (result,) = done.results
    for told in (result, done.layout(result)):
        assert (told.status, told.objective, told.bound, told.history) == ("feasible", 4, None, (true,))
    assert "optimal" not in (tmp_path / "runs.csv").read_text()


@pytest.mark.parametrize(
    ("sheet", "part", "status", "cause"),
    [
        (0, "square", "invalid", "needs a positive length"),
        (1, "square", "failed", "has 1 sheet"),
        (0, "b", "failed", ""),
    ],
)
def test_a_malformed_layout_is_recorded_with_its_reason(squares, sheet, part, status, cause):
    def solver(job, **_):
        return Layout(job, [SheetLayout(sheet, [(part, x, 0) for x in range(3)])])

    (task,) = plan(squares, [solver], 1, (1, None, 1), [])
    result = study.execute.execute(task, default_workers=1).result
    assert result.status == status and result.error.startswith("sheets[0].") and cause in result.error
