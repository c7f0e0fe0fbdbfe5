import importlib
import json
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from unittest.mock import patch

import pytest
from shapely import box
from typer.testing import CliRunner

import nesting
from nesting import InputError, Job, Layout, NestingWarning, Part, Placement, Sheet, SheetLayout, SolverError, study
from nesting.cli import app
from nesting.layout import sheet_layout
from nesting.study import cluster, islands, worker

distributed = pytest.importorskip("distributed")

SHAPES = [[(0, 0), (4, 0), (1, 3)], [(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)]]
ROLL = Job([Part(shape, quantity=4) for shape in SHAPES], Sheet(height=7), objective="strip")


class Cluster:
    """A real scheduler and workers on loopback, started as the docs say."""

    def __init__(self, folder, wait_for):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", file, "--dashboard-address", "127.0.0.1:0")
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False, timeout=120)

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(sys.path),
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        self.processes.append(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))

    def fill(self):
        for _ in range(2 - sum(process.poll() is None for process in self.processes[1:])):
            self.start("worker", self.address, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        self.client.wait_for_workers(2, timeout=120)

    def kill(self, pid=None):
        victim = next(each for each in self.processes[1:] if each.poll() is None and pid in (None, each.pid))
        victim.kill()
        victim.wait()

    def close(self):
        self.client.close()
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def machines(tmp_path_factory, wait_for):
    started = Cluster(tmp_path_factory.mktemp("cluster"), wait_for)
    yield started
    started.close()


@pytest.fixture
def two_workers(machines):
    machines.fill()
    return machines


def test_islands_exchange_their_best_and_repeat_by_iterations(two_workers, monkeypatch):
    starts = []
    keywords_for = islands._Archipelago._keywords_for

    def spy(*arguments):
        starts.append(keywords_for(*arguments))
        return starts[-1]

    monkeypatch.setattr(islands._Archipelago, "_keywords_for", spy)
    first, again = (study.solve_on_cluster(ROLL, two_workers.address, iterations=4, rounds=2) for _ in range(2))
    assert first.status == "feasible"
    assert not nesting.verify(first)
    assert first.sheets == again.sheets
    assert len({keywords["seed"] for keywords in starts}) == 4
    shared = first.stages[0].sheets
    assert [keywords["start"] and keywords["start"].sheets for keywords in starts[:4]] == [None, None, shared, shared]


def test_islands_stop_at_the_optimum_and_explain_what_is_left(two_workers, squares):
    assert study.solve_on_cluster(squares, two_workers.address, time_limit=600).status == "optimal"
    job = Job([box(0, 0, 1, 1), box(0, 0, 9, 9)], Sheet(1, 1))
    assert study.solve_on_cluster(job, two_workers.address, time_limit=600).unplaced == nesting.solve(job).unplaced


def test_a_wrong_option_is_the_same_error_as_on_one_machine(two_workers):
    with pytest.raises(InputError, match="method must be one of"):
        study.solve_on_cluster(ROLL, two_workers.address, method="best")


def test_the_command_tops_up_a_layout_on_the_cluster(two_workers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = Job([Part(box(0, 0, 1, 1), name="square", quantity=3)], Sheet(3, 1))
    kept = Placement("square", 1, 0)
    job.save("job.json")
    Layout(job, (SheetLayout(0, (kept,)),)).save("begun.json")
    command = f"solve job.json --start begun.json --keep --time 600 --scheduler {two_workers.address} -o layout.json"
    assert CliRunner().invoke(app, command).exit_code == 0
    layout = Layout.load("layout.json")
    assert (layout.status, layout.stages[0].name) == ("optimal", "round-1")
    assert kept in layout.placements


def test_a_job_keeps_its_rules_and_locks_on_the_cluster(two_workers):
    frame = Part(box(0, 0, 4, 4), holes=[[(1, 1), (3, 1), (3, 3), (1, 3)]], name="frame", material="oak")
    tiles = [Part(box(0, 0, 1, 1), name=material, quantity=9, material=material) for material in ("oak", "ash")]
    sheets = [Sheet(4, 4, material="oak"), Sheet(2.5, 1, material="ash")]
    job = Job([frame, *tiles], sheets, spacing=1, kerf=0.25, common_line=0.5, fill_holes=False)
    kept = Placement("frame", 0, 0)
    start = Layout(job, (SheetLayout(0, (kept,)), SheetLayout(1, (Placement("ash", 0.75, 0),))))
    layout = study.solve_on_cluster(job, two_workers.address, iterations=20, start=start, keep=[kept])
    assert layout.job == job
    assert not nesting.verify(layout)
    assert layout.sheets[0].placements == (kept,)
    assert {at.part for at in layout.sheets[1].placements} == {"ash"}


def touching(squares):
    """The optimum, with overlaps that the check allows but that no search may make."""
    step = 1 - 0.9 * squares.tolerance
    return Layout(squares, (sheet_layout(squares, 0, [Placement("square", n * step, 0) for n in range(3)]),))


def test_a_start_that_uses_the_whole_tolerance_is_kept(two_workers, squares):
    start = touching(squares)
    assert not nesting.verify(start)
    assert study.solve_on_cluster(squares, two_workers.address, start=start, iterations=2).sheets == start.sheets


def test_a_cluster_that_fails_returns_the_start_if_there_is_one(two_workers, monkeypatch):
    def out_of_memory(*_):
        raise MemoryError

    start = nesting.solve(ROLL, iterations=1, method="tetris", workers=1)
    monkeypatch.setattr(worker, "search", out_of_memory)
    with pytest.raises(SolverError, match=r"failed on the worker at .*MemoryError"):
        study.solve_on_cluster(ROLL, two_workers.address, time_limit=600)
    with pytest.warns(NestingWarning, match="MemoryError.*the best layout so far"):
        assert study.solve_on_cluster(ROLL, two_workers.address, time_limit=600, start=start).sheets == start.sheets


def test_a_cluster_that_is_lost_at_once_returns_the_start_if_there_is_one(two_workers, monkeypatch):
    start = nesting.solve(ROLL, iterations=1, method="tetris", workers=1)
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", -1)
    monkeypatch.setattr(distributed.Client, "nthreads", lambda _: {})
    with pytest.raises(SolverError, match="has had no worker"):
        study.solve_on_cluster(ROLL, two_workers.address)
    with pytest.warns(NestingWarning, match="has had no worker"):
        assert study.solve_on_cluster(ROLL, two_workers.address, start=start).sheets == start.sheets


def test_the_caller_hears_of_a_worker_that_fails_and_of_the_others_warnings(two_workers, monkeypatch):
    unlucky = min(two_workers.client.nthreads())

    def search(*arguments):
        if distributed.get_worker().address == unlucky:
            raise MemoryError
        with patch("nesting.search.strategies.gathering.race", side_effect=ZeroDivisionError):
            return importlib.import_module("nesting.study.worker").search(*arguments)

    monkeypatch.setattr(worker, "search", search)
    with pytest.warns(NestingWarning) as notes:
        layout = study.solve_on_cluster(ROLL, two_workers.address, iterations=4, rounds=2)
    stage, failure = (str(note.message) for note in notes)
    assert "ZeroDivisionError" in stage
    assert f"{unlucky}: MemoryError" in failure
    assert layout.status == "feasible"


def test_an_exception_from_the_callback_reaches_the_caller(two_workers):
    with pytest.raises(ZeroDivisionError):
        study.solve_on_cluster(ROLL, two_workers.address, iterations=2, callback=lambda layout: 1 / 0)


def test_a_solve_survives_the_death_of_a_worker(two_workers, wait_for):
    seen, stop = [], threading.Event()
    with pytest.warns(NestingWarning, match="was lost") as notes, ThreadPoolExecutor() as pool:
        options = {"time_limit": 600, "callback": seen.append, "stop": stop}
        solving = pool.submit(study.solve_on_cluster, ROLL, two_workers.address, **options)
        wait_for(lambda: solving.done() or any(layout.status == "feasible" for layout in seen))
        two_workers.kill()
        wait_for(lambda: solving.done() or any(note.category is NestingWarning for note in notes))
        stop.set()
        layout = solving.result()
    assert layout.status == "feasible"
    assert not nesting.verify(layout)
    assert all(a.objective > b.objective for a, b in pairwise(seen) if a.status == "feasible")
    wait_for(lambda: not any(two_workers.client.run(lambda dask_worker: dask_worker.state.executing_count).values()))


def test_a_study_survives_the_death_of_a_worker(two_workers, tmp_path, squares, in_a_row, wait_for):
    diary, gate = tmp_path / "diary", tmp_path / "gate"
    diary.touch()
    options = {"methods": in_a_row(diary, hold_seed=1, until=gate), "seeds": 4, "scheduler": two_workers.address}
    with ThreadPoolExecutor() as pool:
        running = pool.submit(study.run, squares, tmp_path / "study", **options)
        try:
            wait_for(lambda: running.done() or diary.read_text().count("\n") == 4)
            two_workers.kill(int(dict(map(str.split, diary.read_text().splitlines()))["1"]))
        finally:
            gate.touch()
        assert [result.objective for result in running.result().results] == [3, 4, 5, 6]
    assert sorted(line.split()[0] for line in diary.read_text().splitlines()) == ["0", "1", "1", "2", "3"]


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(SolverError, match="no Dask scheduler answers"):
            study.solve_on_cluster(ROLL, f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(InputError, match="must be an address"):
        study.solve_on_cluster(ROLL, "")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SolverError, match=r"\[distributed\]"):
        study.solve_on_cluster(ROLL, "unused")
