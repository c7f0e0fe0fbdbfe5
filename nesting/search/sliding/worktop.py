"""The sheets of a layout as the sliding kernels see them, and the way in and out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nesting.geometry.angles import nearest_allowed, tidy
from nesting.geometry.poses import centre_of, placement_about
from nesting.geometry.ragged import firsts
from nesting.geometry.site import Site
from nesting.job import part_numbers
from nesting.layout import Placement
from nesting.search.kernels.sliding import records
from nesting.search.kernels.sliding.pushing import push, take_poses
from nesting.search.kernels.sliding.records import OFF, POSE
from nesting.search.kernels.struct import Struct
from nesting.search.sliding.forms import Forms

_MOST_PUSHES = 40
_MOST_CELLS = 4_000_000


class Lot(NamedTuple):
    """A site, and the parts on it that may move."""

    site: Site
    placements: Sequence[Placement]


class Worktop:
    """A slot for each obstacle and placement of the lots, and then for each of the job's parts that `spare` lists."""

    def __init__(
        self,
        forms: Forms,
        lots: Sequence[Lot],
        spare: Sequence[int] = (),
        seed: int = 0,
        halt: np.ndarray | None = None,
    ) -> None:
        self.forms, self._sites = forms, [lot.site for lot in lots]
        job, scale = forms.job, forms.scale
        sizes = np.array([site.size for site in self._sites]) * scale
        self._lefts = firsts(sizes[:, 0] + 2 * (job.spacing + job.margin) * scale + 1)
        obstacles = [(sheet, kind) for sheet, site in enumerate(self._sites) for kind in forms.obstacles(site)]
        parts = [part_numbers(job)[at.part] for lot in lots for at in lot.placements] + list(spare)
        self.parts = np.array(parts, dtype=int)
        self._first = len(obstacles)
        tables = forms.tables([kind for _, kind in obstacles], self.parts)
        self._first_forms = tables.pop("first_forms")
        extent = np.array([self._lefts[-1] + sizes[-1, 0], sizes[:, 1].max()])
        cell = max(1.0, math.sqrt(extent.prod() / _MOST_CELLS))
        columns, rows = (extent / cell + 1).astype(int).tolist()
        slots = tables["slots"]
        nodes = np.minimum(tables.pop("widths") / cell + 2, [[columns], [rows]]).astype(int).prod(axis=0)
        slots["first_node"] = firsts(nodes)
        sheets = np.zeros(len(lots), records.SHEET)
        sheets["left"], sheets["right"], sheets["top"] = self._lefts, self._lefts + sizes[:, 0], sizes[:, 1]
        self.memory = Struct(
            records.WORKTOP,
            **tables,
            **{name: _off(len(slots)) for name in ("poses", "previous_poses", "best_poses")},
            halt=np.zeros(1, np.int64) if halt is None else halt,
            sheets=sheets,
            field=np.zeros(0, np.float32),
            closed=np.zeros(0, np.uint8),
            cells=np.full(columns * rows, OFF),
            nodes=np.zeros(nodes.sum(), records.NODE),
            near=np.zeros(len(slots), np.int64),
            spans=np.zeros(32, records.SPAN),
            hosts=np.zeros(512, records.HOST),
            moves=np.zeros(len(slots), records.MOVE),
        )
        numbers = {"first_part": self._first, "cell": cell, "columns": columns, "rows": rows, "last_sheet": OFF}
        for name, value in (numbers | forms.numbers() | {"random": seed}).items():
            self.memory[name] = value
        for slot, (sheet, _) in enumerate(obstacles):
            self.memory["previous_poses"][slot] = sheet, self._first_forms[slot], self._lefts[sheet], 0.0, 0.0
        self.poses = self._poses_of(lots)

    @property
    def poses(self) -> np.ndarray:
        return np.array(self.memory["poses"][self._first :])

    @poses.setter
    def poses(self, poses: np.ndarray) -> None:
        self.memory["previous_poses"][self._first :] = poses
        take_poses(self.memory.address)

    @property
    def best_poses(self) -> np.ndarray:
        return np.array(self.memory["best_poses"][self._first :])

    @property
    def evaluations(self) -> int:
        """In the units of a board's: a slide takes about as long as the rating of two poses."""
        return 2 * int(self.memory["evaluations"])

    def push_to_corner(self, axis: int = 0) -> None:
        """Slide the parts towards the origin until none can go further, along `axis` first."""
        self.memory["axis"] = axis
        slots = self.memory["slots"][self._first :]
        placed = np.flatnonzero(self.poses["sheet"] != OFF)
        for _ in range(_MOST_PUSHES):
            order = placed[np.argsort((slots["left"] + slots["bottom"])[placed], kind="stable")]
            self.memory["moves"]["slot"][: len(order)] = order + self._first
            if push(self.memory.address, 0, len(order)) <= self.memory["slack"]:
                return

    def placements(self, poses: np.ndarray) -> list[list[Placement]]:
        """Poses in the job's own terms, sheet by sheet."""
        job, scale = self.forms.job, self.forms.scale
        sheets: list[list[Placement]] = [[] for _ in self._sites]
        mirrored = poses["form"] > self._first_forms[self._first :]
        for index, mirror, (sheet, _, x, y, radians) in zip(self.parts.tolist(), mirrored, poses.tolist(), strict=True):
            if sheet != OFF:
                part, (left, bottom, _, _) = job.parts[index], self._sites[sheet].bounds
                centre = (x - self._lefts[sheet]) / scale + left, y / scale + bottom
                angle = nearest_allowed(part, tidy(math.degrees(radians)))
                sheets[sheet].append(placement_about(part.name, self.forms.centroids[index], centre, angle, mirror))
        return sheets

    def _poses_of(self, lots: Sequence[Lot]) -> np.ndarray:
        poses, scale = _off(len(self.parts)), self.forms.scale
        placed = ((sheet, at) for sheet, lot in enumerate(lots) for at in lot.placements)
        for number, (sheet, at) in enumerate(placed):
            x, y = centre_of(at, self.forms.centroids[self.parts[number]])
            left, bottom, _, _ = self._sites[sheet].bounds
            form = self._first_forms[self._first + number] + (1 if at.mirror else 0)
            poses[number] = (
                sheet,
                form,
                (x - left) * scale + self._lefts[sheet],
                (y - bottom) * scale,
                math.radians(at.angle),
            )
        return poses


def _off(count: int) -> np.ndarray:
    poses = np.zeros(count, POSE)
    poses["sheet"] = OFF
    return poses
