"""The frame and title block that a drawing office puts round the parts."""

import re
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Polygon

from nesting.formats.drawing.chains import Chain
from nesting.formats.drawing.contours import Contour
from nesting.formats.drawing.flatten import line_strings, point_array
from nesting.formats.drawing.hierarchy import groups

_LAYER = re.compile(r"frame|border|title|rahmen|cartouche|sheet|page|format", re.IGNORECASE)
# In millimetres: A4 to A0, and ANSI A to E.
_PAPERS: list[tuple[float, float]] = [(210, 297), (297, 420), (420, 594), (594, 841), (841, 1189)]
_PAPERS += [(215.9, 279.4), (279.4, 431.8), (431.8, 558.8), (558.8, 863.6), (863.6, 1117.6)]
# Of a frame's area: what a contour covers to pass for a part, and the most that a title block's cell does.
_PART_SHARE, _CELL_SHARE = 0.002, 0.3
# A second border, or the frame of another page, has this much of the first one's area.
_BORDER_SHARE = 0.75


class FrameFinder:
    """Looks at contours before those that cross are united. `texts` are the places of the drawing's texts."""

    def __init__(self, contours: list[Contour], texts: Sequence[complex], gap: float, millimetre: float | None) -> None:
        self._contours, self._gap, self._millimetre = contours, gap, millimetre
        self._shapes = np.array([contour.polygon for contour in contours], dtype=object)
        self._tree = shapely.STRtree(self._shapes)
        self._texts = shapely.STRtree(point_array(texts))

    def likely(self) -> Contour | None:
        """The outermost contour, if it holds most of the drawing and looks more like a frame than like a plate."""
        frame = self._largest()
        if frame is None or 2 * len(self._within(frame)) < len(self._contours) - 1:
            return None
        return frame if _is_rectangle(frame.polygon) and (self._is_page(frame) or self._holds_parts(frame)) else None

    def taken(self) -> list[Contour]:
        """The outermost contour if it holds anything, and any second border or further page."""
        frame = self._largest()
        if frame is None or not self._within(frame):
            return []
        large = [other for other in self._contours if other.polygon.area >= _BORDER_SHARE * frame.polygon.area]
        others = [other for other in large if other is not frame and _is_rectangle(other.polygon)]
        return [frame, *(other for other in others if self._holds_parts(other) or self.title_block(other))]

    def title_block(self, frame: Contour) -> list[Contour]:
        """The boxes that hang on the frame and on each other, if there is text in them; and all that they hold."""
        cells = [
            cell
            for cell in self._within(frame)
            if _is_rectangle(cell.polygon) and cell.polygon.area <= _CELL_SHARE * frame.polygon.area
        ]
        shapes = [frame.polygon.exterior, *(cell.polygon for cell in cells)]
        touching = shapely.STRtree(shapes).query(shapes, "dwithin", self._gap).T.tolist()
        attached = [cells[index - 1] for index in groups(len(shapes), touching)[0][1:]]
        if not any(len(self._texts.query(cell.polygon, "intersects")) for cell in attached):
            return []
        return list(dict.fromkeys([*attached, *(inner for cell in attached for inner in self._within(cell))]))

    def rulings(self, frames: list[Contour], rest: list[Contour], chains: list[Chain]) -> set[int]:
        """The open chains that hang on the frames or on each other, and meet none of the `rest`."""
        lines = line_strings([chain.path for chain in chains])
        on_parts = shapely.STRtree([contour.polygon for contour in rest]).query(lines, "intersects")[0]
        free = sorted(set(range(len(chains))) - set(on_parts.tolist()))
        shapes = [shapely.multilinestrings([frame.polygon.exterior for frame in frames]), *lines[free]]
        touching = shapely.STRtree(shapes).query(shapes, "dwithin", self._gap).T.tolist()
        return {free[index - 1] for index in groups(len(shapes), touching)[0][1:]}

    def _largest(self) -> Contour | None:
        return max(self._contours, key=lambda contour: contour.polygon.area, default=None)

    def _within(self, outer: Contour) -> list[Contour]:
        inside = self._tree.query(outer.polygon.buffer(self._gap, quad_segs=1), "covers")
        return [self._contours[index] for index in sorted(inside) if self._contours[index] is not outer]

    def _is_page(self, frame: Contour) -> bool:
        left, bottom, right, top = frame.polygon.bounds
        sides = np.sort([right - left, top - bottom]) / (self._millimetre or 1.0)
        is_paper = bool((np.abs(np.array(_PAPERS) - sides).max(axis=1) < 1).any())
        return bool(self._within(frame)) and bool(
            is_paper or _LAYER.search(frame.style.layer) or self.title_block(frame)
        )

    def _holds_parts(self, frame: Contour) -> bool:
        """A plate's holes are small or alike, and have no holes of their own."""
        large = [inner for inner in self._within(frame) if inner.polygon.area >= _PART_SHARE * frame.polygon.area]
        if any(self._within(inner) for inner in large):
            return True
        areas = [inner.polygon.area for inner in large if not _is_round(inner.polygon)]
        kinds = {round(np.log(area), 2) for area in areas}
        return len(kinds) > 1 and sum(areas) >= 0.1 * frame.polygon.area


def _is_rectangle(shape: Polygon) -> bool:
    return shape.area >= 0.995 * shape.envelope.area


def _is_round(shape: Polygon) -> bool:
    return 4 * np.pi * shape.area >= 0.98 * shape.length**2
