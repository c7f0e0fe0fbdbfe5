"""Whole projects: workbooks, materials, stock, and other programs' jobs."""

import json
import math

import openpyxl
import pytest
from pytest import approx

import nesting
from nesting import InputError, Job, Part, Sheet
from tetris_approx import Job as CargoJob

PROJECT = "name,length,width,material,thickness\nside,700,500,Birch,18\ntop,600,500,birch ,18.0\nback,700,600,Birch,6\n"
TRIANGLE = [[0, 0], [2, 0], [0, 1]]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "list.xlsx")
        return tmp_path / "list.xlsx"

    return workbook


def sizes(job):
    return [(part.name, *part.shape.bounds[2:], part.quantity) for part in job.parts]


def test_a_workbook_is_a_cut_list(workbook, read):
    rows = [["Cabinet"], [], ["Part", "Length", "Width", "Qty"], [None, "in", "in", "pcs"], [7, 1.125, "2,5", 2]]
    job = read(workbook(Panels=[*rows, ["Total", None, None, "=SUM(D5:D5)"]], Old=rows))
    assert (job.units, sizes(job)) == ("in", [("7", 1.125, 2.5, 2)])
    assert "only the worksheet 'Panels' is read, and not 'Old'" in read.notes


def test_a_workbook_that_cannot_be_read_says_why(workbook, file, read):
    with pytest.raises(InputError, match=r"list\.xlsx: row 2: the quantity is a formula with no saved value"):
        read(workbook(Panels=[["width", "height", "qty"], [1, 2, "=2*3"]]))
    with pytest.raises(InputError, match="no header was found"):
        read(workbook(Notes=[["hello"]]))
    with pytest.raises(InputError, match="damaged workbook"):
        read(file("cut.xlsx", workbook().read_bytes()[:300]))


def test_a_row_of_units_serves_cut_lists_and_box_lists(file, read):
    job = read(file("list.csv", "Part,Length,Width,Qty\n,[cm],mm,pcs\nSide,72,560,2\n"), units="mm")
    assert sizes(job) == [("Side", 720, 560, 2)]
    with pytest.raises(InputError, match="in in by its heading, and in mm by the row below"):
        read(file("list.csv", "width (in),height\nmm,mm\n1,2\n"))
    cargo = CargoJob.load(file("boxes.csv", "l;w;h\ncm;cm;cm\n1.200,5;2;3\n"), container=(2000, 9, 9))
    assert (cargo.units, cargo.items[0].volume) == ("cm", 1200.5 * 6)


def test_a_size_is_stocked_in_each_material(file, read):
    job = read(file("list.csv", PROJECT), sheet=(2440, 1220), objective="bins")
    assert [part.material for part in job.parts] == ["Birch 18", "Birch 18", "Birch 6"]
    assert [(sheet.width, sheet.material) for sheet in job.sheets] == [(2440, "Birch 18"), (2440, "Birch 6")]
    assert "'birch 18' is taken to be 'Birch 18'" in read.notes
    assert len(read(file("list.csv", PROJECT), strip=1220).sheets) == 2


def test_sheets_from_a_file_keep_their_material(file, read):
    stock = file("stock.csv", "length,width,qty,material,t\n2440,1220,3,Birch,18\n")
    with pytest.raises(InputError, match="its material is 'Birch 6', and no sheet"):
        read(file("list.csv", PROJECT), sheet=stock)
    sheets = read(file("list.csv", PROJECT), sheet=[stock, (900, 900)], objective="bins").sheets
    assert [(sheet.material, sheet.quantity) for sheet in sheets] == [
        ("Birch 18", 3),
        ("Birch 18", None),
        ("Birch 6", None),
    ]


@pytest.mark.parametrize("suffix", [".json", ".dxf", ".svg"])
def test_a_remnant_is_one_piece_of_its_material(file, read, tmp_path, suffix):
    square = [(0, 0), (100, 0), (100, 100), (0, 100)]
    parts = file("list.csv", "width,height,material\n9,9,Oak 3/4\n")
    for length, left in ((300, [("Oak 3/4", 1, 20_000)]), (100, [])):
        job = Job([Part(square, name="a", material="Oak 3/4")], Sheet(length, 100, material="Oak 3/4"), units="mm")
        layout = nesting.Layout(job, (nesting.SheetLayout(0, (nesting.Placement("a", 0, 0, 0, False),)),))
        with nesting.formats.notices.listening():
            nesting.formats.write_remnants(layout, tmp_path / f"rest{suffix}")
        sheets = nesting.survey(parts, sheet=tmp_path / f"rest{suffix}").sheets
        assert [(sheet.material, sheet.quantity, round(sheet.region().area)) for sheet in sheets] == left
        assert len(read(parts, sheet=[tmp_path / f"rest{suffix}", (50, 50)]).sheets) == len(left) + 1


def test_cutting_settings_are_converted_and_overridden(tmp_path, read):
    Job([TRIANGLE], Sheet(9, 9), units="in", kerf=0.1, common_line=1, fill_holes=False).save(tmp_path / "job.json")
    job = read(tmp_path / "job.json", units="mm")
    assert (job.kerf, job.common_line, job.fill_holes) == (approx(2.54), 25.4, False)
    job = read(tmp_path / "job.json", kerf=0, common_line=3, fill_holes=True, objective="enclose")
    assert (job.kerf, job.common_line, job.fill_holes, job.objective) == (0, 3, True, "enclose")
    with pytest.raises(InputError, match="kerf must not be negative"):
        read(tmp_path / "job.json", kerf=-1)


@pytest.mark.parametrize("load", [nesting.read, Job.load])
def test_json_may_be_in_windows_1252(file, load):
    document = {"sheets": [{"width": 9, "height": 9}], "parts": [{"name": "équerre", "outline": TRIANGLE}]}
    with pytest.warns(nesting.NestingWarning, match="read as Windows-1252"):
        job = load(file("job.json", json.dumps(document, ensure_ascii=False).encode("cp1252")))
    assert job.parts[0].name == "équerre"


def point(x, y):
    return {"x": x, "y": y}


def test_a_packingsolver_instance(file, read):
    half_disc = [
        {"type": "LineSegment", "start": point(-2, 0), "end": point(2, 0)},
        {"type": "CircularArc", "start": point(2, 0), "end": point(-2, 0), "center": point(0, 0)},
    ]
    turns = [{"start": 0, "end": 90, "mirror": flip} for flip in (False, True)]
    document = {
        "objective": "knapsack",
        "parameters": {"item_item_minimum_spacing": 0.5, "quality_rules": [[1]]},
        "bin_types": [
            {"type": "rectangle", "width": 30, "height": 20, "copies": 2, "item_bin_minimum_spacing": 1},
            {"type": "circle", "radius": 9, "copies_min": 1, "defects": [{"type": "circle", "x": 3, "radius": 1}]},
        ],
        "item_types": [
            {"type": "general", "elements": half_disc, "profit": 7, "allowed_rotations": turns},
            {
                "shapes": [
                    {
                        "type": "rectangle",
                        "width": 4,
                        "height": 4,
                        "holes": [{"type": "circle", "x": 2, "y": 2, "radius": 1}],
                    }
                ]
            },
        ],
    }
    job = read(file("instance.json", json.dumps(document)), sheet=None)
    first, second = job.parts
    assert 2 * math.pi <= first.shape.area <= 2.005 * math.pi and first.shape.bounds[1] == 0
    assert 16 - math.pi <= second.shape.area <= 16.01 - math.pi
    assert (first.value, first.mirror, first.rotations, second.rotations) == (7, True, ((0, 90),), ((0, 0),))
    assert (job.spacing, job.margin, job.sheets[0].width, job.sheets[0].quantity) == (0.5, 1, 30, 2)
    assert 79.8 * math.pi <= job.sheets[1].region().area <= 80 * math.pi
    assert all(word in read.notes for word in ("copies_min", "'quality_rules'", "the largest, 1, holds"))


def test_a_packingsolver_strip_along_y_is_turned(file, read):
    document = {
        "objective": "open-dimension-y",
        "bin_types": [{"type": "rectangle", "width": 5, "height": 100}],
        "item_types": [{"type": "rectangle", "width": 4, "height": 9}],
    }
    job = read(file("instance.json", json.dumps(document)), sheet=None)
    assert (job.objective, job.sheets[0].height, job.parts[0].shape.bounds) == ("strip", 5, (0, -4, 9, 0))
