"""A vendor's REST API, asked no faster than its plan allows."""

import asyncio
import json
import logging
import time
from collections.abc import Mapping

import aiohttp
from yarl import URL

from underlier.feeds import metrics
from underlier.feeds.errors import FeedInterrupted, RequestRejected
from underlier.http_client import failure_text, proxy_for, retry_after
from underlier.sources.quotes.vendors.common import Message

log = logging.getLogger(__name__)

_TIMEOUT = aiohttp.ClientTimeout(total=15)
_BURST = 5
# Rates are counted by the minute.
_LONGEST_WAIT = 60


class RestClient:
    def __init__(
        self,
        session: aiohttp.ClientSession,
        base: URL,
        headers: dict[str, str],
        per_minute: int,
        patience: float = float("inf"),
    ) -> None:
        self._patience = patience
        self._session = session
        self._base = base
        self._proxy = proxy_for(base, sends_secret=True)
        self._headers = headers
        self._gap = 60 / per_minute
        self._next_request_at = 0.0
        self._lock = asyncio.Lock()

    async def get(self, path: str, **query: str) -> Message:
        """The JSON object at a path. It waits out a 429, for up to `patience` seconds in all.

        Raises RequestRejected for any other 4xx, and FeedInterrupted for other failures.
        """
        url = (self._base / path.lstrip("/")).with_query({**self._base.query, **query})
        async with self._lock:
            pause, waited = 1.0, 0.0
            while True:
                self._next_request_at = (
                    max(self._next_request_at, time.monotonic() - _BURST * self._gap) + self._gap
                )
                await asyncio.sleep(self._next_request_at - time.monotonic())
                status, headers, body = await self._get(url)
                if status != 429:
                    return _decoded(status, body)
                wait = max(pause, _asked_wait(headers))
                if (waited := waited + wait) > self._patience:
                    raise RequestRejected(429, f"(too many requests): try again in {wait:.0f} s")
                log.warning("answered 429, over the plan's rate of requests: waiting %.0f s", wait)
                await asyncio.sleep(wait)
                pause = min(2 * pause, _LONGEST_WAIT)

    async def _get(self, url: URL) -> tuple[int, Mapping[str, str], bytes]:
        try:
            # A redirect would carry the key to another host.
            async with self._session.get(
                url,
                headers=self._headers,
                timeout=_TIMEOUT,
                allow_redirects=False,
                proxy=self._proxy,
            ) as response:
                body = await response.read()
        except (aiohttp.ClientError, OSError) as error:
            metrics.REQUESTS.labels("none").inc()
            raise FeedInterrupted(failure_text(error)) from None
        metrics.REQUESTS.labels(response.status).inc()
        return response.status, response.headers, body


def _decoded(status: int, body: bytes) -> Message:
    try:
        answer = json.loads(body, parse_float=str)
    except (ValueError, RecursionError):
        answer = None
    if 400 <= status < 500:
        reason = answer.get("message") or answer.get("error") if isinstance(answer, dict) else None
        raise RequestRejected(status, " ".join(str(reason or "").split())[:300])
    if status != 200:
        raise FeedInterrupted(f"it answered {status}")
    if not isinstance(answer, dict):
        raise FeedInterrupted("its answer is not a JSON object, or is cut short")
    return answer


def _asked_wait(headers: Mapping[str, str]) -> float:
    if after := retry_after(headers):
        return min(after, 10 * _LONGEST_WAIT)
    reset = headers.get("X-RateLimit-Reset", "")
    return min(int(reset) - time.time(), _LONGEST_WAIT) if reset.isdecimal() else 0
