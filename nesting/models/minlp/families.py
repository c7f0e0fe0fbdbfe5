"""The MINLP's families of non-intersection conditions. Each can be added by itself, for any of the pairs."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.augmented import slice_rings
from nesting.geometry.convex import half_planes
from nesting.geometry.ragged import spread
from nesting.models import conditions
from nesting.models.minlp.model import Minlp
from nesting.models.necessary import CircleRows, Probes
from nesting.models.scene import Points


def add_circles(model: Minlp, rows: CircleRows, name: str = "circles") -> None:
    """(16) and (17), or Proposition 4."""
    both = model.both(rows.first.owner, rows.second.owner)
    model.require_if(name, conditions.circles_apart(model.frames, *rows), both, rows.distance / 2)


def add_slices(model: Minlp, probes: Probes) -> None:
    """(18) to (20), or (21) if the program has special ordered sets."""
    if not len(probes.other):
        return
    program, own = model.program, probes.points.owner
    keys = list(zip(probes.other.tolist(), model.scene.clearance(own, probes.other).tolist(), strict=True))
    rings = {key: _slices(model, *key) for key in set(keys)}
    probe, _ = spread(np.array([len(rings[key]) for key in keys]))
    corners = Points.of(ring for key in keys for ring in rings[key])
    mu = program.variables("mu", np.zeros(len(corners.owner)), 0, 1)
    slices = conditions.SliceChoices(probe, program.choice("delta", probe), corners, mu)
    points = Points(model.ordered_pairs(own, probes.other), probes.points.local)
    for values in conditions.in_some_slice(model.relative, points, model.both(own, probes.other), slices):
        program.require("slices", values, equal=True)


def _slices(model: Minlp, item: int, clearance: float) -> list[np.ndarray]:
    body = model.scene.items[item].body
    return slice_rings(body.slices(clearance, relaxed=True), body.shape, model.span)


class _Sides(NamedTuple):
    """Convex pieces and their items. Those at 2k and 2k + 1 must be kept apart."""

    owners: np.ndarray
    rings: list[np.ndarray]


def add_phi(model: Minlp, first: np.ndarray, second: np.ndarray, *, smooth: bool = False) -> None:
    """Φ-functions of the items' convex pieces, which make the model exact for these pairs.

    Pieces that may touch are separated by one of their own edges, a choice that global solvers branch on well.
    A clearance around a corner needs a free line, and so does a `smooth` model, which suits local solvers.
    """
    lined = (model.scene.clearance(first, second) > 0) | smooth
    for add, pairs in ((_add_lines, lined), (_add_edges, ~lined)):
        sides = _sides(model, first[pairs], second[pairs])
        if sides.rings:
            add(model, sides)


def _sides(model: Minlp, first: np.ndarray, second: np.ndarray) -> _Sides:
    scene = model.scene
    owners, rings = [], []
    for own, other, territory in zip(first, second, model.territory(first), strict=True):
        for theirs in scene.items[other].body.pieces:
            placed = scene.world(Points(np.full(len(theirs), other), theirs))
            if not scene.locked[other] or territory.intersects(shapely.Polygon(placed)):
                for ring in scene.items[own].body.pieces:
                    owners += [own, other]
                    rings += [ring, theirs]
    return _Sides(np.array(owners, dtype=int), rings)


def _add_lines(model: Minlp, sides: _Sides) -> None:
    program, scene = model.program, model.scene
    centres = scene.world(Points(sides.owners, np.array([ring.mean(axis=0) for ring in sides.rings])))
    dx, dy = (centres[1::2] - centres[::2]).T
    bearings, middles = np.arctan2(dy, dx), (centres[1::2] + centres[::2]) / 2
    cos, sin = np.cos(bearings), np.sin(bearings)
    lines = conditions.Lines(
        program.variables("line_cos", cos, -1, 1),
        program.variables("line_sin", sin, -1, 1),
        program.variables("line_offset", cos * middles[:, 0] + sin * middles[:, 1], -model.span, model.span),
    )
    program.require("line_normals", conditions.off_unit_circle(lines.cos, lines.sin), equal=True)
    side, vertices = Points.of(sides.rings)
    own, other = sides.owners[side], sides.owners[side ^ 1]
    room = conditions.beside_line(model.frames, Points(own, vertices), lines, side // 2, side % 2 * 2.0 - 1)
    half_gap = scene.clearance(own, other) / 2
    model.require_if("phi", room - half_gap, model.both(own, other), model.span + half_gap)


def _add_edges(model: Minlp, sides: _Sides) -> None:
    program, sizes = model.program, np.array([len(ring) for ring in sides.rings])
    normals, offsets = (np.concatenate(columns) for columns in zip(*map(half_planes, sides.rings), strict=True))
    side, vertices = Points.of(sides.rings)
    separates = program.binaries("separating_edge", np.zeros(len(side)))
    both = model.both(sides.owners[::2], sides.owners[1::2])
    program.require("edge_choice", program.sums(separates, side // 2, len(sizes) // 2) - both, equal=True)
    edge, place = spread(sizes[side ^ 1])
    facing = side[edge] ^ 1
    pairs = model.ordered_pairs(sides.owners[facing], sides.owners[side[edge]])
    points = Points(pairs, vertices[np.searchsorted(side, facing) + place])
    room = conditions.beyond_edge(model.relative, points, normals[edge], offsets[edge])
    model.require_if("phi", room, program.take(separates, edge), model.span)
