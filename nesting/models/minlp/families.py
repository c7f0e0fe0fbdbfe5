"""The MINLP's families of non-intersection conditions. Each can be added by itself, for any of the pairs."""

from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.augmented import slice_rings
from nesting.geometry.convex import half_planes
from nesting.geometry.ragged import firsts, is_greatest, spread
from nesting.geometry.separation import Pieces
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
    options = [ring for key in keys for ring in rings[key]]
    points, both = Points(model.ordered_pairs(own, probes.other), probes.points.local), model.both(own, probes.other)
    seen = np.column_stack([program.at_start(values) for values in conditions.position(model.relative, points)])
    distances = shapely.distance([shapely.Polygon(ring) for ring in options], shapely.points(seen[probe]))
    chosen = is_greatest(-distances, probe) & (program.at_start(both)[probe] == 1)
    weights = [
        _convex_weights(ring, point) if holds else np.zeros(len(ring))
        for ring, point, holds in zip(options, seen[probe], chosen, strict=True)
    ]
    mu = program.variables("mu", np.concatenate(weights), 0, 1)
    slices = conditions.SliceChoices(probe, program.choice("delta", chosen, probe), Points.of(options), mu)
    for values in conditions.in_some_slice(model.relative, points, both, slices):
        program.require("slices", values, equal=True)


def _convex_weights(ring: np.ndarray, point: np.ndarray) -> np.ndarray:
    """The μ that make a point of the ring's corners."""
    from scipy.optimize import nnls

    return np.asarray(nnls(np.vstack([ring.T, np.ones(len(ring))]), np.append(point, 1))[0])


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
    side, vertices = Points.of(sides.rings)
    own, other = sides.owners[side], sides.owners[side ^ 1]
    pieces = Pieces(scene.world(Points(own, vertices)), [len(ring) for ring in sides.rings])
    first = np.arange(0, len(sides.rings), 2)
    bearings, gaps = pieces.separate(first, first + 1)
    lines = conditions.Lines(
        program.variables("line_cos", np.cos(bearings), -1, 1),
        program.variables("line_sin", np.sin(bearings), -1, 1),
        program.variables("line_offset", pieces.support(first, bearings) + gaps / 2, -model.span, model.span),
    )
    program.require("line_normals", conditions.off_unit_circle(lines.cos, lines.sin), equal=True)
    room = conditions.beside_line(model.frames, Points(own, vertices), lines, side // 2, side % 2 * 2.0 - 1)
    half_gap = scene.clearance(own, other) / 2
    model.require_if("phi", room - half_gap, model.both(own, other), model.span + half_gap)


def _add_edges(model: Minlp, sides: _Sides) -> None:
    program, sizes = model.program, np.array([len(ring) for ring in sides.rings])
    normals, offsets = (np.concatenate(columns) for columns in zip(*map(half_planes, sides.rings), strict=True))
    side, vertices = Points.of(sides.rings)
    edge, place = spread(sizes[side ^ 1])
    facing = side[edge] ^ 1
    pairs = model.ordered_pairs(sides.owners[facing], sides.owners[side[edge]])
    points = Points(pairs, vertices[np.searchsorted(side, facing) + place])
    room = conditions.beyond_edge(model.relative, points, normals[edge], offsets[edge])
    both = model.both(sides.owners[::2], sides.owners[1::2])
    gaps = np.minimum.reduceat(program.at_start(room), firsts(sizes[side ^ 1]))
    start = is_greatest(gaps, side // 2) & (program.at_start(both)[side // 2] == 1)
    separates = program.binaries("separating_edge", start)
    program.require("edge_choice", program.sums(separates, side // 2, len(sizes) // 2) - both, equal=True)
    model.require_if("phi", room, program.take(separates, edge), model.span)
