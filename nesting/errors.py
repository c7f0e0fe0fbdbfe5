"""One family of exceptions, shared with `tetris_approx`."""

from tetris_approx.support.errors import InputError, NestingError, NestingWarning, OutputError, SolverError

__all__ = ["InputError", "NestingError", "NestingWarning", "OutputError", "SolverError"]
