"""One connection to a broker, which knows how long it has been kept waiting."""

import asyncio
import math
import time
from collections.abc import Awaitable
from typing import Any

from aiokafka.conn import AIOKafkaConnection, CloseReason, OAuthAuthenticator
from aiokafka.errors import CorrelationIdError, KafkaConnectionError
from aiokafka.protocol.admin import SaslAuthenticateRequest

from underlier.kafka.transport import wire
from underlier.kafka.transport.frames import FrameReader
from underlier.kafka.transport.tokens import TokenProvider

# By address, for all of the process's clients: when a connection there was last found dead.
_last_dead_at: dict[tuple[str, int], float] = {}


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    _renew_at = math.inf
    _last_progress: object = None
    _silence = 0.0
    _frames: FrameReader

    async def connect(self) -> None:
        """Connect and log in. Only then is it sure that an answer starts with its size."""
        reader, writer = await super().connect()
        self._frames = FrameReader(self._protocol, reader.set_exception, self._take_frame)
        writer.transport.set_protocol(self._frames)

    @property
    def busy(self) -> bool:
        return bool(self._requests)

    @property
    def awaited_api_key(self) -> int:
        """The API key of the request that the broker owes an answer to."""
        return int(self._requests[0][1].API_KEY)

    @property
    def usable(self) -> bool:
        """Whether a new request may be sent on this connection."""
        if self.busy or not self.connected():
            return bool(self.connected())
        # If another to this address died silently since, this one may well be dead too.
        trusted: bool = self._last_action > _last_dead_at.get((self.host, self.port), -math.inf)
        # A broker cuts a connection whose login has run out.
        return trusted and time.monotonic() < self._renew_at

    def note_dead(self) -> None:
        _last_dead_at[self.host, self.port] = time.monotonic()

    def overdue(self, elapsed: float) -> float:
        """Seconds in which no byte moved, beyond those that the request let the broker take.

        The caller says how long has `elapsed`, so that a pause of our own counts against no broker.
        """
        if not self._requests:
            return 0
        number, request, _ = self._requests[0]
        progress = number, self._writer.transport.get_write_buffer_size(), self._frames.bytes_read
        self._silence = self._silence + elapsed if progress == self._last_progress else 0
        self._last_progress = progress
        # A fetch waits for records, and a join for a dead member's session to end.
        allowed_ms: int = getattr(request, "max_wait_time", getattr(request, "session_timeout", 0))
        return max(0, self._silence - allowed_ms / 1000)

    def abort(self, reason: int | None = None) -> None:
        """Close at once. An orderly close would wait for the broker to take what is unsent."""
        if self._writer:
            self._writer.transport.abort()
        self.close(reason)

    def send(self, request: Any, expect_response: bool = True) -> Awaitable[Any]:
        if expect_response and self._writer and (encoded := wire.encoded(request, self._versions)):
            return self._send_encoded(encoded)
        answer: Awaitable[Any] = super().send(request, expect_response)
        return (
            self._note_session_lifetime(answer)
            if isinstance(request, SaslAuthenticateRequest)
            else answer
        )

    def authenticator_oauth(self) -> OAuthAuthenticator:
        return _BearerAuthenticator(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

    def _send_encoded(self, request: wire.Encoded) -> asyncio.Future[wire.Answer]:
        """It sets no timer: the client drops a connection that is `overdue`."""
        number = self._next_correlation_id()
        try:
            self._writer.writelines(request.framed(number, self._client_id))
        # uvloop raises RuntimeError for a socket that has just closed.
        except (OSError, RuntimeError) as error:
            self.close(CloseReason.CONNECTION_BROKEN)
            raise KafkaConnectionError(f"{self.host}:{self.port} broke: {error}") from error
        answer: asyncio.Future[wire.Answer] = self._loop.create_future()
        self._requests.append((number, request, answer))
        return answer

    def _take_frame(self, frame: memoryview) -> None:
        number, request, answer = self._requests[0]
        if not isinstance(request, wire.Encoded):
            self._handle_frame(bytes(frame))
            return
        if int.from_bytes(frame[:4]) != number:
            raise CorrelationIdError(f"{self.host}:{self.port} answered another request")
        if not answer.done():
            answer.set_result(request.decode(frame[4:]))
        self._last_action = time.monotonic()
        self._requests.popleft()

    async def _note_session_lifetime(self, answer: Awaitable[Any]) -> Any:
        response = await answer
        if lifetime_ms := getattr(response, "session_lifetime_ms", 0):
            self._renew_at = time.monotonic() + 0.8 * lifetime_ms / 1000
        return response


class _BearerAuthenticator(OAuthAuthenticator):  # type: ignore[misc]
    """An OAuth login that notices a refused token, which aiokafka's takes for success."""

    async def step(self, payload: bytes | None) -> Any:
        if payload and b'"status"' in payload:
            tokens: TokenProvider = self._sasl_oauth_token_provider
            tokens.refused()
            # RFC 7628: once this is acknowledged, the broker fails the login and says why.
            return b"\x01", True
        return await super().step(payload)
