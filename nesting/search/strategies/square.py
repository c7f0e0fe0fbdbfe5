"""Square-cornered parts lock into rows at right angles, which free rotation is slow to find. So hold them square."""

from collections.abc import Iterator
from dataclasses import replace

from nesting.geometry.angles import is_panel, is_square, square_angles
from nesting.job import Job, derived_job
from nesting.layout import Placement
from nesting.part import Part
from nesting.run.keeper import Keeper
from nesting.run.order import Load, Order
from nesting.run.run import Run


def hold_square(run: Run) -> Iterator[Run]:
    """A run of the same parts held square, from those that lie so already. What it keeps goes to this keeper."""
    square = run.tool(_square_run)
    square.offer(
        Load(stock, tuple(at for at in placements if _allows(square.job, (at,)))) for stock, placements in run.loads
    )
    square.patterns[:] = [load for load in run.patterns if _allows(square.job, load.placements)]
    yield replace(square, clock=run.clock, limit=run.limit)
    run.patterns[:] = dict.fromkeys([*run.patterns, *square.patterns])


def try_tilts(run: Run) -> Iterator[Run]:
    """A short run with the parts free. Tilted panels pay only if they save a sheet, which few on the last can."""
    crowded = min((len(sheet.placements) for sheet in run.best.sheets), default=0) > 4
    unlikely = run.job.objective == "bins" and crowded and all(is_panel(part.shape) for part in run.job.parts)
    yield run.share(0.2) if unlikely else run


def lies_square(run: Run) -> bool:
    return _allows(run.tool(_square_run).job, run.best.placements)


def _allows(job: Job, placements: tuple[Placement, ...]) -> bool:
    return all(job.part(at.part).allows(at.angle) for at in placements)


def _square_run(run: Run) -> Run:
    """Parts that are locked at another angle, or fit only at one, stay free."""
    job, parent = run.job, run.keeper
    locked = [at for sheet in parent.locked for at in sheet.placements]
    tilted = {at.part for at in locked if not is_square(job.part(at.part), at.angle, at.mirror)}

    def held(free: set[str]) -> Order:
        parts = tuple(part if part.name in free else _held_square(part) for part in job.parts)
        return Order(derived_job(job, parts=parts), parent.locked)

    order = held(tilted)
    order = held(tilted | set(order.misfits)) if order.misfits else order
    keeper = Keeper(parent.checker, parent.locked, lambda layout: parent.offer(layout.sheets))
    return replace(run, order=order, keeper=keeper, exact=False, patterns=[], tools={})


def _held_square(part: Part) -> Part:
    sides = (False, True) if part.mirror else (False,)
    angles = sorted({angle for mirror in sides for angle in square_angles(part, mirror)})
    return replace(part, rotations=tuple((angle, angle) for angle in angles))
