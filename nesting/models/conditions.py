"""The conditions of Fasano 2012, section 3, each stated once for CasADi and Pyomo alike.

Unless it says otherwise, a condition returns lengths that must not be negative. A model adds what relaxes them: a
slack in the local NLP, and a multiple of 1 - χ in the MINLP.
"""

from typing import NamedTuple

import numpy as np

from nesting.models.backends.program import Program, Vector
from nesting.models.scene import Points


class Lines(NamedTuple):
    """Lines of the points p with `cos * p.x + sin * p.y == offset`."""

    cos: Vector
    sin: Vector
    offset: Vector


class Frames(NamedTuple):
    """Each item's origin and the first column of its rotation matrix, as expressions of a program."""

    program: Program
    x: Vector
    y: Vector
    cos: Vector
    sin: Vector

    def of(self, owner: np.ndarray) -> list[Vector]:
        return [self.program.take(values, owner) for values in (self.x, self.y, self.cos, self.sin)]


def position(frames: Frames, points: Points) -> tuple[Vector, Vector]:
    """(11) for vertices and (17) for the centres of circles: from an item's frame to the sheet's."""
    x, y, cos, sin = frames.of(points.owner)
    u, v = points.local.T
    return x + cos * u - sin * v, y + sin * u + cos * v


def seen_from(frames: Frames, points: Points, other: np.ndarray) -> tuple[Vector, Vector]:
    """Each point in the frame of another item, where that item's slices stand still."""
    x, y = position(frames, points)
    origin_x, origin_y, cos, sin = frames.of(other)
    x, y = x - origin_x, y - origin_y
    return cos * x + sin * y, cos * y - sin * x


def in_domain(frames: Frames, points: Points, normals: np.ndarray, offsets: np.ndarray) -> Vector:
    """(12) and (13) as half-planes: how far each vertex is inside its wall."""
    x, y = position(frames, points)
    return -(x * normals[:, 0] + y * normals[:, 1] - offsets)


def within_length(frames: Frames, points: Points, length: Vector, axis: int = 0) -> Vector:
    """How far each vertex is short of the far end."""
    return frames.program.take(length, np.zeros_like(points.owner)) - position(frames, points)[axis]


def circles_apart(frames: Frames, first: Points, second: Points, distance: np.ndarray) -> Vector:
    """(16), and Proposition 4 if one radius is zero. No value is below `-distance / 2`."""
    (ax, ay), (bx, by) = position(frames, first), position(frames, second)
    dx, dy = ax - bx, ay - by
    return (dx * dx + dy * dy - distance**2) * (0.5 / distance)


def in_slice(frames: Frames, points: Points, other: np.ndarray, normals: np.ndarray, offsets: np.ndarray) -> Vector:
    """(18) and (19) once δ is known: how far each point is inside a side of the other item's chosen slice."""
    x, y = seen_from(frames, points, other)
    return -(x * normals[:, 0] + y * normals[:, 1] - offsets)


class SliceChoices(NamedTuple):
    """Each point's slices, laid end to end, with δ for each slice and μ for each of its corners."""

    point: np.ndarray
    delta: Vector
    corners: Points
    mu: Vector


def in_some_slice(relative: Frames, points: Points, both: Vector, slices: SliceChoices) -> list[Vector]:
    """(18) for each axis, (19) and (20), all of which must be zero. (19) put into (20) gives (21).

    `relative` leads to the other item's frame, in which the right side of (18) is linear.
    """
    sums, count = relative.program.sums, len(points.owner)
    point = slices.point[slices.corners.owner]
    seen = position(relative, points)
    return [
        *(both * seen[axis] - sums(slices.mu * slices.corners.local[:, axis], point, count) for axis in (0, 1)),
        sums(slices.mu, slices.corners.owner, len(slices.point)) - slices.delta,
        sums(slices.delta, slices.point, count) - both,
    ]


def off_unit_circle(cos: Vector, sin: Vector) -> Vector:
    """Zero for a rotation matrix, and for the normal of a line."""
    return cos * cos + sin * sin - 1


def beyond_edge(relative: Frames, points: Points, normals: np.ndarray, offsets: np.ndarray) -> Vector:
    """Stoyan's Φ-function of two convex pieces is the best, over their edges, of the least of these distances."""
    return -in_domain(relative, points, normals, offsets)


def beside_line(frames: Frames, points: Points, lines: Lines, line: np.ndarray, side: np.ndarray) -> Vector:
    """The quasi-Φ-function of two convex pieces: how far each vertex is on its side, -1 or 1, of their line."""
    x, y = position(frames, points)
    cos, sin, offset = (frames.program.take(values, line) for values in lines)
    return (cos * x + sin * y - offset) * side


def balanced(frames: Frames, weights: Vector, count: int, normals: np.ndarray, offsets: np.ndarray) -> Vector:
    """The moment of `count` items about each side of the balance region. An item's origin is its centroid."""
    program = frames.program
    everything, each_side = np.zeros(count, dtype=int), np.zeros(len(offsets), dtype=int)
    moment_x, moment_y, mass = (
        program.take(program.sums(values, everything, 1), each_side)
        for values in (frames.x * weights, frames.y * weights, weights)
    )
    return mass * offsets - moment_x * normals[:, 0] - moment_y * normals[:, 1]
