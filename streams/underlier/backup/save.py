"""Writing a backup. Workers may be running."""

import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from underlier.agents.pricer import checkpoints
from underlier.backup.file import OUR_QUOTES, QUOTE_TOPICS, BackupHeader, BackupRecord, writing
from underlier.kafka.admin.audit import lost_records
from underlier.kafka.admin.describe import describe_layout
from underlier.kafka.cluster import Cluster
from underlier.kafka.reader import open_reader, partition_counts, partitions_of
from underlier.model.errors import UnderlierError
from underlier.quote_topics.choice import QuoteTopics, recorded


async def back_up(cluster: Cluster, path: Path) -> Counter[str]:
    """Write a backup to `path`, and return how many records of each topic it holds."""
    topics, prefix = cluster.topics, cluster.settings.prefix
    quote_topics = await recorded(cluster) or QuoteTopics.default(cluster)
    async with cluster.consumer() as consumer:
        sources = await partitions_of(consumer, [topics.routed])
        # A user's topic that has gone must not stop a backup of the book.
        for name, count in (await partition_counts(consumer._client, quote_topics.fields)).items():
            sources += [TopicPartition(name, number) for number in range(count or 0)]
    # A verdict vouches for what was written before it, so verdicts are read first, and memos last.
    names = [topics.outcomes, topics.decisions, topics.review, topics.news, topics.adjustments]
    # Likewise a close rests on the book.
    names.insert(0, topics.closes)
    if layout := await describe_layout(cluster):
        names = [n for n in names if n in layout.topics or n not in topics.added_later]
        lost = [fault.description for fault in await lost_records(cluster, layout) if fault.severe]
        if lost and not cluster.settings.accept_loss:
            raise UnderlierError(f"{'; '.join(lost)}: --accept-loss backs up what is left")
    parsed = await _parsed_until(cluster)
    states, _ = await checkpoints.load(cluster, sources)
    now, counts = int(time.time() * 1000), Counter[str]()
    routed = sum(source.topic == topics.routed for source in sources)
    with writing(path, BackupHeader(format="underlier-backup", ts=now, partitions=routed)) as write:
        if quote_topics != QuoteTopics.default(cluster):
            value = quote_topics.renamed(topics.quotes, OUR_QUOTES).encode()
            write(BackupRecord(topic=QUOTE_TOPICS, key=None, value=value, ts=now))
        for name in (*names, topics.memos):
            async with open_reader(cluster, name) as log:
                async for records in log.to_end():
                    counts[name] += len(records)
                    for r in records:
                        entry = BackupRecord(
                            topic=name.removeprefix(prefix),
                            key=r.key,
                            value=r.value,
                            ts=r.timestamp,
                            headers=tuple(r.headers),
                            parsed=r.offset < parsed.get(TopicPartition(name, r.partition), 0),
                        )
                        write(entry)
        for source, state in states.items():
            if state.offset == checkpoints.RESTORING:
                raise UnderlierError("this deployment is only partly restored")
            key = checkpoints.key_of(cluster, source)
            write(BackupRecord(topic="checkpoints", key=key, value=state.encode(), ts=now))
    return counts


async def _parsed_until(cluster: Cluster) -> dict[TopicPartition, int]:
    """The parser's committed offsets. If they cannot be had, a restore parses the memos again."""
    async with cluster.admin() as admin:
        with suppress(KafkaError):
            offsets = await admin.list_consumer_group_offsets(f"{cluster.settings.prefix}parser")
            return {partition: committed.offset for partition, committed in offsets.items()}
    return {}
