import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from nesting import Job, Part, Sheet, solve
from tetris_approx.covers.fast import cover
from tetris_approx.covers.milp import milp_cover
from tetris_approx.support.clock import Clock

# Upright slabs cover it exactly with four rectangles, level ones too, and a mix of both with three.
HOOKS = np.array(
    [(0, 0), (1, 0), (1, 1), (5, 1), (5, 2), (4, 2), (4, 4), (3, 4), (3, 2), (1, 2), (1, 3), (0, 3)], float
)


def union(boxes):
    return shapely.union_all(shapely.box(*boxes.reshape(-1, 4).T))


@settings(derandomize=True, deadline=None, max_examples=4)
@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_it_holds_the_polygon_in_no_more_area_than_the_fast_cover(seed, rectangles, holed):
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * np.random.default_rng(seed).uniform(0.3, 1, (8, 1))
    rings = [outline, 0.6 * outline] if holed else [outline]
    boxes = milp_cover(rings, rectangles)
    assert len(boxes) <= rectangles
    assert union(boxes).buffer(1e-9).covers(shapely.Polygon(outline, rings[1:]))
    assert union(boxes).area <= union(cover(rings, rectangles)).area + 1e-9


def test_it_cuts_along_both_axes():
    area = shapely.Polygon(HOOKS).area
    assert union(milp_cover([HOOKS], 3)).area == pytest.approx(area)
    assert union(cover([HOOKS], 3)).area > area + 0.5


def test_a_spent_clock_gives_the_fast_cover():
    assert np.array_equal(milp_cover([HOOKS], 3, Clock(0)), cover([HOOKS], 3))


def test_phase_1_takes_it_as_an_option():
    # The squares fit only into the three notches that the exact cover leaves open.
    parts = [Part(HOOKS, rotations=[0], value=100), Part(shapely.box(0, 0, 1, 1), quantity=11)]
    job = Job(parts, Sheet(5, 4))
    fast, milp = (solve(job, method="tetris", rectangles=3, cover=way, iterations=1) for way in ("fast", "milp"))
    assert milp.utilization == pytest.approx(1)
    assert fast.utilization < 1
