"""What every command prints and how it ends: results on standard output, notes and errors on standard error."""

import functools
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TextIO

import typer

from nesting.errors import NestingError, NestingWarning, OutputError
from nesting.formats.notices import Omission
from nesting.formats.reading import BrokenDrawingError
from tetris_approx.support.files import count_as_read, files_read
from tetris_approx.support.wording import as_flag, speaking

NOT_MET = 1
BAD_INPUT = 2
ABORTED = 130

P = ParamSpec("P")


def say(text: str) -> None:
    """Print a result."""
    _print(text, sys.stdout)


def tell(text: str) -> None:
    """Print something about the work, rather than its result."""
    _print(text, sys.stderr)


def _print(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    lines = "\n".join(map(printable, text.split("\n")))
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def printable(text: str) -> str:
    """One line of text in which no control character can act on the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def reporting(command: Callable[P, None]) -> Callable[P, None]:
    """Let a command's warnings appear as plain notes, and its errors as a message with exit status 2."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            with warnings.catch_warnings(), speaking(as_flag):
                warnings.simplefilter("always", NestingWarning)
                warnings.showwarning = lambda message, *_, **__: tell(f"note: {message}")
                command(*args, **kwargs)
        except NestingError as error:
            tell(f"error: {error}")
            if isinstance(error, BrokenDrawingError):
                tell("  nesting convert with -o problems.svg shows where")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            tell("Aborted.")
            raise typer.Exit(ABORTED) from None

    return run


@contextmanager
def omissions() -> Iterator[list[str]]:
    """Hold back the notes on what drawings hold besides parts, for the command's summary."""
    held: list[str] = []
    show = warnings.showwarning

    def hold(message: Warning | str, *where: Any, **options: Any) -> None:
        if isinstance(message, Omission):
            held.append(str(message))
        else:
            show(message, *where, **options)

    warnings.showwarning = hold
    try:
        yield held
    finally:
        warnings.showwarning = show


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """An event that Ctrl-C or a request to terminate sets. A second Ctrl-C aborts."""
    stop = threading.Event()

    def request_stop(number: int, _frame: object) -> None:
        if stop.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        stop.set()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, request_stop) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def protecting_inputs(
    outputs: Sequence[Path], *, split: bool = False, may_replace: Path | None = None
) -> Iterator[None]:
    """Refuse, on the way out, any output that is one of the files read inside.

    With `split`, an output also stands for its numbered files. `may_replace` is a layout that the run carries on.
    One guard may lie within another.
    """
    with files_read() as inputs:
        yield
    count_as_read(*inputs)
    protected = {_identity(path) for path in inputs} - {None, may_replace and _identity(may_replace)}
    for output in [*outputs, *(file for path in outputs if split for file in _numbered(path))]:
        if _identity(output) in protected:
            raise OutputError(f"{output}: it is also an input, and would be overwritten")


def _identity(path: Path) -> tuple[int, int] | None:
    """What all the names and links of one file have in common."""
    try:
        status = Path(os.path.realpath(path)).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _numbered(output: Path) -> list[Path]:
    """The files that exist under the names of an output's sheets: nest-1.dxf, nest-02.cut.dxf."""
    name = output.name
    patterns = [
        re.compile(rf"{re.escape(name[: dot.start()])}-[0-9]+{re.escape(name[dot.start() :])}", re.IGNORECASE)
        for dot in re.finditer(r"\.", name)
    ]
    return [file for file in output.parent.glob("*") if any(pattern.fullmatch(file.name) for pattern in patterns)]


def write_each(
    outputs: Sequence[Path], write: Callable[[Path], Sequence[Path] | None], *, summary: str = "", quiet: bool = False
) -> None:
    """Write every output, even if an earlier one fails. `write` may return the files that it made instead.

    The summary and the files' names are printed afterwards, so that no file waits for a reader of standard output.
    """
    lines, failures = [summary] if summary else [], []
    for output in outputs:
        try:
            lines += [f"Wrote {path}" for path in write(output) or [output]]
        except NestingError as error:
            failures.append(str(error))
    if lines and not quiet:
        say("\n".join(lines))
    if failures:
        raise OutputError("\n  ".join(failures))
