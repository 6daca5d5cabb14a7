"""The server's copy of the topics, and whether it can be trusted just now."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import aclosing, asynccontextmanager

from aiokafka import ConsumerRecord
from aiokafka.errors import KafkaError

from underlier.book.archive import Archive
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record
from underlier.kafka.prices import follow_prices
from underlier.kafka.reader import open_reader, partitions_of
from underlier.model.errors import UnderlierError
from underlier.web.tape import Tape

log = logging.getLogger(__name__)

PULSE_SECONDS = 1
SILENCE_SECONDS = 5


class Mirror:
    """The book and the latest prices, kept in memory by following their topics.

    `fault` is None only while every topic has been read to its end and Kafka is answering.
    """

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.book = Archive()
        self.book_version = 0
        self.firm = Tape()
        self.indicative = Tape()
        self.fault: str | None = "still reading the topics"
        self._started = asyncio.Event()

    def tape(self, indicative: bool) -> Tape:
        return self.indicative if indicative else self.firm

    @asynccontextmanager
    async def following(self) -> AsyncIterator[None]:
        """Follows the topics while the context is open.

        A cluster that cannot be read at the start is an error. Later it is waited for.
        """
        task = asyncio.create_task(self._run())
        started = asyncio.create_task(self._started.wait())
        try:
            await asyncio.wait([task, started], return_when=asyncio.FIRST_COMPLETED)
            if task.done():
                task.result()
            yield
        finally:
            task.cancel()
            started.cancel()
            await asyncio.wait([task, started])

    async def _run(self) -> None:
        while True:
            try:
                await self._follow()
            except ExceptionGroup as group:
                cause = group.exceptions[0]
                if not self._started.is_set():
                    raise cause from None
                expected = isinstance(cause, UnderlierError | KafkaError)
                if self.fault is None:
                    log.warning("stopped reading Kafka: %s", cause, exc_info=not expected)
                self.fault = str(cause) or type(cause).__name__
            await asyncio.sleep(PULSE_SECONDS)

    async def _follow(self) -> None:
        """Reads every topic from its start: a broker that comes back may hold other data."""
        book, firm, indicative = (asyncio.Event() for _ in range(3))
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._check_broker())
            tasks.create_task(self._follow_book(book))
            tasks.create_task(self._follow_prices(firm, indicative=False))
            tasks.create_task(self._follow_prices(indicative, indicative=True))
            for caught_up in (book, firm, indicative):
                await caught_up.wait()
            self.fault = None
            self._started.set()
            while True:
                self.firm.sample()
                self.indicative.sample()
                await asyncio.sleep(PULSE_SECONDS)

    async def _check_broker(self) -> None:
        """Asks the broker for offsets each second, and raises if it does not answer.

        To a consumer, a lost broker looks just like a quiet market.
        """
        topics = self.cluster.topics
        names = [*book_topics(topics, every_memo=True), topics.prices, topics.indicative]
        async with self.cluster.consumer() as consumer:
            partitions = await partitions_of(consumer, names)
            while True:
                try:
                    async with asyncio.timeout(SILENCE_SECONDS):
                        await consumer.end_offsets(partitions)
                except (TimeoutError, KafkaError):
                    # Said now, since closing clients whose broker has gone takes seconds.
                    self.fault = f"Kafka at {self.cluster.address} stopped answering"
                    log.warning("%s", self.fault)
                    raise UnderlierError(self.fault) from None
                await asyncio.sleep(PULSE_SECONDS)

    async def _follow_book(self, caught_up: asyncio.Event) -> None:
        book = Archive()
        topics = book_topics(self.cluster.topics, every_memo=True)
        async with open_reader(self.cluster, *topics) as source:
            async for records in source.to_end():
                await self._add(book, records)
            self.book = book
            self.book_version += 1
            caught_up.set()
            while True:
                if records := await source.poll():
                    await self._add(book, records)
                    self.book_version += 1

    async def _add(self, book: Archive, records: Iterable[ConsumerRecord]) -> None:
        for record in records:
            file_record(book, self.cluster.topics, record)
            await asyncio.sleep(0)

    async def _follow_prices(self, caught_up: asyncio.Event, *, indicative: bool) -> None:
        tape = self.tape(indicative)
        async with aclosing(follow_prices(self.cluster, indicative=indicative)) as batches:
            tape.restart(await anext(batches))
            caught_up.set()
            async for batch in batches:
                tape.latest.update(batch)
                await asyncio.sleep(0)
