"""The proof for each objective."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nesting.layout import missing_copies
from nesting.phase1.proofs.assignment import LEEWAY, Assignment
from nesting.phase1.proofs.effort import NODES_PER_ITERATION, Effort
from nesting.phase1.proofs.exact_covers import Copy, CoverClass, smallest_area
from nesting.phase1.proofs.sheet import MANY_STEPS, MOST_ON_A_SHEET, ExactSheet, Finding
from nesting.run.keeper import Run
from nesting.run.order import Load, Order
from tetris_approx.models.fitting.question import Arrangement, Verdict
from tetris_approx.models.linear import Expression, total, weighted
from tetris_approx.support.budget import OutOfTime

_MOST_BINARIES = 600
_BISECTIONS = 12
_SAME_FILL = 1e-6
# A value or a cost that is a smaller share of the total would be lost in the solver's tolerances.
_LEAST_SHARE = 1e-6
_NODES_TO_SHRINK = 2 * NODES_PER_ITERATION


class _Plan(NamedTuple):
    """What goes on one sheet, and where."""

    stock: int
    counts: np.ndarray
    arrangement: Arrangement


class Prover:
    def __init__(self, run: Run, order: Order, kinds: Sequence[CoverClass], effort: Effort) -> None:
        self.run, self.order, self.kinds, self.effort = run, order, kinds, effort
        self.demand = np.array([len(kind.copies) for kind in kinds])
        smallest = smallest_area(order)
        self.sheets = [ExactSheet(stock.site, kinds, smallest) for stock in order.stocks]
        self._findings: dict[tuple[int, bytes], Finding] = {}

    def prove(self) -> None:
        """Give the run each bound and each better layout that comes up, until they meet or the effort is spent."""
        with suppress(OutOfTime):
            {"strip": self._strip, "knapsack": self._knapsack, "bins": self._bins}[self.order.job.objective]()

    @property
    def _known(self) -> float | None:
        """The best objective, if its layout has all that is required and can fit."""
        complete = missing_copies(self.run.best).keys() <= self.run.misfits.keys()
        return self.run.best.objective if complete else None

    def _strip(self) -> None:
        sheet, known = self.sheets[0], self._known
        start = sheet.site.bounds[0] + self.order.job.margin
        length = sheet.size[0] + 2 * sheet.play(self.demand) if known is None else (known - start) * sheet.scale
        # With no nodes to spend, the rescaled areas give a bound all the same.
        self.run.tighten(start + self._refuted_length(length, Effort(self.effort.budget, 0)) / sheet.scale)
        if self.run.over or self.demand.sum() > MOST_ON_A_SHEET:
            return
        length, proved = self._shorten([], 0, self.demand, 0, length)
        if not proved and not self.effort.spent:
            length, proved = self._refuted_length(length, self.effort), True
        if proved:
            self.run.tighten(start + min(length, sheet.size[0]) / sheet.scale)

    def _refuted_length(self, most: float, effort: Effort) -> float:
        """A length of the strip in which the parts do not fit, by bisection."""
        sheet, least = self.sheets[0], 0.0
        for _ in range(_BISECTIONS):
            if effort.budget.spent:
                break
            middle = (least + most) / 2
            verdict = sheet.decide(self.demand, np.array([middle, sheet.size[1]]), effort, steps=MANY_STEPS)
            least, most = (middle, most) if verdict == Verdict.REFUTED else (least, middle)
        return least

    def _shorten(
        self, others: Sequence[Load], stock: int, counts: np.ndarray, axis: int, length: float
    ) -> tuple[float, bool]:
        """Ask for a shorter layout of one sheet until there is none. Returns the length, and if that was proved."""
        sheet = self.sheets[stock]
        along, play = np.arange(2) == axis, sheet.play(counts)
        while not self.effort.spent:
            # What the allowance gains must not count as shorter.
            relaxed, plain = (np.where(along, length - less, sheet.size) for less in (2 * play, play / 2))
            verdict, arrangement = sheet.arrange(counts, relaxed, self.effort, plain_size=np.minimum(plain, sheet.size))
            if arrangement is None:
                return length, verdict == Verdict.REFUTED
            self._offer([_Plan(stock, counts, arrangement)], others)
            length = float(sheet.reach(arrangement)[axis])
        return length, False

    def _knapsack(self) -> None:
        job, stocks = self.order.job, self.order.stocks
        assignment = self._assignment([stock.copies for stock in stocks])
        if assignment is None:
            return
        values = np.array([kind.part.value for kind in self.kinds])
        locked = sum(job.part(at.part).value for stock in stocks for at in stock.site.locked)
        value = total(slot.amount(values) for slot in assignment.slots) + locked
        bound = self._optimise(assignment, value, float(values @ self.demand), self._known)
        if math.isfinite(bound):
            self.run.tighten(bound)

    def _bins(self) -> None:
        stocks, known = self.order.stocks, self._known
        self._bound_the_sheets()
        # No better layout has more sheets of a stock than the best one's cost would buy.
        affordable = [math.inf if known is None or not stock.cost else known / stock.cost + LEEWAY for stock in stocks]
        assignment = self._assignment([min(stock.copies, most) for stock, most in zip(stocks, affordable, strict=True)])
        if assignment is None:
            return
        costs = [stocks[slot.stock].cost for slot in assignment.slots]
        cost = weighted(costs, (slot.used for slot in assignment.slots))
        bound = self._optimise(assignment, -cost, sum(costs), None if known is None else -known)
        if not math.isfinite(bound):
            return
        self.run.tighten(-bound)
        if self._known is not None and self._known <= -bound * (1 + 1e-12):
            assignment.model.add("cost", cost / (self._known or 1.0) <= bool(self._known) + LEEWAY)
            self._empty_the_last_sheet(assignment)

    def _bound_the_sheets(self) -> None:
        """With one kind of sheet, the rescaled areas say how many are needed, however many parts there are."""
        if len(self.sheets) == 1:
            shares = self.demand @ self.sheets[0].least_shares(self.demand, self.sheets[0].size)
            self.run.tighten(self.order.stocks[0].cost * math.ceil(shares.max() - LEEWAY))

    def _empty_the_last_sheet(self, assignment: Assignment) -> None:
        order, model, slots = self.order, assignment.model, assignment.slots
        least = model.variable("least_fill", high=2)
        # Of the sheets of a stock, the last that is used is the emptiest.
        last = [model.binary("last", index) for index in range(len(slots))]
        model.add("last", total(last).equals(1))
        for index, (slot, is_last) in enumerate(zip(slots, last, strict=True)):
            later = [other.used for other in slots[index + 1 :] if other.stock == slot.stock][:1]
            model.add("last", is_last <= slot.used - total(later))
            fill = slot.amount(assignment.areas / order.stocks[slot.stock].site.region.area)
            model.add("last", least >= fill + order.fill(Load(slot.stock, ())) - (1 + 2 * LEEWAY) * (1 - is_last))
        bound = self._optimise(assignment, -least, 1.0, -min(self.run.best.sheet_utilizations))
        if math.isfinite(bound) and min(self.run.best.sheet_utilizations) <= -bound + _SAME_FILL:
            self._gather_the_last_sheet()
            self.run.prove_last_sheet()

    def _gather_the_last_sheet(self) -> None:
        """Leave the widest remnant that one straight cut can take off, along either axis."""
        others = self.order.loads(self.run.best)
        stock = others.pop(int(np.argmin(self.run.best.sheet_utilizations))).stock
        counts = np.array([len(copies) for copies in self._copies_beside(others)])
        for axis in (0, 1) if counts.any() else ():
            sheet = self.sheets[stock]
            self._shorten(others, stock, counts, axis, sheet.size[axis])

    def _assignment(self, copies: Sequence[float]) -> Assignment | None:
        """None if it would be too large."""
        sheets = [int(min(count, self.demand.sum())) for count in copies]
        fits = 0 < sum(sheets) * self.demand.sum() <= _MOST_BINARIES
        return Assignment(self.order, self.kinds, sheets) if fits else None

    def _optimise(self, assignment: Assignment, objective: Expression, size: float, known: float | None) -> float:
        """Choose and refute until a choice fits or is no better than the known. Returns the bound on the maximum."""
        bound = math.inf
        if any(0 < abs(weight) < _LEAST_SHARE * size for weight in objective.terms.values()):
            return bound
        shares = [sheet.least_shares(self.demand, sheet.size) for sheet in self.sheets]
        while not self.effort.spent:
            choice = assignment.best(objective, size, self.effort)
            if known is not None and choice.bound <= known + 1e-9 * size:
                # A relaxation that is worse than a true layout would be a fault of the solver's.
                return known if choice.bound >= known - LEEWAY * size else math.inf
            bound = min(bound, choice.bound)
            if choice.loads is None:
                break
            refuted = [self._refute(assignment, stock, counts, shares[stock]) for stock, counts in choice.loads]
            if not any(refuted):
                found = [(stock, counts, self._finding(stock, counts).arrangement) for stock, counts in choice.loads]
                plans = [_Plan(stock, counts, arranged) for stock, counts, arranged in found if arranged]
                if len(plans) == len(found):
                    self._offer(plans)
                break
        return bound

    def _refute(self, assignment: Assignment, stock: int, counts: np.ndarray, shares: np.ndarray) -> bool:
        """Give the assignment a row against these counts, if they do not fit."""
        totals = counts @ shares
        if totals.max() > 1 + 10 * LEEWAY:
            assignment.limit(stock, shares[:, totals.argmax()])
        elif self._finding(stock, counts).verdict != Verdict.REFUTED:
            return False
        assignment.forbid(stock, self._conflict(stock, counts))
        return True

    def _finding(self, stock: int, counts: np.ndarray) -> Finding:
        key, sheet = (stock, counts.tobytes()), self.sheets[stock]
        if key not in self._findings:
            self._findings[key] = sheet.arrange(counts, sheet.size, self.effort, plain_size=sheet.size)
        return self._findings[key]

    def _conflict(self, stock: int, counts: np.ndarray) -> np.ndarray:
        """Leave out the smallest parts for as long as the rest are quickly shown not to fit."""
        sheet = self.sheets[stock]
        while counts.sum() > 1 and not self.effort.spent:
            fewer = counts - (np.arange(len(counts)) == np.flatnonzero(counts)[-1])
            effort = Effort(self.effort.budget, _NODES_TO_SHRINK)
            verdict = sheet.decide(fewer, sheet.size, effort)
            self.effort.nodes -= _NODES_TO_SHRINK - effort.nodes
            if verdict != Verdict.REFUTED:
                break
            counts = fewer
        return counts

    def _copies_beside(self, loads: Sequence[Load]) -> list[list[Copy]]:
        """For each kind, the copies that are not in these loads."""
        taken = Counter(at.part for load in loads for at in load.placements)
        left: list[list[Copy]] = [[] for _ in self.kinds]
        for own, kind in zip(left, self.kinds, strict=True):
            for copy in kind.copies:
                taken[copy.name] -= 1
                if taken[copy.name] < 0:
                    own.append(copy)
        return left

    def _offer(self, plans: Sequence[_Plan], others: Sequence[Load] = ()) -> None:
        unused, loads = list(map(iter, self._copies_beside(others))), list(others)
        for stock, counts, (poses, corners) in plans:
            sheet, placements = self.sheets[stock], []
            shifts = corners / sheet.scale + sheet.site.bounds[:2]
            for kind, pose, (x, y) in zip(
                np.repeat(np.arange(len(counts)), counts), poses, shifts.tolist(), strict=True
            ):
                at = next(unused[kind]).placements[pose - sheet.first_pose[kind]]
                placements.append(at._replace(x=at.x + x, y=at.y + y))
            loads.append(Load(stock, tuple(placements)))
        self.run.offer(self.order.sheets(loads))
