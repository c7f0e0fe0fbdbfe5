"""Lattices as starts, for the parts of which a sheet could hold many."""

from dataclasses import replace

import numpy as np

from nesting.geometry.site import Site
from nesting.phase1.steps import cover_builder
from nesting.run.order import Load
from nesting.run.run import Run
from nesting.search.starts.lattice import lattice_placements
from nesting.search.strategies.patterns import Want
from tetris_approx.support.settings import Tuning

_COUNTED_SECONDS = 0.2


class _Tuned(Tuning):
    many_copies = 16
    most_lattices = 8
    # A part's lattice can carry a sheet only if its copies cover this share of it.
    least_cover = 0.6


def lattice_candidates(run: Run) -> list[tuple[int, int]]:
    """Pairs of a stock and a part, the most valuable part for its area first."""
    order, total = run.order, float(run.order.areas @ run.order.demand)
    pairs: list[tuple[int, int]] = []
    many = np.flatnonzero(order.demand >= _Tuned.many_copies)
    for index in many[np.argsort(-(order.values / order.areas)[many], kind="stable")].tolist():
        covers = order.areas[index] * order.demand[index] >= _Tuned.least_cover * np.minimum(order.rooms, total)
        roomy = order.rooms >= _Tuned.many_copies * order.areas[index]
        pairs += [(stock, index) for stock in np.flatnonzero(covers & roomy).tolist()]
    return pairs[: _Tuned.most_lattices]


def lay_lattices(run: Run) -> None:
    """Each candidate's lattice, with other parts in the room that it leaves, and a layout that is built on it."""
    order, builder = run.order, run.tool(cover_builder)
    for stock, index in lattice_candidates(run):
        if run.clock.spent:
            break
        site = order.stocks[stock].site
        found = lattice_placements(_trimmed(run, site, index), order.job.parts[index], run.clock)
        run.clock.charge(_COUNTED_SECONDS)
        rows = tuple(found[: order.demand[index]])
        spare, lacking = order.demand - order.counts(rows), np.maximum(order.required - order.counts(rows), 0)
        if rows:
            load = Load(stock, rows + builder.fill(replace(site, locked=site.locked + rows), spare, lacking))
            run.patterns.append(load)
            repeated = [load] * order.repeats(load, order.demand, order.copies[stock])
            want = Want.of(order).after(order, repeated)
            run.offer(repeated + builder.layout(want.demand, want.copies, run.limit))


def _trimmed(run: Run, site: Site, index: int) -> Site:
    """A strip as long as the part's share of the best layout so far."""
    order = run.order
    if order.job.objective != "strip":
        return site
    share = order.areas[index] * order.demand[index] / (order.areas @ order.demand)
    return site.cut_at(share * max(run.best.objective - site.bounds[0], 0), 0)
