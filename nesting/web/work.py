"""The work at one moment: a draft, and the pieces that lie on its sheets, valid or not."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import nesting
from nesting import InputError, Layout, Placement, SheetLayout, Unplaced, Violation
from nesting.job import copies_in_stock, required_copies
from nesting.layout import missing_copies, placed_counts, sheet_layout
from nesting.web.draft import Draft, StockKey
from nesting.web.progress import Curve


class PlacedCopy(NamedTuple):
    """A placed copy of a part. Its `id` stays from one layout to the next, so that a selection can."""

    id: str
    at: Placement
    locked: bool = False


@dataclass(frozen=True)
class Bed:
    """A sheet in use: which of the draft's it is, and what lies on it."""

    stock: StockKey
    pieces: tuple[PlacedCopy, ...] = ()
    scale: float | None = None


@dataclass(frozen=True, eq=False)
class Work:
    """`solved` is the solver's own account of the beds, for as long as nothing has been changed by hand."""

    draft: Draft = field(default_factory=Draft)
    beds: tuple[Bed, ...] = ()
    solved: Layout | None = None
    curve: Curve = ()

    @cached_property
    def pieces(self) -> dict[str, tuple[int, PlacedCopy]]:
        """Each piece, with the index of its bed, by its id."""
        return {piece.id: (index, piece) for index, bed in enumerate(self.beds) for piece in bed.pieces}

    def piece(self, id: str) -> tuple[int, PlacedCopy]:
        if id not in self.pieces:
            raise InputError("that part is no longer on a sheet")
        return self.pieces[id]

    @cached_property
    def layout(self) -> Layout:
        """The beds as a layout, with their locks. It has not been checked."""
        sheets = tuple(map(self.sheet_layout, self.beds))
        if self.solved:
            return replace(self.solved, sheets=sheets)
        layout = Layout(self.draft.whole_job(), sheets)
        unplaced = tuple(_unplaced(layout))
        return replace(layout, status="incomplete" if missing_copies(layout) else "feasible", unplaced=unplaced)

    @cached_property
    def violations(self) -> list[Violation]:
        return nesting.verify(self.layout) if self.beds else []

    def sheet_layout(self, bed: Bed) -> SheetLayout:
        job = self.draft.whole_job()
        index, placements = self.draft.offered[bed.stock], tuple(piece.at for piece in bed.pieces)
        if job.objective == "enclose":
            entry = SheetLayout(index, placements, scale=bed.scale or 1.0)
        else:
            entry = sheet_layout(job, index, placements)
        return replace(entry, locked=tuple(number for number, piece in enumerate(bed.pieces) if piece.locked))

    def with_beds(self, beds: Iterable[Bed]) -> "Work":
        """After a change by hand. A sheet that has lost its last piece goes back into stock."""
        return Work(self.draft, tuple(bed for bed in beds if bed.pieces))

    def with_draft(self, draft: Draft) -> "Work":
        """The pieces stay, but for those whose part, copy or sheet is gone."""
        beds = list(_in_stock(self.beds, draft))
        staying = set(_still_ordered([piece for bed in beds for piece in bed.pieces], self.draft, draft))
        if self.solved and draft.job == self.solved.job and len(staying) == len(self.pieces):
            return replace(self, draft=draft)
        return Work(draft).with_beds(
            replace(bed, pieces=tuple(piece for piece in bed.pieces if piece.id in staying)) for bed in beds
        )

    def with_solution(self, layout: Layout, curve: Curve = ()) -> "Work":
        """A layout of this draft's job, in which the locked pieces have stayed."""
        keys = list(self.draft.offered)
        ids = _Ids(id for id, (_, piece) in self.pieces.items() if piece.locked)
        beds = [
            Bed(keys[sheet.sheet], tuple(_pieces(sheet, before, ids)), sheet.scale)
            for sheet, before in self._in_old_order(layout)
        ]
        return Work(self.draft, tuple(beds), layout, curve)

    def _in_old_order(self, layout: Layout) -> list[tuple[SheetLayout, Bed | None]]:
        """The solver puts the sheets with locked pieces first. Here each is back in its place, with the bed it was."""
        sheets = [sheet for sheet in layout.sheets if sheet.placements]
        begun = [(index, bed) for index, bed in enumerate(self.beds) if any(piece.locked for piece in bed.pieces)]
        matches = [(index, bed, self._take_match(bed, sheets)) for index, bed in begun]
        order: list[tuple[SheetLayout, Bed | None]] = [(sheet, None) for sheet in sheets]
        for index, bed, sheet in matches:
            if sheet:
                order.insert(index, (sheet, bed))
        # Fixed parts belong on the first sheet.
        return sorted(order, key=lambda entry: not any(layout.job.part(at.part).fixed for at in entry[0].placements))

    def _take_match(self, bed: Bed, sheets: list[SheetLayout]) -> SheetLayout | None:
        """Take out of `sheets` the first that holds the bed's locked pieces."""
        locked = {piece.at for piece in bed.pieces if piece.locked}
        for index, sheet in enumerate(sheets):
            if sheet.sheet == self.draft.offered[bed.stock] and locked <= set(sheet.placements):
                return sheets.pop(index)
        return None

    def new_piece(self, at: Placement) -> PlacedCopy:
        return PlacedCopy(_Ids(self.pieces).unused(at.part), at)


def restored(draft: Draft, saved: Layout) -> Work:
    """A saved layout of the draft's job, with its locks."""
    keys, ids = list(draft.offered), _Ids()
    beds = [
        Bed(
            keys[sheet.sheet],
            tuple(
                PlacedCopy(ids.unused(at.part), at, number in sheet.locked)
                for number, at in enumerate(sheet.placements)
            ),
            sheet.scale,
        )
        for sheet in saved.sheets
    ]
    work = Work(draft).with_beds(beds)
    return work if nesting.verify(saved) else replace(work, solved=replace(saved, job=draft.whole_job()))


class _Ids:
    """Numbers the copies of each part, around the ids that are taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._numbers: dict[str, Iterator[int]] = defaultdict(itertools.count)

    def unused(self, part: str) -> str:
        return next(id for number in self._numbers[part] if (id := f"{number}:{part}") not in self._taken)


def _pieces(sheet: SheetLayout, before: Bed | None, ids: _Ids) -> Iterator[PlacedCopy]:
    locked = {piece.at: piece for piece in (before.pieces if before else ()) if piece.locked}
    for at in sheet.placements:
        yield locked.pop(at) if at in locked else PlacedCopy(ids.unused(at.part), at)


def _in_stock(beds: Sequence[Bed], draft: Draft) -> Iterator[Bed]:
    """While the draft makes no job, as between two fields, every sheet that still has its row stays."""
    used: Counter[StockKey] = Counter()
    for bed in beds:
        if bed.stock in draft.offered:
            used[bed.stock] += 1
            job = draft.job
            if job is None or used[bed.stock] <= copies_in_stock(job, job.sheets[draft.offered[bed.stock]]):
                yield bed


def _still_ordered(pieces: Sequence[PlacedCopy], before: Draft, draft: Draft) -> Iterator[str]:
    """The ids of as many pieces of each unchanged shape as are ordered, the locked ones first."""
    ordered = {
        name: math.inf if part.quantity is None else part.quantity
        for name, part in draft.parts.items()
        if name in before.parts and before.parts[name].shape == part.shape
    }
    for piece in sorted(pieces, key=lambda piece: not piece.locked):
        if ordered.get(piece.at.part, 0) > 0:
            ordered[piece.at.part] -= 1
            yield piece.id


def _unplaced(layout: Layout) -> Iterator[Unplaced]:
    for part in layout.job.parts:
        wanted = max(required_copies(layout.job, part), 1) if part.quantity is None else part.quantity
        if (short := wanted - placed_counts(layout)[part.name]) > 0:
            yield Unplaced(part.name, short, "not placed yet")
