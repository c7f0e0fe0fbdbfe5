"""Changes by hand, runs that go on from them, and what can then be downloaded."""

import io
import math
import random
import zipfile
from contextlib import suppress

import pytest
import shapely

import nesting
from nesting import InputError
from nesting.formats.native import layout_from_document
from nesting.web.fitting import Surroundings
from nesting.web.frames import PagePose
from nesting.web.progress import net_utilization
from nesting.web.views import trial_view


@pytest.fixture
def user(user, panels):
    user.add({"nest.json": panels})
    return user


def move(user, id, x, y, *, sheet=0, angle=0, mirror=False):
    user.do("Move", poses=[{"id": id, "sheet": sheet, "x": x, "y": y, "angle": angle, "mirror": mirror}])


def piece(user, id):
    return next(piece for piece in user.sees("nest")["pieces"] if piece["id"] == id)


def test_a_pose_on_the_page_is_that_of_the_parts_middle_even_far_from_the_origin(user):
    far = shapely.Polygon([(1e6, 2e6), (1e6 + 30, 2e6), (1e6, 2e6 + 10)])
    job = {"parts": [{"name": "far", "outline": list(far.exterior.coords), "mirror": True}]}
    job["sheets"] = [{"outline": [[500, 700], [600, 700], [600, 760], [500, 760]]}]
    user.add({"far.json": {"format": "nesting-layout/1", "job": job, "sheets": []}})
    user.do("Place", part="far")
    move(user, "0:far", 50, 30, angle=90, mirror=True)
    (shape,) = layout_from_document(user.saved()).shapes()
    assert shape.equals(shapely.Polygon([(555, 745), (555, 715), (545, 745)]))
    assert (piece(user, "0:far")["x"], piece(user, "0:far")["y"]) == (50, 30)


@pytest.mark.parametrize(
    ("x", "y", "word", "ids"),
    [
        (60, 35, "overlap", ["1:panel", "0:panel"]),
        (29, 40, "spacing", ["1:panel", "0:panel"]),
        (20.5, 15, "margin", ["0:panel"]),
    ],
)
def test_a_fault_shows_in_hand_and_after_and_stops_every_download(user, x, y, word, ids):
    tried = trial_view(user.studio.state.work, {"0:panel": (0, PagePose(x, y, 0, False))})
    move(user, "0:panel", x, y)
    (fault,) = user.sees("nest")["faults"]
    assert tried == [fault]
    assert word in fault["message"] and fault["ids"] == ids and fault["path"]
    for ending in (".json", ".dxf", ".cut.dxf", ".pdf", "-remnant.dxf"):
        with pytest.raises(InputError, match="1 fault"):
            user.download(ending)
    user.do("Undo")
    assert user.saved()["sheets"][0]["placements"][0]["x"] == 5
    user.do("Redo")
    assert user.sees("nest")["faults"] == [fault]


def test_a_push_ends_at_the_clearance(user):
    user.do("Push", ids=["1:panel"], towards="left")
    assert piece(user, "1:panel")["x"] == pytest.approx(1 + 20, abs=1e-4)
    user.do("Push", ids=["1:panel"], towards="down")
    assert piece(user, "1:panel")["y"] == pytest.approx(25 + 2 + 10, abs=1e-4)
    assert not user.sees("nest")["faults"]


@pytest.mark.parametrize("seed", range(6))
def test_room_is_found_tight_and_valid(seed):
    rng = random.Random(seed)
    star = [(r * math.cos(a), r * math.sin(a)) for a, r in ((k * math.pi / 4, rng.uniform(4, 12)) for k in range(8))]
    spacing, margin = rng.choice([0, 1.5]), rng.choice([0, 2])
    sheet = nesting.Sheet(120, 70, holes=[shapely.Point(15, 30).buffer(6)])
    job = nesting.Job([nesting.Part(star, name="star", quantity=8)], sheet, spacing=spacing, margin=margin)
    layout = nesting.Layout(job, (nesting.SheetLayout(0, ()),))
    for _ in range(8):
        at = Surroundings(layout).room_for(nesting.Placement("star", 0, 0, rng.uniform(0, 360)))
        layout = nesting.Layout(job, (nesting.SheetLayout(0, (*layout.placements, at)),))
        *others, new = layout.shapes()
        gaps = [new.distance(other) - spacing for other in others] + [new.distance(sheet.region().boundary) - margin]
        assert min(gaps) == pytest.approx(0, abs=2 * job.tolerance)
    assert not nesting.verify(layout)


def test_parts_go_to_other_sheets_and_an_empty_one_goes_back_into_stock(user):
    user.do("Send", ids=["2:panel"], target=0, new_sheet=True)
    user.do("Send", ids=["3:panel"], target=2)
    user.do("Place", part="tab")
    saved = user.saved()
    assert [len(sheet["placements"]) for sheet in saved["sheets"]] == [3, 2]
    assert saved["status"] == "feasible"
    user.do("TakeOff", ids=["0:panel"])
    assert (user.saved()["status"], user.saved()["unplaced"][0]["part"]) == ("incomplete", "panel")


def test_a_smaller_order_takes_the_unlocked_copies_first(user):
    user.do("Lock", ids=["3:panel"], locked=True)
    user.do("SetParts", parts=["panel"], quantity="2")
    assert [piece["id"] for piece in user.sees("nest")["pieces"]] == ["0:panel", "3:panel"]
    with pytest.raises(InputError, match="locked"):
        move(user, "3:panel", 30, 30)


def test_a_locked_part_stays_on_its_own_sheet_though_its_twin_lies_on_another(user):
    user.do("Lock", ids=["3:panel"], locked=True)
    locked = piece(user, "3:panel")
    move(user, "0:panel", 60, 35)
    user.do("SetParts", parts=["panel"], quantity="9")
    user.nest()
    assert [each for each in user.sees("nest")["pieces"] if each["locked"]] == [locked]
    layout = layout_from_document(user.saved())
    assert len(layout.placements) == 10 and not nesting.verify(layout)
    user.do("Undo")
    assert len(user.sees("nest")["pieces"]) == 4


def test_the_json_restores_the_work(user):
    user.do("Lock", ids=["1:panel"], locked=True)
    user.nest()
    saved = user.saved()
    user.do("Example")
    user.add({"saved.json": saved})
    assert user.saved() == saved
    assert [(piece["x"], piece["y"]) for piece in user.sees("nest")["pieces"] if piece["locked"]] == [(70, 40)]


def test_locked_parts_that_overlap_fail_the_run_and_lose_nothing(user):
    move(user, "0:panel", 60, 35)
    user.do("Lock", ids=["0:panel", "1:panel"], locked=True)
    before = user.studio.state.work
    user.nest()
    assert "overlap" in user.sees("status")["failure"]
    assert user.studio.state.work is before


def test_the_best_layout_outlives_the_solver(user):
    user.do("Example")
    user.do("SetSeconds", seconds=600)
    user.do("Nest")
    user.wait_until(lambda state: state.work.beds)
    with pytest.raises(InputError, match="stop it first"):
        user.do("Clear")
    user.studio.solver.process.kill()
    user.wait_until(lambda state: not state.run)
    assert "ended unexpectedly" in user.sees("status")["failure"]
    assert user.saved()["sheets"]
    user.do("SetSeconds", seconds=0.1)
    user.nest()
    assert user.sees("status")["failure"] is None


def test_a_strip_follows_its_parts(user):
    user.do("SetStock", row=0, width=None)
    user.do("SetOptions", objective="strip")
    move(user, "1:panel", 300, 40)
    assert [sheet["length"] for sheet in user.saved()["sheets"]] == [321]
    move(user, "1:panel", 2_853_979, 40)
    assert user.sees("nest")["sheets"][0]["title"] == "2854000 × 60"


def test_the_net_utilization_leaves_out_the_remnant(panels):
    panels["sheets"][1] = {"placements": [{"part": "panel", "x": 5, "y": 5}]}
    assert net_utilization(layout_from_document(panels)) == pytest.approx(3 * 800 / (6000 + 100 * 25))


def test_downloads_are_what_their_names_say(user):
    marks = {".dxf": b"ENTITIES", ".cut.dxf": b"CUT", ".svg": b"<svg", ".cut.svg": b"<svg", "-remnant.dxf": b"REMNANT"}
    for ending, mark in marks.items():
        name, content, _ = user.download(ending)
        assert name == f"nest{ending}" and mark in content
    name, content, _ = user.download(".cut.dxf", split=True)
    assert name.endswith(".zip")
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == ["nest-1.cut.dxf", "nest-2.cut.dxf"]
    assert user.download(".cut.svg", labels=True, lead_in=0.5).content != user.download(".cut.svg").content


def test_a_remnant_comes_back_as_stock(user):
    remnant = user.download("-remnant.dxf")
    user.add({remnant.name: remnant.content.decode()}, as_sheets=True)
    assert any(row["drawn"] for row in user.sees("setup")["stock"])
    assert len(user.sees("nest")["pieces"]) == 4


def random_command(rng, ids):
    some = rng.sample(ids, min(len(ids), rng.randint(1, 2)))
    pose = {"sheet": rng.randint(0, 2), "x": rng.uniform(-90, 150), "y": rng.uniform(-20, 80), "mirror": False}
    objective = rng.choice(["bins", "bins", "knapsack", "strip", "enclose"])
    return rng.choice(
        [
            ("Move", {"poses": [pose | {"id": id, "angle": rng.uniform(0, 360)} for id in some]}),
            ("Push", {"ids": some, "towards": rng.choice(["left", "right", "up", "down"])}),
            ("Send", {"ids": some, "target": rng.randint(0, 1), "new_sheet": rng.random() < 0.5}),
            ("Lock", {"ids": some, "locked": rng.random() < 0.5}),
            ("TakeOff", {"ids": some}),
            ("Place", {"part": rng.choice(["panel", "tab"])}),
            ("SetOptions", {"objective": objective, "common_line": rng.choice([None, 5]), "kerf": rng.choice([0, 1])}),
            ("SetOptions", {"margin": rng.choice([0, 1, 70]), "spacing": rng.choice([0, 3])}),
            ("SetParts", {"parts": ["panel"], "quantity": rng.choice(["0", "3", "9", "9", "unlimited"])}),
            ("SetStock", {"row": rng.randint(0, 1), "width": rng.choice([None, 90, 200]), "height": 60}),
            ("SetStock", {"row": 0, "quantity": rng.choice([None, 0, 1, 3])}),
            ("RemoveStock", {"row": 1}),
            ("AddStock", {}),
            ("Undo", {}),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_any_state_can_be_shown_and_only_a_valid_one_downloaded(user, seed):
    rng, downloaded = random.Random(seed), 0
    for _ in range(80):
        command, fields = random_command(rng, list(user.studio.state.work.pieces))
        with suppress(InputError):
            user.do(command, **fields)
        if (shown := user.sees("nest"))["pieces"] and not shown["faults"]:
            assert not nesting.verify(layout_from_document(user.saved()))
            downloaded += 1
        elif shown["faults"]:
            with pytest.raises(InputError):
                user.saved()
    assert downloaded
