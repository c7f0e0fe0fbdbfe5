"""A large sheet or strip of parts that mostly differ, filled by an advancing front."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from nesting.geometry.site import Site
from nesting.layout import Layout, Placement, right_end
from nesting.run.order import Load
from nesting.search.sliding.advance import Advance
from nesting.search.sliding.forms import Forms
from nesting.search.sliding.queue import TYPICAL_FILL, Queue, queue_for
from nesting.search.sliding.worktop import Lot, Worktop
from nesting.search.strategies.context import MOST_ON_A_BOARD, Context
from nesting.search.team import Task

_LEAST_KINDS = 60
# Up to so many parts for each worker, all fill the whole site and the best one wins. Beyond, each takes a band.
_PARTS_PER_BAND = 1200
_LEAST_BAND_HEIGHT = 20.0
_KINDS_PER_BATCH = 500
_SECONDS_PER_KIND = 1.5e-4
# The rest of the time is for a front that is late.
_PLANNED_SHARE = 0.9


def suits_a_front(context: Context, site: Site) -> bool:
    order = context.order
    placed = min(order.demand.sum(), TYPICAL_FILL * site.room * order.demand.sum() / (order.areas @ order.demand))
    return bool(placed > MOST_ON_A_BOARD and np.count_nonzero(order.demand) >= _LEAST_KINDS and not site.balance)


def advance_front(context: Context, site: Site, seconds: float) -> None:
    """Offer a layout of the only sheet that is made from nothing."""
    order, team = context.order, context.team
    levels, end = context.levels, team.remaining - seconds
    forms = levels.forms if levels.coarsest is levels.exact else Forms(levels.coarsest)
    kinds = np.flatnonzero(order.demand)
    for batch in np.array_split(kinds, 1 + len(kinds) // _KINDS_PER_BATCH):
        if team.over:
            return
        forms.prepare(batch.tolist())
        team.charge(_SECONDS_PER_KIND * len(batch))
    strip = order.job.objective == "strip"
    if strip:
        site = site.cut_at(team.run.best.objective + order.areas @ order.demand / site.size[1], 0)
    queues = [queue_for(order, None if strip else site.room, team.random)]
    count = min(team.workers, queues[0].total // _PARTS_PER_BAND, site.size[1] * forms.scale // _LEAST_BAND_HEIGHT)
    if count > 1:
        tasks = [(band, queues[0].share(number, int(count))) for number, band in enumerate(_bands(site, int(count)))]
    else:
        queues += [queue_for(order, None if strip else site.room, team.random) for _ in range(team.workers - 1)]
        tasks = [(site, queue) for queue in queues]
    planned = _PLANNED_SHARE * max(team.remaining - end, 0.01)
    routines = [partial(_advanced, forms=forms, site=band, queue=queue, seconds=planned) for band, queue in tasks]
    results = team.each(routines, team.remaining)
    layouts = [[at for result in results for at in result]] if count > 1 else results
    taken = [context.offer([Load(0, tuple(placements))]) for placements in layouts]
    if not any(taken) and not team.over:
        context.offer([Load(0, _mended(context, site, layouts[0]))])


def _mended(context: Context, site: Site, placements: list[Placement]) -> tuple[Placement, ...]:
    """Without any parts that the exact check refuses, so that one slip does not cost thousands their places.

    A strip takes those, and any that the front left out, at its end.
    """
    order, job = context.order, site.job
    layout = Layout(job, tuple(order.sheets([Load(0, tuple(placements))])))
    faults = context.team.run.violations(layout)
    refused = {layout.sheets[0].placements[number] for fault in faults for number in fault.placements}
    kept = tuple(at for at in placements if at not in refused)
    if job.objective != "strip" or not kept:
        return kept
    _, bottom, right, top = order.stocks[0].site.bounds
    tail = replace(site, bounds=(right_end(job, kept) + job.spacing, bottom, right, top))
    return kept + context.builder.fill(tail, order.demand - order.counts(kept))


def _advanced(task: Task, *, forms: Forms, site: Site, queue: Queue, seconds: float) -> list[Placement]:
    worktop = Worktop(forms, [Lot(site, ())], queue.parts.tolist(), task.seed(), task.halt)
    search = Advance(worktop, queue, seconds)
    task.work(search, max(seconds - task.elapsed, seconds / 2))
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
