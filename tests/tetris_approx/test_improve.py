from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from tetris_approx.core.check import is_valid
from tetris_approx.core.problem import Cluster, Orientation, Problem, Region
from tetris_approx.heuristic.improve import SECONDS_PER_ROUND, by_models, by_sweeps
from tetris_approx.models.direct import DirectModel
from tetris_approx.models.scope import whole
from tetris_approx.support.clock import Clock


def improve(problem, start, *, rounds, seed=0, method=by_models, stop=None):
    clock = Clock(work=rounds * SECONDS_PER_ROUND, stop=stop)
    return method(problem, start, clock, random=np.random.default_rng(seed))


def flat_item(*boxes, turns=4, mass=1.0):
    boxes, poses = np.array(boxes, dtype=float), []
    area = shapely.union_all([shapely.box(*box.ravel()) for box in boxes]).area
    for _ in range(turns):
        poses.append(Orientation(boxes, boxes.mean(axis=(0, 1))))
        boxes = np.sort(boxes @ np.array([[0, 1], [-1, 0]]), axis=1)
    return Cluster(tuple(poses), area, mass)


def staircases(count, seed=0):
    """Items of three to five overlapping bars."""
    rng = np.random.default_rng(seed)
    bars = [
        [[[rng.uniform(0, 2), y], [rng.uniform(3, 7), y + 1.2]] for y in range(rng.integers(3, 6))]
        for _ in range(count)
    ]
    return tuple(flat_item(*boxes) for boxes in bars)


def in_columns(problem):
    """A poor but valid start: bounding boxes stacked in columns."""
    solution, (x, y), width = problem.empty(), problem.domain.bounds[0], 0
    for index, item in enumerate(problem.items):
        pose = item.orientations[0]
        if y + pose.size[1] > problem.domain.bounds[1, 1]:
            x, y, width = x + width + problem.gap, problem.domain.bounds[0, 1], 0
        trial = solution.placing(index, 0, np.array([x, y]) - pose.bounds[0])
        solution = trial if is_valid(replace(problem, balance=None), trial) else solution
        y, width = y + pose.size[1] + problem.gap, max(width, pose.size[0])
    return solution


def shapes_of(problem, solution):
    boxes, owners = problem.components(solution)
    return [shapely.union_all([shapely.box(*box.ravel()) for box in boxes[owners == item]]) for item in solution.loaded]


def assert_apart(problem, solution):
    for a, b in combinations(shapes_of(problem, solution), 2):
        assert a.intersection(b).area < 1e-5
        assert a.distance(b) > problem.gap - 1e-5


ELL = flat_item([[0, 0], [2, 1]], [[0, 0], [1, 2]])


def test_the_full_model_interlocks_two_ells():
    problem = Problem((ELL, ELL, ELL), Region.box([0, 0], [3, 2]))
    solution = improve(problem, problem.empty(), rounds=1)
    assert len(solution.loaded) == 2
    assert_apart(problem, solution)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e7)])
def test_the_shortest_strip_is_found_at_any_scale(scale, shift):
    ell = flat_item(*ELL.orientations[0].boxes * scale)
    problem = Problem((ell,) * 2, Region.box([shift, shift], [np.inf, shift + 2 * scale]), "length")
    solution = improve(problem, problem.empty(), rounds=1)
    assert len(solution.loaded) == 2
    assert problem.length(solution) - shift == pytest.approx(3 * scale)


@pytest.mark.parametrize("method", [by_models, by_sweeps])
def test_a_long_strip_gets_shorter_and_a_seed_repeats_in_any_thread(capfd, method):
    problem = Problem(staircases(40), Region.box([0, 0], [np.inf, 30]), "length", gap=0.1)
    start = in_columns(problem)
    solution = improve(problem, start, rounds=3, seed=5, method=method)
    assert len(solution.loaded) == 40
    assert problem.length(solution) < problem.length(start) - 1
    assert_apart(problem, solution)
    with ThreadPoolExecutor(1) as pool:
        again = pool.submit(improve, problem, start, rounds=3, seed=5, method=method).result()
    assert np.array_equal(again.offsets, solution.offsets)
    assert capfd.readouterr() == ("", "")


def test_a_knapsack_gains_within_its_side_conditions():
    sheet, zone = shapely.Polygon([(0, 0), (30, 0), (30, 10), (15, 25), (0, 25)]), np.array([[9.0, 9], [12, 11]])
    domain = Region.cut([[0, 0], [30, 25]], [[1, 1]], [40])
    problem = Problem(staircases(40), domain, forbidden=(zone,), balance=Region.box([11, 9], [15, 13]))
    start = in_columns(problem)
    solution = improve(problem, start, rounds=6)
    assert problem.value(solution) > problem.value(start)
    assert_apart(problem, solution)
    load = shapely.union_all(shapes_of(problem, solution))
    assert (load - (sheet - shapely.box(*zone.ravel()))).area < 1e-5
    assert shapely.box(11, 9, 15, 13).distance(shapely.Point(problem.centres(solution).mean(axis=0))) < 1e-5


def test_a_required_item_outranks_a_more_valuable_one():
    square = flat_item([[0, 0], [2, 2]], turns=1)
    problem = Problem((square, replace(ELL, required=True)), Region.box([0, 0], [2, 2]))
    assert improve(problem, problem.empty().placing(0, 0, np.zeros(2)), rounds=1).loaded.tolist() == [1]


def test_a_stopped_run_returns_its_start_made_valid():
    problem = Problem((ELL, ELL), Region.box([0, 0], [9, 9]))
    piled = problem.empty().placing(0, 0, np.zeros(2)).placing(1, 0, np.zeros(2))
    assert len(improve(problem, piled, rounds=1, stop=lambda: True).loaded) == 1


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_written_model_has_the_same_optimum(tmp_path, suffix):
    import highspy

    path = str(tmp_path / f"model.{suffix}")
    DirectModel(whole(Problem((ELL,) * 3, Region.box([0, 0], [3, 2])), None)).model.in_pyomo()[0].write(path)
    highs = highspy.Highs()
    highs.readModel(path)
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(6)
