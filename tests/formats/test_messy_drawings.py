"""Drawings as people cut them: a part is whatever its cuts enclose."""

import cmath
import itertools
import math
import random

import ezdxf
import pytest
import shapely
from ezdxf.path import make_path
from pytest import approx

import nesting
from nesting import InputError
from nesting.formats.drawing import record
from nesting.formats.drawing.tangles import untangled

PLATE = '<rect x="10" y="10" width="100" height="50"/>'
BOXES = "<dc:description>Created with Boxes.py</dc:description>"


@pytest.fixture
def cuts(svg):
    return lambda body, **options: svg(f'<g fill="none" stroke="black">{body}</g>', **options)


def census(job):
    copies = [part for part in job.parts for _ in range(part.quantity)]
    return sorted((round(part.shape.area), len(part.shape.interiors)) for part in copies)


def strokes_in(path):
    """The lines of a DXF file, as ezdxf reads them."""
    entities = ezdxf.readfile(path).modelspace().query('*[layer!="NESTING-SHEET"]')
    return [shapely.LineString([point.vec2 for point in make_path(entity).flattening(1e-4)]) for entity in entities]


@pytest.mark.parametrize(
    ("body", "expected", "note"),
    [
        ('<path d="M10 10H112V6H110V60H10Z"/>', [(5008, 0)], "crosses or touches itself at (110, 10)"),
        ('<path d="M8 10H110V60H10V8"/>', [(5000, 0)], "one rigid part"),
        ('<path d="M5 10H115M110 5V65M115 60H5M10 65V5"/><rect x="20" y="20" width="9" height="9"/>', [(4921, 1)], ""),
        (PLATE + '<rect x="40" y="9.9" width="10" height="20"/>', [(5001, 0)], "cross at"),
        (PLATE + '<rect x="100" y="20" width="30" height="10"/>', [(5200, 0)], "cross at (110, "),
        (PLATE + '<path d="M110 20h10v10h-10"/>', [(5100, 0)], "one rigid part"),
        (PLATE + '<path d="M50 30V5"/>', [(5000, 0)], "kept 1 open contour"),
        (PLATE + '<circle cx="45" cy="35" r="15"/><circle cx="65" cy="35" r="15"/>', [(5000, 0)], "inside parts"),
        (PLATE + '<path d="M20 20H41V19H40V40H20Z"/>', [(4600, 1)], ""),
        (PLATE + '<path d="M20 20h20v20h-20zM25 30h10"/>', [(5000, 0)], "nothing is nested in 1 hole"),
        (PLATE + '<path d="M20 20h30h-10z"/>', [(5000, 0)], ""),
        ('<path d="M10 10H90V60H10V10.3"/>', [(4000, 0)], "closed 1 small gap with a line: 0.3 wide at (10, 10.3)"),
        ('<path d="M10 10H49.6M50 10H90V60H50M49.6 60H10V10"/>', [(4000, 0)], "closed 2 small gaps"),
        ('<path d="M5 10H90V60H10V10.4"/>', [(4000, 0)], "closed 1 small gap"),
    ],
    ids=[
        "loop",
        "overshoot",
        "hash",
        "notch",
        "overlap",
        "tab",
        "slit",
        "circles",
        "hole-loop",
        "in-hole",
        "flat",
        "gap",
        "tabs",
        "near-miss",
    ],
)
def test_a_part_is_what_its_cuts_enclose(cuts, read, body, expected, note):
    assert census(read(cuts(body))) == expected
    assert note in read.notes


@pytest.mark.parametrize(
    "body",
    ['<path d="M10 10H112V6H110V60H10Z"/>', PLATE + '<circle cx="10" cy="10" r="5"/>', '<path d="M0 0H90V60H0V.3"/>'],
)
def test_strict_refuses_what_is_otherwise_mended(cuts, read, body):
    with pytest.raises(InputError, match=r"cross|is open"):
        read(cuts(body), strict=True)
    sound = '<rect x="150" y="10" width="20" height="20"/>'
    assert census(read(cuts(body + sound), strict=True, skip_broken=True)) == [(400, 0)]


def test_a_kit_of_loose_lines_with_tabs_spurs_and_no_unit_is_read(sketch, read):
    drawing = sketch(units=0)
    drawing.box(0, 100, 350, 200)
    drawing.lines((0, 0), (9, 0))
    drawing.lines((9.45, 0), (11, 0))
    drawing.lines((11.45, 0), (21, 0), layer="LAYER_1")
    drawing.lines((20, 0), (20, 10), (0, 10), (0, 0))
    assert census(read(drawing)) == [(200, 0), (35_000, 0)]
    assert "closed 2 small gaps" in read.notes


def test_a_contour_of_no_area_is_a_mark(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 80, 40)
    drawing.add_lwpolyline([(10, 10), (30, 10), (20, 10)], close=True)
    (part,) = read(drawing).parts
    assert (part.shape.area, len(part.drawing["marks"])) == (3200, 1)


def test_the_slits_of_a_hinge_stay_open_and_are_cut(cuts, read):
    slits = "".join(f"M{20 + step * 0.5} {10 + step % 2}v{49}" for step in range(40))
    (part,) = read(cuts(f'{PLATE}<path d="{slits}"/>')).parts
    assert (part.shape.area, len(part.drawing["cuts"])) == (5000, 40)
    assert "closed" not in read.notes


def test_curls_in_corners_leave_a_contour_its_own_curves(cuts, read):
    (part,) = read(cuts('<path d="M10 10H30V20C30 20.1 29.9 20 30 20H50V40H10Z"/>')).parts
    figure, _ = record.decoded(part.drawing)
    assert (part.shape.area, figure.tangles, len(figure.contours[0])) == (1000, {}, 3)
    assert len(untangled(figure).contours[0]) == 2


def test_a_tool_gets_the_cuts_that_the_boundary_of_a_tangle_leaves(cuts, read):
    (part,) = read(cuts(PLATE + '<rect x="100" y="20" width="30" height="10"/>')).parts
    inner = untangled(record.decoded(part.drawing)[0]).cuts
    assert sum(abs(b - a) for cut in inner for a, b in itertools.pairwise(cut.points)) == approx(40)


def test_all_broken_contours_are_listed_and_can_be_skipped(cuts, read):
    hole = '<circle cx="50" cy="30" r="5"/>'
    first = cuts(f'<path d="M40 10H90V60H10V10"/>{hole}<path d="M100 10H190V60H100V15"/>', name="first.svg")
    second = cuts(f'<path d="M10 30V60H90V10H10"/>{hole}<rect x="100" width="9" height="9"/>', name="second.svg")
    with pytest.raises(InputError, match=r"(?s)first.*by 30.*first.*by 5.*second.*by 20.*skip_broken=True"):
        read(first, second)
    assert census(read(first, second, skip_broken=True)) == [(81, 0)]
    assert read.notes.count("it is skipped") == 3
    with pytest.raises(InputError, match="a contour is open"):
        read(first, skip_broken=True)


def test_a_filled_shape_among_stroked_outlines_is_engraving(cuts, svg, read, spread, tmp_path):
    disc = '<circle cx="50" cy="35" r="20" fill="blue" stroke="none"/>'
    job = read(cuts(PLATE + disc))
    assert census(job) == [(5000, 0)] and "taken as engraving" in read.notes
    spread(job).save(tmp_path / "nest.svg")
    (circle,) = (line for line in (tmp_path / "nest.svg").read_text().split("<") if line.startswith("circle"))
    assert "stroke" not in circle
    spread(job).save(tmp_path / "nest.dxf")
    assert ezdxf.readfile(tmp_path / "nest.dxf").query("CIRCLE").first.dxf.layer == "ENGRAVE"
    assert census(read(cuts(PLATE + disc), layers=["black", "blue"]))[0][1] == 1
    assert census(read(cuts(PLATE + disc.replace("blue", "black")), layers=["black"])) == [(5000, 0)]
    plate_with_stroked_hole = svg(f'{PLATE}<rect x="20" y="20" width="10" height="10" fill="none" stroke="red"/>')
    assert census(read(plate_with_stroked_hole)) == [(4900, 1)]
    assert census(read(svg(f'{PLATE}<path d="M20 20v30" stroke="red"/>'))) == [(5000, 0)]
    with pytest.raises(InputError, match="a contour is open"):
        read(cuts(f'<path d="M40 10H110V60H10V10"/>{disc}'))


def test_several_pens_are_named_once(cuts, sketch, read):
    read(cuts(f'<g id="p-0">{PLATE}</g><circle cx="30" cy="30" r="5" stroke="blue"/>'))
    assert read.notes.count("it cuts all that is in the colours #000000, #0000ff; layers= chooses") == 1
    drawing = sketch()
    drawing.box(0, 0, 100, 100, layer="Outline")
    drawing.box(40, 40, 60, 60, layer="Pocket")
    drawing.box(45, 45, 55, 55, layer="Bore")
    assert census(read(drawing)) == [(10_000, 0)]
    assert "on layers 'Bore', 'Outline', 'Pocket'" in read.notes


def test_the_colours_of_boxes_py_are_honoured(cuts, read):
    squares = {"blue": 20, "lime": 50, "black": 80}
    inner = "".join(f'<rect x="{x}" y="20" width="20" height="20" stroke="{pen}"/>' for pen, x in squares.items())
    island = '<g id="p-2"><rect x="25" y="25" width="5" height="5"/></g>'
    job = read(cuts(f'{BOXES}<g id="p-1">{PLATE}{inner}</g>{island}'))
    assert census(job) == [(25, 0), (4600, 1)]
    assert len(job.parts[0].drawing["marks"]) == 1


@pytest.mark.parametrize("office", [False, True])
def test_a_frame_is_noticed_and_left_out_on_request(sketch, read, office):
    drawing = sketch()
    drawing.box(0, 0, 400, 300)
    drawing.box(30, 80, 130, 180)
    drawing.box(50, 100, 60, 110)
    drawing.lines((200, 100), (302, 100))
    drawing.lines((300, 98), (300, 150), (200, 150), (200, 98))
    if office:
        drawing.box(10, 10, 390, 290)
        drawing.box(250, 10, 390, 50)
        drawing.lines((250, 30), (390, 30))
        drawing.lines((10, 40), (100, 40), (100, 10))
        drawing.add_text("Drawn by", dxfattribs={"insert": (260, 15)})
    read(drawing)
    assert "frame=True leaves it out" in read.notes
    assert census(read(drawing, frame=True)) == [(5000, 0), (9900, 1)]
    assert "open contour" not in read.notes


def test_a_plate_with_holes_is_no_frame(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 400, 300)
    for x in range(40, 400, 80):
        drawing.add_circle((x, 50), 20 + x / 40)
        drawing.box(x - 20, 150, x + 20, 250)
    read(drawing)
    assert "frame" not in read.notes


def scribble(rng, centre, radius):
    """Polylines round a centre, drawn in one of the ways that people go wrong."""
    count = rng.randint(3, 7)
    corners = [centre + cmath.rect(radius * rng.uniform(0.7, 1.2), math.tau * at / count) for at in range(count)]
    if rng.random() < 0.2:
        rng.shuffle(corners)
    edges = [(a, b, (b - a) / abs(b - a)) for a, b in itertools.pairwise([*corners, corners[0]])]
    return rng.choice(
        [
            [[*corners, corners[0]]],
            [[*corners, corners[0] - 0.1 * edges[-1][2]]],
            [[a - ahead, b + ahead] for a, b, ahead in edges],
            [[*corners, corners[0]], [centre, centre + cmath.rect(1.3 * radius, rng.uniform(0, 7))]],
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_nest_holds_every_stroke_within_its_part(cuts, read, spread, tmp_path, seed):
    rng = random.Random(seed)
    lines = [line for x in (40, rng.choice([80, 140])) for line in scribble(rng, complex(x, 100), 30)]
    lines += [line for _ in range(2) for line in scribble(rng, complex(rng.uniform(25, 55), 100), 9)]
    points = (" ".join(f"{point.real},{point.imag}" for point in line) for line in lines)
    job = read(cuts("".join(f'<polyline points="{text}"/>' for text in points)))
    spread(job).save(tmp_path / "layout.json")
    layout = nesting.Layout.load(tmp_path / "layout.json")
    layout.save(tmp_path / "nest.dxf")
    written = shapely.MultiLineString(strokes_in(tmp_path / "nest.dxf"))
    drawn = sum(abs(b - a) for line in lines for a, b in itertools.pairwise(line))
    assert drawn - 1e-6 <= written.length <= drawn + 0.41
    assert shapely.union_all(layout.shapes()).buffer(0.06).covers(written)
    layout.save(tmp_path / "nest.svg")
    for name in ("nest.dxf", "nest.svg"):
        again = read(tmp_path / name)
        assert sum(part.shape.area for part in again.parts) == approx(sum(p.shape.area for p in job.parts), rel=0.01)


def test_a_job_saved_with_the_second_version_of_drawings_still_gives_every_stroke(read, spread, samples, tmp_path):
    saved = nesting.Job.load(samples.parent / "nesting-job-1-drawing-2.json")
    assert {part.drawing["version"] for part in saved.parts} == {2}
    lengths = []
    for job in (saved, read(samples / "messy.svg")):
        spread(job).save(tmp_path / "nest.dxf")
        lengths.append(sum(line.length for line in strokes_in(tmp_path / "nest.dxf")))
    assert lengths[0] == approx(lengths[1])
