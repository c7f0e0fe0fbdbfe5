"""Compiling in child processes, and the cache, on toy kernels."""

import importlib
import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numba import config
from numba.core import codegen

from tetris_approx.support import compiling, jit, kernel_cache
from tetris_approx.support.compiling import CompilationStopped, in_use, is_cached, load_modules

ROOT = Path(jit.__file__).parents[2]
KERNELS = """
import os, sys, time
from pathlib import Path
from typing import NamedTuple

from tetris_approx.support.arrays import Floats1
from tetris_approx.support.jit import entry, kernel

# A child that meets the file `hold` says who it is, and stays busy.
if sys.argv[0] == "-c" and Path(__file__).with_name("hold").exists():
    Path(__file__).with_name(f"{os.getpid()}.pid").touch()
    time.sleep(300)

class Scaled(NamedTuple):
    values: Floats1
    factor: float

@kernel
def _term(scaled, index):
    return scaled.factor * scaled.values[index]

@entry
def total(scaled: Scaled, count: int) -> float:
    result = 0.0
    for index in range(count):
        result += _term(scaled, index)
    return result
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="asks after processes by signals")


class Toys:
    """Two modules of kernels in a folder of their own, which have never been compiled."""

    def __init__(self, folder):
        self.folder = folder
        self.modules = [f"toy_{uuid.uuid4().hex}" for _ in range(2)]
        self.first = self.modules[:1]
        folder.mkdir()
        for module in self.modules:
            (folder / f"{module}.py").write_text(KERNELS)

    def forget(self):
        """As if this were a new process."""
        kernel_cache._folders.cache_clear()
        for module in self.modules:
            sys.modules.pop(module, None)
            compiling._loaded.discard(module)

    def compiled_here(self, module):
        """Check the kernel's result, and say whether this process had to compile it."""
        toy = importlib.import_module(module)
        assert toy.total(toy.Scaled(np.arange(4.0), 2.0), 3) == 6
        assert len(toy.total.signatures) == 1
        return bool(toy.total.stats.cache_misses)

    def script(self, text):
        """Start a script, which has no main guard."""
        path = self.folder.with_name(f"{uuid.uuid4().hex}.py")
        path.write_text(f"from tetris_approx.support.compiling import *\nmodules = {self.modules}\n{text}")
        env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(self.folder)])}
        return subprocess.Popen([sys.executable, path], env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def hold(self):
        (self.folder / "hold").touch()

    def held_children(self):
        return eventually(lambda: [int(path.stem) for path in self.folder.glob("*.pid")])


@pytest.fixture
def toys(tmp_path, monkeypatch):
    toys = Toys(tmp_path / "package")
    monkeypatch.syspath_prepend(toys.folder)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    # Under some test runners this process is itself a `python -c`.
    monkeypatch.setattr(sys, "argv", ["pytest"])
    yield toys
    toys.forget()


@pytest.fixture
def no_children(monkeypatch):
    def refuse(*_, **__):
        raise BlockingIOError("too many processes")

    monkeypatch.setattr(subprocess, "Popen", refuse)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def has_ended(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return not state or state.startswith("Z")


def already_set():
    stop = threading.Event()
    stop.set()
    return stop


def forbid_writing(monkeypatch, folder):
    """Permissions would not stop the superuser."""
    touch = Path.touch

    def guarded(path, *arguments):
        if path.is_relative_to(folder):
            raise PermissionError(path)
        touch(path, *arguments)

    monkeypatch.setattr(Path, "touch", guarded)


def test_children_compile_what_is_asked_for_and_later_starts_only_load(toys):
    (first, second), heard = toys.modules, []
    assert load_modules([first], on_compile=lambda: heard.append("compiling")) > 0
    assert not toys.compiled_here(first)
    assert (in_use(first), in_use(second), is_cached(second)) == (True, False, False)
    toys.forget()
    for _ in range(2):
        assert load_modules([first], stop=already_set(), on_compile=lambda: heard.append("again")) == 0
    assert not toys.compiled_here(first)
    assert heard == ["compiling"]


def test_threads_and_scripts_can_all_compile_at_once(toys):
    with toys.script("load_modules(modules); print('once')") as script, ThreadPoolExecutor(3) as pool:
        waits = list(pool.map(load_modules, [toys.modules, toys.modules[::-1], toys.first]))
        assert script.communicate()[0].split() == [b"once"]
    assert all(waits)
    assert not any(map(toys.compiled_here, toys.modules))


def test_a_module_that_another_has_claimed_is_left_until_that_one_lets_go(toys):
    first, second = toys.modules
    with ThreadPoolExecutor(1) as pool:
        with compiling._claim(first) as claimed:
            assert claimed
            wait = pool.submit(load_modules, toys.modules)
            eventually(lambda: is_cached(second))
            assert not is_cached(first)
        assert wait.result() > 0
    assert not toys.compiled_here(first)


def test_a_stop_that_is_set_already_starts_nothing(toys):
    with pytest.raises(CompilationStopped):
        load_modules(toys.modules, stop=already_set(), on_compile=pytest.fail)


@posix_only
def test_a_stop_ends_the_children_and_the_threads_that_wait_for_them(toys):
    toys.hold()
    first_stop, second_stop, waiting = threading.Event(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(load_modules, toys.modules, stop=first_stop)
        children = toys.held_children()
        second = pool.submit(load_modules, toys.modules, stop=second_stop, on_compile=waiting.set)
        waiting.wait()
        second_stop.set()
        second_error = second.exception()
        first_stop.set()
    assert isinstance(second_error, CompilationStopped)
    assert isinstance(first.exception(), CompilationStopped)
    assert all(map(has_ended, children))


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_child_outlives_its_parent(toys, name):
    toys.hold()
    heed_interrupts = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with toys.script(f"{heed_interrupts}; load_modules(modules)") as script:
        children = toys.held_children()
        script.send_signal(getattr(signal, name))
        assert script.wait(60)
    eventually(lambda: all(map(has_ended, children)))


def test_kernels_compile_here_if_no_child_can_start(toys, no_children):
    assert load_modules(toys.first) > 0
    assert toys.compiled_here(*toys.first)
    assert is_cached(*toys.first)


def test_kernels_compile_here_if_the_children_die(toys, monkeypatch):
    monkeypatch.setattr(compiling, "_SERVE", "raise MemoryError")
    assert load_modules(toys.first) > 0
    assert toys.compiled_here(*toys.first)


def test_an_application_that_embeds_python_is_not_started_again(toys, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/opt/cad/bin/cad")
    monkeypatch.setattr(subprocess, "Popen", pytest.fail)
    assert load_modules(toys.first) > 0


def test_compiling_here_can_be_stopped_and_taken_up_again(toys, no_children):
    stop = threading.Event()
    with pytest.raises(CompilationStopped), jit.on_each_compilation(stop.set):
        load_modules(toys.first, stop=stop)
    assert not in_use(*toys.first)
    assert load_modules(toys.first) > 0
    assert toys.compiled_here(*toys.first)


def test_kernels_compile_here_if_nothing_can_be_written(toys, monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_cache, "_bases", lambda package: [tmp_path / "cache"])
    forbid_writing(monkeypatch, tmp_path)
    monkeypatch.setattr(subprocess, "Popen", pytest.fail)
    assert load_modules(toys.first) > 0
    assert toys.compiled_here(*toys.first)
    assert not is_cached(*toys.first)
    assert load_modules(toys.first, stop=already_set()) == 0


def test_a_cache_that_cannot_be_written_is_read_and_the_rest_goes_elsewhere(toys, no_children, monkeypatch, tmp_path):
    first, second = toys.modules
    load_modules([first])
    toys.forget()
    forbid_writing(monkeypatch, toys.folder)
    monkeypatch.setattr(kernel_cache.platformdirs, "user_cache_path", lambda name: tmp_path / "home")
    assert load_modules([first]) == 0
    assert load_modules([second]) > 0
    assert [path.name.split(".")[0] for path in (tmp_path / "home").rglob("*.kernel")] == [second]


def test_the_cache_outlasts_new_file_times_but_not_a_new_processor(toys, no_children, monkeypatch):
    load_modules(toys.first)
    for path in toys.folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    toys.forget()
    assert is_cached(*toys.first)
    monkeypatch.setattr(codegen.JITCPUCodegen, "magic_tuple", lambda self: ("another", "processor", ""))
    assert not is_cached(*toys.first)


def test_a_damaged_file_is_compiled_again(toys, no_children):
    load_modules(toys.first)
    (path,) = toys.folder.rglob("*.kernel")
    path.write_bytes(path.read_bytes()[:-100])
    for compiles in (True, False):
        toys.forget()
        assert bool(load_modules(toys.first)) == compiles
        assert toys.compiled_here(*toys.first) == compiles
