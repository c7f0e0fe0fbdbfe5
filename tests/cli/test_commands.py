import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import ezdxf
import pytest
from typer.testing import CliRunner

import nesting
from nesting.cli import app
from nesting.cli.progress import progress

ROOT = Path(__file__).parent.parent.parent
QUICK = ["--iterations", "5", "--workers", "1"]
TRIANGLE = [[0, 0], [4, 0], [0, 3]]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job = {"sheets": [{"width": 10, "height": 10}], "parts": [{"name": "wedge", "outline": TRIANGLE, "quantity": 3}]}
    Path("job.json").write_text(json.dumps(job))

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(nesting, "solve", lambda *_, **__: pytest.fail("the search began"))


def test_solve_verify_and_draw(run):
    result = run("solve", "job.json", *QUICK, "-o", "layout.json", "-o", "layout.svg")
    assert "Placed 3 of 3 parts on 1 sheet" in result.stdout
    assert "sheet 1 (10 x 10): 3 parts, 18.00%" in result.stdout
    assert "% used" in result.stderr and "\x1b" not in result.output
    assert "is valid" in run("verify", "layout.json").stdout
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "html": b"<!", "dxf": b"999", "csv": b"sheet,"}
    run("draw", "layout.json", *(word for suffix in starts for word in ("-o", f"out.{suffix}")))
    assert all(Path(f"out.{suffix}").read_bytes().startswith(start) for suffix, start in starts.items())


def test_drawings_go_to_the_cutter(run):
    drawings = [ROOT / "instances" / name for name in ("bracket.dxf", "lid.svg")]
    options = ["--quantity", 2, "--sheet", "2500x1250", "--spacing", 4, "--margin", 10, "--objective", "bins"]
    run("solve", *drawings, *options, *QUICK, "-o", "nest.dxf")
    assert len(ezdxf.readfile("nest.dxf").modelspace().query("TEXT")) == 4
    assert "2 x bracket: 380 x 280, 3 holes" in run("convert", "nest.dxf").stdout


def test_the_summary_says_what_a_drawing_held_besides_parts(run):
    drawing = ROOT / "tests" / "samples" / "readers" / "every-entity.dxf"
    assert "left out 1 item on the hidden layer 'OFF'" in run("solve", drawing, "--strip", 500, *QUICK).stdout


def test_leftovers_are_normal_in_a_knapsack_and_status_1_elsewhere(run):
    assert "3 x wedge: " in run("solve", "job.json", "--sheet", "2x2", *QUICK).stdout
    run("solve", "job.json", "--sheet", "2x2", "--objective", "bins", *QUICK, "-o", "partial.json", status=1)
    assert nesting.Layout.load("partial.json").status == "incomplete"


def test_a_layout_is_topped_up(run):
    run("solve", "job.json", *QUICK, "-o", "layout.json")
    before = set(nesting.Layout.load("layout.json").placements)
    result = run(
        "solve", "layout.json", "--quantity", 5, "--start", "layout.json", "--keep", *QUICK, "-qo", "layout.json"
    )
    assert not result.output
    assert before < set(nesting.Layout.load("layout.json").placements)


def test_every_option_reaches_the_solver(run, monkeypatch):
    seen = {}
    monkeypatch.setattr(nesting, "solve", lambda job, **options: seen.update(options) or nesting.Layout(job, ()))
    options = "--method minlp --solver scip --no-phi --rectangles 2 --cover milp --seed 7 --iterations 9 --workers 3 -v"
    run("solve", "job.json", *options.split())
    expected = {"method": "minlp", "solver": "scip", "phi": False, "rectangles": 2, "cover": "milp", "seed": 7}
    assert seen.items() >= (expected | {"iterations": 9, "workers": 3, "verbose": True, "time_limit": None}).items()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_writes_the_best_layout_so_far(run, monkeypatch, number):
    solve, handler = nesting.solve, signal.getsignal(number)

    def interrupted(job, **options):
        return solve(job, **options | {"callback": lambda _: signal.raise_signal(number)})

    monkeypatch.setattr(nesting, "solve", interrupted)
    result = run("solve", "job.json", "--strip", 10, "--time", 3600, "-o", "layout.json")
    assert "Stopped early" in result.stderr and signal.getsignal(number) == handler
    assert len(nesting.Layout.load("layout.json").placements) == 3


def test_verify_names_each_violation(run):
    placements = [{"part": "wedge", "x": x, "y": 0} for x in (0, 1, 9)]
    Path("bad.json").write_text(
        json.dumps({"job": json.loads(Path("job.json").read_text()), "sheets": [{"placements": placements}]})
    )
    output = run("verify", "bad.json", status=1).stdout
    assert "2 violations" in output and "overlap: " in output and "outside: " in output
    assert "is not valid" in run("draw", "bad.json", "-o", "bad.svg").stderr


def test_convert_applies_options_and_needs_no_sheet(run):
    run("convert", "job.json", "--quantity", "unlimited", "--rotations", "-5..5,180", "--mirror", "-o", "new.json")
    (part,) = nesting.Job.load("new.json").parts
    assert (part.quantity, part.rotations, part.mirror) == (None, ((-5, 5), (180, 180)), True)
    assert "no sheet yet" in run("convert", ROOT / "instances" / "lid.svg", "-o", "lid.json").stderr
    assert nesting.read("lid.json", strip=500).parts[0].drawing


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve gone.json", "gone.json: cannot be read"),
        ("solve job.json -o missing/out.json", "its folder does not exist"),
        ("solve job.json -o out.bmp", "the suffix must be one of"),
        ("solve job.json -o job.json", "it is also an input"),
        ("solve job.json -o out.cgshop.json", "no rotation"),
        ("solve job.json --sheet 10", "--sheet must be a size such as"),
        ("solve job.json --sheet 0x10", "positive"),
        ("solve job.json --time nan", "--time"),
        ("solve job.json --spacing -1", "--spacing"),
        ("solve job.json --quantity many", "--quantity must be a whole number"),
        ("solve job.json --rotations 0,up", "--rotations must be"),
        ("solve job.json --keep", "--keep needs --start"),
        ("solve job.json --method magic", "--method"),
        ("verify job.json", "job.json: "),
        ("draw job.json", "with -o"),
        ("convert job.json -o job.dxf", ".json"),
    ],
)
def test_bad_input_is_refused_before_the_search(run, no_search, arguments, message):
    assert message in run(*arguments.split(), status=2).stderr


def test_names_cannot_act_on_the_terminal(run):
    Path("list.csv").write_text("name,width,height\n\x1b[2J[red]x,1,1\n")
    assert "1 x \\x1b[2J[red]x" in run("convert", "list.csv").stdout


def test_a_terminal_gets_a_live_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress(30) as show:
        show("7 parts")
    assert "/30 s" in terminal.getvalue() and "7 parts" in terminal.getvalue()


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "nesting", "--help"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "solve" in result.stdout
    assert not loaded & {"numba", "scipy", "matplotlib", "ezdxf", "pydantic", "pyomo", "rich"}
