import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from nesting import Job, Layout, Part, Placement, Sheet, SheetLayout, verify

SQUARE = shapely.box(0, 0, 1, 1)


def kinds(placements, *, part=None, sheet=None, **options):
    job = Job([part or Part(SQUARE, name="a", quantity=3)], sheet or Sheet(5, 5), **options)
    sheets = (SheetLayout(0, tuple(Placement("a", *at) for at in placements)),)
    return [violation.kind for violation in verify(Layout(job, sheets))]


def test_touching_is_allowed_up_to_the_tolerance():
    assert kinds([(0, 0), (1, 0), (1 - 1e-6, 1)]) == []
    assert kinds([(0, 0), (1 - 1e-5, 0)]) == ["overlap"]
    assert kinds([(-1e-5, 0)]) == ["outside"]


def test_parts_that_coincide_or_cross_overlap():
    assert kinds([(1, 1), (1, 1)]) == ["overlap"]
    bar = Part(shapely.box(-2, -0.1, 2, 0.1), name="a", quantity=2)
    assert kinds([(2.5, 2.5, 0), (2.5, 2.5, 90)], part=bar) == ["overlap"]


def test_clearances_are_round_at_corners():
    assert kinds([(0, 0), (1.71, 1.71)], spacing=1) == []
    assert kinds([(0, 0), (1.70, 1.70)], spacing=1) == ["spacing"]
    defect = Sheet(5, 5, holes=[shapely.box(3, 3, 4, 4)])
    assert kinds([(1.29, 1.29)], sheet=defect, margin=1) == []
    assert kinds([(1.30, 1.30)], sheet=defect, margin=1) == ["margin"]


@pytest.mark.parametrize(
    ("placements", "options", "kind"),
    [
        ([(2, 2, 10)], {"part": Part(SQUARE, name="a", rotations=[[-5, 5]])}, "rotation"),
        ([(2, 2, 0, True)], {}, "mirror"),
        ([(0, 0), (2, 2)], {"part": Part(SQUARE, name="a")}, "quantity"),
        ([(0, 0)], {"part": Part(SQUARE, name="a", fixed=(1, 1))}, "fixed"),
        ([(0, 0)], {"sheet": Sheet(5, 5, balance=shapely.box(2, 2, 3, 3))}, "balance"),
        ([(1, 1)], {"sheet": Sheet(5, 5, holes=[shapely.box(1.4, 1.4, 1.6, 1.6)])}, "outside"),
        ([(0, 0)], {"objective": "bins"}, "claim"),
        ([(float("nan"), 0)], {}, "outside"),
    ],
)
def test_each_rule_is_checked(placements, options, kind):
    assert kinds(placements, **options) == [kind]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.floats(1, 4), st.floats(1, 4), st.floats(0, 360))
def test_overlap_agrees_with_the_area_in_common(x, y, angle):
    other = shapely.affinity.translate(shapely.affinity.rotate(SQUARE, angle, origin=(0, 0)), x, y)
    common = other.intersection(shapely.box(2, 2, 3, 3)).area
    if common == 0 or common > 1e-5:
        assert ("overlap" in kinds([(2, 2), (x, y, angle)])) == (common > 0)


@pytest.mark.parametrize("entry", [Placement._make, tuple, list])
@pytest.mark.parametrize("sequence", [tuple, list, iter])
def test_a_layout_may_be_made_of_any_sequences(sequence, entry):
    job, rows = Job([Part(SQUARE, name="a", quantity=2)], Sheet(5, 5)), [("a", 0, 0, 0, False), ("a", 0.5, 0, 0, False)]
    layout = Layout(job, sequence([SheetLayout(0, sequence(map(entry, rows)), locked=sequence([1]))]), unplaced=[])
    assert layout == Layout(job, (SheetLayout(0, tuple(map(Placement._make, rows)), locked=(1,)),))
    assert [violation.kind for violation in verify(layout)] == ["overlap"]


@pytest.mark.parametrize(
    ("objective", "sheet", "changes", "cause"),
    [
        ("strip", Sheet(height=5), {}, "length: a strip needs a positive length"),
        ("strip", Sheet(5, 5), {}, "length: a strip needs a positive length"),
        ("strip", Sheet(height=5), {"length": np.nan}, "length: a strip needs a positive length"),
        ("enclose", Sheet(5, 5), {}, "scale: the enclose objective needs a positive scale"),
        ("enclose", Sheet(5, 5), {"scale": -1}, "scale: the enclose objective needs a positive scale"),
        ("bins", Sheet(5, 5), {"scale": 2}, "scale: only the enclose objective scales its sheet"),
        ("bins", Sheet(5, 5), {"sheet": 1}, "sheet is 1, but the job has 1 sheet(s)"),
        ("strip", Sheet(5, 5), {"sheet": -1}, "sheet is -1, but the job has 1 sheet(s)"),
        ("bins", Sheet(5, 5), {"placements": [("b", 0, 0)]}, "placements[0]: the job has no part named 'b'"),
        ("bins", Sheet(5, 5), {"locked": [1]}, "locked names placements[1], which the sheet does not have"),
    ],
)
def test_a_malformed_layout_gets_its_own_reason(objective, sheet, changes, cause):
    job = Job([Part(SQUARE, name="a")], sheet, objective=objective)
    (violation,) = verify(Layout(job, [SheetLayout(**{"sheet": 0, "placements": [("a", 0, 0)], **changes})]))
    assert (violation.kind, violation.message, violation.sheet) == ("malformed", f"sheets[0].{cause}", 0)
