"""The direct model, the grid model and brute force on tiny jobs."""

from itertools import permutations, product

import numpy as np
import pytest

import tetris_approx as ta
from tetris_approx import Box, Hull, Item, Job, Plane
from tetris_approx.cargo.translation import Translation
from tetris_approx.models import highs
from tetris_approx.models.direct import DirectModel, Formulation
from tetris_approx.models.feasibility import FeasibilityModel
from tetris_approx.models.grid import GridModel
from tetris_approx.models.grid_nodes import Lattice
from tetris_approx.models.scope import whole
from tetris_approx.models.solver import maximise
from tetris_approx.support.clock import UNLIMITED

SIGNED = [np.eye(3, dtype=int)[list(p)] * s for p in permutations(range(3)) for s in product((1, -1), repeat=3)]
TURNS = [matrix for matrix in SIGNED if np.linalg.det(matrix) > 0]
ELL = [Box((2, 1, 1)), Box((1, 1, 1), min=(0, 1, 0))]


def cells_of(boxes):
    return np.array([np.add(box.min, cell) for box in boxes for cell in np.ndindex(*map(int, box.size))])


def places(job, item, plane):
    """Every set of unit cells that the item could fill."""
    size, found = np.array(job.container.size, dtype=int), set()
    blocked = {tuple(cell) for cell in cells_of(job.forbidden)}
    for turn in TURNS:
        if "xyz"[np.abs(turn[2]).argmax()] not in item.up:
            continue
        cells = cells_of(item.boxes) @ turn.T
        for shift in np.ndindex(*size):
            moved = cells - cells.min(axis=0) + shift
            own = frozenset(map(tuple, moved))
            if (moved < size).all() and not own & blocked and not moved[:, 0].min() < plane <= moved[:, 0].max():
                found.add(own)
    return found


def brute_force(job):
    steps, best = list(product(range(-int(job.gap), int(job.gap) + 1), repeat=3)), 0
    copies = [item for item in job.items for _ in range(item.quantity)]
    low, high = job.planes[0].range if job.planes else (0, 0)
    for plane in range(int(low), int(high) + 1):
        states = {(frozenset(), 0, 0)}
        for item in copies:
            halos = {own: {tuple(np.add(c, s)) for c in own for s in steps} for own in places(job, item, plane)}
            states |= {
                (taken | halo, volume + item.volume, mass + item.mass)
                for taken, volume, mass in states
                for own, halo in halos.items()
                if not own & taken and mass + item.mass <= (job.max_mass or np.inf)
            }
        best = max(best, *(mass if job.objective == "mass" else volume for _, volume, mass in states))
    return best


def tiny_job(seed):
    rng = np.random.default_rng(seed)
    shapes = [ELL, ELL, (2, 2, 1), (3, 1, 1), (2, 1, 1), (2, 2, 2), [*ELL, Box((1, 1, 1), min=(1, 0, 1))]]
    items = [
        Item(
            f"i{n}",
            shapes[rng.integers(len(shapes))],
            quantity=1 + (n == 0),
            mass=rng.integers(1, 9),
            up=["xyz", "z"][rng.integers(2)],
        )
        for n in range(3)
    ]
    return Job(
        (3, 2, 2),
        items,
        objective=["volume", "mass"][seed % 2],
        gap=int(seed % 5 == 4),
        forbidden=[Box((1, 1, 1), min=(1, 1, 0))] * (seed % 3 == 1),
        planes=[Plane("x", (1, 2))] * (seed % 4 == 2),
        max_mass=12 if seed % 7 == 3 else None,
    )


def optimum(job, build):
    """Without a warm start, so that the model alone finds it."""
    translation = Translation(job)
    model = build(translation.problem)
    outcome = maximise(model.model, UNLIMITED)
    assert outcome.closed
    return translation.layout(model.solution()) if outcome.found else None


def direct(problem):
    return DirectModel(whole(problem))


def grid(problem):
    return GridModel(Lattice(problem))


@pytest.mark.parametrize("seed", range(12))
def test_both_models_agree_with_brute_force(seed, assert_valid):
    job = tiny_job(seed)
    best = brute_force(job)
    for build in (direct, grid):
        layout = optimum(job, build)
        assert_valid(layout)
        assert layout.objective == best
    for method in ("milp", "grid"):
        layout = ta.solve(job, method=method, iterations=100, workers=1)
        assert (layout.objective, layout.status, layout.bound) == (best, "optimal", best)


@pytest.mark.parametrize("options", [{"tightening": False}, {"side_objective": True}, {"transitivity": True}])
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_formulations_have_the_same_optimum(seed, options):
    job = tiny_job(seed)
    assert optimum(job, lambda problem: DirectModel(whole(problem), Formulation(**options))).objective == brute_force(
        job
    )


@pytest.mark.parametrize("build", [direct, grid, lambda problem: FeasibilityModel(whole(problem))])
def test_an_off_centre_mass_is_turned_to_balance_a_fixed_one(build, assert_valid):
    ballast = Item("ballast", (1, 1, 1), mass=1, fixed_rotation=np.eye(3), fixed_offset=(0, 0, 0))
    hammer = Item("hammer", (3, 1, 1), mass=1, centre=(0.5, 0.5, 0.5))
    layout = optimum(Job((4, 1, 1), [ballast, hammer], balance=Box((0, 1, 1), min=(2, 0, 0))), build)
    assert_valid(layout)
    assert layout.placements[1].rotation[0] == (-1, 0, 0)


@pytest.mark.parametrize("build", [direct, grid])
def test_cubes_under_a_slanted_roof(build, assert_valid):
    wedge = Hull([(x, y, z) for y in (0, 1) for x, z in [(0, 0), (4, 0), (0, 4)]])
    layout = optimum(Job(wedge, [Item("cube", (1, 1, 1), quantity=7)]), build)
    assert_valid(layout)
    assert len(layout.placements) == 6


def test_the_feasibility_model_refuses_what_does_not_all_fit():
    job = Job((3, 3, 2), [Item("cube", (2, 2, 2), quantity=2)])
    assert optimum(job, lambda problem: FeasibilityModel(whole(problem))) is None


def test_a_grid_optimum_is_no_proof_where_balance_needs_a_place_between_nodes():
    job = Job((2, 1, 1), [Item("cube", (1, 1, 1))], balance=Box((0.2, 1, 1), min=(0.9, 0, 0)))
    assert optimum(job, grid).objective == 0
    assert ta.solve(job, method="grid", iterations=1).bound == 1


def test_the_grid_keeps_only_sums_of_sides():
    job = Job((1000, 700, 500), [Item("a", (601, 333, 499), quantity=3), Item("b", (398, 699, 251), quantity=2)])
    assert optimum(job, grid).objective == optimum(job, direct).objective


def test_scip_finds_the_same_optimum(capfd):
    job = tiny_job(2)
    layout = ta.solve(job, method="milp", solver="scip", time_limit=60)
    assert (layout.objective, layout.status) == (brute_force(job), "optimal")
    assert capfd.readouterr() == ("", "")


def test_a_child_process_finds_the_same_optimum(monkeypatch):
    monkeypatch.setattr(highs, "_LARGE", 0)
    assert optimum(tiny_job(1), direct).objective == brute_force(tiny_job(1))


@pytest.mark.parametrize(
    ("item", "options", "message"),
    [
        (Item("a", (1, 1, 1), quantity=900), {"method": "milp"}, "direct model is too large"),
        (Item("a", (1, 1, 1), quantity=90), {"method": "milp", "transitivity": True}, "for transitivity cuts"),
        (Item("a", ELL, quantity=9), {"method": "grid"}, "grid model is too large"),
        (Item("a", (1.5, 1, 1)), {"method": "grid"}, "whole numbers .* not 1.5"),
        (Item("a", (1, 1, 1)), {"solver": "nonesuch"}, "'nonesuch' is not installed"),
        (Item("a", (1, 1, 1)), {"transitivity": True}, 'options of the method "milp"'),
    ],
)
def test_what_cannot_be_built_is_refused(item, options, message):
    with pytest.raises(ta.NestingError, match=message):
        ta.solve(Job((100, 100, 100), [item]), **options)


@pytest.mark.parametrize("kind", ["direct", "feasibility", "relaxed", "elastic", "grid"])
def test_every_model_can_be_written(kind, tmp_path):
    ta.build_model(tiny_job(2), kind=kind).write(str(tmp_path / "model.lp"))
    assert "binary" in (tmp_path / "model.lp").read_text()
