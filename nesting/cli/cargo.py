"""`nesting cargo`, and what `verify`, `draw` and `convert` do with cargo files."""

import re
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import tetris_approx
from nesting.cli import terminal
from nesting.cli.options import JobOptions, Outputs, Quiet, Seed, Time, Workers
from nesting.cli.progress import progress, wait_for_kernels
from tetris_approx import Box, InputError, Job, Layout
from tetris_approx.cargo import formats
from tetris_approx.cargo.solve import check_method, prepare
from tetris_approx.support.files import located
from tetris_approx.support.running import DEFAULT_SECONDS
from tetris_approx.support.wording import counted

# Start-up and writing may add two seconds to `--time`; some of that is kept for the search to wind down.
_ALLOWED_OVERHEAD = 1.3
_MOST_LISTED = 20


class CargoMethod(StrEnum):
    HEURISTIC = auto()
    MILP = auto()
    GRID = auto()


@dataclass(frozen=True)
class CargoOptions:
    """How a file becomes a cargo job."""

    container: Annotated[
        str | None, Option(metavar="LxWxH", help="For cargo: the container's size, as in 590x235x239.")
    ] = None
    problem: Annotated[int | None, Option(metavar="N", min=0, help="For cargo: a problem of an OR-Library file.")] = (
        None
    )

    def read(self, path: Path, encoding: str | None) -> Job:
        return Job.load(path, container=self._box(), problem=self.problem, encoding=encoding)

    def _box(self) -> Box | None:
        if self.container is None:
            return None
        try:
            return Box([float(side) for side in re.split("[xX×*]", self.container)])
        except ValueError:
            raise InputError(f"--container must be a size such as 590x235x239, not {self.container!r:.60}") from None


@dataclass(frozen=True)
class CargoSearchOptions:
    """The keywords of `tetris_approx.solve`, as they are typed."""

    time_limit: Time = None
    iterations: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop after this many rounds; with --seed, a run repeats exactly.")
    ] = None
    workers: Workers = None
    seed: Seed = 0
    method: Annotated[CargoMethod, Option(help="Blocks and the modules, the direct MILP, or the grid model.")] = (
        CargoMethod.HEURISTIC
    )
    solver: Annotated[str, Option(metavar="NAME", help="highs, scip, or another solver that Pyomo knows.")] = "highs"
    start: Annotated[Path | None, Option(metavar="LAYOUT", help="Start from this layout.")] = None
    tightening: Annotated[bool, Option("--tightening/--no-tightening", help="For milp: valid inequalities.")] = True
    side_objective: Annotated[bool, Option("--side-objective", help="For milp: the 2015 paper's objective.")] = False
    transitivity: Annotated[bool, Option("--transitivity", help="For milp: the 2008 paper's cuts.")] = False

    def keywords(self) -> dict[str, Any]:
        return {
            **vars(self),
            "time_limit": self.time_limit or (None if self.iterations else DEFAULT_SECONDS),
            "method": self.method.value,
            "start": self.start and Layout.load(self.start),
        }


def cargo(
    path: Annotated[Path, Argument(metavar="JOB", help="A cargo job, an OR-Library file or a CSV of boxes.")],
    *,
    output: Outputs = None,
    cargo_options: CargoOptions,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The code page of a file that is not Unicode.")] = None,
    search: CargoSearchOptions,
    quiet: Quiet = False,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show every item left over, and each stage.")] = False,
) -> None:
    """Load 3D items into a container, and write the layout.

    The formats are .json, .png, .svg, .pdf, .html, .glb, .gltf and .stl. Ctrl-C ends the search, and writes the best
    layout so far. Support from below is not modelled.
    """
    began = time.monotonic() - time.process_time()
    outputs = output or []
    with terminal.protecting_inputs(outputs):
        job = cargo_options.read(path, encoding)
    keywords = search.keywords()
    for target in outputs:
        formats.check_output(target)
    with located(path):
        check_method(job, keywords["method"], search.solver, transitivity=search.transitivity)
    for target in outputs:
        formats.load_writer(target)

    began += wait_for_kernels(prepare)
    with terminal.stop_on_interrupt() as stop:
        if limit := keywords["time_limit"]:
            overhead = time.monotonic() - began + sum(formats.seconds_to_write(job, target) for target in outputs)
            keywords["time_limit"] = max(limit - max(overhead - _ALLOWED_OVERHEAD, 0.0), limit / 4)
        with progress(keywords["time_limit"], quiet=quiet) as show, located(path):
            layout = tetris_approx.solve(job, callback=lambda better: show(_state(better)), stop=stop, **keywords)
        if stop.is_set():
            terminal.tell("Stopped early; this is the best layout so far.")
        terminal.write_each(outputs, layout.save, summary="\n".join(_summary(layout, verbose=verbose)), quiet=quiet)
    if not outputs and not quiet:
        terminal.tell("note: nothing was written; name a file with -o")
    if layout.status == "incomplete":
        raise Exit(terminal.NOT_MET)


def verify_cargo(path: Path) -> None:
    layout = Layout.load(path)
    if violations := tetris_approx.verify(layout):
        terminal.say(f"{path} is not valid: {counted(len(violations), 'violation')}")
        terminal.say("\n".join(f"  {violation.kind}: {violation}" for violation in violations))
        raise Exit(terminal.NOT_MET)
    terminal.say(f"{path} is valid{', but incomplete' if layout.status == 'incomplete' else ''}: {_state(layout)}")


def draw_cargo(path: Path, outputs: Sequence[Path]) -> None:
    layout = Layout.load(path)
    for target in outputs:
        formats.check_output(target)
    if violations := tetris_approx.verify(layout):
        terminal.tell(f"note: {path} is not valid: {counted(len(violations), 'violation')}, first {violations[0]}")
    terminal.write_each(outputs, layout.save)


def is_cargo(inputs: Sequence[Path], options: CargoOptions, flat: JobOptions) -> bool:
    if options != CargoOptions():
        return True
    # A cut list may give a thickness as its third side, so a sheet settles the matter.
    files = [path for path in inputs if path.suffix.lower() == ".json" or not (flat.sheet or flat.strip)]
    return any(formats.holds_cargo(path, encoding=flat.encoding) for path in files)


def convert_cargo(inputs: Sequence[Path], outputs: Sequence[Path], options: CargoOptions, flat: JobOptions) -> None:
    """`flat` holds the options for 2D jobs, of which only the encoding applies."""
    if len(inputs) > 1:
        raise InputError("cargo files are converted one at a time")
    for name, value in vars(flat).items():
        if value is not None and name != "encoding":
            raise InputError(f"{inputs[0]}: --{name.replace('_', '-')} is for 2D jobs, and this is cargo")
    job = options.read(inputs[0], flat.encoding)
    copies = sum(item.quantity for item in job.items)
    share = sum(item.quantity * item.volume for item in job.items) / job.volume
    summary = f"{counted(len(job.items), 'kind')} of item, {copies:,} in all, {share:.1%} of the container's volume"
    terminal.write_each(outputs, job.save, summary=summary)


def _state(layout: Layout) -> str:
    return f"{counted(len(layout.placements), 'item')}, {layout.utilization:.2%} used"


def _summary(layout: Layout, *, verbose: bool) -> Iterator[str]:
    job = layout.job
    ordered = counted(sum(item.quantity for item in job.items), "item")
    yield f"Loaded {len(layout.placements):,} of {ordered} ({layout.status})"
    yield f"Utilization {layout.utilization:.2%}, {job.objective} {layout.objective:.8g} (bound {layout.bound:.8g})"
    if job.max_mass is not None:
        yield f"Mass {layout.mass:.8g} of at most {job.max_mass:.8g}"
    if job.balance and layout.centre_of_mass:
        yield f"Centre of mass at ({', '.join(f'{coordinate:.6g}' for coordinate in layout.centre_of_mass)})"
    for plane, position in zip(job.planes, layout.planes, strict=True):
        yield f"Separation plane at {plane.axis} = {position:.6g}"
    if layout.unplaced:
        yield "Left over:"
        # The rarer reasons say more, so they come first.
        frequency = Counter(entry.reason for entry in layout.unplaced)
        entries = sorted(layout.unplaced, key=lambda entry: frequency[entry.reason])
        for entry in entries if verbose else entries[:_MOST_LISTED]:
            yield f"  {entry.quantity} x {terminal.printable(entry.item)}: {entry.reason}"
        if not verbose and len(entries) > _MOST_LISTED:
            yield f"  and {counted(len(entries) - _MOST_LISTED, 'more kind')}, which -v and the layout's file list"
    if verbose:
        yield "Stages:"
        yield from (f"  {stage.name:<20}{stage.seconds:7.2f} s  {stage.objective:.8g}" for stage in layout.stages)
