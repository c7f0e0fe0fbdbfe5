"""The one place that sets Numba's options, for this package's kernels and for those of `nesting`.

A kernel may use what its own folder defines, and the numbers that a cached kernel's file imports: the cache knows
of nothing else.

Several things here lean on Numba's internals, each to save time or to make runs repeat. Each first checks that
this version of Numba has what it needs, and otherwise leaves the kernel to be compiled in the plain way.
"""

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
_STRICT = {"nogil": True, "error_model": "numpy"}
_FAST = {**_STRICT, "fastmath": _FAST_MATH}


def compiled(function: Function) -> Function:
    """A cached kernel that may allocate arrays and keeps strict floating-point rules."""
    return _cached(function, _STRICT)


def entry(function: Function) -> Function:
    """A cached kernel that Python calls. It must neither allocate nor return an array."""
    return _cached(function, _lean())


def kernel(function: Function) -> Function:
    """A kernel that only other kernels call, and that never allocates."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """A small kernel that LLVM merges into its callers."""
    return _inner(function, forceinline=True)


def _lean() -> dict[str, Any]:
    """Kernels that never allocate need no reference counts, which double the cost of passing a tuple of arrays."""
    return _FAST | _known(_nrt=False)


def _known(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _inner(function: Function, *, forceinline: bool) -> Function:
    options = _known(forceinline=forceinline, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    dispatcher = njit(**_lean(), **options)(function)
    # Left alone, Numba compiles a kernel again for each constant and each width of integer that it is given.
    resolve: Any = getattr(dispatcher, "get_call_template", None)
    if _parameters(resolve) == ["args", "kws"]:
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(Function, dispatcher)


def _parameters(function: Any) -> list[str] | None:
    return list(inspect.signature(function).parameters) if callable(function) else None


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and kind.signed:
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


def _cached(function: Function, options: dict[str, Any]) -> Function:
    options = options | _known(no_cfunc_wrapper=True) | _self_contained()
    numbers = tuple(value for value in function.__globals__.values() if isinstance(value, int | float))
    folder = _cache_folder(Path(inspect.getfile(function)).parent, numbers)
    if folder is not None and not config.DISABLE_JIT:
        # Numba reads the setting while it decorates, so other users of Numba never see the change.
        setting, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher = njit(cache=True, **options)(function)
        finally:
            config.CACHE_DIR = setting
        # A cache anywhere else could hold old code.
        if Path(dispatcher.stats.cache_path).resolve().is_relative_to(folder.resolve()):
            return cast(Function, dispatcher)
    return cast(Function, njit(**options)(function))


def _self_contained() -> dict[str, Any]:
    """The option that makes a cached kernel call its own copies of the inner kernels.

    Numba links those copies weakly, so in the process that compiles them the originals win. The originals are
    optimised once less and round differently: a seeded run would not repeat once the code came from the cache.
    """
    try:
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class SelfContained(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            with suppress(AttributeError, TypeError):
                self.state.library = _self_contained_library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": SelfContained}


def _self_contained_library(codegen: Any, name: str) -> Any:
    library = codegen.create_library(name)
    library.enable_object_caching()
    optimise = library._optimize_final_module

    def optimise_and_hide_copies() -> None:
        optimise()
        with suppress(AttributeError):
            for function in library.get_defined_functions():
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "internal"

    library._optimize_final_module = optimise_and_hide_copies
    return library


@cache
def _cache_folder(package: Path, numbers: tuple[float, ...] = ()) -> Path | None:
    """A writable folder named after all that shapes the code, since Numba looks only at a kernel's own file."""
    digest = hashlib.sha256(repr((numbers, bool(config.BOUNDSCHECK))).encode())
    # Kernels in a folder within `kernels` may call those in it.
    shared = sorted(package.parent.glob("*.py")) if package.parent.name == "kernels" else []
    for source in [Path(__file__), *shared, *sorted(package.glob("*.py"))]:
        digest.update(source.read_bytes())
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
