"""The server's end of the `worker` process."""

import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from nesting.web.worker import Report, Request, send

# The worker must import what this process did, and not what happens to lie in the current folder.
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from nesting.web.worker import main; main()"


class SolverProcess:
    """Starts a worker. Another thread gets its reports, and a last call of `on_end` when it has gone."""

    def __init__(self, on_report: Callable[[Report], None], on_end: Callable[["SolverProcess"], None]) -> None:
        # In a session of its own, it does not hear the Ctrl-C that is meant for the server.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._requests: SimpleQueue[Request | None] = SimpleQueue()
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, args=[on_report, on_end], daemon=True).start()

    def ask(self, request: Request) -> None:
        """Returns at once, even if the worker is not listening yet."""
        self._requests.put(request)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self._requests.put(None)

    def _write(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as stream:
            while request := self._requests.get():
                send(stream, request)

    def _read(self, on_report: Callable[[Report], None], on_end: Callable[["SolverProcess"], None]) -> None:
        assert self.process.stdout
        try:
            with suppress(EOFError, pickle.UnpicklingError), self.process.stdout as stream:
                while True:
                    on_report(pickle.load(stream))
        finally:
            self.close()
            on_end(self)
