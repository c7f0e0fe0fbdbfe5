"""Convex pieces, outer shapes, fits and covers, held against Shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

from nesting import Part
from nesting.geometry.convex import convex_pieces, polygons_in
from nesting.geometry.fit import fitting_angle
from nesting.geometry.links import lowest_linked
from nesting.geometry.simplify import outer_shape
from tetris_approx.covers.bottom_left import Covers, bottom_left
from tetris_approx.covers.fast import cover, fine_cover

quick = settings(derandomize=True, deadline=None, max_examples=60)


@st.composite
def polygons(draw):
    """Unions of boxes and discs less some others: rich in holes, necks and collinear points."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))

    def blob():
        x, y, width, height = random.integers(1, 6, 4).tolist()
        return (
            shapely.box(x, y, x + width, y + height)
            if random.random() < 0.7
            else shapely.Point(x, y).buffer(width / 2, 4)
        )

    shape = shapely.union_all([blob() for _ in range(5)] + [shapely.box(0, 0, 8, 0.5)]) - blob() - blob()
    largest = max(polygons_in(shape), key=lambda piece: piece.area)
    turned = affinity.rotate(largest, draw(st.sampled_from([0, 0, 17.3])))
    return turned if turned.is_valid else largest


def rings(shape):
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shape)]


def union(boxes):
    return shapely.union_all(shapely.box(*boxes.reshape(-1, 4).T))


@quick
@given(polygons())
def test_convex_pieces_tile_the_polygon(shape):
    pieces = [shapely.Polygon(ring) for ring in convex_pieces(shape, max_vertices=8)]
    assert all(piece.exterior.is_ccw and len(piece.exterior.coords) <= 9 for piece in pieces)
    assert sum(piece.convex_hull.area for piece in pieces) == pytest.approx(shape.area)
    assert sum(piece.intersection(shape).area for piece in pieces) == pytest.approx(shape.area)


@quick
@given(polygons(), st.sampled_from([0.001, 0.05, 1.0]))
def test_an_outer_shape_holds_the_polygon(shape, step_area):
    coarse = outer_shape(shape, step_area)
    assert coarse.is_valid
    assert coarse.buffer(1e-9).covers(shape)


@quick
@given(polygons(), st.integers(1, 8))
def test_every_cover_contains_its_polygon(shape, rectangles):
    boxes = cover(rings(shape), rectangles)
    assert len(boxes) <= rectangles
    assert union(boxes).buffer(1e-9).covers(shape)
    assert union(boxes).area <= shape.envelope.area + 1e-9
    assert union(fine_cover(rings(shape), 0.5)).buffer(1e-9).covers(shape)


def test_covers_of_known_least_area():
    frame = shapely.box(0, 0, 9, 7) - shapely.box(1, 2, 8, 5)
    assert union(cover(rings(frame), 4)).area == pytest.approx(frame.area)
    # Equal steps are best for a triangle, and leave 1 / (2 k) of the square over.
    assert union(cover([np.array([(0, 0), (1, 0), (0, 1)])], 4)).area == pytest.approx(1 / 2 + 1 / 8)


@quick
@given(polygons(), st.floats(4, 12), st.floats(4, 12))
def test_a_part_is_called_a_misfit_only_if_no_angle_fits(shape, width, height):
    found = fitting_angle(Part(shape), (width, height), 1e-6)
    angles = np.arange(0, 180, 2.0) if found is None else [found[0]]
    sizes = [np.ptp(np.reshape(affinity.rotate(shape, angle).bounds, (2, 2)), axis=0) for angle in angles]
    assert any((size <= (width + 1e-4, height + 1e-4)).all() for size in sizes) == (found is not None)


@pytest.mark.parametrize("seed", range(10))
def test_bottom_left_finds_the_place_that_brute_force_does(seed):
    random = np.random.default_rng(seed)
    corners = random.integers(0, 3, (4, 2, 2))
    kinds = np.stack([corners, corners + random.integers(1, 3, (4, 2, 2))], axis=2).astype(float)
    bounds, taken = np.array([[0.0, 0.0], [14.0, 9.0]]), np.array([[[3.0, 3.0], [5.0, 4.0]]])
    sequence = random.integers(4, size=20)
    chosen, offsets = bottom_left(Covers.of([[boxes] for boxes in kinds]), sequence, bounds, taken)
    for kind, placed, offset in zip(sequence, chosen == 0, offsets, strict=True):

        def free(at, kind=kind, taken=taken):
            boxes = kinds[kind] + at
            apart = (boxes[:, None, 1] <= taken[:, 0]) | (boxes[:, None, 0] >= taken[:, 1])
            return apart.any(axis=2).all() and (boxes[:, 0] >= bounds[0]).all() and (boxes[:, 1] <= bounds[1]).all()

        first = next(filter(free, ((x, y) for x in range(-3, 14) for y in range(-3, 9))), None)
        assert placed == (first is not None)
        if placed:
            assert offset == pytest.approx(first, abs=1e-6)
            taken = np.vstack([taken, kinds[kind] + first])


@quick
@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=14))
def test_each_member_of_a_linked_group_is_given_its_lowest(pairs):
    group = [{member} for member in range(12)]
    for a, b in pairs:
        joined = group[a] | group[b]
        group = [joined if member in joined else group[member] for member in range(12)]
    assert lowest_linked(12, *np.array(pairs, dtype=int).reshape(-1, 2).T).tolist() == list(map(min, group))
