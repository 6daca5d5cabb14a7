"""Reading topics outside any consumer group, which disturbs nothing."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Container, Iterable, Mapping
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import TopicAuthorizationFailedError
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


async def partitions_of(consumer: AIOKafkaConsumer, topics: Iterable[str]) -> list[TopicPartition]:
    # Asking about all topics, not these, keeps a broker from creating them with its own settings.
    metadata = await consumer._client.fetch_all_metadata()
    partitions = []
    for topic in topics:
        numbers = metadata.partitions_for_topic(topic)
        if not numbers:
            raise UnderlierError(
                f"there is no topic {topic}: start `underlier up` or a worker, or check --prefix"
            )
        partitions += [TopicPartition(topic, number) for number in sorted(numbers)]
    return partitions


async def partition_counts(client: AIOKafkaClient, topics: Iterable[str]) -> dict[str, int | None]:
    """Zero for a topic that does not exist, and None for one that the ACLs hide."""
    request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
    response = await client.send(client.get_random_node(), request)
    return {
        name: None if code == TopicAuthorizationFailedError.errno else len(partitions)
        for code, name, *_, partitions in response.topics
    }
