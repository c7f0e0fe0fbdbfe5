"""Standard output and error that cannot fail, so that a full disk or a closed pipe costs no result."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


def guard_standard_streams() -> None:
    """For a program's entry point: from here on, whatever cannot be printed is dropped, whoever prints it."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # The next file to be opened would get this number, and with it whatever a solver prints.
            _discard(descriptor)
    sys.stdout = _Guarded(sys.stdout or _nowhere(1), "standard output")
    sys.stderr = _Guarded(sys.stderr or _nowhere(2), "standard error")


class _Guarded:
    """A stream that leads nowhere from its first failure on."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream = stream
        self._name = name

    def write(self, text: str) -> int:
        with self._giving_up():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._giving_up():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _giving_up(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _discard(self._stream.fileno())
            # A reader that has gone away, as `head` does, has had all that it wants.
            if not isinstance(error, BrokenPipeError):
                print(f"note: {self._name} cannot be written: {error.strerror or error}", file=sys.stderr)


def _nowhere(descriptor: int) -> TextIO:
    return os.fdopen(descriptor, "w", encoding="utf-8", errors="backslashreplace", closefd=False)


def _discard(descriptor: int) -> None:
    """Point the descriptor at the null device, for this process and its children."""
    null = os.open(os.devnull, os.O_RDWR)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
