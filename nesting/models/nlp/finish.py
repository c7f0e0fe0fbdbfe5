"""The exact finish: the NLP with rotation and separating-line Φ-functions, on IPOPT."""

import math
import time
from collections.abc import Callable

import numpy as np
import shapely

from nesting.job import Job
from nesting.layout import SheetLayout
from nesting.models.nlp.contacts import Contacts, Freedom, Separations, intrusions
from nesting.models.nlp.local import Step
from nesting.models.scene import Domain, Scene
from nesting.run.keeper import Run
from nesting.run.ranking import last_sheets

# Steps along x to choose from, in mean part sizes. A shorter one meets fewer pieces, and makes a smaller model.
_STEPS = (0.12, 0.04, 0.012, 0.004)
# The cost of a unit of length, where a unit of overlap costs 1.
_PRESSURE = 0.02
_OPTIONS = {"tol": 1e-8, "constr_viol_tol": 1e-9, "max_iter": 150}
_MOST_ROWS = 60_000

# Measured times, by which a model that cannot be solved in time is never built.
_SECONDS_TO_START = 0.02
_SECONDS_PER_VERTEX = 2e-5
_SECONDS_PER_ROW = 1.3e-4


def finish(run: Run, rounds: int) -> None:
    """Compact the strip, or the emptiest sheet, of the best layout on its true shapes."""
    sheets = list(run.best.sheets)
    for last in last_sheets(run.best):
        locked = len(run.locked[last].placements) if last < len(run.locked) else 0
        tight = compact(
            run.job,
            sheets[last],
            locked=locked,
            time_limit=run.remaining - 0.02,
            rounds=rounds,
            should_stop=lambda: run.interrupted,
        )
        if tight:
            run.offer([*sheets[:last], tight, *sheets[last + 1 :]])


def compact(
    job: Job,
    sheet: SheetLayout,
    *,
    locked: int = 0,
    time_limit: float = math.inf,
    rounds: int = 3,
    should_stop: Callable[[], bool] = lambda: False,
) -> SheetLayout | None:
    """Minimise the parts' right end, from placements that are valid or overlap slightly.

    The first `locked` placements stay. Each round is one NLP in which a part moves by a small share of its size.
    Returns the shortest layout without overlap that a round reached, in the same order, or None.
    """
    deadline = time.monotonic() + time_limit
    vertices = shapely.get_num_coordinates([job.part(at.part).shape for at in sheet.placements]).sum()
    if locked >= len(sheet.placements) or _SECONDS_TO_START + 4 * vertices * _SECONDS_PER_VERTEX > time_limit:
        return None
    scene = compacted(Domain(job, sheet.sheet).scene(sheet.placements, locked), rounds, deadline, should_stop)
    return scene.sheet_layout() if scene else None


def compacted(scene: Scene, rounds: int, deadline: float, should_stop: Callable[[], bool]) -> Scene | None:
    """`compact` on a scene, until a time on the monotonic clock."""
    movable, allowed = ~scene.locked, scene.domain.allowance
    best: Scene | None = None
    pressure = _PRESSURE
    depths = _depths(scene)
    for _ in range(rounds):
        begun = time.monotonic()
        plan = None if should_stop() else _affordable_step(scene, movable, deadline)
        if plan is None:
            break
        # Checking the result takes about as long as planning did.
        last_call = deadline - (time.monotonic() - begun) - 0.005
        step = Step(scene, plan[0], depths)
        step.separate(plan[1])
        before = scene.right_end
        scene = step.solve(pressure * step.right_end(), _OPTIONS, _timer(last_call, should_stop))
        was_valid, depths = depths.max() <= allowed, _depths(scene)
        if depths.max() > allowed:
            # A wedge can multiply the pressure until it outweighs the cost of overlap.
            pressure /= 5
            continue
        if best is None or scene.right_end < best.right_end:
            best = scene
        if was_valid and before - scene.right_end < 10 * scene.domain.tolerance:
            break
    return best


def _depths(scene: Scene) -> np.ndarray:
    movable = ~scene.locked
    return intrusions(scene, movable, Contacts(scene, movable * scene.domain.tolerance))


def _affordable_step(scene: Scene, movable: np.ndarray, deadline: float) -> tuple[Freedom, Separations] | None:
    """The longest step whose model can be solved by the deadline."""

    def affordable(rows: float) -> bool:
        return rows <= _MOST_ROWS and _SECONDS_TO_START + rows * _SECONDS_PER_ROW < deadline - time.monotonic()

    pieces = sum(len(item.body.pieces) for item in scene.items if not item.locked)
    contacts = None
    for along in _STEPS:
        # A piece has about this many rows, which tells the hopeless steps without a search for contacts.
        if not affordable(pieces * (2 + 100 * along)):
            continue
        freedom = Freedom.of(scene, movable, along, along / 2)
        contacts = contacts or Contacts(scene, freedom.travel)
        rows = contacts.separations(freedom)
        if affordable(len(rows.line)):
            return freedom, rows
    return None


def _timer(deadline: float, should_stop: Callable[[], bool]) -> Callable[[], bool]:
    """Says to stop when one more iteration, as long as the last, would pass the deadline."""
    last = time.monotonic()

    def over() -> bool:
        nonlocal last
        now = time.monotonic()
        lap, last = now - last, now
        return now + lap > deadline or should_stop()

    return over
