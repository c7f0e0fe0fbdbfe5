"""Turning the plain values that users pass into checked ones. Every message starts with the field's name."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from tetris_approx.support.errors import InputError

# Squares and moments of lengths in this range neither overflow nor vanish.
LARGEST_LENGTH = 1e50
SMALLEST_LENGTH = 1e-50


def plain(value: Any) -> Any:
    """Python's own value in place of a NumPy scalar, whose narrow type may overflow; anything else as it is."""
    if isinstance(value, np.floating):
        return float(value)
    return value.item() if isinstance(value, np.generic) else value


def finite(field: str, value: object, *, limit: float = LARGEST_LENGTH) -> float:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{field} must be a number, not {value!r:.60}")
    if not -math.inf < value < math.inf:
        raise InputError(f"{field} must be finite, not {value}")
    if not -limit <= value <= limit:
        raise InputError(f"{field} is beyond the limit of {limit:g}")
    return float(value)


def non_negative(field: str, value: object) -> float:
    number = finite(field, value, limit=1e150)
    if number < 0:
        raise InputError(f"{field} must not be negative, but is {number:g}")
    return number


def positive(field: str, value: object) -> float:
    number = finite(field, value)
    if number < SMALLEST_LENGTH:
        raise InputError(f"{field} must be positive, but is {number:g}")
    return number


def whole(field: str, value: object, *, least: int = 0) -> int:
    number = finite(field, value)
    if not number.is_integer() or number < least:
        raise InputError(f"{field} must be a whole number of at least {least}, not {number:g}")
    return value if isinstance(value, int) else int(number)


def flag(field: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{field} must be true or false, not {value!r:.60}")
    return bool(value)


def text(field: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field} must be text, not {value!r:.60}")
    return value


def listed(field: str, values: object) -> list[Any]:
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"{field} must be a list, not {values!r:.60}")
    return list(values)


def within(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has more than the limit of {limit:,} {what}")
