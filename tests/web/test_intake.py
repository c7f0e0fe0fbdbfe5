"""From files and fields to a job."""

import pytest

from nesting import InputError


def drawing(*shapes, unit="mm"):
    size = f'width="100{unit}" height="100{unit}" viewBox="0 0 100 100"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><g fill="none" stroke="black">{"".join(shapes)}</g></svg>'


PLATE = drawing('<rect width="40" height="20"/>')


def quantities(user):
    return {part["name"]: part["quantity"] for part in user.sees("parts")}


def widths(user):
    return [shape["box"][2] - shape["box"][0] for shape in user.sees("shapes")]


def test_the_page_says_what_a_job_still_lacks(user):
    assert "parts" in user.sees("setup")["problem"]
    user.add({"plate.svg": PLATE})
    assert "size of a sheet" in user.sees("setup")["problem"]
    user.do("SetStock", row=0, height=50)
    with pytest.raises(InputError, match="width of the sheet"):
        user.do("Nest")
    user.do("SetOptions", objective="strip")
    assert user.saved()["sheets"] == [{"height": 50}]


def test_the_example_is_a_whole_job(user):
    user.do("Example")
    assert user.sees("setup")["problem"] is None
    assert len(user.saved()["parts"]) == 7


@pytest.mark.parametrize(
    "batches", [[("list.csv", "Plate.svg")], [("list.csv",), ("Plate.svg",)], [("Plate.svg",), ("list.csv",)]]
)
def test_a_drawing_that_a_cut_list_orders_counts_once(user, batches):
    files = {"list.csv": "drawing,quantity\nC:\\jobs\\plate.svg,5\n", "Plate.svg": PLATE}
    for batch in batches:
        user.add({name: files[name] for name in batch})
    assert list(quantities(user).values()) == [5]
    user.do("RemoveFile", file="list.csv")
    assert list(quantities(user).values()) == [1]


def test_an_uploaded_cut_list_reaches_only_the_files_in_the_work(user, tmp_path):
    (tmp_path / "private.svg").write_text(PLATE)
    user.add({"removed.svg": PLATE})
    user.do("RemoveFile", file="removed.svg")
    for name in (tmp_path / "private.svg", f"../../..{tmp_path}/private.svg", "removed.svg"):
        user.add({"list.csv": f"drawing\n{name}\n"})
        (listed,) = user.sees("files")
        assert "Line 2" in listed["error"]
        assert not quantities(user)


def test_a_bad_file_is_listed_with_its_error_and_costs_nothing(user, panels):
    user.add({"nest.json": panels})
    before = user.saved()
    user.add({"junk.dxf": "not a drawing", "empty.svg": ""})
    assert [bool(file["error"]) for file in user.sees("files")] == [False, True, True]
    assert "nesting-shelf" not in str(user.sees("files"))
    with pytest.raises(InputError, match=r"^torn\.json: sheets\[0]"):
        user.add({"torn.json": panels | {"sheets": [{"sheet": 7, "placements": []}]}})
    assert user.saved() == before


def test_changes_outlast_another_reading(user):
    user.add({"plate.svg": PLATE})
    user.do("SetParts", parts=["plate"], quantity="7", rotations="-5..5, 180", material="oak")
    user.do("ReadAgain", file="plate.svg", drawing_units="in")
    (part,) = user.sees("parts")
    assert (part["quantity"], part["ranges"][-1], part["material"]) == (7, [180, 180], "oak")
    assert (user.sees("setup")["units"], widths(user)) == ("in", [pytest.approx(40)])


def test_turned_copies_are_one_part_unless_the_grain_is_kept(user):
    user.add({"slats.svg": drawing('<rect width="40" height="10"/>', '<rect x="60" width="10" height="40"/>')})
    assert list(quantities(user).values()) == [2]
    user.do("ReadAgain", file="slats.svg", rotations=[0, 180])
    assert sorted(widths(user)) == pytest.approx([10, 40])


def test_a_newer_file_takes_the_place_of_the_older_until_it_is_undone(user):
    user.add({"plate.svg": PLATE})
    user.add({"plate.svg": drawing('<rect width="70" height="20"/>')})
    assert widths(user) == [pytest.approx(70)]
    user.do("Undo")
    user.do("ReadAgain", file="plate.svg", gap=0.1)
    assert widths(user) == [pytest.approx(40)]


def test_parts_keep_their_names_when_a_namesake_goes(user):
    user.add({"a.csv": "name,width,height\nside,10,5", "b.csv": "name,width,height\nside,30,5"})
    user.do("RemoveFile", file="a.csv")
    assert (list(quantities(user)), widths(user)) == (["side-2"], [30])


def test_another_unit_converts_the_files_and_what_was_typed(user):
    user.add({"plate.svg": PLATE, "inches.svg": drawing('<rect width="2" height="1"/>', unit="in")})
    user.do("SetStock", row=0, width=254, height=127)
    user.do("SetOptions", spacing=2.54)
    assert widths(user) == pytest.approx([40, 50.8])
    user.do("SetUnits", units="in")
    job = user.saved()
    assert widths(user) == pytest.approx([40 / 25.4, 2])
    assert (job["units"], job["spacing"], job["sheets"]) == ("in", 0.1, [{"width": 10, "height": 5}])


def test_a_remnant_is_one_sheet_and_goes_with_its_row(user):
    user.add({"plate.svg": PLATE})
    user.add({"offcut.svg": drawing('<path d="M0 0H90V40H50V80H0Z"/>')}, as_sheets=True)
    (sheet,) = user.saved()["sheets"]
    assert (sheet["quantity"], len(sheet["outline"]), quantities(user)) == (1, 6, {"plate": 1})
    user.do("RemoveStock", row=1)
    assert [file["name"] for file in user.sees("files")] == ["plate.svg"]


def test_a_size_without_a_material_serves_those_that_have_no_sheet(user):
    user.add({"list.csv": "name,width,height,material\na,10,5,oak\nb,10,5,ash\nc,10,5,glass"})
    user.do("SetStock", row=0, width=100, height=50)
    user.do("AddStock")
    user.do("SetStock", row=1, width=30, height=30, material="glass")
    stock = [(sheet["material"], sheet["width"]) for sheet in user.saved()["sheets"]]
    assert stock == [("oak", 100), ("ash", 100), ("glass", 30)]


def test_the_sound_parts_of_a_broken_drawing_wait_until_the_user_skips_the_rest(user):
    broken = '<path d="M80 30H90V60H50V30H60"/><circle cx="70" cy="45" r="5"/>'
    user.add({"parts.svg": drawing('<rect width="40" height="20"/>', broken)})
    assert user.sees("files")[0]["error"] and not quantities(user)
    user.do("ReadAgain", file="parts.svg", skip_broken=True)
    assert widths(user) == [pytest.approx(40)]


def test_a_job_brings_its_sheets_and_settings(user, panels):
    job = panels["job"] | {"name": "shelves", "kerf": 0.5}
    del job["objective"]
    user.add({"job.json": job})
    saved = user.saved()
    assert (saved["objective"], saved["name"], saved["kerf"]) == ("knapsack", "shelves", 0.5)
    assert saved["sheets"] == job["sheets"]


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("SetParts", {"parts": ["panel"], "quantity": "some"}, "whole number"),
        ("SetParts", {"parts": ["panel"], "rotations": "sideways"}, "degrees"),
        ("SetOptions", {"spacing": -1}, "spacing"),
        ("SetStock", {"row": 0, "width": 0}, "width"),
        ("SetStock", {"row": 3, "width": 5}, "no longer in stock"),
        ("SetUnits", {"units": "cubit"}, "cubit"),
        ("ReadAgain", {"file": "other.dxf"}, "no file named"),
        ("AddFiles", {"uploads": [-1]}, "no upload"),
        ("TakeOff", {"ids": ["9:panel"]}, "no longer on a sheet"),
        ("Shutdown", {}, "no command"),
    ],
)
def test_a_refused_command_changes_nothing(user, panels, command, fields, cause):
    user.add({"nest.json": panels})
    before = user.studio.state
    with pytest.raises(InputError, match=cause):
        user.do(command, **fields)
    assert user.studio.state is before
