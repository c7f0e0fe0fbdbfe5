"""Successive approximation (Fasano 2012, section 3.2): a pair of items gets conditions only as it needs them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nesting.models.necessary import (
    NO_PROBES,
    CircleRows,
    circle_rows,
    corner_probes,
    crossing_probes,
    slice_rows,
    vertex_rows,
)
from nesting.models.nlp.contacts import Contacts, Freedom, intrusions
from nesting.models.nlp.local import LocalNlp
from nesting.models.scene import Scene

STEP = 0.12
_CIRCLES = 4
# Pairs this close count as intersecting: the next step would make them so.
_TOUCHING, _TOUCHING_WHEN_PULLED = 0.06, 0.15
# The cost of a squared unit of movement, where a unit of overlap costs 1.
_INERTIA = 0.02
# The points of a crossing are kept this far out, or else the two tips would creep past them.
_CROSSING_GAP = 1e-3
_PRESSURE = 0.02
_OPTIONS = {"tol": 1e-8, "constr_viol_tol": 1e-9, "max_iter": 60, "mu_init": 1e-4}


class Strictness(IntEnum):
    """What keeps a pair of items apart."""

    ONE_CIRCLE = 0
    SLICES = 1
    EXACT = 2


@dataclass(frozen=True)
class Settings:
    """What every subproblem of a run shares."""

    phi: bool
    verbose: bool
    should_stop: Callable[[], bool]


class Approximation:
    """A scene whose movable items take NLP steps, and the conditions that it has gathered so far.

    A pair starts with one circle each. Once it intersects it gets more circles, and slices for its corners. If it
    still intersects after that, it gets Φ-functions, or without those, slices for more boundary points.
    """

    def __init__(self, scene: Scene, movable: np.ndarray, settings: Settings, step: float = STEP) -> None:
        self.movable = movable
        self.settings = settings
        self._step = step
        self._levels = np.zeros((len(scene.items),) * 2, dtype=np.int8)
        self._crossings = NO_PROBES
        # The overlap that the last step's model could not remove.
        self.unresolved = np.inf
        self._arrive(scene)

    def _arrive(self, scene: Scene) -> None:
        self.scene = scene
        self._freedom = Freedom.of(scene, self.movable, self._step, self._step)
        self._contacts = Contacts(scene, self._freedom.travel / 2)
        self.depths = intrusions(scene, self.movable, self._contacts)

    @property
    def valid(self) -> bool:
        return bool(self.depths.max() <= self.scene.domain.allowance)

    def step(self, pull: np.ndarray | None = None) -> None:
        """Remove overlap, and follow each item's `pull` if given."""
        step = LocalNlp(self.scene, self._freedom, self.depths)
        self._add_conditions(step, _TOUCHING if pull is None else _TOUCHING_WHEN_PULLED)
        objective = step.displacement() * _INERTIA
        if pull is not None:
            objective = objective * 0.1 - step.drift(pull)
            if self.scene.domain.job.objective != "knapsack":
                objective = objective + _PRESSURE * step.far_end()
        options = _OPTIONS | ({"print_level": 5} if self.settings.verbose else {})
        before, deepest = self.scene, self.depths.max()
        self._arrive(step.solve(objective, options, self.settings.should_stop))
        self.unresolved = step.unresolved
        if not self.settings.phi:
            self._undo_crossings(before, 1.5 * max(deepest, step.unresolved) + before.domain.allowance)

    def _undo_crossings(self, before: Scene, depth: float) -> None:
        """Two tips can pass through each other with every corner in its slice.

        Points of the crossing stop that, but only from the scene before it are their slices on the right side.
        """
        first, second, room = self._contacts.item_pairs()
        crossed = (room < -depth) & (self._levels[first, second] >= Strictness.SLICES)
        if crossed.any():
            self._crossings = self._crossings.joined(crossing_probes(self.scene, first[crossed], second[crossed]))
            self._step *= 0.6
            self.unresolved = np.inf
            self._arrive(before)

    def _add_conditions(self, step: LocalNlp, touching: float) -> None:
        scene, travel, levels = self.scene, self._freedom.travel, self._levels
        first, second, room = self._contacts.item_pairs()
        overlapping = room < -scene.domain.allowance
        persistent = overlapping & (levels[first, second] >= Strictness.SLICES)
        wanted = np.select([persistent, room < touching], [Strictness.EXACT, Strictness.SLICES], Strictness.ONE_CIRCLE)
        level = levels[first, second] = np.maximum(levels[first, second], wanted)

        rough = level == Strictness.ONE_CIRCLE
        circles = circle_rows(scene, first[rough], second[rough], 1)
        circles = circles.at(circles.room(scene) < self._step * 2)
        step.keep_circles_apart(circles.joined(self._violated_circles(first[overlapping], second[overlapping])))

        sliced = (level == Strictness.SLICES) if self.settings.phi else ~rough
        if self.settings.phi:
            exact = levels[self._contacts.first, self._contacts.second] == Strictness.EXACT
            step.separate(self._contacts.separations(self._freedom._replace(travel=travel / 2), exact))
        else:
            self._crossings = self._crossings.joined(crossing_probes(scene, first[persistent], second[persistent]))
            crossings = slice_rows(scene, self._crossings, travel / 2)
            step.keep_in_slices(crossings._replace(offsets=crossings.offsets - _CROSSING_GAP))
        step.keep_in_slices(slice_rows(scene, corner_probes(scene, first[sliced], second[sliced]), travel / 2))

    def _violated_circles(self, first: np.ndarray, second: np.ndarray) -> CircleRows:
        scene = self.scene
        corners = corner_probes(scene, first, second)
        rows = circle_rows(scene, first, second, _CIRCLES).joined(vertex_rows(scene, corners, _CIRCLES))
        return rows.at(rows.room(scene) < 0)

    def separate(self, rounds: int = 8) -> bool:
        """Step until the scene is valid, or the overlap that the model cannot remove stops shrinking."""
        self.unresolved = np.inf
        for _ in range(rounds):
            if self.valid or self.settings.should_stop():
                break
            before = self.unresolved
            self.step()
            if self.unresolved > max(0.7 * before, 1e-3):
                break
        return self.valid
