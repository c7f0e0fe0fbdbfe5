import math
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest
import shapely
import svgelements
from pytest import approx
from shapely import Point, Polygon, affinity, box

import nesting
from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout
from nesting.cutting import tours

SAMPLES = Path(__file__).parent.parent / "samples" / "readers"


def laid_out(shapes, kerf, sheet=(140, 120), poses=None, **rules):
    """A layout with the shapes where they are, each drawn in the frame that its pose undoes."""
    parts, placements = [], []
    for index, shape in enumerate(shapes):
        angle, mirror = poses[index] if poses else (0, False)
        drawn = affinity.scale(affinity.rotate(shape, -angle, origin=(0, 0)), -1 if mirror else 1, origin=(0, 0))
        parts.append(Part(drawn, name=f"p{index}", mirror=mirror))
        placements.append(Placement(f"p{index}", 0, 0, angle, mirror))
    stock = sheet if isinstance(sheet, Polygon) else Sheet(*sheet)
    layout = Layout(Job(parts, stock, kerf=kerf, **rules), (SheetLayout(0, tuple(placements)),))
    assert not nesting.verify(layout)
    return layout


def grid(columns, rows, gap, skip=(), side=20):
    cells = [(column, row) for column in range(columns) for row in range(rows) if (column, row) not in skip]
    return [affinity.translate(box(10, 10, 10 + side, 10 + side), x * (side + gap), y * (side + gap)) for x, y in cells]


def random_cells(random, cell, depth):
    """A rectangle cut up by straight cuts and by pinwheels, whose middle the four others enclose."""
    left, bottom, right, top = cell.bounds
    if not depth or min(right - left, top - bottom) < 24:
        return [cell]
    x1, x2 = left + (right - left) * random.uniform([0.27, 0.62], [0.38, 0.73])
    y1, y2 = bottom + (top - bottom) * random.uniform([0.27, 0.62], [0.38, 0.73])
    if random.random() < 0.5 and min(right - left, top - bottom) > 45:
        ends = [(left, bottom, x2, y1), (x2, bottom, right, y2), (x1, y2, right, top), (left, y1, x1, top)]
        ends.append((x1, y1, x2, y2))
    elif right - left > top - bottom:
        ends = [(left, bottom, x2, top), (x2, bottom, right, top)]
    else:
        ends = [(left, bottom, right, y2), (left, y2, right, top)]
    return [piece for each in ends for piece in random_cells(random, box(*each), depth - 1)]


def random_shapes(random, cell, kerf):
    """What lies in a cell, half a kerf or more from its sides."""
    room = cell.buffer(-kerf / 2, join_style="mitre")
    left, bottom, right, top = room.bounds
    least, kind = min(right - left, top - bottom), random.integers(10)
    if kind == 0:
        return []
    if kind == 1:
        halves = shapely.delaunay_triangles(cell).geoms
        return [half.buffer(-kerf / 2, join_style="mitre") for half in halves]
    if kind == 2:
        return [room - box(left, bottom, left + least / 2, bottom + least / 2)]
    if kind == 3:
        return [room.centroid.buffer(least / 2, quad_segs=4)]
    if kind == 4:
        return [room.buffer(-random.uniform(0.1, 0.9) * kerf - 0.05, join_style="mitre")]
    if kind in (5, 6) and least > 22:
        hole = room.buffer(-4, join_style="mitre")
        inside = random_cells(random, hole.buffer(-kerf / 2 - (kind == 5), join_style="mitre"), 1)
        return [room - hole, *(shape for each in inside for shape in random_shapes(random, each, kerf))]
    if kind == 7 and least > 4 * kerf + 4:
        return [room - room.centroid.buffer(least / 4, quad_segs=3)]
    return [room]


def random_layout(seed):
    random = np.random.default_rng(seed)
    kerf, tilt = random.choice([0, 0.2, 1.0, 2.0]), random.choice([0, 0, random.uniform(0, 90)])
    cells = random_cells(random, box(10, 10, 130, 110), random.integers(2, 4))
    shapes = [shape for cell in cells for shape in random_shapes(random, cell, kerf) if shape.area > 4]
    *shapes, sheet = (affinity.rotate(shape, tilt, origin=(0, 0)) for shape in [*shapes, box(0, 0, 140, 120)])
    poses = [(random.choice([0, 90, 180, 33.3]) + tilt, bool(random.integers(2))) for _ in shapes]
    return laid_out(shapes, kerf, sheet, poses, common_line=5), random.choice([0, 3.0])


@pytest.mark.filterwarnings("ignore:.*no room for a lead-in")
@pytest.mark.parametrize("seed", range(10))
def test_the_cut_file_of_a_random_job_frees_exactly_the_parts(machine, seed):
    layout, lead_in = random_layout(seed)
    cutter = machine(layout, lead_in=lead_in)
    cutter.check()
    totals = nesting.cut_totals(layout, lead_in=lead_in)
    assert (totals.length, totals.travel) == approx((sum(cut.length for cut in cutter.cuts), cutter.travel), rel=1e-4)
    assert totals.pierces == len(cutter.cuts)


@pytest.mark.parametrize("seed", range(6))
def test_any_tour_is_made_safe(machine, monkeypatch, seed):
    """Short tours seldom enclose a part, so here the planner gets bad ones: from the outside in."""
    monkeypatch.setattr(
        tours, "tour", lambda points, _: np.argsort(-np.abs(points - points.sum() / max(len(points), 1)))
    )
    monkeypatch.setattr(tours, "shortened", lambda order, *_: order)
    machine(random_layout(100 + seed)[0]).check_that_nothing_loose_is_cut()


def test_the_cut_file_of_a_solved_job_frees_exactly_the_parts(machine):
    random = np.random.default_rng(1)
    turns = np.exp(2j * np.pi * np.arange(7) / 7)
    stars = [[(z.real, z.imag) for z in turns * random.uniform(6, 16, 7)] for _ in range(4)]
    job = Job([Part(star, quantity=3) for star in stars], Sheet(height=70), objective="strip", kerf=1, margin=3)
    machine(nesting.solve(job, iterations=20, workers=1)).check()


def test_a_grid_is_cut_along_straight_lines_with_no_more_than_a_pierce_for_each_part(machine):
    cutter = machine(laid_out(grid(4, 3, gap=2), 2, common_line=5))
    cutter.check()
    assert len(cutter.cuts) <= 12
    # Only the block's own four corners are round.
    assert sum(cut.length for cut in cutter.cuts) == approx(4 * 88 + 5 * 66 - 4 * (2 - math.pi / 2), abs=0.01)


@pytest.mark.parametrize("gap", [2, 3.5], ids=["shared cuts", "webs that the kerf eats"])
def test_parts_that_others_enclose_are_cut_before_the_ring_closes(machine, gap):
    # The shortest tour would go round the ring, and only then to the part on the island of scrap inside it.
    island = {(column, row) for column in range(1, 6) for row in range(1, 6)}
    cutter = machine(laid_out([*grid(7, 7, gap, skip=island, side=10), box(50, 50, 60, 60)], 2))
    cutter.check()
    assert cutter.cuts[-1].distance(cutter.parts[-1]) > 10


def test_a_sheet_with_no_margin_stays_in_one_piece_until_the_last_part(machine):
    cutter = machine(laid_out([affinity.translate(shape, -10, -10) for shape in grid(4, 3, gap=2)], 2, (86, 64)))
    cutter.check()
    for count in range(1, len(cutter.cuts)):
        pieces = shapely.get_parts(box(0, 0, 86, 64) - cutter.kerf_of(cutter.cuts[:count]))
        assert sum(piece.area > 401 for piece in pieces) <= 1


def test_a_part_in_a_hole_comes_before_the_hole_and_that_before_its_outline(machine):
    shapes = [
        box(10, 10, 110, 110) - box(20, 20, 100, 100),
        box(50, 50, 70, 70),
        box(30, 30, 90, 90) - box(40, 40, 80, 80),
    ]
    assert [cut.bounds[0] for cut in machine(laid_out(shapes, 2)).cuts] == approx([49, 41, 29, 21, 9])


def test_a_slot_of_the_tools_width_is_cut_in_one_pass(machine):
    shape = box(10, 10, 90, 50) - box(30, 30, 32, 50) - box(50, 20, 80, 22)
    cutter = machine(laid_out([shape], 2))
    assert sum(cut.length for cut in cutter.cuts) == approx(240 + 2 * math.pi + 28 + 20, abs=0.02)
    cutter.check_that_nothing_is_cut_twice()
    cutter.check_that_nothing_loose_is_cut()


def test_a_pocket_behind_a_narrow_neck_is_cut_as_a_hole_and_what_is_too_narrow_is_named(machine):
    shape = box(10, 10, 90, 50) - box(20, 20, 40, 40) - box(30, 40, 31, 50) - Point(70, 30).buffer(0.8)
    with pytest.warns(nesting.NestingWarning, match="a kerf of 2 is too wide for holes or notches in 'p0'"):
        cutter = machine(laid_out([shape], 2))
    assert [cut.bounds[:2] for cut in cutter.cuts] == [approx((21, 21), abs=0.01), approx((9, 9), abs=0.01)]
    assert shapely.multilinestrings(cutter.cuts).distance(shape) == approx(1, abs=0.01)
    assert len(cutter.entities[1]) < 20


@pytest.fixture
def bracket(tmp_path):
    """A plate with round corners, an inner fillet, a round hole, an oval one, and marks."""
    document = ezdxf.new(units=4)
    model, quarter = document.modelspace(), math.tan(math.pi / 8)
    corners = [(0, 0, 0), (90, 0, quarter), (100, 10, 0), (100, 40, 0), (45, 40, -quarter), (40, 45, 0), (40, 60, 1)]
    model.add_lwpolyline([*corners, (0, 60, 0)], format="xyb", close=True, dxfattribs={"layer": "CUT"})
    model.add_circle((20, 60), 8, dxfattribs={"layer": "CUT"})
    model.add_ellipse((60, 20), (20, 0), 0.4, dxfattribs={"layer": "CUT"})
    model.add_line((5, 5), (25, 5), dxfattribs={"layer": "ETCH"})
    model.add_text("A1", height=4, dxfattribs={"layer": "CUT", "insert": (8, 20)})
    document.saveas(tmp_path / "bracket.dxf")
    job = nesting.read(
        tmp_path / "bracket.dxf", sheet=(300, 200), layers=["CUT"], quantity=2, mirror=True, tolerance=1e-3
    )
    spots = (Placement("bracket", 10, 10), Placement("bracket", 250, 110, 37, True))
    return Layout(replace(job, kerf=2), (SheetLayout(0, spots),))


def test_arcs_stay_arcs_and_marks_stay_off_the_cut_layer(machine, bracket):
    with pytest.warns(nesting.NestingWarning, match="moved 2 marks from the layer CUT to the layer MARKS"):
        cutter = machine(bracket, slack=5e-3)
    cutter.check()
    assert not cutter.document.audit().has_errors
    assert [entity.dxf.radius for entity in cutter.entities if entity.dxftype() == "CIRCLE"] == approx([7, 7])
    for outline in cutter.entities[2::3]:
        radii = [piece.dxf.radius for piece in outline.virtual_entities() if piece.dxftype() == "ARC"]
        assert sorted(radii) == approx([1, 1, 4, 11, 21])
    assert max(len(entity) for entity in cutter.entities if entity.dxftype() == "LWPOLYLINE") < 60
    layers = [entity.dxf.layer for entity in cutter.document.modelspace() if entity.dxf.layer != "NESTING-SHEET"]
    assert layers == ["MARKS"] * 2 + ["ETCH"] * 2 + ["CUT"] * 6


@pytest.mark.filterwarnings("ignore:.*layer MARKS")
def test_a_round_hole_of_the_tools_size_is_a_plunge(machine, bracket):
    alone = Layout(replace(bracket.job, kerf=16), (SheetLayout(0, (Placement("bracket", 50, 50),)),))
    with pytest.warns(nesting.NestingWarning):
        (plunge,) = (entity for entity in machine(alone).entities if entity.dxftype() == "CIRCLE")
    assert (*plunge.dxf.center.vec2, plunge.dxf.radius) == approx((70, 110, 0), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*layer MARKS")
def test_the_svg_has_the_same_cuts_in_the_same_order(machine, bracket, tmp_path):
    cuts = machine(bracket, lead_in=3).cuts
    nesting.write(bracket, tmp_path / "nest.cut.svg", lead_in=3)
    picture = svgelements.SVG.parse(tmp_path / "nest.cut.svg", ppi=25.4)
    drawn = [shape for shape in picture.elements() if isinstance(shape, svgelements.Path) and shape.stroke == "red"]
    assert [shape.length(1e-4) for shape in drawn] == approx([cut.length for cut in cuts], rel=1e-3)
    assert [shape.first_point.x for shape in drawn] == approx([cut.coords[0][0] for cut in cuts], rel=1e-4)
    assert all(shape.fill.value is None for shape in drawn)


@pytest.mark.filterwarnings("ignore::nesting.NestingWarning")
@pytest.mark.parametrize("name", ["every-entity.dxf", "every-element.svg"])
def test_every_kind_of_curve_is_followed(machine, name):
    job = nesting.read(SAMPLES / name, sheet=(1000, 1000), units="mm", tolerance=2e-3)
    for part in job.parts:
        cutter = machine(
            Layout(replace(job, kerf=0.5), (SheetLayout(0, (Placement(part.name, 400, 400, 20),)),)), slack=0.01
        )
        assert {entity.dxftype() for entity in cutter.entities} <= {"LWPOLYLINE", "CIRCLE", "LINE"}
        cutter.check_that_it_frees_exactly_the_parts()


def test_slits_are_cut_first_as_drawn_and_an_outline_that_loops_keeps_its_arcs(machine, tmp_path):
    (tmp_path / "lid.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="100mm" height="100mm" viewBox="0 0 100 100">'
        '<g fill="none" stroke="black"><path d="M10 10H71V9H70V40A30 30 0 0 1 10 40V30H15.2V30.2H15V20H10Z"/>'
        '<path d="M20 20H40V30"/><path d="M50 20V40"/></g>'
        '<path id="engraving" d="M30 45h9v9h-9zM33 48v3h3v-3z" fill="red"/></svg>'
    )
    with warnings.catch_warnings(action="ignore"):
        job = nesting.read(tmp_path / "lid.svg", sheet=(200, 200), kerf=0.4)
    layout = Layout(job, (SheetLayout(0, (Placement("lid", 20, 20),)),))
    cutter = machine(layout)
    assert sorted(cut.length for cut in cutter.cuts[:-1]) == approx([20, 30])
    radii = [piece.dxf.radius for piece in cutter.entities[-1].virtual_entities() if piece.dxftype() == "ARC"]
    assert max(radii) == approx(30.2, abs=0.15) and len(radii) < 20
    layout.save(tmp_path / "nest.cut.svg")
    paths = ElementTree.parse(tmp_path / "nest.cut.svg").iter("{http://www.w3.org/2000/svg}path")
    _, engraving, *cuts = paths
    assert (engraving.get("fill"), engraving.get("stroke"), engraving.get("d").count("M")) == ("#ff0000", None, 2)
    assert {cut.get("stroke") for cut in cuts} == {"#000000"}


def test_lead_ins_start_in_the_scrap_and_shrink_where_it_is_narrow(machine):
    plate = box(10, 10, 60, 60) - box(20, 20, 40, 40) - box(45, 45, 51, 51)
    with pytest.warns(nesting.NestingWarning, match="beside 1 contour has no room for a lead-in of 5"):
        cutter = machine(laid_out([plate, box(64, 10, 100, 60)], 1), lead_in=5)
    cutter.check()
    pierces = shapely.points([cut.coords[0] for cut in cutter.cuts])
    shortened, *whole = sorted(shapely.distance(pierces, shapely.union_all(cutter.parts)))
    assert 1.5 < shortened <= 3 and whole == approx([5.5] * 3)
    assert shapely.contains(cutter.layout.region(0), pierces).all()


def test_the_travel_is_short_whatever_the_order_of_the_placements(machine):
    shapes = np.random.default_rng(0).permutation(np.array(grid(12, 10, gap=6, side=4), dtype=object))
    # Neighbours are 6 apart, and a tour of their centres is 10 for each part.
    assert machine(laid_out(shapes, 0.2)).travel < 9.5 * len(shapes)


def test_sheets_go_side_by_side_or_one_to_a_file_and_a_picture_shows_the_order(tmp_path):
    job = Job([Part(box(0, 0, 8, 8), name="tile", quantity=2)], Sheet(10, 10), objective="bins", kerf=1)
    layout = Layout(job, (SheetLayout(0, (Placement("tile", 1, 1),)),) * 2)
    assert nesting.cut_totals(layout).length == approx(2 * (32 + math.pi))
    written = nesting.write(layout, tmp_path / "nest.cut.svg", split=True)
    assert [path.name for path in written] == ["nest-1.cut.svg", "nest-2.cut.svg"]
    assert all(ElementTree.parse(path).getroot().get("viewBox") == "0 0 10 10" for path in written)
    layout.save(tmp_path / "nest.cut.dxf")
    cuts = ezdxf.readfile(tmp_path / "nest.cut.dxf").modelspace().query('*[layer=="CUT"]')
    assert [min(x for x, *_ in cut) for cut in cuts] == approx([0.5, 11])
    layout.save(tmp_path / "nest.cut.png")
    assert (tmp_path / "nest.cut.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("suffix", [".cut.dxf", ".cut.svg", ".cut.pdf"])
def test_an_empty_layout_has_no_cuts(tmp_path, suffix):
    layout = Layout(Job([box(0, 0, 9, 9)], Sheet(5, 5), kerf=1), ())
    with warnings.catch_warnings(action="error"):
        assert nesting.write(layout, tmp_path / f"nest{suffix}", labels=True, lead_in=1)[0].stat().st_size
    assert nesting.cut_totals(layout) == nesting.CutTotals(0, 0, 0)


@pytest.mark.parametrize("lead_in", [-1, math.nan, "3"])
def test_a_bad_lead_in_is_refused(lead_in):
    with pytest.raises(nesting.InputError, match="lead_in"):
        nesting.cut_totals(laid_out([box(1, 1, 9, 9)], 1), lead_in=lead_in)
