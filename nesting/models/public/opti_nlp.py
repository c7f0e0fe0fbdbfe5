"""Phase 2's NLP as a `casadi.Opti` that its user may add to, and the ways between its variables and scenes."""

import math
from typing import Any

import casadi
import numpy as np

from nesting.layout import right_end
from nesting.models import conditions
from nesting.models.backends.casadi_program import CasadiProgram
from nesting.models.backends.program import Vector
from nesting.models.minlp.rotations import nearest_allowed
from nesting.models.necessary import circle_rows, corner_probes, slice_rows, vertex_rows
from nesting.models.nlp.contacts import Contacts, Freedom, near_pairs, wall_room
from nesting.models.public.nlp_start import SIZE_ADVICE
from nesting.models.public.one_sheet import OneSheet
from nesting.models.public.repair import Choice
from nesting.models.public.switches import Switches
from nesting.models.scene import Domain, Scene

# In mean part sizes: further than any two parts of a start are apart.
_ANYWHERE = 1e9
# A row counts as kept within this share of its value, or of 1.
_KEPT = 1e-7


class OptiNlp:
    """Fasano 2012, section 3.2, in `opti`, from the poses of a scene. It minimises `size`, a length or a scale.

    The rows from `own_rows` on are the user's.
    """

    def __init__(self, task: OneSheet, switches: Switches, scene: Scene, reach: float | None) -> None:
        self._task, self.job, self.scene = task, task.job, scene
        self._parts = np.flatnonzero(~scene.virtual)
        freedom = _freedom(scene, None if reach is None else reach / scene.domain.unit)
        first, second = near_pairs(scene, scene.shapes, np.arange(len(scene.items)), freedom.travel)
        task.refuse_rows(switches.rows(scene, len(first)), SIZE_ADVICE)
        self.opti: Any = casadi.Opti()
        self._add_poses(freedom)
        self._add_sheet()
        self._add_necessary(switches, first, second, freedom)
        if switches.phi:
            self._add_lines(freedom)
        if switches.balance:
            self._add_balance()
        self.opti.minimize(self.size)
        self.own_rows = self.opti.ng

    def _variable(self, start: np.ndarray, unit: float = 1.0, zero: float = 0.0) -> Vector:
        """Variables that IPOPT sees as multiples of `unit` from `zero`, so that the job's units do not matter."""
        variable = self.opti.variable(len(start))
        self.opti.set_linear_scale(variable, unit, zero)
        self.opti.set_initial(variable, start)
        return variable

    def _require(self, room: Vector) -> None:
        if room.numel():
            self.opti.subject_to(room >= 0)

    def _add_poses(self, freedom: Freedom) -> None:
        scene, domain, parts = self.scene, self.scene.domain, self._parts
        units, zeros = [domain.unit, domain.unit, math.degrees(1)], [*domain.origin.tolist(), 0.0]
        starts, variables, scaled = self._in_job_units(scene), [], []
        for axis, (unit, zero) in enumerate(zip(units, zeros, strict=True)):
            start = starts[:, axis]
            variable = self._variable(start, unit, zero)
            low, high = (start + unit * limit[parts, axis] for limit in (freedom.low, freedom.high))
            self.opti.subject_to(self.opti.bounded(low, variable, high))
            variables.append(variable)
            # The virtual items come first, and stand still.
            scaled.append(casadi.vertcat(scene.poses[scene.virtual, axis], (variable - zero) / unit))
        self.centre_x, self.centre_y, self.angle = variables
        x, y, turn = scaled
        # The conditions ask of a program only its arithmetic on vectors.
        self._frames = conditions.Frames(CasadiProgram(), x, y, casadi.cos(turn), casadi.sin(turn))

    def _add_sheet(self) -> None:
        """(12) and (13), and the length or scale that holds the parts."""
        scene, domain = self.scene, self.scene.domain
        hulls, (normals, offsets) = scene.hulls.at(~scene.locked[scene.hulls.owner]), domain.walls
        if self._task.endless:
            # The scene's strip has an end, but the NLP needs none.
            walls = normals[:, 0] < 1 - 1e-12
            normals, offsets = normals[walls], offsets[walls]
        vertex, wall = (index.ravel() for index in np.indices((len(hulls.owner), len(offsets))))
        room = conditions.in_domain(self._frames, hulls.at(vertex), normals[wall], offsets[wall])
        size = self.size_of(Choice(scene, np.arange(len(scene.items))))
        if self.job.objective == "enclose":
            distances = _from_origin(domain)
            self.size_unit = 1 / float(np.abs(distances).max())
            self.size = self._variable(np.array([size]), self.size_unit)
            self._require(room + (self.size - 1) * distances[wall])
            return
        self.size_unit, zero = domain.unit, domain.origin[0] + self.job.margin
        self.size = self._variable(np.array([size]), domain.unit, zero)
        self._require(room)
        ends = scene.hulls.at(~scene.virtual[scene.hulls.owner])
        self._require(conditions.within_length(self._frames, ends, (self.size - zero) / domain.unit))

    def _add_necessary(self, on: Switches, first: np.ndarray, second: np.ndarray, freedom: Freedom) -> None:
        """Propositions 3 to 5."""
        scene, frames = self.scene, self._frames
        corners = corner_probes(scene, first, second)
        if on.circles and len(first):
            self._require(conditions.circles_apart(frames, *circle_rows(scene, first, second, on.circles)))
        if on.vertex_circles and len(first):
            self._require(conditions.circles_apart(frames, *vertex_rows(scene, corners, on.vertex_circles)))
        if on.slices and len((rows := slice_rows(scene, corners, freedom.travel)).other):
            self._require(conditions.in_slice(frames, *rows))

    def _add_lines(self, freedom: Freedom) -> None:
        """The quasi-Φ-functions. Each line starts as the one that separates its two pieces best."""
        scene, frames = self.scene, self._frames
        # A line may swing all the way round, so every vertex gets a row, as if its part could make a half turn.
        half_turns = np.full_like(freedom.high, np.pi)
        any_turn = Freedom(-half_turns, half_turns, freedom.travel)
        rows = Contacts(scene, freedom.travel).separations(any_turn)
        if not len(rows.bearings):
            return
        # A line travels with one of its two parts, and so stays well scaled however far they go.
        carrier = np.zeros(len(rows.bearings), dtype=int)
        carrier[rows.line[rows.side < 0]] = rows.points.owner[rows.side < 0]
        (x, y, *_), (dx, dy) = frames.of(carrier), (rows.anchors - scene.poses[carrier, :2]).T
        bearing, shift = self._variable(rows.bearings), self._variable(np.zeros(len(carrier)))
        cos, sin = casadi.cos(bearing), casadi.sin(bearing)
        lines = conditions.Lines(cos, sin, cos * (x + dx) + sin * (y + dy) + shift)
        self._require(conditions.beside_line(frames, rows.points, lines, rows.line, rows.side) - rows.half_gap)

    def _add_balance(self) -> None:
        masses, region = self.scene.masses, self.scene.domain.balance
        if region is not None and masses.any():
            weights = casadi.MX(casadi.DM(masses / masses.sum()))
            self._require(conditions.balanced(self._frames, weights, len(masses), *region))

    def _in_job_units(self, scene: Scene) -> np.ndarray:
        poses = scene.poses[self._parts]
        return np.column_stack([poses[:, :2] * scene.domain.unit + scene.domain.origin, poses[:, 2]])

    def solution(self) -> Choice:
        """The solver's last point. On an endless strip, its scene leaves ample room for a repair."""
        scene, domain = self.scene, self.scene.domain
        x, y, angle = (np.ravel(self.opti.value(variable)) for variable in (self.centre_x, self.centre_y, self.angle))
        poses = scene.poses.copy()
        poses[self._parts] = np.column_stack([(np.column_stack([x, y]) - domain.origin) / domain.unit, angle])
        poses = np.where(scene.locked[:, None] | ~np.isfinite(poses), scene.poses, poses)
        for index in np.flatnonzero(~scene.locked):
            poses[index, 2] = nearest_allowed(scene.items[index].body, poses[index, 2])
        scene = scene.moved(poses)
        if self._task.endless:
            length = scene.right_end * domain.unit + domain.origin[0] + self._task.ample_length()
            scene = scene.on(Domain(self._task.stated_job(length), self._task.number))
        return Choice(scene, np.arange(len(scene.items)))

    def size_of(self, choice: Choice) -> float:
        """The least length or scale that holds the parts."""
        if self.job.objective != "enclose":
            return right_end(self.job, choice.placements) + self.job.margin if choice.placements else 0.0
        distances = _from_origin(choice.scene.domain)
        # A wall that passes through the origin stays there at any scale.
        moving = distances > 1e-9 * distances.max()
        return float(1 - (wall_room(choice.placed).min(axis=0)[moving] / distances[moving]).min())

    def values(self, choice: Choice) -> list[Any]:
        """The public variables at a choice, as `Opti.value` takes them."""
        variables = self.centre_x, self.centre_y, self.angle, self.size
        values = *self._in_job_units(choice.scene).T, self.size_of(choice)
        return [variable == casadi.DM(value) for variable, value in zip(variables, values, strict=True)]

    def keeps_rows(self, values: list[Any], *, first_row: int) -> bool:
        """Whether these rows hold at the solver's last point, with these `values` in place of its own."""
        opti = self.opti
        low, rows, high = (np.ravel(opti.value(part, values))[first_row:] for part in (opti.lbg, opti.g, opti.ubg))
        noise = _KEPT * np.maximum(np.abs(rows), 1)
        return bool(((low - noise <= rows) & (rows <= high + noise)).all())

    def named(self) -> np.ndarray:
        """The items that the user's constraints speak of."""
        if self.opti.ng <= self.own_rows:
            return np.empty(0, dtype=int)
        rows = self.opti.g[self.own_rows :]
        uses = [casadi.which_depends(rows, part, 1, False) for part in (self.centre_x, self.centre_y, self.angle)]
        return np.asarray(self._parts[np.any(uses, axis=0)])


def _freedom(scene: Scene, reach: float | None) -> Freedom:
    """How far each item may move from the start, within its range of angles."""
    if reach is not None:
        return Freedom.of(scene, ~scene.locked, reach, reach)
    turns = np.radians([item.body.turning_room(item.angle) for item in scene.items])
    low, high = (np.column_stack([np.full((len(turns), 2), np.inf), room]) for room in turns.T)
    still = scene.locked[:, None]
    return Freedom(np.where(still, 0, -low), np.where(still, 0, high), np.where(scene.locked, 0, _ANYWHERE))


def _from_origin(domain: Domain) -> np.ndarray:
    """How far each side of the sheet is from the job's origin, which is how far it moves for a unit of scale."""
    normals, offsets = domain.walls
    return np.asarray(offsets + domain.margin + normals @ domain.origin / domain.unit)
