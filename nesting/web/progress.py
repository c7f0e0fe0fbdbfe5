"""The curve of a run's progress."""

from nesting import Layout
from nesting.layout import last_sheets, sheet_areas

# Seconds since the start, and the net utilization then.
Curve = tuple[tuple[float, float], ...]

_MOST_POINTS = 200


def net_utilization(layout: Layout) -> float:
    """With each last sheet of a `bins` job counted only up to a straight cut behind its parts.

    The plain figure stands still for most of such a run, while the remnant grows.
    """
    if layout.job.objective != "bins" or not layout.placements:
        return layout.utilization
    areas, remnants = sheet_areas(layout), 0.0
    for last in last_sheets(layout):
        covered, material = areas[last.number]
        remnants += max(min(material * (1 - last.share), material - covered), 0.0)
    return sum(area for area, _ in areas) / (sum(area for _, area in areas) - remnants)


def extended(curve: Curve, layout: Layout) -> Curve:
    """With a point for this layout. A long curve loses every other one."""
    if not layout.history:
        return curve
    thinned = curve[::2] if len(curve) >= _MOST_POINTS else curve
    return (*thinned, (layout.history[-1].seconds, net_utilization(layout)))
