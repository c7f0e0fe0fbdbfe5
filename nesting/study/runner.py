"""Running a study: plan, skip what is saved, save each run as it ends, and sum up."""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from nesting.errors import NestingWarning
from nesting.study import cluster
from nesting.study.execute import Finished
from nesting.study.plan import Jobs, Methods, StudyTask, plan
from nesting.study.process import Process
from nesting.study.results import Result, key_of
from nesting.study.study import Study, write_plots, write_tables
from tetris_approx.support.files import StrPath
from tetris_approx.support.machine import processors


def run(
    jobs: Jobs,
    folder: StrPath,
    *,
    methods: Methods = "auto",
    seeds: int | Iterable[int] = 3,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    best_known: Mapping[str, float] | StrPath | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    callback: Callable[[Result], object] | None = None,
) -> Study:
    """Run jobs × methods × seeds, check every layout, and write the results, tables and plots to `folder`.

    `jobs` are `Job`s, files or folders of files, and `methods` are built-in names or `Solver`s; a dict names
    either. `seeds` is a count or a list. Runs that the folder already has are not made again, but for the failed
    ones under `retry_failed`. `best_known` gives objectives by job name, directly or as a CSV or JSON file.
    `scheduler` is the address of a Dask scheduler. `callback` receives each new result once it is saved.
    """
    campaign = Campaign(folder, best_known)
    tasks = plan(jobs, methods, seeds, (time_limit, iterations, workers), campaign.saved)
    campaign.complete(campaign.pending(tasks, retry_failed), scheduler, callback)
    return campaign.sum_up()


class Campaign:
    """The steps of `run`, for callers that show progress or mix budgets."""

    def __init__(self, folder: StrPath, best_known: Mapping[str, float] | StrPath | None = None) -> None:
        from nesting.study import store

        self.folder = Path(folder)
        self.saved = store.read_results(self.folder)
        self._best_known = None if best_known is None else store.read_best_known(best_known)

    def pending(self, tasks: Sequence[StudyTask], retry_failed: bool = False) -> list[StudyTask]:
        if self._best_known and (lacking := sorted({task.name for task in tasks} - set(self._best_known))):
            warnings.warn(f"no best known value is given for {', '.join(map(repr, lacking))}", NestingWarning, 3)
        done = {key_of(result) for result in self.saved if not (retry_failed and result.status == "failed")}
        return [task for task in tasks if task.key not in done]

    def complete(
        self,
        tasks: Sequence[StudyTask],
        scheduler: str | None = None,
        callback: Callable[[Result], object] | None = None,
    ) -> None:
        from nesting.study import store

        store.create(self.folder)
        if self._best_known:
            store.write_best_known(self.folder, self._best_known)
        runs = _locally(tasks) if scheduler is None or not tasks else cluster.run_tasks(tasks, scheduler)
        try:
            with closing(runs):
                for result, layout in runs:
                    store.save(self.folder, result, layout)
                    if callback:
                        callback(result)
        except KeyboardInterrupt:
            write_tables(Study.load(self.folder))
            raise

    def sum_up(self) -> Study:
        study = Study.load(self.folder)
        write_tables(study)
        write_plots(study)
        return study


def _locally(tasks: Sequence[StudyTask]) -> Generator[Finished, None, None]:
    """One at a time, so that no run takes time from another."""
    with closing(Process()) as process:
        for task in tasks:
            yield process.execute(task, processors())
