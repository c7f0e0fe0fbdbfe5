"""The files that `solve` and `draw` write: their options, the checks before a search, and the writing."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

import nesting
from nesting import checks as check
from nesting.cli import terminal
from nesting.cli.options import Outputs, Split
from nesting.cli.summary import remnants_summary
from nesting.cutting.plan import totals
from nesting.formats import writing
from nesting.report.wording import cut_facts


@dataclass(frozen=True)
class OutputOptions:
    """What to write, as it is typed."""

    output: Outputs = None
    split: Split = False
    labels: Annotated[bool, Option("--labels", help="In DXF and SVG, put each part's name on it.")] = False
    lead_in: Annotated[
        float | None, Option(metavar="D", help="In cut files, pierce in the scrap, this far from the contour.")
    ] = None
    remnant: Annotated[
        Path | None, Option(metavar="FILE", help="Write what is left of the sheets, as stock for --sheet.")
    ] = None
    remnant_width: Annotated[
        float | None,
        Option(metavar="D", help="The narrowest strip to keep in a remnant.  [default: 1/20 of the sheet]"),
    ] = None

    @property
    def layout_files(self) -> list[Path]:
        return self.output or []

    @property
    def files(self) -> list[Path]:
        return [*self.layout_files, *filter(None, [self.remnant])]

    def check(self, job: nesting.Job) -> None:
        """Raise now whatever would keep a file from being written, and point out options that do nothing."""
        check.non_negative("--lead-in", self.lead_in or 0)
        if self.remnant_width is not None:
            check.positive("--remnant-width", self.remnant_width)
        for path in self.layout_files:
            writing.check_output(path, job)
        if self.remnant:
            writing.check_remnant_output(self.remnant)
            if os.path.realpath(self.remnant) in map(os.path.realpath, self.layout_files):
                raise nesting.OutputError(f"{self.remnant}: it is named for both the layout and the remnants")
        if self.labels and not any(map(writing.shows_names, self.layout_files)):
            terminal.tell("note: --labels acts on .dxf and .svg files, and none is written")
        if self.lead_in and not (self._shows_cuts or self.remnant):
            terminal.tell("note: --lead-in acts on cut files such as nest.cut.dxf, and none is written")
        if self.remnant_width and not self.remnant:
            terminal.tell("note: --remnant-width acts on --remnant FILE, which is not given")

    def write(self, layout: nesting.Layout, *, summary: str = "", quiet: bool = False) -> None:
        export = writing.Export(layout, self.labels, self.lead_in or 0.0)
        lines = []

        def write_one(path: Path) -> list[Path]:
            if path is self.remnant:
                left = nesting.write_remnants(layout, path, min_width=self.remnant_width, lead_in=export.lead_in)
                lines.append(remnants_summary(layout, left))
                return [path]
            return export.write(path, split=self.split)

        terminal.write_each(self.files, write_one, summary=summary, quiet=quiet)
        if self._shows_cuts:
            on_the_line = "" if layout.job.kerf else "; with no kerf, the paths lie on the outlines"
            lines.insert(0, cut_facts(layout, totals(export.plans)) + on_the_line)
        if lines and not quiet:
            terminal.say("\n".join(lines))

    @property
    def _shows_cuts(self) -> bool:
        return any(map(writing.shows_cuts, self.layout_files))
