import os
import runpy
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nesting.cli import app
from nesting.study import Study

BENCHMARK = Path(__file__).parents[2] / "scripts/benchmark.py"
SOLVER = """
import nesting

def gives_up(job, *, time_limit, seed, workers):
    return nesting.Layout(job, ())
"""
# The least of spyrrow that the adapter needs: it puts the copies in a row, with the gap of their seed.
SPYRROW = """
from types import SimpleNamespace

def Item(id, shape, demand, allowed_orientations):
    return [id] * demand

StripPackingConfig = SimpleNamespace

def StripPackingInstance(name, height, items):
    def solve(config):
        copies = enumerate(sum(items, []))
        row = [SimpleNamespace(id=id, translation=(x * (2 + config.seed), 0), rotation=0) for x, id in copies]
        return SimpleNamespace(placed_items=row)

    return SimpleNamespace(solve=solve)
"""


def test_bench_takes_a_solver_of_the_users_and_resumes(tmp_path, monkeypatch, squares):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    squares.save("squares.json")
    Path("mine.py").write_text(SOLVER)
    command = ["bench", "squares.json", "--seeds", "1", "--time", "60", "--strip", "3", "-o", "out"]
    first = CliRunner().invoke(app, [*command, "--method", "tetris", "--method", "mine:gives_up"])
    assert first.exit_code == 1
    assert "1 of 2 runs have no valid, complete layout" in first.stderr
    assert Path("out/summary.md").read_text("utf-8") in first.stdout
    assert [result.objective for result in Study.load("out").results if result.ok] == [1]

    second = CliRunner().invoke(app, [*command, "--method", "tetris"])
    assert second.exit_code == 0
    assert "0 run(s) to make; 1 already saved" in second.stderr

    Path("out/runs.csv").write_text("squares,1\n")
    clash = CliRunner().invoke(app, [*command, "--best-known", "out/runs.csv"])
    assert (clash.exit_code, Path("out/runs.csv").read_text()) == (2, "squares,1\n")

    wrong = CliRunner().invoke(app, [*command, "--method", "mine:absent"])
    assert wrong.exit_code == 2
    assert "mine:absent: cannot be loaded" in wrong.stderr


@pytest.mark.usefixtures("in_this_process")
def test_the_benchmark_reruns_ours_beside_saved_runs_of_a_peer(tmp_path, monkeypatch, capsys, squares):
    monkeypatch.syspath_prepend(BENCHMARK.parent)
    (tmp_path / "spyrrow.py").write_text(SPYRROW)
    (tmp_path / "spyrrow-0.dist-info").mkdir()
    (tmp_path / "spyrrow-0.dist-info/METADATA").write_text("Name: spyrrow\nVersion: 0\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "rolls").mkdir()
    squares.save(tmp_path / "rolls/squares.json")

    def benchmark(*options):
        command = [BENCHMARK, tmp_path / "rolls", "-o", tmp_path / "out", "--time", "60", *options]
        monkeypatch.setattr(sys, "argv", list(map(str, command)))
        runpy.run_path(str(BENCHMARK), run_name="__main__")
        rows = (line.replace(" ", "").split("|") for line in capsys.readouterr().out.splitlines() if line)
        return {cells[1]: cells[2:-1] for cells in rows}

    assert benchmark("--solvers", "auto", "spyrrow", "--seeds", "2")["mean"] == ["100.00", "51.43"]
    table = benchmark("--solvers", "auto", "--seeds", "1", "--rerun", "--plot", tmp_path / "plot.png")
    assert (table["squares"], table["runs"]) == (["100.00", "51.43"], ["1", "2"])
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
