"""What the page may ask for. Each command is a JSON object, and its field `do` names its kind."""

from dataclasses import replace
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from nesting import InputError
from nesting.fields import checked, plain_among
from nesting.formats.native import record_of
from nesting.formats.notation import parse_quantity, parse_rotations
from nesting.formats.units import known
from nesting.job import SETTINGS
from nesting.part import PART_FIELDS
from nesting.sheet import SHEET_FIELDS
from nesting.web import edits, intake
from nesting.web.draft import SheetFields
from nesting.web.frames import PagePose
from nesting.web.work import Work
from tetris_approx.support.schema import Record, validated

_Coordinate = Annotated[float, Field(ge=-1e30, le=1e30)]
_Length = Annotated[float, Field(ge=0, le=1e30)]

_JobFields = record_of(SETTINGS)
_SheetFields = record_of(plain_among(SHEET_FIELDS))
# The work knows a part by its name, which therefore stays.
_PartFields = record_of({name: field for name, field in plain_among(PART_FIELDS).items() if name != "name"})


class Edit(Record):
    """A command that makes the next work from the last, and so can be undone."""

    def apply(self, work: Work) -> Work:
        raise NotImplementedError

    def given(self, *but: str) -> dict[str, Any]:
        """The fields that the page has sent, where an absent field is one to leave alone."""
        return {name: getattr(self, name) for name in self.model_fields_set - set(but)}


class Clear(Edit):
    def apply(self, work: Work) -> Work:
        return Work()


class SetOptions(Edit, _JobFields):  # type: ignore[misc, valid-type]
    def apply(self, work: Work) -> Work:
        return work.with_draft(work.draft.with_settings(**checked(SETTINGS, self.given())))


class SetUnits(Edit):
    units: str

    def apply(self, work: Work) -> Work:
        return work.with_draft(intake.in_units(work.draft, known(self.units)))


class ReadAgain(Edit):
    file: str
    drawing_units: str | None = None
    layers: list[str] | None = None
    gap: _Length | None = None
    encoding: str | None = None
    rotations: list[float] | None = None
    frame: bool = False
    skip_broken: bool = False

    def apply(self, work: Work) -> Work:
        if self.layers == []:
            raise InputError("at least one layer must be cut")
        source = work.draft.source(self.file)
        source = replace(source, options={**source.options, **self.given("file")})
        return work.with_draft(intake.with_sources(work.draft, [source]))


class RemoveFile(Edit):
    file: str

    def apply(self, work: Work) -> Work:
        return work.with_draft(intake.without_source(work.draft, self.file))


class SetParts(Edit, _PartFields):  # type: ignore[misc, valid-type]
    """`quantity` and `rotations` are as the user typed them. A fixed part keeps both."""

    parts: list[str]
    quantity: str = "1"
    rotations: str = "free"
    material: str = ""

    def apply(self, work: Work) -> Work:
        quantity = parse_quantity("the quantity", self.quantity)
        parsed = {
            "quantity": None if quantity == "unlimited" else quantity,
            "rotations": parse_rotations("the angles", self.rotations.strip() or "free"),
            "material": self.material.strip() or None,
        }
        changes = {name: parsed.get(name, value) for name, value in self.given("parts").items()}
        names = set(self.parts)
        entries = [
            entry.changed(**changes)
            if entry.part.name in names and (not entry.part.fixed or changes.keys() == {"material"})
            else entry
            for entry in work.draft.entries
        ]
        return work.with_draft(replace(work.draft, entries=tuple(entries)))


class RemovePart(Edit):
    part: str

    def apply(self, work: Work) -> Work:
        entries = [replace(e, removed=True) if e.part.name == self.part else e for e in work.draft.entries]
        return work.with_draft(replace(work.draft, entries=tuple(entries)))


class AddStock(Edit):
    def apply(self, work: Work) -> Work:
        return work.with_draft(work.draft.with_stock([*work.draft.stock, SheetFields()]))


class SetStock(Edit, _SheetFields):  # type: ignore[misc, valid-type]
    row: int

    def apply(self, work: Work) -> Work:
        rows = list(work.draft.stock)
        rows[self.row] = _row(work, self.row).changed(**checked(SHEET_FIELDS, self.given()))
        return work.with_draft(work.draft.with_stock(rows))


class RemoveStock(Edit):
    row: int

    def apply(self, work: Work) -> Work:
        gone = _row(work, self.row)
        rows = [row for row in work.draft.stock if row is not gone]
        if gone.source and all(row.source != gone.source for row in rows):
            return work.with_draft(intake.without_source(work.draft, gone.source))
        return work.with_draft(work.draft.with_stock(rows))


def _row(work: Work, index: int) -> SheetFields:
    if not 0 <= index < len(work.draft.stock):
        raise InputError("that sheet is no longer in stock")
    return work.draft.stock[index]


class _Pose(Record):
    id: str
    sheet: int
    x: _Coordinate
    y: _Coordinate
    angle: _Coordinate
    mirror: bool


class Move(Edit):
    poses: list[_Pose]

    def by_id(self) -> dict[str, tuple[int, PagePose]]:
        return {pose.id: (pose.sheet, PagePose(pose.x, pose.y, pose.angle, pose.mirror)) for pose in self.poses}

    def apply(self, work: Work) -> Work:
        return edits.moved(work, self.by_id())


class Push(Edit):
    ids: list[str]
    towards: Literal["left", "right", "down", "up"]

    def apply(self, work: Work) -> Work:
        return edits.pushed(work, self.ids, {"left": -1, "right": 1, "down": -1j, "up": 1j}[self.towards])


class Send(Edit):
    ids: list[str]
    target: int
    new_sheet: bool = False

    def apply(self, work: Work) -> Work:
        return edits.sent(work, self.ids, self.target, new_sheet=self.new_sheet)


class Lock(Edit):
    ids: list[str]
    locked: bool

    def apply(self, work: Work) -> Work:
        return edits.locked(work, set(self.ids), self.locked)


class TakeOff(Edit):
    ids: list[str]

    def apply(self, work: Work) -> Work:
        return edits.taken_off(work, self.ids)


class Place(Edit):
    part: str

    def apply(self, work: Work) -> Work:
        return edits.added(work, self.part)


class AddFiles(Record):
    """`uploads` are the numbers that the server gave the files as they arrived."""

    uploads: list[int]
    as_sheets: bool = False


class SetSeconds(Record):
    seconds: Annotated[float, Field(gt=0, le=1e6)]


class Control(Record):
    """A command with nothing to say but its kind."""

    kind: Literal["nest", "stop", "undo", "redo", "example"]


Command = Edit | AddFiles | SetSeconds | Control

_KINDS: dict[str, type[Command]] = {"AddFiles": AddFiles, "SetSeconds": SetSeconds}
_KINDS |= {kind.__name__: kind for kind in Edit.__subclasses__()}


def parsed(document: Any) -> Command:
    fields = dict(document) if isinstance(document, dict) else {}
    name = str(fields.pop("do", None))
    if name.lower() in get_args(Control.model_fields["kind"].annotation):
        return validated(Control, {**fields, "kind": name.lower()})
    if name not in _KINDS:
        raise InputError(f"there is no command {name!r:.60}")
    return validated(_KINDS[name], fields)
