"""Lead-ins: the tool pierces in the scrap, and meets the contour at a right angle."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from nesting.cutting import paths
from nesting.cutting.paths import Path
from nesting.cutting.stations import Stations

# The shares of the full length that are tried in turn.
_SHARES = (1.0, 0.8, 0.6, 0.4, 0.25, 0.15, 0.08)


def lead_lengths(
    stations: Stations,
    loops: Sequence[Path],
    exposed: np.ndarray,
    material: BaseGeometry,
    *,
    length: float,
    kerf: float,
    sag: float,
) -> np.ndarray:
    """The length of a lead-in at each station: the longest for which its loop has room anywhere, or else zero.

    A pierce is no nearer to any point of its own loop than to the station, and a kerf further from other loops. So
    a lead-in stays in the scrap, meets no other, and cuts through no web that holds something. `exposed` tells
    which loops can have another beside them, unlike an empty hole.
    """
    lines = paths.as_lines(loops, sag)
    shapely.prepare(lines)
    neighbours = np.flatnonzero(exposed)
    tree = shapely.STRtree(lines[neighbours])
    rim = material.boundary
    shapely.prepare([material, rim])
    found, waiting = np.zeros(len(stations.loop)), np.arange(len(stations.loop))
    for lead in (share * length for share in _SHARES):
        tried = stations.only(waiting)
        pierces = paths.as_points(tried.point + lead * tried.outward)
        fits = ~shapely.dwithin(lines[tried.loop], pierces, max(lead - 1.5 * sag, lead / 2))
        unsure = np.flatnonzero(fits & exposed[tried.loop])
        pierce, line = tree.query(pierces[unsure], "dwithin", lead + kerf + 2 * sag)
        fits[unsure[pierce[neighbours[line] != tried.loop[unsure[pierce]]]]] = False
        unsure = unsure[fits[unsure]]
        ways = shapely.shortest_line(pierces[unsure], paths.as_points(tried.point[unsure]))
        fits[unsure] = shapely.contains(material, pierces[unsure]) & ~shapely.dwithin(rim, ways, kerf / 2 + sag)
        found[waiting[fits]] = lead
        waiting = waiting[~np.isin(tried.loop, tried.loop[fits])]
    return found
