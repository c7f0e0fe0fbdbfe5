"""Layouts in Matplotlib. One axes holds all sheets, since an axes for each would take seconds for a large job."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

from nesting.report import framing, marks

_POINTS_PER_INCH = 72
_PIXELS_PER_POINT, _MOST_PIXELS = 2.0, 8e6
_WIDE_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Arial Unicode MS")


def png(page: marks.Page) -> bytes:
    left, bottom, right, top = page.bounds
    zoom = min(_PIXELS_PER_POINT, math.sqrt(_MOST_PIXELS / ((right - left) * (top - bottom))))
    file = io.BytesIO()
    with tolerating_missing_glyphs():
        drawn(page).savefig(file, format="png", dpi=zoom * _POINTS_PER_INCH, pil_kwargs={"compress_level": 1})
    return file.getvalue()


def pdf(pages: Iterable[marks.Page], title: str) -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    file = io.BytesIO()
    with tolerating_missing_glyphs(), PdfPages(file, metadata={"Title": title}) as document:
        for page in pages:
            document.savefig(drawn(page))
    return file.getvalue()


@contextmanager
def tolerating_missing_glyphs() -> Iterator[None]:
    """A letter that no font has is drawn as a box, which says as much as a warning would."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def plain_text() -> dict[str, Any]:
    """The options that keep a user's text from being read as mathtext or TeX."""
    installed = {font.name for font in fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "family": families}


def drawn(page: marks.Page) -> Figure:
    left, bottom, right, top = page.bounds
    figure = Figure(figsize=((right - left) / _POINTS_PER_INCH, (top - bottom) / _POINTS_PER_INCH), facecolor="white")
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    first = next(mark.tile for mark in page.marks if isinstance(mark, marks.Parts))
    to_job = Affine2D().translate(-first.x, -first.y).scale(1 / first.scale).translate(*first.window[:2])
    (left, bottom), (right, top) = to_job.transform([(left, bottom), (right, top)])
    axes.set(xlim=(left, right), ylim=(bottom, top))
    transform = to_job + axes.transData
    for mark in page.marks:
        _draw(axes, mark, transform)
    for lines, colours, width, dashed in page.strokes:
        look: dict[str, Any] = {"linestyles": (0, (3, 2.5)) if dashed else "solid", "capstyle": "round"}
        strokes = LineCollection(lines, colors=colours, linewidths=width, transform=transform, snap=False, **look)
        axes.add_collection(strokes, autolim=False)
    return figure


def _draw(axes: Axes, mark: marks.Mark, transform: Transform) -> None:
    common: dict[str, Any] = {"transform": transform, "snap": False}
    match mark:
        case marks.Parts(tile, faint):
            outlines, fills = mark.outlines()
            edges: dict[str, Any] = {
                "edgecolors": framing.OUTLINE,
                "linewidths": 0 if faint else tile.stroke,
                "joinstyle": "round",
            }
            parts = PathCollection([_path(rings) for rings in outlines], facecolors=fills, **edges, **common)
            axes.add_collection(parts, autolim=False)
        case marks.Area(polygon, style):
            patch = PathPatch(_path(marks.rings([polygon])[0]), hatch=style.hatch * 4 or None, **common)
            patch.set(fc=to_rgba(style.fill, style.opacity), ec=style.edge, lw=style.width, joinstyle="round")
            axes.add_artist(patch)
        case marks.Caption(x, y, text, size, colour, bold, centred, angle):
            if centred:
                common.update(ha="center", va="center_baseline", rotation=angle, rotation_mode="anchor")
            axes.text(
                x, y, text, size=size, color=colour, weight="bold" if bold else "normal", **plain_text(), **common
            )


def _path(rings: list[np.ndarray]) -> Path:
    paths = [Path(ring, closed=True) for ring in rings]
    return paths[0] if len(paths) == 1 else Path.make_compound_path(*paths)
