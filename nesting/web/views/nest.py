"""The sheets, the pieces on them, their figures and their faults."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

import nesting
from nesting import InputError, Layout, Sheet, Violation
from nesting.geometry.shared_cuts import cut_saved, shared_cuts
from nesting.job import clearance
from nesting.layout import placed
from nesting.sheet import is_endless
from nesting.web import edits
from nesting.web.draft import Draft
from nesting.web.frames import PagePose, corner, middle, page_pose
from nesting.web.progress import net_utilization
from nesting.web.views.paths import View, area_path, box, line_path
from nesting.web.wording import sentence
from nesting.web.work import Bed, Work

_MOST_FAULTS_DRAWN = 200
# How long an empty strip is drawn, in heights.
_EMPTY_STRIP = 2.5


def nest_view(work: Work) -> View:
    """While nothing is placed, the sheets are those in stock."""
    empty: View = {"sheets": list(_stock(work.draft)), "pieces": [], "faults": [], "spare": []}
    job = work.draft.job
    if job is None or not (work.beds or work.solved):
        return empty | {"unplaced": [], "figures": None}
    layout = work.layout
    view = empty | {"unplaced": [vars(entry) for entry in layout.unplaced], "figures": _figures(work)}
    if not work.beds:
        return view
    return view | {
        "sheets": [_sheet_in_use(layout, index) for index in range(len(layout.sheets))],
        "pieces": list(_pieces(work)),
        "faults": [] if work.solved else _faults(layout, work.violations, work.beds),
        "spare": [{"stock": index, "title": _title(job.sheets[index])} for index in edits.spare_stock(work)],
    }


def trial_view(work: Work, poses: Mapping[str, tuple[int, PagePose]]) -> list[View]:
    """The faults of the pieces in hand. The rest of a large sheet is left out of the check, to keep it quick."""
    beds = [_near(work, bed, poses) for bed in edits.beds_after(work, poses)]
    layout = Layout(work.draft.whole_job(), tuple(map(work.sheet_layout, beds)), status="incomplete")
    theirs = [
        fault
        for fault in nesting.verify(layout)
        if fault.sheet is not None and any(beds[fault.sheet].pieces[index].id in poses for index in fault.placements)
    ]
    return _faults(layout, theirs, beds)


def _near(work: Work, bed: Bed, held: Mapping[str, object]) -> Bed:
    job = work.draft.whole_job()
    in_hand = [piece.id in held for piece in bed.pieces]
    if not any(in_hand):
        return replace(bed, pieces=())
    # Common lines can link two neighbours by way of any other part.
    if job.common_line:
        return bed
    placements = [piece.at for piece in bed.pieces]
    boxes = shapely.envelope(placed([job.part(at.part).shape for at in placements], placements))
    _, near = shapely.STRtree(boxes).query(boxes[in_hand], "dwithin", clearance(job))
    return replace(bed, pieces=tuple(bed.pieces[index] for index in np.unique(near)))


def _stock(draft: Draft) -> Iterator[View]:
    for row in draft.stock:
        try:
            sheet = row.sheet(draft.settings["objective"])
        except InputError:
            continue
        yield _sheet(sheet, sheet.region(_EMPTY_STRIP * (sheet.height or 0))) | {"title": _title(sheet), "fill": None}


def _sheet_in_use(layout: Layout, index: int) -> View:
    entry = layout.sheets[index]
    sheet = layout.job.sheets[entry.sheet]
    view = _sheet(sheet, layout.region(index))
    if layout.job.common_line:
        cuts = shared_cuts(layout.job, np.array(layout.shapes(index), dtype=object))
        view["common"] = "".join(line_path(ends, corner(sheet)) for ends in np.stack([cuts.starts, cuts.ends], axis=1))
    return view | {"title": _title(sheet, entry.length, entry.scale), "fill": layout.sheet_utilizations[index]}


def _sheet(sheet: Sheet, region: shapely.Polygon | shapely.MultiPolygon) -> View:
    origin = corner(sheet)
    return {
        "box": box(region.bounds, origin),
        "path": area_path(region, origin),
        "defects": area_path([hole.intersection(region.envelope) for hole in sheet.holes], origin),
        "balance": area_path(sheet.balance, origin),
        "common": "",
    }


def _title(sheet: Sheet, length: float | None = None, scale: float | None = None) -> str:
    if is_endless(sheet):
        size = _size(length, sheet.height or 0) if length else f"strip of {_size(sheet.height or 0)}"
    else:
        left, bottom, right, top = np.array(sheet.region().bounds) * (scale or 1)
        size = _size(right - left, top - bottom)
    return " · ".join(filter(None, [sheet.name, sheet.material, size]))


def _size(*lengths: float) -> str:
    """To six digits, and never with an exponent."""
    return " × ".join(np.format_float_positional(length, 6, fractional=False, trim="-") for length in lengths)


def _pieces(work: Work) -> Iterator[View]:
    job = work.draft.whole_job()
    middles = {part.name: middle(part) for part in job.parts}
    for index, bed in enumerate(work.beds):
        origin = corner(job.sheets[work.draft.offered[bed.stock]])
        for piece in bed.pieces:
            pose = page_pose(piece.at, middles[piece.at.part], origin)
            yield {"id": piece.id, "part": piece.at.part, "sheet": index, **pose._asdict(), "locked": piece.locked}


def _figures(work: Work) -> View:
    layout = work.layout
    return {
        "utilization": layout.utilization,
        "netUtilization": net_utilization(layout),
        "objective": layout.objective,
        "status": layout.status,
        "cutSaved": cut_saved(layout) if layout.job.common_line else None,
        "byHand": work.solved is None,
        "curve": work.curve,
    }


def _faults(layout: Layout, violations: Sequence[Violation], beds: Sequence[Bed]) -> list[View]:
    return [
        {
            "message": sentence(fault.message),
            "sheet": fault.sheet,
            "ids": [] if fault.sheet is None else [beds[fault.sheet].pieces[index].id for index in fault.placements],
            "path": _sore_spot(layout, fault) if number < _MOST_FAULTS_DRAWN else "",
        }
        for number, fault in enumerate(violations)
    ]


def _sore_spot(layout: Layout, fault: Violation) -> str:
    """Where two parts overlap or cut their clearance, or what one has beyond its sheet's margin."""
    if fault.sheet is None or not fault.placements:
        return ""
    job, entry = layout.job, layout.sheets[fault.sheet]
    placements = [entry.placements[index] for index in fault.placements]
    first, *others = placed([job.part(at.part).shape for at in placements], placements)
    if fault.kind in ("outside", "margin"):
        spot = first.difference(layout.region(fault.sheet).buffer(-job.margin))
    elif others:
        reach = 0 if fault.kind == "overlap" else clearance(job)
        spot = first.buffer(reach).intersection(others[0].buffer(reach))
    else:
        return ""
    return area_path(spot, corner(job.sheets[entry.sheet]))
