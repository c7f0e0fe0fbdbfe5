"""The formats of published benchmark sets. Their parts are named p0, p1, ... after their numbers in the file."""

import re
from typing import Annotated, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from nesting.job import Job, part_numbers

Point = Annotated[list[float], Field(min_length=2, max_length=2)]


class Foreign(BaseModel):
    """An object in someone else's format, which may have fields that mean nothing here."""

    model_config: ClassVar[ConfigDict] = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


def part_name(number: int) -> str:
    return f"p{number}"


def item_ids(job: Job) -> dict[str, int]:
    """Each part's number in the file that it came from, or else its place in the job."""
    if all(re.fullmatch(r"p(0|[1-9][0-9]{0,17})", part.name) for part in job.parts):
        return {part.name: int(part.name[1:]) for part in job.parts}
    return dict(part_numbers(job))
