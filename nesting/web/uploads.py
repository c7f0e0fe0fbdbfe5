"""The files that the page has sent, in a private folder that goes when the server does."""

import itertools
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from nesting import InputError
from nesting.web.sources import Source, file_name
from tetris_approx.support.files import MAX_FILE_BYTES


class Upload(NamedTuple):
    """A file that is still arriving."""

    number: int
    name: str
    file: BinaryIO

    def write(self, chunk: bytes) -> None:
        if self.file.tell() + len(chunk) > MAX_FILE_BYTES:
            raise InputError(f"the file {self.name} is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
        self.file.write(chunk)


class Uploads:
    """Each file has a number, and a folder of its own, since an undo can bring back an older one of its name."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="nesting-studio-", ignore_cleanup_errors=True)
        self._numbers = itertools.count()
        self._sources: dict[int, Source] = {}

    @contextmanager
    def receiving(self, sent_name: str) -> Iterator[Upload]:
        """Nothing is kept of a file that does not arrive whole."""
        name, number = file_name(sent_name), next(self._numbers)
        path = Path(self._folder.name, str(number), name)
        try:
            path.parent.mkdir()
            with path.open("xb") as file:
                yield Upload(number, name, file)
            self._sources[number] = Source(name, path)
        except OSError as error:
            raise InputError(f"the file {name} cannot be stored: {error.strerror or error}") from None
        finally:
            if number not in self._sources:
                shutil.rmtree(path.parent, ignore_errors=True)

    def get(self, number: int) -> Source:
        if number not in self._sources:
            raise InputError(f"there is no upload {number}")
        return self._sources[number]

    def close(self) -> None:
        self._folder.cleanup()
