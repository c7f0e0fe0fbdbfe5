"""Checks of the vectors, rotations and axes that users pass. Every message starts with the field's name."""

from typing import Any

from tetris_approx.cargo.rotations import AXIS_NAMES, ROTATIONS, Rotation, Vector
from tetris_approx.support import values as check
from tetris_approx.support.errors import InputError


def checked_vector(field: str, values: object) -> Vector:
    numbers = check.listed(field, values)
    if len(numbers) != 3:
        raise InputError(f"{field} must be three numbers, but has {len(numbers)}")
    x, y, z = (check.finite(f"{field}[{axis}]", number) for axis, number in enumerate(numbers))
    return x, y, z


def checked_matrix(field: str, rows: object) -> tuple[tuple[float, ...], ...]:
    matrix = tuple(checked_vector(f"{field}[{index}]", row) for index, row in enumerate(check.listed(field, rows)))
    if len(matrix) != 3:
        raise InputError(f"{field} must have three rows, but has {len(matrix)}")
    return matrix


def checked_rotation(field: str, rows: object) -> Rotation:
    matrix: Any = tuple(tuple(round(entry, 9) for entry in row) for row in checked_matrix(field, rows))
    if matrix not in ROTATIONS:
        raise InputError(f"{field} is not one of the 24 right-angle rotations")
    return ROTATIONS[ROTATIONS.index(matrix)]


def checked_axis(field: str, name: object) -> str:
    if not isinstance(name, str) or name not in AXIS_NAMES:
        raise InputError(f'{field} must name the axis "x", "y" or "z", not {name!r:.60}')
    return name
