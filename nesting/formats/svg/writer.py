"""Writing a nest as SVG at true size. Each contour is drawn once, on its own layer, in page coordinates."""

import cmath
import html
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import shapely

from nesting.cutting.plan import SheetPlan
from nesting.formats import svg, units
from nesting.formats.drawing import cut_file
from nesting.formats.drawing.colours import as_hex
from nesting.formats.drawing.entities import (
    SHEET_LAYER,
    Affine,
    Arc,
    CopyLabel,
    Curve,
    Dot,
    Entity,
    Figure,
    Hatch,
    Style,
    Text,
)
from nesting.formats.drawing.flatten import joined, polygons, traced
from nesting.formats.drawing.nest import Linework, Nest
from nesting.formats.svg.shapes import CAP_HEIGHT
from nesting.formats.svg.spelling import pair, path_data
from nesting.job import part_numbers
from nesting.layout import Layout, placed_counts
from nesting.report.framing import DEFECT, FAINT_INK, MATERIAL, colour

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CSS_UNITS = ("mm", "cm", "in", "pt", "pc", "px")
_DEFECT_PAINT = f'fill="{DEFECT.fill}" stroke="{DEFECT.edge}"'
_NAMESPACES = 'xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'


def svg_text(layout: Layout, *, labels: bool = False) -> str:
    nest = Nest(layout)
    size = nest.high - nest.low
    view = _view(nest.low, nest.high)
    areas = sorted(layout.job.part(name).shape.area for name in placed_counts(layout)) or [math.inf]
    pen = min(max(size.real, size.imag) / 1200, math.sqrt(areas[len(areas) // 2]) / 60)
    layers: dict[str, list[str]] = defaultdict(list)
    for blank in nest.blanks(view):
        layers[SHEET_LAYER].append(_shape([[blank.outline]], f'fill="{MATERIAL}" stroke="{FAINT_INK}"'))
        layers[SHEET_LAYER] += [_shape([[ring]], _DEFECT_PAINT) for ring in blank.defects]
    # Outlines are tinted, so their layers go to the back, and large parts behind those that may lie in their holes.
    covered = {name: shapely.Polygon(layout.job.part(name).shape.exterior).area for name in placed_counts(layout)}
    copies = sorted(nest.copies(view), key=lambda entry: -covered[entry[0].part])
    layers.update({figure.contours[0][0].style.layer: [] for _, figure in copies})
    for (copy, figure), occupied in zip(copies, _occupied_holes(layout, copies, list(layers)), strict=True):
        members: dict[str, list[str]] = defaultdict(list)
        for layer, element in [
            *_cuts(figure, colour(part_numbers(layout.job)[copy.part]), occupied),
            *_marks(figure, pen),
        ]:
            members[layer].append(element)
        for layer, elements in members.items():
            layers[layer].append(f"<g {_label(copy)}><title>{_escaped(copy.part)}</title>{''.join(elements)}</g>")
    for layer, element in _marks(Figure([], list(nest.labels(view)) if labels else []), pen):
        layers[layer].append(element)
    title = f"{layout.job.name or 'Nest'}: {layout.utilization:.1%} used"
    return _document(title, size, layout.job.units, pen, layers)


def cut_text(layout: Layout, *, plans: Sequence[SheetPlan], labels: bool) -> str:
    return linework_text(cut_file.linework(layout, plans=plans, labels=labels))


def linework_text(linework: Linework) -> str:
    """Each stroke is an element of its own, with no fill, which a cutter's software would engrave."""
    size, view = linework.high - linework.low, _view(linework.low, linework.high)
    pen = max(size.real, size.imag) / 3000
    layers: dict[str, list[str]] = defaultdict(list)
    entities = (entity.moved(view) for entity in linework.entities)
    for is_stroke, run in groupby(entities, lambda entity: isinstance(entity, Curve) and not entity.style.fill_rule):
        strokes = (element for curve in run if isinstance(curve, Curve) for element in _strokes([curve]))
        for layer, element in strokes if is_stroke else _marks(Figure([], list(run)), pen):
            layers[layer].append(element)
    return _document(linework.title, size, linework.units, pen, layers)


def _view(low: complex, high: complex) -> Affine:
    """To the page, whose y runs down from its top."""
    return Affine(1, -1j, complex(-low.real, high.imag))


def _document(title: str, size: complex, job_units: str | None, pen: float, layers: dict[str, list[str]]) -> str:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg {_NAMESPACES}{_page_size(size, job_units)} viewBox="0 0 {pair(size)}"'
        f' stroke-width="{pen:.3g}" stroke-linejoin="round" fill-rule="evenodd">',
        f"<title>{_escaped(title)}</title>",
    ]
    for layer, elements in layers.items():
        lines += [f'<g inkscape:groupmode="layer" inkscape:label="{_escaped(layer)}">', *elements, "</g>"]
    return "\n".join([*lines, "</svg>\n"])


def _escaped(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub("\ufffd", text)).replace("\n", "&#10;").replace("\t", "&#9;")


def _page_size(size: complex, job_units: str | None) -> str:
    """Without a unit there is no size, as bare numbers would be taken for pixels."""
    unit = units.symbol(job_units)
    if unit is None:
        return ""
    shown = unit if unit in _CSS_UNITS else "mm"
    size *= units.ratio(unit, shown)
    return f' width="{size.real:.12g}{shown}" height="{size.imag:.12g}{shown}"'


def _label(copy: CopyLabel) -> str:
    mirror = f' {svg.MIRROR}="true"' if copy.mirror else ""
    return f'{svg.PART}="{_escaped(copy.part)}" {svg.NUMBER}="{copy.number}" {svg.ANGLE}="{copy.angle:.15g}"{mirror}'


def _occupied_holes(layout: Layout, copies: list[tuple[CopyLabel, Figure]], layers: list[str]) -> list[set[int]]:
    """For each figure, the holes that must not be painted, as they hold a part on a layer further back."""
    depth = defaultdict(lambda: len(layers), {layer: index for index, layer in enumerate(layers)})
    occupied: list[set[int]] = [set() for _ in copies]
    shapes = {name: layout.job.part(name).shape for name in placed_counts(layout)}
    least = min((shape.area for shape in shapes.values()), default=0.0)
    roomy = {name for name, shape in shapes.items() if any(shapely.Polygon(h).area >= least for h in shape.interiors)}
    holes = [
        (owner, index)
        for owner, (copy, figure) in enumerate(copies)
        if copy.part in roomy
        for index in range(1, len(figure.contours))
    ]
    if holes:
        contours = [copies[owner][1].contours[index] for owner, index in holes] + [f.contours[0] for _, f in copies]
        curves = iter(traced([curve for contour in contours for curve in contour], 0.02))
        rough = polygons([joined([next(curves) for _ in contour]) for contour in contours])
        centres = shapely.centroid(rough[len(holes) :])
        for hole, inside in shapely.STRtree(centres).query(rough[: len(holes)], "contains").T.tolist():
            owner, index = holes[hole]
            hidden = depth[contours[len(holes) + inside][0].style.layer] < depth[contours[hole][0].style.layer]
            if hidden and inside != owner:
                occupied[owner].add(index)
    return occupied


def _stroke(style: Style) -> str:
    return f'stroke="{as_hex(style.shown_colour)}"'


def _pen_of(entity: Entity) -> tuple[str, str]:
    return entity.style.layer, as_hex(entity.style.shown_colour)


def _is_round(contour: Sequence[Entity]) -> bool:
    return len(contour) == 1 and isinstance(contour[0], Arc) and contour[0].is_whole


def _cuts(figure: Figure, tint: str, occupied: set[int]) -> Iterator[tuple[str, str]]:
    """Holes join the outline's path where they can; the others are painted in the colour of the sheet."""
    contours = figure.contours
    pens = [{_pen_of(curve) for curve in contour} for contour in contours]
    together = [0]
    plain = [index for index, contour in enumerate(contours) if index not in figure.tangles and not _is_round(contour)]
    if len(pens[0]) == 1 and plain[:1] == [0]:
        together = [index for index in plain if pens[index] == pens[0]]
    for index in [0, *sorted(set(range(len(contours))) - set(together))]:
        contour, style = contours[index], contours[index][0].style
        if index in figure.tangles or len(pens[index]) > 1:
            yield from _strokes(figure.drawn(index))
        elif index == 0:
            fill = f'fill="{style.fill}" fill-opacity="0.4"' if style.fill else f'fill="{tint}" fill-opacity="0.75"'
            yield style.layer, _shape([contours[member] for member in together], f"{fill} {_stroke(style)}")
        else:
            yield style.layer, _shape([contour], f'fill="{"none" if index in occupied else MATERIAL}" {_stroke(style)}')
    yield from _strokes(figure.cuts)


def _strokes(curves: Sequence[Curve]) -> Iterator[tuple[str, str]]:
    for (layer, stroke), run in groupby(curves, _pen_of):
        yield layer, _shape([list(run)], f'fill="none" stroke="{stroke}"', closed=False)


def _marks(figure: Figure, pen: float) -> Iterator[tuple[str, str]]:
    # Neighbours of one style share a path, which keeps the counters of filled letters open.
    runs = groupby(figure.marks, lambda mark: (mark.style, isinstance(mark, Curve) and not _is_round([mark])))
    for (style, shared), run in runs:
        paint = f'{svg.MARK}="true" fill="{style.fill or "none"}" {_stroke(style)}'
        solid = f'{svg.MARK}="true" fill="{as_hex(style.shown_colour)}"'
        if style.fill_rule:
            # A stroke would have the cutter cut round the engraving.
            paint = f'{solid} fill-rule="{style.fill_rule}"'
        marks = list(run)
        if shared:
            yield style.layer, _shape([[mark for mark in marks if isinstance(mark, Curve)]], paint, closed=False)
            continue
        for mark in marks:
            if isinstance(mark, Text):
                yield from ((style.layer, line) for line in _text(mark, solid))
            elif isinstance(mark, Dot):
                nib = f'stroke-linecap="round" stroke-width="{2 * pen:.3g}"'
                yield style.layer, f'<path d="M{pair(mark.anchor)}h0" {paint} {nib}/>'
            elif isinstance(mark, Hatch):
                data = "".join(f"M{'L'.join(map(pair, ring))}Z" for ring in mark.rings)
                yield style.layer, f'<path d="{data}" {solid} fill-opacity="{1 if mark.pattern == "SOLID" else 0.3}"/>'
            else:
                yield style.layer, _shape([[mark]], paint)


def _shape(contours: Sequence[Sequence[Curve]], paint: str, *, closed: bool = True) -> str:
    arc = contours[0][0]
    if len(contours) > 1 or not _is_round(contours[0]) or not isinstance(arc, Arc):
        return f'<path d="{"".join(path_data(contour, closed=closed) for contour in contours)}" {paint}/>'
    centre = f'cx="{arc.centre.real:.12g}" cy="{arc.centre.imag:.12g}"'
    if arc.is_circular:
        return f'<circle {centre} r="{arc.radius:.12g}" {paint}/>'
    major, minor, _ = arc.axes()
    turn = f'transform="rotate({math.degrees(cmath.phase(major)):.12g} {pair(arc.centre)})"'
    return f'<ellipse {centre} rx="{abs(major):.12g}" ry="{minor:.12g}" {turn} {paint}/>'


def _text(text: Text, paint: str) -> Iterator[str]:
    height, lines = abs(text.up) or 1.0, text.content.split("\n")
    pitch = 5 / 3 * height
    block = height + pitch * (len(lines) - 1)
    first_baseline = height - block * (1, 1, 0.5, 0)[text.hang]
    matrix = f"matrix({pair(text.along / height)} {pair(-text.up / height)} {pair(text.anchor)})"
    font = text.font if text.font and text.markup is None else "sans-serif"
    look = f'font-size="{height / CAP_HEIGHT:.12g}" font-family="{_escaped(font)}"'
    anchor = ("start", "middle", "end")[text.align]
    for index, line in enumerate(lines):
        if line.strip():
            place = f'transform="{matrix}" y="{first_baseline + index * pitch:.12g}" text-anchor="{anchor}"'
            yield f"<text {place} {look} {paint}>{_escaped(line)}</text>"
