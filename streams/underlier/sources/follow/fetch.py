"""Polite requests to one site: conditional, spaced, bounded in size and time."""

import asyncio
import time
from typing import NamedTuple

import httpx

from underlier.model.errors import UnderlierError
from underlier.sources.retry_after import retry_after

ANSWER_SECONDS = 60
_REDIRECTS = 5
_LONGEST_WAIT = 3600
_LONGEST_ASKED = 86_400
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class PermanentHttpError(UnderlierError):
    """A failure that asking again will not mend. Its message is written to follow the address."""


class RetryableHttpError(UnderlierError):
    """A failure that may pass. Its message is written to follow the address.

    A `busy` site wants no requests at all, perhaps for `wait` seconds.
    """

    def __init__(self, message: str, status: int = 0, wait: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.busy = status in (403, 429, 503)
        self.wait = wait


class FetchedPage(NamedTuple):
    """A page. `validators` are the headers that ask for it again only if it has changed."""

    url: httpx.URL
    body: bytes
    validators: dict[str, str]


class SiteClient:
    """Fetches pages from the host of `home` and no other, `pause` seconds apart."""

    def __init__(self, client: httpx.AsyncClient, home: httpx.URL, pause: float) -> None:
        self._client = client
        self._home = home
        self._pause = pause
        self._not_before = 0.0

    async def get(
        self, url: httpx.URL, validators: dict[str, str], limit: int
    ) -> FetchedPage | None:
        """The page, of at most `limit` bytes. None if it has not changed."""
        await asyncio.sleep(self._not_before - time.monotonic())
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                return await self._get(url, validators, limit)
        except TimeoutError:
            raise RetryableHttpError(f"gave no full answer within {ANSWER_SECONDS:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise RetryableHttpError(
                f"cannot be reached: {str(error) or type(error).__name__}"
            ) from None
        finally:
            self._not_before = time.monotonic() + self._pause

    async def _get(
        self, url: httpx.URL, validators: dict[str, str], limit: int
    ) -> FetchedPage | None:
        # Uncompressed, so that the limit bounds what is held in memory.
        headers = {"Accept-Encoding": "identity", **validators}
        for _ in range(_REDIRECTS):
            url = self._on_own_host(url)
            async with self._client.stream("GET", url, headers=headers, timeout=None) as response:
                status = response.status_code
                if status == 304:
                    return None
                if response.has_redirect_location:
                    url = url.join(response.headers["location"])
                    continue
                if status != 200:
                    why = f"answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
                    raise RetryableHttpError(why, status, retry_after(response.headers))
                body = bytearray()
                async for chunk in response.aiter_bytes():
                    body += chunk
                    if len(body) > limit:
                        raise PermanentHttpError(f"is over the limit of {limit:,} bytes")
                found = response.headers
                again = {ask: found[name] for name, ask in _VALIDATORS.items() if name in found}
                return FetchedPage(
                    url, bytes(body), {k: v for k, v in again.items() if v.isascii()}
                )
        raise PermanentHttpError("redirects in a circle")

    def _on_own_host(self, url: httpx.URL) -> httpx.URL:
        """The address, if it is on the feed's own host and port. It is never less secure."""
        home = self._home
        if url.scheme not in ("http", "https") or (url.host, url.port) != (home.host, home.port):
            raise PermanentHttpError("leads away from the feed's own host")
        return url.copy_with(scheme="https") if home.scheme == "https" else url


def checked_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL as error:
        raise UnderlierError(f"{text} is not an address: {error}") from None
    if not url.host:
        raise UnderlierError(f"{text} names no host")
    if url.scheme not in ("http", "https"):
        raise UnderlierError(f"{without_login(url)} is not an http(s) address")
    return url


def without_login(url: httpx.URL | str) -> str:
    return str(httpx.URL(url).copy_with(userinfo=b""))


def wait_after(
    error: RetryableHttpError | PermanentHttpError, failures: int, first: float
) -> float:
    """Seconds to the next try: doubled for each failure in a row, or what the site asks."""
    doubled: float = min(first * 2 ** min(failures, 30), max(_LONGEST_WAIT, first))
    return (
        max(doubled, min(error.wait, _LONGEST_ASKED))
        if isinstance(error, RetryableHttpError)
        else doubled
    )
