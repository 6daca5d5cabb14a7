"""One connection to a broker, which knows how long it has been kept waiting."""

import math
import time
from collections.abc import Awaitable
from typing import Any

from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.protocol.admin import SaslAuthenticateRequest

from underlier.kafka.transport.tokens import TokenProvider

# By address, for all of the process's clients: when a connection there was last found dead.
_last_dead_at: dict[tuple[str, int], float] = {}


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    _renew_at = math.inf
    _last_progress: object = None
    _silence = 0.0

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
        progress = number, self._writer.transport.get_write_buffer_size(), len(self._reader._buffer)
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
        answer: Awaitable[Any] = super().send(request, expect_response)
        return (
            self._note_session_lifetime(answer)
            if isinstance(request, SaslAuthenticateRequest)
            else answer
        )

    def authenticator_oauth(self) -> OAuthAuthenticator:
        return _BearerAuthenticator(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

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
