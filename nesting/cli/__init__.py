"""The command line: one module for each command, each a plain caller of the library."""

import gc
from typing import Annotated

import typer

from nesting.cli import terminal
from nesting.cli.bench import bench
from nesting.cli.cargo import cargo
from nesting.cli.compile import compile_
from nesting.cli.convert import convert
from nesting.cli.draw import draw
from nesting.cli.examples import examples
from nesting.cli.options import with_groups
from nesting.cli.serve import serve
from nesting.cli.solve import solve
from nesting.cli.verify import verify
from tetris_approx.support.streams import guard_standard_streams

# Help is plain text, because laying it out with Rich would double the time that it takes to appear.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for command in (solve, serve, cargo, verify, draw, convert, bench, examples, compile_):
    app.command(command.__name__.rstrip("_"))(terminal.reporting(with_groups(command)))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            terminal.say(f"polygon-nesting {version('polygon-nesting')}")
        except PackageNotFoundError:
            terminal.say("polygon-nesting, not installed")
        raise typer.Exit


@app.callback()
def _nesting(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Nest polygons on sheets, and load cargo into containers.

    The exit status is 0 for a valid result, 1 if something required was not placed or a layout is not valid, and 2
    for bad input.
    """


def main() -> None:
    guard_standard_streams()
    try:
        app(prog_name="nesting")
    finally:
        # Spares the interpreter a last collection of Numba's and Matplotlib's objects on its way out.
        gc.freeze()
