"""Build the benchmark jobs from the public sets.

    python scripts/benchmark_jobs.py SOURCES -o JOBS [--sets NAME...]

SOURCES is a folder that holds, at any depth, whichever of these you have:

    github.com/JeroenGar/sparrow       strip-*, knapsack, bins, nest-mb, scale
    github.com/JeroenGar/jagua-rs      hides
    github.com/ESICUP/datasets         jigsaw-bins
    github.com/fontanf/packingsolver   furniture
    the CG:SHOP 2024 instances         cgshop, cgshop-large
    OR-Library's thpack files          cargo

`records` needs no source. A job whose source is missing is named, and the exit status is then 1.
"""

import argparse
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import nesting
import tetris_approx
from nesting import Job, Part, Sheet
from nesting.cli import terminal

Ring = list[tuple[float, float]]

STRIPS = ("albano", "dagli", "fu", "jakobs1", "shapes1", "shirts", "swim", "trousers")
INDUSTRIAL = ("gardeyn0", "gardeyn2", "gardeyn4", "gardeyn6", "gardeyn8")
# The length at which each strip is cut off.
KNAPSACKS = {"albano": 7914.06, "dagli": 45.98, "jakobs1": 8.91, "shapes1": 36.27, "shirts": 49.09, "swim": 4021.53}
# The side of a square sheet, and the copies of the whole set.
BINS = {"albano": (3770.8, 2), "dagli": (36.3, 2), "jakobs1": (11.43, 2), "shirts": (18.97, 1), "swim": (2912.33, 2)}
# The sides of the medium sheets of Martinez-Sykora et al. 2017.
NEST_MB = {"albano": 4551, "fu": 21, "jakobs1": 12, "shapes1": 21, "shirts": 19.5, "swim": 2909.47}
# By the rough number of shirt parts: the copies of the set, a strip's height, and a square sheet's side.
SCALE = {1000: (10, 126.49, 41.57), 10000: (101, 400, 41.78)}
JIGSAWS = ("TA001", "TB001", "TL001", "TO001")
FURNITURE = ("adirondack_chair", "knight_armor", "sofa_structure", "stool_x10")
CGSHOP = {
    "cgshop": (
        "jigsaw_cf3_xcd14250_28",
        "random_cf2_74ae2d30_50",
        "random_cf4_50e0d4d9_100",
        "random_rcf4_x540254f_50",
    ),
    "cgshop-large": (
        *("random_cf3_x21f5def_200", "random_rcf4_69d930c3_500", "jigsaw_cf2_xf42cb20_670", "atris1240"),
        *("random_cf3_1b0922a9_2000", "satris3041", "random_cf3_x4b49fe2_10000"),
    ),
}
# A part, the shape that encloses its copies, and their numbers.
RECORDS = (
    ("hexagon", "hexagon", (11, 14)),
    ("pentagon", "square", (10, 15, 20)),
    ("square", "square", (11, 17, 19, 28)),
    ("tree", "square", (10, 20, 50, 100)),
    ("triangle", "square", (12, 20, 30)),
)
# The right half of the tree in Kaggle's Santa 2025, from its tip down.
HALF_TREE = [(0.125, 0.5), (0.0625, 0.5), (0.2, 0.25), (0.1, 0.25), (0.35, 0), (0.075, 0), (0.075, -0.2)]
# The reader lists a hide's quality zones after its holes, and the job leaves the zones out.
FIRST_HIDES_HOLES = 7


class Recipe(NamedTuple):
    """How a job is made. `source` is the end of the path of the file that `make` takes, if it takes one."""

    folder: str
    name: str
    source: str | None
    make: Callable[..., Job | tetris_approx.Job]


def recipes() -> list[Recipe]:
    return [*from_sparrow(), *from_other_sets(), *without_a_source()]


def from_sparrow() -> list[Recipe]:
    def recipe(folder: str, name: str, make: Callable[[Path], Job], source: str | None = None) -> Recipe:
        return Recipe(folder, name, f"data/input/{source or name}.json", make)

    found = [recipe("strip-listed", name, nesting.read) for name in STRIPS]
    found += [recipe("strip-free", name, turning_freely) for name in STRIPS]
    found += [recipe("strip-industrial", name, turning_freely) for name in INDUSTRIAL]
    found += [recipe("knapsack", name, partial(knapsack, length=length)) for name, length in KNAPSACKS.items()]
    found += [recipe("bins", name, partial(bins, side=side, sets=sets)) for name, (side, sets) in BINS.items()]
    found += [recipe("nest-mb", name, partial(bins, side=side)) for name, side in NEST_MB.items()]
    for size, (sets, height, side) in SCALE.items():
        found.append(recipe("scale", f"strip-{size}", partial(turning_freely, sets=sets, strip=height), "shirts"))
        found.append(recipe("scale", f"bins-{size}", partial(bins, side=side, sets=sets), "shirts"))
    return found


def from_other_sets() -> list[Recipe]:
    found = [Recipe("jigsaw-bins", name, f"terashima1/{name}.txt", nesting.read) for name in JIGSAWS]
    found += [Recipe("furniture", name, f"opencutlist/{name}.json", nesting.read) for name in FURNITURE]
    for folder, names in CGSHOP.items():
        found += [Recipe(folder, name, f"{name}.cgshop2024_instance.json", nesting.read) for name in names]
    first_problem = partial(tetris_approx.Job.load, problem=1)
    found += [Recipe("cargo", f"br{number}-1", f"thpack{number}.txt", first_problem) for number in (1, 4, 7)]
    return [*found, Recipe("hides", "hide1", "baldacci1.json", first_hide)]


def without_a_source() -> list[Recipe]:
    found = [
        Recipe("records", f"{part}s-in-{shape}-{copies}", None, partial(record, part, shape, copies))
        for part, shape, numbers in RECORDS
        for copies in numbers
    ]
    return [*found, Recipe("scale", "one-part", None, one_part)]


def turning_freely(path: Path, *, sets: int = 1, **options: Any) -> Job:
    job = nesting.read(path, rotations="free", **options)
    return replace(job, parts=[replace(part, quantity=sets * part.quantity) for part in job.parts])


def knapsack(path: Path, *, length: float) -> Job:
    job = turning_freely(path)
    return replace(job, objective="knapsack", sheets=[Sheet(length, job.sheets[0].height)])


def bins(path: Path, *, side: float, sets: int = 1) -> Job:
    return turning_freely(path, sets=sets, objective="bins", sheet=(side, side))


def first_hide(path: Path) -> Job:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*quality zone")
        job = turning_freely(path)
    hide = Sheet(outline=job.sheets[0].outline, holes=job.sheets[0].holes[:FIRST_HIDES_HOLES])
    return replace(job, objective="knapsack", sheets=[hide])


def record(part: str, shape: str, copies: int) -> Job:
    sheet = Sheet(1, 1) if shape == "square" else Sheet(outline=outline(shape))
    return Job([Part(outline(part), name=part, quantity=copies)], sheet, objective="enclose")


def outline(name: str) -> Ring:
    """The tree, or a regular polygon with sides of 1."""
    if name == "tree":
        return [(0, 0.8), *HALF_TREE, *((-x, y) for x, y in reversed(HALF_TREE))]
    if name == "square":
        return [(0, 0), (1, 0), (1, 1), (0, 1)]
    sides = {"triangle": 3, "pentagon": 5, "hexagon": 6}[name]
    radius = 0.5 / math.sin(math.pi / sides)
    angles = [math.tau * corner / sides for corner in range(sides)]
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def one_part() -> Job:
    gusset = Part([(0, 0), (110, 0), (110, 15), (15, 80), (0, 80)], name="gusset", quantity=2000, mass=1)
    return Job([gusset], Sheet(3000, 1500), units="mm", spacing=4, margin=10)


def build(wanted: list[Recipe], sources: Path, output: Path) -> list[Recipe]:
    """Write each job whose source is there, and return the recipes of the others."""
    if not sources.is_dir():
        raise nesting.InputError(f"{sources}: not a folder")
    files = sorted(path for path in sources.rglob("*") if path.suffix in (".json", ".txt"))
    lacking = []
    for recipe in wanted:
        if recipe.source is None:
            job = recipe.make()
        elif path := next((file for file in files if file.match(recipe.source)), None):
            job = recipe.make(path)
        else:
            lacking.append(recipe)
            continue
        (output / recipe.folder).mkdir(parents=True, exist_ok=True)
        replace(job, name=recipe.name).save(output / recipe.folder / f"{recipe.name}.json")
    return lacking


def main() -> int:
    folders = list(dict.fromkeys(recipe.folder for recipe in recipes()))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("sources", type=Path, metavar="SOURCES", help="the folder with the public sets")
    add("-o", "--output", required=True, type=Path, metavar="JOBS", help="gets a folder of jobs for each set")
    add("--sets", nargs="+", choices=folders, default=folders, metavar="NAME", help=f"of {', '.join(folders)}")
    options = parser.parse_args()

    wanted = [recipe for recipe in recipes() if recipe.folder in options.sets]
    lacking = build(wanted, options.sources, options.output)
    for recipe in lacking:
        terminal.tell(f"note: {recipe.folder}/{recipe.name} is left out: {options.sources} has no {recipe.source}")
    terminal.say(f"Wrote {len(wanted) - len(lacking)} of {len(wanted)} jobs to {options.output}")
    return terminal.NOT_MET if lacking else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (nesting.NestingError, OSError) as error:
        terminal.tell(f"error: {error}")
        sys.exit(terminal.BAD_INPUT)
