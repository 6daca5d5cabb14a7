"""The price that stood on a topic at a past moment, which is what an audit asks for."""

from contextlib import aclosing
from typing import NamedTuple

from aiokafka import ConsumerRecord, TopicPartition

from underlier.kafka.cluster import Cluster
from underlier.kafka.prices.rule import PriceFilter
from underlier.kafka.reader import TopicReader, open_reader, partitions_of
from underlier.kafka.writer import partition_for
from underlier.model.errors import UnderlierError
from underlier.model.times import iso_time

_FIRST_WINDOW = 4096
# A pricer that takes over repeats old prices, which subscribers skip, for less than this long.
_REPEATS_MS = 60_000


class PublishedPrice(NamedTuple):
    """A Price's JSON as it is on the topic, and when its worker wrote it there."""

    value: bytes
    published_ts: int


class NotPublished(UnderlierError):
    """The root had no record on the topic at that time."""


class AgedOut(UnderlierError):
    """Kafka has removed records of that time, so what stood then is no longer known."""


async def price_at(
    cluster: Cluster, root: str, at: int, *, indicative: bool = False
) -> PublishedPrice:
    """The record that a subscriber held for the root at `at`, by the workers' clocks.

    Kafka removes a key's records oldest first. So one that is still there was followed by none
    that is gone, and is the right answer however old it is.
    """
    topic = cluster.topics.indicative if indicative else cluster.topics.prices
    async with open_reader(cluster, topic) as reader:
        partitions, key = reader.partitions, root.encode()
        # The topics start with equal counts. If partitions were added, a root may be in any.
        if len(partitions) == len(await partitions_of(reader.consumer, [cluster.topics.routed])):
            partitions = [TopicPartition(topic, partition_for(key, len(partitions)))]
        scans = [await _read_back(reader, partition, key, at) for partition in partitions]
    records = sorted((r for scan in scans for r in scan.records), key=lambda r: r.timestamp)
    standing, admit = None, PriceFilter()
    for record in records:
        for _, value in admit([record]):
            standing = PublishedPrice(value, record.timestamp)
    if standing:
        return standing
    when = iso_time(at)
    if any(scan.has_gaps for scan in scans):
        raise AgedOut(
            f"any price that {root} had at {when} has aged out of {topic}: see --price-history"
        )
    raise NotPublished(f"no price of {root} had been published on {topic} by {when}")


class _Scan(NamedTuple):
    """A root's last records up to some time, and whether any offset before that time is gone."""

    records: list[ConsumerRecord]
    has_gaps: bool


async def _read_back(reader: TopicReader, partition: TopicPartition, key: bytes, at: int) -> _Scan:
    """Read backwards from `at` in growing windows, until the root's standing price is certain."""
    await reader.switch_to([partition], keep_offsets=False)
    consumer = reader.consumer
    first = (await consumer.beginning_offsets([partition]))[partition]
    later = (await consumer.offsets_for_times({partition: at + 1}))[partition]
    end = later.offset if later else (await reader.ends())[partition]
    records: list[ConsumerRecord] = []
    has_gaps, window = first > 0, _FIRST_WINDOW
    while end > first and not (
        records and records[-1].timestamp - records[0].timestamp > _REPEATS_MS
    ):
        start, count, ours = max(first, end - window), 0, []
        consumer.seek(partition, start)
        async with aclosing(reader.to_end()) as batches:
            async for batch in batches:
                inside = [record for record in batch if record.offset < end]
                count += len(inside)
                ours += [r for r in inside if r.key == key and r.timestamp <= at]
                if batch[-1].offset >= end - 1:
                    break
        records = ours + records
        has_gaps |= count < end - start
        end, window = start, 2 * window
    return _Scan(records, has_gaps)
