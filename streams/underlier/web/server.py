"""Running the page and the API inside another command's event loop."""

import asyncio
import errno
import ipaddress
import re
import secrets
import socket
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from typing import Any
from urllib.parse import quote

import uvicorn

from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError
from underlier.settings import Settings
from underlier.web.app import create_app
from underlier.web.mirror import Mirror

USUAL_PORT = 8080
UNREAD_SECONDS = 30


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        # By connection: the bytes of an upload's answer that wait to be sent, and since when.
        self._unsent: dict[Any, tuple[int, float]] = {}

    async def on_tick(self, counter: int) -> bool:
        """Drops a client that has stopped reading an upload's answer: it holds an upload slot."""
        before, self._unsent, now = self._unsent, {}, time.monotonic()
        for connection in list(self.server_state.connections):
            size = connection.transport.get_write_buffer_size()
            if size and (getattr(connection, "scope", None) or {}).get("method") == "POST":
                last_size, since = before.get(connection, (0, now))
                self._unsent[connection] = size, since if size == last_size else now
                if size == last_size and now - since > UNREAD_SECONDS:
                    connection.transport.abort()
        return await super().on_tick(counter)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to the command."""
        yield


@asynccontextmanager
async def serving(cluster: Cluster, *, story: Sequence[str] = ()) -> AsyncIterator[str]:
    """Yields the link that carries the token, once the topics, which must exist, have been read."""
    token = _token(cluster.settings)
    mirror = Mirror(cluster)
    with _listen(cluster.settings.host, cluster.settings.port) as listener:
        address, port = listener.getsockname()[:2]
        config = uvicorn.Config(
            create_app(mirror, token, story=story),
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server = _Server(config)
        async with mirror.following():
            running = asyncio.create_task(server.serve([listener]))
            try:
                host = "127.0.0.1" if ipaddress.ip_address(address).is_unspecified else None
                host = host or cluster.settings.host
                host = f"[{host}]" if ":" in host else host
                # A browser keeps the fragment to itself, so the token is in no log or Referer.
                yield f"http://{host}:{port}/#token={quote(token, safe='')}"
            finally:
                server.should_exit = True
                # An event stream never ends by itself, and its reader may have stopped reading.
                for connection in list(server.server_state.connections):
                    connection.transport.abort()
                await running


def _token(settings: Settings) -> str:
    token = settings.token.get_secret_value() if settings.token else secrets.token_urlsafe(18)
    if not re.fullmatch(r"[!-~]+", token):
        raise UnderlierError("the token must be printable ASCII with no spaces")
    return token


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            why = (error.strerror or str(error)).partition(" (while")[0]
            raise UnderlierError(f"cannot serve the page on {host}: {why}") from None
        if port is None:
            return _listen(host, 0)
        raise UnderlierError(f"port {port} is in use: choose another with --port") from None
