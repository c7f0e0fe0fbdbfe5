"""Time `nesting solve` with an empty kernel cache, and again with the cache that it leaves.

    scripts/run python scripts/time_first_start.py JOB [--beside OTHER_CHECKOUT]

The checkouts take turns, and their own caches are neither read nor changed. Run it on an idle machine.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Seconds(NamedTuple):
    wall: float
    processor: float  # of all processes; zero on Windows


def solve(checkout: Path, job: Path, limit: float, cache: str) -> Seconds:
    command = [sys.executable, "-m", "nesting", "solve", str(job), "--time", str(limit), "--quiet"]
    env = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache}
    began, before = time.monotonic(), os.times()
    subprocess.run(command, cwd=checkout, env=env, check=True, capture_output=True)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return Seconds(time.monotonic() - began, processor)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", type=Path)
    parser.add_argument("--beside", type=Path, help="another checkout to compare with")
    parser.add_argument("--time", type=float, default=1.0, help="the time limit of each run")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = [ROOT, arguments.beside.resolve()] if arguments.beside else [ROOT]
    walls: list[list[float]] = [[] for _ in checkouts]
    for _ in range(arguments.repeats):
        for checkout, taken in zip(checkouts, walls, strict=True):
            with tempfile.TemporaryDirectory() as cache:
                first, second = (solve(checkout, arguments.job.resolve(), arguments.time, cache) for _ in range(2))
            taken.append(first.wall)
            print(f"{checkout}: first {first.wall:.1f} s ({first.processor:.1f} s of CPU), second {second.wall:.1f} s")
    medians = [statistics.median(taken) for taken in walls]
    print("Median first start:", " against ".join(f"{median:.1f} s" for median in medians))
    if arguments.beside:
        print(f"Ratio: {medians[0] / medians[1]:.2f}")


if __name__ == "__main__":
    main()
