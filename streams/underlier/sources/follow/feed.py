"""Polling an RSS feed for the memos that it links to."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError

import httpx
from defusedxml.ElementTree import fromstring

from underlier.model.errors import UnderlierError
from underlier.parser import MAX_BYTES
from underlier.sources.follow.fetch import Page, Refusal, Setback, Site
from underlier.sources.memo_files import MemoFile

MAX_FEED_BYTES = 5_000_000
_LONGEST_WAIT = 3600
_LONGEST_ASKED = 86_400


@dataclass
class _Item:
    """`entry` is all that the feed says of the link, so that a reissue shows as a change."""

    entry: str
    due: bool = True
    conditions: dict[str, str] = field(default_factory=dict)
    failures: int = 0
    rests: int = 0


class Feed:
    def __init__(
        self,
        client: httpx.AsyncClient,
        address: str,
        every: float,
        tell: Callable[[str], object],
        *,
        seconds: float = 60,
    ) -> None:
        try:
            self._url = httpx.URL(address)
        except httpx.InvalidURL as error:
            raise UnderlierError(f"{address} is not an address: {error}") from None
        if not self._url.host:
            raise UnderlierError(f"{address} names no host")
        self._site = Site(client, self._url, min(1, every), seconds)
        self._every = every
        self._tell = tell
        self._conditions: dict[str, str] = {}
        self._items: dict[str, _Item] = {}
        self._failures = 0
        self.wait = every

    async def poll(self) -> AsyncIterator[MemoFile]:
        """Memos that may be new, oldest first. Afterwards, `wait` is the time to the next poll."""
        try:
            if page := await self._site.get(self._url, self._conditions, MAX_FEED_BYTES):
                self._take(page)
            for link, item in self._items.items():
                if memo := await self._fetch(link, item):
                    yield memo
        except (Setback, Refusal) as error:
            self._failures = min(self._failures + 1, 30)
            doubled = min(self._every * 2**self._failures, max(_LONGEST_WAIT, self._every))
            self.wait = max(doubled, min(getattr(error, "wait", 0), _LONGEST_ASKED))
            self._tell(f"{_shown(self._url)} {error}. Trying again in {self.wait:g} s")
        else:
            self._failures, self.wait = 0, self._every

    def _take(self, page: Page) -> None:
        try:
            document = fromstring(page.body.lstrip())
        except (ParseError, ValueError, LookupError) as error:
            raise Refusal(f"is not an RSS feed: {error}") from None
        if document.find("{*}channel") is None:
            raise Refusal("is not an RSS feed: it has no channel")
        entries: dict[str, str] = {}
        for element in reversed(document.findall(".//{*}item")):
            link = (element.findtext("{*}link") or "").strip()
            try:
                link = link and str(page.url.join(link))
            except httpx.InvalidURL:
                link = ""
            entries[link] = entries.get(link, "") + " ".join("".join(element.itertext()).split())
        before = self._items
        changed = entries != {link: item.entry for link, item in before.items()}
        self._items = {link: before.get(link) or _Item(entry) for link, entry in entries.items()}
        for link, item in self._items.items():
            # A memo can be replaced behind its link. Asking is cheap where the site can say no.
            item.due |= item.entry != entries[link] or (changed and bool(item.conditions))
            item.entry = entries[link]
        self._conditions = page.conditions

    async def _fetch(self, link: str, item: _Item) -> MemoFile | None:
        item.rests = max(0, item.rests - 1)
        if not item.due or item.rests:
            return None
        page = None
        try:
            if not link:
                raise Refusal(f"{item.entry!r:.80} has no usable link")
            page = await self._site.get(httpx.URL(link), item.conditions, MAX_BYTES)
        except Refusal as error:
            self._tell(f"not fetched: {_shown(httpx.URL(link)):.200} {error}")
        except Setback as error:
            # One broken link must not keep the later memos waiting, so it backs off by itself.
            item.failures += 1
            item.rests = 2 ** min(item.failures - 1, 6)
            if error.busy:
                raise
            self._tell(f"{_shown(httpx.URL(link))} {error}. It will be tried again")
            return None
        item.due, item.failures = False, 0
        if page is None:
            return None
        item.conditions = page.conditions
        return MemoFile(_shown(httpx.URL(link)), page.body)


def _shown(url: httpx.URL) -> str:
    return str(url.copy_with(userinfo=b""))
