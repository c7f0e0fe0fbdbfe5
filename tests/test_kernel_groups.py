"""The groups of kernels, and what their callers do while those compile."""

import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import nesting
import tetris_approx as ta
from nesting import kernels
from nesting.cli import app
from nesting.kernels import Kernels
from tetris_approx.cargo.solve import KERNEL_MODULES
from tetris_approx.support import compiling, jit

ROOT = Path(__file__).parent.parent
MODULES = [*KERNEL_MODULES, *kernels.modules(~Kernels(0))]
TRIANGLES = [[(0, 0), (2, 0), (0, 1)], [(0, 0), (3, 0), (1, 1)]] * 3


def strip():
    return nesting.Job(TRIANGLES, nesting.Sheet(height=3), objective="strip")


def cargo():
    return ta.Job((4, 4, 4), [ta.Item("box", (1, 2, 3), quantity=12)])


@pytest.fixture
def nothing_compiled(monkeypatch):
    monkeypatch.setattr(compiling, "_loaded", set())
    monkeypatch.setattr(compiling, "_lacking", list)


def test_every_entry_point_is_in_a_group():
    sources = [path for top in ("nesting", "tetris_approx") for path in (ROOT / top).rglob("*.py")]
    found = [path for path in sources if re.search(r"^@(entry|compiled)$", path.read_text("utf-8"), re.MULTILINE)]
    assert sorted(".".join(path.relative_to(ROOT).with_suffix("").parts) for path in found) == sorted(MODULES)
    assert all(kernels.modules(group) for group in Kernels)


def test_a_group_is_loaded_alone():
    script = "from nesting.kernels import *; print(loaded().value); load(Kernels.PUSH); print(loaded().value)"
    said = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert [Kernels(int(value)) for value in said.stdout.split()] == [Kernels(0), Kernels.PUSH]


def test_runs_call_the_kernels_with_the_types_that_were_compiled_ahead():
    """A call with any other type would compile in the middle of a run."""
    outline = nesting.Sheet(outline=[(0, 0), (5, 0), (0, 4)])
    panels = [[(0, 0), (width, 0), (width, 1), (0, 1)] for width in (1, 2, 3)] * 3
    for job in [
        strip(),
        nesting.Job(TRIANGLES * 2, outline, objective="knapsack"),
        nesting.Job(panels + TRIANGLES, nesting.Sheet(6, 6), objective="bins", spacing=0.2, common_line=0.1),
    ]:
        assert not nesting.verify(nesting.solve(job, iterations=60, workers=1))
    assert ta.solve(cargo(), iterations=1, workers=1).placements
    for entry in (entry for module in MODULES for entry in jit.entries(module)):
        assert set(entry.dispatcher.signatures) <= {entry.signature}, entry.dispatcher


def test_a_run_that_is_stopped_while_compiling_returns_its_start(request):
    start, stop = nesting.solve(strip(), iterations=1), threading.Event()
    request.getfixturevalue("nothing_compiled")
    stop.set()
    assert nesting.solve(start.job, stop=stop).status == "incomplete"
    assert nesting.solve(start.job, stop=stop, start=start).sheets == start.sheets
    assert not ta.solve(cargo(), stop=stop).placements


def test_ctrl_c_aborts_a_command_that_is_compiling(nothing_compiled, monkeypatch):
    def interrupted(modules, wait):
        signal.raise_signal(signal.SIGINT)
        wait.go_on()

    monkeypatch.setattr(compiling, "_compile_in_children", interrupted)
    result = CliRunner().invoke(app, ["solve", str(ROOT / "instances" / "strip.json")])
    assert result.exit_code == 130
    assert "Compiling" in result.output


def test_the_command_compiles_everything():
    assert CliRunner().invoke(app, ["compile"]).exit_code == 0
    assert all(map(compiling.is_cached, MODULES))


def test_the_command_fails_if_nothing_can_be_saved(monkeypatch):
    monkeypatch.setattr("nesting.cli.compile.is_cached", lambda module: False)
    result = CliRunner().invoke(app, ["compile"])
    assert result.exit_code == 2
    assert "NUMBA_CACHE_DIR" in result.output
