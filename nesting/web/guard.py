"""Lets only the studio's own page in.

Any site that the user visits can send requests to a local port, or point its own name at this machine. It cannot
forge `Host` or `Origin`, and neither it nor another user of the machine knows the token.
"""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The page evaluates no text, but the tools that drive a browser do.
_POLICY = "default-src 'self'; script-src 'self' 'unsafe-eval'; base-uri 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, *, port: int, token: str) -> None:
        self._app = app
        self._token = token.encode()
        # Browsers leave out the default port.
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = PlainTextResponse(refusal, status_code=403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in self._hosts:
            return "The studio answers only at the address that `nesting serve` printed."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The studio answers only its own page."
        # Scripts and styles are the same for everyone, and an import cannot carry a token.
        if request.scope["path"].startswith("/static/"):
            return None
        if not secrets.compare_digest(request.query_params.get("token", "").encode(errors="replace"), self._token):
            return "Open the whole address that `nesting serve` printed, with its token."
        return None
