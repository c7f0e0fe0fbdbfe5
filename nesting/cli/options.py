"""Options that several commands share. A command takes a whole group as one dataclass parameter."""

import dataclasses
import functools
import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from nesting.errors import InputError
from nesting.fields import DISTANCE, SIZE, Field, options_among
from nesting.formats.notation import parse_quantity, parse_rotations
from nesting.job import SETTINGS
from nesting.part import PART_FIELDS


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise BadParameter(f"it must be positive and finite, not {value:g}")
    return value


def _not_negative(value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise BadParameter(f"it must be finite and not negative, not {value:g}")
    return value


def _distance(help: str) -> Any:
    return Option(metavar="D", callback=_not_negative, help=help)


def _option_for(field: Field) -> Any:
    """The annotation of the option that overrides a field of the job or of its parts."""
    if field.kind == DISTANCE:
        option = _distance(field.help)
    elif field.kind == SIZE:
        option = Option(metavar="L", callback=_positive, help=field.help)
    else:
        option = Option(help=field.help)
    return Annotated[field.kind.type | None, option]


Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT", help="Jobs, DXF or SVG drawings, folders of them, cut lists or benchmark files."),
]
LayoutFile = Annotated[Path, Argument(metavar="LAYOUT", help="A layout saved as JSON.")]
Outputs = Annotated[
    list[Path] | None,
    Option("--output", "-o", metavar="FILE", help="Write here; the suffix picks the format. May be repeated."),
]
Split = Annotated[bool, Option("--split", help="Write a DXF or SVG file for each sheet: nest-1.dxf, nest-2.dxf, ...")]
Time = Annotated[
    float | None, Option("--time", metavar="S", callback=_positive, help="Wall time in seconds.  [default: up to 30]")
]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Threads to search on.  [default: every core]")]
Seed = Annotated[int, Option(metavar="N", min=0, help="The seed of the random choices.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only notes and errors.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show the solvers' logs and the time of each stage.")]


@dataclass(frozen=True)
class _OrderOptions:
    """The sheets, and the copies and angles of the parts, which are typed in a notation of their own."""

    sheet: Annotated[
        list[str] | None,
        Option(
            metavar="WxH|FILE",
            help="A size such as 2500x1250, in each material; or a drawing or remnants. May be repeated.",
        ),
    ] = None
    strip: Annotated[float | None, Option(metavar="H", callback=_positive, help="Nest on a strip this high.")] = None
    quantity: Annotated[
        str | None, Option(metavar="N|unlimited", help="Copies of each part, or of each drawing's set of parts.")
    ] = None
    rotations: Annotated[
        str | None, Option(metavar="free|0,180", help="The angles allowed, in degrees; a range is written -5..5.")
    ] = None


_FieldOptions: Any = dataclasses.make_dataclass(
    "_FieldOptions",
    [(name, _option_for(field), None) for name, field in {**options_among(PART_FIELDS), **SETTINGS}.items()],
    bases=(_OrderOptions,),
    frozen=True,
)


@dataclass(frozen=True)
class JobOptions(_FieldOptions):  # type: ignore[misc]
    """How the inputs become a job: the keywords of `nesting.read`, as they are typed. Those of the bases come first."""

    units: Annotated[
        str | None, Option(metavar="mm|in|...", help="The job's unit; files in another one are converted.")
    ] = None
    drawing_units: Annotated[
        str | None, Option(metavar="mm|in|...", help="The unit of the drawings' numbers, whatever they declare.")
    ] = None
    layers: Annotated[
        list[str] | None,
        Option("--layers", metavar="A,B", help="The layers, or SVG colours, that are cut; the rest are marks."),
    ] = None
    tolerance: Annotated[
        float | None, Option(metavar="D", callback=_positive, help="How far a polygon may stand off its curve.")
    ] = None
    gap: Annotated[float | None, _distance("The widest gap to close between loose ends in a drawing.")] = None
    frame: Annotated[bool | None, Option("--frame", help="Take a drawing's outermost contour as a frame.")] = None
    skip_broken: Annotated[
        bool | None, Option("--skip-broken", help="Go on with the sound parts, and list the broken contours.")
    ] = None
    strict: Annotated[bool | None, Option("--strict", help="Refuse cuts that cross, and gaps beyond --gap.")] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The code page of files that are not Unicode, as in cp1250.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {
            **vars(self),
            "sheet": self.sheet and [_sheet(text) for text in self.sheet],
            "quantity": None if self.quantity is None else parse_quantity("--quantity", self.quantity),
            "rotations": None if self.rotations is None else parse_rotations("--rotations", self.rotations),
            "layers": self.layers and [name.strip() for names in self.layers for name in names.split(",")],
        }


def _sheet(text: str) -> tuple[float, float] | Path:
    try:
        width, height = map(float, re.split("[xX×*]", text))
    except ValueError:
        if Path(text).suffix[1:].isalpha():
            return Path(text)
        raise InputError(f"--sheet must be a size such as 2500x1250, or a drawing, not {text!r:.60}") from None
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise InputError(f"--sheet must have a positive and finite width and height, not {text!r:.60}")
    return width, height


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
        command(**values)

    flat = [
        member.replace(kind=member.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for member in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]
    vars(run)["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {member.name: member.annotation for member in flat}
    return run
