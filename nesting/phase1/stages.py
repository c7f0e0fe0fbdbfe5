"""Phase 1's stages, and the share of a run that each gets."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nesting.phase1.construct import Builder
from nesting.phase1.covers import CoverStore
from nesting.phase1.mip import SheetStep
from nesting.phase1.proofs.effort import NODES_PER_ITERATION, Effort
from nesting.phase1.proofs.exact_covers import CoverClass, exact_kinds
from nesting.phase1.proofs.prover import Prover
from nesting.run.branch import Branch
from nesting.run.keeper import SECONDS_PER_ITERATION, Run
from nesting.run.options import Options
from nesting.run.order import Load, Order
from tetris_approx.core.problem import Solution
from tetris_approx.heuristic.improve import improve
from tetris_approx.support.budget import Budget


class _Shares(NamedTuple):
    start: float
    mip: float
    # The MIP stalls on few parts, and gets no more than this for each pair of them.
    mip_seconds_per_pair: float


# In `auto` the search overtakes the MIP within a second, so the MIP only tightens the search's start.
_SHARES = {"auto": _Shares(0.015, 0.005, 0.02), "minlp": _Shares(0.02, 0.1, 0.04), "tetris": _Shares(0.1, 1.0, 0.5)}
_MILP_COVER_SHARE = 1 / 3
_LEAST_MIP_SECONDS = 0.08
_LEAST_SECONDS_PER_ITEM = 5e-4
_SHORTEST_RUN_WITH_MIP = 5.0
# Up to so many parts, a proof gets this share. The search needs little time where proofs succeed.
_PROOF_SHARES = ((14, 0.3), (20, 0.1), (math.inf, 0.015))
_PROOF_SHARE_WITHOUT_SEARCH = 0.5

# What work counts for, in a run that is limited by iterations.
_SECONDS_PER_ROUND = 0.05
_SECONDS_PER_START = 0.005
_SECONDS_PER_PLACED_PART = 1e-4

_MOST_ATTEMPTS = 200
_THRIFTY_ATTEMPTS = 2
_SHUFFLE = 0.4
_MOST_SHEETS = 8
_LEAST_SECONDS_PER_SHEET = 0.2
# The first layout may run this far over the limit, rather than leave parts out.
_GRACE_SECONDS = 1.0


def cover_builder(order: Order, options: Options) -> Builder:
    """The maker of layouts of covers. MILP covers get a share of the time limit; any made after it are fast ones."""
    if options.cover == "milp":
        from tetris_approx.covers.milp import milp_covers

        method = milp_covers(_MILP_COVER_SHARE * options.time_limit, options.stop.is_set)
        return Builder(order, CoverStore(order.job, options.rectangles, method))
    return Builder(order, CoverStore(order.job, options.rectangles, seconds=options.time_limit))


def construct(run: Run, builder: Builder) -> None:
    """Place the covers from large to small. Then spend a share of the run on shuffling the best order found."""
    order, options = builder.order, run.options
    random, copies = np.random.default_rng(options.seed), [stock.copies for stock in order.stocks]
    with run.stage("tetris-start"):
        best = builder.priority(order.values)
        run.offer(order.sheets(builder.layout(order.demand, copies, lambda: run.remaining < -_GRACE_SECONDS, best)))
        for attempt in _attempts(run, order):
            if attempt < _THRIFTY_ATTEMPTS and order.job.objective == "knapsack":
                priority = builder.priority(order.values, thrift=attempt + 1.0)
            else:
                priority = best + random.normal(0, _SHUFFLE, len(best))
            if run.offer(order.sheets(builder.layout(order.demand, copies, lambda: run.over, priority))):
                best = priority


def _attempts(run: Run, order: Order) -> Iterator[int]:
    """Count further layouts, for as long as one more is likely to end within the start's share."""
    options = run.options
    seconds = _SHARES[options.method].start * _planned_seconds(options)
    most = min(10 * len(order.demand) + 1, _MOST_ATTEMPTS)
    if options.iterations:
        most = min(most, int(seconds / (_SECONDS_PER_START + _SECONDS_PER_PLACED_PART * order.demand.sum())))
    begun = 0.0
    for attempt in range(most):
        last_took, begun = run.elapsed - begun, run.elapsed
        if run.over or (not options.iterations and begun + last_took > seconds):
            return
        yield attempt


def improve_by_mip(run: Branch, builder: Builder) -> None:
    """Improve the layout of covers by the orthogonal MIP and, where the covers are exact, try to prove it optimal."""
    order, method = builder.order, run.options.method
    if run.over or not order.demand.any() or order.job.objective == "enclose":
        return
    kinds = exact_kinds(order)
    if method != "auto" or _planned_seconds(run.trunk.options) >= _SHORTEST_RUN_WITH_MIP:
        # A proof needs only a fair layout to begin with.
        _pack(run, builder, _SHARES["auto" if kinds else method])
    if kinds and not run.over:
        _prove(run, order, kinds)
        if method != "auto":
            _pack(run, builder, _SHARES[method])


def _pack(run: Run, builder: Builder, shares: _Shares) -> None:
    """The stage `tetris-mip`, a sheet at a time. It does not begin on a layout that is not one of covers."""
    order, options = builder.order, run.options
    pairs = order.demand.sum() ** 2 / 2
    seconds = min(shares.mip * _planned_seconds(options), shares.mip_seconds_per_pair * pairs)
    seconds = max(seconds, _LEAST_MIP_SECONDS)
    store = builder.store.refined(seconds) if options.method == "tetris" else builder.store
    random = np.random.default_rng(options.seed)
    step = None if run.over else _step(run, order, store, 0, random)
    if step is None:
        return
    # Time for Packing's first linear program, which grows with the sheet.
    seconds = max(seconds, _LEAST_SECONDS_PER_ITEM * len(step.model.parts))
    turns = max(1, min(len(step.loads), _MOST_SHEETS, int(seconds / _LEAST_SECONDS_PER_SHEET)))
    # The last layout must still be checked within the limit.
    end = min(math.inf if options.iterations else run.elapsed + seconds, 0.99 * options.time_limit)
    rounds = math.ceil(seconds / turns / _SECONDS_PER_ROUND) if options.iterations else None
    with run.stage("tetris-mip"):
        for turn in range(turns):
            if turn:
                step = _step(run, order, store, turn, random)
            if step is None or run.over or run.elapsed >= end:
                break
            left = end - run.elapsed
            _take(run, step, left if rounds else left / (turns - turn), rounds, options.seed + turn)


def _step(run: Run, order: Order, store: CoverStore, turn: int, random: np.random.Generator) -> SheetStep | None:
    """Bins are taken from the last but one backwards, as those have the most room, and then the last."""
    loads = order.loads(run.best) or [Load(0, ())]
    number = len(loads) - 2 - turn if order.job.objective == "bins" else turn
    return SheetStep.of(order, store, loads, number % len(loads), random)


def _take(run: Run, step: SheetStep, seconds: float, rounds: int | None, seed: int) -> None:
    def offer(solution: Solution) -> None:
        run.offer(step.order.sheets(step.loads_after(solution)))

    problem, start = step.model.problem, step.start
    improve(problem, start, time_limit=seconds, rounds=rounds, seed=seed, should_stop=lambda: run.over, on_gain=offer)


def _prove(run: Run, order: Order, kinds: list[CoverClass]) -> None:
    options = run.options
    share = next(share for most, share in _PROOF_SHARES if order.demand.sum() <= most)
    if options.method == "tetris":
        share = _PROOF_SHARE_WITHOUT_SEARCH
    nodes = share * options.iterations * NODES_PER_ITERATION if options.iterations else math.inf
    seconds = run.remaining if options.iterations else share * run.remaining
    with run.stage("mip-proof"):
        Prover(run, order, kinds, Effort(Budget.lasting(seconds, lambda: run.over), nodes)).prove()


def _planned_seconds(options: Options) -> float:
    """The time limit, or about how long the iterations take."""
    return options.iterations * SECONDS_PER_ITERATION if options.iterations else options.time_limit
