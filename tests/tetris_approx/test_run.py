"""Failing stages, time limits and density in cargo runs."""

import threading
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tetris_approx as ta
from tetris_approx import Box, Item, Job, Layout, Placement
from tetris_approx.blocks.portfolio import Portfolio
from tetris_approx.cargo import exact, strategy
from tetris_approx.cargo.rotations import IDENTITY
from tetris_approx.cargo.run import Options, Run
from tetris_approx.cargo.solve import prepare
from tetris_approx.cargo.translation import Translation

INSTANCES = Path(__file__).parents[2] / "instances" / "cargo"


def cartons(seed, kinds=8, **conditions):
    """More boxes than fit, of sizes that leave no perfect load."""
    rng = np.random.default_rng(seed)
    items = [
        Item(f"c{kind}", rng.integers(21, 70, 3).tolist(), quantity=10, mass=rng.uniform(1, 9)) for kind in range(kinds)
    ]
    return Job((200, 150, 130), items, **conditions)


def few_boxes():
    return Job((7, 6, 5), [Item(f"b{n}", (2 + n % 3, 3.5, 2.5 + n / 4)) for n in range(8)])


def broken(*_, **__):
    raise ZeroDivisionError("on purpose")


def warned(job, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        layout = ta.solve(job, workers=1, **options)
    assert {note.category for note in notes} == {ta.NestingWarning}
    return layout, [str(note.message) for note in notes]


@pytest.mark.parametrize(
    ("owner", "function", "stage", "method"),
    [
        (Portfolio, "widen", "blocks", "heuristic"),
        (Portfolio, "rebuild", "rebuilding", "heuristic"),
        (exact, "maximise", "milp", "milp"),
    ],
)
def test_a_failing_stage_is_named_once_and_the_best_layout_survives(owner, function, stage, method, monkeypatch):
    monkeypatch.setattr(owner, function, broken)
    seen = []
    job = few_boxes() if method == "milp" else cartons(0)
    layout, (message,) = warned(job, iterations=2, method=method, callback=seen.append)
    assert f"'{stage}' failed" in message
    assert "ZeroDivisionError: on purpose" in message
    assert layout.placements == seen[-1].placements != ()
    assert not ta.verify(layout)


def test_a_failing_module_gives_way_to_the_others(monkeypatch):
    turns = []
    moves = [("first", broken), ("second", lambda search, best, clock: turns.append(best))]
    monkeypatch.setattr("tetris_approx.heuristic.schedule.moves_for", lambda problem: moves)
    _, (message,) = warned(cartons(0), iterations=2)
    assert "'first' failed" in message
    assert len(turns) == 6


def test_a_run_ends_with_its_start_when_nothing_works(monkeypatch):
    start = ta.construct(cartons(0), width=0)
    prepare()
    monkeypatch.setattr(Portfolio, "_run", broken)
    monkeypatch.setattr(strategy.Strategy, "_apply_modules", lambda *_: None)
    layout, messages = warned(start.job, start=start, time_limit=3600)
    assert len(messages) == 2
    assert layout.placements == start.placements
    monkeypatch.setattr("tetris_approx.cargo.solve.load_modules", broken)
    assert warned(start.job, start=start, time_limit=3600)[0].placements == start.placements


@pytest.mark.parametrize("method", ["heuristic", "milp"])
def test_an_exception_from_the_callback_reaches_the_caller(method):
    with pytest.raises(ZeroDivisionError, match="on purpose"):
        ta.solve(few_boxes(), iterations=1, method=method, callback=broken)


def test_a_run_takes_no_invalid_solution_and_no_refuted_bound():
    translation = Translation(Job((9, 1, 1), [Item("cube", (1, 1, 1), quantity=5)]))
    run = Run(translation, Options())

    def row(*places):
        return translation.solution(Layout(run.job, tuple(Placement("cube", IDENTITY, (x, 0, 0)) for x in places)))

    valid = row(0, 1)
    assert run.offer(valid)
    assert not any(map(run.offer, [row(0), row(0, 0.5), row(0, 1, 1.5)]))
    assert run.best is valid
    run.tighten(1)
    assert (run.result().status, run.result().bound) == ("feasible", 5)
    run.tighten(2)
    assert run.result().status == "optimal"


class Clock:
    """Moves on by a fixed step whenever the test's own thread reads it."""

    def __init__(self, step):
        self.now, self.step, self.thread = 0.0, step, threading.current_thread()

    def __call__(self):
        if threading.current_thread() is self.thread:
            self.now += self.step
        assert self.now < 10_000, "the limit was ignored"
        return self.now


@pytest.mark.parametrize(
    "call",
    [
        lambda job: ta.solve(job, time_limit=100, workers=1),
        lambda job: ta.solve(job, time_limit=100, iterations=10**6, workers=1),
        lambda job: ta.solve(replace(job, balance=Box((2, 2, 2), min=(90, 70, 60))), time_limit=100, workers=1),
        lambda job: ta.fill_holes(job, rounds=10**6, time_limit=100),
        lambda job: ta.exchange_items(job, rounds=10**6, time_limit=100),
    ],
    ids=["solve", "iterations", "balance", "fill_holes", "exchange_items"],
)
def test_a_run_uses_its_time_and_no_more(call, monkeypatch):
    prepare()
    clock = Clock(step=0.5)
    monkeypatch.setattr(time, "monotonic", clock)
    call(cartons(1))
    assert 100 <= clock.now <= 110


@pytest.mark.parametrize(("method", "stage"), [("milp", "milp"), ("grid", "grid")])
def test_a_model_gets_only_the_time_that_is_left(method, stage, monkeypatch):
    prepare()
    clock, deadlines = Clock(step=0.01), []
    monkeypatch.setattr(time, "monotonic", clock)

    def use_up(model, share, **_):
        deadlines.append(share.wall_left + clock.now)
        clock.now = deadlines[-1]
        raise exact.OutOfTime

    monkeypatch.setattr(exact, "maximise", use_up)
    job = Job((5, 5, 4), [Item("brick", (3, 2, 2), quantity=9)])
    layout, _ = warned(job, time_limit=100, method=method)
    assert deadlines[-1] == pytest.approx(100, abs=0.1)
    assert layout.stages[-1].name == stage


@pytest.mark.parametrize(
    ("make", "floor"),
    [
        (lambda: cartons(2), 0.935),
        (lambda: cartons(3, gap=1, balance=Box((4, 4, 4), min=(90, 70, 58))), 0.865),
        (lambda: cartons(4, objective="mass"), 0.91),
        (lambda: Job.load(INSTANCES / "supply-module.json"), 0.73),
    ],
    ids=["boxes", "balance", "mass", "clusters"],
)
def test_a_seeded_run_keeps_its_density(make, floor):
    """Each floor is a share of the bound, below what other seeds reach and above one greedy pass."""
    layout = ta.solve(make(), iterations=1, seed=0, workers=2)
    assert layout.objective >= floor * layout.bound
