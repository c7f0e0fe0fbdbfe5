"""OR-Library's container loading files, thpack1 to thpack9 and the later sets in their format."""

import warnings
from collections.abc import Iterator
from typing import Any

from tetris_approx.cargo.job import Box, Item
from tetris_approx.cargo.rotations import AXIS_NAMES
from tetris_approx.support.errors import InputError, NestingWarning
from tetris_approx.support.files import located
from tetris_approx.support.wording import option


class _Lines:
    """The lines that are not blank, as whole numbers."""

    def __init__(self, text: str) -> None:
        self._rest = ((number, line.split()) for number, line in enumerate(text.split("\n"), start=1) if line.strip())
        self.number = 0

    def take(self, what: str, *lengths: int) -> list[int]:
        self.number, words = next(self._rest, (self.number, []))
        if not words:
            raise InputError(f"the file ends after line {self.number}, where {what} should follow")
        if len(words) not in lengths or not all(word.isdecimal() and len(word) < 20 for word in words):
            raise InputError(f"line {self.number}: expected {what}, not {' '.join(words)!r:.60}")
        return [int(word) for word in words]

    def check_end(self) -> None:
        if (extra := next(self._rest, None)) is not None:
            raise InputError(f"line {extra[0]}: there is more than the problems that the first line announces")


def is_complete(text: str) -> bool:
    """Whether the text holds at least one whole problem."""
    return next(_problems(_Lines(text)), None) is not None


def job_arguments(text: str, name: str, problem: int | None) -> dict[str, Any]:
    lines = _Lines(text)
    problems = list(_problems(lines))
    lines.check_end()
    if not problems:
        raise InputError("it holds no problem")
    if problem is None and len(problems) > 1:
        message = f"{name} holds {len(problems)} problems; this is the first. Choose another with {option('problem')}"
        warnings.warn(message, NestingWarning, stacklevel=4)
    for number, container, items in problems:
        if problem in (None, number):
            return {"name": f"{name}-{number}", "container": container, "items": items}
    raise InputError(f"it has no problem {problem}; they run from {problems[0][0]} to {problems[-1][0]}")


def _problems(lines: _Lines) -> Iterator[tuple[int, Box, list[Item]]]:
    for _ in range(lines.take("the number of problems", 1)[0]):
        number = lines.take("a problem's number and seed", 1, 2)[0]
        container = Box(lines.take("the container's length, width and height", 3))
        yield number, container, [_item(lines) for _ in range(lines.take("the number of box types", 1)[0])]


def _item(lines: _Lines) -> Item:
    kind, *sides, quantity = lines.take("a box type: its number, three sides each with 0 or 1, and a quantity", 8)
    with located(f"line {lines.number}"):
        if max(sides[1::2]) > 1:
            raise InputError("the number after each side must be 0 or 1")
        up = [axis for axis, allowed in zip(AXIS_NAMES, sides[1::2], strict=True) if allowed]
        return Item(f"b{kind}", sides[::2], quantity=quantity, up=up)
