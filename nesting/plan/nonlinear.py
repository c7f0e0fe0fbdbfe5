"""The steps that need CasADi. It takes a while to load, so each imports its module only when its turn comes."""

from nesting.run.run import Run


def finish_by_nlp(run: Run) -> None:
    from nesting.models.nlp.finish import finish

    finish(run, rounds=1 if run.clock.counts else 3)


def finish_by_phi(run: Run) -> None:
    from nesting.models.nlp.finish import finish

    finish(run, rounds=10)


def compact(run: Run) -> None:
    from nesting.models.minlp.procedure import Procedure

    Procedure(run).compact()


def solve_whole(run: Run) -> None:
    from nesting.models.minlp.procedure import Procedure

    Procedure(run).solve_whole()


def fill(run: Run) -> None:
    from nesting.models.minlp.procedure import Procedure

    Procedure(run).fill()


def is_small(run: Run) -> bool:
    from nesting.models.minlp import solver_steps

    return solver_steps.is_small(run)


def solver_stage(run: Run) -> str:
    from nesting.models.backends.solvers import find_backend

    return f"minlp-{find_backend(run.options.solver).name}"
