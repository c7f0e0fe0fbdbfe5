"""What the commands write and say about kerf, materials, cut files and the least scale."""

import re
from dataclasses import replace

import pytest
from shapely import box
from typer.testing import CliRunner

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout, report
from nesting.cli import app
from nesting.cli.summary import summary


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Two doors that share a cut, and sheets of two materials, which are not in order."""
    monkeypatch.chdir(tmp_path)
    parts = [
        Part(box(0, 0, 30, 50), name="door", quantity=3, material="<oak>"),
        Part(box(0, 0, 50, 50), name="back", material="ply"),
    ]
    sheets = [Sheet(100, 60, material="<oak>"), Sheet(60, 60, material="ply")]
    job = Job(parts, sheets, objective="bins", kerf=2, common_line=10, spacing=5, units="mm")
    door = Placement("door", 5, 5)
    entries = [(0, (door, Placement("door", 37, 5))), (1, (Placement("back", 5, 5),)), (0, (door,))]
    layout = Layout(job, tuple(SheetLayout(*entry) for entry in entries))
    layout.save("layout.json")
    return layout


def run(line, status=0):
    done = CliRunner().invoke(app, line, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def test_the_summary_groups_by_material_and_gives_the_cut_saved(project):
    assert summary(project).splitlines()[1:] == [
        "  <oak>: 3 parts on 2 sheets, 37.50% used",
        "    sheet 1 (100 x 60 mm): 2 parts, 50.00%",
        "    sheet 3 (100 x 60 mm): 1 part, 25.00%",
        "  ply: 1 part on 1 sheet, 69.44% used",
        "    sheet 2 (60 x 60 mm): 1 part, 69.44%",
        "Utilization 44.87%, cost 15600",
        f"Kerf 2 mm; common lines save {50 / 680:.1%} of the cut",
    ]


def test_the_report_and_the_picture_group_by_material(project):
    page = report.html(project)
    headings = [text.strip() for text in re.findall(r"<h2[^>]*>([^<]*)", page)]
    assert headings == ["Materials", "&lt;oak&gt;", "Sheet 1", "Sheet 3", "ply", "Sheet 2", "Parts"]
    assert "kerf 2 mm" in page and "<dt>cut saved</dt><dd>7.4%" in page
    assert "ply: 1 part on 1 sheet, 69.44% used" in report.preview_svg(project)


def test_the_least_scale_has_nine_digits_and_its_sheet_is_drawn_at_that_scale(tmp_path):
    job = Job([box(0, 0, 2, 2)], Sheet(1, 1), objective="enclose")
    layout = Layout(job, (SheetLayout(0, (Placement("part-1", 0, 0),), scale=2.123456789),))
    assert "scale 2.12345679" in summary(layout) and "2.12346 x 2.12346" in summary(layout)
    assert "2.12345679" in report.html(layout) and "2.12345679" in report.preview_svg(layout)
    layout.save(tmp_path / "nest.svg")
    assert 'viewBox="0 0 2.123456789 2.123456789"' in (tmp_path / "nest.svg").read_text()
    with pytest.raises(nesting.OutputError, match="no enclose objective"):
        layout.save(tmp_path / "nest.sparrow.json")


def test_a_foreign_format_says_what_it_cannot_hold(project):
    assert "does not hold the job's spacing, kerf, common lines, materials" in run("draw layout.json -o a.sparrow.json")


def test_draw_reports_the_cuts_once_for_all_their_files(project):
    output = run("draw layout.json -o a.cut.dxf -o a.cut.svg --lead-in 1 --labels")
    totals = nesting.cut_totals(project, lead_in=1)
    assert output.count("Cut length") == 1
    assert f"Cut length {totals.length:.5g} mm, travel {totals.travel:.5g} mm, 4 pierces" in output


def test_options_that_would_do_nothing_are_pointed_out(project):
    output = run("draw layout.json -o a.csv --labels --lead-in 2 --remnant-width 9")
    assert all(f"note: {flag} acts on" in output for flag in ("--labels", "--lead-in", "--remnant-width"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("draw layout.json -o a.cut.dxf --lead-in -1", "--lead-in must not be negative"),
        ("draw layout.json --remnant layout.json", "also an input"),
        ("solve layout.json --start layout.json --remnant layout.json", "also an input"),
        ("solve layout.json -o a.json --remnant ./a.json", "both the layout and the remnants"),
        ("solve layout.json --remnant a.png", "suffix for remnants"),
    ],
)
def test_bad_outputs_are_refused_before_any_work(project, line, message):
    assert message in run(line, status=2)


def test_without_a_time_the_library_decides_when_to_end(project, monkeypatch):
    limits = []
    monkeypatch.setattr(nesting, "solve", lambda job, time_limit, **_: limits.append(time_limit) or replace(project))
    run("solve layout.json")
    run("solve layout.json --time 1000")
    assert limits[0] is None and limits[1] >= 250
