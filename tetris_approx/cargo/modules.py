"""The heuristic's modules (Fasano 2008, section 3.2), to be called in any order.

Each takes a job, for an empty container, or any partial layout. Those that return a `Layout` return a valid one, and
never one worse than a valid start. Without a `time_limit`, the same `seed` repeats exactly.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tetris_approx.cargo.job import Job
from tetris_approx.cargo.layout import Layout, Placement
from tetris_approx.cargo.rotations import AXIS_NAMES
from tetris_approx.cargo.run import Run
from tetris_approx.cargo.solve import check_formulation, checked_job, checked_options, prepare, warm_start
from tetris_approx.cargo.translation import Translation
from tetris_approx.core.balancing import balanced
from tetris_approx.core.configuration import Configuration
from tetris_approx.core.problem import Floats, Solution
from tetris_approx.support import values as check
from tetris_approx.support.clock import Clock
from tetris_approx.support.errors import InputError

if TYPE_CHECKING:
    from tetris_approx.heuristic.search import HeuristicRun

_NODES = 100


@dataclass(frozen=True, repr=False)
class Sketch:
    """An approximate layout, in which items may intersect. `pack` turns it into a valid one."""

    job: Job
    placements: tuple[Placement, ...]
    _: KW_ONLY
    planes: tuple[float, ...] = ()

    @cached_property
    def overlap(self) -> float:
        """The volume that items share with each other and with forbidden boxes, summed over pairs."""
        from tetris_approx.heuristic.initialization import overlap

        translation = Translation(self.job)
        return overlap(translation.problem, translation.solution(_as_layout(self)))

    def __repr__(self) -> str:
        return f"<Sketch: {len(self.placements)} items, {_as_layout(self).utilization:.2%} of the volume>"


def _as_layout(sketch: Sketch) -> Layout:
    return Layout(sketch.job, tuple(sketch.placements), planes=sketch.planes)


@dataclass(frozen=True)
class AbstractConfiguration:
    """One relative position for each pair of components of the items in `source`."""

    source: Sketch

    def relative_position(self, first: tuple[int, int], second: tuple[int, int]) -> str:
        """Where the second component lies from the first, as in "+x" or "-z". Each is (placement, box)."""
        one, other = (self._boxes[placement][box] for placement, box in (first, second))
        sign, axis = divmod(int(Configuration.choose(one, other, np.ones(6, dtype=bool))), 3)
        return "+-"[sign] + AXIS_NAMES[axis]

    @cached_property
    def _boxes(self) -> list[Floats]:
        return _as_layout(self.source).boxes()


def construct(start: Job | Layout, *, width: int = 4, seed: int = 0, time_limit: float | None = None) -> Layout:
    """Add blocks of items to the empty spaces, by a beam search of the given width. Loaded items stay put."""
    from tetris_approx.blocks.portfolio import Portfolio

    run = _begin(start, time_limit, seed, "highs")
    width = check.whole("width", width)
    if run.problem.movable.any():
        run.clock.leave_out(prepare())
        portfolio, base = Portfolio(run.problem, run.rng), run.current
        with run.stage("blocks"):
            results = [found for _ in range(8) for found in portfolio.try_variants(base, 0, run.clock)]
            for found in results + portfolio.widen(base, width, run.clock):
                run.offer(found.balanced)
                if len(base.loaded) == len(run.fixed.loaded):  # Balancing would move the start's items.
                    run.offer(balanced(run.problem, found.promising, run.clock, above=run.value))
    return run.result()


def initialize(
    start: Job | Layout,
    *,
    fill: float = 0.9,
    relaxation: Literal["relaxed", "elastic"] = "relaxed",
    solver: str = "highs",
    time_limit: float | None = None,
) -> Sketch:
    """Initialization: add items up to a share `fill` of the container, where a linear relaxation puts them.

    "relaxed" is that of the feasibility model (2012, section 2.2), "elastic" that of 2015, (27) to (29).
    """
    from tetris_approx.heuristic import initialization

    _one_of("relaxation", relaxation, "relaxed", "elastic")
    run = _begin(start, time_limit, 0, solver)
    space = check.positive("fill", fill) * run.job.volume
    return _sketch(run, initialization.initialize(_search(run), run.current, space, run.clock, relaxation))


def reduce_overlap(sketch: Sketch, *, seed: int = 0, time_limit: float | None = None) -> Sketch:
    """Move a sketch's items apart by minimising the nonlinear overlap penalty on IPOPT."""
    from tetris_approx.heuristic import initialization

    sketch = abstract_configuration(sketch).source
    run = _begin(sketch.job, time_limit, seed, "highs")
    approximate = run.translation.solution(_as_layout(sketch))
    return _sketch(run, initialization.reduce_overlap(_search(run), approximate, run.clock))


def abstract_configuration(source: Sketch | Layout) -> AbstractConfiguration:
    """Abstract Configuration Generation: each pair takes the relative position with most room, or least overlap."""
    if not isinstance(source, Sketch | Layout):
        raise InputError(f"a Sketch or a Layout is needed, not {source!r:.60}")
    return AbstractConfiguration(Sketch(source.job, source.placements, planes=source.planes))


def pack(
    source: AbstractConfiguration | Sketch | Layout,
    *,
    seed: int = 0,
    solver: str = "highs",
    time_limit: float | None = None,
) -> Layout:
    """Packing: the most valuable valid layout in an abstract configuration. Items move, turn, or are left out."""
    from tetris_approx.core.check import drop_until_valid
    from tetris_approx.heuristic import packing

    sketch = (source if isinstance(source, AbstractConfiguration) else abstract_configuration(source)).source
    run = _begin(sketch.job, time_limit, seed, solver)
    approximate = run.translation.solution(_as_layout(sketch))
    configuration, search = Configuration(run.problem, approximate), _search(run)
    with run.stage("packing"):
        run.offer(drop_until_valid(run.problem, approximate))
        for turn in (False, True):  # The easier model gives the harder one its start.
            if len(run.current.loaded) < len(approximate.loaded):
                clock = run.clock.share(1 if turn else 0.5, nodes=_NODES)
                run.offer(packing.pack(search, configuration, clock, turn=turn, start=run.best))
    return run.result()


def fill_holes(
    start: Job | Layout, *, rounds: int = 10, seed: int = 0, solver: str = "highs", time_limit: float | None = None
) -> Layout:
    """Hole-filling: each round allocates a few items to the emptiest places, and lets Packing make room."""
    from tetris_approx.heuristic import hole_filling

    return _repeat(_begin(start, time_limit, seed, solver), "hole-filling", hole_filling.fill_holes, rounds)


def exchange_items(
    start: Job | Layout,
    *,
    perturbation: Literal["weak", "strong"] = "weak",
    rounds: int = 10,
    seed: int = 0,
    solver: str = "highs",
    time_limit: float | None = None,
) -> Layout:
    """Item-exchange: each round tries to swap a loaded item for one that is a little ("weak") or far more valuable."""
    from tetris_approx.heuristic import item_exchange

    _one_of("perturbation", perturbation, "weak", "strong")
    move = partial(item_exchange.exchange_items, perturbation=perturbation)
    return _repeat(_begin(start, time_limit, seed, solver), "item-exchange", move, rounds)


def build_model(
    job: Job,
    *,
    kind: Literal["direct", "feasibility", "relaxed", "elastic", "grid"] = "direct",
    tightening: bool = True,
    side_objective: bool = False,
    transitivity: bool = False,
) -> Any:
    """One of the linear models as a Pyomo `ConcreteModel`, to inspect, solve or write. The options are for "direct"."""
    from tetris_approx.cargo.exact import check_direct_size
    from tetris_approx.models import direct, feasibility, grid, scope
    from tetris_approx.models import grid_nodes as lattice

    _one_of("kind", kind, "direct", "feasibility", "relaxed", "elastic", "grid")
    if check_formulation(tightening, side_objective, transitivity) and kind != "direct":
        raise InputError('tightening, side_objective and transitivity are options of the kind "direct"')
    problem = Translation(checked_job(job)).problem
    if kind == "grid":
        return grid.GridModel(lattice.Lattice(problem)).model.in_pyomo()[0]
    formulation = direct.Formulation(tightening, side_objective, transitivity)
    check_direct_size(problem, formulation)
    if kind == "direct":
        return direct.DirectModel(scope.whole(problem), formulation).model.in_pyomo()[0]
    if kind == "elastic":
        return feasibility.ElasticModel(scope.whole(problem)).model.in_pyomo()[0]
    return feasibility.FeasibilityModel(scope.whole(problem), relaxed=kind == "relaxed").model.in_pyomo()[0]


def _one_of(field: str, value: object, *allowed: str) -> None:
    if value not in allowed:
        raise InputError(f"{field} must be one of {', '.join(map(repr, allowed))}, not {value!r:.60}")


def _begin(start: Job | Layout, time_limit: float | None, seed: int, solver: str) -> Run:
    job = checked_job(start.job if isinstance(start, Layout) else start)
    run = Run(Translation(job), checked_options(solver, time_limit=time_limit, iterations=1, seed=seed, workers=1))
    if isinstance(start, Layout):
        warm_start(run, start)
    return run


def _search(run: Run) -> "HeuristicRun":
    from tetris_approx.heuristic.search import HeuristicRun

    return HeuristicRun(run.problem, run.rng, run.options.solver)


def _sketch(run: Run, solution: Solution) -> Sketch:
    layout = run.translation.layout(solution)
    return Sketch(run.job, layout.placements, planes=layout.planes)


def _repeat(run: Run, name: str, move: Callable[["HeuristicRun", Solution, Clock], Solution], rounds: int) -> Layout:
    search = _search(run)
    with run.stage(name):
        for _ in range(check.whole("rounds", rounds)):
            if run.clock.spent:
                break
            run.offer(move(search, run.current, run.clock.share(nodes=_NODES)))
    return run.result()
