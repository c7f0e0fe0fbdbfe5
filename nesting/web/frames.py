"""The page's coordinates, and the way between them and the job's.

SVG is drawn in single precision, and a drawing may lie far from its origin. So on the page a part lies about the
middle of its box, which is also what it turns about, and a sheet starts at the lower left corner of its own.
"""

from typing import NamedTuple

from nesting import Part, Placement, Sheet
from nesting.geometry.convex import Point
from nesting.geometry.poses import centre_of, placement_about


class PagePose(NamedTuple):
    """Where the middle of a part lies on its sheet."""

    x: float
    y: float
    angle: float
    mirror: bool


def middle(part: Part) -> Point:
    left, bottom, right, top = part.shape.bounds
    return (left + right) / 2, (bottom + top) / 2


def corner(sheet: Sheet) -> Point:
    return sheet.outline.bounds[:2] if sheet.outline else (0.0, 0.0)


def page_pose(at: Placement, part_middle: Point, sheet_corner: Point) -> PagePose:
    x, y = centre_of(at, part_middle)
    return PagePose(x - sheet_corner[0], y - sheet_corner[1], at.angle, at.mirror)


def placement(part: Part, sheet: Sheet, pose: PagePose) -> Placement:
    left, bottom = corner(sheet)
    return placement_about(part.name, middle(part), (left + pose.x, bottom + pose.y), pose.angle, pose.mirror)
