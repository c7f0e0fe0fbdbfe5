"""Stations: points along the tool paths at which the material beside them is looked at, and where a cut may start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nesting.cutting import paths
from nesting.cutting.paths import Path
from nesting.geometry.ragged import firsts, spread

_PER_LOOP = 16
# A segment of at least this share of its loop always has a station.
_NOTABLE = 0.02
_CORNER = math.radians(30)


class Stations(NamedTuple):
    """In order along each loop. `outward` is the unit normal that points away from the loop's part."""

    loop: np.ndarray
    segment: np.ndarray
    share: np.ndarray
    point: np.ndarray
    outward: np.ndarray

    def only(self, chosen: np.ndarray | slice) -> "Stations":
        return Stations(*(column[chosen] for column in self))


def stations_on(loops: Sequence[Path], inset: float = math.inf, thorough: np.ndarray | None = None) -> Stations:
    """Stations spread over each loop; with an `inset`, also at that distance from both ends of each long segment.

    In the loops that are marked as `thorough`, every segment counts that is longer than the inset.
    """
    segments, owner = paths.joined(loops)
    lengths = paths.lengths(segments)
    shares = lengths / np.bincount(owner, lengths)[owner]
    counts = np.diff(np.rint(np.cumsum(shares) * _PER_LOOP), prepend=0).astype(int)
    notable = shares >= _NOTABLE
    if thorough is not None:
        notable |= thorough[owner] & (lengths > inset)
    counts = np.maximum(counts, notable)
    # What lies across from a corner holds on to no length of the part.
    counts[(lengths < inset) & (np.abs(paths.sweeps(segments)) > _CORNER) & (inset < math.inf)] = 0
    segment, place = spread(counts)
    long = np.flatnonzero(notable & (lengths > 3 * inset))
    share = np.concatenate([(place + 0.5) / counts[segment], inset / lengths[long], 1 - inset / lengths[long]])
    segment = np.concatenate([segment, long, long])
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    points, headings = paths.along(segments[segment], share)
    loop = owner[segment]
    return Stations(loop, segment - firsts(np.bincount(owner))[loop], share, points, -1j * headings)


def by_loop(stations: Stations, count: int) -> list[slice]:
    """Where the stations of each of so many loops are."""
    bounds = np.searchsorted(stations.loop, np.arange(count + 1)).tolist()
    return [slice(bounds[loop], bounds[loop + 1]) for loop in range(count)]
