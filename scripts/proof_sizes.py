"""Print the largest random jobs that a default run proves, as the table in docs/method.md.

    python scripts/proof_sizes.py [--time 30] [--seeds 3] [FAMILY...]

Sizes grow by two parts until one job of a size stays open. Only phase 1 is run, with the share that it has in a default
run, so a bound that the search would go on to reach does not count.
"""

import argparse
import math
from itertools import count, takewhile

import numpy as np
import shapely
from trial import only

from nesting import Job, Part, Sheet, solve

FAMILIES = {
    "panels": "Rectangles with whole sides of 3 to 9",
    "brackets": "The same, with every other one an L",
    "boards": "Rectangles of 300 to 999 mm, 4 mm apart",
}
# The area of a sheet over that of all parts. A strip is about as long as it is high.
SHEET_AREAS = {"strip": 1.0, "knapsack": 0.7, "bins": 0.4}
ASPECT = 1.15
FEWEST_PARTS, MOST_PARTS = 6, 40


def random_job(family: str, objective: str, size: int, seed: int) -> Job:
    random = np.random.default_rng([seed, size])
    shortest, longest = (300, 999) if family == "boards" else (3, 9)
    shapes = [shapely.box(0, 0, *sides) for sides in random.integers(shortest, longest + 1, (size, 2))]
    if family == "brackets":
        arms = random.integers(1, 3, size)
        shapes[::2] = shapely.difference(shapes, shapely.box(arms, arms, longest, longest))[::2]
    side = math.sqrt(SHEET_AREAS[objective] * shapely.area(shapes).sum())
    width, height = (max(round(length), longest) for length in (side * ASPECT, side / ASPECT))
    return Job(
        [Part(shape, rotations=[0, 90, 180, 270]) for shape in shapes],
        Sheet(None if objective == "strip" else width, height),
        objective=objective,
        spacing=4 if family == "boards" else 0,
    )


def is_proved(job: Job, seconds: float) -> bool:
    with only("place_covers", "shuffle_covers", "sweep_covers", "solve_mips", "prove"):
        return solve(job, time_limit=seconds).status == "optimal"


def largest_proved(family: str, objective: str, seconds: float, seeds: int) -> int:
    def all_proved(size: int) -> bool:
        jobs = (random_job(family, objective, size, seed) for seed in range(seeds))
        return size <= MOST_PARTS and all(is_proved(job, seconds) for job in jobs)

    return max(takewhile(all_proved, count(FEWEST_PARTS, 2)), default=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=f"any of {', '.join(FAMILIES)}")
    parser.add_argument("--time", type=float, default=30.0, help="the time limit of each run")
    parser.add_argument("--seeds", type=int, default=3, help="the jobs of each size")
    arguments = parser.parse_args()
    print("| Parts | Strip | Knapsack | Bins |\n|---|--:|--:|--:|")
    for family in arguments.families:
        sizes = [largest_proved(family, objective, arguments.time, arguments.seeds) for objective in SHEET_AREAS]
        print(f"| {FAMILIES[family]} | {' | '.join(map(str, sizes))} |", flush=True)


if __name__ == "__main__":
    main()
