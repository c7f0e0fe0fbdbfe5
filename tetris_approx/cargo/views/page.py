"""A layout as one HTML page that needs nothing else, with a view that can be turned."""

import json
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from tetris_approx.cargo.layout import Layout
from tetris_approx.cargo.views import solids as scene
from tetris_approx.core.problem import Floats


def page(layout: Layout) -> str:
    assets = files(__package__)
    markings = scene.markings(layout)
    return Template(assets.joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(scene.title(layout)),
        headline=escape(scene.headline(layout)),
        markings=" ".join(f'<span style="color:{mark.colour}">— {mark.label}</span>' for mark in markings),
        rows="\n".join(_rows(layout)),
        scene=json.dumps(_scene(layout, markings), separators=(",", ":")),
        script=assets.joinpath("viewer.js").read_text("utf-8"),
    )


def _scene(layout: Layout, markings: list[scene.Marking]) -> dict[str, object]:
    """Numbers only, so that no name can reach the script. The container is scaled to a diagonal of 2 about 0."""
    bounds = layout.job._domain.bounds

    def scaled(points: Floats) -> object:
        return ((points - bounds.mean(axis=0)) * 2 / np.linalg.norm(bounds[1] - bounds[0])).round(5).tolist()

    boxes, owners = layout._components
    return {
        "boxes": scaled(boxes),
        "owners": owners.tolist(),
        "kinds": scene.kinds_of(layout).tolist(),
        "colours": scene.kind_colours(layout.job).round(3).tolist(),
        "faces": scene.BOX_FACES.tolist(),
        "edges": scene.BOX_EDGES.tolist(),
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
    for item, colour in zip(layout.job.items, scene.kind_colours(layout.job), strict=True):
        swatch = f'<i style="background:#{bytes((255 * colour).astype(np.uint8)).hex()}"></i>'
        rows.append(
            f"<tr><td>{swatch}{escape(scene.plain(item.name, 200))}"
            f"<td>{layout._counts[item.name]:,} of {item.quantity:,}"
            f"<td>{escape(scene.plain(reasons.get(item.name, ''), 200))}"
        )
    return rows
