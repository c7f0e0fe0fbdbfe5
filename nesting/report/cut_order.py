"""The picture of the cutting order: the cuts from blue to red, the travel between them, and numbered pierces."""

import colorsys
import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from nesting.cutting import paths
from nesting.cutting.plan import SheetPlan, totals
from nesting.layout import Layout
from nesting.report import framing, marks, wording
from nesting.report.framing import Pattern, Tile
from nesting.report.marks import BORDER, HEADER, Caption, Page, Strokes

_KEY = "Cuts go from blue over green to red. A dot is a pierce, with its number if there is room. Dashes are travel."
_MOST_NUMBERS, _FONT = 400, 6.0
# In points: curves are smooth to this, and numbers keep this far apart.
_SAG, _NUMBER_ROOM = 0.05, (14.0, 7.0)


def page(layout: Layout, patterns: Sequence[Pattern], plans: Sequence[SheetPlan]) -> Page:
    mosaic = framing.mosaic(patterns, *marks.OVERVIEW)
    shown = [plans[index] for pattern in patterns for index in pattern.indices] if plans else []
    headline = wording.cut_facts(layout, totals(shown))
    content = [
        *marks.heading(mosaic.height, f"{wording.title(layout)}: cutting order", headline),
        *marks.sheet_marks(mosaic.tiles, faint=True),
        *marks.captions(layout, mosaic),
        Caption(0, -14, _KEY, 8, framing.FAINT_INK),
    ]
    strokes: list[Strokes] = []
    for tile in mosaic.tiles if plans else ():
        if (plan := plans[tile.pattern.indices[0]]).cuts:
            strokes += _strokes(tile, plan)
            content += _numbers(tile, plan, _MOST_NUMBERS // len(mosaic.tiles))
    bounds = (-BORDER, -16 - BORDER, marks.page_width(mosaic, headline) + BORDER, mosaic.height + HEADER + BORDER)
    return Page(bounds, content, strokes)


def _strokes(tile: Tile, plan: SheetPlan) -> Iterator[Strokes]:
    colours = [_colour(index / max(len(plan.cuts) - 1, 1)) for index in range(len(plan.cuts))]
    moves = paths.as_pairs(plan.moves[:, [paths.START, paths.END]])
    dots = moves[:, [1, 1]] + [[0, 0], [_SAG / tile.scale, 0]]
    for lines, own, width, dashed in (
        (paths.as_lines(plan.cuts, _SAG / tile.scale), colours, 1.6 * tile.stroke, False),
        (shapely.linestrings(moves), [framing.INK] * len(moves), 0.8 * tile.stroke, True),
        (shapely.linestrings(dots), colours, 5 * tile.stroke, False),
    ):
        left, bottom, right, top = tile.window
        height = top - bottom
        shown = shapely.clip_by_rect(lines, left, bottom - height, right, top + height) if tile.is_band else lines
        pieces, owners = shapely.get_parts(shown, return_index=True)
        points = [tile.on_page(shapely.get_coordinates(piece)) for piece in pieces]
        yield Strokes(points, [own[owner] for owner in owners.tolist()], width, dashed)


def _colour(progress: float) -> str:
    return framing.from_channels(
        colorsys.hsv_to_rgb(0.66 * (1 - progress), 0.95, 0.85 - 0.25 * math.sin(math.pi * progress))
    )


def _numbers(tile: Tile, plan: SheetPlan, most: int) -> Iterator[Caption]:
    """The numbers of pierces that are evenly spread through the order, but for those that would cover another."""
    pierces = plan.moves[:, paths.END]
    left, _, right, _ = tile.window
    inside = np.flatnonzero(((left <= pierces.real) & (pierces.real <= right)) | (not tile.is_band))
    taken = np.empty((0, 2))
    for index in inside[:: max(math.ceil(len(inside) / most), 1)].tolist() if most else ():
        spot = tile.on_page(paths.as_pairs(pierces[index]))
        if not (np.abs(taken - spot) < _NUMBER_ROOM).all(axis=1).any():
            taken = np.vstack([taken, spot])
            yield Caption(spot[0] + 2, spot[1] + 2, str(index + 1), _FONT, bold=True)
