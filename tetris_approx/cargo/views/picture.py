"""A layout on one Matplotlib figure: from two opposite corners, and squarely from three sides."""

import io
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tetris_approx.cargo.job import polyhedron
from tetris_approx.cargo.layout import Layout, loaded_counts, placed_components
from tetris_approx.cargo.rotations import corners
from tetris_approx.cargo.views import appearance
from tetris_approx.cargo.views.depth_buffer import Camera, DepthBuffer
from tetris_approx.core.problem import Floats, Ints, envelope

_DOTS_PER_INCH = 120
_INCHES = (12.0, 9.0)
# The caption, the camera's azimuth and elevation, and the place on the figure.
_VIEWS = (
    ("From above, at high x and low y", (-55, 25), (0.02, 0.43, 0.47, 0.46)),
    ("From above, at low x and high y", (125, 25), (0.51, 0.43, 0.47, 0.46)),
    ("Top: x across, y up", (-90, 90), (0.02, 0.11, 0.3, 0.27)),
    ("Side: x across, z up", (-90, 0), (0.35, 0.11, 0.3, 0.27)),
    ("End: y across, z up", (0, 0), (0.68, 0.11, 0.3, 0.27)),
)
_MOST_IN_LEGEND = 12
_PIECES_PER_LINE = 40


def plot(layout: Layout) -> Figure:
    figure = Figure(figsize=_INCHES, dpi=_DOTS_PER_INCH)
    figure.text(0.02, 0.965, appearance.title(layout), size=15, weight="bold", parse_math=False)
    size = " × ".join(f"{side:.6g}" for side in np.diff(polyhedron(layout.job).bounds, axis=0)[0])
    facts = f"{appearance.headline(layout)}. Container {size} {appearance.plain(layout.job.units or '')}"
    figure.text(0.02, 0.938, facts, size=11, parse_math=False)
    markings, components = appearance.markings(layout), placed_components(layout)
    for caption, angles, place in _VIEWS:
        left, bottom, width, height = place
        figure.text(left + width / 2, bottom + height + 0.008, caption, size=10, ha="center", color="#555555")
        pixels = round(width * _INCHES[0] * _DOTS_PER_INCH)
        _draw_view(figure.add_axes(place), layout, components, Camera.at(*angles), markings, pixels)
    _add_legend(figure, layout, markings[1:])
    return figure


def picture(layout: Layout, kind: str) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        plot(layout).savefig(file, format=kind)
    return file.getvalue()


def _draw_view(
    axes: Axes,
    layout: Layout,
    components: tuple[Floats, Ints],
    camera: Camera,
    markings: list[appearance.Marking],
    pixels: int,
) -> None:
    bounds = polyhedron(layout.job).bounds
    origin, (boxes, owners) = bounds[0], components
    points = [marking.segments.reshape(-1, 3) for marking in markings]
    # An invalid layout may reach outside its container, which the picture should show.
    reach = envelope(np.concatenate([boxes, bounds[None]]))
    if (np.abs(reach - bounds) > layout.job.tolerance).any():
        points.append(corners(reach))
    flat = camera.project(np.concatenate(points) - origin)[:, :2]
    border = 0.02 * np.ptp(flat, axis=0).max()
    window = np.array([flat.min(axis=0) - border, flat.max(axis=0) + border])
    depths = DepthBuffer(camera, window, pixels, boxes - origin)
    image = depths.coloured(appearance.kind_colours(layout.job)[appearance.kinds_of(layout)[owners]], owners)
    extent = (0, image.shape[1], 0, image.shape[0])
    axes.imshow((255 * image).astype(np.uint8), origin="lower", extent=extent, interpolation="bilinear")
    steps = np.linspace(0, 1, _PIECES_PER_LINE + 1)[:, None]
    for marking in markings:
        ends = camera.project(marking.segments - origin)
        along = ends[:, None, 0] + steps * (ends[:, None, 1] - ends[:, None, 0])
        pieces = np.stack([along[:, :-1], along[:, 1:]], axis=2).reshape(-1, 2, 3)
        # What the load hides shows faintly, except for the balance, which is always hidden.
        faint = depths.hides(pieces.mean(axis=1)) & (marking.label not in ("balance box", "centre of mass"))
        for chosen, opacity in ((faint, 0.15), (~faint, 1.0)):
            lines = list((pieces[chosen, :, :2] - window[0]) / depths.pixel)
            axes.add_collection(LineCollection(lines, colors=marking.colour, linewidths=1.1, alpha=opacity))
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_axis_off()


def _add_legend(figure: Figure, layout: Layout, markings: list[appearance.Marking]) -> None:
    entries: list[tuple[Patch | Line2D, str]] = [(Line2D([], [], color=mark.colour), mark.label) for mark in markings]
    if len(loaded_counts(layout)) <= _MOST_IN_LEGEND:
        for item, colour in zip(layout.job.items, appearance.kind_colours(layout.job), strict=True):
            if count := loaded_counts(layout)[item.name]:
                swatch = Patch(facecolor=tuple(colour), edgecolor="#444444")
                entries.append((swatch, f"{count:,} × {appearance.plain(item.name, 24)}"))
    if entries:
        legend = figure.legend(*zip(*entries, strict=True), loc="lower center", ncols=6, frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)
