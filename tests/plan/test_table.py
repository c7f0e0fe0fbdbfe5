"""Which steps a job gets, and how their time is shared."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import box

import nesting
from nesting import Job, Part, Sheet
from nesting.kernels import Kernels
from nesting.plan.following import plans_for
from nesting.plan.step import Plan, Step
from nesting.plan.table import BALANCED, PLANS
from nesting.plan.traits import Rule, Trait, Traits
from nesting.run.options import Options
from nesting.run.whole_run import WholeRun
from scripts.random_jobs import random_job, with_shop_rules

ROOT = Path(__file__).parents[2]
TRIANGLE = [(0, 0), (3, 0), (1, 2)]
PANELS = [Part(box(0, 0, 2 + step / 9, 1), rotations=[0, 90], quantity=2) for step in range(8)]


def steps_of(job, **options):
    return [[step.name for step in plan.steps] for plan in plans_for(WholeRun(job, Options(**options)))]


def traits_of(job):
    return Traits.of(WholeRun(job, Options()).materials.runs[0])


@pytest.mark.parametrize("rotations", ["free", [0, 90]])
@pytest.mark.parametrize("odd_ones", [1, 45])
def test_the_order_of_the_parts_does_not_change_the_traits(rotations, odd_ones):
    shapes = [box(0, 0, 1 + step / 50, 1) for step in range(90 - odd_ones)]
    shapes += [shapely.Point(0, 0).buffer(0.5 + step / 100) for step in range(odd_ones)]
    parts = [Part(shape, rotations=rotations) for shape in shapes]
    # Every third part, in the first order, is the same kind of shape.
    orders = [
        np.arange(90).reshape(3, 30).T.ravel(),
        *(np.random.default_rng(seed).permutation(90) for seed in range(6)),
    ]
    found = {traits_of(Job([parts[index] for index in order], Sheet(9, 9), objective="bins")) for order in orders}
    assert len(found) == 1
    assert Trait.PANELS not in found.pop().traits


@pytest.mark.parametrize(
    ("job", "rules"),
    [
        (Job(PANELS, Sheet(outline=box(3, 3, 9, 9))), Rule(0)),
        (Job(PANELS, Sheet(9, 9), kerf=0.1), Rule.CLEARANCE),
        (Job(PANELS, Sheet(outline=[(0, 0), (9, 0), (0, 9)], holes=[box(1, 1, 2, 2)])), Rule.OUTLINE | Rule.DEFECTS),
        (Job([*PANELS, Part(TRIANGLE, fixed=(3, 3))], Sheet(9, 9, balance=box(4, 4, 5, 5))), Rule.LOCKS | Rule.BALANCE),
    ],
)
def test_a_job_has_the_rules_that_it_uses(job, rules):
    assert traits_of(job).rules == rules


def test_a_step_that_does_not_honour_a_rule_gives_way_to_one_that_does():
    plain, balanced = (Job(PANELS, Sheet(6, 4, balance=ring), objective="bins") for ring in (None, box(2, 1, 4, 3)))
    (without,), (within,) = steps_of(plain), steps_of(balanced)
    assert set(without) - set(within) == {
        "tile_exactly",
        "lay_lattices",
        "plan_panel_patterns",
        "shorten_row",
        "push_to_origin",
    }
    assert set(within) - set(without) == {"plan_patterns"}


def recording(name, seen, used=1.0):
    def work(run):
        seen[name] = run.clock.left
        run.clock.charge(used * run.clock.left)

    return work


def test_time_that_a_step_does_not_use_passes_on(monkeypatch):
    seen = {}

    def step(name, share, used=1.0, **columns):
        return Step(recording(name, seen, used), share, BALANCED, name, Kernels(0), **columns)

    improve = [step("idle", 0.5, used=0), step("skipped", 0.5, when=Trait.BINS), step("half", 0.5), step("rest", 1)]
    finish = [step("thrifty", 0.1, used=0.5), step("capped", 0.45, most=lambda parts: 3.0)]
    monkeypatch.setitem(PLANS, "auto", Plan((), improve, finish))
    nesting.solve(Job(PANELS, Sheet(5, 5)), iterations=4000)
    assert seen == pytest.approx({"idle": 7.5, "half": 7.5, "rest": 7.5, "thrifty": 2, "capped": 3})


@pytest.mark.parametrize(
    "job",
    [
        Job([Part(shapely.Point(0, 0).buffer(1), quantity=9)], Sheet(9, 9), common_line=0.5, name="no long edge"),
        Job(PANELS, Sheet(9, 9, balance=box(2, 2, 7, 7)), common_line=0.5, name="a balance"),
    ],
    ids=lambda job: job.name,
)
def test_no_time_is_set_aside_for_common_lines_that_cannot_be_had(job):
    assert "share_cuts" not in steps_of(job)[0]
    assert "share_cuts" in steps_of(Job(PANELS, Sheet(9, 9), common_line=0.5))[0]


def test_milp_covers_get_a_third_of_the_run_whatever_the_materials(monkeypatch):
    seconds = []
    first, *others = PLANS["auto"].start
    timed = replace(first, work=lambda run: seconds.append(run.clock.left))
    monkeypatch.setitem(PLANS, "auto", Plan([timed, *others]))
    names = "abcd"
    parts = [Part(TRIANGLE, quantity=5, material=name) for name in names]
    nesting.solve(Job(parts, [Sheet(5, 5, material=name) for name in names]), iterations=600, cover="milp")
    assert seconds == pytest.approx([0.25] * 4)


@pytest.mark.parametrize("seed", range(40))
def test_the_last_step_of_any_search_takes_all_that_is_left(seed):
    job = with_shop_rules(random_job(seed), seed)
    job = replace(job, parts=[replace(part, fixed=None) for part in job.parts])
    assert all(
        plan.improve[-1].share == 1 or callable(plan.improve[-1].share) for plan in plans_for(WholeRun(job, Options()))
    )


ONLY_DECLARED_KERNELS = """
import nesting, shapely
from nesting import kernels
from nesting.solve import prepare

job = nesting.Job([nesting.Part([(0, 0), (3, 0), (1, 2)], quantity=9)], nesting.Sheet(height=5), objective="strip")
for objective, method in [("strip", "tetris"), ("strip", "auto"), ("knapsack", "auto"), ("bins", "auto")]:
    if objective != "strip":
        job = nesting.Job([*job.parts[:1], shapely.box(0, 0, 4, 3)], nesting.Sheet(6, 5), objective=objective)
    prepare(job, method=method)
    declared = kernels.loaded()
    nesting.solve(job, method=method, iterations=60)
    assert kernels.loaded() == declared, (objective, method)
    print(*(kernel.name for kernel in declared))
"""


def test_a_plan_loads_the_kernels_that_it_uses_and_a_strip_few():
    done = subprocess.run([sys.executable, "-c", ONLY_DECLARED_KERNELS], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.splitlines()[:2] == ["COVERS", "COVERS OVERLAP PUSH"]
    assert done.returncode == 0, done.stderr


def test_the_manual_names_every_stage():
    named = set(
        re.findall(
            r"`([a-z-]+)`", "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("search.md", "method.md"))
        )
    )
    assert {step.stage for plan in PLANS.values() for step in plan.steps if isinstance(step.stage, str)} <= named
