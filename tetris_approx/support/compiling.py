"""Noticing when Numba compiles, as opposed to loading from its cache."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class Compilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None] | None, abort: threading.Event | None) -> None:
        self._announce = announce
        self._abort = abort
        self._began: float | None = None

    @property
    def seconds(self) -> float:
        """Since the first kernel began to compile; zero if none did."""
        return 0.0 if self._began is None else time.monotonic() - self._began

    def on_start(self, _: object) -> None:
        if self._began is None:
            self._began = time.monotonic()
            if self._announce:
                self._announce()

    def on_end(self, _: object) -> None:
        if self._abort is not None and self._abort.is_set():
            raise KeyboardInterrupt


@contextmanager
def watched(announce: Callable[[], None] | None, abort: threading.Event | None) -> Iterator[Compilation]:
    """Call `announce` before anything compiles.

    Setting `abort` raises KeyboardInterrupt between two kernels. One from Ctrl-C itself can get lost in LLVM.
    """
    compilation = Compilation(announce, abort)
    with event.install_listener("numba:compile", compilation):
        yield compilation
