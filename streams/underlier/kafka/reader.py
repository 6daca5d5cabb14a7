"""Reading topics outside any consumer group, so that no worker is disturbed."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Container, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError
from aiokafka.protocol.metadata import MetadataRequest

from underlier.kafka.cluster import Cluster
from underlier.model.errors import UnderlierError

_READ_TIMEOUT_SECONDS = 30


class TopicReader:
    """Reads every partition of some topics, from the beginning unless `consumer` seeks."""

    def __init__(self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]) -> None:
        self.consumer = consumer
        self.partitions = partitions

    def keep_only(self, numbers: Container[int]) -> None:
        """Stop reading every partition whose number is not in `numbers`."""
        self.partitions = [p for p in self.partitions if p.partition in numbers]
        self.consumer.assign(self.partitions)

    async def switch_to(self, partitions: list[TopicPartition], *, keep_offsets: bool) -> None:
        """Read these partitions instead, from the beginning unless `keep_offsets`."""
        continued = set(partitions).intersection(self.partitions if keep_offsets else ())
        offsets = {partition: await self.consumer.position(partition) for partition in continued}
        self.partitions = partitions
        self.consumer.assign(partitions)
        for partition, position in offsets.items():
            self.consumer.seek(partition, position)

    async def seek_to_time(self, ts: int, partitions: Sequence[TopicPartition]) -> None:
        """Skip the records of these partitions that come before the first one stamped `ts` on.

        A partition with no such record is left as it is: the memory broker never finds one.
        """
        if partitions and ts > 0:
            located = await self.consumer.offsets_for_times(dict.fromkeys(partitions, ts))
            for partition, first in located.items():
                if first:
                    self.consumer.seek(partition, first.offset)

    async def tail(self, count: int) -> list[ConsumerRecord]:
        """The records in each partition's last `count` offsets."""
        starts = await self.consumer.beginning_offsets(self.partitions)
        for partition, end in (await self.ends()).items():
            self.consumer.seek(partition, max(starts[partition], end - count))
        return [record async for records in self.to_end() for record in records]

    async def ends(self) -> dict[TopicPartition, int]:
        return dict(await self.consumer.end_offsets(self.partitions))

    async def poll(self, seconds: float = 0.5) -> list[ConsumerRecord]:
        """The next records, in order within each partition; none if `seconds` pass first."""
        fetched = await self.consumer.getmany(timeout_ms=int(seconds * 1000))
        return [record for records in fetched.values() for record in records]

    async def behind(self, ends: Mapping[TopicPartition, int]) -> bool:
        """Whether some partition has not been read up to its offset in `ends`."""
        for partition, end in ends.items():
            if end and await self.consumer.position(partition) < end:
                return True
        return False

    async def to_end(self) -> AsyncGenerator[list[ConsumerRecord]]:
        """Batches, until all that was in the topics at the call has been read."""
        try:
            async with asyncio.timeout(_READ_TIMEOUT_SECONDS):
                ends = await self.ends()
            while True:
                async with asyncio.timeout(_READ_TIMEOUT_SECONDS):
                    records: list[ConsumerRecord] = []
                    while not records:
                        if not await self.behind(ends):
                            return
                        records = await self.poll(0.1)
                yield records
        except TimeoutError:
            raise UnderlierError("Kafka stopped answering in the middle of a read") from None


@asynccontextmanager
async def open_reader(cluster: Cluster, *topics: str) -> AsyncIterator[TopicReader]:
    """A connected TopicReader of these topics. It is an error if one is missing."""
    async with cluster.consumer(fetch_max_wait_ms=100) as consumer:
        partitions = await partitions_of(consumer, topics)
        consumer.assign(partitions)
        yield TopicReader(consumer, partitions)


async def partitions_of(consumer: AIOKafkaConsumer, topics: Sequence[str]) -> list[TopicPartition]:
    counts = await partition_counts(consumer._client, topics)
    partitions = []
    for topic in topics:
        if (count := counts[topic]) is None:
            raise UnderlierError(f"not allowed to use {topic}: see --prefix and `underlier topics`")
        if not count:
            raise UnderlierError(
                f"there is no topic {topic}: start `underlier up` or a worker, or check --prefix"
            )
        partitions += [TopicPartition(topic, number) for number in range(count)]
    return partitions


async def partition_counts(client: AIOKafkaClient, topics: Iterable[str]) -> dict[str, int | None]:
    """Each topic's number of partitions: 0 if it does not exist, None if the ACLs hide it."""
    return {
        name: None if code == TopicAuthorizationFailedError.errno else len(partitions)
        for code, name, *_, partitions in (await metadata(client, topics)).topics
    }


async def metadata(client: AIOKafkaClient, topics: Iterable[str]) -> Any:
    """A broker's metadata response for just these topics, creating none of them.

    aiokafka's own call would have a broker create them with its default settings, or else list
    every topic.
    """
    request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
    for _ in range(3):
        with suppress(KafkaError):
            return await client.send(client.get_random_node(), request)
        # This finds a broker that answers, if any does.
        if not await client.force_metadata_update():
            break
    return await client.send(client.get_random_node(), request)
