"""What is left to decide in a job: the copies still wanted, and the stock that they can go on."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from nesting.geometry.fit import fitting_angle
from nesting.geometry.region import has_room
from nesting.geometry.site import Site
from nesting.job import Job, copies_in_stock, most_copies, part_numbers, required_copies
from nesting.layout import Layout, Placement, SheetLayout, sheet_layout
from nesting.sheet import sheet_cost

# The share of a sheet that parts fill, for guesses.
TYPICAL_FILL = 0.8


@dataclass(frozen=True, eq=False)
class Stock:
    """Copies of the job's sheet number `sheet`. One with locked parts is a stock of its own, and is always used."""

    sheet: int
    site: Site
    copies: float
    cost: float


class Load(NamedTuple):
    """The parts that are added to one copy of a stock."""

    stock: int
    placements: tuple[Placement, ...]


class Order:
    """Arrays here have one entry for each of the job's parts, but `copies`, `costs` and `rooms` one for each stock."""

    def __init__(self, job: Job, locked: Sequence[SheetLayout] = ()) -> None:
        self.job = job
        self.areas = np.array([part.shape.area for part in job.parts])
        self.masses = np.array([part.mass for part in job.parts])
        self.stocks = _stocks(job, locked)
        self.copies = np.array([stock.copies for stock in self.stocks], dtype=float)
        self.costs = np.array([stock.cost for stock in self.stocks])
        self.rooms = np.array([stock.site.room for stock in self.stocks])
        self.begun = len(locked)
        self._roomiest = sorted((stock.site for stock in self.stocks), key=lambda site: -site.room)
        done = self.counts(at for sheet in locked for at in sheet.placements)
        wanted = np.maximum(most_copies(job) - done, 0)
        self.misfits = {
            part.name: reason
            for index, part in enumerate(job.parts)
            if wanted[index] and job.objective != "enclose" and (reason := self._misfit(index))
        }
        self.demand = np.where([part.name in self.misfits for part in job.parts], 0, wanted)
        self.required = np.clip([required_copies(job, part) for part in job.parts] - done, 0, self.demand)
        # Only in a knapsack do some copies come before others.
        self.urgent = self.required if job.objective == "knapsack" else np.zeros_like(self.required)
        self.values = np.array([part.value for part in job.parts]) if job.objective == "knapsack" else self.areas

    def counts(self, placements: Iterable[Placement]) -> np.ndarray:
        index = part_numbers(self.job)
        return np.bincount(np.array([index[at.part] for at in placements], dtype=int), minlength=len(self.areas))

    def total(self, loads: Iterable[Load]) -> np.ndarray:
        return self.counts(at for load in loads for at in load.placements)

    def area(self, load: Load) -> float:
        index = part_numbers(self.job)
        return float(self.areas[[index[at.part] for at in load.placements]].sum())

    def worth(self, load: Load) -> tuple[float, float]:
        """The area of its required parts, then its value."""
        counts = self.counts(load.placements)
        return float(self.areas @ np.minimum(counts, self.required)), float(self.values @ counts)

    def repeats(self, load: Load, demand: np.ndarray, copies: float) -> int:
        """How often the demand and the stock allow the load to be cut."""
        counts = self.counts(load.placements)
        return int(min(copies, (demand[counts > 0] // counts[counts > 0]).min()))

    def fill(self, load: Load) -> float:
        """The utilization of a load's sheet, locked parts included."""
        site = self.stocks[load.stock].site
        return self.area(Load(load.stock, site.locked + load.placements)) / site.region.area

    def trimmed(self, load: Load, counts: np.ndarray) -> Load:
        """The load with at most so many copies of each part; those furthest right go first."""
        left, kept = counts.tolist(), []
        for at in sorted(load.placements, key=lambda at: at.x):
            index = part_numbers(self.job)[at.part]
            left[index] -= 1
            if left[index] >= 0:
                kept.append(at)
        return load if len(kept) == len(load.placements) else Load(load.stock, tuple(kept))

    def sheets(self, loads: Iterable[Load]) -> list[SheetLayout]:
        """The begun sheets, then the others from the fullest to the emptiest."""
        loads = [load for load in loads if load.placements]
        begun = {load.stock: load for load in loads if load.stock < self.begun}
        fresh = [load for load in loads if load.stock >= self.begun]
        fills = {load: self.fill(load) for load in set(fresh)}
        ordered = [begun.get(stock, Load(stock, ())) for stock in range(self.begun)]
        ordered += sorted(fresh, key=lambda load: -fills[load])
        return [
            sheet_layout(self.job, self.stocks[stock].sheet, self.stocks[stock].site.locked + placements)
            for stock, placements in ordered
        ]

    def loads(self, layout: Layout) -> list[Load]:
        """The reverse of `sheets`, for a layout whose sheets start with their locked parts."""
        fresh = {stock.sheet: index for index, stock in enumerate(self.stocks) if index >= self.begun}
        return [
            Load(index, sheet.placements[len(self.stocks[index].site.locked) :])
            if index < self.begun
            else Load(fresh[sheet.sheet], sheet.placements)
            for index, sheet in enumerate(layout.sheets)
        ]

    def _misfit(self, index: int) -> str | None:
        """Why a part provably fits on no sheet, if that is so."""
        part, tolerance = self.job.parts[index], self.job.tolerance
        least_room = self.areas[index] - tolerance * part.shape.length
        if least_room > self._roomiest[0].room:
            return "it is larger than the free area of any sheet"
        roomy = takewhile(lambda site: site.room >= least_room, self._roomiest)
        if all(fitting_angle(part, site.size, tolerance) is None for site in roomy):
            within = " within the margin" if self.job.margin else ""
            return f"it fits on no sheet{within} at any allowed angle"
        return None


def _stocks(job: Job, locked: Sequence[SheetLayout]) -> list[Stock]:
    def cost(index: int) -> float:
        return sheet_cost(job.sheets[index]) if job.objective == "bins" else 0.0

    stocks = [Stock(at.sheet, Site.of_sheet(job, at.sheet, at.placements), 1, cost(at.sheet)) for at in locked]
    begun = Counter(sheet.sheet for sheet in locked)
    for index, sheet in enumerate(job.sheets):
        if (copies := copies_in_stock(job, sheet) - begun[index]) > 0 and has_room(job, sheet):
            stocks.append(Stock(index, Site.of_sheet(job, index), copies, cost(index)))
    return stocks
