"""Small values as people type and read them: in options, cut lists and messages."""

import re
from typing import Literal

from nesting.checks import angle_ranges
from nesting.errors import InputError
from tetris_approx.support.files import located

Quantity = int | Literal["unlimited"]
Rotations = Literal["free"] | list[float | tuple[float, float]]


def parse_quantity(field: str, text: str) -> Quantity:
    if text.strip().lower() == "unlimited":
        return "unlimited"
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
        raise InputError(f'{field} must be a whole number or "unlimited", not {text!r:.60}')
    return int(text)


def parse_rotations(field: str, text: str) -> Rotations:
    """`free`, or angles and ranges such as `-5..5, 180`."""
    if text.strip().lower() in ("free", "any"):
        return "free"
    entries = re.split(r"[\s,;|/]+", re.sub(r"\s*\.\.\s*", "..", text.replace("°", "")).strip(" ,;[]"))
    try:
        ends = [[float(end) for end in entry.split("..", 1)] for entry in entries]
    except ValueError:
        raise InputError(f'{field} must be "free" or degrees, as in 0,180 or -5..5, not {text!r:.60}') from None
    rotations: Rotations = [(entry[0], entry[1]) if len(entry) == 2 else entry[0] for entry in ends]
    with located(field):
        angle_ranges(rotations)
    return rotations
