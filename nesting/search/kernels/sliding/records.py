"""The records that the sliding kernels share.

Unlike on a board, parts here never overlap. Each copy of a part has a slot, with room for its geometry where it
lies. Sheets lie side by side in one plane, and a grid of cells lists the slots that reach into each.
"""

from typing import Any

from nesting.search.kernels.struct import StructType, record

Worktop = Any
Record = Any

OFF = -1  # the sheet of a slot that is not placed, and the end of a cell's list
FAR = 1e30

_BOX = dict.fromkeys(("left", "right", "bottom", "top"), "f8")
_GEOMETRY = dict.fromkeys(("first_piece", "pieces", "first_corner", "corners", "first_edge", "edges"), "i8")

# A vertex of a convex piece, and the half-plane `nx * x + ny * y <= offset` of the side that leaves it.
CORNER = record(x="f8", y="f8", nx="f8", ny="f8", offset="f8")
PIECE = record(first="i8", end="i8", **_BOX)
# A straight edge of an outline, anticlockwise, from a point along a unit vector.
EDGE = record(x="f8", y="f8", dx="f8", dy="f8", length="f8", heading="f8")
# A part with one side up, about its centroid.
FORM = record(**_GEOMETRY)
# An angle at which a form is tried.
TURN = record(form="i8", angle="f8")
# Two slots keep the sum of their skins apart, or only the kerf if both have `links`. A kind that `matches` may
# turn to any angle that lays an edge along another. `penalty` is the cost of leaving a copy out.
KIND = record(first_turn="i8", turns="i8", links="i8", matches="i8", skin="f8", area="f8", penalty="f8")
POSE = record(sheet="i8", form="i8", x="f8", y="f8", angle="f8")
SLOT = record(kind="i8", **_GEOMETRY, **_BOX, first_node="i8", stamp="i8", group="i8")
# `faults` counts the pairs that are too close, unless it is `stale`.
SHEET = record(**_BOX, faults="i8", stale="i8")
NODE = record(slot="i8", next="i8")
# An edge to slide along: one of a placed slot, or a wall, with the free side on its right.
HOST = record(slot="i8", sheet="i8", x="f8", y="f8", dx="f8", dy="f8", length="f8", heading="f8")
SPAN = record(low="f8", high="f8")
MOVE = record(slot="i8", priority="f8", bonus="f8")

WORKTOP = StructType(
    numbers={
        "first_part": "i8",  # the obstacles come before
        "kerf": "f8",
        "spacing": "f8",  # the widest gap that any pair needs
        "linking": "i8",  # whether parts need common lines to be closer than their skins allow
        "probe": "f8",  # a gap narrower than this is taken to hold no part
        "shortest": "f8",  # of the contacts that count
        "slack": "f8",  # the depth that is still touching
        "cell": "f8",
        "columns": "i8",
        "rows": "i8",
        "stamp": "i8",
        "near_count": "i8",
        "span_count": "i8",
        "host_count": "i8",
        "move_count": "i8",
        "random": "u8",
        "evaluations": "i8",
        # What a rebuild aims at. The last sheet's parts should not reach far along `axis`.
        "last_sheet": "i8",
        "axis": "i8",
        "contact_price": "f8",
        "reach_price": "f8",
        "reach": "f8",
        "contact": "f8",
        "best_cost": "f8",
        # The advancing front. Its field holds distances of up to `halo`, and a place with `notch` of room is to be
        # filled by a part that comes within `grasp` of it.
        **dict.fromkeys(("pixel", "halo", "notch", "grasp", "least_grasp"), "f8"),
        **dict.fromkeys(("field_columns", "field_rows", "cursor"), "i8"),
        # The parts that wait are in `moves`: those that are due, of which the first `window` are tried, and then
        # the optional ones.
        **dict.fromkeys(("first_waiting", "optional_from", "window"), "i8"),
        "optional_rate": "f8",
        "filled": "f8",  # the area placed
        "urgency": "f8",  # the merit of being overdue by a unit of that area
        "pull": "f8",  # the merit of lying a unit further left
    },
    tables={
        "halt": "i8",
        "kinds": KIND,
        "turns": TURN,
        "forms": FORM,
        "sheets": SHEET,
        # The forms' geometry, then the slots'.
        "pieces": PIECE,
        "corners": CORNER,
        "edges": EDGE,
        # By slot.
        "slots": SLOT,
        "poses": POSE,
        "previous_poses": POSE,
        "best_poses": POSE,
        "cells": "i8",
        "nodes": NODE,
        # By pixel, column after column.
        "field": "f4",
        "closed": "u1",
        # Scratch space.
        "near": "i8",
        "spans": SPAN,
        "hosts": HOST,
        "moves": MOVE,
    },
)
worktop_at = WORKTOP.at
