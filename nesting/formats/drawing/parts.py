"""A drawing as parts or as sheets, with a notice of everything that is assumed or left out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.contents import Contents, Names, Omission, Reading, notice
from nesting.formats.drawing import record
from nesting.formats.drawing.colours import as_hex, parsed
from nesting.formats.drawing.congruence import KnownShapes
from nesting.formats.drawing.entities import (
    SHEET_LAYER,
    Affine,
    Arc,
    Copy,
    Curve,
    Dot,
    Drawing,
    Entity,
    Hatch,
    Polyline,
    Style,
    Text,
)
from nesting.formats.drawing.figures import Assembler, Found, footprints
from nesting.formats.drawing.flatten import coordinates, line_strings
from nesting.formats.drawing.shapes import default_tolerance, safe_rings, with_holes
from nesting.formats.notation import counted
from nesting.job import Part, Sheet
from tetris_approx.support.values import LARGEST_LENGTH, SMALLEST_LENGTH
from tetris_approx.support.wording import option

_MARK_LAYER = re.compile(
    r"(?<![a-z])(engrav|gravur|etch|scor(e|ing)|mark(s|ing|ings)?(?![a-z])|bend|fold(s|ing)?(?![a-z]))"
)
_GAP_MILLIMETRES = 0.05
# The default gap as a share of the drawing's size: without a unit, and at least and at most with one.
_GAP_SHARE, _LEAST_GAP_SHARE, _MOST_GAP_SHARE = 2e-4, 2e-5, 1e-3
_IMPLAUSIBLE_MILLIMETRES = 50_000


@dataclass
class _Kind:
    """A distinct figure, in the file's unit."""

    found: Found
    name: str | None
    count: int = 0
    mirrored: bool = False


class Interpreter:
    """Reads one drawing. The choice of layers is about parts, so it binds a sheet's drawing only if that has them."""

    def __init__(self, path: Path, drawing: Drawing, reading: Reading, *, for_sheets: bool = False) -> None:
        self._path, self._drawing, self._reading, self._for_sheets = path, drawing, reading, for_sheets
        self._scale = reading.scale(path, drawing.units, expected=True)
        self._millimetre = units.ratio("mm", drawing.units) if drawing.units else None
        self._groups = self._visible_groups()
        entities = [entity for group in self._groups.values() for entity in group]
        self._cut_styles = self._choose_cuts({entity.style for entity in entities if isinstance(entity, Curve)})
        size = _size(entities, [entity for entity in entities if self._is_cut(entity)])
        usual = _GAP_SHARE * size
        if self._millimetre:
            usual = min(max(_GAP_MILLIMETRES * self._millimetre, _LEAST_GAP_SHARE * size), _MOST_GAP_SHARE * size)
        gap = usual if reading.gap is None else reading.gap / self._scale
        self._assembler = Assembler(drawing, size, gap, usual)

    def contents(self) -> Contents:
        kinds = self._kinds(turn=self._reading.may_turn, flip=self._reading.may_flip)
        figures, tolerances = self._in_job_units(kinds)
        contents, names = Contents([]), Names()
        filled = overhanging = 0
        for index, (kind, rings) in enumerate(zip(kinds, safe_rings(figures, tolerances), strict=True)):
            shape, lost = with_holes(rings)
            name = names.unused(kind.name or self._name(index, len(kinds)))
            figure, reach = figures[index].figure, 2 * tolerances[index] + self._assembler.gap * self._scale
            saved = record.encoded(figure, reach)
            contents.parts.append(Part(shape, name=name, quantity=kind.count, mirror=kind.mirrored, drawing=saved))
            contents.repeats[name] = kind.count
            filled += lost
            overhanging += _overhanging(shape, figure.marks, reach)
        if filled:
            self._notice(f"nothing is nested in {counted(filled, 'hole')} too narrow, or too close to another contour")
        if overhanging:
            self._notice(f"{counted(overhanging, 'mark')} on a part but partly off its material may touch other parts")
        return contents

    def sheets(self) -> list[Sheet]:
        kinds = self._kinds(turn=False, flip=False)
        figures, tolerances = self._in_job_units(kinds)
        sheets = []
        for index, (kind, rings) in enumerate(zip(kinds, safe_rings(figures, tolerances, inwards=True), strict=True)):
            name = self._name(index, len(kinds))
            sheets.append(Sheet(outline=rings.outline, holes=rings.holes, name=name, quantity=kind.count))
        return sheets

    def _name(self, index: int, count: int) -> str:
        return self._path.stem if count == 1 else f"{self._path.stem}-{index + 1}"

    def _notice(self, message: str) -> None:
        notice(self._path, message)

    def _visible_groups(self) -> dict[Copy | None, list[Entity]]:
        asked = {name.casefold() for name in self._reading.layers or ()}
        hidden = self._drawing.hidden_layers - asked
        groups: dict[Copy | None, list[Entity]] = {}
        for copy, entities in self._drawing.entities.items():
            for entity in entities:
                layer = entity.style.layer
                if layer.casefold() in hidden:
                    self._drawing.left_out[f"item|on the hidden layer {layer!r}"] += 1
                elif layer.upper() != SHEET_LAYER:
                    groups.setdefault(copy, []).append(entity)
        if None in groups and len(groups) > 1:
            # Someone has drawn on a written nest, so its labels may no longer tell the parts apart.
            return {None: [entity for group in groups.values() for entity in group]}
        return groups

    def _choose_cuts(self, styles: set[Style]) -> set[Style]:
        if names := self._reading.layers:
            if named := self._named_cuts(styles, names):
                return named
            if styles and not self._for_sheets:
                raise InputError(f"no curve is on {', '.join(map(repr, names))}; its curves are on {_layers(styles)}")
        cuts = {style for style in styles if not style.mark}
        marks = {style for style in cuts if _MARK_LAYER.search(style.layer.lower())}
        if not marks or marks == cuts or None not in self._groups:
            return cuts
        self._notice(
            f"what is on {_layers(marks)} is taken as marks, by its name; {option('layers')} chooses what is cut"
        )
        return cuts - marks

    def _named_cuts(self, styles: set[Style], names: list[str]) -> set[Style]:
        cuts: set[Style] = set()
        for name in names:
            named = {style for style in styles if style.layer.casefold() == name.casefold()}
            if not named and (colour := parsed(name)):
                named = {style for style in styles if as_hex(style.shown_colour) == colour}
            if named:
                self._reading.layers_seen.add(name)
            cuts |= named
        return cuts

    def _is_cut(self, entity: Entity) -> bool:
        return entity.style in self._cut_styles and isinstance(entity, Curve)

    def _kinds(self, *, turn: bool, flip: bool) -> list[_Kind]:
        known = KnownShapes(turn=turn, flip=flip)
        kinds: dict[int, _Kind] = {}
        figures = list(self._figures())
        for found, copies in figures:
            name = copies[0].part if copies else None
            number = known.number(found.figure.entities, name) if len(figures) > 1 else 0
            kind = kinds.setdefault(number, _Kind(found, name))
            kind.count += len(copies) or 1
            kind.mirrored |= any(copy.mirror for copy in copies)
        if not kinds:
            raise InputError(self._why_empty())
        self._report()
        return list(kinds.values())

    def _figures(self) -> Iterator[tuple[Found, list[Copy]]]:
        """Each figure, with the copies that it stands for if the drawing is a written nest."""
        if None in self._groups:
            yield from ((found, []) for found in self._assembled(self._groups[None]))
            return
        known = KnownShapes(turn=True, flip=True)
        alike: dict[int, list[Copy]] = {}
        for copy, entities in self._groups.items():
            assert copy
            alike.setdefault(known.number(entities, copy.part), []).append(copy)
        for copies in alike.values():
            back = Affine.pose(copies[0].angle, copies[0].mirror).inverse()
            for found in self._assembled(self._groups[copies[0]]):
                yield replace(found, figure=found.figure.moved(back)), copies

    def _assembled(self, entities: list[Entity]) -> list[Found]:
        cuts = [entity for entity in entities if isinstance(entity, Curve) and entity.style in self._cut_styles]
        return self._assembler.figures(cuts, [entity for entity in entities if not self._is_cut(entity)])

    def _in_job_units(self, kinds: list[_Kind]) -> tuple[list[Found], list[float]]:
        figures, scale = [kind.found for kind in kinds], self._scale
        tolerances = [self._reading.tolerance or scale * default_tolerance(f, self._millimetre) for f in figures]
        largest = max(found.size for found in figures)
        if self._millimetre and largest > _IMPLAUSIBLE_MILLIMETRES * self._millimetre:
            self._notice(f"it is {largest:.4g} {self._drawing.units} across; {option('drawing_units')} corrects that")
        if scale != 1:
            by = Affine.scaling(scale)
            figures = [Found(f.figure.moved(by), f.area * scale**2, f.length * scale, f.size * scale) for f in figures]
        return figures, tolerances

    def _why_empty(self) -> str:
        if self._assembler.open_outside:
            return self._assembler.open_message(self._assembler.open_outside)
        left_out = _listed(self._drawing.left_out + Counter(map(_noun, self._assembler.stray_marks)))
        return "it has no closed contour" + (f", only {left_out}" if left_out else "")

    def _report(self) -> None:
        assembler = self._assembler
        left_out = self._drawing.left_out + Counter(f"{_noun(mark)}|on no part" for mark in assembler.stray_marks)
        left_out += Counter({"doubled line": assembler.doubled})
        if left_out:
            notice(self._path, f"left out {_listed(left_out)}", Omission)
        for chains, fate in (
            (assembler.open_outside, "left out {}, not inside any part"),
            (assembler.open_inside, "kept {} inside parts as marks"),
        ):
            if chains:
                places = "; ".join(map(assembler.describe, chains[:3])) + "; ..." * (len(chains) > 3)
                self._notice(f"{fate.format(counted(len(chains), 'open contour'))}: {places}")
        if assembler.overlapping_letters:
            self._notice(
                "shapes of one filled path overlap, and each is taken as a part; unite them to cut them as one"
            )


def _size(entities: list[Entity], cuts: list[Entity]) -> float:
    """The diagonal of the box around what is cut."""
    if not np.all(np.abs(coordinates(_anchors(entities))) <= LARGEST_LENGTH):
        raise InputError(f"a coordinate is not finite, or is beyond ±{LARGEST_LENGTH:g}")
    corners = coordinates(_anchors(cuts) or [0j])
    return max(float(np.hypot(*np.ptp(corners, axis=0))), SMALLEST_LENGTH)


def _anchors(entities: list[Entity]) -> list[complex]:
    """Points that span about as much as the entities do."""
    points: list[complex] = []
    for entity in entities:
        if isinstance(entity, Arc):
            points += [entity.start, entity.at(entity.sweep / 3), entity.at(entity.sweep / 1.5), entity.end]
        elif isinstance(entity, Text):
            points += [entity.anchor, entity.along, entity.up]
        elif isinstance(entity, Dot):
            points.append(entity.anchor)
        elif isinstance(entity, Hatch):
            points += [entity.grain, *(point for ring in entity.rings for point in ring)]
        else:
            points += entity.points
            if isinstance(entity, Polyline) and entity.bulges:
                arcs = zip(pairwise(entity.points), entity.bulges, strict=True)
                points += [(start + end) / 2 - 0.5j * bulge * (end - start) for (start, end), bulge in arcs]
    return points


def _overhanging(shape: shapely.Polygon, marks: list[Entity], reach: float) -> int:
    drawn = [mark for mark in marks if not isinstance(mark, Dot)]
    if not drawn:
        return 0
    roomy = shape.buffer(reach, quad_segs=2)
    shapely.prepare(roomy)
    return int((~shapely.covers(roomy, line_strings(footprints(drawn)))).sum())


def _layers(styles: set[Style]) -> str:
    names = sorted({style.layer for style in styles})
    return f"layer{'s' * (len(names) > 1)} {', '.join(map(repr, names[:20]))}"


def _noun(entity: Entity) -> str:
    return {Text: "text", Dot: "point", Hatch: "hatch"}.get(type(entity), "mark")


def _listed(counts: Counter[str]) -> str:
    """A key is a noun, and may go on after a bar."""
    phrases = [(count, *key.partition("|")[::2]) for key, count in counts.most_common(12)]
    return ", ".join(f"{counted(count, noun)} {rest}".strip() for count, noun, rest in phrases)
