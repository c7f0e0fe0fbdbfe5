"""The HTTP routes. They are private to the page, and change with it."""

import asyncio
import json
import mimetypes
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from nesting import InputError, NestingError
from nesting.web import commands, downloads
from nesting.web.studio import Studio
from nesting.web.views import Viewer, drawings_view, trial_view
from nesting.web.wording import sentence
from tetris_approx.support.files import MAX_FILE_BYTES, decode, parse_json
from tetris_approx.support.schema import validated

_STATIC = Path(__file__).parent / "static"
_MOST_NOTICES = 5


def application(studio: Studio, closing: asyncio.Event) -> Starlette:
    """Setting `closing` ends the streams of events."""
    # Windows may have been told that scripts are plain text, and browsers then refuse them as modules.
    mimetypes.add_type("text/javascript", ".js")
    app = Starlette(
        routes=[
            Route("/", _page),
            Mount("/static", StaticFiles(directory=_STATIC)),
            Route("/events", _events),
            Route("/commands", _command, methods=["POST"]),
            Route("/trials", _trial, methods=["POST"]),
            Route("/uploads", _upload, methods=["POST"]),
            Route("/drawings", _drawings),
            Route("/downloads", _download, methods=["POST"]),
        ],
        exception_handlers={NestingError: _refuse, ClientDisconnect: _refuse},
    )
    app.state.studio, app.state.closing = studio, closing
    return app


def _studio(request: Request) -> Studio:
    studio: Studio = request.app.state.studio
    return studio


def _refuse(_: Request, error: Exception) -> Response:
    return Response(json.dumps({"error": sentence(str(error))}), 400, media_type="application/json")


def _page(_: Request) -> Response:
    return FileResponse(_STATIC / "index.html")


def _events(request: Request) -> Response:
    return StreamingResponse(_changes(_studio(request), request.app.state.closing), media_type="text/event-stream")


async def _changes(studio: Studio, closing: asyncio.Event) -> AsyncIterator[str]:
    """All the views, and from then on those that change. A slow tab skips the states that it has missed."""
    loop, changed, viewer = asyncio.get_running_loop(), asyncio.Event(), Viewer()

    def wake() -> None:
        loop.call_soon_threadsafe(changed.set)

    studio.listeners.add(wake)
    try:
        yield "retry: 1000\n\n"
        while not closing.is_set():
            changed.clear()
            yield f"data: {await run_in_threadpool(viewer.news, studio.state)}\n\n"
            await changed.wait()
    finally:
        studio.listeners.discard(wake)


async def _document(request: Request) -> Any:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FILE_BYTES:
            raise InputError("the request is too large")
    return parse_json(decode(bytes(body)))


async def _command(request: Request) -> Response:
    command = commands.parsed(await _document(request))
    return JSONResponse({"revision": await run_in_threadpool(_studio(request).execute, command)})


async def _trial(request: Request) -> Response:
    """The faults that a move would leave, while the parts are still in the user's hand."""
    move = commands.parsed(await _document(request))
    if not isinstance(move, commands.Move):
        raise InputError("only a move can be tried")
    return JSONResponse(await run_in_threadpool(trial_view, _studio(request).state.work, move.by_id()))


async def _upload(request: Request) -> Response:
    with _studio(request).uploads.receiving(request.query_params.get("name", "")) as upload:
        async for chunk in request.stream():
            upload.write(chunk)
    return JSONResponse({"upload": upload.number})


def _drawings(request: Request) -> Response:
    return JSONResponse(drawings_view(_studio(request).state.work.draft.source(request.query_params.get("file", ""))))


async def _download(request: Request) -> Response:
    wish = validated(downloads.Wish, await _document(request))
    name, content, notices = await run_in_threadpool(downloads.made, _studio(request).state.work, wish)
    about = json.dumps({"name": name, "notices": notices[:_MOST_NOTICES]})
    return Response(content, media_type="application/octet-stream", headers={"About": about})
