"""The cuts of a sheet, in the order in which the machine makes them.

A part's turn takes in the parts in its holes, then its slits and holes, and last what is still uncut of its outline.
Along common lines the tool ends far from where it began, and there it may pay to cut all empty holes beforehand.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from nesting.cutting import paths, tours, ways
from nesting.cutting.holding import Holds, holds_among
from nesting.cutting.lead_ins import lead_lengths
from nesting.cutting.paths import END, START, Path
from nesting.cutting.stations import Stations, by_loop, stations_on
from nesting.cutting.tool_paths import Loops, Profile, Tool, loops_on
from nesting.layout import Layout, SheetLayout


@dataclass(frozen=True)
class CutTotals:
    """What the machine has to do: the `length` of all cuts and lead-ins, the `travel` between them, and the `pierces`.

    The travel on each sheet starts at its lower left corner. Each cut takes one pierce.
    """

    length: float
    travel: float
    pierces: int


class SheetPlan(NamedTuple):
    """The tool comes from `home`. `cramped` counts the closed cuts that had no room for the whole lead-in."""

    home: complex
    cuts: list[Path]
    cramped: int = 0

    @property
    def moves(self) -> Path:
        """The travel to each cut, as a segment."""
        starts, ends = [cut[0, START] for cut in self.cuts], [cut[-1, END] for cut in self.cuts]
        return np.column_stack([[self.home, *ends][: len(starts)], starts, np.zeros(len(starts), dtype=complex)])


def totals(plans: Sequence[SheetPlan]) -> CutTotals:
    return CutTotals(
        length=float(sum(paths.lengths(np.concatenate(plan.cuts)).sum() for plan in plans if plan.cuts)),
        travel=float(sum(paths.lengths(plan.moves).sum() for plan in plans)),
        pierces=sum(len(plan.cuts) for plan in plans),
    )


def sheet_plans(layout: Layout, profiles: Mapping[str, Profile], tool: Tool, lead_in: float) -> list[SheetPlan]:
    """A plan for each of `layout.sheets`, in the sheet's own coordinates."""
    plans: dict[SheetLayout, SheetPlan] = {}
    for index, sheet in enumerate(layout.sheets):
        if sheet in plans:
            continue
        material = layout.region(index)
        plans[sheet] = SheetPlan(0j, [])
        if sheet.placements:
            plans[sheet] = _Planner(loops_on(layout, index, profiles, tool), material, tool).best_plan(lead_in)
    return [plans[sheet] for sheet in layout.sheets]


class _Anchors(NamedTuple):
    """The stations of a crowded outline, and at which of them it is held."""

    stations: Stations
    held: np.ndarray

    @property
    def starts(self) -> Stations:
        """Where the whole outline may start and end: well inside a stretch that is held, if there is such a place."""
        firm = self.held & np.roll(self.held, 1) & np.roll(self.held, -1)
        return self.stations.only(firm if firm.any() else self.held)


class _Planner:
    def __init__(self, loops: Loops, material: BaseGeometry, tool: Tool) -> None:
        self._loops, self._material, self._tool = loops, material, tool
        self._home = self._here = complex(*material.bounds[:2]) if material.area else 0j
        self._centres = _centres(loops)
        self._holds = {hole: self._holds_in(hole) for hole in loops.contents}
        self._anchors: dict[int, _Anchors] = {}

    def best_plan(self, lead_in: float) -> SheetPlan:
        loops = self._loops
        # Slits come before their part's holes, and a hole that shares a stretch must wait for its turn.
        plain = [hole for holes, slits in zip(loops.holes, loops.slits, strict=True) if not slits for hole in holes]
        empty = np.array([hole for hole in plain if hole not in loops.contents and hole not in loops.shared], dtype=int)
        choices = [empty[:0], empty] if len(empty) and loops.shared else [empty[:0]]
        plans = [self._plan(first, lead_in) for first in choices]
        return min(plans, key=lambda plan: paths.lengths(plan.moves).sum())

    def _plan(self, first: np.ndarray, lead_in: float) -> SheetPlan:
        """The plan that begins with the given holes."""
        sequence: list[int | Path] = first[tours.tour(self._centres[first], self._home)].tolist()
        self._here = self._centres[sequence[-1]] if sequence else self._home
        early = set(first.tolist())
        holes = [np.array([hole for hole in own if hole not in early], dtype=int) for own in self._loops.holes]
        self._anchors.clear()
        sequence += self._parts_in(None, holes)
        runs = self._open_runs([step for step in sequence if isinstance(step, int)])
        closed = [loop for loop in range(len(self._loops.paths)) if loop not in runs]
        leads = self._lead_ins(closed, lead_in) if lead_in and closed else {}
        steps = [each for step in sequence for each in self._ways(step, runs, leads)]
        choices = tours.cheapest([step.entries for step in steps], [step.exits for step in steps], self._home)
        cuts = _chained([step.path(choice) for step, choice in zip(steps, choices, strict=True)])
        cramped = len(closed) - sum(length == lead_in for _, length in leads.values()) if lead_in else 0
        return SheetPlan(self._home, cuts, cramped)

    def _parts_in(self, hole: int | None, uncut_holes: list[np.ndarray]) -> Iterator[int | Path]:
        """The loops and slits, in order, of the parts that lie in a hole or else on the open sheet."""
        for part in self._order_in(hole, uncut_holes):
            holes, slits = uncut_holes[part], self._loops.slits[part]
            if slits:
                middles = np.array([slit[0, START] + slit[-1, END] for slit in slits]) / 2
                order = tours.tour(middles, self._here)
                yield from (slits[index] for index in order)
                self._here = middles[order[-1]]
            for inner in holes[tours.tour(self._centres[holes], self._here)].tolist():
                if inner in self._loops.contents:
                    yield from self._parts_in(inner, uncut_holes)
                yield inner
                self._here = self._centres[inner]
            yield part
            self._here = self._spot(part, holes)

    def _spot(self, part: int, holes: np.ndarray) -> complex:
        """About where the tool must go for a part: to its holes, whereas it may enter the outline anywhere."""
        return complex(self._centres[holes].mean() if len(holes) else self._centres[part])

    def _holds_in(self, hole: int | None) -> Holds | None:
        parts, (radius, _, sag) = np.array(self._loops.contents[hole]), self._tool
        material = self._material
        if hole is not None:
            # The hole is cut after the parts in it, so all round them there is still material.
            material = paths.as_polygons([self._loops.paths[hole]], sag)[0].envelope
            material = material.buffer(8 * (radius + sag), join_style="mitre")
        shared = np.array([part in self._loops.shared for part in parts.tolist()])
        return holds_among([self._loops.paths[part] for part in parts], material, radius, sag, shared)

    def _order_in(self, hole: int | None, uncut_holes: list[np.ndarray]) -> list[int]:
        parts, holds = np.array(self._loops.contents[hole]), self._holds[hole]
        spots = np.array([self._spot(part, uncut_holes[part]) for part in parts.tolist()])
        order = tours.tour(spots, self._here)
        if holds is None:
            return list(parts[order].tolist())
        if not holds.is_safe(order):
            order = holds.made_safe(order)
            if len(order) <= tours.MOST_AT_ONCE:
                held = holds.held(order)
                order = tours.shortened(order, spots, self._here, lambda other: bool(holds.held(other)[held].all()))
        anchors, stations = holds.anchors(order), holds.stations._replace(loop=parts[holds.stations.loop])
        for part, own in zip(parts.tolist(), by_loop(holds.stations, len(parts)), strict=True):
            if anchors[own].any():
                self._anchors[part] = _Anchors(stations.only(own), anchors[own])
        return list(parts[order].tolist())

    def _open_runs(self, sequence: list[int]) -> dict[int, list[list[int]]]:
        """What is left of each loop that is partly cut by the time of its turn."""
        done: set[tuple[complex, complex]] = set()
        loops = self._loops
        runs = {loop: ways.uncut_runs(loops.paths[loop], done) for loop in sequence if loop in loops.shared}
        return {loop: left for loop, left in runs.items() if sum(map(len, left)) < len(loops.paths[loop])}

    def _lead_ins(self, closed: list[int], length: float) -> dict[int, tuple[Stations, float]]:
        """For each closed loop that has room for a lead-in, the stations that allow the longest, and its length."""
        loops, tool = self._loops, self._tool
        groups = [self._anchors[loop].starts for loop in closed if loop in self._anchors]
        if free := [loop for loop in closed if loop not in self._anchors]:
            stations = stations_on([loops.paths[loop] for loop in free])
            groups.append(stations._replace(loop=np.array(free)[stations.loop]))
        stations = Stations(*map(np.concatenate, zip(*groups, strict=True)))
        stations = stations.only(np.argsort(stations.loop, kind="stable"))
        exposed = np.isin(np.arange(len(loops.paths)), loops.exposed)
        lengths = lead_lengths(
            stations, loops.paths, exposed, self._material, length=length, kerf=2 * tool.radius, sag=tool.sag
        )
        stations, lengths = stations.only(lengths > 0), lengths[lengths > 0]
        places = enumerate(by_loop(stations, len(loops.paths)))
        return {loop: (stations.only(own), float(lengths[own.start])) for loop, own in places if own.stop > own.start}

    def _ways(
        self, step: int | Path, runs: dict[int, list[list[int]]], leads: dict[int, tuple[Stations, float]]
    ) -> list[ways.Ways]:
        if not isinstance(step, int):
            return [ways.either_way(step)]
        loop, anchors = self._loops.paths[step], self._anchors.get(step)
        if step in runs and anchors:
            return ways.ending_held(loop, runs[step], *anchors)
        if step in runs:
            return [ways.either_way(loop[run]) for run in runs[step]]
        if step in leads:
            return [ways.from_a_station(loop, *leads[step])]
        if anchors and not anchors.held.all():
            return [ways.from_a_station(loop, anchors.starts)]
        return [ways.from_a_corner(loop)]


def _centres(loops: Loops) -> np.ndarray:
    """The middle of the box round the vertices of each loop."""
    segments, owner = paths.joined(loops.paths)
    corners, firsts = paths.as_pairs(segments[:, START]), np.flatnonzero(np.diff(owner, prepend=-1))
    return paths.as_complex((np.minimum.reduceat(corners, firsts) + np.maximum.reduceat(corners, firsts)) / 2)


def _chained(cuts: list[Path]) -> list[Path]:
    """An open cut that starts where the last one ended goes on without a pierce."""
    chains: list[list[Path]] = []
    for cut in cuts:
        if chains and chains[-1][-1][-1, END] == cut[0, START] != cut[-1, END]:
            chains[-1].append(cut)
        else:
            chains.append([cut])
    return [np.concatenate(chain) for chain in chains]
