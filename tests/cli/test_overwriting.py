import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nesting.cli import app

INSTANCES = Path(__file__).parents[2] / "instances"


@pytest.mark.parametrize(
    "command",
    ["solve nest-1.dxf --sheet 900x900 --split -o nest.dxf", "convert nest-1.dxf --sheet stock.json -o stock.json"],
)
def test_an_input_is_not_overwritten_by_a_side_door(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    shutil.copy(INSTANCES / "bracket.dxf", "nest-1.dxf")
    shutil.copy(INSTANCES / "stock.json", "stock.json")
    result = CliRunner().invoke(app, command.split())
    assert (result.exit_code, "would be overwritten" in result.output) == (2, True)


@pytest.fixture
def parts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("parts").mkdir()
    shutil.copy(INSTANCES / "lid.svg", "parts")
    return Path("parts")


@pytest.mark.parametrize(
    "command",
    [
        "solve parts --strip 900 -o parts/lid.svg",
        "solve list.csv --strip 900 -o parts/../parts/lid.svg",
        "solve parts --strip 900 -o soft.svg",
        "solve parts --strip 900 -o hard.svg",
        "solve list.csv --strip 900 -o list.csv",
        "solve shapes.wkt --sheet soft.svg --remnant parts/lid.svg",
        "convert list.csv -o parts/lid.svg",
        "convert parts -o parts/lid.svg",
    ],
)
def test_an_input_is_safe_however_it_was_reached(parts, command):
    Path("list.csv").write_text("file\nparts/lid.svg\n")
    Path("shapes.wkt").write_text("POLYGON ((0 0, 1 0, 0 1, 0 0))")
    Path("soft.svg").symlink_to(parts / "lid.svg")
    Path("hard.svg").hardlink_to(parts / "lid.svg")
    result = CliRunner().invoke(app, command.split())
    assert (result.exit_code, "would be overwritten" in result.output) == (2, True)
    assert (parts / "lid.svg").read_bytes() == (INSTANCES / "lid.svg").read_bytes()


@pytest.mark.parametrize("name", ["nest.dxf", "nest.svg"])
def test_our_own_nest_in_the_folder_is_skipped_and_replaced_until_someone_edits_it(parts, name):
    command = f"solve parts --sheet 900x900 --iterations 1 --workers 1 -o parts/{name}".split()
    first, second = (CliRunner().invoke(app, command) for _ in range(2))
    assert (first.exit_code, second.exit_code, f"{name}: skipped" in second.output) == (0, 0, True)
    assert first.stdout.splitlines()[0] == second.stdout.splitlines()[0]
    (parts / name).write_text((parts / name).read_text().replace("lid", "top"))
    assert "would be overwritten" in CliRunner().invoke(app, command).output
