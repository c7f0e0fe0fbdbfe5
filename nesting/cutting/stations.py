"""Stations: points along the tool paths at which the material beside them is looked at, and where a cut may start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nesting.cutting import paths
from nesting.cutting.paths import Path
from nesting.geometry.ragged import firsts, spread

_PER_LOOP = 16
# A segment of at least this share of its loop always has a station.
_NOTABLE = 0.02


class Stations(NamedTuple):
    """In order along each loop. `outward` is the unit normal that points away from the loop's part."""

    loop: np.ndarray
    segment: np.ndarray
    share: np.ndarray
    point: np.ndarray
    outward: np.ndarray

    def only(self, chosen: np.ndarray | slice) -> "Stations":
        return Stations(*(column[chosen] for column in self))


def stations_on(loops: Sequence[Path], inset: float | None = None) -> Stations:
    """Stations spread over each loop; with an `inset`, also at that distance from both ends of each long segment."""
    segments, owner = paths.joined(loops)
    lengths = paths.lengths(segments)
    shares = lengths / np.bincount(owner, lengths)[owner]
    counts = np.diff(np.rint(np.cumsum(shares) * _PER_LOOP), prepend=0).astype(int)
    counts = np.maximum(counts, shares >= _NOTABLE)
    segment, place = spread(counts)
    share = (place + 0.5) / counts[segment]
    if inset is not None:
        long = np.flatnonzero((lengths > 3 * inset) & (shares >= _NOTABLE / 4))
        segment = np.concatenate([segment, long, long])
        share = np.concatenate([share, inset / lengths[long], 1 - inset / lengths[long]])
        order = np.lexsort((share, segment))
        segment, share = segment[order], share[order]
    points, headings = paths.along(segments[segment], share)
    loop = owner[segment]
    return Stations(loop, segment - firsts(np.bincount(owner))[loop], share, points, -1j * headings)


def by_loop(stations: Stations, count: int) -> list[slice]:
    """Where the stations of each of so many loops are."""
    bounds = np.searchsorted(stations.loop, np.arange(count + 1)).tolist()
    return [slice(bounds[loop], bounds[loop + 1]) for loop in range(count)]
