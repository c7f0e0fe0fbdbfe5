"""Laying a board's kinds out in the memory that the kernels work on."""

import numpy as np

from nesting.search.kernels import state as records
from nesting.search.kernels.lanes import WIDTH
from nesting.search.kernels.state import POSE
from nesting.search.kernels.struct import Struct
from nesting.search.kinds import Kind
from tetris_approx.support.settings import Tuning


class _Tuned(Tuning):
    # Large parts are hard to find room for later, so their overlaps weigh more from the start.
    base_weight_exponent = 0.8


def wall_kind(walls: np.ndarray) -> Kind:
    """The walls as the axes of pieces. The kernels set their offsets, and no point is behind a spare lane."""
    pieces = np.zeros(-(-len(walls) // WIDTH), records.EXACT_PIECE)
    pieces["offset"] = -1e9
    for field in ("nx", "ny"):
        pieces[field][np.divmod(np.arange(len(walls)), WIDTH)] = walls[field]
    return Kind(None, pieces, np.zeros(0, records.EDGE), np.zeros(1, records.ORIENTATION), skin=0.0)


def allocate(
    kinds: list[Kind], slots: int, stride: int, walls: np.ndarray, balance: np.ndarray, halt: np.ndarray
) -> Struct:
    kind_records, orientations = _kind_records(kinds)
    exact_shapes = np.concatenate([kind.pieces for kind in kinds])
    shapes = _aligned(len(exact_shapes), records.PIECE)
    pieces, exact_pieces = _aligned(slots * stride, records.PIECE), _aligned(slots * stride, records.EXACT_PIECE)
    axes = wall_kind(walls).pieces
    for field in axes.dtype.names or ():
        shapes[field] = exact_shapes[field]
        pieces[field][: len(axes)] = exact_pieces[field][: len(axes)] = axes[field]
    item_boxes = _aligned(slots // WIDTH + 1, records.BOXES)
    item_boxes["left"] = records.FAR
    unknowns = 3 * (slots - sum(kind.part is None for kind in kinds) + 1) + len(balance)
    return Struct(
        records.STATE,
        halt=halt,
        kinds=kind_records,
        orientations=orientations,
        edges=np.concatenate([kind.edges for kind in kinds]),
        shapes=shapes,
        walls=walls,
        balance=balance,
        poses=np.zeros(slots, POSE),
        items=np.zeros(slots, records.ITEM),
        item_boxes=item_boxes,
        pieces=pieces,
        piece_boxes=_aligned(slots * -(-stride // WIDTH), records.BOXES),
        weights=np.ones((slots, slots), np.float32),
        hits=np.zeros(1024 + 32 * stride, records.HIT),
        exact_shapes=exact_shapes,
        exact_pieces=exact_pieces,
        contacts=np.zeros(slots * (128 + 8 * stride), records.CONTACT),
        unknowns=np.zeros(unknowns, records.UNKNOWN),
        matrix=np.zeros((unknowns, unknowns)),
        previous_poses=np.zeros(slots, POSE),
        best_poses=np.zeros(slots, POSE),
        overlaps=np.zeros((slots, slots), np.float32),
    )


def _kind_records(kinds: list[Kind]) -> tuple[np.ndarray, np.ndarray]:
    """The kinds and their orientations, with indices that count through the whole board."""
    counts = np.array([(len(kind.orientations), len(kind.pieces), len(kind.edges)) for kind in kinds])
    firsts = np.cumsum(counts, axis=0) - counts
    orientations = np.concatenate([kind.orientations for kind in kinds])
    orientations["kind"] = owner = np.repeat(np.arange(len(kinds)), counts[:, 0])
    orientations["first_piece"] += firsts[owner, 1]
    orientations["first_edge"] += firsts[owner, 2]
    biggest = max(kind.area for kind in kinds)
    rows = [
        (
            first,
            len(kind.orientations),
            0,
            kind.area,
            0.0,
            kind.mass,
            kind.radius,
            kind.skin,
            (kind.area / biggest * 2 if kind.area else 2) ** _Tuned.base_weight_exponent,
        )
        for first, kind in zip(firsts[:, 0], kinds, strict=True)
    ]
    return np.array(rows, records.KIND), orientations


def _aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    memory = np.zeros(count * dtype.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + count * dtype.itemsize].view(dtype)
