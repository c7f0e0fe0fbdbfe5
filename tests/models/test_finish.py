import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout, verify
from nesting.layout import right_end
from nesting.models.nlp.finish import compact
from tetris_approx.support.clock import Clock

SQUARE = shapely.box(0, 0, 1, 1)
ELL = shapely.Polygon([(0, 0), (1, 0), (1, 0.4), (0.4, 0.4), (0.4, 0.8), (0, 0.8)])


def compacted(job, placements, **options):
    sheet = compact(job, SheetLayout(0, tuple(placements)), **{"rounds": 12, **options})
    assert verify(Layout(job, (sheet,), status="incomplete")) == []
    return sheet


def squares(count, sheet, **options):
    return Job([Part(SQUARE, name="s", quantity=count)], sheet, objective="strip", **options)


def test_overlapping_squares_end_as_an_exact_grid(capfd):
    rough = [Placement("s", x, y, 0.1) for x in (0.05, 1.04) for y in (0.001, 0.999)]
    assert compacted(squares(4, Sheet(height=2)), rough).length == pytest.approx(2, abs=1e-6)
    assert capfd.readouterr() == ("", "")


def test_spacing_is_a_true_distance_between_corners():
    job = Job(
        [Part(SQUARE, name="s", quantity=2, rotations=[0])],
        Sheet(height=2.5),
        objective="strip",
        spacing=0.5,
        margin=0.1,
    )
    sheet = compacted(job, [Placement("s", 0.1, 0.1), Placement("s", 1.7, 1.4)], locked=1, rounds=2)
    first, second = Layout(job, (sheet,)).shapes()
    assert first.distance(second) == pytest.approx(0.5, abs=1e-6)
    assert second.bounds[0] - first.bounds[2] == pytest.approx(0.4, abs=1e-5)


@pytest.mark.parametrize(("rotations", "angle"), [("free", 0), ([[10, 40]], 10), ([[370, 400], 0], 10), ([20], 20)])
def test_a_part_turns_only_as_far_as_it_may(rotations, angle):
    job = Job([Part(SQUARE, name="s", rotations=rotations)], Sheet(height=3), objective="strip")
    sheet = compacted(job, [Placement("s", 0.5, 1, 20)])
    assert sheet.placements[0].angle == pytest.approx(angle, abs=1e-3)
    assert sheet.length == pytest.approx(math.cos(math.radians(angle)) + math.sin(math.radians(angle)), abs=1e-5)


def test_a_part_stays_in_the_hole_of_a_locked_one():
    frame = Part(shapely.box(0, 0, 3, 3), holes=[shapely.box(0.5, 0.5, 2.5, 2.5)], name="frame")
    job = Job([frame, Part(SQUARE, name="s")], Sheet(4, 4), spacing=0.1)
    held = Placement("frame", 0.1 + 0.2, 1 / 3)
    sheet = compacted(job, [held, Placement("s", 1.3, 1.3, 5)], locked=1)
    assert sheet.placements[0] == held
    assert right_end(job, sheet.placements[1:]) == pytest.approx(1.9, abs=1e-5)


def test_the_margin_is_kept_beside_a_notch_and_a_defect():
    outline = [(0, 0), (6, 0), (6, 4), (2, 4), (2, 1.5), (0, 1.5)]
    sheet = Sheet(outline=outline, holes=[shapely.box(1, 0.1, 2.2, 1.4)])
    job = Job([Part(SQUARE, name="s", quantity=2, rotations=[0])], sheet, margin=0.2)
    placed = compacted(job, [Placement("s", 2.6, 0.25), Placement("s", 2.5, 2.7)])
    assert right_end(job, placed.placements) == pytest.approx(3.4, abs=1e-5)


def test_balance_holds_the_parts_back():
    job = Job([Part(SQUARE, name="s", quantity=2)], Sheet(8, 3, balance=shapely.box(3, 0, 5, 3)))
    sheet = compacted(job, [Placement("s", 2.8, 0.2), Placement("s", 2.9, 1.6)])
    assert right_end(job, sheet.placements) == pytest.approx(3.5, abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.sampled_from([1e-6, 1, 1e7]), st.sampled_from([0, 1e6]), st.booleans(), st.floats(0, 0.1))
def test_scale_origin_and_mirroring_do_not_matter(scale, offset, mirror, spacing):
    far = offset * scale
    shape = shapely.transform(ELL, lambda points: points * scale + far)
    stock = Sheet(outline=shapely.box(far, far, far + 5 * scale, far + scale))
    job = Job([Part(shape, name="l", quantity=2, mirror=True, rotations=[0])], stock, spacing=spacing * scale)
    shift = 2 * far + scale if mirror else 0
    rough = [Placement("l", shift + x * scale, 0.1 * scale, 0, mirror) for x in (0.1, 1.3)]
    sheet = compacted(job, rough)
    assert [at.mirror for at in sheet.placements] == [mirror] * 2
    assert (right_end(job, sheet.placements) - far) / scale == pytest.approx(2 + spacing, abs=1e-5)


def test_it_repeats_in_another_thread():
    job, rough = squares(2, Sheet(height=1.5)), [Placement("s", 0.3, 0.1, 10), Placement("s", 1.6, 0.2, 5)]
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(compacted, job, rough).result() == compacted(job, rough)


def test_it_declines_what_it_cannot_do():
    job = Job([Part(SQUARE, name="s", quantity=2)], Sheet(1.99, 1))
    sheet = SheetLayout(0, (Placement("s", 0, 0), Placement("s", 0.99, 0)))
    assert compact(job, sheet) is None
    alone = SheetLayout(0, sheet.placements[:1])
    assert compact(job, alone, clock=Clock(1e-3)) is None
    assert compact(job, alone, clock=Clock(stop=lambda: True)) is None
    assert compact(job, alone, locked=1) is None
