"""The proof for each objective."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from nesting.layout import boxes_of, last_sheets
from nesting.phase1.proofs.assignment import LEEWAY, Assignment
from nesting.phase1.proofs.exact_covers import exact_kinds, smallest_area
from nesting.phase1.proofs.sheet import MANY_STEPS, MOST_ON_A_SHEET, ExactSheet, Finding
from nesting.run.order import Load
from nesting.run.run import Run
from tetris_approx.models.fitting.question import Arrangement, Verdict
from tetris_approx.models.linear import Expression, total, weighted
from tetris_approx.support.clock import Clock, OutOfTime

_MOST_BINARIES = 600
_BISECTIONS = 12
# A value or a cost that is a smaller share of the total would be lost in the solver's tolerances.
_LEAST_SHARE = 1e-6
_SECONDS_TO_SHRINK = 0.01


class _Nest(NamedTuple):
    """What goes on one sheet, and where."""

    stock: int
    counts: np.ndarray
    arrangement: Arrangement


def prove(run: Run) -> None:
    """Give the run each bound and each better layout that comes up, until they meet or the time is spent."""
    prover = _Prover(run)
    with suppress(OutOfTime):
        {"strip": prover.strip, "knapsack": prover.knapsack, "bins": prover.bins}[run.job.objective]()


class _Prover:
    def __init__(self, run: Run) -> None:
        self.run, self.order, self.clock, self.kinds = run, run.order, run.clock, exact_kinds(run.order) or []
        self.demand = np.array([len(kind.copies) for kind in self.kinds])
        smallest = smallest_area(run.order)
        self.sheets = [ExactSheet(stock.site, self.kinds, smallest) for stock in run.order.stocks]
        self._findings: dict[tuple[int, bytes], Finding] = {}

    @property
    def _known(self) -> float | None:
        return self.run.best.objective if self.run.complete else None

    def strip(self) -> None:
        sheet, known = self.sheets[0], self._known
        start = sheet.site.bounds[0] + self.order.job.margin
        length = sheet.size[0] + 2 * sheet.play(self.demand) if known is None else (known - start) * sheet.scale
        # With no work to spend, the rescaled areas give a bound all the same.
        self.run.tighten(start + self._refuted_length(length, self.clock.counting(0)) / sheet.scale)
        if self.clock.spent or self.demand.sum() > MOST_ON_A_SHEET:
            return
        length, proved = self._shorten([], 0, self.demand, 0, length)
        if not proved and not self.clock.spent:
            length, proved = self._refuted_length(length, self.clock), True
        if proved:
            self.run.tighten(start + min(length, sheet.size[0]) / sheet.scale)

    def _refuted_length(self, most: float, clock: Clock) -> float:
        """A length of the strip in which the parts do not fit, by bisection."""
        sheet, least = self.sheets[0], 0.0
        for _ in range(_BISECTIONS):
            if clock.expired:
                break
            middle = (least + most) / 2
            verdict = sheet.decide(self.demand, np.array([middle, sheet.size[1]]), clock, steps=MANY_STEPS)
            least, most = (middle, most) if verdict == Verdict.REFUTED else (least, middle)
        return least

    def _shorten(
        self, others: Sequence[_Nest], stock: int, counts: np.ndarray, axis: int, length: float
    ) -> tuple[float, bool]:
        """Ask for a shorter layout of one sheet until there is none. Returns the length, and if that was proved."""
        sheet = self.sheets[stock]
        along, play = np.arange(2) == axis, sheet.play(counts)
        while not self.clock.spent:
            # What the allowance gains must not count as shorter.
            relaxed, plain = (np.where(along, length - less, sheet.size) for less in (2 * play, play / 2))
            verdict, arrangement = sheet.arrange(counts, relaxed, self.clock, plain_size=np.minimum(plain, sheet.size))
            if arrangement is None:
                return length, verdict == Verdict.REFUTED
            self._offer([*others, _Nest(stock, counts, arrangement)])
            length = float(sheet.reach(arrangement)[axis])
        return length, False

    def knapsack(self) -> None:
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

    def bins(self) -> None:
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
            assignment.model.add("cost", (cost - self._known) / (self._known or 1.0) <= LEEWAY)
            self.run.tighten(-bound, self._least_last_share(assignment))

    def _bound_the_sheets(self) -> None:
        """With one kind of sheet, the rescaled areas say how many are needed, however many parts there are."""
        if len(self.sheets) == 1:
            shares = self.demand @ self.sheets[0].least_shares(self.demand, self.sheets[0].size)
            self.run.tighten(self.order.stocks[0].cost * math.ceil(shares.max() - LEEWAY))

    def _least_last_share(self, assignment: Assignment) -> float:
        """Shorten each load that its area allows to be a shorter last sheet. Returns zero if that proves nothing."""
        order, model, slots = self.order, assignment.model, assignment.slots
        covered = model.variable("covered", high=2)
        last = [model.binary("last", index) for index in range(len(slots))]
        model.add("last", total(last).equals(1))
        for slot, is_last in zip(slots, last, strict=True):
            site = order.stocks[slot.stock].site
            area = slot.amount(assignment.areas) + order.area(Load(slot.stock, site.locked))
            model.add("last", is_last <= slot.used)
            model.add("last", covered >= area / site.region.envelope.area - (1 + 2 * LEEWAY) * (1 - is_last))
        shortest = last_sheets(self.run.best)[0].share
        while not self.clock.spent:
            bound, nests = self._choose(assignment, -covered, 1.0, -shortest)
            if nests is None:
                return shortest if bound <= 1e-9 - shortest else 0.0
            self._offer(nests)
            chosen = next(slot for slot, is_last in zip(slots, last, strict=True) if model[is_last] > 0.5)
            stock, counts = chosen.stock, assignment.counts(chosen)
            own = next((nest for nest in nests if nest.stock == stock and np.array_equal(nest.counts, counts)), None)
            for axis in (0, 1):
                share = self._shortened([nest for nest in nests if nest is not own], stock, counts, axis, shortest)
                if share is None:
                    return 0.0
                shortest = min(shortest, share)
            # A sheet that holds more than these is no shorter.
            conflict = self._conflict(counts, partial(self._exceeds, stock, shortest))
            for slot, is_last in zip(slots, last, strict=True):
                if slot.stock == stock:
                    model.add("conflicts", total(slot.members(conflict)) + is_last <= len(slot.members(conflict)))
        return 0.0

    def _shortened(self, others: list[_Nest], stock: int, counts: np.ndarray, axis: int, most: float) -> float | None:
        """The least share of a sheet that these parts use along an axis, or `most`. None if it stays unproved."""
        sheet, site = self.sheets[stock], self.sheets[stock].site
        low, extent = site.region.bounds[axis], np.ptp(site.region.bounds[axis::2])
        held = (boxes_of(site.job, site.locked)[:, 2 + axis].max(initial=low) - low) / extent
        if held >= most or not counts.any():
            return float(min(held, most))
        length, proved = self._shorten(others, stock, counts, axis, self._length_at(stock, most, axis))
        return float(max(held, (length / sheet.scale + site.job.margin) / extent)) if proved else None

    def _length_at(self, stock: int, share: float, axis: int) -> float:
        """What a sheet's parts have of an axis, if they may use this share of it."""
        sheet = self.sheets[stock]
        return float(share * np.ptp(sheet.site.region.bounds[axis::2]) - self.order.job.margin) * sheet.scale

    def _exceeds(self, stock: int, share: float, counts: np.ndarray, clock: Clock) -> bool:
        """Whether the parts are shown not to fit in less than this share of a sheet, along either axis."""
        sheet = self.sheets[stock]
        lengths = [self._length_at(stock, share, axis) - 2 * sheet.play(counts) for axis in (0, 1)]
        sizes = [np.where(np.arange(2) == axis, lengths, sheet.size) for axis in (0, 1)]
        return all(sheet.decide(counts, size, clock) == Verdict.REFUTED for size in sizes)

    def _assignment(self, copies: Sequence[float]) -> Assignment | None:
        """None if it would be too large."""
        sheets = [int(min(count, self.demand.sum())) for count in copies]
        fits = 0 < sum(sheets) * self.demand.sum() <= _MOST_BINARIES
        return Assignment(self.order, self.kinds, sheets) if fits else None

    def _optimise(self, assignment: Assignment, objective: Expression, size: float, known: float | None) -> float:
        """Offer the best choice that fits. Returns the bound on the maximum."""
        if any(0 < abs(weight) < _LEAST_SHARE * size for weight in objective.terms.values()):
            return math.inf
        bound, nests = self._choose(assignment, objective, size, known)
        if nests is not None:
            self._offer(nests)
        elif known is not None and bound <= known + 1e-9 * size:
            # A relaxation that is worse than a true layout would be a fault of the solver's.
            return known if bound >= known - LEEWAY * size else math.inf
        return bound

    def _choose(
        self, assignment: Assignment, objective: Expression, size: float, known: float | None
    ) -> tuple[float, list[_Nest] | None]:
        """Choose and refute until a choice fits or is no better than the known. Returns the bound, and that choice."""
        bound, shares = math.inf, [sheet.least_shares(self.demand, sheet.size) for sheet in self.sheets]
        while not self.clock.spent:
            choice = assignment.best(objective, size, self.clock)
            if known is not None and choice.bound <= known + 1e-9 * size:
                return choice.bound, None
            bound = min(bound, choice.bound)
            if choice.loads is None:
                break
            refuted = [self._refute(assignment, stock, counts, shares[stock]) for stock, counts in choice.loads]
            if not any(refuted):
                found = [(stock, counts, self._finding(stock, counts).arrangement) for stock, counts in choice.loads]
                nests = [_Nest(stock, counts, arranged) for stock, counts, arranged in found if arranged]
                return bound, nests if len(nests) == len(found) else None
        return bound, None

    def _refute(self, assignment: Assignment, stock: int, counts: np.ndarray, shares: np.ndarray) -> bool:
        """Give the assignment a row against these counts, if they do not fit."""
        totals = counts @ shares
        if totals.max() > 1 + 10 * LEEWAY:
            assignment.limit(stock, shares[:, totals.argmax()])
        elif self._finding(stock, counts).verdict != Verdict.REFUTED:
            return False
        sheet = self.sheets[stock]
        conflict = self._conflict(counts, lambda some, clock: sheet.decide(some, sheet.size, clock) == Verdict.REFUTED)
        assignment.forbid(stock, conflict)
        return True

    def _finding(self, stock: int, counts: np.ndarray) -> Finding:
        key, sheet = (stock, counts.tobytes()), self.sheets[stock]
        if key not in self._findings:
            self._findings[key] = sheet.arrange(counts, sheet.size, self.clock, plain_size=sheet.size)
        return self._findings[key]

    def _conflict(self, counts: np.ndarray, refutes: Callable[[np.ndarray, Clock], bool]) -> np.ndarray:
        """Leave out the smallest parts for as long as the rest are quickly shown not to fit."""
        while counts.sum() > 1 and not self.clock.spent:
            fewer = counts.copy()
            fewer[np.flatnonzero(counts)[-1]] -= 1
            if not refutes(fewer, self.clock.counting(_SECONDS_TO_SHRINK)):
                break
            counts = fewer
        return counts

    def _offer(self, nests: Sequence[_Nest]) -> None:
        unused, loads = [iter(kind.copies) for kind in self.kinds], []
        for stock, counts, (poses, corners) in nests:
            sheet, placements = self.sheets[stock], []
            shifts = corners / sheet.scale + sheet.site.bounds[:2]
            for kind, pose, (x, y) in zip(
                np.repeat(np.arange(len(counts)), counts), poses, shifts.tolist(), strict=True
            ):
                at = next(unused[kind]).placements[pose - sheet.first_pose[kind]]
                placements.append(at._replace(x=at.x + x, y=at.y + y))
            loads.append(Load(stock, tuple(placements)))
        self.run.offer(loads)
