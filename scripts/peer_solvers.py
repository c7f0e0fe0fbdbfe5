"""spyrrow and packingsolver as solvers of a study. `peers.py` is their side of the exchange."""

import json
import math
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

import nesting
from nesting import Job, Layout, Placement, Sheet
from nesting.job import clearance, copies_in_stock, most_copies
from nesting.layout import sheet_layout
from nesting.sheet import is_endless

PEERS = ("spyrrow", "packingsolver")
ADAPTERS = Path(__file__).resolve().with_name("peers.py")


@dataclass(frozen=True)
class Peer:
    """A study's solver that runs `peers.py` in another Python."""

    name: str
    python: str
    version: str
    adapters: Path = ADAPTERS

    def __call__(self, job: Job, *, time_limit: float, seed: int, workers: int) -> Layout:
        request = json.dumps({**spelled_out(job), "seconds": time_limit, "seed": seed, "workers": workers})
        command = [self.python, str(self.adapters), self.name]
        done = subprocess.run(command, input=request, capture_output=True, text=True, timeout=2 * time_limit + 30)
        if done.returncode:
            raise RuntimeError(f"{self.name} ended with code {done.returncode}: {done.stderr.strip()[-300:]}")
        parts = [part for part in job.parts if part.quantity != 0]
        sheets = (
            sheet_layout(job, sheet["sheet"], [Placement(parts[kind].name, *at) for kind, *at in sheet["placements"]])
            for sheet in json.loads(done.stdout)
        )
        return Layout(job, tuple(sheets))


def find_peer(name: str, python: str) -> Peer:
    probe = f"from importlib.metadata import version; print(version({name!r}))"
    try:
        version = subprocess.run([python, "-c", probe], capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        raise nesting.InputError(f"{python} does not have {name}; name one that does with --peer-python") from None
    return Peer(name, python, f"{name} {version}")


def takes(solver: str, job: Job) -> bool:
    """Whether the solver can be told all of the job's rules."""
    if solver not in PEERS:
        return True
    if any(part.fixed or part.required for part in job.parts) or any(sheet.balance for sheet in job.sheets):
        return False
    materials = any(thing.material for thing in (*job.parts, *job.sheets))
    if job.objective == "enclose" or job.common_line or not job.fill_holes or materials:
        return False
    if solver == "packingsolver":
        return True
    plain_strip = job.objective == "strip" and is_endless(job.sheets[0]) and not job.sheets[0].holes
    listed_or_free = all(high - low in (0, 360) for part in job.parts for low, high in part.rotations)
    return plain_strip and listed_or_free and not clearance(job) and not job.margin


def spelled_out(job: Job) -> dict[str, Any]:
    parts = [
        {
            "outline": ring(part.shape.exterior),
            "holes": [ring(hole) for hole in part.shape.interiors],
            "copies": copies,
            **{field: getattr(part, field) for field in ("value", "rotations", "mirror")},
        }
        for part, copies in zip(job.parts, most_copies(job), strict=True)
        if part.quantity != 0
    ]
    sheets = [
        {
            "outline": ring(blank(job, sheet).exterior),
            "holes": [ring(hole.exterior) for hole in sheet.holes],
            "copies": min(copies_in_stock(job, sheet), sum(most_copies(job))),
            "cost": sheet.cost,
        }
        for sheet in job.sheets
    ]
    spacing = clearance(job)
    return {"objective": job.objective, "spacing": spacing, "margin": job.margin, "parts": parts, "sheets": sheets}


def blank(job: Job, sheet: Sheet) -> shapely.Polygon:
    """A strip is given three times the length that the parts' area needs, and room for the longest part."""
    if sheet.outline:
        return sheet.outline
    area = sum(part.shape.area * copies for part, copies in zip(job.parts, most_copies(job), strict=True))
    longest = max(math.dist(part.shape.bounds[:2], part.shape.bounds[2:]) for part in job.parts)
    return shapely.box(0, 0, sheet.width or max(3 * area / sheet.height, longest + 2 * job.margin), sheet.height)


def ring(points: shapely.LinearRing) -> list[list[float]]:
    """Anticlockwise, and without the collinear points that the peers refuse."""
    return shapely.get_coordinates(shapely.orient_polygons(shapely.Polygon(points).simplify(0)))[:-1].tolist()
