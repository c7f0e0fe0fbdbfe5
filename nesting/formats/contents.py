"""What passes between `read` and the reader of each format."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nesting.errors import InputError
from nesting.formats import units
from nesting.formats.notices import Notice, notice
from nesting.job import Job
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import decode_or_guess, located
from tetris_approx.support.wording import option

if TYPE_CHECKING:
    from nesting.formats.drawing.sketch import DrawingView


@dataclass
class Contents:
    """As much of a job as the inputs state, in the job's unit."""

    parts: list[Part]
    sheets: list[Sheet] = field(default_factory=list)
    # Those of `job.SETTINGS` that they do not leave open.
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = ""
    units: str | None = None
    # The files, for messages.
    source: str = ""
    # How often a part appears in one copy of its drawing, where that is not once.
    repeats: dict[str, int] = field(default_factory=dict)

    @property
    def materials(self) -> list[str | None]:
        """Those of the parts. A fixed part's comes first, as it stands on the first sheet."""
        fixed_first = sorted(self.parts, key=lambda part: not part.fixed)
        return list(dict.fromkeys(part.material for part in fixed_first)) or [None]

    def job(self, *, stand_in_sheet: bool = False) -> Job:
        """The whole job. A stand-in sheet lets the rest be checked before the stock is known."""
        with located(self.source):
            if not self.sheets and not stand_in_sheet:
                raise InputError(
                    f"there is no sheet to nest on; give {option('sheet', (2500, 1250))} or {option('strip', 1250)}"
                )
            side = max((part.shape.area**0.5 for part in self.parts), default=1.0)
            sheets = self.sheets or [Sheet(side, side, material=name) for name in self.materials]
            return Job(self.parts, sheets, name=self.name, units=self.units, **self.settings)


@dataclass
class Reading:
    """The options of one call of `read`, and the job's unit once a file or the caller has named it."""

    units: str | None = None
    drawing_units: str | None = None
    layers: list[str] | None = None
    tolerance: float | None = None
    gap: float | None = None
    encoding: str | None = None
    frame: bool = False
    skip_broken: bool = False
    strict: bool = False
    # Whether a cut list may name only the files beside it.
    confined: bool = False
    # Whether a part drawn twice is still the same part when one of them is turned, or flipped.
    may_turn: bool = True
    may_flip: bool = False
    layers_seen: set[str] = field(default_factory=set)
    faults: list[Notice] = field(default_factory=list)
    # Made only for a caller who asks.
    sketches: "list[DrawingView] | None" = None
    _unitless: list[tuple[Path, bool]] = field(default_factory=list)

    def scale(self, path: Path, declared: str | None, *, expected: bool = False) -> float:
        """The factor from a file's unit to the job's. A unit is `expected` of drawings."""
        if declared is None:
            self._unitless.append((path, expected))
            return 1.0
        self.units = self.units or declared
        factor = units.ratio(declared, self.units)
        if factor != 1:
            notice(path, f"converted from {declared} to {self.units}")
        return factor

    def text(self, path: Path, data: bytes, declared: str | None = None) -> str:
        text, guess = decode_or_guess(data, encoding=self.encoding, declared=declared)
        if guess:
            notice(path, guess)
        return text

    def report_missing_units(self) -> None:
        for path, expected in dict.fromkeys(self._unitless):
            if self.units:
                notice(path, f"it declares no unit, and is taken to be in {self.units}")
            elif expected:
                notice(path, f"it declares no unit, so its numbers are taken as they are; {option('units')} names one")


class Names:
    """Hands out names that differ, by numbering those that come again."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._repeats: Counter[str] = Counter()

    def unused(self, name: str) -> str:
        candidate = name
        while candidate in self._taken:
            self._repeats[name] += 1
            candidate = f"{name}-{self._repeats[name] + 1}"
        self._taken.add(candidate)
        return candidate
