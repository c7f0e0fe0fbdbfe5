"""A layout as the paths of the tool's centre: `.cut.dxf` and `.cut.svg`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nesting.cutting.paths import BULGE, END, START, Path, circle_of, moved
from nesting.cutting.plan import SheetPlan, sheet_plans
from nesting.cutting.tool_paths import Tool
from nesting.formats.drawing.colours import as_hex
from nesting.formats.drawing.entities import Affine, Arc, Curve, Entity, Polyline, Style
from nesting.formats.drawing.nest import Linework, Nest, figures_of
from nesting.formats.drawing.profiles import profile_of
from nesting.formats.notices import notice
from nesting.layout import Layout
from tetris_approx.support.wording import counted

_CUT_LAYER, _MARK_LAYER = "CUT", "MARKS"
# Red, black, magenta, orange and green. Many cutters tell operations apart by colour, so the cuts get one of their own.
_CUT_COLOURS = (1, 7, 6, 30, 3)


def planned(layout: Layout, lead_in: float) -> list[SheetPlan]:
    """The plan of each sheet, with a notice of whatever the tool cannot do as it is asked."""
    tool = Tool.of(layout.job)
    profiles = {name: profile_of(figure, tool) for name, figure in figures_of(layout).items()}
    if missed := [name for name, profile in profiles.items() if profile.missed]:
        names = ", ".join(map(repr, missed[:5]))
        if len(missed) > 5:
            names += f" and {len(missed) - 5:,} more"
        kerf = f"a kerf of {layout.job.kerf:g}"
        notice("cut paths", f"{kerf} is too wide for holes or notches in {names}; they stay uncut")
    plans = sheet_plans(layout, profiles, tool, lead_in)
    if cramped := sum(plan.cramped for plan in plans):
        where = counted(cramped, "contour")
        notice("cut paths", f"the scrap beside {where} has no room for a lead-in of {lead_in:g}; they get what fits")
    return plans


def linework(layout: Layout, *, plans: Sequence[SheetPlan], labels: bool) -> Linework:
    """The sheets, then all that is marked while the parts are still held, and then the cuts in their order."""
    nest = Nest(layout)
    entities: list[Entity] = [ring for blank in nest.blanks(Affine()) for ring in (blank.outline, *blank.defects)]
    entities += _off_the_cut_layer(nest.marks())
    entities += nest.labels(Affine()) if labels else ()
    taken = {as_hex(style.shown_colour) for style in {entity.style for entity in entities}}
    style = Style(_CUT_LAYER, next((colour for colour in _CUT_COLOURS if as_hex(colour) not in taken), 1))
    for plan, shift in zip(plans, nest.shifts, strict=False):
        entities += [_curve(moved(cut, 1, shift, False), style) for cut in plan.cuts]
    return Linework(f"{layout.job.name or 'Nest'}: cut paths", layout.job.units, nest.low, nest.high, entities)


def _off_the_cut_layer(marks: Iterator[Entity]) -> list[Entity]:
    kept, count = [], 0
    for mark in marks:
        clashes = mark.style.layer.strip().upper() == _CUT_LAYER
        kept.append(replace(mark, style=mark.style._replace(layer=_MARK_LAYER, layer_colour=5)) if clashes else mark)
        count += clashes
    if count:
        notice("cut paths", f"moved {counted(count, 'mark')} from the layer CUT to the layer MARKS")
    return kept


def _curve(cut: Path, style: Style) -> Curve:
    circle = circle_of(cut)
    if circle and (radius := complex(cut[0, START]) - circle[0]).real > 1e6 * abs(radius.imag):
        return Arc(style, circle[0], radius, radius * 1j * round(cut[0, BULGE].real), math.tau)
    bulges = cut[:, BULGE].real
    return Polyline(style, [*cut[:, START].tolist(), complex(cut[-1, END])], bulges.tolist() if bulges.any() else ())
