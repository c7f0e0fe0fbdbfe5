"""Boxes seen in parallel projection, with a depth buffer: interlocking items have no order from back to front."""

from typing import NamedTuple

import numpy as np

from tetris_approx.cargo.rotations import corners
from tetris_approx.core.problem import Floats, Ints

_SHADES = np.array([0.76, 0.88, 1.0])  # of faces across x, y and z
_OUTLINE = 0.45


class Camera(NamedTuple):
    """Orthonormal directions in the container's frame."""

    right: Floats
    up: Floats
    ahead: Floats

    @classmethod
    def at(cls, azimuth: float, elevation: float) -> "Camera":
        """Looking at the load from a bearing anticlockwise from +x, and a height above the horizon, in degrees."""
        # A hair's turn keeps every ray from running parallel to a face.
        turn, tilt = np.radians([azimuth + 1e-4, elevation - 1e-4])
        ahead = -np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
        right = np.array([-np.sin(turn), np.cos(turn), 0])
        return cls(right, np.cross(right, ahead), ahead)

    def project(self, points: Floats) -> Floats:
        """Across, up and away."""
        return np.asarray(points @ np.array(self).T)


class DepthBuffer:
    """A picture of the boxes within `window`, the low and high corners of a rectangle in the camera's plane."""

    def __init__(self, camera: Camera, window: Floats, pixels: int, boxes: Floats) -> None:
        self.camera, self.corner = camera, window[0]
        self.pixel = float((window[1] - window[0]).max()) / pixels
        shape = np.maximum(np.ceil((window[1] - window[0]) / self.pixel).astype(int), 2)
        across, up = (self.corner[axis] + (np.arange(shape[axis]) + 0.5) * self.pixel for axis in (0, 1))
        # A ray meets the plane across an axis at `coordinate` after `coordinate / ahead[axis] - self._lead[axis]`.
        self._lead = (camera.right[:, None, None] * across[:, None] + camera.up[:, None, None] * up) / camera.ahead[
            :, None, None
        ]
        self.depth = np.full(shape, np.inf)
        self.box = np.full(shape, -1)
        self._draw(boxes)
        self._entries = np.sort(boxes / camera.ahead, axis=1)[:, 0]

    def coloured(self, colours: Floats, owners: Ints) -> Floats:
        """Rows of red, green, blue and opacity, from the bottom. `colours` and `owners` are per box."""
        image = np.zeros((*self.box.shape, 4))
        hit = self.box >= 0
        if hit.any():
            entries = self._entries[self.box]
            face = (entries - np.moveaxis(self._lead, 0, -1)).argmax(axis=2)
            level = np.take_along_axis(entries, face[..., None], axis=2)[..., 0] * self.camera.ahead[face]
            # Faces of one item that lie in one plane are not divided by a line.
            marks = np.stack([owners[self.box], face, np.round(level / self.pixel)]) * hit + hit
            edge = np.zeros_like(hit)
            edge[1:] |= (marks[:, 1:] != marks[:, :-1]).any(axis=0)
            edge[:, 1:] |= (marks[:, :, 1:] != marks[:, :, :-1]).any(axis=0)
            shade = _SHADES[face] if np.abs(self.camera.ahead).max() < 0.99 else self._depth_shade(hit)
            paint = np.where(hit[..., None], colours[self.box], 0.6)
            image[..., :3] = paint * np.where(edge, _OUTLINE, shade)[..., None]
            image[..., 3] = hit | edge
        return np.swapaxes(image, 0, 1)

    def hides(self, points: Floats) -> np.ndarray:
        """Which projected points lie behind a box."""
        at = np.clip(((points[..., :2] - self.corner) / self.pixel).astype(int), 0, np.array(self.depth.shape) - 1)
        return np.asarray(self.depth[at[..., 0], at[..., 1]] < points[..., 2] - 3 * self.pixel)

    def _depth_shade(self, hit: np.ndarray) -> Floats:
        """Seen squarely, all faces look alike, so the further ones are darker."""
        behind = np.where(hit, self.depth - self.depth.min(), 0)
        return np.asarray(1 - 0.35 * behind / max(behind.max(), 20 * self.pixel))

    def _draw(self, boxes: Floats) -> None:
        seen = self.camera.project(corners(boxes))
        low, high = seen.min(axis=1), seen.max(axis=1)
        ends = np.round((np.array([low[:, :2], high[:, :2]]) - self.corner) / self.pixel)
        first, last = np.maximum(ends, 0).astype(int).tolist()
        slabs = np.sort(boxes / self.camera.ahead, axis=1)[..., None, None]
        for index in np.argsort(low[:, 2]).tolist():
            patch = np.s_[first[index][0] : last[index][0], first[index][1] : last[index][1]]
            depth = self.depth[patch]
            if not depth.size or depth.max() <= low[index, 2]:
                continue
            lead = self._lead[:, patch[0], patch[1]]
            entry, leaving = (slabs[index, 0] - lead).max(axis=0), (slabs[index, 1] - lead).min(axis=0)
            nearer = (entry <= leaving) & (entry < depth)
            depth[nearer] = entry[nearer]
            self.box[patch][nearer] = index
