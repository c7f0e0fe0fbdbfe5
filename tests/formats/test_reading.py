import runpy
from pathlib import Path

import pytest
import shapely
from pytest import approx

import nesting
from nesting import InputError, Job, Part, Sheet

ROOT = Path(__file__).parent.parent.parent


@pytest.fixture
def saved(tmp_path):
    parts = [
        Part(shapely.box(0, 0, 2, 1), name="free", quantity=4, rotations=[0]),
        Part(shapely.box(0, 0, 1, 1), name="clamp", fixed=(3, 3), value=9),
    ]
    job = Job(parts, Sheet(10, 8, holes=[shapely.box(7, 7, 8, 8)]), spacing=0.5, units="in", name="demo")
    job.save(tmp_path / "job.json")
    return job, tmp_path / "job.json"


def test_a_job_or_a_layout_reads_as_its_job(saved, tmp_path):
    job, path = saved
    nesting.Layout(job, ()).save(tmp_path / "layout.json")
    assert nesting.read(path) == nesting.read(tmp_path / "layout.json") == job


def test_options_override_the_file_but_not_its_fixed_parts(saved):
    job = nesting.read(saved[1], strip=6, quantity=2, rotations="free", mirror=True, spacing=0, margin=0.1)
    free, clamp = job.parts
    assert (job.objective, job.sheets, job.spacing, job.margin) == ("strip", (Sheet(height=6),), 0, 0.1)
    assert (free.quantity, free.allows(33), free.mirror, clamp) == (2, True, True, saved[0].parts[1])
    assert nesting.read(saved[1], quantity="unlimited").parts[0].quantity is None


def test_a_job_is_converted_whole(saved):
    with pytest.warns(nesting.NestingWarning, match="converted from in to mm"):
        job = nesting.read(saved[1], units="millimetres")
    free, clamp = job.parts
    assert (job.units, job.spacing, job.sheets[0].region().area) == ("mm", approx(12.7), approx(79 * 25.4**2))
    assert (free.value, clamp.value, clamp.fixed.x) == approx((2 * 25.4**2, 9, 76.2))


def test_several_inputs_and_folders_merge(saved, read, svg, tmp_path):
    svg('<rect width="25.4" height="25.4"/>', name="free.SVG")
    job = read(saved[1], tmp_path, sheet=None)
    assert [part.name for part in job.parts] == ["free", "clamp", "free-2"]
    assert (job.parts[2].shape.area, job.sheets) == (approx(1), saved[0].sheets)
    assert "is named 'free-2'" in read.notes


def test_a_drawn_sheet_is_one_piece_unless_it_is_all_the_stock(read, svg):
    part = svg('<rect width="5" height="5"/>')
    offcut = svg('<path d="M0 0h90v50H0zM9 9h9v9H9z"/>', name="offcut.svg")
    (alone,) = read(part, sheet=offcut, objective="bins").sheets
    assert (alone.name, alone.region().area, alone.quantity) == ("offcut", 4500 - 81, None)
    stock = read(part, sheet=[offcut, (100, 200), Sheet(7, 7, quantity=3)], objective="bins").sheets
    assert [sheet.quantity for sheet in stock] == [1, None, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "there is no sheet to nest on"),
        ({"sheet": (9, 9), "strip": 9}, "not both"),
        ({"strip": 9, "objective": "bins"}, "strip= goes with the strip objective"),
        ({"strip": 9, "units": "cubit"}, "the unit 'cubit' is not one of"),
        ({"strip": 9, "encoding": "klingon"}, "the encoding 'klingon' is unknown"),
        ({"strip": 9, "tolerance": 0}, "tolerance must be positive"),
        ({"strip": 9, "quantity": 10**6}, "the limit is 200,000"),
        ({"sheet": (9, -9)}, "height must be positive"),
    ],
)
def test_wrong_options_are_refused(samples, options, message):
    with pytest.raises(InputError, match=message):
        nesting.read(samples / "shapes.wkt", **options)


def test_the_examples_read(read):
    assert sum(part.quantity for part in read(ROOT / "instances" / "cut-list.csv").parts) == 21


def test_mutated_files_are_read_or_refused():
    fuzzer = runpy.run_path(str(ROOT / "scripts" / "fuzz_readers.py"))
    outcomes = fuzzer["fuzz"](range(180))
    assert outcomes.keys() - {"too slow"} == {"read", "refused"}
