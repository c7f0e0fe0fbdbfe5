import cmath
import itertools
import math

import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from nesting import InputError

SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]


def census(job):
    return sorted((part.quantity, len(part.shape.interiors), round(part.shape.area)) for part in job.parts)


def marks(part):
    return sorted(mark["kind"] for mark in part.drawing["marks"])


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.integers(30, 90), min_size=5, max_size=20), st.randoms(use_true_random=True))
def test_shuffled_doubled_lines_with_small_gaps_give_the_polygon(svg, read, radii, rng):
    corners = [100 + 100j + cmath.rect(radius, math.tau * index / len(radii)) for index, radius in enumerate(radii)]
    lines = []
    for edge in itertools.pairwise([*corners, corners[0]]):
        ends = [end + cmath.rect(rng.choice([0, 0.01]), rng.uniform(0, 7)) for end in edge]
        for _ in range(rng.choice([1, 1, 2])):
            a, b = rng.sample(ends, 2)
            lines.append(f'<line x1="{a.real}" y1="{a.imag}" x2="{b.real}" y2="{b.imag}"/>')
    (part,) = read(svg("".join(rng.sample(lines, len(lines))))).parts
    true = shapely.Polygon([(corner.real, 200 - corner.imag) for corner in corners])
    assert part.shape.hausdorff_distance(true) < 0.03
    assert len(part.drawing["contours"][0]) == len(corners) and not marks(part)


def test_segments_shorter_than_the_gap_keep_their_order(sketch, read):
    drawing = sketch()
    ring = [cmath.rect(1, math.tau * step / 600) for step in range(601)]
    drawing.lines(*[(point.real, point.imag) for point in ring])
    assert read(drawing, gap=0.1).parts[0].shape.area == approx(math.pi, rel=1e-4)


def test_a_wide_gap_is_reported_and_closed_on_request(sketch, read):
    drawing = sketch()
    drawing.lines(*SQUARE[:-1], (0, 5), layer="CUT")
    drawing.add_circle((50, 50), 10)
    with pytest.raises(InputError, match=r"open: it runs on layer 'CUT' from \(0, 0\) to \(0, 5\)"):
        read(drawing)
    (part,) = read(drawing, gap=6).parts
    assert len(part.shape.interiors) == 1
    assert len(part.drawing["contours"][0]) == 5


def test_an_outline_broken_in_several_places_does_not_yield_its_holes_as_parts(sketch, read):
    drawing = sketch()
    for (x, y), (u, v) in itertools.pairwise(SQUARE):
        drawing.add_line((x, y), (x + 0.98 * (u - x), y + 0.98 * (v - y)))
    drawing.add_circle((50, 50), 10)
    with pytest.raises(InputError, match="a contour is open"):
        read(drawing)


@pytest.mark.parametrize(
    "draw",
    [
        lambda s: s.lines((40, 0), *SQUARE[1:], (55, 0)),
        lambda s: s.add_lwpolyline([(40, 0), *SQUARE[1:], (55, 0)]),
        lambda s: s.add_lwpolyline(SQUARE),
        lambda s: (s.lines(*SQUARE), s.lines((0, 0), (30, 0), (100, 0))),
        lambda s: (s.lines(*SQUARE), s.lines((20, 0), (30, 0))),
        lambda s: (s.lines(*SQUARE), s.box(0, 0, 100, 100)),
        lambda s: (s.lines((0, 0.001), (100, 0.001)), s.box(0, 0, 100, 100)),
        lambda s: (s.box(0, 0, 100, 100), s.box(0.001, 0, 100.001, 100)),
    ],
)
def test_overlapping_ends_and_doubled_lines_leave_one_clean_contour(sketch, read, draw):
    drawing = sketch()
    draw(drawing)
    job = read(drawing)
    assert census(job) == [(1, 0, 10_000)] and not marks(job.parts[0])


def test_arcs_that_overlap_or_double_a_circle(sketch, read):
    drawing = sketch()
    drawing.add_arc((0, 0), 50, 0, 200)
    drawing.add_arc((0, 0), 50, 170, 360)
    drawing.add_circle((0, 0), 20)
    drawing.add_arc((0, 0), 20, 13, 77)
    (part,) = read(drawing).parts
    assert part.shape.area == approx(math.pi * (50**2 - 20**2), rel=0.003) and not marks(part)


def test_a_thin_ring_is_not_taken_for_a_doubled_circle(sketch, read):
    drawing = sketch()
    drawing.add_circle((0, 0), 1000)
    drawing.add_circle((0, 0), 999)
    assert len(read(drawing).parts[0].shape.interiors) == 1


def test_holes_and_islands_to_any_depth(sketch, read):
    drawing = sketch()
    for half in (10, 50, 30, 20, 40):
        drawing.box(-half, -half, half, half)
    assert census(read(drawing)) == [(1, 0, 400), (1, 1, 2000), (1, 1, 3600)]


def test_parts_may_touch(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 10, 10)
    drawing.box(10, 0, 30, 10)
    drawing.lines((50, 0), (60, 0), (60, 10), (50, 0), (40, 0), (40, -30), (50, 0))
    assert census(read(drawing)) == [(1, 0, 50), (1, 0, 100), (1, 0, 150), (1, 0, 200)]


def test_a_hole_may_run_along_the_outline(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 100, 100)
    drawing.box(0, 40, 20, 60)
    assert read(drawing).parts[0].shape.area == approx(9600, abs=1)


def test_a_line_between_corners_is_cut_with_its_part(sketch, read):
    drawing = sketch()
    drawing.lines(*SQUARE, (100, 100))
    (part,) = read(drawing).parts
    assert (part.shape.area, len(part.drawing["cuts"])) == (10_000, 1)
    assert "kept 1 open contour on parts, to be cut as drawn: on layer '0' from" in read.notes


def test_stray_open_curves_are_left_out_with_their_place(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 10, 10)
    drawing.lines((20, 0), (30, 5), (40, 0), layer="doodle")
    assert census(read(drawing)) == [(1, 0, 100)]
    assert "not inside any part: on layer 'doodle' from (20, 0) to (40, 0)" in read.notes


def test_crossings_are_reported_with_layers_and_place(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 100, 100, layer="Outline")
    drawing.box(90, 40, 105, 60, layer="Pocket")
    with pytest.raises(InputError, match=r"(?s)'Pocket' crosses one on layer 'Outline' at \(100, [46]0\).*layers="):
        read(drawing, strict=True)
    (part,) = read(drawing, layers=["outline"]).parts
    assert (part.shape.area, marks(part)) == (10_000, ["polyline"])
    assert "partly off its material" in read.notes
    with pytest.raises(InputError, match="no curve is on 'Cut'; its curves are on layers 'Outline', 'Pocket'"):
        read(drawing, layers=["Cut"])


@pytest.mark.parametrize("loose", [False, True])
def test_a_bow_tie_is_one_part_or_strictly_refused(sketch, read, loose):
    drawing = sketch()
    points = [(0, 0), (10, 10), (10, 0), (0, 10), (0, 0)]
    drawing.lines(*points) if loose else drawing.add_lwpolyline(points)
    with pytest.raises(InputError, match=r"layer '0' crosses or touches itself at \(5, 5\)"):
        read(drawing, strict=True)
    assert census(read(drawing)) == [(1, 0, 50)]


def test_engraving_travels_with_its_own_part_and_is_no_hole(sketch, read):
    drawing = sketch()
    drawing.box(0, 0, 100, 100, layer="Sketch")
    drawing.box(20, 20, 80, 80)
    drawing.box(30, 30, 70, 70)
    drawing.add_circle((50, 50), 5, dxfattribs={"layer": "ENGRAVE"})
    drawing.add_text("A", dxfattribs={"insert": (5, 5)})
    frame, island = read(drawing).parts
    assert (marks(frame), marks(island), island.shape.area) == (["text"], ["arc"], 1600)
    assert len(read(drawing, layers=["0", "Sketch", "ENGRAVE"]).parts[1].shape.interiors) == 1


def test_identical_parts_become_one_as_far_as_they_may_turn_and_flip(sketch, read):
    drawing = sketch()
    block = drawing.document.blocks.new("part")
    block.add_lwpolyline([(0, 0, 0), (30, 0, 0.3), (0, 12, 0)], "xyb", close=True)
    block.add_circle((5, 4), 2)
    for index, attributes in enumerate([{}, {}, {"rotation": 33}, {"xscale": -1, "rotation": 100}]):
        drawing.add_blockref("part", (100 * index, 7), dxfattribs=attributes)

    def quantities(**options):
        return [part.quantity for part in read(drawing, **options).parts]

    assert quantities() == [3, 1]
    assert quantities(mirror=True) == [4]
    assert quantities(rotations=[0]) == [2, 1, 1]
    assert quantities(quantity=10) == [30, 10]


def test_parts_that_differ_in_a_hole_or_a_text_stay_apart(sketch, read):
    drawing = sketch()
    for index, (radius, text) in enumerate([(5, "A"), (5.01, "A"), (5, "B"), (5, "A")]):
        drawing.box(200 * index, 0, 200 * index + 100, 50)
        drawing.add_circle((200 * index + 20, 20), radius)
        drawing.add_text(text, dxfattribs={"insert": (200 * index + 60, 20)})
    assert [(part.name, part.quantity) for part in read(drawing).parts] == [("part-1", 2), ("part-2", 1), ("part-3", 1)]
