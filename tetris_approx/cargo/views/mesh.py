"""A layout as a 3D model, written by trimesh."""

import numpy as np
import trimesh
from trimesh.exchange.gltf import export_glb, export_gltf
from trimesh.exchange.stl import export_stl
from trimesh.visual import TextureVisuals
from trimesh.visual.material import PBRMaterial

from tetris_approx.cargo.layout import Layout, placed_components
from tetris_approx.cargo.rotations import corners
from tetris_approx.cargo.views import appearance
from tetris_approx.core.problem import Floats

_TRIANGLES = appearance.BOX_FACES[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
_Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])  # glTF's convention, for row vectors
_MOST_NODES = 1000  # beyond which the copies of an item share one


def mesh_file(layout: Layout, kind: str) -> bytes:
    """STL holds the items alone. glTF has a named, coloured node for each, and the container's edges."""
    boxes, owners = placed_components(layout)
    if kind == "stl":
        return bytes(export_stl(_mesh(corners(boxes))))
    kinds, colours = appearance.kinds_of(layout)[owners], appearance.kind_colours(layout.job)
    groups = owners if len(layout.placements) <= _MOST_NODES else kinds
    model = trimesh.Scene()
    for group, first in zip(*np.unique(groups, return_index=True), strict=True):
        mesh = _mesh(corners(boxes[groups == group]) @ _Y_UP)
        mesh.visual = TextureVisuals(
            material=PBRMaterial(baseColorFactor=[*colours[kinds[first]] ** 2.2, 1.0], metallicFactor=0.0)
        )
        name = f"{appearance.plain(layout.job.items[kinds[first]].name)} #{group}"
        model.add_geometry(mesh, node_name=name, geom_name=name)
    edges = appearance.markings(layout)[0].segments.reshape(-1, 3) @ _Y_UP
    lines = [trimesh.path.entities.Line([start, start + 1]) for start in range(0, len(edges), 2)]
    model.add_geometry(trimesh.path.Path3D(lines, edges, process=False), node_name="container", geom_name="container")
    return bytes(export_glb(model) if kind == "glb" else export_gltf(model, embed_buffers=True)["model.gltf"])


def _mesh(box_corners: Floats) -> trimesh.Trimesh:
    faces = _TRIANGLES + 8 * np.arange(len(box_corners))[:, None, None]
    return trimesh.Trimesh(box_corners.reshape(-1, 3), faces.reshape(-1, 3), process=False)
