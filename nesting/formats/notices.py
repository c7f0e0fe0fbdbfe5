"""Telling the user that something was left out or assumed: as a warning, or as data to a caller who listens."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from nesting.errors import NestingWarning


class Notice(NamedTuple):
    """Something that was left out or assumed in a file or, if `fault`, a contour that cannot be read.

    `places` are in the coordinates of the drawing's sketch, and the message has the file's own.
    """

    file: str
    message: str
    places: tuple[tuple[float, float], ...] = ()
    fault: bool = False

    def __str__(self) -> str:
        return f"{self.file}: {self.message}"


class Omission(NestingWarning):
    """The count of what a drawing holds besides its parts. Commands put it in their summary."""


_heard: ContextVar[list[Notice] | None] = ContextVar("heard", default=None)


def notice(
    path: object, message: str, kind: type[NestingWarning] = NestingWarning, *, places: Iterable[complex] = ()
) -> None:
    tell(Notice(str(path), message, as_pairs(places)), kind)


def tell(entry: Notice, kind: type[NestingWarning] = NestingWarning) -> None:
    if (heard := _heard.get()) is None:
        warnings.warn(str(entry), kind, stacklevel=3)
    else:
        heard.append(entry)


def as_pairs(places: Iterable[complex]) -> tuple[tuple[float, float], ...]:
    return tuple((place.real, place.imag) for place in places)


@contextmanager
def listening() -> Iterator[list[Notice]]:
    """Gather this thread's notices in place of warning of them. The `warnings` module cannot do so for one thread."""
    heard: list[Notice] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)
