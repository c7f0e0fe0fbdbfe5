"""Reading text as people save it, and writing files so that they are never left half done."""

import codecs
import json
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from tetris_approx.support.errors import InputError, NestingWarning, OutputError
from tetris_approx.support.wording import option

StrPath = str | os.PathLike[str]

MAX_FILE_BYTES = 100 * 2**20

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

_files_read: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """The files that this thread reads inside, however it comes to them. An outer list does not get them."""
    paths: list[Path] = []
    token = _files_read.set(paths)
    try:
        yield paths
    finally:
        _files_read.reset(token)


def count_as_read(*paths: StrPath) -> None:
    if (known := _files_read.get()) is not None:
        known.extend(map(Path, paths))


def read_bytes(path: StrPath) -> bytes:
    count_as_read(path)
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def decode(data: bytes, *, encoding: str | None = None) -> str:
    """Text with plain line ends. `encoding` serves files that are not in a Unicode encoding."""
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        if encoding is None:
            line, byte = error.object.count(b"\n", 0, error.start) + 1, error.object[error.start]
            raise InputError(
                f"line {line}: byte {byte:#04x} is not {error.encoding.upper()}; save the file as UTF-8"
            ) from None
        try:
            text = data.decode(encoding)
        except (LookupError, UnicodeError) as second:
            raise InputError(f"cannot be read as {encoding}: {second}") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def decode_or_guess(data: bytes, *, encoding: str | None = None, declared: str | None = None) -> tuple[str, str | None]:
    """Unicode if it is that; else in the caller's code page, the `declared` one, or the commonest.

    Also returns the notice that is due if it had to guess.
    """
    try:
        return decode(data, encoding=encoding), None
    except InputError as error:
        if encoding or unicode_encoding(data) != "utf-8" or b"\0" in data[:200]:
            raise
        not_unicode = InputError(f"{error}, or name its code page with {option('encoding')}")
    if declared:
        with suppress(InputError):
            return decode(data, encoding=declared), None
    # UTF-8 with a stray byte would be garbled by any code page.
    accented = re.findall(r"[^\x00-\x7f]", data[:1_000_000].decode(errors="replace"))
    if accented.count("\ufffd") >= len(accented) / 2:
        with suppress(InputError):
            guess = f"it is not Unicode, and is read as Windows-1252; {option('encoding')} names another code page"
            return decode(data, encoding="cp1252"), guess
    raise not_unicode


def unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero halves of its ASCII characters.
    head = data[:200]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


def read_text(path: StrPath, *, encoding: str | None = None, quiet: bool = False) -> str:
    """A guess at the code page gives a warning, unless it is `quiet` because the file is only being looked at."""
    data = read_bytes(path)
    with located(path):
        text, guess = decode_or_guess(data, encoding=encoding)
    if guess and not quiet:
        warnings.warn(f"{path}: {guess}", NestingWarning, stacklevel=2)
    return text


def parse_json(text: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            owner = f" in {fields['name']!r}" if "name" in fields else ""
            raise InputError(f"the field {key!r} is given twice{owner}")
        fields[key] = value
    return fields


def read_json(path: StrPath) -> Any:
    text = read_text(path)
    with located(path):
        return parse_json(text)


def check_writable(path: StrPath) -> None:
    """Raise now the `OutputError` that writing would raise later."""
    target = Path(os.path.realpath(path))
    with _as_output_error(path):
        if target.is_dir():
            raise OutputError(f"{path}: cannot be written: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise OutputError(f"{path}: cannot be written: it is read-only")
        if not target.parent.is_dir():
            raise OutputError(f"{path}: cannot be written: its folder does not exist")
        probe = _draft_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()


def write_atomically(path: StrPath, content: bytes | str) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole. Text is saved as UTF-8."""
    target = Path(os.path.realpath(path))
    draft = _draft_beside(target)
    with _as_output_error(path):
        try:
            with draft.open("xb") as file:
                file.write(content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.tmp")


@contextmanager
def _as_output_error(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror or error}") from None
