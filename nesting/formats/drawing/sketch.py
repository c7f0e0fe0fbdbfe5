"""A drawing as it was read, in plain points: for a picture, or for a program that shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from nesting.formats.drawing.belonging import footprints
from nesting.formats.drawing.colours import as_hex
from nesting.formats.drawing.entities import Curve, Entity, Text
from nesting.formats.drawing.findings import Findings
from nesting.formats.drawing.flatten import Points, coordinates, joined, traced
from nesting.formats.drawing.layers import Layers
from nesting.formats.drawing.pieces import Found
from nesting.formats.drawing.tangles import untangled

Role = Literal["outline", "hole", "cut", "mark", "left out", "broken"]


class Layer(NamedTuple):
    """`name` is what the `layers` option takes: a layer's name, or a colour where only those differ."""

    name: str
    colour: str
    cut: bool


class SketchLine(NamedTuple):
    """`points` has the shape (n, 2), with y upwards. Those of an outline or a hole make a closed ring."""

    points: np.ndarray
    layer: str
    role: Role


@dataclass(frozen=True)
class DrawingView:
    """A drawing in its own `units`. Each outline comes before its holes, and those before the parts in them."""

    file: Path
    units: str | None
    layers: tuple[Layer, ...]
    strokes: tuple[SketchLine, ...]


def sketch(path: Path, units: str | None, layers: Layers, found: list[Found], findings: Findings) -> DrawingView:
    named: dict[str, Layer] = {}
    for style in sorted(layers.styles, key=lambda style: (style not in layers.cut, as_hex(style.shown_colour))):
        name = layers.name_of(style)
        named.setdefault(name, Layer(name, as_hex(style.shown_colour), style in layers.cut and not layers.missing))
    lines = [line for entry in sorted(found, key=lambda entry: -entry.size) for line in _figure_lines(entry, layers)]
    unused = [curve for chain in findings.open_outside + findings.painted_over for curve in chain.curves]
    lines += _lines([*unused, *findings.frame, *findings.stray_marks, *findings.faulty], "left out", layers)
    broken = [curve for entry in findings.broken for chain in entry.chains for curve in chain.curves]
    lines += _lines(broken, "broken", layers)
    return DrawingView(path, units, tuple(sorted(named.values())), tuple(lines))


def _figure_lines(found: Found, layers: Layers) -> Iterator[SketchLine]:
    figure = untangled(found.figure)
    for index, contour in enumerate(figure.contours):
        role: Role = "cut" if index in found.kept_clear else "hole" if index else "outline"
        yield SketchLine(coordinates(joined(traced(contour))), layers.name_of(contour[0].style), role)
    yield from _lines(figure.cuts, "cut", layers)
    yield from _lines(figure.marks, "mark", layers)


def _lines(entities: Sequence[Entity], role: Role, layers: Layers) -> Iterator[SketchLine]:
    """Curves that run on from each other make one line."""
    runs: list[tuple[Points, str]] = []
    for entity, path in zip(entities, footprints(entities), strict=True):
        name = layers.name_of(entity.style)
        if isinstance(entity, Curve) and runs and runs[-1][0][-1] == path[0] and runs[-1][1] == name:
            runs[-1][0].extend(path[1:])
        else:
            runs.append((_box_of(entity) if isinstance(entity, Text) else list(path), name))
    return (SketchLine(coordinates(points), name, role) for points, name in runs)


def _box_of(text: Text) -> Points:
    """About where the text lies, in a font of usual widths."""
    lines = text.content.split("\n")
    along, up = 0.75 * max(map(len, lines)) * text.along, len(lines) * text.up
    corner = text.anchor - along * text.align / 2 - up * (0, 0, 0.5, 1)[text.hang]
    return [corner, corner + along, corner + along + up, corner + up, corner]
