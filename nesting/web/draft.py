"""A job in the making. Unlike a `Job`, it may lack parts or sheets, or contradict itself for a while."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nesting import InputError, Job, Part, Sheet
from nesting.fields import Fields, defaults, scaled_lengths, values_of
from nesting.job import JOB_FIELDS, Objective
from nesting.sheet import SHEET_FIELDS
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
    """The keywords of a `Sheet`, which may be unfinished. `key` stays while the row is edited or others go."""

    values: Mapping[str, Any] = field(default_factory=lambda: defaults(SHEET_FIELDS))
    source: str | None = None
    key: int = field(default_factory=lambda: next(_keys))

    @staticmethod
    def of(sheet: Sheet, source: str | None = None) -> "SheetFields":
        return SheetFields(values_of(SHEET_FIELDS, sheet), source)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def changed(self, **changes: Any) -> "SheetFields":
        return replace(self, values={**self.values, **changes})

    @property
    def drawn(self) -> bool:
        return self["outline"] is not None

    @property
    def blank(self) -> bool:
        return not self.drawn and self["width"] is None and self["height"] is None

    def sheet(self, objective: Objective) -> Sheet:
        if not self.drawn and self["height"] is None:
            raise InputError("give the height of the sheet")
        if not self.drawn and self["width"] is None and objective != "strip":
            raise InputError("give the width of the sheet, or choose the shortest strip as the objective")
        row = self.changed(quantity=None) if objective in ("strip", "enclose") else self
        return Sheet(**row.values)


def _converted(fields: Fields, values: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """The lengths in another unit. Numbers lose the noise in their last digits, since the page shows them."""
    return {
        name: float(np.format_float_scientific(value, precision=11)) if isinstance(value, float) else value
        for name, value in scaled_lengths(fields, values, factor).items()
    }


class _Outcome(NamedTuple):
    job: Job | None
    problem: str | None


@dataclass(frozen=True, eq=False)
class Draft:
    """`settings` are the keywords of `Job`. Their `units` is the user's choice, or None to follow the files."""

    sources: tuple[Source, ...] = ()
    entries: tuple[Entry, ...] = ()
    stock: tuple[SheetFields, ...] = field(default_factory=lambda: (SheetFields(),))
    settings: Mapping[str, Any] = field(default_factory=lambda: defaults(JOB_FIELDS) | {"objective": "bins"})

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {entry.part.name: entry.part for entry in self.entries if not entry.removed}

    @cached_property
    def stocked(self) -> list[SheetFields]:
        """The job's sheets. A typed size without a material is stocked in each material that no other row has."""
        rows = [row for row in self.stock if not row.blank]
        named = {row["material"] for row in rows} - {None}
        others = [
            material for material in dict.fromkeys(p.material for p in self.parts.values()) if material not in named
        ]
        return [
            row.changed(material=material)
            for row in rows
            for material in (others if any(others) and row["material"] is None and not row.drawn else [row["material"]])
        ]

    @cached_property
    def offered(self) -> dict[StockKey, int]:
        """The index of each of the job's sheets, by what outlasts a change to the stock."""
        return {(row.key, row["material"]): index for index, row in enumerate(self.stocked)}

    @property
    def units(self) -> str | None:
        declared = (source.found.units for source in self.sources if source.survey and not source.found.error)
        return self.settings["units"] or next(filter(None, declared), None)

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

    def with_settings(self, **changes: Any) -> "Draft":
        return replace(self, settings={**self.settings, **changes})

    def scaled(self, factor: float) -> "Draft":
        """The settings and the stock in another unit. The parts follow when their files are read again."""
        stock = tuple(row.changed(**_converted(SHEET_FIELDS, row.values, factor)) for row in self.stock)
        return replace(self, stock=stock).with_settings(**_converted(JOB_FIELDS, self.settings, factor))

    def with_stock(self, rows: list[SheetFields]) -> "Draft":
        """There is always a row to type a size into."""
        spare = [] if any(not row.drawn for row in rows) else [SheetFields()]
        return replace(self, stock=(*spare, *rows))

    @cached_property
    def _outcome(self) -> _Outcome:
        if not self.parts:
            return _Outcome(None, "Add some parts first")
        if not self.offered:
            return _Outcome(None, "Give the size of a sheet first")
        try:
            sheets = [row.sheet(self.settings["objective"]) for row in self.stocked]
            settings = {**self.settings, "units": self.units}
            return _Outcome(Job(self.parts.values(), sheets, **settings), None)
        except InputError as error:
            return _Outcome(None, sentence(str(error)))
