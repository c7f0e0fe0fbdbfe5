"""The curve of a run's progress."""

from nesting import Layout
from nesting.layout import sheet_areas, used_shares

# Seconds since the start, and the net utilization then.
Curve = tuple[tuple[float, float], ...]

_MOST_POINTS = 200


def net_utilization(layout: Layout) -> float:
    """With the emptiest sheet of a `bins` job counted only up to a straight cut behind its parts.

    The plain figure stands still for most of such a run, while the remnant grows.
    """
    if layout.job.objective != "bins" or not layout.placements:
        return layout.utilization
    areas, fills = sheet_areas(layout), layout.sheet_utilizations
    emptiest = fills.index(min(fills))
    covered, material = areas[emptiest]
    remnant = min(material * (1 - min(used_shares(layout, emptiest))), material - covered)
    return sum(area for area, _ in areas) / (sum(area for _, area in areas) - max(remnant, 0.0))


def extended(curve: Curve, layout: Layout) -> Curve:
    """With a point for this layout. A long curve loses every other one."""
    if not layout.history:
        return curve
    thinned = curve[::2] if len(curve) >= _MOST_POINTS else curve
    return (*thinned, (layout.history[-1].seconds, net_utilization(layout)))
