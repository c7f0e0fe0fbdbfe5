"""Solve random jobs by every method, and report each invalid layout, traceback, failed stage and overrun time limit.

Each job is named by its seed, so `--first SEED --jobs 1` repeats one.
"""

import argparse
import sys
import time
import traceback
import warnings
from collections import Counter

from random_jobs import faults, random_job, with_shop_rules

import nesting
from nesting.solve import prepare

METHODS = ("auto", "auto", "auto", "tetris", "auto", "minlp")
# What a solve may take beyond its limit, in seconds.
GRACE = 0.5


def outcome(seed: int, time_limit: float) -> str:
    job, method = random_job(seed), METHODS[seed % len(METHODS)]
    if seed % 5 < 2:
        job = with_shop_rules(job, seed)
    begun = time.monotonic()
    try:
        layout = nesting.solve(job, time_limit=time_limit, method=method, seed=seed, workers=1 + seed % 2)
    except nesting.InputError:
        return "refused as contradictory"
    except Exception:
        return f"FAILED: {method}: {traceback.format_exc(limit=-3)}"
    overrun = time.monotonic() - begun - time_limit
    if found := faults(layout):
        return f"FAILED: {method}: {found[0]}"
    return f"FAILED: {method}: {overrun:.1f} s late" if overrun > GRACE else layout.status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--time", type=float, default=0.4, help="seconds for each job")
    options = parser.parse_args()
    warnings.filterwarnings("error", "the stage .* failed")
    prepare()
    # The solvers are loaded on first use, which is no part of any one job's time.
    nesting.solve(random_job(1), iterations=1, method="minlp")
    tally = Counter()
    for seed in range(options.first, options.first + options.jobs):
        result = outcome(seed, options.time)
        tally[result.split(":")[0]] += 1
        if result.startswith("FAILED"):
            print(f"job {seed}: {result}", flush=True)
    print(", ".join(f"{count} {result}" for result, count in tally.most_common()))
    sys.exit(bool(tally["FAILED"]))


if __name__ == "__main__":
    main()
