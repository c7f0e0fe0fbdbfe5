"""Shapes as the `d` of an SVG path, with y upwards."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from nesting.geometry.convex import Point

View = dict[str, Any]


def area_path(shapes: shapely.Geometry | Iterable[shapely.Geometry] | None, origin: Point) -> str:
    """Every ring of the shapes, as seen from `origin`."""
    rings = shapely.get_rings(shapely.get_parts(np.array(shapes, dtype=object)))
    return "".join(line_path(shapely.get_coordinates(ring)[:-1], origin) + "Z" for ring in rings)


def line_path(points: np.ndarray, origin: Point) -> str:
    """With as many digits as the browser keeps."""
    numbers = (points - origin).ravel().tolist()
    return "M" + " ".join(f"{number:.7g}" for number in numbers) if numbers else ""


def box(bounds: Iterable[float], origin: Point) -> list[float]:
    """Left, bottom, right and top."""
    return [float(value - shift) for value, shift in zip(bounds, origin * 2, strict=True)]
