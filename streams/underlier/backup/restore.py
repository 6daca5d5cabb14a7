"""Restoring a backup into empty topics. One that is interrupted can be run again."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from aiokafka import TopicPartition
from aiokafka.errors import MessageSizeTooLargeError

from underlier.agents.pricer import checkpoints
from underlier.agents.pricer.checkpoints import RESTORING, Checkpoint, next_base
from underlier.backup.file import OUR_QUOTES, QUOTE_TOPICS, reading
from underlier.kafka.admin import ensure_topics
from underlier.kafka.admin.audit import retention_fault
from underlier.kafka.admin.describe import cluster_id, count_workers, describe_layout
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partitions_of
from underlier.kafka.writer import open_writer
from underlier.model.errors import UnderlierError
from underlier.model.record import content_id
from underlier.quote_topics import choice
from underlier.quote_topics.choice import QuoteTopics

_IN_FLIGHT = 256
# As the id of the cluster in which an offset holds.
_ELSEWHERE = "restored"


@dataclass
class _BackupContents:
    """A summary of a backup: by topic each record's digest, and the checkpoints.

    `parsed` is how many of the first memos have a verdict.
    """

    partitions: int
    digests: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    states: dict[TopicPartition, Checkpoint] = field(default_factory=dict)
    parsed: int = 0
    quote_topics: QuoteTopics | None = None


async def restore(
    cluster: Cluster, path: Path, report_progress: Callable[[str], object]
) -> Counter[str]:
    """Restore the backup at `path`, and return how many records each topic now holds."""
    contents = _read_contents(cluster, path)
    if "partitions" not in cluster.settings.model_fields_set:
        as_before = cluster.settings.model_copy(update={"partitions": contents.partitions})
        cluster = Cluster(cluster.address, as_before)
    await ensure_topics(cluster, report_progress)
    await _check_target(cluster, contents)
    present = await _count_restored(cluster, contents)
    states = await _checkpoints(cluster, contents)
    async with open_writer(cluster) as writer:
        # A worker that started on half a book would price superseded terms.
        unfinished = {
            source: s._replace(offset=RESTORING, ticks=[]) for source, s in states.items()
        }
        await checkpoints.save(cluster, writer, unfinished)
        await _write_records(cluster, path, present)
        await _skip_parsed(cluster, contents.parsed)
        if contents.quote_topics:
            await choice.record(cluster, writer, contents.quote_topics)
        await checkpoints.save(cluster, writer, states)
    return Counter({topic: len(digests) for topic, digests in contents.digests.items()})


def _digest(key: bytes | None, value: bytes | None) -> str:
    return content_id(key or b"", value or b"")


def _read_contents(cluster: Cluster, path: Path) -> _BackupContents:
    """Read the whole file first, so that a damaged one changes nothing."""
    prefix, topics = cluster.settings.prefix, cluster.topics
    with reading(path) as (header, entries):
        contents = _BackupContents(header.partitions)
        for entry in entries:
            topic = prefix + entry.topic
            if topic == topics.checkpoints:
                source = checkpoints.partition_of(cluster, entry.key or b"")
                contents.states[source] = Checkpoint.decode(entry.value or b"")
            elif entry.topic == QUOTE_TOPICS:
                stored = QuoteTopics.decode(entry.value)
                contents.quote_topics = stored.renamed(OUR_QUOTES, topics.quotes)
            elif topic in topics.for_ever:
                if entry.parsed and contents.parsed == len(contents.digests[topic]):
                    contents.parsed += 1
                contents.digests[topic].append(_digest(entry.key, entry.value))
            else:
                raise UnderlierError(f"{path} holds a topic {entry.topic!r}: upgrade Underlier")
    return contents


async def _check_target(cluster: Cluster, contents: _BackupContents) -> None:
    layout = await describe_layout(cluster)
    if layout is None:
        raise UnderlierError("the memory broker keeps nothing: restore to Apache Kafka")
    for spec in cluster.topics.specs():
        state = layout.topics.get(spec.name)
        if state is None and spec.name in contents.digests:
            raise UnderlierError(f"there is no topic {spec.name}: see `underlier topics`")
        if state and (fault := retention_fault(cluster, spec, state)):
            raise UnderlierError(f"{fault.description}. {fault.remedy}")
    for role in ("parser", "pricer"):
        if await count_workers(cluster, role):
            raise UnderlierError(f"a {role} is running on these topics: stop the workers first")


async def _count_restored(cluster: Cluster, contents: _BackupContents) -> Counter[str]:
    """How many records of each topic an earlier try wrote. Any other record is an error."""
    present = Counter[str]()
    topics = cluster.topics
    names = [n for n in topics.for_ever if n in contents.digests or n not in topics.added_later]
    async with open_reader(cluster, *names) as log:
        async for records in log.to_end():
            for record in records:
                expected = contents.digests.get(record.topic, [])[record.offset : record.offset + 1]
                if record.partition or expected != [_digest(record.key, record.value)]:
                    raise _not_empty(record.topic)
                present[record.topic] += 1
        for partition, end in (await log.ends()).items():
            if end > present[partition.topic]:
                raise _not_empty(partition.topic)
    return present


def _not_empty(topic: str) -> UnderlierError:
    return UnderlierError(
        f"{topic} has had other records: restore under a new --prefix, or delete the topics first"
    )


async def _checkpoints(
    cluster: Cluster, contents: _BackupContents
) -> dict[TopicPartition, Checkpoint]:
    """New checkpoints: the last quotes, at the topics' start, with a base past every seq so far."""
    topics = cluster.topics
    async with cluster.consumer() as consumer:
        quotes = await partitions_of(consumer, [topics.quotes])
        routed = await partitions_of(consumer, [topics.routed])
    earlier, _ = await checkpoints.load(cluster, routed)
    old = [pair for pair in contents.states.items() if pair[0].topic == topics.routed]
    reached = max((s.base + s.offset for _, s in (*old, *earlier.items())), default=0)
    base, this_cluster = next_base(reached, int(time.time() * 1000)), await cluster_id(cluster)
    states = {source: Checkpoint(0, [], len(routed), this_cluster) for source in quotes}
    states |= {source: Checkpoint(0, [], len(routed), this_cluster, base) for source in routed}
    for source, state in contents.states.items():
        if source.topic == topics.quotes:
            targets = [quotes[source.partition % len(quotes)]]
        elif source.topic != topics.routed:
            # A user's topic is not new. Its first worker finds the place again, by time.
            states[source] = Checkpoint(0, [], len(routed), _ELSEWHERE)
            targets = [source]
        else:
            # With another number of partitions, a root may have gone to any.
            targets = [source] if state.routed_partitions == len(routed) else routed
        for target in targets:
            states[target].ticks.extend(state.ticks)
    return states


async def _write_records(cluster: Cluster, path: Path, present: Counter[str]) -> None:
    seen = Counter[str]()
    async with cluster.producer() as producer:
        try:
            with reading(path) as (_, entries):
                unacknowledged = []
                for entry in entries:
                    topic = cluster.settings.prefix + entry.topic
                    seen[topic] += 1
                    if topic in cluster.topics.for_ever and seen[topic] > present[topic]:
                        record = entry.value, entry.key, 0, entry.ts, list(entry.headers)
                        unacknowledged.append(await producer.send(topic, *record))
                    if len(unacknowledged) >= _IN_FLIGHT:
                        await asyncio.wait_for(asyncio.gather(*unacknowledged), 60)
                        unacknowledged.clear()
                await asyncio.wait_for(asyncio.gather(*unacknowledged), 60)
        except TimeoutError:
            raise UnderlierError("Kafka stopped answering: run the restore again") from None
        except MessageSizeTooLargeError:
            raise UnderlierError(
                "the backup has a record over the topics' max.message.bytes: "
                "`underlier doctor` says how to raise that"
            ) from None


async def _skip_parsed(cluster: Cluster, count: int) -> None:
    """Commit the parser past the parsed memos: a newer parser must not reread them unasked."""
    async with cluster.consumer(group_id=f"{cluster.settings.prefix}parser") as consumer:
        memos = TopicPartition(cluster.topics.memos, 0)
        consumer.assign([memos])
        await consumer.commit({memos: count})
