"""A drawing as parts or as sheets, with a notice of everything that is assumed or left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.contents import Contents, Names, Reading
from nesting.formats.drawing import record
from nesting.formats.drawing.congruence import KnownShapes
from nesting.formats.drawing.entities import Affine, CopyLabel, Curve, Drawing, Entity
from nesting.formats.drawing.figures import Rules
from nesting.formats.drawing.findings import Findings, Reporter
from nesting.formats.drawing.flatten import anchors, coordinates
from nesting.formats.drawing.layers import Layers
from nesting.formats.drawing.pieces import Found
from nesting.formats.drawing.shapes import default_tolerance, safe_rings, with_holes
from nesting.formats.drawing.sketch import sketch
from nesting.formats.notices import Notice, Omission, as_pairs, notice
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.values import LARGEST_LENGTH, SMALLEST_LENGTH
from tetris_approx.support.wording import counted, option

# The layer of a remnant that we wrote, with its material after a space.
_REMNANT = "REMNANT"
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
    """Reads one drawing. Its faults go to the `reading`, which lists those of all the files at once."""

    def __init__(self, path: Path, drawing: Drawing, reading: Reading, *, for_sheets: bool = False) -> None:
        self._path, self._drawing, self._reading = path, drawing, reading
        self._scale = reading.scale(path, drawing.units, expected=True)
        self._layers = Layers(drawing, reading, for_sheets=for_sheets)
        self._rules = self._choose_rules(for_sheets)
        self._findings = Findings()
        # As they lie in the drawing.
        self._found: list[Found] = []

    def _choose_rules(self, for_sheets: bool) -> Rules:
        reading, entities = self._reading, self._layers.entities
        millimetre = units.ratio("mm", self._drawing.units) if self._drawing.units else None
        may_be_cut = self._layers.may_be_cut
        size = _size(
            entities, [entity for entity in entities if isinstance(entity, Curve) and entity.style in may_be_cut]
        )
        usual = _GAP_SHARE * size
        if millimetre:
            usual = min(max(_GAP_MILLIMETRES * millimetre, _LEAST_GAP_SHARE * size), _MOST_GAP_SHARE * size)
        given = reading.tolerance and reading.tolerance / self._scale
        return Rules(
            size,
            gap=usual if reading.gap is None else reading.gap / self._scale,
            bridged=usual,
            millimetre=millimetre,
            tolerance=lambda area, length, size: given or default_tolerance(area, length, size, millimetre),
            generous=reading.gap is None and not reading.strict,
            # What cuts that cross enclose errs on the large side, which is the wrong one for a sheet.
            strict=reading.strict or for_sheets,
            frame=reading.frame and not for_sheets,
            looks_for_frame=not for_sheets and None in self._layers.groups,
            hole_colour=self._drawing.hole_colour,
        )

    def contents(self) -> Contents:
        kinds = self._kinds(turn=self._reading.may_turn, flip=self._reading.may_flip)
        figures = [self._in_job_units(kind.found) for kind in kinds]
        contents, names = Contents([]), Names()
        filled = 0
        for index, (kind, found, rings) in enumerate(zip(kinds, figures, safe_rings(figures), strict=True)):
            free = [hole for number, hole in enumerate(rings.holes, start=1) if number not in found.kept_clear]
            shape, lost = with_holes(rings._replace(holes=free))
            name = names.unused(kind.name or self._name(index, len(kinds)))
            reach = 2 * found.tolerance + self._rules.gap * self._scale
            saved = record.encoded(found.figure, reach)
            contents.parts.append(Part(shape, name=name, quantity=kind.count, mirror=kind.mirrored, drawing=saved))
            contents.repeats[name] = kind.count
            filled += lost
        if filled:
            self._notice(f"nothing is nested in {counted(filled, 'hole')} too narrow, or too close to another contour")
        return contents

    def sheets(self) -> list[Sheet]:
        kinds = self._kinds(turn=False, flip=False)
        figures = [self._in_job_units(kind.found) for kind in kinds]
        sheets = []
        for index, (kind, rings) in enumerate(zip(kinds, safe_rings(figures, inwards=True), strict=True)):
            prefix, _, material = kind.found.figure.contours[0][0].style.layer.partition(" ")
            sheets.append(
                Sheet(
                    outline=rings.outline,
                    holes=rings.holes,
                    name=self._name(index, len(kinds)),
                    quantity=kind.count,
                    material=unquote(material) if prefix == _REMNANT and material else None,
                )
            )
        return sheets

    @property
    def holds_remnants(self) -> bool:
        return any(style.layer.partition(" ")[0] == _REMNANT for style in self._layers.styles)

    def _name(self, index: int, count: int) -> str:
        return self._path.stem if count == 1 else f"{self._path.stem}-{index + 1}"

    def _notice(self, message: str) -> None:
        notice(self._path, message)

    def _kinds(self, *, turn: bool, flip: bool) -> list[_Kind]:
        known = KnownShapes(turn=turn, flip=flip)
        kinds: dict[int, _Kind] = {}
        figures = list(self._figures())
        self._report()
        for found, copies in figures:
            name = copies[0].part if copies else None
            number = known.number(found.figure.entities, name) if len(figures) > 1 else 0
            kind = kinds.setdefault(number, _Kind(found, name))
            kind.count += len(copies) or 1
            kind.mirrored |= any(copy.mirror for copy in copies)
        return list(kinds.values())

    def _figures(self) -> Iterator[tuple[Found, list[CopyLabel]]]:
        """Each figure, with the copies that it stands for if the drawing is a written nest."""
        groups = self._layers.groups
        if None in groups:
            yield from ((found, []) for found in self._assembled(groups[None]))
            return
        known = KnownShapes(turn=True, flip=True)
        alike: dict[int, list[CopyLabel]] = {}
        for copy, entities in groups.items():
            assert copy
            alike.setdefault(known.number(entities, copy.part), []).append(copy)
        for copies in alike.values():
            back = Affine.pose(copies[0].angle, copies[0].mirror).inverse()
            for found in self._assembled(groups[copies[0]]):
                yield replace(found, figure=found.figure.moved(back)), copies

    def _assembled(self, entities: list[Entity]) -> list[Found]:
        assembly = self._layers.assembled(entities, self._rules)
        self._findings.include(assembly.findings)
        self._found += assembly.found
        return assembly.found

    def _in_job_units(self, found: Found) -> Found:
        scale = self._scale
        if scale == 1:
            return found
        figure = found.figure.moved(Affine.scaling(scale))
        return replace(found, figure=figure, size=found.size * scale, tolerance=found.tolerance * scale)

    def _report(self) -> None:
        reading, reporter = self._reading, Reporter(self._findings, self._drawing)
        if reading.sketches is not None:
            reading.sketches.append(sketch(self._path, self._drawing.units, self._layers, self._found, self._findings))
        self._layers.check()
        faults, omission = list(reporter.faults()), reporter.omission()
        if not self._found and not faults:
            raise InputError("it has no closed contour" + (f", only {omission}" if omission else ""))
        for message in self._layers.notices():
            self._notice(message)
        if omission:
            notice(self._path, f"left out {omission}", Omission)
        for remark in reporter.notices():
            notice(self._path, remark.message, places=remark.places)
        reading.faults += [Notice(str(self._path), message, as_pairs(places), fault=True) for message, places in faults]
        largest, millimetre = max((found.size for found in self._found), default=0.0), self._rules.millimetre
        if millimetre and largest > _IMPLAUSIBLE_MILLIMETRES * millimetre:
            self._notice(
                f"it is {largest:.4g} {self._drawing.units} across; {option('drawing_units')} corrects a wrong unit"
            )


def _size(entities: list[Entity], cuts: list[Entity]) -> float:
    """The diagonal of the box around what is cut."""
    if not np.all(np.abs(coordinates(anchors(entities))) <= LARGEST_LENGTH):
        raise InputError(f"a coordinate is not finite, or is beyond ±{LARGEST_LENGTH:g}")
    corners = coordinates(anchors(cuts) or [0j])
    return max(float(np.hypot(*np.ptp(corners, axis=0))), SMALLEST_LENGTH)
