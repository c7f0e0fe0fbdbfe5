"""Each fast path beside a slow, plain twin."""

import math

import numpy as np
import pytest
import shapely
from numba import njit
from shapely import affinity

from nesting import Job, Layout, Part, Sheet, SheetLayout
from nesting.geometry.site import Site
from nesting.search.board import Board
from nesting.search.kernels import lanes
from nesting.search.kernels.collide import collide, show_all
from nesting.search.kernels.relax import _solve_banded
from nesting.search.kernels.state import FAR, KNEE, UNKNOWN, state_at
from nesting.search.kinds import Catalogue
from nesting.search.strip import StripSearch, spring_back
from scripts.random_jobs import faults

ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
SHAPES = [shapely.Polygon(ELL), shapely.Point(0, 0).buffer(1, 5), shapely.Polygon([(0, 0), (3, 0), (1, 1)])]


def scattered(seed, count, *, spacing=0.0, sheet=None, rotations="free"):
    random = np.random.default_rng(seed)
    job = Job(
        [Part(shape, quantity=count, rotations=rotations) for shape in SHAPES], sheet or Sheet(14, 10), spacing=spacing
    )
    board = Board(Catalogue(job), Site.of_sheet(job, 0), range(3), count, seed)
    for kind in random.integers(3, size=count):
        board.insert(kind, far=1)
    poses = board.poses
    if rotations == "free":
        poses["angle"] = random.uniform(0, math.tau, count)
    board.poses = poses
    return board


def layout_of(board):
    return Layout(board.site.job, (SheetLayout(0, tuple(board.placements(board.poses))),), status="feasible")


def plain_pieces(board, pose):
    """Each piece as its points, normals and offsets."""
    orientation = board._state["orientations"][pose["orientation"]]
    turn = np.array(
        [[math.cos(pose["angle"]), math.sin(pose["angle"])], [-math.sin(pose["angle"]), math.cos(pose["angle"])]]
    )
    for piece in board._state["exact_shapes"][orientation["first_piece"] :][: orientation["pieces"]]:
        points = np.column_stack([piece["x"], piece["y"]]) @ turn + (pose["x"], pose["y"])
        normals = np.column_stack([piece["nx"], piece["ny"]]) @ turn
        yield points, normals, (points @ normals.T).max(axis=0)


def plain_pair_cost(board, first, second):
    def one_way(axes, points):
        return (np.maximum(axes[2] - points[0] @ axes[1].T, 0) ** 2).sum(axis=0).min()

    def boxes_meet(a, b):
        return (a.min(axis=0) < b.max(axis=0)).all() and (b.min(axis=0) < a.max(axis=0)).all()

    pairs = [(a, b) for a in plain_pieces(board, first) for b in plain_pieces(board, second)]
    return sum(min(one_way(a, b), one_way(b, a)) for a, b in pairs if boxes_meet(a[0], b[0]))


def plain_costs(board, index):
    """A part's cost against the walls, and against each earlier part."""
    poses = board.poses
    points = np.vstack([piece[0] for piece in plain_pieces(board, poses[index])])
    walls = (np.maximum([-points, points - (board.width, board.height)], 0) ** 2).sum()
    return np.array([walls, *(plain_pair_cost(board, poses[index], other) for other in poses[:index])])


@njit
def fast_cost(address, slot):
    state = state_at(address)
    show_all(state, state.first_part, 0.0)
    return collide(state, slot, slot, FAR)


def test_lanes_compute_as_numpy_does():
    @njit
    def compute(a, b, out):
        x, y = lanes.load(a), lanes.load(b)
        lanes.store(out, lanes.larger(x * y - 0.5, lanes.smaller(x, y)) + lanes.where_positive(x, 2.0))
        return lanes.least(x), lanes.greatest(x), lanes.total(x), lanes.below(x, y)

    a, b, out = np.random.default_rng(0).normal(size=(3, 8)).astype(np.float32)
    assert compute(a, b, out) == pytest.approx((a.min(), a.max(), a.sum(), np.packbits(a < b, bitorder="little")[0]))
    assert out == pytest.approx(np.maximum(a * b - 0.5, np.minimum(a, b)) + 2 * (a > 0))


@pytest.mark.parametrize(("seed", "count"), [(0, 12), (1, 12), (2, 70)])
def test_both_precisions_agree_with_the_plain_cost(seed, count):
    board = scattered(seed, count)
    costs = [plain_costs(board, index) for index in range(count)]
    for index, squares in enumerate(costs):
        softened = 2 * KNEE * (np.sqrt(squares + KNEE**2) - KNEE)
        assert fast_cost(board._state.address, index + 1) == pytest.approx(softened.sum(), rel=1e-3, abs=1e-7)
    board.settle(0)
    assert board.energy == pytest.approx(sum(map(np.sum, costs)), rel=1e-3)


@pytest.mark.parametrize("spacing", [0.0, 0.4])
def test_a_board_is_clear_just_when_shapely_says_so(spacing):
    sheet = Sheet(outline=[(0, 0), (12, 0), (12, 5), (7, 9), (0, 9)], holes=[affinity.translate(SHAPES[1], 5, 4)])
    verdicts = set()
    for seed in range(60):
        board = scattered(seed, 2, spacing=spacing, sheet=sheet)
        board.settle(0)
        wrong = [fault for fault in faults(layout_of(board)) if "add up" not in fault]
        assert board.is_clear == (not wrong)
        verdicts.add(board.is_clear)
    assert verdicts == {False, True}


def test_the_banded_solver_agrees_with_the_dense_one():
    random, size = np.random.default_rng(0), 30
    starts = np.maximum(np.arange(size) - random.integers(0, 8, size), 0)
    lower = np.tril(random.normal(size=(size, size))) * (np.arange(size) >= starts[:, None])
    matrix = lower + lower.T + np.diag([20.0] * (size - 1) + [-20.0])
    unknowns = np.zeros(size, UNKNOWN)
    unknowns["band_start"], unknowns["gradient"] = starts, random.normal(size=size)
    njit(lambda matrix, unknowns: _solve_banded(matrix, unknowns, size))(matrix.copy(), unknowns)
    assert unknowns["step"] == pytest.approx(np.linalg.solve(matrix, -unknowns["gradient"]))


def test_separating_and_springing_back_leave_a_valid_layout():
    board = scattered(0, 25)
    _, board.poses = board.separate(100)
    assert spring_back(board) < board.width
    assert [fault for fault in faults(layout_of(board)) if "add up" not in fault] == []


@pytest.mark.parametrize("seed", range(3))
def test_leaving_listed_angles_out_of_the_relaxation_changes_no_step(seed):
    fast, plain = (scattered(seed, 20, rotations=[0, 90, 200]) for _ in range(2))
    plain._state["freedoms"] = 3
    for board in (fast, plain):
        board.settle(3, pressure=0.1)
    assert fast._state["freedoms"] == 2
    assert fast.size == pytest.approx(plain.size)
    for field in ("x", "y", "angle"):
        assert fast.poses[field] == pytest.approx(plain.poses[field], abs=1e-6)


def test_a_column_that_is_a_little_too_tall_does_not_hold_the_search():
    """Three in a column overlap by very little, and no length of the strip frees them."""
    job = Job([Part(shapely.box(0, 0, 1, 1), quantity=6, rotations=[0])], Sheet(9, 2.999))
    board = Board(Catalogue(job), Site.of_sheet(job, 0), [0], 6, 0)
    centres = np.array([(x + 0.5, y + 0.5) for x in range(2) for y in range(3)]) * board.scale
    search = StripSearch(board, board.poses_at(0, centres, np.zeros(6)), 2 * board.scale, np.random.default_rng(0))
    for _ in range(80):
        search.step(0.5)
    assert search.score / board.scale == pytest.approx(3)
