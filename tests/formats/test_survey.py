from xml.etree import ElementTree

import pytest
from PIL import Image
from typer.testing import CliRunner

import nesting
from nesting.cli import app
from tetris_approx.support.wording import as_labels, speaking

BROKEN = """<g fill="none" stroke="red"><path d="M40 10H90V60H10V10"/><circle cx="50" cy="30" r="5"/>
<rect x="100" y="10" width="20" height="20"/><circle cx="110" cy="20" r="5" stroke="blue"/></g>"""


def test_a_survey_gives_what_is_sound_beside_the_faults(svg):
    found = nesting.survey(path := svg(BROKEN), kerf=0.2)
    (drawing,), (fault,) = found.drawings, [notice for notice in found.notices if notice.fault]
    assert (len(found.parts), found.units, found.settings, found.files) == (1, "mm", {"kerf": 0.2}, (path,))
    assert set(fault.places) == {(10, 190), (40, 190)} and fault.message in found.error
    assert sorted(stroke.role for stroke in drawing.strokes) == ["broken", "hole", "left out", "outline"]
    assert drawing.layers == (("#0000ff", "#0000ff", True), ("#ff0000", "#ff0000", True))
    chosen = nesting.survey(path, layers=["#ff0000"], skip_broken=True)
    assert (chosen.error, [layer.cut for layer in chosen.drawings[0].layers]) == (None, [False, True])
    assert sum(notice.fault for notice in chosen.notices) == 1


def test_a_survey_returns_a_bad_file_and_raises_a_bad_option(svg, file):
    assert "the file is empty" in nesting.survey(file("empty.dxf", "")).error
    missing = nesting.survey(svg(BROKEN), layers=["absent"])
    assert "no curve is on 'absent'" in missing.error and len(missing.drawings[0].layers) == 2
    with pytest.raises(nesting.InputError, match="cubit"):
        nesting.survey(svg(BROKEN), units="cubit")
    with pytest.raises(TypeError, match="colour"):
        nesting.survey(svg(BROKEN), colour="red")


def test_a_confined_cut_list_reaches_only_its_own_folder(svg, file, tmp_path):
    lid = svg('<rect width="5" height="5"/>', name="lid.svg")
    assert nesting.survey(file("list.csv", "file\nC:\\jobs\\LID.svg\n"), confined=True).files[1] == lid
    (tmp_path / "inner").mkdir()
    outside = nesting.survey(file("inner/list.csv", "file\n../lid.svg\n"), confined=True)
    assert "not among the files given" in outside.error and lid not in outside.files


def test_each_caller_hears_its_own_words(svg):
    path = svg(BROKEN)
    assert "skip_broken=True goes on" in nesting.survey(path).error
    assert "--skip-broken goes on" in CliRunner().invoke(app, ["convert", str(path)]).output
    with speaking(as_labels({"skip_broken": "Skip them"})):
        assert "“Skip them” goes on" in nesting.survey(path).error


def test_convert_shows_the_faults_that_it_refuses(svg, tmp_path):
    path = svg(f'<g id="&lt;script&gt;">{BROKEN}</g>')
    outputs = [word for name in ("problems.svg", "problems.png", "job.json") for word in ("-o", str(tmp_path / name))]
    assert CliRunner().invoke(app, ["convert", str(path), *outputs]).exit_code == 2
    picture = ElementTree.parse(tmp_path / "problems.svg").getroot()
    assert len(picture.findall("{*}circle")) == 2 and "'<script>'" in "".join(picture.itertext())
    assert (215, 25, 28) in {colour for _, colour in Image.open(tmp_path / "problems.png").getcolors(10**6)}
    assert not (tmp_path / "job.json").exists()
    assert CliRunner().invoke(app, ["convert", str(path), "--skip-broken", *outputs]).exit_code == 0
    assert (tmp_path / "job.json").exists()
