"""Adapters for spyrrow and packingsolver. This file runs in the peers' own Python, which needs nothing else.

    python peers.py spyrrow|packingsolver < request.json > sheets.json

The request has `seconds`, `seed`, `workers` and the job as `peer_solvers.py` spells it out, with every default filled
in and every ring anticlockwise. The answer lists sheets, with a part index, x, y, angle and flip for each copy.
"""

import json
import os
import sys
from typing import Any

Document = dict[str, Any]


def spyrrow(request: Document) -> list[Document]:
    import spyrrow

    items = []
    for index, part in enumerate(request["parts"]):
        listed = None if part["rotations"] == [[0, 360]] else [low for low, _ in part["rotations"]]
        items.append(spyrrow.Item(str(index), [tuple(point) for point in part["outline"]], part["copies"], listed))
    height = max(y for _, y in request["sheets"][0]["outline"])
    settings = spyrrow.StripPackingConfig(
        total_computation_time=round(request["seconds"]),
        early_termination=False,
        num_workers=request["workers"],
        seed=request["seed"],
    )
    solution = spyrrow.StripPackingInstance("", height, items).solve(settings)
    return [
        {"sheet": 0, "placements": [[int(at.id), *at.translation, at.rotation, False] for at in solution.placed_items]}
    ]


def packingsolver(request: Document) -> list[Document]:
    """It takes no seed."""
    from packingsolver import irregular

    def region(outline: list[Any], holes: list[Any]) -> Any:
        return irregular.ShapeWithHoles(irregular.build_shape(outline), [irregular.build_shape(h) for h in holes])

    bins = "BinPackingWithLeftovers" if len(request["sheets"]) == 1 else "VariableSizedBinPacking"
    objective = {"knapsack": "Knapsack", "strip": "OpenDimensionX", "bins": bins}[request["objective"]]
    builder = irregular.InstanceBuilder()
    builder.set_objective(getattr(irregular.Objective, objective))
    builder.set_item_item_minimum_spacing(request["spacing"])
    for sheet in request["sheets"]:
        outline, margin = irregular.build_shape(sheet["outline"]), request["margin"]
        kind = builder.add_bin_type(
            outline, cost=sheet["cost"], copies=sheet["copies"], item_bin_minimum_spacing=margin
        )
        for hole in sheet["holes"]:
            builder.set_item_defect_minimum_spacing(kind, builder.add_defect(kind, -1, region(hole, [])), margin)
    for part in request["parts"]:
        turns = [(low, high, flipped) for flipped in {False, part["mirror"]} for low, high in part["rotations"]]
        shape = region(part["outline"], part["holes"])
        builder.add_item_type(shape, profit=part["value"], copies=part["copies"], allowed_rotations=turns)
    settings = irregular.OptimizeParameters()
    settings.time_limit = request["seconds"]
    settings.verbosity_level = 0
    solution = irregular.optimize(builder.build(), settings).solution
    sheets = []
    for pattern in map(solution.bin, range(solution.number_of_different_bins())):
        placements = [[at.item_type_id, at.bl_corner.x, at.bl_corner.y, at.angle, at.mirror] for at in pattern.items]
        sheets += pattern.copies * [{"sheet": pattern.bin_type_id, "placements": placements}]
    return sheets


def main() -> None:
    request = json.load(sys.stdin)
    # packingsolver has no setting for its threads, so it is held to its cores from outside.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: request["workers"]])
    # Whatever a peer prints must stay out of the answer.
    with os.fdopen(os.dup(1), "w") as answer:
        os.dup2(2, 1)
        json.dump({"spyrrow": spyrrow, "packingsolver": packingsolver}[sys.argv[1]](request), answer)


if __name__ == "__main__":
    main()
