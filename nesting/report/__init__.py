"""Pictures of a layout, and its HTML report. Matplotlib is imported only when a picture is made."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from nesting.errors import InputError
from nesting.layout import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nesting.cutting.plan import SheetPlan

# Matplotlib takes about a millisecond for each text.
_MOST_LABELS = 250


def plot(layout: Layout) -> "Figure":
    """Every sheet on a new figure, whose axes have the coordinates of the first sheet."""
    from nesting.report import figure, framing, marks

    return figure.drawn(marks.page(layout, framing.patterns(layout), _MOST_LABELS))


def picture(layout: Layout, format: str) -> bytes:
    """A `"png"` of all sheets, or a `"pdf"` with a page for each, to take to the saw."""
    from nesting.report import figure, framing, marks, saw_pages, wording

    if format == "png":
        return figure.png(marks.page(layout, framing.patterns(layout), _MOST_LABELS))
    if format == "pdf":
        return figure.pdf(saw_pages.pages(layout), wording.title(layout))
    raise InputError(f"a picture's format must be png or pdf, not {format!r}")


def order_picture(layout: Layout, format: str, *, plans: Sequence["SheetPlan"]) -> bytes:
    """The order of the cuts: a `"png"` of all sheets, or a `"pdf"` with a page for each distinct one."""
    from nesting.report import cut_order, figure, framing, wording

    patterns = framing.patterns(layout)
    if format == "png":
        return figure.png(cut_order.page(layout, patterns, plans))
    return figure.pdf((cut_order.page(layout, [pattern], plans) for pattern in patterns), wording.title(layout))


def preview_svg(layout: Layout) -> str:
    """Every sheet in one SVG picture, for notebooks. It is not to scale."""
    from nesting.report.svg import overview_svg

    return overview_svg(layout)


def html(layout: Layout) -> str:
    """One self-contained page: each sheet, the parts, the convergence curve and the stages."""
    from nesting.report.document import document

    return document(layout)
