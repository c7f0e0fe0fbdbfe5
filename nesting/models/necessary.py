"""The rows of the necessary conditions, Propositions 3 to 5 of Fasano 2012, for given pairs of items."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.angles import turned
from nesting.geometry.ragged import firsts, spread
from nesting.models.scene import Points, Scene


class CircleRows(NamedTuple):
    """Pairs of centres that must be `distance` apart. A vertex is a circle of radius zero."""

    first: Points
    second: Points
    distance: np.ndarray

    def at(self, index: np.ndarray) -> "CircleRows":
        return CircleRows(self.first.at(index), self.second.at(index), self.distance[index])

    def joined(self, more: "CircleRows") -> "CircleRows":
        distance = np.concatenate([self.distance, more.distance])
        return CircleRows(self.first.joined(more.first), self.second.joined(more.second), distance)

    def room(self, scene: Scene) -> np.ndarray:
        return np.asarray(np.hypot(*(scene.world(self.first) - scene.world(self.second)).T) - self.distance)


class Probes(NamedTuple):
    """Boundary points, each of which must stay outside another item."""

    points: Points
    other: np.ndarray

    def joined(self, more: "Probes") -> "Probes":
        return Probes(self.points.joined(more.points), np.concatenate([self.other, more.other]))


NO_PROBES = Probes(Points.of([]), np.empty(0, dtype=int))


class SliceRows(NamedTuple):
    """Points, each with one side of a slice of another item, in that item's frame."""

    points: Points
    other: np.ndarray
    normals: np.ndarray
    offsets: np.ndarray


def _members(owner: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In a table that is sorted by `owner`, the rows of each of these items: its position in `items`, and the row."""
    start = np.searchsorted(owner, items)
    entry, place = spread(np.searchsorted(owner, items, side="right") - start)
    return entry, start[entry] + place


def _circles(scene: Scene, count: int) -> Points:
    return Points.of(item.body.circles(count)[:, :2] for item in scene.items)


def _radii(scene: Scene, count: int) -> np.ndarray:
    return np.concatenate([item.body.circles(count)[:, 2] for item in scene.items])


def circle_rows(scene: Scene, first: np.ndarray, second: np.ndarray, count: int) -> CircleRows:
    """Proposition 3: each of the `count` largest circles of one item against each of the other's."""
    centres, radii = _circles(scene, count), _radii(scene, count)
    pair, own = _members(centres.owner, first)
    row, other = _members(centres.owner, second[pair])
    distance = radii[own[row]] + radii[other] + scene.clearance(first, second)[pair[row]]
    return CircleRows(centres.at(own[row]), centres.at(other), distance)


def vertex_rows(scene: Scene, probes: Probes, count: int) -> CircleRows:
    """Proposition 4: each point against the `count` largest circles of the other item."""
    centres, radii = _circles(scene, count), _radii(scene, count)
    probe, circle = _members(centres.owner, probes.other)
    distance = radii[circle] + scene.clearance(probes.points.owner, probes.other)[probe]
    return CircleRows(probes.points.at(probe), centres.at(circle), distance)


def corner_probes(scene: Scene, first: np.ndarray, second: np.ndarray) -> Probes:
    """The corners of both items of each pair."""
    corners = Points.of(item.body.corners for item in scene.items)
    pair, corner = _members(corners.owner, np.concatenate([first, second]))
    return Probes(corners.at(corner), np.concatenate([second, first])[pair])


def crossing_probes(scene: Scene, first: np.ndarray, second: np.ndarray) -> Probes:
    """The middle of each stretch of one item's boundary that runs through the other.

    Two crossed bars meet every condition on their corners, and only such points tell them apart.
    """
    own, other = np.concatenate([first, second]), np.concatenate([second, first])
    forbidden = scene.shapes[other]
    if scene.domain.spacing or scene.domain.margin:
        forbidden = shapely.buffer(forbidden, scene.clearance(own, other))
    inside = shapely.intersection(shapely.boundary(scene.shapes[own]), forbidden)
    stretches, pair = shapely.get_parts(inside, return_index=True)
    lines = shapely.length(stretches) > 0
    middles = shapely.get_coordinates(shapely.line_interpolate_point(stretches[lines], 0.5, normalized=True))
    owner = own[pair[lines]]
    return Probes(Points(owner, _own_frame(scene, middles, owner)), other[pair[lines]])


def _own_frame(scene: Scene, world: np.ndarray, items: np.ndarray) -> np.ndarray:
    return turned(world - scene.poses[items, :2], -scene.poses[items, 2])


def slice_rows(scene: Scene, probes: Probes, travel: np.ndarray) -> SliceRows:
    """Proposition 5 with δ taken from the scene: each point keeps to the slice that it is deepest in, or nearest.

    Only the sides that it can reach get a row.
    """
    world = scene.world(probes.points)
    reach = travel[probes.points.owner] + travel[probes.other]
    clearance = scene.clearance(probes.points.owner, probes.other)
    near = np.flatnonzero(shapely.dwithin(scene.shapes[probes.other], shapely.points(world), reach + clearance))
    if not len(near):
        return SliceRows(*NO_PROBES, np.empty((0, 2)), np.empty(0))
    other = probes.other[near]
    kinds, kind = np.unique(np.column_stack([other, clearance[near]]), axis=0, return_inverse=True)
    slices = [scene.items[int(item)].body.slices(gap) for item, gap in kinds.tolist()]
    normals, offsets = (np.concatenate([planes[side] for group in slices for planes in group]) for side in (0, 1))
    sides = np.array([len(planes[1]) for group in slices for planes in group])
    counts = np.array([len(group) for group in slices])

    probe, candidate = _members(spread(counts)[0], kind.ravel())
    option, side = _members(spread(sides)[0], candidate)
    local = _own_frame(scene, world[near], other)[probe[option]]
    room = offsets[side] - (normals[side] * local).sum(axis=1)
    depth = np.minimum.reduceat(room, firsts(sides[candidate]))
    chosen = np.lexsort((-depth, probe))[firsts(counts[kind.ravel()])]
    rows = np.isin(option, chosen) & (room < reach[near][probe[option]])
    which = near[probe[option[rows]]]
    return SliceRows(probes.points.at(which), probes.other[which], normals[side[rows]], offsets[side[rows]])
