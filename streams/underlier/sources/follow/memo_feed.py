"""Polling an RSS feed for the memos that it links to, or only for their subjects."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field

import aiohttp
from yarl import URL

from underlier.parser import MAX_BYTES
from underlier.sources.follow.fetch import (
    PermanentHttpError,
    RetryableHttpError,
    SiteClient,
    checked_url,
    parse_url,
    wait_after,
    without_login,
)
from underlier.sources.follow.rss import RssItem, items_of
from underlier.sources.memo_files import MemoFile

MAX_FEED_BYTES = 5_000_000
# The site does not give this page to scripts, or no longer has it.
_PERMANENT_STATUSES = (401, 403, 410, 451)
_MOST_NAMED = 5


@dataclass
class _Link:
    """A memo's link in the feed, and how fetching it has gone. A change in `items` is a reissue."""

    items: list[RssItem]
    due: bool = True
    validators: dict[str, str] = field(default_factory=dict)
    failures: int = 0
    polls_to_skip: int = 0


class MemoFeed:
    """An RSS feed of memos, polled for the memos themselves or only for their subjects.

    `has_sent` says if some bytes are on the memos topic already. `folder` is where a person should
    save a memo that we cannot fetch.
    """

    def __init__(
        self,
        client: aiohttp.ClientSession,
        address: str,
        every: float,
        tell: Callable[[str], object],
        *,
        has_sent: Callable[[bytes], bool] = lambda data: False,
        folder: str = "a followed folder",
        subjects_only: bool = False,
    ) -> None:
        self._url = checked_url(address)
        self._site = SiteClient(client, self._url, min(1, every))
        self._every = every
        self._tell = tell
        self._has_sent = has_sent
        self._folder = folder
        self._subjects_only = subjects_only
        self._validators: dict[str, str] = {}
        self._links: dict[str, _Link] = {}
        self._failures = 0
        self.wait = every

    async def poll(self) -> AsyncIterator[MemoFile]:
        """Memos that may be new, oldest first. `wait` is then the time to the next poll."""
        url: URL | str = self._url
        try:
            if page := await self._site.get(self._url, self._validators, MAX_FEED_BYTES):
                items = items_of(page)
                self._validators = page.validators
                if self._subjects_only:
                    for subject in self._subjects(items):
                        yield subject
                else:
                    self._update_links(items)
            for url, link in self._links.items():
                async for memo in self._fetch(url, link):
                    yield memo
        except (RetryableHttpError, PermanentHttpError) as error:
            self._failures += 1
            self.wait = wait_after(error, self._failures, self._every)
            self._tell(f"{without_login(url)} {error}. Trying again in {self.wait:g} s")
        else:
            self._failures, self.wait = 0, self._every

    def _subjects(self, items: list[RssItem]) -> list[MemoFile]:
        subjects = {item: item.subject(without_login(self._url)) for item in items}
        new = [item for item, subject in subjects.items() if not self._has_sent(subject.data)]
        adjusting = [item for item in new if item.adjusts]
        for item in adjusting[-_MOST_NAMED:]:
            where = f" from {without_login(item.link)}" if item.link else ""
            self._tell(f"OCC has published {item.name}. Save it{where} into {self._folder}")
        if (more := len(adjusting) - _MOST_NAMED) > 0:
            self._tell(f"and {more} more. `underlier review` lists those that put a price in doubt")
        return [subjects[item] for item in new]

    def _update_links(self, items: list[RssItem]) -> None:
        listed: dict[str, list[RssItem]] = {}
        for item in items:
            listed.setdefault(item.link, []).append(item)
        before = self._links
        changed = listed != {url: link.items for url, link in before.items()}
        self._links = {url: before.get(url) or _Link(listed[url]) for url in listed}
        for url, link in self._links.items():
            # A memo can be replaced behind its link. Asking is cheap where the site can say no.
            link.due |= link.items != listed[url] or (changed and bool(link.validators))
            link.items = listed[url]

    async def _fetch(self, url: str, link: _Link) -> AsyncIterator[MemoFile]:
        """The memo; or else its subject, so that the book knows what it lacks."""
        link.polls_to_skip = max(0, link.polls_to_skip - 1)
        source = without_login(self._url)
        refusals = [item.subject(source, refused=True) for item in link.items]
        if (
            not link.due
            or link.polls_to_skip
            or all(self._has_sent(each.data) for each in refusals)
        ):
            return
        try:
            if not url:
                raise PermanentHttpError("has no usable link")
            page = await self._site.get(parse_url(url), link.validators, MAX_BYTES)
        except (PermanentHttpError, RetryableHttpError) as error:
            if isinstance(error, PermanentHttpError) or error.status in _PERMANENT_STATUSES:
                link.due, link.validators = False, {}
                for item, refusal in zip(link.items, refusals, strict=True):
                    self._tell(
                        f"not fetched: {without_login(url) or 'an item':.200} {error}, and is "
                        f"not asked for again. Save {item.name} into {self._folder}"
                    )
                    yield refusal
                return
            # One broken link must not keep the later memos waiting, so it backs off by itself.
            link.failures += 1
            link.polls_to_skip = 2 ** min(link.failures - 1, 6)
            for item in link.items if link.failures == 1 else ():
                yield item.subject(source)
            if error.busy:
                raise
            self._tell(f"{without_login(url)} {error}. It will be tried again")
        else:
            link.due, link.failures = False, 0
            if page:
                link.validators = page.validators
                yield MemoFile(without_login(url), page.body)
