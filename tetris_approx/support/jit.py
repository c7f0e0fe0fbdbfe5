"""The one place that sets Numba's options, for this package's kernels and for those of `nesting`."""

import getpass
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import platformdirs
from numba import config, njit, types

Function = TypeVar("Function", bound=Callable[..., Any])

# Comparisons with NaN and infinity keep their meaning, so "nnan" and "ninf" are left out.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
_COMMON = {"nogil": True, "error_model": "numpy"}
# Kernels that never allocate need no reference counts, which otherwise double the cost of passing
# a tuple of arrays. `_nrt` is a private option of Numba.
_LEAN = {**_COMMON, "_nrt": False, "fastmath": _FAST_MATH}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A cached kernel that may allocate arrays and keeps strict floating-point rules."""
    return _cached(function, _COMMON)


def entry(function: Function) -> Function:
    """A cached kernel that Python calls. It must neither allocate nor return an array."""
    return _cached(function, _LEAN)


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call, and that never allocates."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A small kernel that LLVM merges into its callers."""
    return _inner(function, forceinline=True)


def _inner(function: Function, *, forceinline: bool) -> Function:
    dispatcher = njit(forceinline=forceinline, **_LEAN, **_INNER)(function)
    if not config.DISABLE_JIT:
        # Left alone, Numba compiles a kernel again for each constant and each width of integer that it is given.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and kind.signed:
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


def _cached(function: Function, options: dict[str, Any]) -> Function:
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    # Numba reads the setting while it decorates, so other users of Numba never see the change.
    setting, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return cast(Function, njit(cache=folder is not None, no_cfunc_wrapper=True, **options)(function))
    finally:
        config.CACHE_DIR = setting


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after the package's kernels, since Numba misses edits to callees in other files."""
    sources = (path.read_bytes() for path in sorted(package.glob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"_jit" in text or b"numba" in text))
    for base in _cache_bases(package):
        folder = base / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_bases(package: Path) -> Iterator[Path]:
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR)
    yield package / "__pycache__"
    yield platformdirs.user_cache_path("polygon-nesting")
    with suppress(OSError, KeyError):
        scratch = Path(tempfile.gettempdir()) / f"polygon-nesting-{getpass.getuser()}"
        scratch.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so a folder that someone else made is not to be trusted.
        if not hasattr(os, "getuid") or scratch.lstat().st_uid == os.getuid():
            yield scratch
