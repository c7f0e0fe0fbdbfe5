"""Changes by hand to what lies on the sheets. They may leave faults, which the page then shows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from nesting import InputError, Layout, Placement
from nesting.job import copies_in_stock
from nesting.layout import placed_counts
from nesting.web.fitting import Surroundings, shifted
from nesting.web.frames import PagePose, placement
from nesting.web.work import Bed, PlacedCopy, Work


def moved(work: Work, poses: Mapping[str, tuple[int, PagePose]]) -> Work:
    """Each piece put on the bed of that index, at that pose."""
    return work.with_beds(beds_after(work, poses))


def beds_after(work: Work, poses: Mapping[str, tuple[int, PagePose]]) -> list[Bed]:
    """The beds of `moved`, each at its old index even if it is left empty."""
    job = work.draft.whole_job()
    arrivals: dict[int, list[PlacedCopy]] = {}
    for id, (index, pose) in poses.items():
        piece = _loose(work, id)
        sheet = job.sheets[work.draft.offered[_bed(work.beds, index).stock]]
        arrivals.setdefault(index, []).append(piece._replace(at=placement(job.part(piece.at.part), sheet, pose)))
    return [_with(_without(bed, poses), arrivals.get(index, [])) for index, bed in enumerate(work.beds)]


def locked(work: Work, ids: Collection[str], lock: bool) -> Work:
    beds = [
        replace(bed, pieces=tuple(piece._replace(locked=lock) if piece.id in ids else piece for piece in bed.pieces))
        for bed in work.beds
    ]
    return replace(work, beds=tuple(beds))


def taken_off(work: Work, ids: Collection[str]) -> Work:
    leaving = {_loose(work, id).id for id in ids}
    return work.with_beds(_without(bed, leaving) for bed in work.beds)


def pushed(work: Work, ids: Collection[str], direction: complex) -> Work:
    """The pieces of each bed slid together, until one of them meets a clearance."""
    beds, pushing = list(work.beds), {_loose(work, id).id for id in ids}
    for index in {work.piece(id)[0] for id in pushing}:
        standing = _without(beds[index], pushing)
        moving = [piece for piece in beds[index].pieces if piece.id in pushing]
        distance = _surroundings(work, standing).travel([piece.at for piece in moving], direction)
        if distance:
            beds[index] = _with(standing, [p._replace(at=shifted(p.at, direction * distance)) for p in moving])
    if beds == list(work.beds):
        raise InputError("there is no room to push it that way")
    return work.with_beds(beds)


def sent(work: Work, ids: Collection[str], target: int, *, new_sheet: bool) -> Work:
    """The pieces put on the bed of this index, or on a new sheet of the job's stock of this index."""
    pieces = [_loose(work, id) for id in ids]
    beds = [_without(bed, set(ids)) for bed in work.beds]
    if new_sheet:
        if target not in spare_stock(work):
            raise InputError("there is no such sheet left in stock")
        beds.append(Bed(list(work.draft.offered)[target]))
        target = len(beds) - 1
    for piece in pieces:
        at = _surroundings(work, _bed(beds, target)).room_for(piece.at)
        beds[target] = _with(beds[target], [piece._replace(at=at or _centred(work, beds[target], piece.at))])
    return work.with_beds(beds)


def added(work: Work, name: str) -> Work:
    """One more copy of a part: where there is room, or else in the middle of the last sheet that takes it."""
    job = work.draft.whole_job()
    part, keys = job.part(name), list(work.draft.offered)
    if part.quantity is not None and placed_counts(work.layout)[name] >= part.quantity:
        raise InputError(f"every copy of {name!r} is placed")
    beds = [*work.beds, *(Bed(keys[index]) for index in spare_stock(work))]
    suitable = [n for n, bed in enumerate(beds) if job.sheets[work.draft.offered[bed.stock]].material == part.material]
    if part.fixed or not suitable:
        raise InputError(f"{name!r} cannot be placed by hand")
    upright = Placement(name, 0, 0, 0 if part.allows(0) else part.rotations[0][0])
    for index in suitable:
        if at := _surroundings(work, beds[index]).room_for(upright):
            break
    else:
        at = _centred(work, beds[index], upright)
    beds[index] = _with(beds[index], [work.new_piece(at)])
    return work.with_beds(beds)


def spare_stock(work: Work) -> list[int]:
    """The indices of the job's sheets of which a copy is left."""
    job, used = work.draft.whole_job(), [work.draft.offered[bed.stock] for bed in work.beds]
    return [index for index, sheet in enumerate(job.sheets) if used.count(index) < copies_in_stock(job, sheet)]


def _loose(work: Work, id: str) -> PlacedCopy:
    _, piece = work.piece(id)
    if work.draft.parts[piece.at.part].fixed:
        raise InputError(f"the job fixes {piece.at.part!r} where it is")
    if piece.locked:
        raise InputError(f"{piece.at.part!r} is locked; release it first")
    return piece


def _bed(beds: Sequence[Bed], index: int) -> Bed:
    if not 0 <= index < len(beds):
        raise InputError("that sheet is no longer in use")
    return beds[index]


def _without(bed: Bed, ids: Collection[str]) -> Bed:
    return replace(bed, pieces=tuple(piece for piece in bed.pieces if piece.id not in ids))


def _with(bed: Bed, pieces: Sequence[PlacedCopy]) -> Bed:
    return replace(bed, pieces=(*bed.pieces, *pieces))


def _surroundings(work: Work, bed: Bed) -> Surroundings:
    return Surroundings(Layout(work.draft.whole_job(), (work.sheet_layout(bed),)))


def _centred(work: Work, bed: Bed, at: Placement) -> Placement:
    job = work.draft.whole_job()
    entry = work.sheet_layout(bed)
    sheet = job.sheets[entry.sheet]
    left, bottom, right, top = sheet.region(entry.length or sheet.height).bounds
    return placement(job.part(at.part), sheet, PagePose((right - left) / 2, (top - bottom) / 2, at.angle, at.mirror))
