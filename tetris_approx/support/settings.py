"""Tuned numbers. Each module keeps its own in a private class, and a benchmark can vary them by name."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from tetris_approx.support.errors import InputError


class Tuning:
    """The attributes of a subclass are numbers, or tuples of them. Code reads them when it runs, not when imported."""


def _owners() -> dict[str, type[Tuning]]:
    return {
        f"{owner.__module__.removeprefix('nesting.')}.{name}": owner
        for owner in Tuning.__subclasses__()
        for name in vars(owner)
        if not name.startswith("_")
    }


def current_settings() -> dict[str, Any]:
    """Those of the modules that are loaded, by names such as `search.strip.first_shrink`."""
    return {name: getattr(owner, name.rpartition(".")[2]) for name, owner in sorted(_owners().items())}


@contextmanager
def varied(changes: Mapping[str, Any]) -> Iterator[None]:
    """Change settings for a while. That holds for the whole process, so it is for benchmarks and tests alone."""
    usual = current_settings()
    for name, value in changes.items():
        if name not in usual:
            raise InputError(f"there is no setting {name!r}")
        if np.shape(value) != np.shape(usual[name]) or not all(0 <= number < math.inf for number in np.ravel(value)):
            raise InputError(f"{name} must be like {usual[name]!r}, finite and not negative, but is {value!r}")
    try:
        _assign(changes)
        yield
    finally:
        _assign({name: usual[name] for name in changes})


def _assign(values: Mapping[str, Any]) -> None:
    owners = _owners()
    for name, value in values.items():
        setattr(owners[name], name.rpartition(".")[2], value)
