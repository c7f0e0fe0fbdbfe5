"""`nesting verify`: the exact check of a saved layout."""

from typer import Exit

import nesting
from nesting.cli import terminal
from nesting.cli.cargo import verify_cargo
from nesting.cli.options import LayoutFile
from nesting.cli.summary import state
from tetris_approx.cargo.formats import holds_cargo
from tetris_approx.support.wording import counted


def verify(path: LayoutFile) -> None:
    """Check a layout, and name each violation."""
    if holds_cargo(path):
        verify_cargo(path)
        return
    layout = nesting.Layout.load(path)
    violations = nesting.verify(layout)
    if violations:
        terminal.say(f"{path} is not valid: {counted(len(violations), 'violation')}")
        terminal.say("\n".join(f"  {violation.kind}: {violation}" for violation in violations))
        raise Exit(terminal.NOT_MET)
    terminal.say(f"{path} is valid{', but incomplete' if layout.status == 'incomplete' else ''}: {state(layout)}")
