"""`nesting compile`: fill the kernel cache ahead of the first run."""

from functools import partial

from nesting import kernels
from nesting.cli import terminal
from nesting.cli.progress import wait_for_kernels
from nesting.errors import OutputError
from tetris_approx.cargo.solve import KERNEL_MODULES
from tetris_approx.support.compiling import is_cached, load_modules


def compile_() -> None:
    """Compile everything now, so that no later run waits for it.

    The code is for this machine's processor. Other users can use it if they can read it, as in a container's image.
    """
    modules = [*KERNEL_MODULES, *kernels.modules(~kernels.Kernels(0))]
    seconds = wait_for_kernels(partial(load_modules, modules))
    if not all(map(is_cached, modules)):
        raise OutputError("the compiled code cannot be saved; set NUMBA_CACHE_DIR to a folder that can be written")
    terminal.say(f"Compiled in {seconds:.0f} s." if seconds else "Everything is compiled already.")
