"""Sheets as a convex domain with fixed virtual items in it (Fasano 2012, section 3.2)."""

import shapely
from shapely.geometry.base import BaseGeometry

from nesting.geometry.convex import polygons_in
from nesting.job import Job, most_copies
from nesting.sheet import Sheet, is_endless


def usable_region(job: Job, sheet: Sheet) -> BaseGeometry:
    """The sheet's material; an endless strip is cut where it surely holds every part."""
    return sheet.region(ample_length(job, sheet) if is_endless(sheet) else None)


def ample_length(job: Job, sheet: Sheet) -> float:
    """A length at which a strip holds all parts in single file, beyond its defects, fixed parts and balance."""
    reach = [shape.bounds[2] for shape in sheet.holes]
    reach += [2 * sheet.balance.bounds[2]] if sheet.balance else []
    reach += [abs(part.fixed.x) + 2 * max(map(abs, part.shape.bounds)) for part in job.parts if part.fixed]
    diameters = 2 * shapely.minimum_bounding_radius([part.shape for part in job.parts])
    single_file = float((diameters + job.spacing) @ most_copies(job))
    return max([0.0, *reach]) + 1.01 * single_file + 3 * job.margin + job.tolerance


def virtual_items(region: BaseGeometry, domain: BaseGeometry) -> list[shapely.Polygon]:
    """What a convex domain, such as the region's hull or box, holds besides the region."""
    return polygons_in(domain.difference(region))
