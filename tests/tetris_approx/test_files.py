import io
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import tetris_approx as ta
from tetris_approx import Box, Item, Job, Layout, Placement
from tetris_approx.cargo.formats import holds_cargo
from tetris_approx.cargo.rotations import IDENTITY

SAMPLES = Path(__file__).parents[1] / "samples"
OR_LIBRARY = " 2\n 1 77\n 50 20 20\n 1\n 1 10 0 7 0 3 1 40\n 2 78\n 60 20 20\n 2\n 1 4 0 2 1 2 1 5\n 2 6 1 5 1 4 1 3\n"


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="module")
def layout():
    return Layout.load(SAMPLES / "cargo-layout-1.json")


def test_the_saved_samples_still_open(layout, assert_valid):
    assert_valid(layout)
    assert ta.verify(layout) == []
    assert Job.load(SAMPLES / "cargo-job-1.json") == layout.job


def test_jobs_and_layouts_survive_saving(layout, random_job, tmp_path):
    layout.save(tmp_path / "layout.json")
    assert Layout.load(tmp_path / "layout.json") == layout
    for seed in range(5):
        random_job(seed).save(tmp_path / "job.json")
        assert Job.load(tmp_path / "job.json") == random_job(seed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_mas": 3}, "unknown field 'max_mas'; did you mean 'max_mass'"),
        ({"format": "cargo-job/2"}, "a later release"),
        ({"container": {}}, "container: give either"),
        ({"gap": "1"}, "gap: should be a valid number"),
        ({"items": [{"name": "a", "boxes": [{"size": [1, -1, 1]}]}]}, r"items\[0\]: boxes\[0\]: size\[1\]"),
    ],
)
def test_a_wrong_job_file_names_the_place(file, change, message):
    document = json.loads((SAMPLES / "cargo-job-1.json").read_text()) | change
    with pytest.raises(ta.InputError, match=f"job.json: .*{message}"):
        Job.load(file("job.json", json.dumps(document)))


def test_an_or_library_problem_is_read(file):
    path = file("set.txt", OR_LIBRARY)
    items = [Item("b1", (4, 2, 2), quantity=5, up="yz"), Item("b2", (6, 5, 4), quantity=3)]
    assert Job.load(path, problem=2) == Job((60, 20, 20), items, name="set-2")
    with pytest.warns(ta.NestingWarning, match="holds 2 problems"):
        assert Job.load(path).name == "set-1"
    with pytest.raises(ta.InputError, match="no problem 3"):
        Job.load(path, problem=3)
    with pytest.raises(ta.InputError, match="line 9: expected a box type"):
        Job.load(file("cut.txt", OR_LIBRARY.replace("2 1 2 1 5", "2 1")))


@pytest.mark.parametrize(
    "content",
    [
        "name,length,width,height,quantity,mass,up\nkühler,1.5,2,3,4,5,z\n",
        "Packing list\r\n\r\nItem;L;W;H;Qty;Weight (kg);Up;\r\n kühler ;1,5;2;3;4;5;Height;\r\n;;;;\r\n".encode(
            "utf-16"
        ),
    ],
)
def test_a_box_list_is_read_as_spreadsheets_save_it(file, content):
    job = Job.load(file("list.csv", content), container=(9, 9, 9))
    assert job.items == (Item("kühler", (1.5, 2, 3), quantity=4, mass=5, up="z"),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("l,w,h\n1,2,3\n", "no container"),
        ("l,w,h\n1,2,\n", "line 2: height is empty"),
        ("l,w,h\n1,5,2,3\n", "line 2: it has more cells"),
        ("l;w;h\n1.200;2;3\n", "may mean 1200 or 1.2000"),
        ('l,w,h\n"1,200",2,3\n', "may mean 1200 or 1.2000"),
        ("l (mm),w (in),h\n1,2,3\n", "different units"),
        ("name,l,w,h\na,1,2,3\nTotal,1,2,3\n", "line 3: 'Total' looks like a row of totals"),
        ("a,b\n1,2\n", "not a cargo job"),
    ],
)
def test_a_doubtful_box_list_is_refused(file, content, message):
    with pytest.raises(ta.InputError, match=message):
        Job.load(file("list.csv", content))


def test_cargo_files_are_told_from_flat_ones(file):
    assert all(
        map(holds_cargo, [SAMPLES / "cargo-job-1.json", SAMPLES / "cargo-layout-1.json", file("a.txt", OR_LIBRARY)])
    )
    flat = [
        file("b.txt", "3\n10 10\n4 0 0 1 0"),
        file("c.csv", "width,height\n1,2"),
        file("d.json", '{"container": {"x": []}}'),
    ]
    assert not any(map(holds_cargo, flat))


@pytest.mark.parametrize("suffix", ["stl", "glb", "gltf"])
def test_a_mesh_has_the_volume_of_the_load(layout, tmp_path, suffix):
    import trimesh

    layout.save(tmp_path / f"load.{suffix}")
    parts = trimesh.load_scene(tmp_path / f"load.{suffix}").geometry.values()
    assert sum(part.volume for part in parts if isinstance(part, trimesh.Trimesh)) == pytest.approx(
        layout.volume, rel=1e-5
    )


def test_names_stay_text_in_every_view(tmp_path):
    name = "</script><img src=x> $\\frac$ \x1b"
    layout = Layout(Job((2, 2, 2), [Item(name, (1, 1, 1))], name=name), (Placement(name, IDENTITY, (0, 0, 0)),))
    layout.save(tmp_path / "a.html")
    layout.save(tmp_path / "a.svg")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("</script>") == 2
    assert not re.search(r"<img|https?:|\x1b", page)


def test_the_pages_script_runs(layout, tmp_path):
    browser = os.environ.get("NESTING_TEST_BROWSER") or shutil.which("chromium")
    if not browser:
        pytest.skip("needs Chromium: install it, or set NESTING_TEST_BROWSER to its path")
    layout.save(tmp_path / "load.html")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser, args=["--enable-unsafe-swiftshader"]).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "load.html").as_uri())
        assert not errors
        if not page.get_by_text("needs WebGL").count():
            assert page.get_by_role("slider").input_value() == str(len(layout.placements))


def test_the_picture_hides_what_is_behind():
    from matplotlib.image import imread

    from tetris_approx.cargo.views.depth_buffer import Camera, DepthBuffer

    boxes = np.array([[[0.0, 0, 0], [4, 4, 1]], [[0, 0, 1], [2, 4, 2]]])
    from_above = DepthBuffer(Camera.at(-90, 90), np.array([[0.0, 0], [4, 4]]), 40, boxes).box
    assert (from_above[:20] == 1).all()
    assert (from_above[20:] == 0).all()
    empty = Layout(Job(Box((2, 2, 2)), [Item("a", (1, 1, 1))]))
    assert imread(io.BytesIO(empty._repr_png_())).std() > 0
