"""Follows the book and the quotes, and writes to the closes topic what it lacks.

Closers do not know of each other. In each round one reads the closes topic to its end, and only
then the book and the quotes, so it knows all that the writer of any close it saw knew. It restates
a close at the next `revision`, and of equal revisions the first stands, so a slow closer's write
counts for nothing.
"""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date

from aiokafka.errors import KafkaError

from underlier.book.book import TermsBook
from underlier.closes.ledger import Ledger
from underlier.closes.record import Close
from underlier.kafka.closes import closes_in, has_closes, key_of, standing_closes
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record, has_news
from underlier.kafka.reader import TopicReader, open_reader
from underlier.kafka.writer import Writer, open_writer
from underlier.model.errors import UnderlierError
from underlier.model.times import DAY, day_start
from underlier.quote_topics.choice import require_recorded
from underlier.quote_topics.reading import TopicQuotes, open_quotes
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

_RETRY_SECONDS = 5
# How far back a start reads a topic that is not ours, at least: as far as ours goes.
_FIRST_READ_MS = 7 * DAY


async def run_closer(cluster: Cluster) -> None:
    """Publish closes until cancelled. After a failure it starts afresh from the topics."""
    logged = None
    while True:
        try:
            async with open_closer(cluster) as closer:
                while True:
                    await closer.run_round()
                    # Uneven, so that two closers seldom write the same close at once.
                    await asyncio.sleep(random.uniform(1, 2))
        except Exception as error:
            if str(error) != logged:
                expected = isinstance(error, UnderlierError | KafkaError | OSError)
                log.warning("closes are held up: %s", error, exc_info=not expected)
            logged = str(error)
        await asyncio.sleep(_RETRY_SECONDS)


@asynccontextmanager
async def open_closer(cluster: Cluster) -> AsyncIterator["Closer"]:
    topics = cluster.topics
    if not await has_closes(cluster):
        raise UnderlierError(f"there is no topic {topics.closes}: see `underlier topics`")
    facts = book_topics(topics, every_memo=not await has_news(cluster))
    async with (
        open_reader(cluster, topics.closes) as closes,
        open_reader(cluster, *facts) as book,
        open_quotes(cluster) as quotes,
        # With no timeout, to outwait a broker's restart and not read every quote again.
        open_writer(cluster, timeout=None) as writer,
    ):
        closer = Closer(cluster, closes, book, quotes, writer)
        await closer.start()
        yield closer


class Closer:
    """Feeds a ledger from the topics, and writes what it says is due."""

    def __init__(
        self,
        cluster: Cluster,
        closes: TopicReader,
        facts: TopicReader,
        quotes: TopicQuotes,
        writer: Writer,
    ) -> None:
        self._cluster, self._writer = cluster, writer
        self._closes, self._facts, self._quotes = closes, facts, quotes
        self._book = TermsBook()
        self._ledger = Ledger(self._book)
        self._spell = spelling_for(cluster.settings)
        self._unread = {(source.topic, source.partition) for source in quotes.reader.partitions}

    async def start(self) -> None:
        """Find the days that have been published, and go back far enough for the rest."""
        days: set[str] = set()
        async for records in self._closes.to_end():
            for close in closes_in(records, lambda _, day: day not in days):
                days.add(str(close.day))
        published = sorted(map(date.fromisoformat, days))
        self._ledger.reopen(published)
        since = min([_now() - _FIRST_READ_MS, *map(day_start, published[-1:])])
        reader = self._quotes.reader
        theirs = [p for p in reader.partitions if p.topic != self._cluster.topics.quotes]
        await reader.seek_to_time(since, theirs)

    async def run_round(self) -> None:
        ledger, now = self._ledger, _now()
        await self._read_closes()
        await self._read_book()
        await self._read_quotes(now)
        if days := ledger.days_to_open():
            wanted = set(map(str, days))
            ledger.open(days, await standing_closes(self._cluster, lambda _, d: d in wanted), now)
        if due := ledger.take_due(now):
            await self._read_closes()
            await self._write([close for close in due if ledger.is_next(close)])

    async def _read_closes(self) -> None:
        async for records in self._closes.to_end():
            self._ledger.take_published(closes_in(records, lambda root, day: True))

    async def _read_book(self) -> None:
        async for records in self._facts.to_end():
            for record in records:
                file_record(self._book, self._cluster.topics, record)

    async def _read_quotes(self, now: int) -> None:
        async for records in self._quotes.reader.to_end():
            for record in records if self._unread else ():
                if (record.topic, record.partition) in self._unread:
                    self._unread.remove((record.topic, record.partition))
                    if record.offset and 0 < (record.timestamp or 0) < now - DAY:
                        self._ledger.note_cut(record.timestamp)
            ticks = await self._quotes.ticks(records)
            self._ledger.stocks.take(t.with_symbol(self._spell(t.symbol)) for t in ticks)

    async def _write(self, closes: list[Close]) -> None:
        if not closes:
            return
        await require_recorded(self._cluster, self._quotes.decoders.topics)
        records = [(key_of(close), close.encode()) for close in closes]
        await self._writer.write_to(self._cluster.topics.closes, 0, records)
        await self._writer.flush()
        restated = sum(close.revision > 0 for close in closes)
        fields = {"count": len(closes), "restated": restated, "day": str(closes[-1].day)}
        log.info("published closes", extra={"fields": fields})


def _now() -> int:
    return time.time_ns() // 1_000_000
