"""Phase 1's two stages."""

import math

import numpy as np

from nesting.phase1.construct import Builder
from nesting.phase1.covers import CoverStore
from nesting.run.keeper import Run
from nesting.run.options import Options
from nesting.run.order import Load, Order

# With a count of iterations in place of a time limit, a round of the MIP counts as this many.
_ITERATIONS_PER_ROUND = 100
_MOST_ATTEMPTS = 200
_MILP_COVER_SHARE = 1 / 3


def cover_builder(order: Order, options: Options) -> Builder:
    """The maker of layouts of covers. MILP covers get a share of the time limit; any made after it are fast ones."""
    if options.cover == "milp":
        from tetris_approx.covers.milp import milp_covers

        method = milp_covers(_MILP_COVER_SHARE * options.time_limit, options.stop.is_set)
        return Builder(order, CoverStore(order.job, options.rectangles, method))
    return Builder(order, CoverStore(order.job, options.rectangles, seconds=options.time_limit))


def construct(run: Run, builder: Builder, share: float) -> None:
    """Place the covers from large to small. Then spend this share of the run on shuffling the best order found."""
    order, random, options = builder.order, np.random.default_rng(run.options.seed), run.options
    copies = [stock.copies for stock in order.stocks]
    with run.stage("tetris-start"):
        best = builder.priority(order.values)
        run.offer(order.sheets(builder.layout(order.demand, copies, lambda: run.remaining < -1, best)))
        taken = run.elapsed
        attempts = share * options.iterations * 50 / (order.demand.sum() + 50) if options.iterations else math.inf
        for attempt in range(int(min(attempts, 10 * len(best) + 1, _MOST_ATTEMPTS))):
            if run.over or (not options.iterations and run.elapsed + taken > share * options.time_limit):
                break
            begun = run.elapsed
            thrifty = attempt < 2 and order.job.objective == "knapsack"
            priority = (
                builder.priority(order.values, attempt + 1.0) if thrifty else best + random.normal(0, 0.4, len(best))
            )
            if run.offer(order.sheets(builder.layout(order.demand, copies, lambda: run.over, priority))):
                best = priority
            taken = run.elapsed - begun


def improve_by_mip(run: Run, builder: Builder, share: float) -> None:
    """Spend this share of the run on the orthogonal MIP, a sheet at a time."""
    from nesting.phase1.mip import improved_loads

    order, options = builder.order, run.options
    deadline = min(run.elapsed + share * options.time_limit, 0.99 * options.time_limit)
    rounds = math.ceil(share * options.iterations / _ITERATIONS_PER_ROUND) if options.iterations else None
    with run.stage("tetris-mip"):
        loads = _loads(run, order)
        turns = max(1, min(len(loads) - (order.job.objective == "bins"), rounds or 8))
        for turn in range(turns):
            loads = _loads(run, order)
            if run.over or run.elapsed >= deadline or turn >= len(loads):
                break
            left = deadline - run.elapsed
            improved = improved_loads(
                order,
                builder.store,
                loads,
                turn if order.job.objective != "bins" else max(0, len(loads) - 2 - turn),
                seconds=None if math.isinf(left) else left if rounds else left / (turns - turn),
                rounds=rounds and rounds // turns,
                seed=options.seed + turn,
                should_stop=lambda: run.interrupted,
            )
            run.offer(order.sheets(improved))


def _loads(run: Run, order: Order) -> list[Load]:
    return order.loads(run.best) or [Load(0, ())]
