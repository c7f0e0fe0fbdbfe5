import ast
import importlib
import inspect
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import config, njit
from numba.core import codegen, compiler, cpu, dispatcher

from nesting.search.kernels.struct import Struct, StructType
from tetris_approx.support import jit

KERNELS = """
import math
from tetris_approx.support.jit import entry, kernel

@kernel
def double(number):
    # Long enough that LLVM keeps it as a function.
    wave = 0.0
    for step in range(number):
        wave = LONG_SUM
    return 2 * number + (wave > 1e9)

@entry
def total(number: int):
    return double(number) + double(3)
""".replace("LONG_SUM", " + ".join(f"math.sin({k} * wave + step)" for k in range(20)))
SKIPPED_PASSES = ("inline_closure_likes", "nopython_rewrites")
ROOT = Path(jit.__file__).parents[2]


def package(folder, text):
    folder.mkdir()
    (folder / "kernels.py").write_text(text)
    return folder


def cache_name(folder, numbers=()):
    return jit._digest.__wrapped__(folder, numbers)


@pytest.fixture
def load_kernels(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(package(tmp_path / "package", KERNELS))
    yield lambda: importlib.import_module("kernels")
    sys.modules.pop("kernels", None)


def test_all_that_shapes_the_code_changes_the_cache(tmp_path, monkeypatch):
    folder = package(tmp_path / "package", KERNELS)
    names = [cache_name(folder), cache_name(folder, numbers=(-1,))]
    assert cache_name(folder) == names[0]
    (folder / "constants.py").write_text("WIDTH = 8")
    names.append(cache_name(folder))
    monkeypatch.setattr(config, "BOUNDSCHECK", not config.BOUNDSCHECK)
    names.append(cache_name(folder))
    other_options = tmp_path / "jit.py"
    other_options.write_text(Path(jit.__file__).read_text().replace('"reassoc", ', ""))
    names.append(runpy.run_path(str(other_options))["_digest"](folder))
    assert len(set(names)) == 5


def test_kernels_use_nothing_that_their_cache_does_not_know_of():
    sources = [path for top in ("nesting", "tetris_approx") for path in (ROOT / top).rglob("*.py")]
    sources = [path for path in sources if "support.jit import" in path.read_text()]
    assert sources
    for path in sources:
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        kernels = [value.py_func for value in vars(module).values() if hasattr(value, "py_func")]
        used = {name for kernel in kernels for name in kernel.__code__.co_names}
        if jit.entries(module.__name__):
            used -= {name for name, value in vars(module).items() if isinstance(value, int | float)}
        for node in ast.walk(ast.parse(inspect.getsource(module))):
            ours = isinstance(node, ast.ImportFrom) and node.module.startswith(("nesting", "tetris_approx"))
            if ours and not node.module.startswith("".join(module.__package__.partition(".kernels")[:2])):
                assert not used & {alias.asname or alias.name for alias in node.names}, path


def test_every_patch_applies_to_the_installed_numba(load_kernels):
    kernels = load_kernels()
    assert kernels.total(5) == 16
    assert len(kernels.double.signatures) == 1
    assert kernels.total.targetoptions["_nrt"] is False
    assert "kernels-" in str(kernels.total.stats.cache_path)
    inner = kernels.double.overloads[kernels.double.signatures[0]]
    assert not list(inner.library.get_defined_functions())
    assert not any(name in step for step in inner.metadata["pipeline_times"]["nopython"] for name in SKIPPED_PASSES)
    # A weak copy would give way to another, which may round differently.
    functions = kernels.total.overloads[kernels.total.signatures[0]].library.get_defined_functions()
    assert {function.linkage.name for function in functions} == {"external", "internal"}


def drop_private_options(monkeypatch):
    (options,) = (kind for kind in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(kind))
    for name in ("_nrt", "forceinline", "no_cfunc_wrapper"):
        monkeypatch.delattr(options, name)


def change_the_call_template(monkeypatch):
    original = dispatcher.Dispatcher.get_call_template
    monkeypatch.setattr(dispatcher.Dispatcher, "get_call_template", lambda self, *call: original(self, *call))


def change_the_library(monkeypatch):
    original = codegen.JITCPUCodegen.create_library

    def create_library(self, name):
        if inspect.stack(0)[1].filename == jit.__file__:
            raise TypeError("create_library() needs another argument")
        return original(self, name)

    monkeypatch.setattr(codegen.JITCPUCodegen, "create_library", create_library)


@pytest.mark.parametrize("change", [drop_private_options, change_the_call_template, change_the_library])
def test_kernels_compile_plainly_when_numba_has_changed(load_kernels, monkeypatch, change):
    change(monkeypatch)
    assert load_kernels().total(5) == 16


def test_nothing_is_cached_if_numba_saves_in_another_way(load_kernels, monkeypatch):
    monkeypatch.delattr(compiler.CompileResult, "_reduce")
    total = load_kernels().total
    assert total(5) == 16
    assert total.stats.cache_path is None


def test_tables_check_their_indices_when_numba_checks_bounds(monkeypatch):
    monkeypatch.setattr(config, "BOUNDSCHECK", 1)
    kind = StructType(numbers={}, tables={"line": "f8", "square": "f8"})
    struct, at = Struct(kind, line=np.arange(3.0), square=np.eye(2)), kind.at
    read = njit(lambda address, i, row, column: at(address).line[i] + at(address).square[row, column])
    assert read(struct.address, 2, 1, 1) == 3
    for indices in [(3, 0, 0), (-1, 0, 0), (0, 2, 0), (0, 0, 2)]:
        with pytest.raises(IndexError):
            read(struct.address, *indices)
