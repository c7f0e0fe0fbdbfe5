"""Where the NLP starts: at the caller's layout, or at random."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from nesting.errors import InputError
from nesting.layout import Layout
from nesting.models.minlp.exact import copies, held_scene
from nesting.models.public.one_sheet import OneSheet
from nesting.models.scene import PosedBody, Scene

SIZE_ADVICE = "; a start and a short reach make it smaller"
# What the NLP can mend in a start.
_MENDABLE = ("overlap", "spacing", "outside", "margin", "hole", "balance")
# A random start has so many times the parts' area.
_ROOMINESS = 2.5
_SAMPLES = 150


def first_scene(task: OneSheet, start: Layout | None, seed: int) -> Scene:
    """The fixed parts, and then those of the start, which may overlap. Without one, every copy at a random pose."""
    job = task.job
    placements = None if start is None else task.start_placements(start, forgiving=_MENDABLE)
    held = held_scene(task.stated_job(task.greatest_length(None, placements)), task.locked)
    if placements is None:
        for part in job.parts:
            if part.quantity is None:
                raise InputError(f"part {part.name!r}: the NLP takes an unlimited quantity only from a start")
        # Too many copies are refused before the time is spent on scattering them.
        task.refuse_rows(copies(job).total() ** 2 * 5, SIZE_ADVICE)
        return _scattered(held, _roomy_region(task, held), np.random.default_rng(seed))
    if not placements:
        raise InputError("start: it places no part that could move")
    return held.adding(*map(held.domain.item, placements))


def _roomy_region(task: OneSheet, held: Scene) -> BaseGeometry:
    domain, bound = held.domain, task.simple_bound
    region = domain.region.convex_hull
    if task.job.objective == "enclose":
        origin = -domain.origin / domain.unit
        return shapely.transform(region, lambda points: origin + (points - origin) * bound * _ROOMINESS**0.5)
    if task.job.objective == "strip":
        length = _ROOMINESS * (bound - domain.origin[0]) / domain.unit
        region = region.intersection(shapely.box(0, 0, length, domain.height))
    return region.buffer(-domain.margin)


def _scattered(held: Scene, region: BaseGeometry, rng: np.random.Generator) -> Scene:
    """The scene with every other copy of the job, from large to small, at the clearest of some poses in the region."""
    domain, job = held.domain, held.domain.job
    parts = [job.part(name) for name in (copies(job) - held.counts()).elements()]
    low, high = np.reshape(region.bounds, (2, 2))
    free = region.difference(shapely.union_all(shapely.buffer(held.shapes, domain.spacing))) if held.items else region
    chosen = {}
    for number in np.argsort([-part.shape.area for part in parts], kind="stable").tolist():
        part = parts[number]
        bodies = [domain.body(part, mirror) for mirror in ((False, True) if part.mirror else (False,))]
        centres = rng.uniform(low, high, (_SAMPLES, 2)).tolist()
        angles = rng.uniform(*rng.choice(part.rotations, _SAMPLES).T).tolist()
        sides = rng.integers(len(bodies), size=_SAMPLES).tolist()
        poses = zip(sides, centres, angles, strict=True)
        samples = Scene(domain, tuple(PosedBody(bodies[side], x, y, angle) for side, (x, y), angle in poses))
        # A listed angle stays as it is, so one at which the part is too large must lose to any overlap.
        oversize = np.maximum(np.diff(shapely.bounds(samples.shapes).reshape(-1, 2, 2), axis=1)[:, 0] - (high - low), 0)
        blocked = shapely.area(shapely.difference(samples.shapes, free))
        best = np.lexsort((blocked, oversize.sum(axis=1).round(6)))[0]
        chosen[number] = samples.items[best]
        free = free.difference(samples.shapes[best].buffer(domain.spacing))
    return held.adding(*(chosen[number] for number in range(len(parts))))
