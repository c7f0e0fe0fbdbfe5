"""What the project's own JSON files have in common."""

import json
from typing import Any

import numpy as np

from tetris_approx.support.errors import InputError
from tetris_approx.support.values import plain


def check_format(document: Any, expected: str) -> None:
    found = document.get("format", expected) if isinstance(document, dict) else expected
    if found != expected:
        same_kind = str(found).startswith(expected.removesuffix("1"))
        advice = "; a later release may read it" if same_kind else ""
        raise InputError(f"format is {found!r:.60}, where {expected!r} is needed{advice}")


def present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _from_numpy(value: object) -> Any:
    """A layout that a script has made may hold NumPy's numbers and arrays."""
    if isinstance(value, np.ndarray):
        return list(value)
    if isinstance(value, np.generic):
        return plain(value)
    raise TypeError(f"{value!r:.60} cannot be saved as JSON")


def dumps(document: dict[str, Any]) -> str:
    """JSON with a line for each field, and for each entry of a list of objects."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=_from_numpy)

    def block(value: Any, indent: str) -> str:
        inner = indent + "  "
        if isinstance(value, dict) and "format" in value:
            fields = (f"{inner}{line(name)}: {block(entry, inner)}" for name, entry in value.items())
            return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(inner + line(entry) for entry in value) + f"\n{indent}]"
        return line(value)

    return block(document, "") + "\n"
