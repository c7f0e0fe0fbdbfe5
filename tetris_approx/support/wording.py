"""How a message names an option, so that each caller hears its own words.

A message says `option("drawing_units")`, with the library's keyword. A script then reads `drawing_units=`, and a
front end that calls the library inside `speaking` reads its own flag or label.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# Takes a keyword, and a value for it or None.
Voice = Callable[[str, object], str]

_FLAGS_OF_ANOTHER_NAME = {"time_limit": "time"}


def as_keyword(name: str, value: object) -> str:
    return f"{name}=" if value is None else f"{name}={value!r}"


def as_flag(name: str, value: object) -> str:
    flag = _FLAGS_OF_ANOTHER_NAME.get(name, name).replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    return f"--{flag} {'x'.join(map(str, value)) if isinstance(value, tuple) else value}"


def as_labels(labels: Mapping[str, str]) -> Voice:
    """The voice of a form whose fields have these labels, by keyword."""
    return lambda name, _: f"“{labels.get(name, name.replace('_', ' ').capitalize())}”"


_voice: ContextVar[Voice] = ContextVar("voice", default=as_keyword)


def option(name: str, value: object = None) -> str:
    """The caller's word for the library's keyword `name`, set to `value` if there is one."""
    return _voice.get()(name, value)


@contextmanager
def speaking(voice: Voice) -> Iterator[None]:
    """Word the messages that this thread makes inside."""
    token = _voice.set(voice)
    try:
        yield
    finally:
        _voice.reset(token)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith(("ch", "x")) else "s")
