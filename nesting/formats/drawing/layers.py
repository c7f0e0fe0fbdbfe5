"""Which of a drawing's entities are cut, which are marks, and which are not read."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from nesting.errors import InputError
from nesting.formats.contents import Reading
from nesting.formats.drawing.colours import as_hex, parsed
from nesting.formats.drawing.entities import LABEL_LAYER, SHEET_LAYER, CopyLabel, Curve, Drawing, Entity, Style
from nesting.formats.drawing.figures import Assembly, Rules, assembled
from nesting.formats.drawing.flatten import anchors, coordinates, line_strings
from tetris_approx.support.wording import option

# Where engraving goes if it shares a layer with cuts, as DXF has no fill to tell it by.
ENGRAVING_LAYER = "ENGRAVE"

_MARK_LAYER = re.compile(
    r"(?<![a-z])(engrav|gravur|etch|scor(e|ing)|mark(s|ing|ings)?(?![a-z])|bend|fold(s|ing)?(?![a-z]))"
)
# Programs number the groups of a drawing: p-0, g1041, Part_7.
_NUMBERED = re.compile(r"(?!layer|ebene|calque)[a-z]+[-_]?[0-9][-_0-9]*", re.IGNORECASE)
_MOST_NAMED = 20


class Layers:
    """`groups` has the entities that are read, by the placed part that they belong to if the drawing is a nest.

    The caller's choice of layers is about parts, so it binds a sheet's drawing only if that has them.
    """

    def __init__(self, drawing: Drawing, reading: Reading, *, for_sheets: bool) -> None:
        self._drawing, self._reading = drawing, reading
        self.groups = self._visible_groups()
        self.entities = [entity for group in self.groups.values() for entity in group]
        self.styles = {entity.style for entity in self.entities if isinstance(entity, Curve)}
        self.missing = False
        self._by_name: set[Style] = set()
        self._by_colour: set[Style] = set()
        self._engraved: set[Style] = set()
        self._is_chosen = False
        self.cut = self._choose(for_sheets)

    def _visible_groups(self) -> dict[CopyLabel | None, list[Entity]]:
        asked = {name.casefold() for name in self._reading.layers or ()}
        hidden = self._drawing.hidden_layers - asked
        groups: dict[CopyLabel | None, list[Entity]] = {}
        for copy, entities in self._drawing.entities.items():
            for entity in entities:
                layer = entity.style.layer
                if layer.casefold() in hidden:
                    self._drawing.left_out[f"item|on the hidden layer {layer!r}"] += 1
                elif layer.upper() not in (SHEET_LAYER, LABEL_LAYER):
                    groups.setdefault(copy, []).append(entity)
        if None in groups and len(groups) > 1:
            # Someone has drawn on a written nest, so its labels may no longer tell the parts apart.
            return {None: [entity for group in groups.values() for entity in group]}
        return groups

    def _choose(self, for_sheets: bool) -> set[Style]:
        on_layers, in_colours = self._named()
        self._is_chosen = bool(on_layers or in_colours)
        self.missing = bool(self._reading.layers and self.styles and not self._is_chosen and not for_sheets)
        cuts = on_layers | in_colours or {style for style in self.styles if not style.mark}
        if None not in self.groups:
            return cuts
        if not self._is_chosen:
            self._by_name = _some_of(cuts, (s for s in cuts if _MARK_LAYER.search(s.layer.lower())))
            cuts -= self._by_name
            self._by_colour = _some_of(cuts, (s for s in cuts if s.shown_colour in self._drawing.mark_colours))
            cuts -= self._by_colour
        # A colour that only filled shapes have can have been named for no other reason than to cut them.
        stroked = {style.shown_colour for style in cuts if not style.fill_rule}
        meant = {style for style in in_colours if style.shown_colour not in stroked}
        self._engraved = _some_of(cuts, (style for style in cuts if style.fill_rule)) - meant
        return cuts - self._engraved

    @property
    def may_be_cut(self) -> set[Style]:
        return self.cut | self._by_colour | self._engraved

    def _named(self) -> tuple[set[Style], set[Style]]:
        on_layers: set[Style] = set()
        in_colours: set[Style] = set()
        for name in self._reading.layers or ():
            if named := {style for style in self.styles if style.layer.casefold() == name.casefold()}:
                on_layers |= named
            elif colour := parsed(name):
                in_colours |= (named := {style for style in self.styles if as_hex(style.shown_colour) == colour})
            if named:
                self._reading.layers_seen.add(name)
        return on_layers, in_colours

    def check(self) -> None:
        if self.missing:
            asked = ", ".join(map(repr, self._reading.layers or ()))
            raise InputError(f"no curve is on {asked}; its curves are {self._described(self.styles)}")

    def assembled(self, entities: list[Entity], rules: Rules) -> Assembly:
        """What was taken for a mark by its looks is cut after all, if it turns out to be no mark on anything."""
        assembly = self._assembled(entities, rules)
        strays = {mark.style for mark in assembly.findings.stray_marks if isinstance(mark, Curve)}
        promoted = self._by_colour & strays
        if self._engraved and self._are_plates(entities, assembly, rules):
            promoted |= self._engraved
        if not promoted:
            return assembly
        self.cut |= promoted
        self._by_colour -= promoted
        self._engraved -= promoted
        return self._assembled(entities, rules)

    def _assembled(self, entities: list[Entity], rules: Rules) -> Assembly:
        cuts = [entity for entity in entities if isinstance(entity, Curve) and entity.style in self.cut]
        marks = [entity for entity in entities if not (isinstance(entity, Curve) and entity.style in self.cut)]
        shared = {style.layer for style in self.cut}
        moved = {s: s._replace(layer=ENGRAVING_LAYER) for s in self._engraved if s.layer in shared}
        marks = [replace(mark, style=moved[mark.style]) if mark.style in moved else mark for mark in marks]
        return assembled(cuts, marks, rules)

    def _are_plates(self, entities: list[Entity], stroked: Assembly, rules: Rules) -> bool:
        """Whether the filled shapes are the outlines, and what is stroked only their holes and scores."""
        broken = [chain.path for entry in stroked.findings.broken if entry.turns_round for chain in entry.chains]
        shapes = [*(outline.polygon for outline in stroked.outlines), *line_strings(broken)]
        if not shapes:
            return True
        filled = [entity for entity in entities if isinstance(entity, Curve) and entity.style in self._engraved]
        corners, bounds = coordinates(anchors(filled)), shapely.total_bounds(shapes)
        if (corners.min(axis=0) > bounds[:2]).any() or (corners.max(axis=0) < bounds[2:]).any():
            return False
        plates = [plate.polygon for plate in assembled(filled, [], replace(rules, frame=False)).outlines]
        _, held = shapely.STRtree(shapes).query(np.array(plates, dtype=object), "contains_properly")
        return len(set(held.tolist())) == len(shapes) and bool(
            shapely.area(plates).sum() > 2 * shapely.area(shapes).sum()
        )

    def notices(self) -> Iterator[str]:
        choose = f"{option('layers')} chooses what is cut"
        if self._by_name:
            yield f"what is on {_layers(self._by_name)} is taken as marks, by its name; {choose}"
        if self._by_colour:
            yield f"what is in {_colours(self._by_colour)} is taken as marks, as Boxes.py means it; {choose}"
        if self._engraved:
            shapes = f"filled shapes without a stroke, in {_colours(self._engraved)},"
            yield f"{shapes} are taken as engraving; {option('layers')} cuts them if it names a colour of their own"
        if not self._is_chosen and None in self.groups and self._is_varied(self.cut):
            yield f"it cuts all that is {self._described(self.cut)}; {choose}, and makes the rest marks"

    def name_of(self, style: Style) -> str:
        """What the `layers` option would call a style: its layer, unless only colours tell this drawing's apart."""
        return as_hex(style.shown_colour) if self._goes_by_colour else style.layer

    @cached_property
    def _goes_by_colour(self) -> bool:
        return not _has_layers(self.styles) and len({as_hex(style.shown_colour) for style in self.styles}) > 1

    def _is_varied(self, styles: set[Style]) -> bool:
        return _has_layers(styles) or len({as_hex(style.shown_colour) for style in styles}) > 1

    def _described(self, styles: set[Style]) -> str:
        colours = {(style.layer, as_hex(style.shown_colour)) for style in styles}
        if len({colour for _, colour in colours}) > 1 and not _has_layers(styles):
            return f"in {_colours(styles)}"
        is_mixed = len(colours) > len({layer for layer, _ in colours})
        return f"on {_layers(styles)}, in {_colours(styles)}" if is_mixed else f"on {_layers(styles)}"


def _has_layers(styles: set[Style]) -> bool:
    return len({"0" if style.is_group and _NUMBERED.fullmatch(style.layer) else style.layer for style in styles}) > 1


def _some_of(styles: set[Style], chosen: Iterable[Style]) -> set[Style]:
    """Marks need something to lie on, so a rule that takes every style takes none."""
    some = set(chosen)
    return set() if some == styles else some


def _layers(styles: set[Style]) -> str:
    return _listed("layer", [repr(name) for name in sorted({style.layer for style in styles})])


def _colours(styles: set[Style]) -> str:
    return _listed("the colour", sorted({as_hex(style.shown_colour) for style in styles}))


def _listed(noun: str, names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:_MOST_NAMED])}{more}"
