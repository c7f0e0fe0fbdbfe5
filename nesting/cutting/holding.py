"""What holds each part while it is cut.

Where two cuts are less than a kerf apart, no web is left between them. So a ring of finished parts sets free all
that lies inside it, whether or not they share their cuts, and the parts there must be cut before it closes.

Uncut parts and pieces of scrap are the nodes of a graph, with an edge wherever material joins two of them. One piece
of scrap, the frame, stays on the bed. An order is safe if and only if each part is joined to the frame, to a later
part, or to scrap that a later part is joined to: by induction from the last, all are then held until their turn.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from nesting.cutting import paths
from nesting.cutting.paths import Path
from nesting.cutting.stations import Stations, stations_on
from nesting.geometry.convex import polygons_in

# What lies across from a station, if not a node: nothing that could hold, or so much that it is left unjudged.
_NOTHING, _UNCLEAR = -1, -2


@dataclass(frozen=True)
class Holds:
    """The graph for some parts that lie side by side. Parts are the first nodes, and the frame is the last.

    Only crowded parts have `stations`, and `across` has the node that each of those looks at.
    """

    parts: int
    frame: int
    edges: np.ndarray
    stations: Stations
    across: np.ndarray

    def is_safe(self, order: np.ndarray) -> bool:
        return bool(self.held(order).all())

    def held(self, order: np.ndarray) -> np.ndarray:
        """For each part, whether anything holds it to the end of its cut."""
        (part, node), until = self.edges, self._until(order)
        return np.bincount(part[until[node] > until[part]], minlength=self.parts) > 0

    def anchors(self, order: np.ndarray) -> np.ndarray:
        """For each station, whether the material across from it is still held when its own part is cut."""
        until = self._until(order)
        return np.asarray((self.across >= 0) & (until[self.across] > until[self.stations.loop]))

    def _until(self, order: np.ndarray) -> np.ndarray:
        """For each node, the turn at which it comes loose."""
        until = np.full(self.frame + 1, -1)
        until[order] = np.arange(self.parts)
        part, scrap = self.edges[:, self.edges[1] >= self.parts]
        np.maximum.at(until, scrap, until[part])
        until[self.frame] = self.parts
        return until

    def made_safe(self, order: np.ndarray) -> np.ndarray:
        """A safe order close to the given one. It grows backwards from the frame, by the latest part that is held."""
        holds: dict[int, list[int]] = defaultdict(list)
        for part, node in self.edges.T.tolist():
            holds[node].append(part)
            if node >= self.parts:
                holds[part].append(node)
        lateness = [*np.argsort(order).tolist(), *[self.parts] * (self.frame + 1 - self.parts)]
        waiting, seen = [(0, self.frame)], {self.frame}
        backwards: list[int] = []
        # On a sheet that is used to its very edges there may be no frame, and a part on the edge is the last resort.
        on_edge = set(self.stations.loop[self.across == _NOTHING].tolist())
        resorts = iter(sorted(order[::-1].tolist(), key=lambda part: part not in on_edge))
        while len(backwards) < self.parts:
            node = heapq.heappop(waiting)[1] if waiting else next(part for part in resorts if part not in seen)
            seen.add(node)
            if node < self.parts:
                backwards.append(node)
            for neighbour in set(holds[node]) - seen:
                seen.add(neighbour)
                heapq.heappush(waiting, (-lateness[neighbour], neighbour))
        return np.array(backwards[::-1])


def holds_among(
    outlines: Sequence[Path], material: BaseGeometry, radius: float, sag: float, shared: np.ndarray
) -> Holds | None:
    """The graph for the outlines that lie in some material, or None if any order will do.

    `shared` tells which outlines have a shared stretch. Webs no wider than a few times `sag` count as gone.
    """
    reach = radius + 2 * sag
    bodies = paths.as_polygons(outlines, sag)
    gone = shapely.buffer(bodies, reach, quad_segs=6)
    tree = shapely.STRtree(gone)
    shapely.prepare(material)
    crowded = np.bincount(tree.query(gone, "intersects")[0], minlength=len(gone)) > 1
    crowded |= shared | (shapely.get_num_interior_rings(gone) > 0) | ~shapely.contains_properly(material, gone)
    if not crowded.any():
        return None
    scrap = _scrap(material, gone[crowded])
    members = np.flatnonzero(crowded)
    stations = stations_on([outlines[member] for member in members.tolist()], 4 * reach, thorough=shared[members])
    stations = stations._replace(loop=members[stations.loop])
    probes = paths.as_points(stations.point + (1.05 * reach + sag) * stations.outward)
    across = _across(probes, stations.loop, tree, scrap, reach)
    stations, across = stations.only(across != _UNCLEAR), across[across != _UNCLEAR]
    alone = np.flatnonzero(~crowded)
    around = _piece_at(
        paths.as_points(np.array([outlines[part][0, paths.START] for part in alone.tolist()])), scrap, len(gone)
    )
    edges = np.column_stack([[stations.loop, across], [alone, around]])
    frame = len(gone) + max(len(scrap) - 1, 0)
    return Holds(len(gone), frame, np.unique(edges[:, edges[1] >= 0], axis=1), stations, across)


def _scrap(material: BaseGeometry, gone: np.ndarray) -> list[shapely.Polygon]:
    """The pieces that the cuts leave. The frame comes last: the largest of those that reach the material's rim."""
    rim = shapely.multilinestrings(shapely.get_exterior_ring(polygons_in(material)))
    pieces = polygons_in(material.difference(shapely.union_all(gone)))
    shapely.prepare(rim)
    on_rim = shapely.dwithin(rim, pieces, 1e-9 * material.length)
    return [pieces[index] for index in np.lexsort((shapely.area(pieces), on_rim))]


def _across(
    probes: np.ndarray, own: np.ndarray, gone: shapely.STRtree, scrap: list[shapely.Polygon], reach: float
) -> np.ndarray:
    """The node at each probe, which stands just beyond the kerf of its `own` part."""
    across = _piece_at(probes, scrap, len(gone.geometries))
    shapely.prepare(gone.geometries)
    boxes = shapely.bounds(probes) + 2 * reach * np.array([-1, -1, 1, 1])
    probe, part = gone.query(shapely.box(*boxes.T))
    inside, is_own = shapely.intersects(gone.geometries[part], probes[probe]), part == own[probe]
    across[probe[inside]] = part[inside]
    across[probe[inside & is_own]] = _NOTHING
    # Where three parts come together, the cut of one may take away what joins the other two.
    probe, part = probe[~is_own], part[~is_own]
    near = shapely.dwithin(gone.geometries[part], probes[probe], 2 * reach)
    across[np.bincount(probe[near], minlength=len(probes)) > 1] = _UNCLEAR
    return across


def _piece_at(points: np.ndarray, scrap: list[shapely.Polygon], first_node: int) -> np.ndarray:
    nodes = np.full(len(points), _NOTHING)
    piece, point = shapely.STRtree(points).query(np.array(scrap, dtype=object), "intersects")
    nodes[point] = first_node + piece
    return nodes
