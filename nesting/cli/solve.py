"""`nesting solve`: read a job, nest it, and write the layout."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import nesting
from nesting.cli import terminal
from nesting.cli.options import Inputs, JobOptions, Quiet, Seed, Time, Verbose, Workers
from nesting.cli.outputs import OutputOptions
from nesting.cli.progress import progress, wait_for_kernels
from nesting.cli.summary import state, summary
from nesting.formats.writing import seconds_to_write
from nesting.solve import prepare
from tetris_approx.support.running import DEFAULT_SECONDS

# Start-up and writing may add two seconds to `--time`; some of that is kept for the search to wind down.
_ALLOWED_OVERHEAD = 1.4


class Method(StrEnum):
    AUTO = auto()
    TETRIS = auto()
    MINLP = auto()


class CoverChoice(StrEnum):
    FAST = auto()
    MILP = auto()


@dataclass(frozen=True)
class SearchOptions:
    """The keywords of `nesting.solve`, as they are typed."""

    time_limit: Time = None
    iterations: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop after this much work; with --seed, a run repeats exactly.")
    ] = None
    workers: Workers = None
    seed: Seed = 0
    method: Annotated[Method, Option(help="Both phases, phase 1 alone, or the paper's MINLP.")] = Method.AUTO
    solver: Annotated[
        str, Option(metavar="NAME", help="For minlp: ipopt, bonmin, scip, couenne, or a solver that Pyomo knows.")
    ] = "ipopt"
    phi: Annotated[bool, Option("--phi/--no-phi", help="For minlp: refine with phi-functions.")] = True
    rectangles: Annotated[int | None, Option(metavar="N", min=1, help="Rectangles in each cover of phase 1.")] = None
    cover: Annotated[CoverChoice, Option(help="How phase 1 finds its covers.")] = CoverChoice.FAST
    start: Annotated[Path | None, Option(metavar="LAYOUT", help="Start from this layout.")] = None
    keep: Annotated[bool, Option("--keep", help="Top up the --start layout, whose parts stay where they are.")] = False
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Search on every worker of this Dask scheduler.")
    ] = None
    verbose: Verbose = False

    def keywords(self) -> dict[str, Any]:
        if self.keep and not self.start:
            raise nesting.InputError("--keep needs --start, with the layout to top up")
        return {
            **vars(self),
            "method": self.method.value,
            "cover": self.cover.value,
            "start": self.start and nesting.Layout.load(self.start),
        }


def solve(
    inputs: Inputs,
    *,
    outputs: OutputOptions,
    job_options: JobOptions,
    search: SearchOptions,
    quiet: Quiet = False,
) -> None:
    """Nest parts, and write the layout.

    The formats are .json, .dxf, .svg, .csv, .png, .pdf, .html, .sparrow.json and .cgshop.json; .cut.dxf and .cut.svg
    for the tool's paths; and .cut.png and .cut.pdf for their order. Options override the job file. Ctrl-C ends the
    search, and writes the best layout so far.
    """
    began = time.monotonic() - time.process_time()
    guard = terminal.protecting_inputs(outputs.layout_files, split=outputs.split, may_replace=search.start)
    with terminal.protecting_inputs([outputs.remnant] if outputs.remnant else []):
        with guard, terminal.omissions() as omitted:
            job = nesting.read(*inputs, **job_options.keywords())
        keywords = search.keywords()
    outputs.check(job)
    nest: Callable[..., nesting.Layout] = nesting.solve
    if keywords.pop("scheduler") is None:
        # Compiling does not count against the time limit.
        began += wait_for_kernels(partial(prepare, job, method=keywords["method"]))
    else:
        from nesting.study import solve_on_cluster

        nest = partial(solve_on_cluster, scheduler=search.scheduler or "")
    if keywords["time_limit"]:
        keywords["time_limit"] = _search_seconds(keywords["time_limit"], time.monotonic() - began, job, outputs)
    longest = keywords["time_limit"] or (None if search.iterations else DEFAULT_SECONDS)

    with terminal.stop_on_interrupt() as stop:
        with progress(longest, quiet=quiet, plain=search.verbose) as show:
            layout = nest(job, callback=lambda better: show(state(better)), stop=stop, **keywords)
        if stop.is_set():
            terminal.tell("Stopped early; this is the best layout so far.")
        if quiet and omitted:
            terminal.tell("\n".join(f"note: {line}" for line in omitted))
        lines = [] if quiet else [summary(layout, stages=search.verbose), *omitted]
        outputs.write(layout, summary="\n".join(lines), quiet=quiet)
    if not outputs.files and not quiet:
        terminal.tell("note: nothing was written; name a file with -o")
    if layout.status == "incomplete":
        raise Exit(terminal.NOT_MET)


def _search_seconds(limit: float, start_up: float, job: nesting.Job, outputs: OutputOptions) -> float:
    """The time limit, less whatever a slow start or large outputs take beyond their allowance."""
    writing = seconds_to_write(job, outputs.files, labels=outputs.labels, remnants=outputs.remnant is not None)
    overhead = start_up + writing
    return max(limit - max(overhead - _ALLOWED_OVERHEAD, 0.0), limit / 4)
