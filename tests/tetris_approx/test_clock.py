import time

import pytest

from tetris_approx.support.clock import Clock
from tetris_approx.support.errors import InputError
from tetris_approx.support.settings import Tuning, current_settings, varied


@pytest.fixture(params=["wall time", "counted work"])
def clock_and_use(request, monkeypatch):
    """A clock of ten seconds, and a function that uses some."""
    now = [500.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    if request.param == "wall time":
        return Clock(10), lambda seconds: now.__setitem__(0, now[0] + seconds)
    clock = Clock(work=10)
    return clock, clock.charge


def test_what_a_share_does_not_use_is_left(clock_and_use):
    clock, use = clock_and_use
    half = clock.share(0.5)
    use(2)
    assert (half.left, half.progress, half.spent, clock.left) == (3, 0.4, False, 8)
    assert (clock.share(0.5).left, clock.share(0.5, seconds=1).left, half.share(seconds=9).left) == (4, 1, 3)
    use(4)
    assert (half.left, half.progress, half.spent, clock.spent) == (0, 1, True, False)


def test_a_condition_ends_a_clock_and_its_shares_but_not_the_one_above(clock_and_use):
    clock, _ = clock_and_use
    assert (clock.until(lambda: True).share(0.5).expired, clock.expired) == (True, False)


def test_time_that_is_left_out_is_given_back_to_every_share(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    clock = Clock(10)
    share = clock.ending_early(2).share(0.5)
    now[0] = 41
    clock.leave_out(40)
    assert (clock.elapsed, clock.left, share.left) == (1, 9, 3)


def test_counted_work_never_breaks_work_off_but_the_deadline_does(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    share = Clock(10, work=100).share(0.01)
    share.charge(1)
    assert (share.spent, share.expired, share.wall_left) == (True, False, 10)
    now[0] = 10
    assert share.expired


class _Tuned(Tuning):
    rate, ends = 0.5, (1, 2)


def test_a_setting_is_varied_by_name_and_restored():
    (name,) = (name for name in current_settings() if name.endswith("test_clock.rate"))
    with varied({name: 0.7}):
        assert _Tuned.rate == 0.7
    assert _Tuned.rate == 0.5
    for changes in ({name: (1, 2)}, {name: -1}, {name + "s": 1}):
        with pytest.raises(InputError, match="rate"), varied(changes):
            pass
