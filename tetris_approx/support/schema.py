"""Checking a JSON document against a Pydantic model, with messages that name the place and the cause."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tetris_approx.support.errors import InputError

_MOST_ERRORS_SHOWN = 5


class Record(BaseModel):
    """A JSON object whose fields are all known, and whose values are never converted from another type."""

    model_config: ClassVar[ConfigDict] = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError("should be an object in braces")
        known = list(cls.model_fields)
        for key in data:
            if key not in known:
                similar = difflib.get_close_matches(str(key).strip().lower(), known, n=1)
                hint = f"did you mean {similar[0]!r}?" if similar else f"the fields are {', '.join(known)}"
                raise ValueError(f"unknown field {key!r}; {hint}")
        return data


R = TypeVar("R", bound=BaseModel)


def validated(model: type[R], document: Any) -> R:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        lines = [_describe(document, problem) for problem in error.errors()[:_MOST_ERRORS_SHOWN]]
        if error.error_count() > _MOST_ERRORS_SHOWN:
            lines.append(f"and {error.error_count() - _MOST_ERRORS_SHOWN} more")
        raise InputError("\n  ".join(lines)) from None


def _describe(document: Any, problem: Mapping[str, Any]) -> str:
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] != "value_error":
        cause = f"{cause[0].lower()}{cause[1:]}, not {problem['input']!r:.60}"
    place = _place(document, problem["loc"])
    return f"{place}: {cause}" if place else str(cause)


def _place(document: Any, steps: Sequence[int | str]) -> str:
    """A path such as parts[3] ('lid').outline[0]."""
    place = ""
    for step in steps:
        place += f"[{step}]" if isinstance(step, int) else f".{step}"
        try:
            document = document[step]
        except (LookupError, TypeError):
            document = None
        if isinstance(step, int) and isinstance(document, dict) and "name" in document:
            place += f" ({document['name']!r:.60})"
    return place.lstrip(".")
