"""The picture of a reading: each drawing's parts, holes and marks, with its faults circled and listed."""

import html
import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nesting.formats.drawing.sketch import DrawingView, Role
from nesting.formats.notices import Notice

# In pixels.
_WIDTH, _MARGIN, _TALLEST, _ROW, _FONT, _RADIUS = 1200, 30, 900, 20, 14, 12
_COLUMNS = 145
_SWATCH = [(0, 1), (18, 1), (18, -11), (0, -11), (0, 1)]
_MOST_DRAWINGS, _MOST_NOTICES, _MOST_CIRCLES = 24, 40, 200
_PAPER, _INK, _FAULT, _NOTE = "#ffffff", "#1f2933", "#d7191c", "#c77700"


class _Look(NamedTuple):
    legend: str
    stroke: str
    fill: str | None = None
    width: float = 1.0


_LOOKS: dict[Role, _Look] = {
    "outline": _Look("part", _INK, "#cfe3f7"),
    "hole": _Look("hole", "#1746a2", _PAPER),
    "cut": _Look("other cut", "#7b3294"),
    "mark": _Look("mark", "#1a9641"),
    "left out": _Look("left out", "#a7b0ba"),
    "broken": _Look("broken", _FAULT, width=2.0),
}


class _Path(NamedTuple):
    points: np.ndarray
    look: _Look


class _Circle(NamedTuple):
    x: float
    y: float
    colour: str


class _Label(NamedTuple):
    x: float
    y: float
    text: str
    colour: str = _INK


@dataclass
class Picture:
    """In pixels, with y downwards. It grows downwards as things are added."""

    height: float = _MARGIN
    paths: list[_Path] = field(default_factory=list)
    circles: list[_Circle] = field(default_factory=list)
    labels: list[_Label] = field(default_factory=list)

    def write(self, text: str, colour: str = _INK) -> None:
        legible = "".join(char if char.isprintable() else "\ufffd" for char in text)
        for line in textwrap.wrap(legible, _COLUMNS, subsequent_indent="\u00a0" * 4, max_lines=6):
            self.height += _ROW
            self.labels.append(_Label(_MARGIN, self.height, line, colour))


def compose(drawings: Sequence[DrawingView], notices: Sequence[Notice]) -> Picture:
    """Drawings with faults come first."""
    picture = Picture()
    for index, look in enumerate(_LOOKS.values()):
        x = _MARGIN + 120 * index
        picture.paths.append(_Path(np.add(_SWATCH, (x, _MARGIN)), look))
        picture.labels.append(_Label(x + 25, _MARGIN, look.legend))
    faulty = {entry.file for entry in notices if entry.fault}
    for drawing in sorted(drawings, key=lambda drawing: str(drawing.file) not in faulty)[:_MOST_DRAWINGS]:
        own = [entry for entry in notices if entry.file == str(drawing.file)]
        _add_drawing(picture, drawing, sorted(own, key=lambda entry: not entry.fault))
    if len(drawings) > _MOST_DRAWINGS:
        picture.write(f"and {len(drawings) - _MOST_DRAWINGS:,} more drawings")
    picture.height += _MARGIN
    return picture


def _add_drawing(picture: Picture, drawing: DrawingView, notices: list[Notice]) -> None:
    picture.height += _ROW
    picture.write(drawing.file.name)
    points = np.concatenate([line.points for line in drawing.strokes] or [np.zeros((1, 2))])
    low, high = points.min(axis=0), points.max(axis=0)
    scale = 1 / (((high - low) / [_WIDTH - 2 * _MARGIN, _TALLEST]).max() or 1.0)
    top = picture.height + _ROW

    def placed(points: np.ndarray) -> np.ndarray:
        return np.asarray((points - [low[0], high[1]]) * [scale, -scale] + [_MARGIN, top])

    picture.paths += [_Path(placed(line.points), _LOOKS[line.role]) for line in drawing.strokes]
    picture.height = top + scale * (high[1] - low[1]) + _ROW / 2
    for number, entry in enumerate(notices, start=1):
        colour = _FAULT if entry.fault else _NOTE if entry.places else _INK
        places = placed(np.reshape(entry.places[:_MOST_CIRCLES], (-1, 2))).tolist()
        picture.circles += [_Circle(x, y, colour) for x, y in places]
        picture.labels += [_Label(x + _RADIUS, y - _RADIUS / 2, str(number), colour) for x, y in places]
        if number <= _MOST_NOTICES:
            picture.write(f"{number}. {entry.message}", colour)
    if len(notices) > _MOST_NOTICES:
        picture.write(f"and {len(notices) - _MOST_NOTICES:,} more")


def as_svg(picture: Picture) -> str:
    size = f'width="{_WIDTH}" height="{picture.height:.0f}"'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_WIDTH} {picture.height:.0f}"'
        f' font-family="sans-serif" font-size="{_FONT}" stroke-linejoin="round" stroke-linecap="round">',
        f'<rect {size} fill="{_PAPER}"/>',
    ]
    for points, look in picture.paths:
        corners = " ".join(f"{x:.2f},{y:.2f}" for x, y in points.tolist())
        paint = f'fill="{look.fill or "none"}" stroke="{look.stroke}" stroke-width="{look.width:g}"'
        lines.append(f'<polyline points="{corners}" {paint}/>')
    for x, y, colour in picture.circles:
        paint = f'fill="none" stroke="{colour}" stroke-width="2"'
        lines.append(f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{_RADIUS}" {paint}/>')
    for x, y, text, colour in picture.labels:
        lines.append(f'<text x="{x:.2f}" y="{y:.2f}" fill="{colour}">{html.escape(text)}</text>')
    return "\n".join([*lines, "</svg>\n"])


def as_png(picture: Picture) -> bytes:
    from matplotlib import get_data_path
    from PIL import Image, ImageDraw, ImageFont

    # Pillow does not smooth lines, so they are drawn larger and then reduced.
    zoom = 2
    image = Image.new("RGB", (zoom * _WIDTH, zoom * round(picture.height)), _PAPER)
    draw = ImageDraw.Draw(image)
    font = ImageFont.truetype(f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf", zoom * _FONT)
    for points, look in picture.paths:
        corners = (zoom * points).ravel().tolist()
        if look.fill:
            draw.polygon(corners, look.fill)
        draw.line(corners, look.stroke, round(zoom * look.width))
    for x, y, colour in picture.circles:
        box = [zoom * (centre + side) for side in (-_RADIUS, _RADIUS) for centre in (x, y)]
        draw.ellipse(box, outline=colour, width=2 * zoom)
    for x, y, text, colour in picture.labels:
        draw.text((zoom * x, zoom * y), text, colour, font, anchor="ls")
    stream = io.BytesIO()
    image.reduce(zoom).save(stream, "png")
    return stream.getvalue()
