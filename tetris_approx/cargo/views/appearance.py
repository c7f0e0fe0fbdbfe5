"""What every view shows: colours, wording, and the lines that mark the container and its conditions."""

import colorsys
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tetris_approx.cargo.job import Box, Job, box_bounds, polyhedron
from tetris_approx.cargo.layout import Layout
from tetris_approx.cargo.rotations import AXIS_NAMES, corners
from tetris_approx.core.problem import Floats, Ints

# By corner numbers as in `corners`. Faces run anticlockwise from outside: -x, +x, -y, +y, -z, +z.
BOX_EDGES = np.array([(a, b) for a, b in combinations(range(8), 2) if (a ^ b).bit_count() == 1])
BOX_FACES = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])


class Marking(NamedTuple):
    """Lines of one meaning."""

    label: str
    colour: str
    segments: Floats  # (n, 2, 3)


def kind_colours(job: Job) -> Floats:
    """Red, green and blue from 0 to 1 for each item. Steps of the golden angle keep neighbours apart."""
    return np.array(
        [colorsys.hls_to_rgb((0.58 + 0.382 * k) % 1, (0.68, 0.78, 0.6)[k % 3], 0.55) for k in range(len(job.items))]
    )


def kinds_of(layout: Layout) -> Ints:
    """The index of each placement's item."""
    index = {item.name: number for number, item in enumerate(layout.job.items)}
    return np.array([index[at.item] for at in layout.placements], dtype=np.int64)


def plain(text: str, longest: int = 60) -> str:
    """Users' text on one short line, without control characters."""
    shown = "".join(char if char.isprintable() else "\ufffd" for char in text)
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def title(layout: Layout) -> str:
    return plain(layout.job.name) or "Cargo layout"


def headline(layout: Layout) -> str:
    ordered = sum(item.quantity for item in layout.job.items)
    weighed = any(item.mass != item.volume for item in layout.job.items)
    mass = f", mass {layout.mass:.6g}" if weighed else ""
    items = f"{len(layout.placements):,} of {ordered:,} items"
    return f"{items}, {layout.utilization:.2%} of the volume{mass} ({layout.status})"


def markings(layout: Layout) -> list[Marking]:
    """The container's edges first."""
    job, bounds = layout.job, polyhedron(layout.job).bounds
    planes = []
    for plane, position in zip(job.planes, layout.planes, strict=False):
        planes.append(bounds.copy())
        planes[-1][:, AXIS_NAMES.index(plane.axis)] = position
    found = [
        Marking("container", "#333333", _container_edges(job)),
        Marking("forbidden", "#c62828", _edges([np.clip(box_bounds(box), *bounds) for box in job.forbidden])),
        Marking("separation plane", "#1565c0", _edges(planes)),
        Marking("balance box", "#1b7a2f", _edges([box_bounds(job.balance)] if job.balance else [])),
    ]
    if job.balance and layout.centre_of_mass:
        arms = np.eye(3) * 0.015 * np.linalg.norm(bounds[1] - bounds[0])
        found.append(Marking("centre of mass", "#000000", np.stack([-arms, arms], axis=1) + layout.centre_of_mass))
    return [marking for marking in found if len(marking.segments)]


def _edges(boxes: list[Floats]) -> Floats:
    return corners(np.array(boxes).reshape(-1, 2, 3))[:, BOX_EDGES].reshape(-1, 2, 3)


def _container_edges(job: Job) -> Floats:
    if isinstance(job.container, Box):
        return _edges([box_bounds(job.container)])
    hull = polyhedron(job).hull
    # An edge between two triangles of the same face is not drawn.
    bent = np.abs(hull.equations[:, None, :3] - hull.equations[hull.neighbors, :3]).max(axis=2) > 1e-6
    ends = [
        np.delete(hull.simplices[facet], opposite)
        for facet, opposite in np.argwhere(bent)
        if facet < hull.neighbors[facet, opposite]
    ]
    return np.asarray(polyhedron(job).vertices[np.array(ends)])
