"""Polite requests to one site: conditional, spaced, bounded in size and time."""

import asyncio
import time
from http.client import responses
from typing import NamedTuple
from urllib.parse import quote, urljoin, urlsplit

import aiohttp
from yarl import URL

from underlier.http_client import failure_text, proxy_for, retry_after
from underlier.model.errors import UnderlierError

ANSWER_SECONDS = 60
_REDIRECTS = 5
_REDIRECT_STATUSES = (301, 302, 303, 307, 308)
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

    url: URL
    body: bytes
    validators: dict[str, str]


class SiteClient:
    """Fetches pages from the host of `home` and no other, `pause` seconds apart."""

    def __init__(self, client: aiohttp.ClientSession, home: URL, pause: float) -> None:
        self._client = client
        self._home = home
        self._pause = pause
        self._not_before = 0.0

    async def get(self, url: URL, validators: dict[str, str], limit: int) -> FetchedPage | None:
        """The page, of at most `limit` bytes. None if it has not changed."""
        await asyncio.sleep(self._not_before - time.monotonic())
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                return await self._get(url, validators, limit)
        except TimeoutError:
            raise RetryableHttpError(f"gave no full answer within {ANSWER_SECONDS:g} s") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise RetryableHttpError(f"cannot be reached: {failure_text(error)}") from None
        finally:
            self._not_before = time.monotonic() + self._pause

    async def _get(self, url: URL, validators: dict[str, str], limit: int) -> FetchedPage | None:
        # Uncompressed, so that the limit bounds what is held in memory.
        headers = {"Accept-Encoding": "identity", **validators}
        for _ in range(_REDIRECTS):
            url = self._on_own_host(url)
            async with self._client.get(
                url, headers=headers, allow_redirects=False, proxy=proxy_for(url)
            ) as response:
                status = response.status
                if status == 304:
                    return None
                if status in _REDIRECT_STATUSES and "location" in response.headers:
                    url = parse_url(response.headers["location"], url)
                    continue
                if status != 200:
                    why = f"answered {status} {responses.get(status, '')}".rstrip()
                    raise RetryableHttpError(why, status, retry_after(response.headers))
                body = bytearray()
                async for chunk in response.content.iter_any():
                    body += chunk
                    if len(body) > limit:
                        raise PermanentHttpError(f"is over the limit of {limit:,} bytes")
                received = response.headers
                ask_again = {
                    ask: received[name] for name, ask in _VALIDATORS.items() if name in received
                }
                return FetchedPage(
                    url, bytes(body), {k: v for k, v in ask_again.items() if v.isascii()}
                )
        raise PermanentHttpError("redirects in a circle")

    def _on_own_host(self, url: URL) -> URL:
        """The address, if it is on the feed's own host and port. It is never less secure."""
        home = self._home
        if url.scheme not in ("http", "https") or _place(url) != _place(home):
            raise PermanentHttpError("leads away from the feed's own host")
        return url.with_scheme("https").with_port(home.port) if home.scheme == "https" else url


def _place(url: URL) -> tuple[str | None, int | None]:
    """The host, and the port unless it is the scheme's default."""
    return url.host, None if url.is_default_port() else url.port


def parse_url(text: str, base: URL | None = None) -> URL:
    """An address, or a link on the page at `base`. Raises ValueError if it is neither.

    Its query keeps its own escapes, which yarl would rewrite and so spoil a signed link.
    """
    text = urljoin(str(base), text) if base else text
    url = URL(text)
    # yarl may find a bad host or port only when it is read.
    _place(url)
    if not (query := urlsplit(text).query):
        return url
    query = quote(query, safe="!$%&'()*+,/:;=?@[]")
    rest = url.with_query(None).with_fragment(None)
    return URL(f"{rest}?{query}", encoded=True).with_fragment(url.fragment or None)


def checked_url(text: str) -> URL:
    try:
        url = parse_url(text)
    except ValueError as error:
        raise UnderlierError(f"{text} is not an address: {error}") from None
    if not url.host:
        raise UnderlierError(f"{text} names no host")
    if url.scheme not in ("http", "https"):
        raise UnderlierError(f"{without_login(url)} is not an http(s) address")
    return url


def without_login(url: URL | str) -> str:
    url = parse_url(url) if isinstance(url, str) else url
    return str(url.with_user(None) if url.host else url)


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
