"""Which sheets a picture shows, in which colours, and where: in points, with y upwards."""

import colorsys
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from nesting.geometry.convex import polygons_in
from nesting.job import Job
from nesting.layout import Layout, Placement, SheetLayout, sheet_areas
from nesting.report import wording
from tetris_approx.support.wording import counted

Box = tuple[float, float, float, float]

INK, FAINT_INK, OUTLINE, MATERIAL = "#1f2933", "#616e7c", "#323f4b", "#f1f3f5"


class Appearance(NamedTuple):
    """A `hatch` is "/" or "x", in the colour of the edge."""

    fill: str
    edge: str = OUTLINE
    width: float = 0.5
    hatch: str = ""
    opacity: float = 1.0


DEFECT = Appearance("#f9d5d3", "#c0392b", hatch="x")
FIXED = Appearance("#dde2e7", "#7b8794", hatch="/")
BALANCE = Appearance("#1746a2", "#1746a2", width=1.0, opacity=0.15)
CENTRE = Appearance("#1746a2", "#ffffff", width=0.8)
_PALETTE = (
    *("#8fbbe3", "#f6b673", "#96d1a0", "#ee9c9c", "#bfa8de", "#f2dc7e"),
    *("#83d0cd", "#eeaed2", "#c9ab8f", "#c3d981", "#a3a9ea", "#b9dff2"),
)

CAPTION_HEIGHT, _HEADING_HEIGHT = 15.0, 20.0
_GAP = 10.0
# A sheet that is longer than this for its height is cut into bands, like lines of text.
_LONGEST_BAND = 10


def colour(kind: int) -> str:
    """The fill of `job.parts[kind]`."""
    if kind < len(_PALETTE):
        return _PALETTE[kind]
    golden_turn = kind * 0.381966 % 1
    return from_channels(colorsys.hls_to_rgb(golden_turn, (0.72, 0.84, 0.78)[kind % 3], 0.55))


def from_channels(channels: Sequence[float]) -> str:
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def blank_of(job: Job, entry: SheetLayout) -> shapely.Polygon:
    """A sheet before its defects are cut out. An endless strip with nothing on it is shown as a square."""
    stock = job.sheets[entry.sheet]
    height = stock.height or 0.0
    outline = stock.outline or shapely.box(0, 0, stock.width or max(entry.length or 0, 0) or height, height)
    scale = entry.scale if job.objective == "enclose" else None
    return shapely.transform(outline, lambda points: points * scale) if scale else outline


def defects_of(job: Job, entry: SheetLayout) -> list[shapely.Polygon]:
    blank = blank_of(job, entry)
    return [piece for hole in job.sheets[entry.sheet].holes for piece in polygons_in(hole.intersection(blank))]


@dataclass(frozen=True)
class Pattern:
    """The sheets of a layout, by index, that have the same parts in the same places."""

    layout: Layout
    indices: tuple[int, ...]

    @property
    def placements(self) -> tuple[Placement, ...]:
        return self.layout.sheets[self.indices[0]].placements

    @cached_property
    def shapes(self) -> np.ndarray:
        return np.array(self.layout.shapes(self.indices[0]), dtype=object)

    @cached_property
    def blank(self) -> shapely.Polygon:
        return blank_of(self.layout.job, self.layout.sheets[self.indices[0]])

    @cached_property
    def defects(self) -> list[shapely.Polygon]:
        return defects_of(self.layout.job, self.layout.sheets[self.indices[0]])

    @property
    def material(self) -> str | None:
        return self.layout.job.sheets[self.layout.sheets[self.indices[0]].sheet].material

    @property
    def balance(self) -> shapely.Polygon | None:
        return self.layout.job.sheets[self.layout.sheets[self.indices[0]].sheet].balance

    @property
    def centre_of_mass(self) -> tuple[float, float] | None:
        return self.layout.centre_of_mass(self.indices[0]) if self.balance else None

    @cached_property
    def bounds(self) -> Box:
        # The parts count too, so that a picture of a faulty layout shows the fault.
        left, bottom, right, top = shapely.total_bounds([self.blank, self.balance, *self.shapes]).tolist()
        return left, bottom, right, top

    @cached_property
    def facts(self) -> list[str]:
        """The pieces of a caption, the most important first."""
        layout, index = self.layout, self.indices[0]
        covered, material = sheet_areas(layout)[index]
        left, bottom, right, top = self.blank.bounds
        facts = [
            wording.sheet_numbers(self.indices),
            f"{covered / material if material else 0:.1%}",
            counted(len(self.placements), "part"),
            wording.with_units(layout, f"{wording.number(right - left)} × {wording.number(top - bottom)}"),
            wording.printable(self.material or "", 40),
            wording.printable(layout.job.sheets[layout.sheets[index].sheet].name, 40),
        ]
        return [fact for fact in facts if fact]


def patterns(layout: Layout) -> list[Pattern]:
    """The distinct sheets in order, material by material. A layout without any shows the job's first sheet, empty."""
    if not layout.sheets:
        layout = replace(layout, sheets=(SheetLayout(0, ()),))
    copies: dict[SheetLayout, list[int]] = {}
    for index in chain.from_iterable(wording.by_material(layout).values()):
        copies.setdefault(layout.sheets[index], []).append(index)
    return [Pattern(layout, tuple(indices)) for indices in copies.values()]


@dataclass(frozen=True)
class Tile:
    """The `window` of a pattern, drawn at `scale` with its lower left corner at `x`, `y`."""

    pattern: Pattern
    window: Box
    scale: float = 1.0
    x: float = 0.0
    y: float = 0.0

    @property
    def size(self) -> tuple[float, float]:
        left, bottom, right, top = self.window
        return (right - left) * self.scale, (top - bottom) * self.scale

    @property
    def is_band(self) -> bool:
        return self.window != self.pattern.bounds

    @cached_property
    def members(self) -> list[int]:
        """The placements that reach into the window."""
        left, _, right, _ = shapely.bounds(self.pattern.shapes).reshape(-1, 4).T
        return np.flatnonzero((right >= self.window[0]) & (left <= self.window[2])).tolist()

    @cached_property
    def stroke(self) -> float:
        """A width for outlines that does not drown small parts."""
        if not len(self.pattern.shapes):
            return 0.6
        typical = math.sqrt(np.median(shapely.area(self.pattern.shapes))) * self.scale
        return min(0.6, max(0.1, typical / 30))

    def on_page(self, points: np.ndarray | Sequence[float]) -> np.ndarray:
        return np.asarray((np.asarray(points) - self.window[:2]) * self.scale + (self.x, self.y))

    def clipped(self, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pieces of the polygons that lie in the window, and the index of each one's polygon."""
        if not self.is_band:
            return polygons, np.arange(len(polygons))
        pieces, owners = shapely.get_parts(shapely.clip_by_rect(polygons, *self.window), return_index=True)
        kept = shapely.area(pieces) > 0
        return pieces[kept], owners[kept]

    def caption(self) -> tuple[str, float]:
        """As much of the pattern's facts as fits above the tile, and the size of its font."""
        if self.window[0] != self.pattern.bounds[0]:
            return f"continued from x = {wording.number(self.window[0])}", 7.0
        width = self.size[0]
        size = 9.0 if width > 200 else 7.0 if width > 90 else 5.5
        facts = list(self.pattern.facts)
        if width <= 90:
            facts[0] = facts[0].partition(" ")[2]
        while len(facts) > 2 and 0.56 * size * len(" · ".join(facts)) > width:
            facts.pop()
        return " · ".join(facts), size


@dataclass(frozen=True)
class Mosaic:
    """Tiles in rows, all at one scale, with room for a caption above each.

    If they are of several materials, each starts a new row under a heading, whose baseline is in `headings`.
    """

    tiles: list[Tile]
    width: float
    height: float
    headings: dict[str | None, float]


def mosaic(shown: Sequence[Pattern], width: float, height: float) -> Mosaic:
    """The patterns as large as fits in about `width` by `height`; very many make it taller."""
    tiles = [Tile(pattern, window) for pattern in shown for window in _bands(pattern.bounds, width / height)]
    widest, tallest = np.max([tile.size for tile in tiles], axis=0).tolist()
    least = min(40 / max(widest, tallest), width / widest)
    scale = min(width / widest, (height - CAPTION_HEIGHT) / tallest)
    while (result := _in_rows(tiles, scale, width)).height > height + 1e-6 and scale > least:
        scale *= 0.97
    return result


def _bands(bounds: Box, aspect: float) -> list[Box]:
    left, bottom, right, top = bounds
    slenderness = (right - left) / (top - bottom)
    if slenderness <= _LONGEST_BAND:
        return [bounds]
    count = min(24, max(2, round(math.sqrt(slenderness / aspect / 1.5))))
    step = (right - left) / count
    return [(left + band * step, bottom, left + (band + 1) * step, top) for band in range(count)]


def _in_rows(tiles: list[Tile], scale: float, width: float) -> Mosaic:
    corners = []
    x = top = right = row_height = 0.0
    depths: dict[str | None, float] = {}
    is_mixed = len({tile.pattern.material for tile in tiles}) > 1
    for tile in tiles:
        across, down = (side * scale for side in tile.size)
        if is_mixed and tile.pattern.material not in depths:
            x, top, row_height = 0.0, top + row_height + _HEADING_HEIGHT, 0.0
            depths[tile.pattern.material] = top - 2
        if x and x + across > width + 1e-6:
            x, top, row_height = 0.0, top + row_height + _GAP / 2, 0.0
        corners.append((x, top + CAPTION_HEIGHT + down))
        right, row_height = max(right, x + across), max(row_height, CAPTION_HEIGHT + down)
        x += max(across, 40) + _GAP
    height = top + row_height
    moved = [Tile(t.pattern, t.window, scale, x, height - depth) for t, (x, depth) in zip(tiles, corners, strict=True)]
    return Mosaic(moved, right, height, {material: height - depth for material, depth in depths.items()})
