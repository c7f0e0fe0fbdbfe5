"""A study as it stands in its folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from nesting.errors import InputError
from nesting.layout import Layout
from nesting.study import tables
from nesting.study.results import Result
from tetris_approx.support.files import StrPath, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORTS = ("runs.csv", "summary.md", "summary.tex", "convergence.png", "spread.png")


@dataclass(frozen=True, kw_only=True)
class Study:
    """Every run saved in `folder`, and the best known objective of the jobs that have one."""

    folder: Path
    results: tuple[Result, ...] = field(repr=False)
    best_known: Mapping[str, float] = field(repr=False, hash=False)

    @staticmethod
    def load(folder: StrPath) -> "Study":
        """Read a study, which may be unfinished or still running."""
        from nesting.study import store

        folder = Path(folder)
        if not (folder / "runs").is_dir():
            raise InputError(f"{folder}: not a study: it has no folder called runs")
        known = folder / store.BEST_KNOWN
        return Study(
            folder=folder,
            results=tuple(store.read_results(folder)),
            best_known=store.read_best_known(known) if known.exists() else {},
        )

    def layout(self, result: Result) -> Layout:
        """The layout of a run. That of an invalid run is kept too, to show the fault."""
        from nesting.study import store

        if result.status == "failed":
            raise InputError(f"the run has no layout, since it failed: {result.error}")
        return Layout.load(store.layout_path(self.folder, result))

    def summary(self, *, format: Literal["markdown", "latex"] = "markdown") -> str:
        """A table of each method's figures on each job, over the seeds."""
        if format not in ("markdown", "latex"):
            raise InputError(f"format must be markdown or latex, not {format!r:.60}")
        table = tables.summary(self.results, self.best_known)
        return tables.markdown(table) if format == "markdown" else tables.latex(table)

    def plot_convergence(self) -> "Figure":
        """The best objective against time, for each run and as the mean over seeds."""
        from nesting.study import charts

        return charts.convergence(self.results, self.best_known)

    def plot_spread(self) -> "Figure":
        """The final objective of each run, with the mean and the quartiles."""
        from nesting.study import charts

        return charts.spread(self.results, self.best_known)

    def _repr_markdown_(self) -> str:
        return self.summary()


def write_tables(study: Study) -> None:
    write_atomically(study.folder / "runs.csv", tables.runs_csv(study.results, study.best_known))
    write_atomically(study.folder / "summary.md", study.summary())
    write_atomically(study.folder / "summary.tex", study.summary(format="latex"))


def write_plots(study: Study) -> None:
    from nesting.study.charts import png

    write_atomically(study.folder / "convergence.png", png(study.plot_convergence()))
    write_atomically(study.folder / "spread.png", png(study.plot_spread()))
