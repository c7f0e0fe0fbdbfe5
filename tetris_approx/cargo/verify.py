"""The exact check of a layout, on the items as the user gave them."""

from collections.abc import Iterator

import numpy as np

from tetris_approx.cargo.layout import Layout, loaded_counts, placed_poses
from tetris_approx.cargo.rotations import ROTATIONS, vertical_axis
from tetris_approx.cargo.translation import conditions
from tetris_approx.core import problem as core
from tetris_approx.core.check import Fault, faults
from tetris_approx.support.results import Violation

_CAUSES = {
    "domain": "{who} is {amount:.6g} outside the container",
    "forbidden": "{who} is {amount:.6g} deep in forbidden[{number}]",
    "overlap": "{who} overlap by {amount:.6g}",
    "gap": "{who} are {amount:.6g} closer than the gap allows",
    "plane": "{who} crosses planes[{number}] by {amount:.6g}",
    "plane-range": "planes[{number}] is out of its range",
    "mass": "the load is {amount:.6g} heavier than max_mass",
    "balance": "the centre of mass is {amount:.6g} outside the balance box",
}
_KINDS = {"domain": "outside", "plane-range": "plane"}


def verify(layout: Layout) -> list[Violation]:
    """Every violation beyond `job.tolerance`; the list is empty for a valid layout.

    Its `kind` is overlap, gap, outside, forbidden, plane, mass, balance, rotation, fixed, quantity or claim.
    """
    return violations(layout, layout.job.tolerance)


def violations(layout: Layout, tolerance: float) -> list[Violation]:
    return [*_counting_faults(layout), *_pose_faults(layout), *geometric_faults(layout, tolerance)]


def geometric_faults(layout: Layout, tolerance: float) -> Iterator[Violation]:
    job, count = layout.job, len(layout.placements)
    if len(layout.planes) != len(job.planes):
        yield Violation("plane", f"planes has {len(layout.planes)} positions, but the job has {len(job.planes)} planes")
        return
    masses = {pose: job.item(at.item).mass for pose, at in zip(placed_poses(layout), layout.placements, strict=True)}
    items = {pose: core.Cluster((pose,), 0.0, mass) for pose, mass in masses.items()}
    problem = conditions(job, tuple(items[pose] for pose in placed_poses(layout)))
    offsets = np.array([at.offset for at in layout.placements], dtype=float).reshape(count, 3)
    solution = core.Solution(np.zeros(count, dtype=np.int64), offsets, np.array(layout.planes, dtype=float))
    for fault in faults(problem, solution, tolerance):
        yield _violation(layout, fault)


def _violation(layout: Layout, fault: Fault) -> Violation:
    who = " and ".join(_name(layout, index) for index in fault.items)
    message = _CAUSES[fault.condition].format(who=who, amount=fault.amount, number=fault.number)
    return Violation(_KINDS.get(fault.condition, fault.condition), message)


def _name(layout: Layout, index: int) -> str:
    return f"{layout.placements[index].item!r} (placements[{index}])"


def _counting_faults(layout: Layout) -> Iterator[Violation]:
    for item in layout.job.items:
        count = loaded_counts(layout)[item.name]
        if count > item.quantity:
            yield Violation("quantity", f"{item.name!r} is loaded {count} times, but its quantity is {item.quantity}")
        if item.fixed_offset and not count and layout.status != "incomplete":
            yield Violation("fixed", f"{item.name!r} is fixed, but not loaded")
    if layout.bound is not None and layout.objective > layout.bound * (1 + 1e-6):
        yield Violation("claim", f"the bound of {layout.bound:g} is below the objective of {layout.objective:g}")


def _pose_faults(layout: Layout) -> Iterator[Violation]:
    proper = set(ROTATIONS)
    for index, at in enumerate(layout.placements):
        item, rotation = layout.job.item(at.item), tuple(map(tuple, at.rotation))
        if rotation not in proper:
            yield Violation("rotation", f"{_name(layout, index)} is not in one of the 24 right-angle rotations")
        elif (up := vertical_axis(rotation)) not in item.up:
            yield Violation("rotation", f"{_name(layout, index)} has its {up} axis up, which is not allowed")
        moved = item.fixed_offset and np.abs(np.subtract(at.offset, item.fixed_offset)).max() > layout.job.tolerance
        if moved or item.fixed_rotation not in (None, rotation):
            yield Violation("fixed", f"{_name(layout, index)} is not as it is fixed")
