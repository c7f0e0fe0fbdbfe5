"""The exceptions and warnings of the whole distribution; `nesting` offers them under the same names."""


class NestingError(Exception):
    """The base of every error that this distribution raises on purpose."""


class InputError(NestingError, ValueError):
    """A job, layout, file or option is wrong. The message names the place and the cause."""


class OutputError(NestingError, OSError):
    """A file cannot be written."""


class SolverError(NestingError, RuntimeError):
    """A solver that was asked for is missing or cannot take the model."""


class NestingWarning(UserWarning):
    """The work goes on, but something was left out or assumed."""
