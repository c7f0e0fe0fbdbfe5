"""A standard output or error that is full or closed costs neither a file nor the exit status."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from nesting.cli import terminal

ROOT = Path(__file__).parent.parent.parent
QUICK = "--iterations 2 --workers 1"
FLAT = {"sheets": [{"width": 10, "height": 10}], "parts": [{"name": "a", "outline": [[0, 0], [4, 0], [0, 3]]}]}
CARGO = {
    "format": "cargo-job/1",
    "container": {"size": [2, 2, 2]},
    "items": [{"name": "a", "boxes": [{"size": [1] * 3}]}],
}
LAYOUT = {"format": "nesting-layout/1", "job": FLAT, "sheets": [{"placements": [{"part": "a", "x": -1, "y": 0}]}]}
SOLVER = """
import nesting

def talks(job, **_):
    print("x" * 100_000, flush=True)
    return nesting.Layout(job, [])
"""

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full and a POSIX shell")


@pytest.fixture
def shell(tmp_path):
    for name, document in {"job.json": FLAT, "cargo.json": CARGO, "invalid.json": LAYOUT}.items():
        (tmp_path / name).write_text(json.dumps(document))
    (tmp_path / "mine.py").write_text(SOLVER)

    def run(line):
        command = ["bash", "-o", "pipefail", "-c", f'"$0" -m nesting {line}', sys.executable]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert "Traceback" not in done.stderr and "Exception" not in done.stderr
        return done

    return run


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-", "2>/dev/full", "2>&-", "| head -0", "<&- >&- 2>&-"])
def test_solve_writes_its_layout(shell, tmp_path, redirection):
    done = shell(f"solve job.json {QUICK} -o out.json -o out.csv {redirection}")
    assert done.returncode == 0
    assert len(json.loads((tmp_path / "out.json").read_text())["sheets"][0]["placements"]) == 1
    assert (tmp_path / "out.csv").exists()
    assert ("note: standard output cannot be written" in done.stderr) == (redirection == ">/dev/full")


@pytest.mark.parametrize("redirection", [">/dev/full 2>&1", ">&- 2>&-"])
@pytest.mark.parametrize(
    ("line", "status", "written"),
    [
        (f"cargo cargo.json {QUICK} -o out.json", 0, "out.json"),
        ("convert job.json -o out.json", 0, "out.json"),
        ("convert cargo.json -o out.json", 0, "out.json"),
        ("draw invalid.json -o out.csv", 0, "out.csv"),
        ("bench job.json --method mine:talks --seeds 1 --quiet -o study", 0, "study/summary.md"),
        ("verify invalid.json", 1, None),
        ("verify missing.json", 2, None),
        ("solve --no-such-option", 2, None),
        ("--help", 0, None),
    ],
)
def test_every_command_ends_as_it_would_have(shell, tmp_path, line, status, written, redirection):
    assert shell(f"{line} {redirection}").returncode == status
    assert written is None or (tmp_path / written).stat().st_size


def test_nothing_is_printed_until_every_file_is_written(monkeypatch):
    events = []
    monkeypatch.setattr(terminal, "say", events.append)
    terminal.write_each([Path("a"), Path("b")], events.append, summary="Done")
    assert events == [Path("a"), Path("b"), "Done\nWrote a\nWrote b"]
