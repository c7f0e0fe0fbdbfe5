"""Layouts as PNG. Pillow has drawn a picture in less time than Matplotlib takes to import."""

import io
import math
import unicodedata
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from nesting.layout import Layout
from nesting.report import framing as scene
from nesting.report import marks

_PIXELS_PER_POINT = 2.0
_MOST_PIXELS = 8e6
# Pillow does not smooth edges, so shapes are drawn this many times too large and then averaged down.
_OVERSAMPLING = 2
_HATCH_STEP = 4.0
_MOST_LABELS = 600
_WIDE_FONTS = ("NotoSansCJK-Regular.ttc", "msyh.ttc", "YuGothR.ttc", "Arial Unicode.ttf")


def png(layout: Layout) -> bytes:
    page = marks.page(layout, scene.patterns(layout), _MOST_LABELS)
    left, bottom, right, top = page.bounds
    zoom = min(_PIXELS_PER_POINT, math.sqrt(_MOST_PIXELS / ((right - left) * (top - bottom))))
    canvas = _Canvas(page.bounds, zoom * _OVERSAMPLING)
    for mark in page.marks:
        if isinstance(mark, marks.Parts):
            canvas.parts(mark)
        elif isinstance(mark, marks.Area):
            canvas.area(mark)
    image = canvas.image.reduce(_OVERSAMPLING)
    for mark in page.marks:
        if isinstance(mark, marks.Text):
            _write(image, mark, (mark.x - left) * zoom, (top - mark.y) * zoom, mark.size * zoom)
    file = io.BytesIO()
    image.save(file, "png", compress_level=1, dpi=(72 * zoom, 72 * zoom))
    return file.getvalue()


class _Canvas:
    def __init__(self, bounds: scene.Box, zoom: float) -> None:
        left, bottom, right, top = bounds
        self.zoom = zoom
        self._corner, self._stretch = np.array([left, top]), np.array([zoom, -zoom])
        self.image = Image.new("RGB", (round((right - left) * zoom), round((top - bottom) * zoom)), "white")
        self._pen = ImageDraw.Draw(self.image)

    def parts(self, mark: marks.Parts) -> None:
        for rings, fill in zip(*mark.outlines(), strict=True):
            for index, ring in enumerate(rings):
                points = self._pixels(ring).ravel().tolist()
                self._pen.polygon(points, fill=scene.MATERIAL if index else fill)
                self._stroke(points, scene.OUTLINE, mark.tile.stroke)

    def area(self, mark: marks.Area) -> None:
        style = mark.style
        rings = [self._pixels(ring) for ring in marks.rings([mark.polygon])[0]]
        corner = rings[0].min(axis=0).astype(int)
        width, height = (rings[0].max(axis=0).astype(int) - corner + 1).tolist()
        mask = Image.new("L", (width, height))
        for index, ring in enumerate(rings):
            ImageDraw.Draw(mask).polygon((ring - corner).ravel().tolist(), fill=0 if index else 255)
        shade = mask if style.opacity == 1 else mask.point(lambda level: round(level * style.opacity))
        self.image.paste(style.fill, tuple(corner.tolist()), shade)
        if style.hatch:
            self.image.paste(style.edge, tuple(corner.tolist()), self._hatched(mask, style.hatch))
        for ring in rings:
            self._stroke(ring.ravel().tolist(), style.edge, style.width)

    def _pixels(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((points - self._corner) * self._stretch)

    def _stroke(self, points: list[float], colour: str, width: float) -> None:
        self._pen.line(points, fill=colour, width=max(1, round(width * self.zoom)))

    def _hatched(self, mask: Image.Image, hatch: str) -> Image.Image:
        rows, columns = np.ogrid[: mask.height, : mask.width]
        step = max(4, round(_HATCH_STEP * self.zoom))
        lines = (rows + columns) % step < 2
        if hatch == "x":
            lines |= (rows - columns) % step < 2
        return Image.fromarray(np.asarray(mask) * lines)


def _write(image: Image.Image, mark: marks.Text, x: float, y: float, size: float) -> None:
    wide = any(unicodedata.east_asian_width(letter) == "W" for letter in mark.text)
    font = _font(size, mark.bold, wide)
    if not mark.angle:
        ImageDraw.Draw(image).text((x, y), mark.text, mark.colour, font, anchor="mm" if mark.centred else "ls")
        return
    mask = Image.new("L", (round(font.getlength(mark.text)) + 4, round(2 * size)))
    ImageDraw.Draw(mask).text((mask.width / 2, mask.height / 2), mark.text, 255, font, anchor="mm")
    mask = mask.rotate(mark.angle, Image.Resampling.BICUBIC, expand=True)
    image.paste(mark.colour, (round(x - mask.width / 2), round(y - mask.height / 2)), mask)


@cache
def _font(size: float, bold: bool, wide: bool) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Matplotlib's font, found without importing it; for East Asian text, one of the system's if it has any."""
    matplotlib = find_spec("matplotlib")
    folder = Path(matplotlib.origin if matplotlib and matplotlib.origin else "").parent / "mpl-data/fonts/ttf"
    for name in (*(_WIDE_FONTS if wide else ()), str(folder / f"DejaVuSans{'-Bold' if bold else ''}.ttf")):
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)
