"""The exact check, on the user's own shapes, that every layout passes before it leaves the product."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.shared_cuts import shared_cuts
from nesting.job import Job, clearance, copies_in_stock
from nesting.layout import Layout, Placement, SheetLayout, malformations, missing_copies, placed, placed_counts
from nesting.part import Part
from tetris_approx.support import results


class _Fault(NamedTuple):
    kind: str
    members: list[int]
    cause: str


@dataclass(frozen=True)
class Violation(results.Violation):
    """One way in which a layout breaks its job.

    `kind` is overlap, spacing, outside, margin, rotation, mirror, material, hole, balance, quantity, fixed or claim;
    or malformed, for a sheet or a part that the job lacks, or a missing length or scale.
    Where parts are at fault, `sheet` indexes the layout's sheets and `placements` the placements on that sheet.
    """

    _: KW_ONLY
    sheet: int | None = None
    placements: tuple[int, ...] = ()


def verify(layout: Layout) -> list[Violation]:
    """Every violation beyond `job.tolerance`; the list is empty for a valid layout, even an incomplete one."""
    if malformed := [Violation("malformed", cause, sheet=at) for at, cause in malformations(layout.job, layout.sheets)]:
        return malformed
    return [*Checker(layout.job, layout.job.tolerance).violations(layout), *_false_claims(layout)]


class Checker:
    """Checks many layouts of one job, and remembers the sheets that have passed."""

    def __init__(self, job: Job, tolerance: float) -> None:
        self.job = job
        self.tolerance = tolerance
        # Two parts enter each other by more than the tolerance just when their cores meet.
        self._cores: dict[str, shapely.Geometry] = {}
        self._passed: set[SheetLayout] = set()

    def accepts(self, layout: Layout) -> bool:
        return next(self.violations(layout), None) is None

    def violations(self, layout: Layout) -> Iterator[Violation]:
        yield from self._miscounts(layout)
        yield from self._moved_fixed_parts(layout)
        for index, sheet in enumerate(layout.sheets):
            if sheet.placements and sheet not in self._passed:
                found = list(self.sheet_violations(layout, index))
                if not found:
                    self._passed.add(sheet)
                yield from found
        self._passed &= set(layout.sheets)

    def sheet_violations(self, layout: Layout, index: int) -> Iterator[Violation]:
        placements = layout.sheets[index].placements
        if not np.isfinite([at[1:4] for at in placements]).all():
            yield Violation("outside", f"sheets[{index}]: a placement is not finite", sheet=index)
            return
        shapes = np.array(layout.shapes(index), dtype=object)
        self._make_cores({at.part for at in placements})
        cores = placed([self._cores[at.part] for at in placements], placements)
        for kind, members, cause in (
            *self._forbidden_poses(layout.sheets[index]),
            *self._edge_faults(layout, index, shapes, cores),
            *self._pair_faults(shapes, cores),
            *self._parts_in_holes(shapes),
        ):
            names = " and ".join(f"{placements[member].part!r} (placements[{member}])" for member in members)
            yield Violation(kind, f"sheets[{index}]: {names} {cause}", sheet=index, placements=tuple(members))
        yield from self._imbalance(layout, index)

    def _make_cores(self, parts: set[str]) -> None:
        names = list(parts - self._cores.keys())
        shapes = np.array([self.job.part(name).shape for name in names], dtype=object)
        cores = shapely.buffer(shapes, -self.tolerance / 2, quad_segs=2)
        # Buffering can lose area when the distance is near the precision of the coordinates.
        least = np.maximum(shapely.area(shapes) - 2 * self.tolerance * shapely.length(shapes), 0)
        self._cores.update(zip(names, np.where(shapely.area(cores) > least, cores, shapes), strict=True))

    def _forbidden_poses(self, sheet: SheetLayout) -> Iterator[_Fault]:
        material = self.job.sheets[sheet.sheet].material
        for member, at in enumerate(sheet.placements):
            part = self.job.part(at.part)
            if part.material != material:
                yield _Fault("material", [member], f"is of {part.material!r}, and the sheet of {material!r}")
            if not part.allows(at.angle):
                yield _Fault("rotation", [member], f"is turned by {at.angle:g} degrees, which is not allowed")
            if at.mirror and not part.mirror:
                yield _Fault("mirror", [member], "is mirrored, which is not allowed")

    def _edge_faults(self, layout: Layout, index: int, shapes: np.ndarray, cores: np.ndarray) -> Iterator[_Fault]:
        region = layout.region(index)
        roomy = region.buffer(self.tolerance / 2, quad_segs=2)
        shapely.prepare(roomy)
        outside = ~shapely.covers(roomy, cores)
        for member in np.flatnonzero(outside).tolist():
            yield _Fault("outside", [member], "leaves the sheet or enters a defect")
        if self.job.margin > self.tolerance:
            edge = region.boundary
            shapely.prepare(edge)
            for member in np.flatnonzero(
                shapely.dwithin(edge, shapes, self.job.margin - self.tolerance) & ~outside
            ).tolist():
                distance = edge.distance(shapes[member])
                yield _Fault("margin", [member], f"is {distance:.6g} from an edge; the margin is {self.job.margin:g}")
        end = layout.sheets[index].length
        if end is not None and self.job.objective == "strip":
            beyond = shapely.bounds(shapes)[:, 2] > end + self.tolerance
            for member in np.flatnonzero(beyond & ~outside).tolist():
                yield _Fault("outside", [member], f"reaches past the length of {end:g}")

    def _pair_faults(self, shapes: np.ndarray, cores: np.ndarray) -> Iterator[_Fault]:
        least = clearance(self.job) - self.tolerance
        reach = shapely.bounds(shapes) + max(least, 0) * np.array([-1, -1, 1, 1])
        first, second = shapely.STRtree(shapes).query(shapely.box(*reach.T))
        first, second = first[first < second], second[first < second]
        if least > 0:
            shapely.prepare(shapes)
            close = shapely.dwithin(shapes[first], shapes[second], least)
            first, second = first[close], second[close]
        shapely.prepare(cores)
        overlapping = shapely.intersects(cores[first], cores[second])
        for a, b in zip(first[overlapping].tolist(), second[overlapping].tolist(), strict=True):
            yield _Fault("overlap", [a, b], "overlap")
        if least > 0 and not overlapping.all():
            yield from self._too_close(shapes, first[~overlapping], second[~overlapping])

    def _too_close(self, shapes: np.ndarray, first: np.ndarray, second: np.ndarray) -> Iterator[_Fault]:
        """Of pairs that are within the clearance, all but those that common lines link and that keep the kerf."""
        job = self.job
        group = shared_cuts(job, shapes, self.tolerance).groups(len(shapes))
        distances = shapely.distance(shapes[first], shapes[second])
        for a, b, distance in zip(first.tolist(), second.tolist(), distances.tolist(), strict=True):
            if group[a] != group[b] and job.spacing > job.kerf:
                unlinked = ", and no common lines link them" if job.common_line else ""
                yield _Fault("spacing", [a, b], f"are {distance:.6g} apart; the spacing is {job.spacing:g}{unlinked}")
            elif distance < job.kerf - self.tolerance:
                yield _Fault("spacing", [a, b], f"are {distance:.6g} apart; the kerf is {job.kerf:g}")

    def _parts_in_holes(self, shapes: np.ndarray) -> Iterator[_Fault]:
        if self.job.fill_holes:
            return
        hosts = np.flatnonzero(shapely.get_num_interior_rings(shapes))
        filled = shapely.polygons(shapely.get_exterior_ring(shapes[hosts]))
        found, guests = shapely.STRtree(shapely.point_on_surface(shapes)).query(filled, "contains")
        for host, guest in zip(hosts[found].tolist(), guests.tolist(), strict=True):
            if host != guest:
                yield _Fault("hole", [host, guest], "lie one in a hole of the other, and holes are not to be filled")

    def _imbalance(self, layout: Layout, index: int) -> Iterator[Violation]:
        balance = self.job.sheets[layout.sheets[index].sheet].balance
        centre = layout.centre_of_mass(index) if balance else None
        if balance and centre and balance.distance(shapely.Point(centre)) > self.tolerance:
            yield Violation(
                "balance",
                f"sheets[{index}]: the centre of mass ({centre[0]:.6g}, {centre[1]:.6g}) is outside the balance region",
                sheet=index,
            )

    def _miscounts(self, layout: Layout) -> Iterator[Violation]:
        for name, count in placed_counts(layout).items():
            ordered = self.job.part(name).quantity
            if ordered is not None and count > ordered:
                yield Violation("quantity", f"{name!r} is placed {count} times, but its quantity is {ordered}")
        for kind, count in Counter(sheet.sheet for sheet in layout.sheets if sheet.placements).items():
            stock = copies_in_stock(self.job, self.job.sheets[kind])
            if count > stock:
                yield Violation("quantity", f"the job's sheets[{kind}] is used {count} times, with {stock} in stock")

    def _moved_fixed_parts(self, layout: Layout) -> Iterator[Violation]:
        fixed = [part for part in self.job.parts if part.fixed]
        on_first = (
            {at.part: at for at in layout.sheets[0].placements}
            if fixed and layout.sheets and layout.sheets[0].sheet == 0
            else {}
        )
        for part in fixed:
            if part.name not in on_first or not self._stands_fixed(part, on_first[part.name]):
                yield Violation("fixed", f"{part.name!r} is not where it is fixed, on the first sheet")

    def _stands_fixed(self, part: Part, at: Placement) -> bool:
        assert part.fixed
        wanted, found = placed([part.shape] * 2, [Placement(part.name, *part.fixed), at])
        return bool(wanted.equals_exact(found, self.tolerance))


def _false_claims(layout: Layout) -> Iterator[Violation]:
    if layout.status != "incomplete":
        for name, count in missing_copies(layout).items():
            yield Violation("claim", f"the status is {layout.status}, but {count} of {name!r} must still be placed")
