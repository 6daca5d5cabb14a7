"""Reading topics outside any consumer group, which disturbs nothing."""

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

_PATIENCE_SECONDS = 30


class Log:
    """Every partition of some topics, from their beginning unless `consumer` is told to seek."""

    def __init__(self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]) -> None:
        self.consumer = consumer
        self.partitions = partitions

    def keep_only(self, numbers: Container[int]) -> None:
        self.partitions = [p for p in self.partitions if p.partition in numbers]
        self.consumer.assign(self.partitions)

    async def switch_to(self, partitions: list[TopicPartition], *, keep_places: bool) -> None:
        """Each from its beginning, or from where it had been read to."""
        known = set(partitions).intersection(self.partitions if keep_places else ())
        kept = {partition: await self.consumer.position(partition) for partition in known}
        self.partitions = partitions
        self.consumer.assign(partitions)
        for partition, position in kept.items():
            self.consumer.seek(partition, position)

    async def tail(self, count: int) -> list[ConsumerRecord]:
        """What each partition has in its last `count` offsets."""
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
        for partition, end in ends.items():
            if end and await self.consumer.position(partition) < end:
                return True
        return False

    async def to_end(self) -> AsyncGenerator[list[ConsumerRecord]]:
        """Batches, until all that was in the topics at the call has been read."""
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                ends = await self.ends()
            while True:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    records: list[ConsumerRecord] = []
                    while not records:
                        if not await self.behind(ends):
                            return
                        records = await self.poll(0.1)
                yield records
        except TimeoutError:
            raise UnderlierError("Kafka stopped answering in the middle of a read") from None


@asynccontextmanager
async def open_log(cluster: Cluster, *topics: str) -> AsyncIterator[Log]:
    async with cluster.consumer(fetch_max_wait_ms=100) as consumer:
        partitions = await partitions_of(consumer, topics)
        consumer.assign(partitions)
        yield Log(consumer, partitions)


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
    """Zero for a topic that does not exist, and None for one that the ACLs hide."""
    return {
        name: None if code == TopicAuthorizationFailedError.errno else len(partitions)
        for code, name, *_, partitions in (await metadata(client, topics)).topics
    }


async def metadata(client: AIOKafkaClient, topics: Iterable[str]) -> Any:
    """aiokafka would have a broker create these with its own settings, or else list every topic."""
    request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
    for _ in range(3):
        with suppress(KafkaError):
            return await client.send(client.get_random_node(), request)
        # This finds a broker that answers, if any does.
        if not await client.force_metadata_update():
            break
    return await client.send(client.get_random_node(), request)
