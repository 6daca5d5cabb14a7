"""One WebSocket connection that carries arrays of JSON messages."""

import asyncio
import json
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import aiohttp
from yarl import URL

from underlier.feeds import metrics
from underlier.feeds.errors import FeedInterrupted
from underlier.http_client import failure_text, proxy_for, retry_after
from underlier.sources.quotes.vendors.common import Message

# A socket can die with no close frame. Its pong is due in half this time.
PING_SECONDS = 10.0
REPLY_SECONDS = 10.0
_LARGEST_FRAME = 32 * 2**20
_KEPT_REPLIES = 64
_TURN_SECONDS = 0.001
# As text, so that a price keeps its digits.
_decode = json.JSONDecoder(parse_float=str).decode


class WebSocket:
    """An open connection, which keeps the vendor's replies apart from its market data."""

    def __init__(self, socket: aiohttp.ClientWebSocketResponse) -> None:
        self._socket = socket
        self._replies: deque[Message] = deque(maxlen=_KEPT_REPLIES)
        self._replied = asyncio.Event()

    async def listen(
        self, is_reply: Callable[[Message], bool], take: Callable[[list[Message]], object]
    ) -> None:
        """Reads messages, and gives each frame's market data to `take`. Ends only by raising.

        It never waits on Kafka: vendors cut a slow reader off.
        """
        paused_at = 0.0
        async for frame in self._socket:
            if frame.type is aiohttp.WSMsgType.ERROR:
                break
            data = []
            try:
                for message in _messages(frame.data):
                    if is_reply(message):
                        self._replies.append(message)
                        self._replied.set()
                    else:
                        data.append(message)
            finally:
                # What came before a vendor's last words is still good.
                if data:
                    take(data)
            # Frames that are already here come with no pause, which would starve the writer.
            # To pause after each would cut a burst into many small requests.
            if time.monotonic() - paused_at > _TURN_SECONDS:
                await asyncio.sleep(0)
                paused_at = time.monotonic()
        error, code = self._socket.exception(), self._socket.close_code
        if isinstance(error, TimeoutError):
            raise FeedInterrupted("no answer to a ping")
        raise FeedInterrupted("the connection broke" if error else f"it closed, with code {code}")

    async def send(self, request: Message) -> None:
        self._replies.clear()
        # If it has closed, `listen` is about to say why, and that may be a wrong key.
        with suppress(ConnectionError):
            await self._socket.send_json(request)

    async def reply(self, matches: Callable[[Message], object], seconds: float) -> Message | None:
        """The next reply that matches, passing over others. None if none comes in time."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    while self._replies:
                        if matches(message := self._replies.popleft()):
                            return message
                    self._replied.clear()
                    await self._replied.wait()
        return None

    async def expect(self, what: str, matches: Callable[[Message], object]) -> Message:
        if (message := await self.reply(matches, REPLY_SECONDS)) is None:
            raise FeedInterrupted(f"no {what} within {REPLY_SECONDS:g} s")
        return message


@asynccontextmanager
async def open_websocket(session: aiohttp.ClientSession, url: URL) -> AsyncIterator[WebSocket]:
    try:
        async with asyncio.timeout(REPLY_SECONDS):
            socket = await session.ws_connect(
                url,
                heartbeat=PING_SECONDS,
                max_msg_size=_LARGEST_FRAME,
                proxy=proxy_for(url, sends_secret=True),
            )
    except aiohttp.ClientHttpProxyError as error:
        raise FeedInterrupted(failure_text(error), (1, 30)) from None
    except aiohttp.ClientResponseError as error:
        # No key has been sent yet, so even a 403 is not about it.
        first, longest = (5, 60) if error.status == 429 else (1, 30)
        asked = min(retry_after(error.headers or {}), 600)
        waits = asked or first, max(asked, longest)
        raise FeedInterrupted(f"it answered {error.status}, not as a stream", waits) from None
    except (aiohttp.ClientError, OSError) as error:
        raise FeedInterrupted(failure_text(error)) from None
    try:
        yield WebSocket(socket)
    finally:
        # A dead peer never answers a goodbye.
        with suppress(TimeoutError):
            await asyncio.wait_for(socket.close(), 1)


def without_query(url: URL) -> str:
    """The address for a message. Its query is left out, since that may hold a key."""
    return str(url.with_query(None))


def _messages(frame: str | bytes) -> list[Message]:
    try:
        decoded = _decode(frame if isinstance(frame, str) else frame.decode())
    except (ValueError, RecursionError):
        decoded = None
    items = decoded if isinstance(decoded, list) else [decoded]
    messages = [item for item in items if isinstance(item, dict)]
    if len(messages) < len(items):
        metrics.UNUSED.labels("not-json").inc(len(items) - len(messages))
    return messages
