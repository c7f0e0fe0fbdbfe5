"""The tool's paths for one part, and for all the parts on a sheet, before they have an order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from nesting.cutting import paths, sharing
from nesting.cutting.offset import offset
from nesting.cutting.paths import Path
from nesting.job import RELATIVE_TOLERANCE, Job
from nesting.layout import Layout, cos_sin

# Curves are flattened to this share of a typical part's size to judge what is beside them, never to cut them.
_SAG = 2e-4


class Tool(NamedTuple):
    """Paths within `snap` of each other coincide, and curves may be judged by chords that stray by `sag`."""

    radius: float
    snap: float
    sag: float

    @staticmethod
    def of(job: Job) -> "Tool":
        bounds = shapely.bounds([part.shape for part in job.parts])
        sizes = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T)
        snap = 2 * RELATIVE_TOLERANCE * float(sizes.max())
        return Tool(job.kerf / 2, snap, max(_SAG * float(np.median(sizes)), 2 * snap))


class Profile(NamedTuple):
    """The paths for one part, in its own coordinates, with the material on the left of each closed one.

    `slits` are cut as they are drawn. `missed` counts the contours of which the tool is too wide to cut all.
    """

    outline: Path
    holes: list[Path]
    slits: list[Path]
    has_slots: bool
    missed: int


def profile(contours: Sequence[Path], slits: Sequence[Path], tool: Tool) -> Profile:
    """The profile of a part whose first contour is its outline."""
    offsets = [
        offset(contour, tool.radius, is_hole=index > 0, precision=tool.snap / 4)
        for index, contour in enumerate(contours)
    ]
    outline, *holes = (loop for each in offsets for loop in each.loops)
    missed = sum(not each.is_complete for each in offsets)
    return Profile(outline, holes, list(slits), sharing.coincide(holes, tool.snap), missed)


@dataclass
class Loops:
    """The closed paths on a sheet. The first are the parts' outlines, in the order of their placements.

    `holes` and `slits` are by part. `contents` has the parts that lie directly in each hole, and under None those
    in no hole. The loops in `shared` have a stretch in common with another, or with themselves.
    """

    paths: list[Path]
    holes: list[range]
    slits: list[list[Path]]
    contents: dict[int | None, list[int]]
    shared: set[int]

    @property
    def exposed(self) -> list[int]:
        """The loops that can have another beside them."""
        return [*range(len(self.holes)), *(hole for hole in self.contents if hole is not None)]


def loops_on(layout: Layout, sheet: int, profiles: Mapping[str, Profile], tool: Tool) -> Loops:
    placements = layout.sheets[sheet].placements
    cos, sin = cos_sin(np.array([at.angle for at in placements], dtype=float))
    poses = [(turn, complex(at.x, at.y), at.mirror) for at, turn in zip(placements, cos + 1j * sin, strict=True)]
    own = [profiles[at.part] for at in placements]
    loops = Loops([paths.moved(each.outline, *pose) for each, pose in zip(own, poses, strict=True)], [], [], {}, set())
    for each, pose in zip(own, poses, strict=True):
        loops.holes.append(range(len(loops.paths), len(loops.paths) + len(each.holes)))
        loops.paths += [paths.moved(hole, *pose) for hole in each.holes]
        loops.slits.append([paths.moved(slit, *pose) for slit in each.slits])
    shapes = np.array(layout.shapes(sheet), dtype=object)
    loops.contents = _contents(loops, shapes, tool)
    slots = [hole for each, holes in zip(own, loops.holes, strict=True) if each.has_slots for hole in holes]
    _share(loops, sorted({*loops.exposed, *slots}), shapes, tool)
    return loops


def _contents(loops: Loops, shapes: np.ndarray, tool: Tool) -> dict[int | None, list[int]]:
    homes: list[int | None] = [None] * len(shapes)
    inside = shapely.point_on_surface(shapes)
    tree = shapely.STRtree(inside)
    outlines = paths.as_polygons(loops.paths[: len(shapes)], tool.sag)
    host, guest = tree.query(outlines, "contains")
    hosts = np.unique(host[host != guest]).tolist()
    owners = {hole: part for part in hosts for hole in loops.holes[part]}
    if holes := list(owners):
        voids = paths.as_polygons([loops.paths[hole] for hole in holes], tool.sag)
        void, guest = tree.query(voids, "contains")
        # The smallest hole comes last, and so has the last word. Only a larger part can be a host.
        for pair in np.argsort(-shapely.area(voids[void]), kind="stable").tolist():
            hole, part = holes[void[pair]], guest[pair]
            if outlines[owners[hole]].area > outlines[part].area:
                homes[part] = hole
    contents: dict[int | None, list[int]] = defaultdict(list)
    for part, home in enumerate(homes):
        contents[home].append(part)
    return dict(contents)


def _share(loops: Loops, members: list[int], shapes: np.ndarray, tool: Tool) -> None:
    chosen = [loops.paths[member] for member in members]
    if not sharing.coincide(chosen, tool.snap):
        return
    mitred = sharing.mitred(chosen, shapes, tool.radius, tool.snap)
    for index, path in sharing.welded(mitred, tool.snap).items():
        loops.paths[members[index]] = path
        loops.shared.add(members[index])
