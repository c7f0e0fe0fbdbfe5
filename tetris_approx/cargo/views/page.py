"""A layout as one HTML page that needs nothing else, with a view that can be turned."""

import json
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from tetris_approx.cargo.job import polyhedron
from tetris_approx.cargo.layout import Layout, loaded_counts, placed_components
from tetris_approx.cargo.views import appearance
from tetris_approx.core.problem import Floats


def page(layout: Layout) -> str:
    assets = files(__package__)
    markings = appearance.markings(layout)
    return Template(assets.joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(appearance.title(layout)),
        headline=escape(appearance.headline(layout)),
        markings=" ".join(f'<span style="color:{mark.colour}">— {mark.label}</span>' for mark in markings),
        rows="\n".join(_rows(layout)),
        scene=json.dumps(_scene(layout, markings), separators=(",", ":")),
        script=assets.joinpath("viewer.js").read_text("utf-8"),
    )


def _scene(layout: Layout, markings: list[appearance.Marking]) -> dict[str, object]:
    """Numbers only, so that no name can reach the script. The container is scaled to a diagonal of 2 about 0."""
    bounds = polyhedron(layout.job).bounds

    def scaled(points: Floats) -> object:
        return ((points - bounds.mean(axis=0)) * 2 / np.linalg.norm(bounds[1] - bounds[0])).round(5).tolist()

    boxes, owners = placed_components(layout)
    return {
        "boxes": scaled(boxes),
        "owners": owners.tolist(),
        "kinds": appearance.kinds_of(layout).tolist(),
        "colours": appearance.kind_colours(layout.job).round(3).tolist(),
        "faces": appearance.BOX_FACES.tolist(),
        "edges": appearance.BOX_EDGES.tolist(),
        "markings": [
            {
                "colour": [byte / 255 for byte in bytes.fromhex(mark.colour[1:])],
                "ends": scaled(mark.segments.reshape(-1, 3)),
            }
            for mark in markings
        ],
    }


def _rows(layout: Layout) -> list[str]:
    reasons = {entry.item: entry.reason for entry in layout.unplaced}
    rows = []
    for item, colour in zip(layout.job.items, appearance.kind_colours(layout.job), strict=True):
        swatch = f'<i style="background:#{bytes((255 * colour).astype(np.uint8)).hex()}"></i>'
        rows.append(
            f"<tr><td>{swatch}{escape(appearance.plain(item.name, 200))}"
            f"<td>{loaded_counts(layout)[item.name]:,} of {item.quantity:,}"
            f"<td>{escape(appearance.plain(reasons.get(item.name, ''), 200))}"
        )
    return rows
