"""The one place that sets Numba's options, for this package's kernels and for those of `nesting`.

A kernel may use what its own folder defines, and the numbers that a cached kernel's file imports: the cache knows
of nothing else. The annotations of a kernel that Python calls are its signature, so that it can be compiled ahead:
each is `int`, `float`, `bool`, an array from `support.arrays`, or a `NamedTuple` of these.

Several things here lean on Numba's internals, each to save time or to make runs repeat. Each first checks that
this version of Numba has what it needs, and otherwise leaves the kernel to be compiled in the plain way.
"""

import hashlib
import importlib
import inspect
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite.binding import parse_assembly
from numba import config, njit, typeof, types
from numba.core import event

from tetris_approx.support.kernel_cache import KernelCache, fits_numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Comparisons with NaN and infinity keep their meaning, so "nnan" and "ninf" are left out.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
_STRICT = {"nogil": True, "error_model": "numpy"}
_FAST = {**_STRICT, "fastmath": _FAST_MATH}
# These passes take a twentieth of the time to look for closures and sums of whole arrays, which kernels do not have.
_NEEDLESS_PASSES = {"InlineClosureLikes", "NopythonRewrites"}

_entries: defaultdict[str, dict[str, "Entry"]] = defaultdict(dict)
# For each inner kernel's library, its own LLVM module and the libraries of the functions that it calls.
_inner_code: dict[Any, tuple[Any, list[Any]]] = {}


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
    dispatcher = njit(**_lean(), **options, **_with_library(_for_callers_only))(function)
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
    dispatcher = njit(**options, **_known(no_cfunc_wrapper=True), **_with_library(_self_contained))(function)
    if not config.DISABLE_JIT:
        _entries[function.__module__][function.__name__] = Entry(dispatcher)
    return cast(Function, dispatcher)


class Entry:
    """A kernel that Python calls, with its cache."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher, function = dispatcher, dispatcher.py_func
        self._cache: KernelCache | None = None
        if fits_numba(dispatcher):
            source = Path(inspect.getfile(function))
            numbers = tuple(value for value in function.__globals__.values() if isinstance(value, int | float))
            name, sources = f"{source.stem}.{function.__name__}", _digest(source.parent, numbers)
            self._cache = dispatcher._cache = KernelCache(name, source.parent, sources)

    @cached_property
    def signature(self) -> tuple[Any, ...]:
        function = self.dispatcher.py_func
        hints = get_type_hints(function, include_extras=True)
        return tuple(typeof(_example(hints[name])) for name in inspect.signature(function).parameters)

    @property
    def loaded(self) -> bool:
        return self.signature in self.dispatcher.overloads

    @property
    def cached(self) -> bool:
        return self._cache is not None and self._cache.holds(self.signature, self.dispatcher.targetctx)

    @property
    def folder(self) -> Path | None:
        """Where its code is saved, if anywhere."""
        return self._cache.cache_path if self._cache else None

    def load(self) -> None:
        """From the cache, or else by compiling it here."""
        self.dispatcher.compile(self.signature)


def entries(module: str) -> list[Entry]:
    """Those that a module defines."""
    importlib.import_module(module)
    return list(_entries[module].values())


def _example(hint: Any) -> Any:
    if hint in (int, float, bool):
        return hint()
    if get_origin(hint) is Annotated:
        dtype, axes = get_args(hint)[1]
        return np.empty((2,) * axes, dtype)
    if hasattr(hint, "_fields"):
        return hint(*map(_example, get_type_hints(hint, include_extras=True).values()))
    raise TypeError(f"{hint} does not say enough to compile a kernel for it")


@contextmanager
def on_each_compilation(call: Callable[[], None]) -> Iterator[None]:
    """Call a function whenever this thread begins to compile a kernel, inner ones included. It may raise."""
    thread = threading.get_ident()

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if threading.get_ident() == thread:
                call()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _with_library(adjust: Callable[[Any], None]) -> dict[str, Any]:
    """The option for a shorter pipeline, in which a function first adjusts the library that will hold the LLVM code."""
    try:
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class Adjusted(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            with suppress(AttributeError, TypeError):
                library = self.state.targetctx.codegen().create_library(function.__qualname__)
                library.enable_object_caching()
                adjust(library)
                self.state.library = library
            return super().compile_extra(function)

        def define_pipelines(self) -> Any:
            pipelines = super().define_pipelines()
            with suppress(AttributeError, TypeError, ValueError):
                for pipeline in pipelines:
                    pipeline.passes[:] = [step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS_PASSES]
                    pipeline.finalize()
            return pipelines

    return {"pipeline_class": Adjusted}


def _for_callers_only(library: Any) -> None:
    """Keep an inner kernel's code as it is written, for the entry points to link and optimise.

    Left alone, Numba links it with all that it calls, optimises that and makes machine code of it, at every level of
    the calls. That is over a third of the time, and none of the machine code ever runs.
    """
    own, callees, finalize = library._final_module, library._linking_libraries, library._finalize_final_module
    own.data_layout = library.codegen._data_layout

    def set_aside() -> None:
        _inner_code[library] = own, callees
        # Numba still writes to the kernel's variable for its environment.
        variables = [str(variable) for variable in own.global_variables if variable.linkage.name == "common"]
        library._final_module = parse_assembly("\n".join(variables))
        finalize()

    library._optimize_functions = lambda module: setattr(module, "data_layout", own.data_layout)
    library._get_module_for_linking = cache(lambda: _with_callees(library))
    library.finalize = set_aside


def _with_callees(library: Any) -> Any:
    """An LLVM module with an inner kernel and all that it calls."""
    reached = [library]
    for caller in reached:
        if caller in _inner_code:
            reached += [callee for callee in dict.fromkeys(_inner_code[caller][1]) if callee not in reached]
    module, *others = [_inner_code[found][0].clone() for found in reached if found in _inner_code]
    # Numba's own functions come last, since only those that are called already are linked.
    others += [found._get_module_for_linking().clone() for found in reached if found not in _inner_code]
    for other in others:
        module.link_in(other)
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == "external":
            function.linkage = "linkonce_odr"
    return module


def _self_contained(library: Any) -> None:
    """Make an entry point call its own copies of the functions that are linked into it.

    Numba links them weakly, so the copy that a process happened to load first would win. Copies round differently, and
    a seeded run would not repeat.
    """
    optimise = library._optimize_final_module

    def hide_copies_and_optimise() -> None:
        with suppress(AttributeError):
            for function in library.get_defined_functions():
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "internal"
        optimise()

    library._optimize_final_module = hide_copies_and_optimise


@cache
def _digest(package: Path, numbers: tuple[float, ...] = ()) -> str:
    """Of the sources and the options that shape the code of a folder's kernels."""
    digest = hashlib.sha256(repr((numbers, bool(config.BOUNDSCHECK))).encode())
    # Kernels in a folder within `kernels` may call those in it.
    shared = sorted(package.parent.glob("*.py")) if package.parent.name == "kernels" else []
    for source in [Path(__file__), *shared, *sorted(package.glob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
