"""Where compiled kernels are kept: one file for each, named after all that shapes its code.

Numba's own cache does not serve. It ignores a folder that it cannot write, looks only at a kernel's own source file,
and cannot say whether it holds a kernel without loading it.
"""

import getpass
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs


class KernelCache:
    """The files of one kernel. It takes the place of a dispatcher's cache, whose method names it has."""

    def __init__(self, name: str, package: Path, sources: str) -> None:
        """`sources` is a digest of the code and the options from which the kernel is compiled."""
        self._name, self._package, self._sources = name, package, sources

    @property
    def cache_path(self) -> Path | None:
        """The folder that new code goes to, if any can be written."""
        return _folders(self._package, self._sources)[1]

    def holds(self, signature: Any, context: Any) -> bool:
        return any(os.access(path, os.R_OK) for path in self._paths(signature, context))

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        context.refresh()
        for path in self._paths(signature, context):
            with suppress(OSError):
                content = path.read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                # A damaged file is passed over, since it could crash the process.
                if checksum == _checksum(code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if self.cache_path is None or result.library.has_dynamic_globals:
            return
        path = self.cache_path / self._file_name(signature, result.target_context)
        code, draft = dumps(result._reduce()), path.with_name(f"{uuid.uuid4().hex}.tmp")
        # A full disk costs only the next start's time.
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        name = self._file_name(signature, context)
        return [folder / name for folder in _folders(self._package, self._sources)[0]]

    def _file_name(self, signature: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, int(numba.config.OPT)
        key = repr(([str(kind) for kind in signature], processor, tools))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.kernel"


_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).digest()


def fits_numba(dispatcher: Any) -> bool:
    """Whether this version of Numba has the internals that a `KernelCache` needs."""
    try:
        from numba.core.compiler import CompileResult
        from numba.core.serialize import dumps  # noqa: F401
    except ImportError:
        return False
    return all(hasattr(CompileResult, name) for name in ("_reduce", "_rebuild")) and hasattr(
        getattr(dispatcher, "_cache", None), "load_overload"
    )


@cache
def _folders(package: Path, sources: str) -> tuple[list[Path], Path | None]:
    """The folders to read, and the one to write. That is the first that can be written, and the last to be read."""
    folders = []
    for base in _bases(package):
        folder = base / f"kernels-{sources}"
        folders.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries name after name in a folder that it may not write.
            probe = folder / f"{uuid.uuid4().hex}.tmp"
            probe.touch()
            probe.unlink()
            return folders, folder
    return folders, None


def _bases(package: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute()
    yield package / "__pycache__"
    yield platformdirs.user_cache_path("polygon-nesting")
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        scratch = Path(tempfile.gettempdir()) / f"polygon-nesting-{user}"
        scratch.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so a folder that someone else made is not to be trusted.
        if not hasattr(os, "getuid") or scratch.lstat().st_uid == user:
            yield scratch
