"""Parts and obstacles as the sliding kernels need them: convex pieces of any size, and the straight edges."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from nesting.geometry.angles import side_up, square_angles, squareness
from nesting.geometry.convex import convex_pieces_of
from nesting.geometry.ragged import firsts, spread
from nesting.geometry.shared_cuts import straight_edges
from nesting.geometry.site import Site
from nesting.job import centroids
from nesting.search.kernels.sliding import records
from nesting.search.kinds import Catalogue
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Of an outline's edges only the longest are slid along.
    most_edges = 32
    square_part = 0.5
    most_obstacle_pieces = 8


class Form(NamedTuple):
    rings: list[np.ndarray]
    edges: np.ndarray  # of shape (n, 2, 2)


class Outline(NamedTuple):
    """One part or obstacle: its sides, and the rest of a record of `KIND`. Turns are pairs of a side and an angle."""

    sides: list[Form]
    turns: list[tuple[int, float]]
    links: bool
    matches: bool
    skin: float
    area: float


class Forms:
    """A job's parts, each prepared when it is first asked for. With `sharing`, edges meet one kerf apart."""

    def __init__(self, catalogue: Catalogue, *, sharing: bool = False) -> None:
        self.job, self.scale, self._catalogue = catalogue.job, catalogue.scale, catalogue
        self._sharing = sharing
        self._shortest = (self.job.common_line or 0.0) * self.scale if sharing else 1e-3
        self.centroids = [centroids(self.job)[part.name] for part in self.job.parts]
        self._outlines: dict[int, Outline] = {}

    def numbers(self) -> dict[str, float]:
        job, scale = self.job, self.scale
        return {
            "kerf": (job.kerf if self._sharing else job.spacing) * scale,
            "spacing": max(job.spacing, job.margin) * scale,
            "linking": self._sharing and job.kerf < job.spacing,
            "shortest": self._shortest,
            "slack": 0.1 * job.tolerance * scale,
            "probe": 0.1 * math.sqrt(self._catalogue.areas.min()) * scale,
        }

    def prepare(self, indices: Iterable[int]) -> None:
        """Many parts take much less time together than one by one."""
        lacking = [index for index in indices if index not in self._outlines]
        parts, catalogue = [self.job.parts[index] for index in lacking], self._catalogue
        if not parts:
            return
        shapes = np.array([part.shape for part in parts], dtype=object)
        points, owner = shapely.get_coordinates(shapes, return_index=True)
        shapes = shapely.set_coordinates(
            shapes, (points - np.array([self.centroids[index] for index in lacking])[owner]) * self.scale
        )
        detailed = np.flatnonzero(shapely.get_num_coordinates(shapes) > 8)
        shapes[detailed] = [catalogue.coarsened(catalogue.solid(shape)) for shape in shapes[detailed]]
        fronts = self._forms(shapes)
        backs = iter(
            self._forms(
                np.array([side_up(shape, True) for part, shape in zip(parts, shapes, strict=True) if part.mirror])
            )
        )
        for index, part, front in zip(lacking, parts, fronts, strict=True):
            self._outlines[index] = self._outline(index, [front, next(backs)] if part.mirror else [front])

    def obstacles(self, site: Site) -> list[Outline]:
        """About the corner of the site's bounds."""
        job, found = self.job, []
        for shapes, skin in ((site.voids, job.margin - job.spacing / 2), (site.locked_shapes, job.spacing / 2)):
            for shape in shapes:
                scaled = shapely.transform(shape, lambda points: (points - site.bounds[:2]) * self.scale)
                forms = self._forms(np.array([self._catalogue.solid(scaled)]))
                if len(forms[0].rings) > _Tuned.most_obstacle_pieces:
                    forms = self._forms(np.array([Polygon(ring) for ring in forms[0].rings]))
                found += [Outline([form], [], False, False, skin * self.scale, 0.0) for form in forms if form.rings]
        return found

    def _outline(self, index: int, sides: list[Form]) -> Outline:
        part, links = self.job.parts[index], len(sides[0].edges) > 0
        # A square-cornered part shares its cuts best when it lies square.
        matches = links and any(high - low >= 360 for low, high in part.rotations)
        matches = matches and (not self._sharing or squareness(part.shape) < _Tuned.square_part)
        turns = [
            (side, math.radians(angle))
            for side in range(len(sides))
            for angle in ([0.0] if matches and not self._sharing else square_angles(part, bool(side)))
        ]
        if len(turns) > 1 and _same_after_half_turn(sides[0]):
            turns = list({(side, round(angle % math.pi, 9)): (side, angle) for side, angle in reversed(turns)}.values())
        return Outline(sides, turns, links, matches, self._catalogue.skin, self._catalogue.areas[index] * self.scale**2)

    def _forms(self, shapes: np.ndarray) -> list[Form]:
        if not len(shapes):
            return []
        edges, owner = straight_edges(shapes, self.job.tolerance * self.scale)
        lengths = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
        order = np.lexsort((-lengths, owner))
        order = order[lengths[order] > 1.02 * self._shortest]
        groups = np.split(edges[order], np.searchsorted(owner[order], np.arange(1, len(shapes))))
        return [
            Form(rings, own[: _Tuned.most_edges])
            for rings, own in zip(convex_pieces_of(list(shapes)), groups, strict=True)
        ]

    def tables(self, obstacles: Sequence[Outline], parts: np.ndarray) -> dict[str, Any]:
        """The worktop's tables of geometry, for a slot for each obstacle and each entry of `parts`.

        Beside them are each slot's `first_forms`, and `widths` that its box cannot exceed.
        """
        used, kind_of = np.unique(parts, return_inverse=True)
        self.prepare(used.tolist())
        outlines = [*obstacles, *(self._outlines[index] for index in used.tolist())]
        kind_of = np.append(np.arange(len(obstacles)), len(obstacles) + kind_of)
        sides = [side for outline in outlines for side in outline.sides]
        first_form = firsts(np.array([len(outline.sides) for outline in outlines]))
        counts = np.array([(len(side.rings), sum(map(len, side.rings)), len(side.edges)) for side in sides])
        room = np.vstack([counts, np.maximum.reduceat(counts, first_form)[kind_of]])
        starts = np.cumsum(room, axis=0) - room
        forms, slots = np.zeros(len(sides), records.FORM), np.zeros(len(kind_of), records.SLOT)
        for column, name in enumerate(("piece", "corner", "edge")):
            forms[f"first_{name}"], slots[f"first_{name}"] = np.split(starts[:, column], [len(sides)])
            forms[f"{name}s"] = counts[:, column]
        slots["kind"] = kind_of
        pieces, corners = _piece_tables([ring for side in sides for ring in side.rings], *room.sum(axis=0)[:2])
        radii = np.maximum.reduceat(np.hypot(corners["x"], corners["y"])[: counts[:, 1].sum()], forms["first_corner"])
        turns = [
            (first + side, angle)
            for first, outline in zip(first_form, outlines, strict=True)
            for side, angle in outline.turns
        ]
        first_turn = firsts(np.array([len(outline.turns) for outline in outlines]))
        kinds = [
            (first, len(outline.turns), *outline[2:], records.FAR)
            for first, outline in zip(first_turn, outlines, strict=True)
        ]
        return {
            "kinds": np.array(kinds, records.KIND),
            "turns": np.array(turns, records.TURN),
            "forms": forms,
            "slots": slots,
            "pieces": pieces,
            "corners": corners,
            "edges": _edge_table(np.concatenate([side.edges for side in sides]), room[:, 2].sum()),
            "first_forms": first_form[kind_of],
            "widths": 2 * radii[first_form][kind_of],
        }


def _same_after_half_turn(form: Form) -> bool:
    ring, half = form.rings[0], len(form.rings[0]) // 2
    return len(form.rings) == 1 and len(ring) == 2 * half and np.allclose(ring[:half], -ring[half:], rtol=0, atol=1e-12)


def _piece_tables(rings: list[np.ndarray], piece_room: int, corner_room: int) -> tuple[np.ndarray, np.ndarray]:
    sizes, points = np.array([len(ring) for ring in rings]), np.concatenate(rings)
    pieces, corners = np.zeros(piece_room, records.PIECE), np.zeros(corner_room, records.CORNER)
    pieces["first"][: len(rings)], pieces["end"][: len(rings)] = firsts(sizes), np.cumsum(sizes)
    ring, place = spread(sizes)
    dx, dy = (points[firsts(sizes)[ring] + (place + 1) % sizes[ring]] - points).T
    filled = corners[: len(points)]
    filled["x"], filled["y"], filled["nx"], filled["ny"] = *points.T, dy / np.hypot(dx, dy), -dx / np.hypot(dx, dy)
    return pieces, corners


def _edge_table(ends: np.ndarray, room: int) -> np.ndarray:
    edges = np.zeros(room, records.EDGE)
    filled, (dx, dy) = edges[: len(ends)], (ends[:, 1] - ends[:, 0]).T
    filled["x"], filled["y"], filled["length"], filled["heading"] = *ends[:, 0].T, np.hypot(dx, dy), np.arctan2(dy, dx)
    filled["dx"], filled["dy"] = dx / filled["length"], dy / filled["length"]
    return edges
