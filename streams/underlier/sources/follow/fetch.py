"""Polite requests to one site: conditional, spaced, bounded in size and time."""

import asyncio
import time
from typing import NamedTuple

import httpx

from underlier.model.errors import UnderlierError
from underlier.sources.retry_after import retry_after

_REDIRECTS = 5
_LONGEST_WAIT = 3600
_LONGEST_ASKED = 86_400
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class Refusal(UnderlierError):
    """Asking again will not help. Here and in Setback, the message follows the address."""


class Setback(UnderlierError):
    """No answer for now. A `busy` site wants no requests at all, perhaps for `wait` seconds."""

    def __init__(self, message: str, status: int = 0, wait: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.busy = status in (403, 429, 503)
        self.wait = wait


class Page(NamedTuple):
    """`conditions` are the headers that ask for it again only if it has changed."""

    url: httpx.URL
    body: bytes
    conditions: dict[str, str]


class Site:
    def __init__(
        self, client: httpx.AsyncClient, home: httpx.URL, pause: float, seconds: float
    ) -> None:
        self._client = client
        self._home = home
        self._pause = pause
        self._seconds = seconds
        self._not_before = 0.0

    async def get(self, url: httpx.URL, conditions: dict[str, str], limit: int) -> Page | None:
        """None if it has not changed."""
        await asyncio.sleep(self._not_before - time.monotonic())
        try:
            async with asyncio.timeout(self._seconds):
                return await self._get(url, conditions, limit)
        except TimeoutError:
            raise Setback(f"gave no full answer within {self._seconds:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Setback(f"cannot be reached: {str(error) or type(error).__name__}") from None
        finally:
            self._not_before = time.monotonic() + self._pause

    async def _get(self, url: httpx.URL, conditions: dict[str, str], limit: int) -> Page | None:
        # Uncompressed, so that the limit bounds what is held in memory.
        headers = {"Accept-Encoding": "identity", **conditions}
        for _ in range(_REDIRECTS):
            url = self._own(url)
            async with self._client.stream("GET", url, headers=headers, timeout=None) as response:
                status = response.status_code
                if status == 304:
                    return None
                if response.has_redirect_location:
                    url = url.join(response.headers["location"])
                    continue
                if status != 200:
                    why = f"answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
                    raise Setback(why, status, retry_after(response.headers))
                body = bytearray()
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > limit:
                        raise Refusal(f"is over the limit of {limit:,} bytes")
                found = response.headers
                again = {ask: found[name] for name, ask in _VALIDATORS.items() if name in found}
                return Page(url, bytes(body), {k: v for k, v in again.items() if v.isascii()})
        raise Refusal("redirects in a circle")

    def _own(self, url: httpx.URL) -> httpx.URL:
        """The address, if it is on the feed's own host and port. It is never less secure."""
        home = self._home
        if url.scheme not in ("http", "https") or (url.host, url.port) != (home.host, home.port):
            raise Refusal("leads away from the feed's own host")
        return url.copy_with(scheme="https") if home.scheme == "https" else url


def address_of(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL as error:
        raise UnderlierError(f"{text} is not an address: {error}") from None
    if not url.host:
        raise UnderlierError(f"{text} names no host")
    if url.scheme not in ("http", "https"):
        raise UnderlierError(f"{shown(url)} is not an http(s) address")
    return url


def shown(url: httpx.URL | str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


def wait_after(error: Setback | Refusal, failures: int, first: float) -> float:
    """Twice as long for each failure in a row, or as long as the site has asked."""
    doubled: float = min(first * 2 ** min(failures, 30), max(_LONGEST_WAIT, first))
    return max(doubled, min(error.wait, _LONGEST_ASKED)) if isinstance(error, Setback) else doubled
