"""The progress of a search: a live bar on a terminal, and plain lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nesting.cli.terminal import stop_on_interrupt, tell
from tetris_approx.support.compiling import CompilationStopped

Show = Callable[[str], None]


@contextmanager
def progress(time_limit: float | None, *, quiet: bool = False, plain: bool = False) -> Iterator[Show]:
    """A function that shows the state of the search. `plain` leaves the terminal to solvers that print."""
    if quiet:
        yield lambda state: None
    elif plain or not sys.stderr.isatty():
        yield _Lines().show
    else:
        with _bar(time_limit) as show:
            yield show


def wait_for_kernels(prepare: Callable[..., float]) -> float:
    """Call a function that loads kernels, and say so if it compiles. Returns the seconds that compiling took."""
    try:
        with stop_on_interrupt() as stop:
            seconds = prepare(stop=stop, on_compile=_announce_compiling)
    except CompilationStopped:
        raise KeyboardInterrupt from None
    if stop.is_set():
        raise KeyboardInterrupt
    return seconds


def _announce_compiling() -> None:
    tell("Compiling for this machine. The result is kept, so this wait comes only once.")


class _Lines:
    """Prints ever more rarely, so that the log of a long run stays short."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._due = 0.0

    def show(self, state: str) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed >= self._due:
            self._due = max(elapsed + 1, 1.2 * elapsed)
            tell(f"{elapsed:6.1f} s  {state}")


@contextmanager
def _bar(time_limit: float | None) -> Iterator[Show]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    started = time.monotonic()
    limit = time_limit if time_limit and math.isfinite(time_limit) else None
    latest = "starting"

    def show(state: str) -> None:
        nonlocal latest
        latest = state

    def render() -> Table:
        elapsed = time.monotonic() - started
        clock = f"{elapsed:.0f}/{limit:.0f} s" if limit else f"{elapsed:.0f} s"
        row = Table.grid(padding=(0, 2))
        row.add_row(ProgressBar(limit, elapsed, width=20), Text(clock, "cyan"), Text(latest))
        return row

    with Live(console=Console(stderr=True), get_renderable=render, transient=True, redirect_stdout=False):
        yield show
