"""A job in the making. Unlike a `Job`, it may lack parts or sheets, or contradict itself for a while."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from shapely import Polygon, affinity

from nesting import InputError, Job, Part, Sheet
from nesting.job import Objective
from nesting.web.sources import Source
from nesting.web.wording import sentence

# The key of a row of stock, and a material.
StockKey = tuple[int, str | None]

_keys = itertools.count()


@dataclass(frozen=True, eq=False)
class Entry:
    """A part, the name of its file, its name in there, and the user's changes, which outlast a new reading."""

    part: Part
    source: str
    read_as: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    removed: bool = False

    def changed(self, **changes: Any) -> "Entry":
        part, quantity = self.part, changes.get("quantity")
        # No more copies can be required than are ordered.
        if quantity is not None and not isinstance(part.required, bool | None) and part.required > quantity:
            part = replace(part, required=quantity)
        return replace(self, part=replace(part, **changes), changes={**self.changes, **changes})


@dataclass(frozen=True)
class SheetFields:
    """The fields of a `Sheet`, which may be unfinished. `key` stays while the row is edited or others go."""

    width: float | None = None
    height: float | None = None
    outline: Polygon | None = None
    holes: tuple[Polygon, ...] = ()
    name: str = ""
    quantity: int | None = None
    cost: float | None = None
    balance: Polygon | None = None
    material: str | None = None
    source: str | None = None
    key: int = field(default_factory=lambda: next(_keys))

    @staticmethod
    def of(sheet: Sheet, source: str | None = None) -> "SheetFields":
        return SheetFields(**{name: getattr(sheet, name) for name in _SHEET_FIELDS}, source=source)

    @property
    def blank(self) -> bool:
        return self.outline is None and self.width is None and self.height is None

    def sheet(self, objective: Objective) -> Sheet:
        if self.outline is None and self.height is None:
            raise InputError("give the height of the sheet")
        if self.outline is None and self.width is None and objective != "strip":
            raise InputError("give the width of the sheet, or choose the shortest strip as the objective")
        given = {name: getattr(self, name) for name in _SHEET_FIELDS}
        if objective in ("strip", "enclose"):
            given["quantity"] = None
        return Sheet(**given)

    def scaled(self, factor: float) -> "SheetFields":
        def grown(ring: Polygon) -> Polygon:
            return affinity.scale(ring, factor, factor, origin=(0, 0))

        return replace(
            self,
            width=_times(self.width, factor),
            height=_times(self.height, factor),
            outline=self.outline and grown(self.outline),
            holes=tuple(map(grown, self.holes)),
            balance=self.balance and grown(self.balance),
        )


_SHEET_FIELDS = [member.name for member in fields(SheetFields) if member.name not in ("source", "key")]


@dataclass(frozen=True)
class JobFields:
    """Keywords of `Job`. `units` is the user's choice, or None to follow the files."""

    objective: Objective = "bins"
    spacing: float = 0.0
    margin: float = 0.0
    kerf: float = 0.0
    common_line: float | None = None
    fill_holes: bool = True
    units: str | None = None
    name: str = ""

    def scaled(self, factor: float) -> "JobFields":
        lengths: dict[str, Any] = {
            name: _times(getattr(self, name), factor) for name in ("spacing", "margin", "kerf", "common_line")
        }
        return replace(self, **lengths)


def _times(length: float | None, factor: float) -> float | None:
    """Without the noise in the last digits, since it is shown in a field."""
    return None if length is None else float(np.format_float_scientific(length * factor, precision=11))


class _Outcome(NamedTuple):
    job: Job | None
    problem: str | None


@dataclass(frozen=True, eq=False)
class Draft:
    sources: tuple[Source, ...] = ()
    entries: tuple[Entry, ...] = ()
    stock: tuple[SheetFields, ...] = field(default_factory=lambda: (SheetFields(),))
    settings: JobFields = field(default_factory=JobFields)

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {entry.part.name: entry.part for entry in self.entries if not entry.removed}

    @cached_property
    def stocked(self) -> list[SheetFields]:
        """The job's sheets. A typed size without a material is stocked in each material that no other row has."""
        rows = [row for row in self.stock if not row.blank]
        named = {row.material for row in rows} - {None}
        others = [
            material for material in dict.fromkeys(p.material for p in self.parts.values()) if material not in named
        ]
        return [
            replace(row, material=material)
            for row in rows
            for material in (others if any(others) and row.material is None and row.outline is None else [row.material])
        ]

    @cached_property
    def offered(self) -> dict[StockKey, int]:
        """The index of each of the job's sheets, by what outlasts a change to the stock."""
        return {(row.key, row.material): index for index, row in enumerate(self.stocked)}

    @property
    def units(self) -> str | None:
        declared = (source.found.units for source in self.sources if source.survey and not source.found.error)
        return self.settings.units or next(filter(None, declared), None)

    @property
    def job(self) -> Job | None:
        return self._outcome.job

    @property
    def problem(self) -> str | None:
        """Why there is no job yet."""
        return self._outcome.problem

    def whole_job(self) -> Job:
        if self.job is None:
            raise InputError(self.problem)
        return self.job

    def source(self, name: str) -> Source:
        for source in self.sources:
            if source.name == name:
                return source
        raise InputError(f"there is no file named {name!r}")

    def with_stock(self, rows: list[SheetFields]) -> "Draft":
        """There is always a row to type a size into."""
        spare = [] if any(row.outline is None for row in rows) else [SheetFields()]
        return replace(self, stock=(*spare, *rows))

    @cached_property
    def _outcome(self) -> _Outcome:
        if not self.parts:
            return _Outcome(None, "Add some parts first")
        if not self.offered:
            return _Outcome(None, "Give the size of a sheet first")
        try:
            sheets = [row.sheet(self.settings.objective) for row in self.stocked]
            settings = vars(replace(self.settings, units=self.units))
            return _Outcome(Job(self.parts.values(), sheets, **settings), None)
        except InputError as error:
            return _Outcome(None, sentence(str(error)))
