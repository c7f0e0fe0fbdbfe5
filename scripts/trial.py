"""Compare the engine with a variant of itself on many jobs, and say whether the difference is more than noise.

    python scripts/trial.py JOB_OR_FOLDER... --time 3 --set search.strip.first_shrink=0.03
    python scripts/trial.py JOB_OR_FOLDER... --time 3 --without shorten_row --share plan_patterns=0.5
    python scripts/trial.py --list

Both run at the same time, on one worker each, and every run has a seed of its own. Keep a change only if it wins by
twice its error, and again on other seeds.
"""

import argparse
import ast
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple
from unittest.mock import patch

import nesting
from nesting.models.minlp import procedure  # noqa: F401 - its settings are known once it is loaded
from nesting.plan.step import Plan
from nesting.plan.table import PLANS
from nesting.web.progress import net_utilization
from tetris_approx.support.settings import current_settings, varied


class Variant(NamedTuple):
    """Settings by their names, and shares by the names of steps. A step with a share of zero is left out."""

    settings: Mapping[str, Any] = {}
    shares: Mapping[str, float] = {}


def all_steps() -> set[str]:
    plans, names = list(PLANS.values()), set()
    while plans:
        for step in plans.pop().steps:
            names.add(step.name)
            plans += [step.then] if step.then else []
    return names


def with_shares(plan: Plan, shares: Mapping[str, float]) -> Plan:
    def changed(step):
        step = replace(step, share=shares.get(step.name, step.share))
        return replace(step, then=with_shares(step.then, shares)) if step.then else step

    return Plan(*([changed(step) for step in steps if shares.get(step.name) != 0] for steps in plan))


@contextmanager
def engine(variant: Variant) -> Iterator[None]:
    if unknown := variant.shares.keys() - all_steps():
        raise nesting.InputError(f"there is no step {min(unknown)!r}")
    plans = {name: with_shares(plan, variant.shares) for name, plan in PLANS.items()}
    with varied(variant.settings), patch.dict(PLANS, plans):
        yield


def only(*names: str) -> AbstractContextManager[None]:
    """The engine with no steps but these."""
    return engine(Variant(shares=dict.fromkeys(all_steps() - set(names), 0)))


def densities(variant: Variant, paths: Sequence[Path], seed: int, options: Mapping[str, Any]) -> list[float]:
    """In percent. The last of several bins counts by its used length, and an incomplete layout as nothing."""
    with engine(variant):
        jobs = map(nesting.Job.load, paths)
        layouts = [nesting.solve(job, seed=seed + number, workers=1, **options) for number, job in enumerate(jobs)]
    return [0.0 if layout.status == "incomplete" else 100 * net_utilization(layout) for layout in layouts]


def assignment(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    return name, ast.literal_eval(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", type=Path)
    parser.add_argument("--list", action="store_true", help="print the settings and the steps")
    parser.add_argument("--set", type=assignment, action="append", default=[], metavar="SETTING=VALUE")
    parser.add_argument("--share", type=assignment, action="append", default=[], metavar="STEP=SHARE")
    parser.add_argument("--without", action="append", default=[], metavar="STEP")
    parser.add_argument("--time", type=float, help="the time limit of each run; 3 s if no limit is given")
    parser.add_argument("--iterations", type=int, help="a limit on the work, for a machine that is not idle")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--repeats", type=int, default=1, help="the runs of each job")
    arguments = parser.parse_args()
    if arguments.list:
        print(*(f"{name} = {value}" for name, value in current_settings().items()), sep="\n")
        print("steps:", *sorted(all_steps()))
        return
    paths = [path for given in arguments.jobs for path in (sorted(given.glob("*.json")) or [given])] * arguments.repeats
    if len(paths) < 2:
        parser.error("a standard error needs two runs or more")
    variant = Variant(dict(arguments.set), dict(arguments.share) | dict.fromkeys(arguments.without, 0))
    try:
        with engine(variant):
            pass
    except nesting.InputError as error:
        parser.error(str(error))
    seconds = arguments.time or (None if arguments.iterations else 3.0)
    options = {"time_limit": seconds, "iterations": arguments.iterations, "method": arguments.method}
    with ProcessPoolExecutor(2) as pool:
        runs = [pool.submit(densities, own, paths, arguments.seed, options) for own in (Variant(), variant)]
        usual, varying = (run.result() for run in runs)
    leads = [second - first for first, second in zip(usual, varying, strict=True)]
    for path, first, lead in zip(paths, usual, leads, strict=True):
        print(f"{path.stem:32} {first:6.2f} {lead:+.2f}")
    print(f"usual {fmean(usual):.2f}, variant {fmean(leads):+.2f} ± {stdev(leads) / len(leads) ** 0.5:.2f}")


if __name__ == "__main__":
    main()
