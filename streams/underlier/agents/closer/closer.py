"""Follows the book and the quotes, and writes to the closes topic what it lacks.

Closers do not know of each other. In each round one reads the closes topic to its end, and only
then the book and the quotes, so it knows all that the writer of any close it saw knew. It restates
a close at the next `revision`, and of equal revisions the first stands, so a slow closer's write
counts for nothing.

The closes topic is also a closer's place. A start passes over the quotes of the days that have been
published, and goes back for them only if a cancel or a late memo calls for a trade that it lacks.
"""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from datetime import date, timedelta
from functools import lru_cache

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from underlier.book.book import TermsBook
from underlier.closes.ledger import Ledger
from underlier.closes.older import PublishedTerms
from underlier.closes.record import Close
from underlier.closes.stocks import LAST_MINUTES_MS, hours_of
from underlier.kafka.closes import closes_in, has_closes, key_of, standing_closes
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record, has_news
from underlier.kafka.reader import TopicReader, open_reader
from underlier.kafka.writer import Writer, open_writer
from underlier.model.errors import UnderlierError
from underlier.model.times import DAY, day_end, day_of, day_start
from underlier.quote_topics.choice import require_recorded
from underlier.quote_topics.reading import TopicQuotes, open_quotes
from underlier.sources.aliases import spelling_for

log = logging.getLogger(__name__)

_RETRY_SECONDS = 5
# How far before its place a closer will go: as far as our own topic of quotes does.
_DAYS_BACK = 7
# Bounds the memory for a memo that is months late.
_DAYS_RESTATED_AT_ONCE = 20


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
        self._published = PublishedTerms(self._book)
        self._spell = lru_cache(maxsize=2**17)(spelling_for(cluster.settings))
        # The record time from which quotes have been read, and the earliest that it may become.
        self.since = self._earliest = 0
        # The first offset of each partition that has not been read from yet.
        self._unread: dict[TopicPartition, int] = {}

    async def start(self) -> None:
        """Find the days that have been published, and go to the quotes that follow them."""
        await self._read_closes()
        days, reader = self._published.days(), self._quotes.reader
        if not days:
            await self._read_from(0)
            theirs = [p for p in reader.partitions if p.topic != self._cluster.topics.quotes]
            await reader.seek_to_time(day_start(day_of(_now() - _DAYS_BACK * DAY)), theirs)
            return
        week = [days[-1] - timedelta(back) for back in range(_DAYS_BACK, 0, -1)]
        self._earliest, hours = day_start(week[0]), hours_of(days[-1])
        if missed := await self._first_with_quotes(
            d for d in week if hours_of(d) and d not in days
        ):
            await self._read_from(day_start(missed))
        else:
            await self._read_from(hours.bell - LAST_MINUTES_MS if hours else day_start(days[-1]))

    async def run_round(self) -> None:
        ledger, now = self._ledger, _now()
        await self._read_closes()
        await self._read_book()
        # Before the quotes too, so that a trade is seen to reuse the id of a published one.
        await self._open_days(now)
        await self._read_quotes(now)
        await self._open_days(now)
        touched = self._book.take_touched()
        due = ledger.take_due(now, touched)
        unsure = {close.day for close in due if ledger.rests_on_quotes_before(close, self.since)}
        if day := await self._first_with_quotes(unsure):
            await self._read_from(day_start(day))
        elif due:
            await self._read_closes()
            await self._write([close for close in due if ledger.is_next(close)])
        await self._restate(self._published.outdated(touched, but_for=ledger.open_days()))

    async def _read_from(self, since: int) -> None:
        """Start a new ledger, on the quotes whose records are stamped `since` on."""
        reader = self._quotes.reader
        were_open = self._ledger.open_days()
        self.since, self._ledger = since, Ledger(self._book)
        self._ledger.stocks.changed.update(were_open)
        self._ledger.reopen(self._published.days())
        self._unread = dict(await reader.consumer.beginning_offsets(reader.partitions))
        await reader.seek_to_time(since, reader.partitions)
        if since:
            log.info("closes: reading the quotes of %s and after", day_of(since))

    async def _first_with_quotes(self, days: Iterable[date]) -> date | None:
        """The first of these days that is within reach and still has records on the topics."""
        reader = self._quotes.reader
        for day in sorted(day for day in days if day_start(day) >= self._earliest):
            times = dict.fromkeys(reader.partitions, day_start(day))
            firsts = await reader.consumer.offsets_for_times(times)
            if any(first and first.timestamp <= day_end(day) for first in firsts.values()):
                return day
        return None

    async def _open_days(self, now: int) -> None:
        if days := self._ledger.days_to_open():
            self._ledger.open(days, await self._standing_on(days), now)

    async def _restate(self, outdated: dict[date, set[str]]) -> None:
        days = sorted(outdated, reverse=True)
        for at in range(0, len(days), _DAYS_RESTATED_AT_ONCE):
            standing = await self._standing_on(days[at : at + _DAYS_RESTATED_AT_ONCE])
            # Whoever wrote those may have known a later memo.
            await self._read_book()
            await self._write(list(self._published.restated(outdated, standing)))

    async def _standing_on(self, days: Iterable[date]) -> list[Close]:
        wanted = set(map(str, days))
        return await standing_closes(self._cluster, lambda _, day: day in wanted)

    async def _read_closes(self) -> None:
        async for records in self._closes.to_end():
            closes = list(closes_in(records, lambda root, day: True))
            self._ledger.take_published(closes)
            for close in closes:
                self._published.note(close)

    async def _read_book(self) -> None:
        async for records in self._facts.to_end():
            for record in records:
                file_record(self._book, self._cluster.topics, record)

    async def _read_quotes(self, now: int) -> None:
        async for records in self._quotes.reader.to_end():
            for record in records if self._unread else ():
                first = self._unread.pop(TopicPartition(record.topic, record.partition), None)
                # Retention has been here only if this is the first record that is left.
                if first and record.offset == first and 0 < (record.timestamp or 0) < now - DAY:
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
