"""Random jobs with any mix of features, and a plain Shapely check that shares no code with the product's."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

from nesting import Job, Layout, Part, Sheet


def random_job(seed: int) -> Job:
    random = np.random.default_rng(seed)

    def sometimes(chance: float) -> bool:
        return bool(random.random() < chance)

    objective = str(random.choice(["knapsack", "strip", "bins"]))
    unit = float(10.0 ** random.choice([0, 0, 0, -5, 2, 6]))
    side = random.uniform(5, 14) * unit
    count = 1 if objective == "strip" else int(random.choice([1, 1, 2, 3]))
    sheets = [_sheet(random, objective, side * random.uniform(0.7, 1) ** index, sometimes) for index in range(count)]
    parts = [_part(random, f"p{index}", objective, unit, sometimes) for index in range(random.integers(1, 7))]
    if sometimes(0.2):
        pose = (0.3 * side, 0.45 * side, float(random.uniform(0, 360)))
        parts.append(Part(_outline(random, 0.6 * unit), name="clamp", fixed=pose))
    spacing, margin = (random.uniform(0.02, 0.4) * unit if sometimes(0.4) else 0.0 for _ in range(2))
    return Job(parts, sheets, objective=objective, spacing=spacing, margin=margin, name=f"random-{seed}")


def with_shop_rules(job: Job, seed: int) -> Job:
    """The job with any mix of a kerf, common lines, closed holes and materials, or with its parts to be enclosed."""
    random = np.random.default_rng([seed, 1])
    unit = math.sqrt(min(part.shape.area for part in job.parts))
    kerf = unit * random.choice([0, 0.02, 0.2])
    common_line = unit * random.uniform(0.1, 1) if random.random() < 0.4 else None
    job = replace(job, kerf=kerf, common_line=common_line, fill_holes=bool(random.random() < 0.6))
    if random.random() < 0.3:
        parts = [replace(part, quantity=min(part.quantity or 1, 5), required=None, fixed=None) for part in job.parts]
        sheet = Sheet(outline=_outline(random, unit).convex_hull) if random.random() < 0.5 else Sheet(unit, 2 * unit)
        return replace(job, objective="enclose", parts=parts, sheets=[sheet])
    if random.random() < 0.5:
        parts = [
            replace(part, material="oak") if random.random() < 0.5 and not part.fixed else part for part in job.parts
        ]
        return replace(job, parts=parts, sheets=[*job.sheets, replace(job.sheets[0], material="oak")])
    return job


def _outline(random: np.random.Generator, radius: float, corners: int | None = None) -> shapely.Polygon:
    """A star-shaped polygon around the origin, which holds the circle of a third of the radius."""
    corners = corners or int(random.choice([4, 5, 6, 8, 12, 40]))
    angles = (np.arange(corners) + random.uniform(-0.15, 0.15, corners)) * math.tau / corners
    radii = radius * random.uniform(0.6 if corners < 40 else 0.93, 1, corners)
    return shapely.Polygon(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]))


def _part(random, name, objective, unit, sometimes) -> Part:
    radius = unit * random.uniform(0.5, 2.5) * (8 if sometimes(0.04) else 1)
    shape = _outline(random, radius)
    if sometimes(0.25):
        shape = shapely.box(0, 0, *(unit * random.integers(1, 4, 2)))
    elif sometimes(0.3):
        shape = shapely.Polygon(shape.exterior, [affinity.scale(shape, 0.7, 0.7, origin=(0, 0)).exterior])
    shape = affinity.scale(shape, 1, random.choice([1, 1, 0.5, -1]), origin=(0, 0))
    shape = affinity.translate(shape, *(unit * random.normal(0, 1, 2) * random.choice([0, 3, 1e5])))
    rotations = ["free", "free", [0], [0, 180], [0, 90, 180, 270], [[-10, 10], 180], [33.3], [[170, 400]]]
    knapsack = objective == "knapsack"
    quantity = int(random.choice([0, 1, 1, 2, 3, 5, 8, 20]))
    return Part(
        shape,
        name=name,
        quantity=None if knapsack and sometimes(0.1) else quantity,
        required=min(quantity, int(random.integers(1, 4))) if knapsack and sometimes(0.2) else None,
        value=float(random.integers(0, 10)) if sometimes(0.3) else None,
        mass=float(random.integers(0, 10)) * unit**2 if sometimes(0.3) else None,
        rotations=rotations[random.integers(len(rotations))],
        mirror=sometimes(0.3),
    )


def _sheet(random, objective, side, sometimes) -> Sheet:
    shape = {"height": side} if objective == "strip" and sometimes(0.8) else {"width": 1.4 * side, "height": side}
    if "width" in shape and sometimes(0.4):
        shape = {"outline": affinity.translate(_outline(random, side, int(random.choice([5, 9]))), side / 2, side / 2)}
    defects = [
        affinity.translate(_outline(random, side / 10), *(side * random.uniform(0.6, 1, 2)))
        for _ in range(random.integers(1, 3) if sometimes(0.3) else 0)
    ]
    centre = side * random.uniform(0.4, 0.6, 2)
    return Sheet(
        **shape,
        holes=defects,
        quantity=int(random.integers(1, 4)) if objective != "strip" and sometimes(0.4) else None,
        cost=float(random.integers(0, 10)) if sometimes(0.3) else None,
        balance=shapely.Point(centre).buffer(side * random.uniform(0.02, 0.2), quad_segs=2) if sometimes(0.2) else None,
    )


def faults(layout: Layout) -> list[str]:
    """What is wrong with a layout or with its claims, by brute force."""
    job = layout.job
    share = 1e-9 if job.objective == "enclose" else 1e-6
    slack = share * max(math.dist(part.shape.bounds[:2], part.shape.bounds[2:]) for part in job.parts)
    found = [fault for sheet in layout.sheets for fault in _sheet_faults(job, sheet, slack)]
    counts = Counter(at.part for at in layout.placements)
    left_over = {entry.part: entry.quantity for entry in layout.unplaced}
    short = False
    for part in job.parts:
        if part.quantity is not None and counts[part.name] + left_over.get(part.name, 0) != part.quantity:
            found.append(f"{part.name}: placed and unplaced copies do not add up")
        if part.fixed and (part.name, *part.fixed) not in layout.sheets[0].placements:
            found.append(f"{part.name}: not where it is fixed")
        wholly = job.objective != "knapsack" or part.required is True
        short |= counts[part.name] < (part.quantity if wholly else part.required or 0)
    for index, used in Counter(sheet.sheet for sheet in layout.sheets).items():
        if used > (job.sheets[index].quantity or (math.inf if job.objective == "bins" else 1)):
            found.append(f"sheet {index}: more than in stock")
    if short != (layout.status == "incomplete"):
        found.append(f"the status {layout.status} is wrong")
    return found


def _sheet_faults(job: Job, used, slack: float) -> list[str]:
    sheet, found, shapes = job.sheets[used.sheet], [], []
    region = sheet.outline or shapely.box(0, 0, sheet.width or used.length, sheet.height)
    for defect in sheet.holes:
        region = region.difference(defect)
    if job.objective == "enclose":
        region = affinity.scale(region, used.scale, used.scale, origin=(0, 0))
    for at in used.placements:
        part = job.part(at.part)
        shape = affinity.scale(part.shape, -1 if at.mirror else 1, 1, origin=(0, 0))
        shape = affinity.translate(affinity.rotate(shape, at.angle, origin=(0, 0)), at.x, at.y)
        shapes.append(shape)
        turn_allowed = any((at.angle - low + 1e-7) % 360 <= high - low + 2e-7 for low, high in part.rotations)
        if not turn_allowed or (at.mirror and not part.mirror):
            found.append(f"{at.part}: a forbidden pose")
        if part.material != sheet.material:
            found.append(f"{at.part}: on another material")
        if not region.covers(shape.buffer(-slack)) or region.boundary.distance(shape) < job.margin - slack:
            found.append(f"{at.part}: off the sheet")
    found += _pair_faults(job, shapes, slack)
    masses = [job.part(at.part).mass for at in used.placements]
    if sheet.balance and sum(masses):
        centre = np.average([shape.centroid.coords[0] for shape in shapes], axis=0, weights=masses)
        if sheet.balance.distance(shapely.Point(centre)) > slack:
            found.append("out of balance")
    return found


def _pair_faults(job: Job, shapes: list[shapely.Polygon], slack: float) -> list[str]:
    """With common lines only the kerf is checked, and not which parts may come closer than the spacing."""
    least, found = job.kerf if job.common_line else max(job.spacing, job.kerf), []
    for a, b in itertools.combinations(shapes, 2):
        distance = a.distance(b)
        if distance < least - slack or (distance == 0 and a.buffer(-slack).intersects(b)):
            found.append("two parts are too close")
        elif not job.fill_holes and shapely.Polygon(a.exterior).buffer(-slack).intersects(shapely.Polygon(b.exterior)):
            found.append("a part lies in another's hole")
    return found
