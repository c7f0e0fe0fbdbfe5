"""The files that the work is read from."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import nesting
from nesting import InputError, Part

_LONGEST_NAME = 200


@dataclass(frozen=True, eq=False)
class Source:
    """A file, and what was found in it. `options` are keywords of `nesting.survey`.

    An `uploaded` cut list sees only the other sources; one from the command line sees its own folder.
    """

    name: str
    path: Path
    uploaded: bool = True
    as_sheets: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    survey: nesting.Survey | None = None
    # The folder that the survey's messages name.
    folder: Path | None = None

    @property
    def found(self) -> nesting.Survey:
        assert self.survey is not None, "the source has not been read"
        return self.survey

    @property
    def parts(self) -> tuple[Part, ...]:
        """None of a file with an error: its sound parts would pass for the whole order."""
        return () if self.as_sheets or self.found.error else self.found.parts

    @property
    def refers_to(self) -> set[str]:
        """The names, in lower case, of a cut list's drawings."""
        return {file.name.casefold() for file in self.found.files} - {self.path.name.casefold()}

    def read(self, shelf: Path, units: str | None) -> "Source":
        """The source as it reads in the job's unit. `shelf` comes from `shelved`."""
        path = shelf / self.name if self.uploaded else self.path
        if self.as_sheets:
            survey = nesting.survey(sheet=path, confined=self.uploaded, units=units, **self.options)
        else:
            survey = nesting.survey(path, confined=self.uploaded, units=units, **self.options)
        only_stock = bool(survey.sheets) and not survey.parts
        return replace(self, survey=survey, folder=path.parent, as_sheets=self.as_sheets or only_stock)

    def plain(self, message: str) -> str:
        """One of the survey's messages, without the server's folders."""
        if self.folder and self.folder.parts:
            message = message.replace(f"{self.folder}{os.sep}", "")
        return message.removeprefix(f"{self.path.name}: ")


@contextmanager
def shelved(sources: Iterable[Source]) -> Iterator[Path]:
    """A folder that holds these files and no others, so that it is all that a cut list can refer to."""
    with tempfile.TemporaryDirectory(prefix="nesting-shelf-") as folder:
        for source in sources:
            target = Path(folder, source.name)
            try:
                os.link(source.path, target)
            except FileNotFoundError:
                continue  # Reading it will say so.
            except OSError:
                shutil.copyfile(source.path, target)
        yield Path(folder)


def file_name(sent: str) -> str:
    """The name that a browser sent, as one that can mean nothing but a file in a given folder."""
    name = re.sub(r'[\x00-\x1f\x7f:*?"|]', "_", re.split(r"[/\\]", sent)[-1]).strip()
    if not name.strip(".") or len(name.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError(f"{sent!r:.60} cannot be the name of a file")
    return name
