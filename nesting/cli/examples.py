"""`nesting examples`: copy out the example jobs and drawings that come with the package."""

import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument

from nesting.cli import terminal
from nesting.errors import OutputError
from nesting.formats.examples import examples_folder


def examples(folder: Annotated[Path, Argument(help="A folder that does not exist yet.")] = Path("instances")) -> None:
    """Copy the example jobs and drawings into a new folder."""
    source = examples_folder()
    if folder.exists():
        raise OutputError(f"{folder}: it exists already; name a new folder")
    try:
        # File by file, so that the copies do not inherit a read-only installation's permissions.
        for path in (path for path in sorted(source.rglob("*")) if path.is_file()):
            target = folder / path.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    except OSError as error:
        raise OutputError(f"{folder}: cannot be written: {error.strerror or error}") from None
    terminal.say(f"Copied the examples. Try: nesting solve {folder / 'fasano-table4.json'} -o layout.png")
