"""`nesting draw`: a saved layout in other formats."""

import nesting
from nesting.cli import terminal
from nesting.cli.cargo import draw_cargo
from nesting.cli.options import LayoutFile
from nesting.cli.outputs import OutputOptions
from tetris_approx.cargo.formats import holds_cargo
from tetris_approx.support.wording import counted


def draw(path: LayoutFile, *, outputs: OutputOptions) -> None:
    """Write a saved layout as a picture, or for the cutter.

    The formats are .png, .svg, .pdf, .dxf, .html, .csv, .sparrow.json and .cgshop.json; .cut.dxf and .cut.svg for the
    tool's paths; and .cut.png and .cut.pdf for their order. For cargo they are .png, .svg, .pdf, .html, .glb, .gltf
    and .stl.
    """
    if not outputs.files:
        raise nesting.InputError("name the file to write with -o, as in -o layout.png")
    with terminal.protecting_inputs(outputs.files, split=outputs.split):
        layout = None if holds_cargo(path) else nesting.Layout.load(path)
    if layout is None:
        if outputs.remnant or outputs.lead_in or outputs.labels:
            raise nesting.InputError(f"{path}: --labels, --lead-in and --remnant are for sheets, and this is cargo")
        draw_cargo(path, outputs.files)
        return
    outputs.check(layout.job)
    # A picture is how one finds the fault in a layout, so an invalid one is drawn too.
    if violations := nesting.verify(layout):
        terminal.tell(f"note: {path} is not valid: {counted(len(violations), 'violation')}, first {violations[0]}")
    outputs.write(layout)
