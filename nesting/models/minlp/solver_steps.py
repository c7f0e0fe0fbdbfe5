"""The steps of the procedure that go to the MINLP solver, when one is chosen."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from nesting.job import sheets_in_stock
from nesting.layout import missing_copies, right_end
from nesting.models.backends.solvers import Backend
from nesting.models.minlp.exact import (
    SOLVER_NOISE,
    Refinement,
    Selection,
    attainable,
    copies,
    cutoff_above,
    held_scene,
    whole_job,
)
from nesting.models.nlp.approximation import Settings
from nesting.models.nlp.filling import Filling
from nesting.models.nlp.subproblems import surroundings
from nesting.models.scene import Scene
from nesting.run.run import Run
from tetris_approx.support.solvers.answers import Limits

# Beyond these, no solver closes the whole model.
_MOST_COPIES = 6
_MOST_PIECES = 24
# The pieces of the parts that take part in an exchange, beyond which its model is too slow to build.
_MOST_PIECES_IN_HOLE = 30
_HOLE_REACH = 0.5
# Without a clock, a start of a local solver counts as this many nodes.
_NODES_PER_START = 200


def is_small(run: Run) -> bool:
    """Whether the whole job is worth a solver's time."""
    job = run.job
    if job.objective == "bins" or sheets_in_stock(job) > 1:
        return False
    held = held_scene(run.keeper.job, run.keeper.locked)
    loose = copies(job) - held.counts()
    if not 0 < loose.total() <= _MOST_COPIES:
        return False
    bodies = [held.domain.body(job.part(name)) for name in loose.elements()] + [item.body for item in held.items]
    return sum(len(body.pieces) for body in bodies) <= _MOST_PIECES


def solve_whole(run: Run, solver: Backend, settings: Settings, limits: Limits, offer: Callable[[Scene], None]) -> None:
    """Look for a better layout than the best, or a proof that there is none. A local solver gets many starts."""
    rng, held = run.random, held_scene(run.keeper.job, run.keeper.locked)
    starts = range(1) if solver.is_global else range(1 + limits.nodes // _NODES_PER_START) if limits.nodes else count()
    only_better = solver.proves_infeasibility or not solver.is_global
    for _ in starts:
        if run.clock.expired:
            return
        if run.job.objective == "strip":
            task, true_bound = _length_task(run, held, rng)
        else:
            task, true_bound = _value_task(run, held, rng, only_better=only_better)
        for scene, bound in Refinement(task, solver, settings).solutions(replace(limits, seconds=run.clock.wall_left)):
            if scene:
                offer(scene)
            if math.isfinite(proved := true_bound(bound)) and not _is_refuted(run, proved, held.domain.unit):
                run.tighten(proved)


def _is_refuted(run: Run, bound: float, unit: float) -> bool:
    """Whether the best layout is better than a solver says any can be."""
    if missing_copies(run.best):
        return False
    if run.job.objective == "strip":
        return bound > run.best.objective + SOLVER_NOISE * unit
    return bound < run.best.objective * (1 - 1e-12)


def _value_task(
    run: Run, held: Scene, rng: np.random.Generator, *, only_better: bool
) -> tuple[Selection, Callable[[float], float]]:
    """The task of beating the best value, and the way from a bound on its minimum to one on the job's value.

    Unless `only_better`, the model holds the best layout too, so that a proof needs a solution that can be checked.
    """
    task = whole_job(held, rng)
    assert task.values is not None
    unit = float(task.values.max()) or 1.0
    values = task.values / unit
    base = sum(run.job.part(name).value * number for name, number in held.counts().items())
    known = -math.inf if missing_copies(run.best) else run.best.objective
    worth = (known - base) / unit
    cutoff = cutoff_above(values, worth) if only_better and known > -math.inf else worth - SOLVER_NOISE

    def true_bound(bound: float) -> float:
        if bound == -math.inf:
            return math.inf
        sums = attainable(values)
        possible = sums[(sums <= -bound + 1e-5) & (sums >= cutoff)]
        if len(possible):
            return float(base + unit * possible[-1])
        return known if only_better else math.inf

    return replace(task, values=values, cutoff=cutoff), true_bound


def _length_task(run: Run, held: Scene, rng: np.random.Generator) -> tuple[Selection, Callable[[float], float]]:
    """The task of the least length, up to that of the best layout, and the way from its bound to the job's."""
    domain = held.domain
    if not missing_copies(run.best):
        end = (right_end(run.job, run.best.placements) - domain.origin[0]) / domain.unit
        held = held.on(domain.cut(end + 10 * domain.tolerance))
    return whole_job(held, rng), lambda bound: float(bound * domain.unit + domain.origin[0] + run.job.margin)


def solve_hole(filling: Filling, index: int, solver: Backend, limits: Limits) -> None:
    """Let the solver choose among the parts in a hole and those proposed for it, with all neighbours fixed."""
    proposal = filling.propose(index, 1e-10)
    if proposal is None:
        return
    scene = proposal.scene.adding(*proposal.gone.items)
    kept = len(proposal.scene.items) - proposal.newcomers
    loose = np.arange(kept, len(scene.items))
    bodies = [scene.items[item].body for item in loose]
    if sum(len(body.pieces) for body in bodies) > _MOST_PIECES_IN_HOLE:
        return
    members = surroundings(scene, loose, 1.5 * _HOLE_REACH)
    hole = Scene(scene.domain, tuple(scene.items[item]._replace(locked=bool(item < kept)) for item in members))
    values = np.array([filling.worth_of(body.part, 1) for body in bodies if body.part])
    values /= values.max()
    cutoff = cutoff_above(values, float(values[proposal.newcomers :].sum()))
    task = Selection(
        hole,
        {},
        scene.only(loose).counts() & (filling.left_over + proposal.gone.counts()),
        values,
        cutoff,
        _HOLE_REACH,
    )
    refinement = Refinement(task, solver, filling.settings)
    refinement.learn(hole, np.arange(len(members)), _HOLE_REACH)
    for solved, _ in refinement.solutions(limits):
        if solved:
            picked = (item for item in solved.items if not item.locked)
            filling.take(index, scene.without(loose).adding(*picked))
            return
