from dataclasses import replace

import numpy as np
import pytest

import tetris_approx as ta
from tetris_approx.cargo.translation import Translation
from tetris_approx.core.balancing import balanced, slid_towards_balance
from tetris_approx.core.problem import Region
from tetris_approx.support.clock import UNLIMITED


@pytest.mark.parametrize("seed", range(12))
def test_sliding_breaks_no_other_condition(seed, random_job, assert_valid):
    job = random_job(seed)
    conditions = {name: getattr(job, name) for name in ("gap", "forbidden", "planes")}
    translation = Translation(ta.Job(job.container, job.items, **conditions))
    load = translation.solution(ta.construct(translation.job, width=0))
    target = np.random.default_rng(seed).uniform(2, 6, 3)
    problem = replace(translation.problem, balance=Region.box(target, target))
    slid = slid_towards_balance(problem, load)
    assert_valid(translation.layout(slid))
    after, before = (np.linalg.norm(problem.centre_of_mass(each) - target) for each in (slid, load))
    assert after < before


def test_a_full_load_gives_up_its_heavy_end_to_balance_on_a_point():
    items = [ta.Item(name, (1, 1, 1), mass=mass) for name, mass in zip("abcd", (9, 1, 1, 1), strict=True)]
    problem = Translation(ta.Job((4, 1, 1), items, balance=ta.Box((0, 0, 0), min=(2.2, 0.5, 0.5)))).problem
    row = replace(problem.empty(), orientations=np.zeros(4, dtype=int), offsets=np.outer(range(4), [1.0, 0, 0]))
    result = balanced(problem, row, UNLIMITED)
    assert result.offsets[result.loaded, 0] == pytest.approx([0.7, 1.7, 2.7])
