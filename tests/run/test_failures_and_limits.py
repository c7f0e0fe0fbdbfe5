"""A run outlives its stages' failures, and keeps to its limits. The clock is a fake, which ticks when it is read."""

import itertools
import time
from dataclasses import replace

import pytest
from shapely import box

import nesting
from nesting import Job, NestingWarning, Part, Sheet
from nesting.plan.step import Plan
from nesting.plan.table import PLANS
from nesting.run.options import Options
from nesting.run.whole_run import WholeRun
from nesting.solve import prepare

TRIANGLE = [(0, 0), (3, 0), (1, 2)]
SHEETS = {"strip": Sheet(height=7), "knapsack": Sheet(8, 7), "bins": Sheet(6, 5), "enclose": Sheet(1, 1)}


def job_of(objective, copies=14, **fields):
    return Job(
        [Part(TRIANGLE, quantity=copies), Part(box(0, 0, 2, 1.1), quantity=copies // 2)],
        SHEETS[objective],
        objective=objective,
        **fields,
    )


@pytest.fixture
def clock(monkeypatch):
    prepare()
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: 0.004 * next(ticks))
    return time.monotonic


def broken(*_):
    raise ZeroDivisionError("no luck")


@pytest.mark.parametrize("error", [ZeroDivisionError, nesting.InputError])
@pytest.mark.parametrize("column", ["work", "needed", "share"])
@pytest.mark.parametrize("name", ["shuffle_covers", "lay_lattices", "shorten_strip", "turn_square"])
def test_a_failure_anywhere_in_a_step_costs_only_that_step(monkeypatch, name, column, error):
    def fail(_):
        raise error("no luck")

    def spoilt(step):
        return replace(step, **{"needed": lambda _: True, column: fail}) if step.name == name else step

    monkeypatch.setitem(PLANS, "auto", Plan(*(list(map(spoilt, steps)) for steps in PLANS["auto"])))
    with pytest.warns(NestingWarning, match="failed.*no luck"):
        layout = nesting.solve(job_of("strip"), iterations=20)
    assert (layout.status, len(layout.placements), layout.stages[-1].name) == ("feasible", 21, "square-up")


@pytest.mark.parametrize("at", [1, 4])
def test_an_error_in_the_callback_reaches_the_caller(at):
    calls = itertools.count(1)
    with pytest.raises(ZeroDivisionError):
        nesting.solve(job_of("strip"), iterations=400, callback=lambda _: next(calls) == at and broken())


def test_the_callback_is_told_the_running_stage():
    seen = []
    nesting.solve(job_of("strip"), iterations=40, callback=lambda layout: seen.append(layout.stages[-1].name))
    assert (seen[0], "search" in seen) == ("tetris-start", True)


@pytest.mark.parametrize("iterations", [None, 10**9])
@pytest.mark.parametrize(
    ("objective", "fields"), [(name, {}) for name in SHEETS] + [("bins", {"common_line": 0.5, "spacing": 0.1})]
)
def test_a_time_limit_holds_and_is_used(clock, objective, fields, iterations):
    begun = clock()
    nesting.solve(job_of(objective, **fields), time_limit=1.5, iterations=iterations, workers=1)
    assert 1.1 < clock() - begun < 1.9


@pytest.mark.parametrize("time_limit", [None, 60])
def test_a_tiny_job_ends_when_it_stalls(clock, time_limit):
    begun = clock()
    layout = nesting.solve(
        Job([Part(TRIANGLE, quantity=3)], Sheet(height=2.5), objective="strip"), time_limit=time_limit, workers=1
    )
    assert layout.status == "feasible"
    assert 1 < clock() - begun < 3.5


def test_a_part_that_there_was_no_time_for_is_not_said_to_lack_room():
    run = WholeRun(job_of("bins"), Options(time_limit=1e-9))
    assert {entry.reason for entry in run.result().unplaced} == {"the time ran out before room was found"}


def test_time_that_the_last_material_does_not_need_goes_back_to_the_first(clock):
    parts = [Part(TRIANGLE, quantity=9), Part(box(0, 0, 1, 1), quantity=100, material="oak")]
    job, begun = Job(parts, [Sheet(height=5), Sheet(height=10, material="oak")], objective="strip"), clock()
    nesting.solve(job, time_limit=3, workers=1)
    assert 2.4 < clock() - begun < 3.4


def test_the_tetris_method_does_not_dwell_on_a_start_that_is_not_of_covers(clock):
    start = nesting.solve(job_of("strip"), iterations=100)
    begun = clock()
    nesting.solve(start.job, method="tetris", start=start, time_limit=100)
    assert clock() - begun < 15
