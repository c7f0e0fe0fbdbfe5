"""The exact finish: the NLP with rotation and separating-line Φ-functions, on IPOPT."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from nesting.geometry.angles import is_square
from nesting.job import Job, unit_scale
from nesting.layout import Placement, SheetLayout, boxes_of, last_sheets, sheet_layout
from nesting.models.nlp.contacts import Contacts, Freedom, Separations, intrusions
from nesting.models.nlp.local import LocalNlp
from nesting.models.scene import Domain, PosedBody, Scene
from nesting.run.run import Run
from tetris_approx.support.clock import UNLIMITED, Clock

# Steps along the axis to choose from, in mean part sizes. A shorter one meets fewer pieces, and makes a smaller model.
_STEPS = (0.12, 0.04, 0.012, 0.004)
# The cost of a unit of length, where a unit of overlap costs 1.
_PRESSURE = 0.02
_OPTIONS = {"tol": 1e-8, "constr_viol_tol": 1e-9, "max_iter": 150}
_MOST_ROWS = 60_000
_MOST_MOVING = 120

# Measured times, by which a model that cannot be solved in time is never built.
_SECONDS_TO_START = 0.02
_SECONDS_PER_VERTEX = 2e-5
_SECONDS_PER_ROW = 1.3e-4


def finish(run: Run, rounds: int) -> None:
    """Compact the strip or the last sheet, on its true shapes. A knapsack's free area then lies at one end."""
    if not run.best.sheets:
        return
    sheets, (_, last, axis) = list(run.best.sheets), last_sheets(run.best)[0]
    locked = len(run.keeper.locked[last].placements) if last < len(run.keeper.locked) else 0
    staying, held, moving = _far_end(run.job, sheets[last], locked, axis)
    far_end = replace(sheets[last], placements=(*held, *moving))
    tight = compact(
        run.keeper.job, far_end, locked=len(held), axis=axis, rounds=rounds, clock=run.clock.ending_early(0.02)
    )
    if tight:
        placements = (*sheets[last].placements[:locked], *staying, *tight.placements[len(held) :])
        sheets[last] = sheet_layout(run.job, tight.sheet, placements)
        run.keeper.offer(sheets)


def _far_end(job: Job, sheet: SheetLayout, locked: int, axis: int) -> tuple[list[Placement], ...]:
    """The unlocked parts that stay, all parts that the moving ones can meet, and those, which lie furthest out."""
    placements, boxes = sheet.placements, boxes_of(job, sheet.placements)
    outward = locked + np.argsort(boxes[locked:, 2 + axis], kind="stable")
    staying, moving = outward[:-_MOST_MOVING], np.sort(outward[-_MOST_MOVING:])
    edge = boxes[moving, axis].min(initial=np.inf) - job.spacing - 1 / unit_scale(job)
    held = [
        index
        for index in (*range(locked), *staying)
        if boxes[index, 2 + axis] > edge or job.sheets[sheet.sheet].balance
    ]
    return tuple([placements[index] for index in group] for group in (staying, held, moving))


def compact(
    job: Job,
    sheet: SheetLayout,
    *,
    locked: int = 0,
    axis: int = 0,
    rounds: int = 3,
    clock: Clock = UNLIMITED,
) -> SheetLayout | None:
    """Minimise the parts' reach along an axis, from placements that are valid or overlap slightly.

    The first `locked` placements stay, and square parts stay square.
    Each round is one NLP in which a part moves by a small share of its size.
    Returns the shortest layout without overlap that a round reached, in the same order, or None.
    """
    vertices = shapely.get_num_coordinates([job.part(at.part).shape for at in sheet.placements]).sum()
    if locked >= len(sheet.placements) or _SECONDS_TO_START + 4 * vertices * _SECONDS_PER_VERTEX > clock.wall_left:
        return None
    scene = _compacted(Domain(job, sheet.sheet).scene(sheet.placements, locked), axis, rounds, clock)
    return scene.sheet_layout() if scene else None


def _compacted(scene: Scene, axis: int, rounds: int, clock: Clock) -> Scene | None:
    """`compact` on a scene."""
    allowed = scene.domain.allowance
    best: Scene | None = None
    pressure = _PRESSURE
    depths = _depths(scene)
    for _ in range(rounds):
        begun = clock.elapsed
        plan = None if clock.expired else _affordable_step(scene, axis, clock)
        if plan is None:
            break
        # Checking the result takes about as long as planning did.
        solving = clock.ending_early(clock.elapsed - begun + 0.005)
        step = LocalNlp(scene, plan[0], depths)
        step.separate(plan[1])
        before = scene.reach(axis)
        scene = step.solve(pressure * step.far_end(axis), _OPTIONS, _timer(solving))
        was_valid, depths = depths.max() <= allowed, _depths(scene)
        if depths.max() > allowed:
            # A wedge can multiply the pressure until it outweighs the cost of overlap.
            pressure /= 5
            continue
        if best is None or scene.reach(axis) < best.reach(axis):
            best = scene
        if was_valid and before - scene.reach(axis) < 10 * scene.domain.tolerance:
            break
    return best


def _depths(scene: Scene) -> np.ndarray:
    movable = ~scene.locked
    return intrusions(scene, movable, Contacts(scene, np.where(movable, scene.domain.tolerance, 0.0)))


def _affordable_step(scene: Scene, axis: int, clock: Clock) -> tuple[Freedom, Separations] | None:
    """The longest step whose model can be solved by the deadline."""

    def affordable(rows: float) -> bool:
        return rows <= _MOST_ROWS and _SECONDS_TO_START + rows * _SECONDS_PER_ROW < clock.wall_left

    pieces = sum(len(item.body.pieces) for item in scene.items if not item.locked)
    square = np.array([_lies_square(item) for item in scene.items])
    contacts = None
    for along in _STEPS:
        # A piece has about this many rows, which tells the hopeless steps without a search for contacts.
        if not affordable(pieces * (2 + 100 * along)):
            continue
        freedom = Freedom.of(scene, ~scene.locked, along, along / 2, axis).without_turns(square)
        contacts = contacts or Contacts(scene, freedom.travel)
        rows = contacts.separations(freedom)
        if affordable(len(rows.line)):
            return freedom, rows
    return None


def _lies_square(item: PosedBody) -> bool:
    return item.body.part is not None and is_square(item.body.part, item.angle, item.body.mirror)


def _timer(clock: Clock) -> Callable[[], bool]:
    """Says to stop when one more iteration, as long as the last, would pass the deadline."""
    last = clock.elapsed

    def over() -> bool:
        nonlocal last
        now = clock.elapsed
        lap, last = now - last, now
        return lap > clock.wall_left or clock.expired

    return over
