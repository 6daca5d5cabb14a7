"""Who may ask, who may write, and what a browser may do with the answer."""

import ipaddress
import secrets
import socket
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Trusted Types with no policy: the page cannot turn a string into markup, even by mistake.
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}
_BEARER = HTTPBearer(auto_error=False, description="The token in the link that the server prints")


class OriginGuard:
    """Refuses other sites' pages, whether they call across origins or rebind a name of theirs."""

    def __init__(self, app: ASGIApp, host: str) -> None:
        self._app = app
        self._names = {host.lower(), socket.gethostname().lower()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("cache-control", "no-cache")
            await send(message)

        refusal = self._refusal(Headers(scope=scope))
        app = JSONResponse({"detail": refusal}, 403) if refusal else self._app
        await app(scope, receive, send_guarded)

    def _refusal(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._is_ours(host):
            return f"{host[:80]} is not this server's name: use its address, or name it with --host"
        # Behind a proxy the two differ, and the browser's own word settles it.
        same = origin is None or origin.partition("://")[2] == host
        if not same and headers.get("sec-fetch-site") != "same-origin":
            return "another site's page may not use this server"
        return None

    def _is_ours(self, host: str) -> bool:
        """Whether a Host header names this server.

        A stranger can point a public name at us, but not an address or a name with no dot.
        """
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or "." not in name or bool(ipaddress.ip_address(name))
        except ValueError:
            return False


async def require_token(
    request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> None:
    """Refuses a request that lacks the server's token.

    It goes in a header and never a cookie, so that no browser sends it on another site's behalf.
    """
    token: str = request.app.state.token
    if not (given and secrets.compare_digest(given.credentials.encode(), token.encode())):
        raise HTTPException(
            401,
            "writing needs the token: open the link that the server printed, or send "
            "Authorization: Bearer TOKEN",
            {"WWW-Authenticate": "Bearer"},
        )
