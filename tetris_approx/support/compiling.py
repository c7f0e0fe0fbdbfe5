"""Loading kernels ahead of a run, and compiling on all cores those that the cache lacks.

Numba compiles one function at a time in a process, so the work goes to child processes, which fill the cache. A
module is the unit of work, since its entry points share most of their inner kernels. Whoever compiles a module holds
a lock on a file, and that is all that the children of one process, or of several, know of each other.

Importing this does not import Numba.
"""

import gc
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tetris_approx.support.machine import processors

if TYPE_CHECKING:
    from tetris_approx.support.jit import Entry

_POLL_SECONDS = 0.04
# `multiprocessing` would import the user's script again, and refuses to work in a daemon such as a Dask worker.
_SERVE = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"

_compiling = threading.Lock()
_loaded: set[str] = set()


class CompilationStopped(Exception):
    """The caller's `stop` was set while there were kernels to compile."""


def load_modules(
    modules: Sequence[str], *, stop: threading.Event | None = None, on_compile: Callable[[], None] | None = None
) -> float:
    """Make every entry point of these modules ready to be called. Name the slowest to compile first.

    Returns the seconds spent compiling, or waiting for another thread or process to do so: zero if the cache had all.
    `on_compile` is called once before that begins. `stop` ends it with `CompilationStopped`, but never keeps kernels
    from being loaded from the cache.
    """
    if _loaded.issuperset(modules):
        return 0.0
    wait = _Wait(stop, on_compile)
    while _lacking(modules):
        wait.go_on()
        # One thread compiles at a time, since it takes every core.
        if _compiling.acquire(timeout=_POLL_SECONDS):
            try:
                _compile_in_children(_lacking(modules), wait)
                _load_here(modules, wait)
            finally:
                _compiling.release()
    _load_here(modules, wait)
    return wait.seconds


def in_use(module: str) -> bool:
    """Whether this process has code for any of a module's entry points, by `load_modules` or by a call."""
    return module in sys.modules and any(entry.dispatcher.signatures for entry in _entries(module))


def is_cached(module: str) -> bool:
    """Whether a new process would find all of a module's entry points in the cache."""
    return all(entry.cached for entry in _entries(module))


class _Wait:
    """One caller's wait for the compiler."""

    def __init__(self, stop: threading.Event | None, announce: Callable[[], None] | None) -> None:
        self._stop, self._announce = stop, announce
        self._began: float | None = None

    @property
    def seconds(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    def go_on(self) -> None:
        """Begin the wait or continue it, unless the caller has asked to stop."""
        if self._stop is not None and self._stop.is_set():
            raise CompilationStopped
        if self._began is None:
            self._began = time.monotonic()
            if self._announce:
                self._announce()


def _entries(module: str) -> list["Entry"]:
    from tetris_approx.support.jit import entries

    return entries(module)


def _lacking(modules: Sequence[str]) -> list[str]:
    return [module for module in modules if not all(entry.loaded or entry.cached for entry in _entries(module))]


def _load_here(modules: Sequence[str], wait: _Wait) -> None:
    """What the cache lacks is compiled in this process, where it can be stopped only between two kernels."""
    from tetris_approx.support.jit import on_each_compilation

    with on_each_compilation(wait.go_on):
        for module in modules:
            for entry in _entries(module):
                entry.load()
            _loaded.add(module)


def _compile_in_children(modules: Sequence[str], wait: _Wait) -> None:
    """Returns when the cache has the modules, or when no child is left to supply them."""
    modules = [module for module in modules if _lock_file(module)]
    # In a frozen or embedding application, the executable is that application.
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        return
    with ExitStack() as stack:
        children = []
        with suppress(OSError):
            for _ in range(min(processors(), len(modules))):
                children.append(stack.enter_context(_child(modules)))
        while (lacking := _lacking(modules)) and any(child.poll() is None for child in children):
            wait.go_on()
            # The first load takes a while, and is better spent waiting.
            _load_here([module for module in modules if module not in lacking], wait)
            time.sleep(_POLL_SECONDS)


@contextmanager
def _child(modules: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
    # A child has no terminal: Ctrl-C is the parent's to handle, and one that Ctrl-Z had halted would keep its lock.
    # It is silent too, since the parent meets any error again when it compiles for itself.
    with subprocess.Popen(
        [sys.executable, "-c", _SERVE, json.dumps(list(modules)), *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def serve(listed: str) -> None:
    """The child's side: compile each module that nobody else has taken, and see the others done."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Nearly all that the compiler allocates stays in use, and this process is short-lived.
    gc.disable()
    # Numba would spend a third of a second importing SciPy, for linear algebra that no kernel uses.
    sys.modules["scipy"] = None  # type: ignore[assignment]
    modules = json.loads(listed)
    while modules := _lacking(modules):
        for module in modules:
            with _claim(module) as claimed:
                if claimed:
                    _supply(module)
        time.sleep(_POLL_SECONDS)
    os._exit(0)


def _supply(module: str) -> None:
    for entry in _entries(module):
        if not entry.cached:
            entry.load()
        if not entry.cached:
            # The disk is full, say. The parent will compile for itself.
            os._exit(1)


def _end_with_parent() -> None:
    """Standard input ends when the parent does, however that comes about."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # There, a thread that waits in a read of standard input can block the loading of libraries.
        pipe = ctypes.c_void_p(msvcrt.get_osfhandle(0))
        while ctypes.windll.kernel32.PeekNamedPipe(pipe, None, 0, None, None, None):
            time.sleep(_POLL_SECONDS)
    else:
        os.read(0, 1)
    os._exit(1)


def _lock_file(module: str) -> Path | None:
    """None if there is nowhere to keep the module's code."""
    folder = _entries(module)[0].folder
    return folder / f"{module}.lock" if folder else None


@contextmanager
def _claim(module: str) -> Iterator[bool]:
    """Whether the module is this process's to compile. The system frees the lock when its holder dies."""
    with ExitStack() as stack:
        claimed = True
        # Where files cannot be locked, some work is done twice.
        with suppress(OSError):
            if path := _lock_file(module):
                claimed = _locked(stack.enter_context(path.open("ab")).fileno())
        yield claimed


def _locked(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
