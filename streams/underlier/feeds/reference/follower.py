"""Keeping the book's second source of terms up to date."""

import asyncio
import time
from collections.abc import Callable
from datetime import date
from itertools import chain

from aiokafka.errors import KafkaError

from underlier.book.book import TermsBook
from underlier.feeds.errors import AccessDenied, FeedInterrupted
from underlier.feeds.reference.alpaca import ContractsClient
from underlier.kafka.admin import ensure_topics
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record, load_seen_list_items
from underlier.kafka.reader import open_reader
from underlier.kafka.readings import publish_reading
from underlier.kafka.writer import open_writer
from underlier.model.errors import UnderlierError
from underlier.model.times import day_of
from underlier.parser.lists.alpaca import answer_reading

# The day's round is at 09:00 in New York, when a vendor should have the day's adjustments.
_ROUND_AT_MS = 9 * 3_600_000
_LONGEST_WAIT = 3600
_KAFKA_WAIT = 5


class ReferenceFollower:
    """Asks about every root in the book: daily, when OCC's report changes, and when a root is new.

    It stores the answers itself, not through the memos topic, where a released parser would refuse
    them. It `is_well` while it has the book and its last requests were answered.
    """

    def __init__(
        self, cluster: Cluster, client: ContractsClient, tell: Callable[[str], object]
    ) -> None:
        self.is_well = False
        self._cluster = cluster
        self._client = client
        self._tell = tell
        self._round: tuple[date, str | None] | None = None
        # How many roots the round has stored answers for.
        self._stored = 0
        self._warned: set[str] = set()

    async def run(self) -> None:
        """Follow the book for ever. Ends only by raising AccessDenied."""
        while True:
            try:
                await self._follow()
            except AccessDenied:
                raise
            except (UnderlierError, KafkaError, OSError) as error:
                # A client that is cancelled as it connects may blame the broker.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from None
                self.is_well, self._round = False, None
                self._tell(f"{error}. Trying again in {_KAFKA_WAIT} s")
                await asyncio.sleep(_KAFKA_WAIT)

    async def _follow(self) -> None:
        await ensure_topics(self._cluster)
        book, topics = TermsBook(), self._cluster.topics
        roots: set[str] = set()
        failures, not_before = 0, 0.0
        async with open_reader(self._cluster, *book_topics(topics)) as source:
            async for records in source.to_end():
                for record in records:
                    file_record(book, topics, record)
            self.is_well = True
            while True:
                now, touched = _now(), book.take_touched()
                if (due := (day_of(now - _ROUND_AT_MS), book.last_report_id)) != self._round:
                    self._round, self._stored = due, 0
                    self._client.answers.clear()
                    self._warned.clear()
                    touched, not_before = {*roots, *book.roots()}, 0
                roots = roots - touched | {r for r in touched if book.has_open_options(r, now)}
                if roots - self._client.answers.keys() and time.monotonic() >= not_before:
                    try:
                        await self._ask(book, roots)
                        failures = 0
                    except FeedInterrupted as error:
                        failures += 1
                        wait = min(2**failures, _LONGEST_WAIT)
                        not_before = time.monotonic() + wait
                        self._tell(f"{error}. That changes no terms. Trying again in {wait} s")
                    self.is_well = not failures
                for record in await source.poll():
                    file_record(book, topics, record)

    async def _ask(self, book: TermsBook, roots: set[str]) -> None:
        client = self._client
        await client.ask_together(roots)
        # The rest may take minutes, for which a new book need not wait.
        if any(not book.vendor_listing(root, _now()) for root in client.answers):
            await self._store()
        try:
            await client.ask_each(roots)
        except FeedInterrupted:
            await self._store()
            raise
        await self._store()
        listed = sum(bool(client.answers[root]) for root in roots)
        if not listed:
            client.answers.clear()
            raise FeedInterrupted(f"{client.where} gave an empty page for every root")
        self._tell(f"Alpaca lists {listed:,} of the book's {len(roots):,} roots")

    async def _store(self) -> None:
        """Store the round's answers so far, as how they differ from the last that were stored."""
        now, contracts = _now(), chain(*self._client.answers.values())
        reading = answer_reading(contracts, now, self._client.where).received(now)
        for message in {problem.message for problem in reading.problems} - self._warned:
            self._warned.add(message)
            self._tell(message)
        if not (reading.news and reading.news.vendor):
            return
        if (count := len(reading.news.vendor.roots)) == self._stored:
            return
        if (stored := await load_seen_list_items(self._cluster)) is None:
            raise UnderlierError(f"there is no topic {self._cluster.topics.news}: create it")
        news = stored.only_new(reading.news)
        async with open_writer(self._cluster) as writer:
            reading = reading.model_copy(update={"news": news})
            await publish_reading(writer, self._cluster.topics, reading)
        self._stored = count


def _now() -> int:
    return int(time.time() * 1000)
