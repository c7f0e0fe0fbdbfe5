"""A sheet with too many parts for one board: fill windows of it, a few at a time, with the rest held still."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nesting.geometry.site import Bounds, Site
from nesting.layout import Placement, boxes_of
from nesting.run.order import Order
from nesting.run.run import Run
from nesting.search.fill import shortlist, start_fill
from nesting.search.kinds import Catalogue
from nesting.search.levels import Levels
from nesting.search.race import Publish
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    parts_in_a_window = 50
    seconds_for_a_window = 0.25
    # This share of the windows run right across the sheet, as the gap beside a lattice does.
    band_rate = 0.15


def fill_by_windows(
    run: Run, site: Site, placements: Sequence[Placement], supply: np.ndarray, required: np.ndarray, publish: Publish
) -> list[Placement]:
    """Raise the value on a site from a supply that includes its placements. `publish` is called now and then."""
    order, clock, current = run.order, run.clock, list(placements)
    boxes, silence = boxes_of(site.job, current), clock.share(0)
    refill = partial(_refill, order=order, catalogue=run.tool(Levels).coarsest)
    while not clock.spent and (spare := supply - order.counts(current)).any():
        # Two windows could not both know where the centre of mass ends up.
        windows = _windows(run.random, site, len(current), 1 if site.balance else run.options.workers)
        windows = [_narrowed(window, boxes) for window in windows]
        members = [np.flatnonzero(_within(boxes, window, site.job.tolerance)) for window in windows]
        lacking = required - order.counts(current)
        routines = [
            partial(
                refill,
                site=_subsite(site, window, current, boxes, inside),
                own=[current[index] for index in inside],
                spare=share,
                lacking=lacking,
            )
            for window, inside, share in zip(windows, members, _shares(spare, len(windows), run.random), strict=True)
        ]
        results = each(run, routines, min(_Tuned.seconds_for_a_window, clock.seconds / 10, clock.left))
        changed = [(inside, result) for inside, result in zip(members, results, strict=True) if result is not None]
        if changed:
            staying = np.delete(np.arange(len(current)), np.concatenate([inside for inside, _ in changed]))
            added = [at for _, result in changed for at in result]
            current = [current[index] for index in staying] + added
            boxes = np.vstack([boxes[staying], boxes_of(site.job, added)])
        if silence.spent:
            publish(current)
            silence = clock.share(seconds=len(current) / 1000)
    publish(current)
    return current


def _refill(
    task: Task,
    *,
    order: Order,
    catalogue: Catalogue,
    site: Site,
    own: list[Placement],
    spare: np.ndarray,
    lacking: np.ndarray,
) -> list[Placement] | None:
    """The window's new parts, if they are worth more than its old ones."""
    counts = order.counts(own)
    supply, required = shortlist(counts + spare, counts, task.random, 30), np.maximum(lacking + counts, 0)
    if not supply.any():
        return None
    search = start_fill(task, catalogue, own, site, supply, order.values, required)
    task.work(search)
    result = search.board.placements(search.poses)
    new = order.counts(result)
    gains = order.areas @ (np.minimum(new, required) - np.minimum(counts, required)), order.values @ (new - counts)
    return result if gains > (0, 0) else None


def _windows(random: np.random.Generator, site: Site, parts: int, most: int) -> list[Bounds]:
    """Random windows that keep a spacing from each other. Many lie at an edge, where waste gathers."""
    size = np.array(site.size)
    area = size.prod() * _Tuned.parts_in_a_window / max(parts, _Tuned.parts_in_a_window)
    windows: list[Bounds] = []
    for _ in range(10 * most):
        width = np.clip(math.sqrt(area) * random.lognormal(0, 0.5), area / size[1], size[0])
        if random.random() < _Tuned.band_rate:
            width = area / size[1] if size[1] < size[0] else size[0]
        extent = np.array([width, area / width])
        low = site.bounds[:2] + np.clip(random.uniform(-extent / 2, size - extent / 2), 0, np.maximum(size - extent, 0))
        window = (float(low[0]), float(low[1]), float(low[0] + extent[0]), float(low[1] + extent[1]))
        if len(windows) < most and not _near(np.reshape(windows, (-1, 4)), window, site.job.spacing).any():
            windows.append(window)
    return windows


def _narrowed(window: Bounds, boxes: np.ndarray) -> Bounds:
    """The window, or less of it where small parts crowd."""
    while _within(boxes, window, 0.0).sum() > 3 * _Tuned.parts_in_a_window:
        left, bottom, right, top = window
        dx, dy = (right - left) / 8, (top - bottom) / 8
        window = (left + dx, bottom + dy, right - dx, top - dy)
    return window


def _shares(spare: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    turn = random.integers(count, size=len(spare))
    return [(spare + (turn + share) % count) // count for share in range(count)]


def _subsite(site: Site, window: Bounds, placements: list[Placement], boxes: np.ndarray, inside: np.ndarray) -> Site:
    # Distant parts matter only to the balance.
    held = _near(boxes, window, math.inf if site.balance else site.job.spacing)
    held[inside] = False
    return replace(site, bounds=window, locked=site.locked + tuple(placements[index] for index in np.flatnonzero(held)))


def _within(boxes: np.ndarray, window: Bounds, slack: float) -> np.ndarray:
    return np.asarray(((boxes[:, :2] + slack >= window[:2]) & (boxes[:, 2:] - slack <= window[2:])).all(axis=1))


def _near(boxes: np.ndarray, window: Bounds, reach: float) -> np.ndarray:
    return np.asarray(((boxes[:, :2] - reach <= window[2:]) & (boxes[:, 2:] + reach >= window[:2])).all(axis=1))
