import os
import time
from pathlib import Path

import pytest
from shapely import box

from nesting import Job, Layout, Part, Placement, Sheet
from nesting.layout import sheet_layout
from nesting.study.execute import execute
from nesting.study.process import Process


@pytest.fixture(scope="session")
def squares():
    """Three unit squares on a strip one high, so the least length is 3."""
    return Job([Part(box(0, 0, 1, 1), name="square", quantity=3)], Sheet(height=1), objective="strip", name="squares")


@pytest.fixture(scope="session")
def in_a_row():
    """Makes a solver whose length is 3 plus the seed. It notes each call in a diary, and can wait for a file."""

    def make(diary=None, *, hold_seed=None, until=None):
        def row(job, *, time_limit, seed, workers):
            if diary:
                with Path(diary).open("a") as file:
                    file.write(f"{seed} {os.getppid()}\n")
            while seed == hold_seed and not Path(until).exists():
                time.sleep(0.02)
            return Layout(job, (sheet_layout(job, 0, [Placement("square", x, 0) for x in (0, 1, 2 + seed)]),))

        return row

    return make


@pytest.fixture
def in_this_process(monkeypatch):
    """Saves starting a child for a study's runs."""
    monkeypatch.setattr(Process, "execute", staticmethod(execute))


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
