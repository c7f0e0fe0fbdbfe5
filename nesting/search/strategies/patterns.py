"""A pool of cutting patterns, and the linear programs that price parts and choose among patterns.

This is Gilmore and Gomory's column generation, with the fill search to propose the columns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nesting.run.order import Load, Order
from tetris_approx.support.clock import Clock
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Placing parts comes first; the cost of sheets only decides among plans that place equally much.
    cost_weight = 0.02
    required_weight = 100.0
    most_columns = 300
    most_nodes = 200


class Want(NamedTuple):
    """Copies of each part, those of them that are required, and the copies of each stock to put them on."""

    demand: np.ndarray
    required: np.ndarray
    copies: np.ndarray

    @staticmethod
    def of(order: Order) -> "Want":
        return Want(order.demand, order.urgent, order.copies)

    def after(self, order: Order, loads: Sequence[Load]) -> "Want":
        counts = order.total(loads)
        used = np.bincount(np.array([load.stock for load in loads], dtype=int), minlength=len(self.copies))
        return Want(self.demand - counts, np.maximum(self.required - counts, 0), self.copies - used)


class Relaxation(NamedTuple):
    prices: np.ndarray  # of each of the job's parts
    patterns: list[Load]
    usage: np.ndarray  # how often each pattern is cut, as a fraction


class _Program(NamedTuple):
    """Minimise `costs @ x` with `rows @ x <= limits`. The patterns' variables come first, then the shortfalls."""

    patterns: np.ndarray
    costs: np.ndarray
    rows: np.ndarray
    limits: np.ndarray


class Pool:
    """Patterns of the given parts, one for each set of counts."""

    def __init__(self, order: Order, parts: np.ndarray) -> None:
        self.order = order
        self.parts = parts
        self.loads: list[Load] = []
        self._seen: set[tuple[int, bytes]] = set()
        self._counts = np.zeros((64, len(parts)), np.int32)
        self._stocks = np.zeros(64, int)
        self._balanced = np.array([stock.site.balance is not None for stock in order.stocks])

    def add(self, load: Load) -> None:
        counts, size = self.order.counts(load.placements)[self.parts], len(self.loads)
        if not counts.any() or (load.stock, counts.tobytes()) in self._seen:
            return
        self._seen.add((load.stock, counts.tobytes()))
        if size == len(self._stocks):
            self._counts, self._stocks = np.vstack([self._counts] * 2), np.tile(self._stocks, 2)
        self._counts[size], self._stocks[size] = counts, load.stock
        self.loads.append(load)

    def best(self, stock: int, demand: np.ndarray, values: np.ndarray, most: int) -> list[Load]:
        """The stock's patterns that are worth most, without the parts that are not in demand."""
        counts, usable = self._trimmed(demand)
        candidates = np.flatnonzero(usable & (self._stocks[: len(usable)] == stock))
        ranked = candidates[np.argsort(-(counts[candidates] @ values[self.parts]), kind="stable")]
        return [self.order.trimmed(self.loads[index], demand) for index in ranked[:most]]

    def relax(self, want: Want, prices: np.ndarray) -> Relaxation:
        """Solve the linear relaxation on the patterns that are best at the last prices."""
        # SciPy's optimisers take a while to load, and most runs need none.
        from scipy.optimize import linprog

        program = self._program(want, prices, _Tuned.most_columns)
        result = linprog(program.costs, A_ub=program.rows, b_ub=program.limits)
        if result.x is None:
            return Relaxation(prices, [], np.zeros(0))
        prices = np.zeros(len(prices))
        prices[self.parts] = -result.ineqlin.marginals[: 2 * len(self.parts)].reshape(2, -1).sum(axis=0)
        used = np.flatnonzero(result.x[: len(program.patterns)] > 1e-6)
        return Relaxation(prices, [self.loads[index] for index in program.patterns[used]], result.x[used])

    def choose(self, want: Want, prices: np.ndarray, clock: Clock) -> list[Load]:
        """Whole numbers of patterns that place the most."""
        from scipy.optimize import LinearConstraint, milp

        program = self._program(want, prices, 2 * _Tuned.most_columns)
        whole = np.arange(len(program.costs)) < len(program.patterns)
        result = milp(
            program.costs,
            constraints=LinearConstraint(program.rows, ub=program.limits),
            integrality=whole.astype(int),
            options={"time_limit": clock.wall_left, "node_limit": _Tuned.most_nodes},
        )
        if result.x is None:
            return []
        chosen = np.repeat(program.patterns, result.x[whole].round().astype(int))
        return self.cut([self.loads[index] for index in chosen], want.demand)

    def cut(self, patterns: Sequence[Load], demand: np.ndarray) -> list[Load]:
        """The patterns in turn, each without the parts that earlier ones have used up."""
        loads = []
        for pattern in patterns:
            load = self.order.trimmed(pattern, demand)
            if load.placements and (load is pattern or not self._balanced[load.stock]):
                loads.append(load)
                demand = demand - self.order.counts(load.placements)
        return loads

    def _trimmed(self, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The counts within the demand, and which patterns survive that: leaving parts out upsets a balance."""
        whole = self._counts[: len(self.loads)]
        counts = np.minimum(whole, demand[self.parts])
        intact = (counts == whole).all(axis=1)
        return counts, counts.any(axis=1) & (intact | ~self._balanced[self._stocks[: len(whole)]])

    def _program(self, want: Want, prices: np.ndarray, most: int) -> _Program:
        order, parts = self.order, self.parts
        counts, usable = self._trimmed(want.demand)
        stocks = self._stocks[: len(usable)]
        available = np.intersect1d(np.flatnonzero(want.copies > 0), stocks[usable])
        patterns = np.zeros(0, int)
        for stock in available:
            own = np.flatnonzero(usable & (stocks == stock))
            for worth in (prices, order.values):
                patterns = np.union1d(
                    patterns, own[np.argsort(-(counts[own] @ worth[parts]))[: most // len(available) // 2 + 5]]
                )
        values = order.values[parts] / (order.values[parts].mean() or 1.0)
        sheet_costs = np.where(np.arange(len(order.costs)) < order.begun, 0.0, order.costs)
        dearest = (sheet_costs / np.maximum(order.rooms, 1e-300)).max()
        pattern_costs = (
            _Tuned.cost_weight * sheet_costs[stocks[patterns]] / (dearest * order.areas[parts].mean() or 1.0)
        )
        limited = available[np.isfinite(want.copies[available])]
        supply, short, none = counts[patterns].T, np.eye(len(parts)), np.zeros((len(parts), len(parts)))
        return _Program(
            patterns,
            np.concatenate(
                [pattern_costs, values, _Tuned.required_weight * order.areas[parts] / order.areas[parts].mean()]
            ),
            np.block(
                [
                    [-supply, -short, none],
                    [np.where(want.required[parts, None] > 0, -supply, 0), none, -short],
                    [stocks[patterns] == limited[:, None], np.zeros((len(limited), 2 * len(parts)))],
                ]
            ),
            np.concatenate([-want.demand[parts], -want.required[parts], want.copies[limited]]),
        )
