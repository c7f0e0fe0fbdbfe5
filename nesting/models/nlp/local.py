"""The NLP of one bounded step from a scene, with every discrete choice taken from that scene."""

from collections.abc import Callable, Mapping
from typing import Any

import casadi
import numpy as np

from nesting.models import conditions
from nesting.models.backends.casadi_program import CasadiProgram
from nesting.models.backends.program import Vector
from nesting.models.necessary import CircleRows, SliceRows
from nesting.models.nlp.contacts import SWING, Freedom, Separations, wall_room
from nesting.models.scene import Scene

# The start is nearly feasible and nearly optimal, so IPOPT must neither push it off its bounds nor relax them.
WARM_START = {
    "mu_init": 1e-6,
    "mu_linear_decrease_factor": 0.1,
    "barrier_tol_factor": 100.0,
    "bound_relax_factor": 0.0,
    "bound_push": 1e-4,
    "slack_bound_push": 1e-4,
    "bound_mult_init_method": "mu-based",
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
    "option_file_name": "",
    "sb": "yes",
    "print_level": 0,
}


class LocalNlp:
    """Every movable item has a slack by which it may cut into its surroundings, so the NLP is always feasible.

    The slacks cost far more than an objective can gain, which brings them to zero wherever that is possible.
    """

    def __init__(self, scene: Scene, freedom: Freedom, depths: np.ndarray) -> None:
        self.scene = scene
        self.freedom = freedom
        self.program = program = CasadiProgram()
        still = np.zeros(len(scene.items))
        self.moves = [
            program.variables(name, still, freedom.low[:, axis], freedom.high[:, axis])
            for axis, name in enumerate(("x", "y", "turn"))
        ]
        x, y, turn = self.moves
        angle = turn + np.radians(scene.poses[:, 2])
        self.frames = conditions.Frames(
            program, x + scene.poses[:, 0], y + scene.poses[:, 1], casadi.cos(angle), casadi.sin(angle)
        )
        self.slack = program.variables("slack", depths, 0, np.where(freedom.movable, np.inf, 0))
        # The sum of the slacks, once solved.
        self.unresolved = np.inf
        self._keep_inside()
        self._keep_balance()

    def _keep_inside(self) -> None:
        hulls, (normals, offsets) = self.scene.hulls, self.scene.domain.walls
        travel = self.freedom.travel[hulls.owner, None]
        vertex, wall = np.nonzero((wall_room(self.scene) < travel) & (travel > 0))
        room = conditions.in_domain(self.frames, hulls.at(vertex), normals[wall], offsets[wall])
        self.require("domain", room, hulls.owner[vertex])

    def _keep_balance(self) -> None:
        masses, region = self.scene.masses, self.scene.domain.balance
        if region is None or not masses[self.freedom.movable].any():
            return
        room = conditions.balanced(self.frames, casadi.MX(casadi.DM(masses / masses.sum())), len(masses), *region)
        heaviest = np.argmax(np.where(self.freedom.movable, masses, 0.0))
        self.require("balance", room, np.full(len(region[1]), heaviest))

    def require(self, name: str, room: Vector, *owners: np.ndarray) -> None:
        """Keep the room from falling below zero by more than its owners' slacks."""
        self.program.require(name, sum((self.program.take(self.slack, owner) for owner in owners), room))

    def keep_circles_apart(self, rows: CircleRows) -> None:
        if len(rows.distance):
            room = conditions.circles_apart(self.frames, *rows)
            self.require("circles", room, rows.first.owner, rows.second.owner)

    def keep_in_slices(self, rows: SliceRows) -> None:
        if len(rows.other):
            self.require("slices", conditions.in_slice(self.frames, *rows), rows.points.owner, rows.other)

    def separate(self, rows: Separations) -> None:
        """Keep pairs of convex pieces on either side of a line that moves with them."""
        if not len(rows.bearings):
            return
        still = np.zeros(len(rows.bearings))
        bearing = self.program.variables("swing", still, -SWING, SWING) + rows.bearings
        shift = self.program.variables("shift", still, -np.inf, np.inf)
        cos, sin = casadi.cos(bearing), casadi.sin(bearing)
        lines = conditions.Lines(cos, sin, cos * rows.anchors[:, 0] + sin * rows.anchors[:, 1] + shift)
        room = conditions.beside_line(self.frames, rows.points, lines, rows.line, rows.side)
        self.require("phi", room - rows.half_gap, rows.points.owner)

    def far_end(self, axis: int = 0) -> Vector:
        """A variable that no movable item reaches beyond."""
        hulls, end = self.scene.hulls, self.scene.reach(axis)
        travel, step = self.freedom.travel[hulls.owner], self.freedom.travel.max()
        leading = np.flatnonzero((self.scene.world(hulls)[:, axis] + travel > end - step) & (travel > 0))
        length = self.program.variables("length", [0.0], -step, np.inf) + end
        self.program.require("length", conditions.within_length(self.frames, hulls.at(leading), length, axis))
        return length - end

    def displacement(self) -> Vector:
        """The sum of the squares of how far the items move."""
        x, y, turn = self.moves
        return casadi.sumsqr(x) + casadi.sumsqr(y) + casadi.sumsqr(turn * self.scene.radii)

    def drift(self, directions: np.ndarray) -> Vector:
        """The sum of how far the items move, each in its own direction."""
        return casadi.sum1(self.moves[0] * directions[:, 0] + self.moves[1] * directions[:, 1])

    def solve(self, objective: Vector, options: Mapping[str, Any], should_stop: Callable[[], bool]) -> Scene:
        """The scene after the step. It must still be checked."""
        self.program.minimise(objective + casadi.sum1(self.slack))
        self.program.solve("ipopt", WARM_START | dict(options), should_stop)
        x, y, turn, slack = map(self.program.values, ("x", "y", "turn", "slack"))
        self.unresolved = float(slack.sum())
        return self.scene.moved(self.scene.poses + np.column_stack([x, y, np.degrees(turn)]))
