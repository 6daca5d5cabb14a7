"""Sending what is new in folders and on sites, for `send memos`, `occ`, `reference` and `up`."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import NamedTuple, Self

import aiohttp
from yarl import URL

from underlier.cli.shared.output import tell
from underlier.cli.shared.running import until
from underlier.feeds.reference.alpaca import ContractsClient, reference_address
from underlier.feeds.reference.follower import ReferenceFollower
from underlier.feeds.tasks import first_of
from underlier.feeds.vendor import Vendor
from underlier.http_client import open_session, open_site_session
from underlier.kafka.cluster import Cluster
from underlier.sending import MemoSender, open_memo_sender
from underlier.settings import Settings
from underlier.sources.follow import FEED_SECONDS, FOLDER_SECONDS
from underlier.sources.follow.fetch import checked_url
from underlier.sources.follow.folder import WatchedFolder
from underlier.sources.follow.memo_feed import MemoFeed
from underlier.sources.follow.report import REPORT_SECONDS, ReportPoller
from underlier.sources.follow.rss import SubjectFile


class MemoSources:
    """Polls folders, RSS feeds and OCC's report, and sends what is new to the memos topic."""

    def __init__(
        self,
        client: aiohttp.ClientSession,
        sender: MemoSender,
        folders: Sequence[WatchedFolder],
        every: float | None,
    ) -> None:
        self._client = client
        self._sender = sender
        self._folders = folders
        self._every = every

    def feed(self, address: str, *, subjects_only: bool = False) -> MemoFeed:
        by_hand = "a file, and give that to `underlier send memos`"
        return MemoFeed(
            self._client,
            address,
            self._every or FEED_SECONDS,
            tell,
            has_sent=self._sender.has_sent,
            folder=str(self._folders[0].path) if self._folders else by_hand,
            subjects_only=subjects_only,
        )

    def report(self, address: str) -> ReportPoller:
        return ReportPoller(self._client, address, self._every or REPORT_SECONDS, tell)

    async def follow(self, *sites: MemoFeed | ReportPoller) -> None:
        """Polls these sites and the folders, for ever."""
        await first_of(*map(self._watch, self._folders), *map(self._poll, sites))

    async def _watch(self, folder: WatchedFolder) -> None:
        while True:
            for memo in folder.poll():
                await self._sender.send_if_new(memo)
            await asyncio.sleep(self._every or FOLDER_SECONDS)

    async def _poll(self, site: MemoFeed | ReportPoller) -> None:
        while True:
            async for memo in site.poll():
                await self._sender.send_if_new(memo, quietly=isinstance(memo, SubjectFile))
            await asyncio.sleep(site.wait)


@asynccontextmanager
async def following(
    cluster: Cluster, folders: Sequence[WatchedFolder], every: float | None
) -> AsyncIterator[MemoSources]:
    async with (
        open_site_session() as client,
        open_memo_sender(cluster, tell, following=True) as sender,
    ):
        yield MemoSources(client, sender, folders, every)


class OccSources(NamedTuple):
    """OCC's report and RSS feed, and a folder for its memos, which scripts may not fetch."""

    report_url: str
    rss_url: str
    folder: WatchedFolder

    @classmethod
    def checked(
        cls, settings: Settings, report_url: str, rss_url: str, folder: Path | None
    ) -> Self:
        checked_url(report_url)
        checked_url(rss_url)
        if folder is None:
            folder = settings.data_dir / "memos"
            folder.mkdir(parents=True, exist_ok=True)
        return cls(report_url, rss_url, WatchedFolder(folder, tell))

    async def follow(
        self,
        cluster: Cluster,
        every: float | None = None,
        started: Callable[[ReportPoller], object] = lambda report: None,
    ) -> None:
        async with following(cluster, [self.folder], every) as sources:
            tell(f"Following OCC's report and memo subjects. Save memos into {self.folder.path}")
            started(report := sources.report(self.report_url))
            await sources.follow(report, sources.feed(self.rss_url, subjects_only=True))


class VendorReference(NamedTuple):
    """Alpaca as a source of terms: its key, its address and the rate at which to ask."""

    vendor: Vendor
    address: URL
    per_minute: int

    @classmethod
    def checked(cls, vendor: Vendor, url: str | None, per_minute: int) -> Self:
        return cls(vendor, reference_address(vendor, url), per_minute)

    async def follow(
        self, cluster: Cluster, started: Callable[[ReferenceFollower], object] = lambda _: None
    ) -> None:
        async with open_session() as session:
            started(follower := ReferenceFollower(cluster, ContractsClient(session, *self), tell))
            await follower.run()


async def with_health(
    settings: Settings,
    role: str,
    is_ready: Callable[[], bool],
    work: Awaitable[None],
    stop: asyncio.Event,
) -> None:
    """Do the work until `stop` is set, and serve its health if there is a port for that."""
    from underlier.agents.health import RoleHealth, serving_health

    health = RoleHealth()

    async def update_health() -> None:
        while True:
            health.ready = is_ready()
            health.note_progress()
            await asyncio.sleep(0.5)

    async with AsyncExitStack() as stack:
        if settings.port is not None:
            serving = serving_health({role: health}, settings.host, settings.port)
            await stack.enter_async_context(serving)
        await until(stop, work, update_health())
