"""The MIP that chooses how many copies of each kind go on each sheet, without saying where.

It is a relaxation, and learns a row from each choice that proves not to fit: a logic-based Benders decomposition.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nesting.phase1.proofs.exact_covers import CoverClass
from nesting.run.order import Order
from tetris_approx.models.linear import Expression, LinearModel, Variable, total, weighted
from tetris_approx.models.solver import SMALL_MODEL, maximise
from tetris_approx.support.clock import Clock

# HiGHS closes a gap to 1e-6, so the objective is scaled to this size.
_OBJECTIVE_SIZE = 1e5
# Rows give way by more than HiGHS's own tolerance, so that rounding never cuts off a choice that fits.
LEEWAY = 1e-5
_SECONDS_PER_SOLVE = 0.025
_MOST_MIP_NODES = 2000


class Slot(NamedTuple):
    """A sheet that may be used. `holds[kind][c]` says that it has more than c copies."""

    stock: int
    used: Variable
    holds: list[list[Variable]]

    def members(self, counts: np.ndarray) -> list[Variable]:
        """The variables that are all 1 just when it holds at least these copies."""
        return [self.holds[kind][counts[kind] - 1] for kind in np.flatnonzero(counts)]

    def amount(self, per_copy: np.ndarray) -> Expression:
        return weighted(per_copy.tolist(), map(total, self.holds))


class Choice(NamedTuple):
    """The most that the objective can be, and if a choice reaches it, the counts for each sheet that has any."""

    bound: float
    loads: list[tuple[int, np.ndarray]] | None


class Assignment:
    def __init__(self, order: Order, kinds: Sequence[CoverClass], sheets: Sequence[int]) -> None:
        """`sheets` is how many of each stock may be used."""
        self.order, self.model = order, LinearModel("assignment")
        self.areas = np.array([kind.part.shape.area for kind in kinds])
        # What is left of a part that uses all of the tolerance.
        cores = self.areas - 2 * order.job.tolerance * np.array([kind.part.shape.length for kind in kinds])
        self.slots = [self._add_slot(stock, copy, kinds) for stock, count in enumerate(sheets) for copy in range(count)]
        for stock in np.flatnonzero(sheets).tolist():
            self.limit(stock, cores / max(order.stocks[stock].site.room, 1e-3 * self.areas.min()))
        for index, kind in enumerate(kinds):
            count = total(copy for slot in self.slots for copy in slot.holds[index])
            self.model.add("demand", count >= sum(copy.required for copy in kind.copies))
            self.model.add("demand", count <= len(kind.copies))
        # Sheets of one stock go from the fullest to the emptiest.
        for fuller, emptier in pairwise(self.slots):
            if fuller.stock == emptier.stock:
                shares = self.areas / self.areas.max()
                self.model.add("symmetry", fuller.used >= emptier.used)
                self.model.add("symmetry", fuller.amount(shares) >= emptier.amount(shares) - LEEWAY)

    def limit(self, stock: int, shares: np.ndarray) -> None:
        """On each sheet of a stock, the shares of its parts sum to 1 at most."""
        for slot in self._slots_of(stock):
            self.model.add("room", slot.amount(shares) <= (1 + LEEWAY) * slot.used)

    def forbid(self, stock: int, conflict: np.ndarray) -> None:
        """No sheet of a stock has all of these copies."""
        for slot in self._slots_of(stock):
            members = slot.members(conflict)
            self.model.add("conflicts", total(members) <= (len(members) - 1) * slot.used)

    def best(self, objective: Expression, size: float, clock: Clock) -> Choice:
        """Maximise an objective that is about so large. The bound is minus infinity if there is no choice at all."""
        model, factor = self.model, _OBJECTIVE_SIZE / (size or 1.0)
        model.objective, model.values = objective * factor, [np.nan] * len(model.values)
        outcome = maximise(model, clock.share(nodes=_MOST_MIP_NODES), gap=0, **SMALL_MODEL)
        clock.charge(_SECONDS_PER_SOLVE)
        if not outcome.closed or outcome.values is None:
            # A bound from a search that was cut short carries the noise of its linear programs.
            return Choice(outcome.bound / factor + LEEWAY * size, None)
        value = objective.constant + sum(weight * model.values[column] for column, weight in objective.terms.items())
        if outcome.bound / factor > value + 1e-9 * size:
            value = outcome.bound / factor
        loads = [(slot.stock, self.counts(slot)) for slot in self.slots]
        return Choice(value, [(stock, counts) for stock, counts in loads if counts.any()])

    def counts(self, slot: Slot) -> np.ndarray:
        """The copies of each kind that the last choice has put in a slot."""
        return np.array([round(sum(self.model[copy] for copy in own)) for own in slot.holds])

    def _slots_of(self, stock: int) -> list[Slot]:
        return [slot for slot in self.slots if slot.stock == stock]

    def _add_slot(self, stock: int, copy: int, kinds: Sequence[CoverClass]) -> Slot:
        model, begun = self.model, stock < self.order.begun
        used = model.binary("used", (stock, copy), low=1 if begun else 0)
        holds = [
            [model.binary("holds", (stock, copy, index, count)) for count in range(len(kind.copies))]
            for index, kind in enumerate(kinds)
        ]
        for own in holds:
            for fewer, more in pairwise([used, *own]):
                model.add("counting", fewer >= more)
        if not begun:
            model.add("counting", used <= total(own[0] for own in holds))
        return Slot(stock, used, holds)
