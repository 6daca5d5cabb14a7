"""Reading a deployment's quotes, whatever their topics and shapes."""

import time
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from itertools import groupby

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import TopicReader, partition_counts, partitions_of
from underlier.model.errors import UnderlierError
from underlier.model.quote import Tick
from underlier.pricing.fetched import MOST_PARTITIONS, RefuseRecord, decoded_ticks, read_ticks
from underlier.pricing.plans import SchemaNeeded
from underlier.quote_topics.choice import QuoteTopics, in_use
from underlier.quote_topics.decoder import TopicDecoder
from underlier.quote_topics.fields import FieldMap
from underlier.quote_topics.registry import Registry


class QuoteDecoders:
    """The decoder of each quote topic. It is None for our own topic in our own shape."""

    def __init__(self, cluster: Cluster, topics: QuoteTopics) -> None:
        self.topics = topics
        self.registry = Registry(topics.registry, cluster.settings) if topics.registry else None
        self.by_topic = {
            name: TopicDecoder(
                FieldMap.parse(text) if text else None,
                self.registry,
                our_topic=name == cluster.topics.quotes,
            )
            if text or self.registry or name != cluster.topics.quotes
            else None
            for name, text in topics.fields.items()
        }
        self._ours = cluster.topics.quotes

    def tie_breaker(self, source: TopicPartition) -> int:
        """What stands for the partition in a tick's order, so that no two topics' ticks tie."""
        names = sorted(self.by_topic)
        return int(source.partition * len(names) + names.index(source.topic)) % MOST_PARTITIONS

    async def fetch(self, needed: SchemaNeeded) -> None:
        """Fetch the schema that a record needs. Raises RegistryAway."""
        assert self.registry, "only a decoder with a registry needs a schema"
        await self.registry.fetch(needed.schema_id)

    async def partitions(self, consumer: AIOKafkaConsumer) -> list[TopicPartition]:
        """Every partition of the topics. It is an error if one is missing or forbidden."""
        theirs = [name for name in self.by_topic if name != self._ours]
        for name, count in (await partition_counts(consumer._client, theirs)).items():
            if name in theirs and count is None:
                raise UnderlierError(f"not allowed to read {name}: see `underlier topics`")
            if name in theirs and not count:
                raise UnderlierError(
                    f"there is no topic {name}, and we never create one: check --quotes-topic"
                )
        return await partitions_of(consumer, list(self.by_topic))


class TopicQuotes:
    """A `reader` of all the quote topics, and the ticks in its records."""

    def __init__(self, reader: TopicReader, decoders: QuoteDecoders, max_skew: float) -> None:
        self.reader = reader
        self.decoders = decoders
        # Counts the records that hold no quote.
        self.passed_over: Counter[str] = Counter()
        self._max_skew = max_skew

    async def ticks(
        self, records: Sequence[ConsumerRecord], refuse: RefuseRecord | None = None
    ) -> list[Tick]:
        """The usable quotes, under the feed's own spelling. `refuse` hears of each bad record.

        Raises RegistryAway if a schema cannot be had now: the same records can be given again.
        """
        horizon, refuse = int((time.time() + self._max_skew) * 1000), refuse or _ignore
        ticks: list[Tick] = []
        for source, group in groupby(records, lambda r: TopicPartition(r.topic, r.partition)):
            unread, decoder = list(group), self.decoders.by_topic[source.topic]
            given = self.decoders.tie_breaker(source), horizon, refuse
            if decoder is None:
                ticks += read_ticks(unread, *given)
                continue
            while unread:
                try:
                    ticks.extend(decoded_ticks(unread, *given, decoder, self.passed_over))
                    break
                except SchemaNeeded as needed:
                    await self.decoders.fetch(needed)
                    unread = [record for record in unread if record.offset >= needed.offset]
        return ticks


@asynccontextmanager
async def open_quotes(cluster: Cluster) -> AsyncIterator[TopicQuotes]:
    """The deployment's quote topics, from their beginnings unless the reader seeks."""
    decoders = QuoteDecoders(cluster, await in_use(cluster))
    async with cluster.consumer(fetch_max_wait_ms=100) as consumer:
        partitions = await decoders.partitions(consumer)
        consumer.assign(partitions)
        yield TopicQuotes(TopicReader(consumer, partitions), decoders, cluster.settings.max_skew)


def _ignore(*_: object) -> None:
    pass
