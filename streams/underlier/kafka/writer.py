"""Writing records in batches, in order, with a bound on what is not yet acknowledged."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from functools import lru_cache

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.partitioner import murmur2

from underlier.kafka.aiokafka_patches import Pair as Pair
from underlier.kafka.aiokafka_patches import batches
from underlier.kafka.cluster import Cluster
from underlier.kafka.transport.clients import FAILOVER_SECONDS
from underlier.model.errors import UnderlierError

_NO_ANSWER = "Kafka stopped answering: not every record was stored"


@lru_cache(maxsize=65536)
def partition_for(key: bytes, partitions: int) -> int:
    """The partition of a key, as Java clients and aiokafka choose it."""
    return int(murmur2(key) & 0x7FFFFFFF) % partitions


class Writer:
    """Writes records in batches and in order, with back pressure.

    A partition holds one batch in flight and one waiting; beyond that, writing waits.

    One task at a time may write to a topic. With `timeout`, a silent broker is an error after that
    many seconds; without, the writer waits for the broker to come back.
    """

    def __init__(self, producer: AIOKafkaProducer, timeout: float | None) -> None:
        self.bytes_written: Counter[tuple[str, int]] = Counter()
        self._producer = producer
        self._timeout = timeout
        self._unacknowledged: deque[asyncio.Future[None]] = deque()
        self._partitions: dict[str, int] = {}

    async def partitions(self, topic: str) -> int:
        """The topic's number of partitions, as first seen."""
        if topic not in self._partitions:
            self._partitions[topic] = len(await self._producer.partitions_for(topic))
        return self._partitions[topic]

    async def write(self, topic: str, records: Iterable[Pair]) -> None:
        """Write each record to its key's partition."""
        count = await self.partitions(topic)
        grouped: dict[int, list[Pair]] = {}
        for record in records:
            grouped.setdefault(partition_for(record[0] or b"", count), []).append(record)
        for partition, group in grouped.items():
            await self.write_to(topic, partition, group)

    async def write_to(self, topic: str, partition: int, records: Sequence[Pair]) -> None:
        if topic not in self._partitions:
            # The producer follows the leaders only of topics that it has been asked about.
            await self.partitions(topic)
        sender, target = self._producer.batch_sender, TopicPartition(topic, partition)
        for batch in batches(self._producer, records, int(time.time() * 1000)):
            self.bytes_written[target] += batch.size()
            while ahead := sender.full_until(target):
                await self._wait_for(ahead, self._timeout and max(self._timeout, FAILOVER_SECONDS))
            self._forget_acknowledged()
            self._unacknowledged.append(sender.add(target, batch))

    async def flush(self) -> None:
        """Returns once the broker has everything written so far. Raises if it refused any."""
        for sent in list(self._unacknowledged):
            await self._wait_for(sent, self._timeout)

    async def _wait_for(self, sent: asyncio.Future[None], timeout: float | None) -> None:
        if not sent.done():
            await asyncio.wait([sent], timeout=timeout)
        if not sent.done():
            raise UnderlierError(_NO_ANSWER)
        sent.result()

    def _forget_acknowledged(self) -> None:
        # A failed write stays at the head, so that no later flush can succeed.
        while self._unacknowledged and self._unacknowledged[0].done():
            self._unacknowledged[0].result()
            self._unacknowledged.popleft()


@asynccontextmanager
async def open_writer(cluster: Cluster, timeout: float | None = 20) -> AsyncIterator[Writer]:
    """A connected Writer. Leaving the block normally means that the broker has every record."""
    async with cluster.producer() as producer:
        writer = Writer(producer, timeout)
        yield writer
        await writer.flush()
