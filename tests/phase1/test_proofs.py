"""Every claim of the proofs against brute force, and the jobs on which a careless one would be false."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
import shapely
from shapely import affinity, box

import nesting
from nesting import Job, Part, Sheet
from nesting.layout import used_shares
from nesting.phase1.proofs.sheet import ExactSheet
from scripts.trial import Variant, engine, only
from tetris_approx.models.fitting.dual_feasible import rescaled_areas
from tetris_approx.models.fitting.question import Verdict
from tetris_approx.models.fitting.relative import RelativeSearch

RIGHT = [0, 90, 180, 270]
SQUARE = box(0, 0, 1, 1)
FRAME = box(0, 0, 3, 3) - box(1, 1, 2, 2)
SHAPES = [
    *(box(0, 0, width, height) for width, height in [(1, 1), (2, 1), (3, 1), (2, 2), (3, 2), (3, 3)]),
    box(0, 0, 2, 2) - SQUARE,
    box(0, 0, 3, 2) - box(0, 0, 2, 1),
    box(0, 0, 3, 2) - box(1, 1, 2, 2),
    box(0, 0, 2, 1) | box(1, 1, 3, 2),
    FRAME,
]


def proved(job, iterations=2500):
    """From no layout at all, so that the proof alone finds the optimum."""
    with only("prove"), engine(Variant(shares={"prove": 1})):
        layout = nesting.solve(job, iterations=iterations)
    assert nesting.verify(layout) == []
    return layout


def cells_of(shape):
    left, bottom, right, top = (round(value) for value in shape.bounds)
    cells = product(range(left, right), range(bottom, top))
    return frozenset((x, y) for x, y in cells if shape.contains(shapely.Point(x + 0.5, y + 0.5)))


def places(job, part, free):
    """Every set of the free cells that the part could fill."""
    shape, found = part.shape if job.fill_holes else shapely.Polygon(part.shape.exterior), set()
    for (angle, _), flip in product(part.rotations, [1, -1][: 1 + part.mirror]):
        own = cells_of(affinity.rotate(affinity.scale(shape, flip, 1, origin=(0, 0)), angle, origin=(0, 0)))
        x0, y0 = min(own)
        found |= {frozenset((x - x0 + dx, y - y0 + dy) for x, y in own) for dx, dy in free}
    return [own for own in found if own <= free]


def fitter(job, region):
    """Says whether so many copies of each part fit in a region, by trying every place."""
    options = [places(job, part, cells_of(region.buffer(-job.margin, join_style="mitre"))) for part in job.parts]

    @cache
    def fits(counts, taken=frozenset()):
        index = next((index for index, count in enumerate(counts) if count), None)
        if index is None:
            return True
        rest = tuple(count - (other == index) for other, count in enumerate(counts))
        return any(fits(rest, taken | own) for own in options[index] if not own & taken)

    return fits


def selections(counts):
    return product(*(range(count + 1) for count in counts))


def brute_force(job):
    """The best objective and, for bins, the least used share of a sheet; None if what is required cannot fit."""
    demand = tuple(part.quantity for part in job.parts)
    if job.objective == "strip":
        lengths = range(1 + 2 * int(job.margin), 18)
        return next(((n,) for n in lengths if fitter(job, job.sheets[0].region(n))(demand)), None)
    fitters = [fitter(job, sheet.region()) for sheet in job.sheets]
    if job.objective == "knapsack":
        values = [part.value for part in job.parts]
        allowed = (counts for counts in selections(demand) if counts[0] >= (job.parts[0].required or 0))
        return max(((np.dot(values, counts),) for counts in allowed if fitters[0](counts)), default=None)

    @cache
    def cut_at(sheet, axis, end):
        """The cut keeps no margin, so it is made that much further on."""
        size = [sheet.width, sheet.height]
        size[axis] = end + job.margin
        return fitter(job, sheet.region() & box(0, 0, *size))

    def least_share(sheet, counts):
        sides = enumerate(map(int, (sheet.width, sheet.height)))
        cuts = [(axis, end, side) for axis, side in sides for end in range(1 + int(job.margin), side + 1)]
        return min(end / side for axis, end, side in cuts if cut_at(sheet, axis, end)(counts))

    @cache
    def cheapest(counts):
        if not any(counts):
            return 0, math.inf
        outcomes = [(math.inf, math.inf)]
        for (sheet, fits), own in product(zip(job.sheets, fitters, strict=True), selections(counts)):
            if any(own) and fits(own):
                cost, share = cheapest(tuple(np.subtract(counts, own).tolist()))
                outcomes.append((cost + sheet.cost, min(share, least_share(sheet, own))))
        return min(outcomes)

    return cheapest(demand) if cheapest(demand)[0] < math.inf else None


def random_job(seed):
    random, objective = np.random.default_rng(seed), ("knapsack", "strip", "bins")[seed % 3]

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    parts = [
        Part(
            one_of(*SHAPES),
            quantity=one_of(1, 1, 2) if objective == "strip" else one_of(1, 2, 2),
            rotations=one_of(RIGHT, RIGHT, [0], [0, 180], [0, 90]),
            mirror=one_of(False, False, True),
            value=random.integers(1, 9),
            required=one_of(None, 1) if index == 0 and objective == "knapsack" else None,
        )
        for index in range(3 if objective == "strip" else 4)
    ]
    parts.sort(key=lambda part: (not part.required, -part.shape.area))
    margin, holes = one_of((0, []), (0, []), (1, []), (0, [box(1, 2, 2, 3)]))
    width, height = (one_of(3, 4, 5) + 2 * margin for _ in range(2))
    sheets = [Sheet(None if objective == "strip" else width, height, holes=holes, cost=5)]
    if objective == "bins":
        sheets += one_of([], [Sheet(3 + 2 * margin, 3 + 2 * margin, cost=3)])
    fill_holes = bool(holes) or one_of(True, False)
    return Job(parts, sheets, objective=objective, margin=margin, fill_holes=fill_holes)


@pytest.fixture(params=["relative positions", "cells"])
def one_search(request, monkeypatch):
    """Each of the two searches must be right by itself."""
    if request.param == "cells":
        monkeypatch.setattr(RelativeSearch, "advance", lambda *_: Verdict.OPEN)
    else:
        monkeypatch.setattr(ExactSheet, "_cell_search", lambda *_: [])


def assert_as_brute_force(job):
    layout, best = proved(job), brute_force(job)
    if best is None:
        assert layout.status == "incomplete"
        return
    assert (layout.status, layout.objective, layout.bound) == ("optimal", *[pytest.approx(best[0])] * 2)
    if job.objective == "bins":
        assert min(min(used_shares(layout, number)) for number in range(len(layout.sheets))) == pytest.approx(best[1])


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_brute_force(seed, one_search):
    assert_as_brute_force(random_job(seed))


@pytest.mark.parametrize("seed", range(20))
def test_the_pieces_of_a_square_never_have_a_rescaled_area_above_one(seed):
    random, pieces = np.random.default_rng(seed), [np.array([12.0, 12.0])]
    for _ in range(8):
        piece, axis = pieces.pop(random.integers(len(pieces))), np.arange(2) == random.integers(2)
        cut = random.integers(piece[axis].item() + 1)
        pieces += [part for part in (np.where(axis, cut, piece), np.where(axis, piece - cut, piece)) if part.all()]
    assert rescaled_areas(np.array(pieces), np.array([12, 12])).sum(axis=0).max() == pytest.approx(1, abs=1e-7)


def test_rescaled_areas_bound_a_job_too_large_to_search():
    job = Job([Part(box(0, 0, 34, 34), quantity=1000, rotations=RIGHT)], Sheet(100, 100, cost=1), objective="bins")
    assert proved(job).bound == 250


def panels(*sizes):
    return [Part(box(0, 0, *size), rotations=RIGHT) for size in sizes]


PANELS = panels((6, 3), (4, 7), (7, 4), (9, 3), (7, 6), (6, 4), (7, 5), (7, 7))
BRACKETS = [
    Part(shape, rotations=RIGHT) for shape in (box(0, 0, 5, 5) - box(1, 1, 5, 5), box(0, 0, 9, 5) - box(2, 2, 9, 5))
]
STRIP_PANELS = panels((5, 7), (6, 3), (7, 6), (5, 3), (4, 6), (8, 3), (6, 4))


@pytest.mark.parametrize(
    ("job", "optimum"),
    [
        (Job(PANELS, Sheet(14.5, 11.5)), 154),
        (Job(STRIP_PANELS, Sheet(height=13.5), objective="strip"), 14),
        (Job(BRACKETS + panels((8, 4), (6, 7), (8, 6)), Sheet(height=10), objective="strip"), 17),
        (Job(panels((6, 6), (6, 6), (4, 9), (3, 3)), Sheet(10, 10, cost=1), objective="bins"), 2),
    ],
)
def test_a_default_run_proves_and_stops(job, optimum):
    layout = nesting.solve(job, iterations=2000, workers=1)
    assert (layout.status, layout.objective, layout.bound) == ("optimal", *[pytest.approx(optimum)] * 2)
    assert "search" not in [stage.name for stage in layout.stages]


def upright(shape, quantity=1, **options):
    return Part(shape, quantity=quantity, rotations=[0], value=1, **options)


@pytest.mark.parametrize(
    ("job", "possible"),
    [
        (Job([Part(SQUARE, quantity=5)], Sheet(2.71, 2.71), name="free angles"), 5),
        (Job([Part(SQUARE, quantity=5, rotations=[0, 45])], Sheet(2.71, 2.71), name="one slanted angle"), 5),
        (Job([Part(SQUARE, quantity=5, rotations=[[0, 90]])], Sheet(2.71, 2.71), name="a range of angles"), 5),
        (Job([upright(SQUARE, 2)], Sheet(2.7, 2.75), spacing=1, name="the round corner of a spacing"), 2),
        (Job([upright(SQUARE)], Sheet(3.92, 3.41, holes=[box(0, 0, 1, 1)]), margin=1, name="that of a margin"), 1),
        (Job([upright(SQUARE, 3)], Sheet(3 - 5e-6, 1.5), name="the tolerance"), 3),
        (Job([upright(box(0, 0, 2, 1), 2)], Sheet(2 - 1e-6, 1.5), name="a part that needs the tolerance"), 1),
        (Job([upright(SQUARE, 3)], Sheet(3.2, 1), spacing=1, kerf=0.1, common_line=0.5, name="common lines"), 3),
        (Job([upright(FRAME), upright(SQUARE)], Sheet(3, 3), name="a part in a hole"), 2),
        (Job([upright(FRAME)], Sheet(3, 3, holes=[box(1.4, 1.4, 1.6, 1.6)]), name="a defect in a hole"), 1),
        (Job([upright(SQUARE)], Sheet(1.9, 1.9, holes=[[(0, 0), (1.7, 0), (0, 1.7)]]), name="a slanted defect"), 1),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_no_bound_cuts_off_a_layout_that_the_plain_covers_miss(job, possible):
    assert proved(job).bound >= possible


@pytest.mark.parametrize(
    ("job", "optimum"),
    [
        (Job([upright(SQUARE, 9)], Sheet(3.6, 2.6), spacing=0.3, margin=0.1, name="clearances"), 4),
        (Job([upright(SQUARE, 4)], Sheet(3.1, 1.5), kerf=0.1, name="a kerf"), 2),
        (Job([upright(FRAME), upright(box(0, 0, 0.9, 0.9))], Sheet(3.5, 3.5), fill_holes=False, name="a shut hole"), 1),
        (Job([upright(box(0, 0, 2, 2) - shapely.Point(1, 1).buffer(0.1), 3)], Sheet(5, 3), name="screw holes"), 2),
        (Job([upright(SQUARE, fixed=(0.5, 0.5)), upright(SQUARE, 5)], Sheet(3, 2), name="a fixed part"), 3),
        (Job([Part(affinity.rotate(SQUARE, 30), quantity=5, rotations=[60])], Sheet(2.9, 2.9), name="drawn askew"), 4),
        (Job([upright(box(0, 0, 1e-3 * math.pi, 1e-3), 9)], Sheet(7e-3, 2.9e-3), name="tiny and off any grid"), 4),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_what_the_relaxation_holds_is_proved(job, optimum):
    layout = proved(job)
    assert (layout.status, layout.objective) == ("optimal", pytest.approx(optimum))


def test_a_layout_out_of_balance_is_not_taken_but_its_bound_is():
    job = Job([upright(box(0, 0, 2, 2), 3)], Sheet(5, 3, balance=box(2.4, 1.4, 2.6, 1.6)))
    layout = proved(job)
    assert (layout.status, layout.bound) == ("feasible", 2)
    assert nesting.solve(job, iterations=100, workers=1).status == "optimal"


def test_parts_of_one_shape_keep_their_names_and_what_is_required():
    parts = [upright(SQUARE, 2, name="spare"), upright(box(5, 5, 6, 6), 2, name="needed", required=True)]
    layout = proved(Job(parts, Sheet(3.5, 1.5)))
    assert sorted(at.part for at in layout.placements) == ["needed", "needed", "spare"]


def test_a_proof_that_is_cut_short_claims_no_more_than_it_has_shown():
    job = Job([replace(part, quantity=2) for part in STRIP_PANELS], Sheet(height=13.5), objective="strip", spacing=0.01)
    layout = proved(job, iterations=16)
    assert layout.status == "feasible"
    assert layout.bound < layout.objective - 0.1
