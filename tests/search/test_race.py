"""The field of openings, and how it is cut down."""

import numpy as np
import pytest
from shapely import box

from nesting import Job, Layout, Part, Sheet, verify
from nesting.phase1.steps import cover_builder
from nesting.run.options import Options
from nesting.run.order import Load
from nesting.run.whole_run import WholeRun
from nesting.search.race import race
from nesting.search.strategies.openings import openings

PARTS = [
    Part([(0, 0), (6, 0), (5, 4), (0, 3)], quantity=3, name="large"),
    Part([(0, 0), (3, 0), (1, 2)], quantity=4, name="middle"),
    Part(box(0, 0, 1, 0.6), quantity=5, name="small"),
    # With only a few kinds, the best of several orders is often the same one.
    *(Part([(0, 0), (2 + step / 4, 0), (2, 1.5), (step / 5, 1)], name=f"quad {step}") for step in range(5)),
]


def run_of(job, workers=2):
    return WholeRun(job, Options(iterations=10_000, workers=workers, time_limit=60)).materials.runs[0]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("sheet", [Sheet(20, 20), Sheet(20, 20, holes=[box(2, 3, 4, 4)])])
def test_openings_differ_and_are_valid_layouts_of_the_same_parts(sheet, axis):
    run = run_of(Job(PARTS, sheet, objective="bins", spacing=0.1, margin=0.2))
    order, builder = run.order, cover_builder(run)
    site = order.stocks[0].site
    found = openings(run.share(seconds=3), site, builder.fill(site, order.demand), axis)
    assert len(set(map(tuple, found))) >= 3
    for placements in found:
        assert (order.counts(placements) == order.demand).all()
        layout = Layout(run.job, tuple(order.sheets([Load(0, tuple(placements))])))
        assert verify(layout) == []
        reach = np.array([shape.bounds[2:] for shape in layout.shapes(0)])
        assert reach[:, axis].max() < reach[:, 1 - axis].max()


class Runner:
    """Its layout is a number, at which rate its score falls."""

    done, evaluations, first_score = False, 0, 100.0

    def __init__(self, placements):
        self.board, self.poses, self.score, self.steps = self, placements, 100.0, 0

    def step(self, progress):
        self.evaluations, self.steps = self.evaluations + 10_000, self.steps + 1
        self.score -= self.poses[0].x

    def adopt(self, poses, score):
        self.poses, self.score = poses, score

    def placements(self, poses):
        return poses


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_the_rival_that_improves_fastest_wins_and_the_slow_ones_drop_out(workers):
    run = run_of(Job(PARTS[1:2], Sheet(20, 20)), workers)
    at = cover_builder(run).fill(run.order.stocks[0].site, run.order.demand)[0]
    first, *rivals = ([at._replace(x=rate)] for rate in (1.0, 2.0, 9.0, 0.5, 3.0, 4.0))
    runners = {}

    def start(task, catalogue, placements):
        return runners.setdefault(placements[0].x, Runner(placements))

    assert race(run.share(seconds=10), start, first, lambda _: None, rivals)[0].x == 9.0
    assert 0 < runners[0.5].steps < runners[9.0].steps / 2
