"""Draw the figures of docs/method.md, and print its comparison of the two kinds of cover.

Usage: python scripts/method_figures.py [--compare JOB]
"""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from shapely import Polygon, affinity
from shapely.plotting import plot_polygon

from nesting import Job
from nesting.geometry import inner_circles, slices
from tetris_approx.covers.fast import cover
from tetris_approx.covers.milp import milp_cover

IMAGES = Path(__file__).parent.parent / "docs" / "images"
HOOK = Polygon([(0, 0), (27, 0), (19, 14), (4, 9), (6, 37), (35, 39), (25, 53), (3, 52)])
PLATE = Polygon([(0, 0), (52, 0), (52, 22), (34, 26), (30, 48), (0, 42)], [[(9, 10), (24, 9), (20, 30), (10, 28)]])
INK, PART, ACCENT = "#27303f", "#c9d6e6", "#d9682b"


def panels(count: int) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(2.6 * count, 2.8), layout="constrained")
    row = figure.subplots(1, count)
    for axes in row:
        axes.set_aspect("equal")
        axes.set_axis_off()
    return figure, list(row)


def draw(axes: Axes, shape: Polygon, fill: object = PART, edge: object = INK) -> None:
    plot_polygon(shape, ax=axes, add_points=False, facecolor=fill, edgecolor=edge, linewidth=1)


def rings_of(shape: Polygon) -> list[np.ndarray]:
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shape)]


def excess(boxes: np.ndarray, shape: Polygon) -> float:
    return float(np.prod(boxes[:, 1] - boxes[:, 0], axis=1).sum() / shape.area - 1)


def covers_figure() -> Figure:
    figure, row = panels(4)
    cases = [("fast", cover, 0), ("milp", milp_cover, 0), ("fast", cover, 40), ("milp", milp_cover, 40)]
    for axes, (name, method, angle) in zip(row, cases, strict=True):
        shape = affinity.rotate(HOOK, angle)
        boxes = method(rings_of(shape), 6)
        draw(axes, shape)
        for low, high in boxes:
            draw(axes, shapely.box(*low, *high), "none", ACCENT)
        axes.set_title(f"{name}, {angle}°: {excess(boxes, shape):.0%} excess", fontsize=10)
    return figure


def circles_figure() -> Figure:
    figure, row = panels(3)
    for axes, (shape, count) in zip(row, [(HOOK, 1), (HOOK, 6), (PLATE, 6)], strict=True):
        draw(axes, shape)
        for number, circle in enumerate(inner_circles(shape, count=count), 1):
            draw(axes, circle.shape, "white", ACCENT)
            axes.text(circle.x, circle.y, str(number), ha="center", va="center_baseline", fontsize=7, color=INK)
    return figure


def slices_figure() -> Figure:
    figure, row = panels(3)
    view, colours = shapely.box(-15, -12, 62, 65), colormaps["tab10"]
    pieces = slices(PLATE, shapely.box(0, 0, 80, 80))
    hull_edges = len(PLATE.convex_hull.exterior.coords) - 1
    groups = {"beyond the hull": pieces[:hull_edges], "pocket and hole": pieces[hull_edges:], "all slices": pieces}
    for axes, (title, group) in zip(row, groups.items(), strict=True):
        for piece in group:
            colour = colours(pieces.index(piece))
            draw(axes, piece.intersection(view), (*colour[:3], 0.25), colour)
        draw(axes, PLATE)
        axes.set(xlim=view.bounds[::2], ylim=view.bounds[1::2])
        axes.set_title(title, fontsize=10)
    return figure


def compare(job: Job) -> None:
    shapes = [part.shape for part in job.parts]
    cover(rings_of(shapes[0]), 2)  # Compiles.
    for rectangles in (2, 3, 6):
        for name, method in (("fast", cover), ("milp", milp_cover)):
            begun = time.perf_counter()
            mean = np.mean([excess(method(rings_of(shape), rectangles), shape) for shape in shapes])
            each = 1000 * (time.perf_counter() - begun) / len(shapes)
            print(f"{rectangles} rectangles, {name}: {mean:.1%} excess, {each:.1f} ms each")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", type=Path, metavar="JOB", help="compare the covers of this job's parts")
    path = parser.parse_args().compare
    if path:
        compare(Job.load(path))
        return
    IMAGES.mkdir(parents=True, exist_ok=True)
    for name, figure in (("covers", covers_figure), ("circles", circles_figure), ("slices", slices_figure)):
        figure().savefig(IMAGES / f"method-{name}.png", dpi=100)


if __name__ == "__main__":
    main()
