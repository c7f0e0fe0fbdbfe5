"""The ways in which each loop, or what is left of it, may be cut. The choice among them is a matter of travel."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from nesting.cutting import paths
from nesting.cutting.paths import END, START, Path
from nesting.cutting.stations import Stations

_MOST_WAYS = 16
_COMPASS = np.exp(2j * np.pi * (np.arange(12) + 0.25) / 12)


class Ways(NamedTuple):
    """For each way to make one cut, where the tool goes in and comes out; and the path of a way, by its index."""

    entries: np.ndarray
    exits: np.ndarray
    path: Callable[[int], Path]


def one_way(run: Path) -> Ways:
    return Ways(run[:1, START], run[-1:, END], lambda _: run)


def either_way(run: Path) -> Ways:
    ends = np.array([run[-1, END], run[0, START]])
    return Ways(ends, ends[::-1], lambda way: run if way else paths.backwards(run))


def from_a_corner(loop: Path) -> Ways:
    """Round a loop with its part on the right, from one of its outermost corners, where the mark shows least."""
    loop = paths.backwards(loop)
    if circle := paths.circle_of(loop):
        # A circle in a DXF starts at its rightmost point.
        centre, radius = circle
        return one_way(paths.through([centre + radius, centre - radius, centre + radius], loop[0, paths.BULGE].real))
    corners = np.unique((loop[:, START, None] * _COMPASS).real.argmax(axis=0))
    points = loop[corners, START]
    return Ways(points, points, lambda way: np.concatenate([loop[corners[way] :], loop[: corners[way]]]))


def from_a_station(loop: Path, stations: Stations, lead: float = 0.0) -> Ways:
    """Round a loop with its part on the right, from one of the stations, after a lead-in of the given length."""
    stations = stations.only(slice(None, None, 1 + (len(stations.loop) - 1) // _MOST_WAYS))
    pierces = stations.point + lead * stations.outward

    def path(way: int) -> Path:
        before, after = paths.split(loop, stations.segment[way], stations.share[way])
        whole = paths.backwards(np.concatenate([after, before]))
        return np.concatenate([paths.through([pierces[way], whole[0, START]]), whole]) if lead else whole

    return Ways(pierces, stations.point, path)


def uncut_runs(loop: Path, done: set[tuple[complex, complex]]) -> list[list[int]]:
    """The segments of a loop that are not cut yet, as runs of indices. They are added to those that are `done`."""
    is_due = []
    for start, end, bulge in loop.tolist():
        is_due.append(bool(bulge) or (end, start) not in done)
        if not bulge:
            done.add((start, end))
    first = 0 if all(is_due) else is_due.index(False)
    indices = [*range(first, len(loop)), *range(first)]
    return [list(run) for due, run in groupby(indices, is_due.__getitem__) if due]


def ending_held(loop: Path, runs: list[list[int]], stations: Stations, anchors: np.ndarray) -> list[Ways]:
    """The runs of an outline in such an order that the last ends at an anchor, where the part is held to the end."""
    bounds = np.searchsorted(stations.segment, np.arange(len(loop) + 1)).tolist()
    on_runs = [[station for index in run for station in range(bounds[index], bounds[index + 1])] for run in runs]
    held = [index for index, on_run in enumerate(on_runs) if anchors[on_run].any()]
    if not held:
        return [either_way(loop[run]) for run in runs]
    last = max(held, key=lambda index: anchors[on_runs[index]][[0, -1]].sum())
    others = [either_way(loop[run]) for run in runs[last + 1 :] + runs[:last]]
    path, on_run = loop[runs[last]], on_runs[last]
    at_start, at_end = anchors[on_run][[0, -1]]
    if at_start and at_end:
        return [*others, either_way(path)]
    if at_start or at_end:
        return [*others, one_way(path if at_end else paths.backwards(path))]
    # Both ends lie beside scrap that has nothing else to hold it, so the run is cut from both ends to an anchor.
    anchor = next(station for station in on_run if anchors[station])
    before, after = paths.split(path, runs[last].index(stations.segment[anchor]), stations.share[anchor])
    return [*others, either_way(before), one_way(paths.backwards(after))]
