"""`nesting serve`: the studio in the browser."""

import threading
import webbrowser
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nesting.cli import terminal
from nesting.errors import InputError


def serve(
    inputs: Annotated[
        list[Path] | None, Argument(metavar="[INPUT]...", help="Drawings, cut lists, a job or a layout to begin with.")
    ] = None,
    *,
    port: Annotated[
        int | None, Option(metavar="N", min=0, max=65535, help="0 takes any free one.  [default: 8642 if it is free]")
    ] = None,
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open the page in the default browser.")] = True,
) -> None:
    """Open the studio: add drawings, watch them nest, move and lock parts, and download the result.

    It prints the page's address, which works on this machine only. Ctrl-C ends it.
    """
    from nesting.web.intake import local_sources
    from nesting.web.server import serving
    from nesting.web.studio import Studio

    with closing(Studio(local_sources(inputs or []))) as studio:
        for source in studio.state.work.draft.sources:
            # A drawing's faults are best seen, and mended, on the page.
            if source.found.error and not source.found.drawings:
                raise InputError(source.found.error)
        with terminal.stop_on_interrupt() as stop, serving(studio, port) as address:
            terminal.say(address)
            terminal.tell("The studio is at this address. Download your work before you end it with Ctrl-C.")
            if browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            # Windows lets no signal into a wait without an end.
            while not stop.wait(0.2):
                pass
