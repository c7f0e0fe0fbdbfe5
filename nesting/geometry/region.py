"""Sheets as a convex domain with fixed virtual items in it (Fasano 2012, section 3.2)."""

import shapely
from shapely.geometry.base import BaseGeometry

from nesting.geometry.convex import polygons_in
from nesting.job import Job, most_copies
from nesting.sheet import Sheet, is_endless

_MOST_LEVERAGE = 1000


def usable_region(job: Job, sheet: Sheet) -> BaseGeometry:
    """The sheet's material; an endless strip is cut where it surely holds every part."""
    return sheet.region(ample_length(job, sheet) if is_endless(sheet) else None)


def has_room(job: Job, sheet: Sheet) -> bool:
    """Whether the margin leaves anything of the sheet."""
    return job.objective == "enclose" or not job.margin or not usable_region(job, sheet).buffer(-job.margin).is_empty


def ample_length(job: Job, sheet: Sheet) -> float:
    """A length at which a strip holds all parts in single file, beyond its defects, fixed parts and balance."""
    reach = [shape.bounds[2] for shape in sheet.holes]
    if sheet.balance:
        # The lighter the other parts are beside the fixed ones, the further out they must lie to balance them.
        fixed = sum(part.mass for part in job.parts if part.fixed)
        others = sum(part.mass * (part.quantity or 0) for part in job.parts if not part.fixed)
        reach.append(sheet.balance.bounds[2] * (2 + min(fixed / others, _MOST_LEVERAGE) if others else 2))
    reach += [abs(part.fixed.x) + 2 * max(map(abs, part.shape.bounds)) for part in job.parts if part.fixed]
    diameters = 2 * shapely.minimum_bounding_radius([part.shape for part in job.parts])
    single_file = float((diameters + job.spacing) @ most_copies(job))
    return max([0.0, *reach]) + 1.01 * single_file + 3 * job.margin + job.tolerance


def virtual_items(region: BaseGeometry, domain: BaseGeometry) -> list[shapely.Polygon]:
    """What a convex domain, such as the region's hull or box, holds besides the region."""
    return polygons_in(domain.difference(region))
