"""Terashima's jigsaw instances: a count, the sheet's width and height, then each piece's count and coordinates."""

import re
from itertools import islice

from nesting import checks as check
from nesting.errors import InputError
from nesting.formats.benchmarks import part_name
from nesting.formats.contents import Contents
from nesting.formats.limits import MAX_POINTS
from nesting.job import MAX_COPIES
from nesting.part import Part
from nesting.sheet import Sheet
from tetris_approx.support.files import located
from tetris_approx.support.values import within


def read_instance(text: str) -> Contents:
    within(sum(1 for _ in islice(re.finditer(r"\S+", text), 2 * MAX_POINTS + 2)) // 2, MAX_POINTS, "points")
    words = iter(text.split())

    def take(count: int) -> list[float]:
        taken = list(islice(words, min(count, 2 * MAX_POINTS)))
        if len(taken) < count:
            raise InputError("the file ends too early")
        try:
            return [float(word) for word in taken]
        except ValueError as error:
            raise InputError(f"{str(error).partition(': ')[2]:.40} is not a number") from None

    with located("as a Terashima instance"):
        stated, width, height = take(3)
        count = check.whole("the number of pieces", stated, least=1)
        within(count, MAX_COPIES, "pieces")
        contents = Contents([], [Sheet(width, height)], {"objective": "bins"})
        for index in range(count):
            with located(f"piece {index + 1} of {count}"):
                numbers = take(2 * check.whole("its number of vertices", take(1)[0], least=3))
                points = list(zip(numbers[::2], numbers[1::2], strict=True))
                contents.parts.append(Part(points, name=part_name(index), rotations=[0]))
        if next(words, None) is not None:
            raise InputError(f"there are more numbers after its {count} pieces")
    return contents
