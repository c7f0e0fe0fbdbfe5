"""Serving a studio on the loopback address, from a thread of its own."""

import asyncio
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from nesting import InputError
from nesting.web.guard import Guard
from nesting.web.routes import application
from nesting.web.studio import Studio

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8642
_SECONDS_TO_CLOSE = 0.4


@contextmanager
def serving(studio: Studio, port: int | None = None) -> Iterator[str]:
    """Gives the page's address. Without a `port` it takes the usual one, or any other if that is in use."""
    with _listening(port) as listener:
        port, token, closing = listener.getsockname()[1], secrets.token_urlsafe(24), asyncio.Event()
        app = Guard(application(studio, closing), port=port, token=token)
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none"))
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{port}/?token={token}"
        finally:
            closing.set()
            for wake in list(studio.listeners):
                wake()
            server.should_exit = True
            # A file that is still being read is not worth waiting for.
            thread.join(_SECONDS_TO_CLOSE)


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"port {port} cannot be used: {os.strerror(error.errno or 0)}") from None
    # Or each small answer would wait 40 ms for the one before it to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
