"""Layouts as SVG for the screen. Each outline is written once, and its copies refer to it."""

import hashlib
from collections.abc import Iterable, Iterator
from html import escape

import numpy as np
import shapely

from nesting.job import Job, part_numbers
from nesting.layout import Layout, placed
from nesting.report import framing, labels, marks, wording
from nesting.report.framing import Box, Tile

MOST_LABELS = 1000
# Outlines keep their width on the screen, so that zooming in shows what touches.
_HAIRLINE = 'vector-effect="non-scaling-stroke"'
_HATCHES = {"/": ("fixed", "M0 4l4-4", framing.FIXED.edge), "x": ("defect", "M0 0l4 4M0 4l4-4", framing.DEFECT.edge)}


def overview_svg(layout: Layout) -> str:
    page = marks.page(layout, framing.patterns(layout), MOST_LABELS)
    left, bottom, right, top = page.bounds
    library = Library(layout.job)
    content = library.draw([marks.Area(shapely.box(*page.bounds), framing.Appearance("#ffffff", width=0)), *page.marks])
    size = f'width="{right - left:.0f}" height="{top - bottom:.0f}" style="max-width:100%;height:auto"'
    return element(page.bounds, library.definitions() + content, size)


def element(bounds: Box, content: str, attributes: str = "") -> str:
    left, bottom, right, top = bounds
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.2f} {-top:.2f} {right - left:.2f} {top - bottom:.2f}"'
        f' font-family="DejaVu Sans,Verdana,sans-serif" stroke-linejoin="round" {attributes}>{content}</svg>'
    )


class Library:
    """Draws the marks of one job, and then gives the definitions that they share.

    Browsers work in single precision, so outlines are stored about their centres and in units of their own size.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        shapes = [part.shape for part in job.parts]
        bounds = shapely.bounds(shapes)
        self._centres = (bounds[:, :2] + bounds[:, 2:]) / 2
        self._units = (bounds[:, 2:] - bounds[:, :2]).max(axis=1) / 1000
        # The pictures in a notebook share their ids, so different outlines must have different ones.
        self._prefix = "n" + hashlib.sha256(b"".join(shapely.to_wkb(shapes))).hexdigest()[:6]
        self._used: set[int] = set()

    def definitions(self) -> str:
        kinds = sorted(self._used)
        pieces = []
        for kind, rings in zip(kinds, marks.rings([self.job.parts[kind].shape for kind in kinds]), strict=True):
            outline = _path((ring - self._centres[kind]) / self._units[kind] for ring in rings)
            pieces.append(f'<path id="{self._prefix}-{kind}" d="{outline}" {_HAIRLINE}/>')
        pieces += [
            f'<pattern id="nesting-{name}" width="4" height="4" patternUnits="userSpaceOnUse">'
            f'<path d="{lines}" stroke="{colour}" stroke-width=".4"/></pattern>'
            for name, lines, colour in _HATCHES.values()
        ]
        return f"<defs>{''.join(pieces)}</defs>"

    def draw(self, listed: Iterable[marks.Mark]) -> str:
        return "".join(
            self._parts(mark.tile)
            if isinstance(mark, marks.Parts)
            else _area(mark)
            if isinstance(mark, marks.Area)
            else _text(mark)
            for mark in listed
        )

    def _parts(self, tile: Tile) -> str:
        group = f'<g stroke="{framing.OUTLINE}" stroke-width="{tile.stroke:.2f}">{"".join(self._copies(tile))}</g>'
        if not tile.is_band:
            return group
        x, y, (width, height) = tile.x, -tile.y - tile.size[1], tile.size
        frame = f'x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}"'
        return f'<svg {frame} viewBox="{x:.2f} {y:.2f} {width:.2f} {height:.2f}">{group}</svg>'

    def _copies(self, tile: Tile) -> Iterator[str]:
        placements = [tile.pattern.placements[member] for member in tile.members]
        kinds = [part_numbers(self.job)[at.part] for at in placements]
        self._used.update(kinds)
        centres = shapely.get_coordinates(placed(np.asarray(shapely.points(self._centres[kinds])), placements))
        scales = (self._units[kinds] * tile.scale).tolist()
        looks = {
            name: (labels.fill(self.job, name), escape(wording.printable(name)))
            for name in {at.part for at in placements}
        }
        for at, kind, scale, (x, y) in zip(placements, kinds, scales, tile.on_page(centres).tolist(), strict=True):
            fill, name = looks[at.part]
            stretch = f"{-scale:.5g} {scale:.5g}" if at.mirror else f"{scale:.5g}"
            yield (
                f'<use href="#{self._prefix}-{kind}" fill="{fill}" '
                f'transform="translate({x:.3f} {-y:.3f}) rotate({-at.angle % 360:.6g}) scale({stretch})">'
                f"<title>{name}</title></use>"
            )


def _path(rings: Iterable[np.ndarray]) -> str:
    flipped = ((ring[:-1] * (1, -1)).round(2).ravel().tolist() for ring in rings)
    return "".join("M" + " ".join(f"{value:g}" for value in ring) + "z" for ring in flipped)


def _area(mark: marks.Area) -> str:
    style = mark.style
    # Marks lie over parts, whose names must still show on hover.
    path = f'<path d="{_path(marks.rings([mark.polygon])[0])}" pointer-events="none"'
    edge = f'stroke="{style.edge}" stroke-width="{style.width:.2f}" {_HAIRLINE}'
    hatch = f'{path} fill="url(#nesting-{_HATCHES[style.hatch][0]})"/>' if style.hatch else ""
    return f'{path} fill="{style.fill}" fill-opacity="{style.opacity:g}" {edge}/>{hatch}'


def _text(mark: marks.Caption) -> str:
    place = f"{mark.x:.2f} {-mark.y:.2f}"
    attributes = f'x="{mark.x:.2f}" y="{-mark.y:.2f}" font-size="{mark.size:g}" fill="{mark.colour}"'
    if mark.bold:
        attributes += ' font-weight="bold"'
    if mark.centred:
        attributes += ' text-anchor="middle" dy=".35em" pointer-events="none"'
    if mark.angle:
        attributes += f' transform="rotate({-mark.angle:.1f} {place})"'
    return f"<text {attributes}>{escape(mark.text)}</text>"
