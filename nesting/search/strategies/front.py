"""A large sheet or strip of parts that mostly differ, filled by an advancing front."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.layout import Layout, Placement, right_end
from nesting.phase1.steps import cover_builder
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.levels import Levels
from nesting.search.sliding.advance import Advance
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.queue import Queue, queue_for
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.team import Task, each
from tetris_approx.support.settings import Tuning

_SECONDS_PER_KIND = 1.5e-4


class _Tuned(Tuning):
    # Up to so many parts for each worker, all fill the whole site and the best one wins. Beyond, each takes a band.
    parts_per_band = 1200
    least_band_height = 20.0
    kinds_per_batch = 500
    # The rest of the time is for a front that is late.
    planned_share = 0.9


def advance_front(run: Run) -> None:
    """Offer a layout of the only sheet that is made from nothing."""
    order, site, levels, workers = run.order, run.order.stocks[0].site, run.tool(Levels), run.options.workers
    forms = levels.forms if levels.coarsest is levels.exact else Forms(levels.coarsest)
    kinds = np.flatnonzero(order.demand)
    for batch in np.array_split(kinds, 1 + len(kinds) // _Tuned.kinds_per_batch):
        if run.limit.spent:
            return
        forms.prepare(batch.tolist())
        run.clock.charge(_SECONDS_PER_KIND * len(batch))
    room = None if run.job.objective == "strip" else site.room
    if room is None:
        site = site.cut_at(run.best.objective + order.areas @ order.demand / site.size[1], 0)
    queue = queue_for(order, room, run.random)
    bands = int(
        min(workers, queue.total // _Tuned.parts_per_band, site.size[1] * forms.scale // _Tuned.least_band_height)
    )
    if bands > 1:
        tasks = [(band, queue.share(number, bands)) for number, band in enumerate(_bands(site, bands))]
    else:
        tasks = [(site, queue)] + [(site, queue_for(order, room, run.random)) for _ in range(workers - 1)]
    planned = _Tuned.planned_share * max(run.clock.left, 0.01)
    routines = [partial(_advanced, forms=forms, site=band, queue=queue, seconds=planned) for band, queue in tasks]
    results = each(run, routines, run.limit.left)
    layouts = [[at for result in results for at in result]] if bands > 1 else results
    taken = [run.offer([Load(0, tuple(placements))]) for placements in layouts]
    if not any(taken) and not run.limit.spent:
        run.offer([Load(0, _mended(run, site, layouts[0]))])


def _mended(run: Run, site: Site, placements: list[Placement]) -> tuple[Placement, ...]:
    """Without any parts that the exact check refuses, so that one slip does not cost thousands their places.

    A strip takes those, and any that the front left out, at its end.
    """
    order, job = run.order, run.job
    layout = Layout(run.keeper.job, tuple(order.sheets([Load(0, tuple(placements))])))
    faults = run.keeper.checker.violations(layout)
    refused = {layout.sheets[0].placements[number] for fault in faults for number in fault.placements}
    kept = tuple(at for at in placements if at not in refused)
    if job.objective != "strip" or not kept:
        return kept
    _, bottom, right, top = order.stocks[0].site.bounds
    tail = replace(site, bounds=(right_end(job, kept) + job.spacing, bottom, right, top))
    return kept + run.tool(cover_builder).fill(tail, order.demand - order.counts(kept))


def _advanced(task: Task, *, forms: Forms, site: Site, queue: Queue, seconds: float) -> list[Placement]:
    planned = task.clock.share(seconds=seconds)
    worktop = Worktop(forms, [Lot(site, ())], queue.parts.tolist(), task.seed(), task.halt)
    search = Advance(worktop, queue, seconds)
    task.work(search, max(planned.left, seconds / 2))
    task.work(search, progress=(1.0, 1.0))
    return worktop.placements(worktop.poses)[0]


def _bands(site: Site, count: int) -> list[Site]:
    """Of equal room, one above the other."""
    left, bottom, right, top = site.bounds
    heights = np.linspace(bottom, top, 200)
    below = shapely.area(
        shapely.intersection(site.region, [shapely.box(left, bottom, right, height) for height in heights[1:]])
    )
    cuts = np.interp(np.linspace(0, below[-1], count + 1)[1:-1], np.append(0, below), heights)
    edges = [bottom, *cuts.tolist(), top + site.job.spacing]
    return [replace(site, bounds=(left, low, right, high - site.job.spacing)) for low, high in pairwise(edges)]
