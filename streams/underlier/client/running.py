"""The running system, for programs that use asyncio and for those that do not."""

import asyncio
import atexit
import concurrent.futures
import threading
import time
from collections.abc import Collection, Coroutine, Iterable, Iterator
from contextlib import aclosing, closing, contextmanager
from datetime import date
from typing import Any, TypeVar

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from pydantic import ValidationError

from underlier.agents.live_marks import ValueOn, live_marks
from underlier.book.archive import Archive
from underlier.brokers.running import find_broker
from underlier.client.arguments import now
from underlier.closes.record import Close
from underlier.contracts.marks import Marks
from underlier.contracts.row import PositionFile
from underlier.kafka.closes import published_closes
from underlier.kafka.cluster import Cluster
from underlier.kafka.facts import book_topics, file_record, has_news
from underlier.kafka.prices import follow_prices
from underlier.kafka.prices.published import price_at
from underlier.kafka.reader import open_reader
from underlier.model.errors import UnderlierError, describe
from underlier.model.price import Price
from underlier.settings import Settings

_Result = TypeVar("_Result")
PriceQueue = asyncio.Queue[list[tuple[str, bytes]] | Exception]

_FRESH_SECONDS = 1


def connect(broker: str | None) -> Cluster:
    try:
        settings = Settings(broker=broker) if broker else Settings()
    except ValidationError as error:
        raise UnderlierError(f"setting {describe(error)}") from None
    return Cluster(find_broker(settings), settings)


@contextmanager
def kafka_errors() -> Iterator[None]:
    """Turns the Kafka client's errors into ours."""
    try:
        yield
    except KafkaError as error:
        raise UnderlierError(f"Kafka: {error}") from error


async def queue_prices(
    cluster: Cluster, roots: Collection[str] | None, indicative: bool, queue: PriceQueue
) -> None:
    """Put each batch of prices on the queue, and then the error that ends them."""
    try:
        with kafka_errors():
            async with aclosing(follow_prices(cluster, roots=roots, indicative=indicative)) as feed:
                async for batch in feed:
                    await queue.put(batch)
    except Exception as error:
        await queue.put(error)


class LoopThread:
    """An event loop on a thread of its own, since a notebook's thread has one running already."""

    def __init__(self) -> None:
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._run, name="underlier", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def start(self, work: Coroutine[Any, Any, _Result]) -> concurrent.futures.Future[_Result]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def wait_for(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        future = self.start(work)
        # In short waits, since on Windows Ctrl-C cannot end one.
        while not concurrent.futures.wait([future], 0.2).done:
            pass
        with kafka_errors():
            return future.result()

    def close(self) -> None:
        """Cancel the work, and wait for it to close its connections."""
        atexit.unregister(self.close)
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._loop.stop)
            # The garbage collector may end a caller's loop from any thread, this one included.
            if threading.current_thread() is not self._thread:
                self._thread.join()

    def _run(self) -> None:
        with self._runner:
            self._loop.run_forever()


def wait_for(work: Coroutine[Any, Any, _Result]) -> _Result:
    """The result of the work, whether or not this thread runs an event loop."""
    with closing(LoopThread()) as thread:
        return thread.wait_for(work)


class RunningSystem:
    """A deployment's book, quotes and prices. Each call blocks, and none holds a connection."""

    def __init__(self, broker: str | None) -> None:
        self.cluster = connect(broker)
        self._book = Archive()
        self._offsets: dict[TopicPartition, int] = {}
        self._fresh_until = 0.0

    def book(self) -> Archive:
        """The book, with all that had reached its topics a second ago."""
        if time.monotonic() >= self._fresh_until:
            wait_for(self._catch_up())
            self._fresh_until = time.monotonic() + _FRESH_SECONDS
        return self._book

    def marks(
        self, rows: PositionFile, given: dict[str, str], day: date, close: bool, value: ValueOn
    ) -> Marks:
        """The feed's latest marks or that day's closes, but for the given prices."""
        return wait_for(
            live_marks(self.cluster, self._book, rows, given, now(), day, close=close, value=value)
        )

    def closes(self, roots: Iterable[str], start: date | None, end: date | None) -> list[Close]:
        return wait_for(published_closes(self.cluster, roots, start, end))

    def price(self, root: str, at: int | None) -> Price:
        """The root's firm price: the latest that was published, or the one that stood `at`."""
        if at is not None:
            return Price.decode(wait_for(price_at(self.cluster, root, at)).value)
        if not (latest := wait_for(self._latest(root))):
            raise UnderlierError(f"no firm price of {root} is published: give its legs' quotes")
        return Price.decode(latest[0][1])

    async def _latest(self, root: str) -> list[tuple[str, bytes]]:
        async with aclosing(follow_prices(self.cluster, roots={root})) as feed:
            return await anext(feed)

    async def _catch_up(self) -> None:
        cluster = self.cluster
        topics = book_topics(cluster.topics, every_memo=not await has_news(cluster))
        async with open_reader(cluster, *topics) as reader:
            ends = await reader.ends()
            if any(ends.get(partition, 0) < read for partition, read in self._offsets.items()):
                # The topics were made anew.
                self._book, self._offsets = Archive(), {}
            for partition, offset in self._offsets.items():
                reader.consumer.seek(partition, offset)
            async for records in reader.to_end():
                for record in records:
                    file_record(self._book, cluster.topics, record)
                    self._offsets[TopicPartition(record.topic, record.partition)] = (
                        record.offset + 1
                    )
